"""One station over time: its stock, its queue and its power."""

import numpy as np
import plotly.graph_objects as go

from ...sim.results import Run
from ..theme import ALERT, BLUE
from ..views.run import View
from ..views.sampling import most_at_once
from ..words import counted
from .panels import Panel, limit_line, stacked, steps


def station_activity(run: Run, station: str | None = None) -> go.Figure:
    """A station's ready batteries, its queue and its power over a `run`.

    `station` is a node's name or label, by default the busiest.
    """
    whole = View(run)
    name = whole.busiest_first()[0] if station is None else whole.station(station)
    view = whole.only(name)
    edges_h, step = view.clock.bins(5 / 60)
    ready = view.ready((edges_h[1:] + edges_h[:-1]) / 2)[0]
    queue, count = most_at_once(view.waiting(), edges_h), run.stations[name]["batteries"]
    bought = view.per_hour(view.run.grid, "import_kwh", edges_h)[0]
    power = [steps(view, edges_h, bought, BLUE, "Bought", "kW")]
    power += limit_line(view, edges_h, view.limits_kw(edges_h)[0])
    stock = steps(view, edges_h, ready, view.colours[name], "Ready")
    panels = [
        Panel(f"<b>Ready batteries</b>, of {count:g}", [stock], 90, "Batteries", _counting(count)),
        Panel(
            "<b>Queue</b>",
            [steps(view, edges_h, queue, ALERT, "Waiting")],
            70,
            "Vehicles",
            _counting(queue.max()),
        ),
        Panel("<b>Power</b>", [trace | {"showlegend": True} for trace in power], 130, "Power (kW)"),
    ]
    longest, _, at_h = view.longest_queue()
    note = f"The longest queue was {counted(longest, 'vehicle')}, on {view.clock.texts(at_h)[0]}."
    note = note if longest else "Nobody had to wait."
    note += f" Queues are the longest of each {step}, and power is its mean."
    return stacked(view, f"Station {view.names[name]}", note, panels)


def _counting(most: float) -> dict[str, object]:
    """An axis of whole numbers from zero."""
    return {"range": [0, 1.05 * max(most, 1)], "dtick": max(np.floor(most / 2), 1)}
