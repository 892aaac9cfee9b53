"""What drivers met at the stations."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...sim.results import Run
from ..theme import INK, figure, named_rows, nothing, titled
from ..views.run import View, rows_where
from ..views.sampling import most_at_once
from ..words import label
from .panels import outage_note, stacked, station_panels


def queues(run: Run) -> go.Figure:
    """The queue at each station over a `run`."""
    view = View(run)
    waiting = view.waiting()
    if waiting.empty:
        return nothing("Queues", "No vehicle had to wait.")
    edges_h, step = view.clock.bins(0.25)
    longest = [
        most_at_once(rows_where(waiting, waiting["station"] == name), edges_h) for name in view.stations
    ]
    note = f"The most vehicles waiting at once in each {step}.{outage_note(view)}"
    return stacked(view, "Queues", note, station_panels(view, edges_h, np.array(longest), "vehicles"))


def waits(run: Run) -> go.Figure:
    """The mean, 95th-percentile and longest wait at each station in a `run`."""
    view = View(run)
    swaps = view.counted(run.swaps, "arrive_h")
    longest: Any = ((swaps["start_h"] - swaps["arrive_h"]) * 60).groupby(swaps["station"]).max()
    counts_all = "max_wait_min" in run.totals  # release 1 counted only the waits that ended in a swap
    if counts_all:
        longest = pd.Series({name: own["max_wait_min"] for name, own in run.stations.items()})
    if not longest.any():
        return nothing("Waits", "Every swap started at once." if len(swaps) else "There were no swaps.")
    figures = run.stations.values()
    rows = {"y": list(range(len(view.stations))), "hovertemplate": "%{y}: %{x:.1f} min"}
    bars = {"type": "bar", "orientation": "h", "width": 0.55, "showlegend": False}
    bars |= {"marker": {"color": list(view.colours.values())}}
    dot = {"color": "white", "size": 8, "line": {"color": INK, "width": 1.5}}
    dots = {"mode": "markers", "marker": dot, "cliponaxis": False}
    tick = {"symbol": "line-ns", "size": 10, "line": {"color": INK, "width": 2}}
    ticks = {"mode": "markers", "marker": tick}
    traces = [
        rows | bars | {"name": "95th percentile", "x": [own["p95_wait_min"] for own in figures]},
        rows | dots | {"name": "Mean", "x": [own["mean_wait_min"] for own in figures]},
        rows | ticks | {"name": "Longest", "x": longest.reindex(view.stations).to_numpy()},
    ]
    count = len(view.stations)
    until = (
        "until the swap starts, the driver leaves or the books close"
        if counts_all
        else "to the start of the swap"
    )
    return figure(
        "Waits",
        f"From arrival {until}. Each bar reaches the 95th percentile.",
        traces,
        110 + count * int(np.clip(400 / count, 14, 95)),
        xaxis=titled("Wait (min)", rangemode="tozero"),
        yaxis=named_rows([label(view.names[name]) for name in view.stations]),
    )
