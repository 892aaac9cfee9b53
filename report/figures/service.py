"""What drivers met at the stations."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...sim.results import Run
from ..theme import INK, as_bars, as_markers, figure, named_rows, nothing, stroke, titled
from ..views.run import View
from .panels import counts_over_time, outage_note


def queues(run: Run) -> go.Figure:
    """The queue at each station over a `run`."""
    view = View(run)
    waiting = view.waiting()
    if waiting.empty:
        return nothing("Queues", "No vehicle had to wait.")
    note = "The most vehicles waiting at once in each {step}" + ", for a swap or a plug" * view.has_plugs
    note += f".{outage_note(view)}"
    return counts_over_time(view, "Queues", note, waiting, "Vehicles waiting")


def waits(run: Run) -> go.Figure:
    """The mean, 95th-percentile and longest wait at each station in a `run`."""
    view = View(run)
    visits, stations = view.counted(view.visits, "arrive_h"), pd.DataFrame(run.stations.values())
    until = "until the service starts, the driver leaves or the run ends"
    if "max_wait_min" not in stations:  # version 0.1 counted only the waits that ended in a swap
        until = "to the start of the swap"
        stations["max_wait_min"] = [
            60 * (own["start_h"] - own["arrive_h"]).max() for own in view.split(visits)
        ]
    if not np.nansum(stations["max_wait_min"]):
        return nothing("Waits", "Everyone was served at once." if len(visits) else "No vehicle stopped.")
    count = len(stations)
    rows = {"y": list(range(count)), "hovertemplate": "%{y}: %{x:.1f} min"}
    bars = as_bars(list(view.colours.values()), 0.55) | {"showlegend": False}
    dots = as_markers(color="white", size=8, line=stroke(INK, 1.5)) | {"cliponaxis": False}
    ticks = as_markers(symbol="line-ns", size=10, line=stroke(INK, 2))
    traces = [
        rows | bars | {"name": "95th percentile", "x": stations["p95_wait_min"]},
        rows | dots | {"name": "Mean", "x": stations["mean_wait_min"]},
        rows | ticks | {"name": "Longest", "x": stations["max_wait_min"]},
    ]
    note = f"From arrival {until}. Each bar reaches the 95th percentile."
    height, xaxis = 110 + count * int(np.clip(400 / count, 14, 95)), titled("Wait (min)", rangemode="tozero")
    return figure("Waits", note, traces, height, xaxis=xaxis, yaxis=named_rows(view.labels))
