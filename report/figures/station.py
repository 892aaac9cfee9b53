"""What happened at the stations over time: their stock, plugs and queues, and what their power went to."""

import numpy as np
import plotly.graph_objects as go

from ...core.arrays import Floats
from ...sim.results import Run
from ..theme import ALERT, FAINT, INK, MOST_PANELS, SERVICE_COLOURS, Trace, station_colours
from ..views.run import View, rows_where
from ..views.sampling import column, most_at_once
from ..words import counted, label
from .panels import Panel, layer, limit_line, stacked, station_heading, steps

_USES = {
    "Own use": FAINT,
    "Plugs": SERVICE_COLOURS["plug"],
    "Charging the stock": "#56b4e9",
    "Stock feeds the plugs": "#009e73",
    "Other discharge": "#cc79a7",
}
_ON_USES = (
    "Areas are what the power went to, and discharge from the stock lies below zero. The line is what was "
    "bought, which discharge and any solar power keep below the areas."
)


def station_activity(run: Run, station: str | None = None) -> go.Figure:
    """A station's ready batteries, its plugs in use, its queue and its power over a `run`.

    `station` is a node's name or label, by default the busiest.
    """
    whole = View(run)
    name = whole.busiest_first()[0] if station is None else whole.station(station)
    view, own = whole.only(name), run.stations[name]
    edges_h, step = view.clock.bins(5 / 60)
    panels, waiting, plugs = (
        [_stock(view, edges_h)] if own["batteries"] else [],
        view.waiting(),
        own.get("plugs", 0),
    )
    if plugs:
        in_use = steps(view, edges_h, most_at_once(view.run.sessions, edges_h), _USES["Plugs"], "In use")
        panels.append(_counts(f"<b>Plugs in use</b>, of {plugs:g}", [in_use], "Plugs", plugs))
    queues = {"Waiting": (waiting, ALERT)}
    if plugs and own["bays"]:
        queues = {
            f"Waiting to {service}{' in' * (service == 'plug')}": (
                rows_where(waiting, waiting["service"] == service),
                colour,
            )
            for service, colour in (("swap", ALERT), ("plug", "#882255"))
        }
    lines = [
        steps(view, edges_h, most_at_once(rows, edges_h), colour, text)
        for text, (rows, colour) in queues.items()
    ]
    panels.append(_counts("<b>Queue</b>", lines, "Vehicles", max(line["y"].max() for line in lines)))
    power_edges_h, power_step = view.meter_bins()
    (power,) = _power_traces(view, power_edges_h)
    panels.append(Panel("<b>Power</b>", power, 150, "Power (kW)"))
    longest, _, at_h = view.longest_queue()
    note = f"The longest queue was {counted(longest, 'vehicle')}, on {view.clock.texts(at_h)[0]}."
    note = note if longest else "Nobody had to wait."
    note += f" Queues are the longest of each {step}, and power is the mean of each {power_step}."
    return stacked(view, f"Station {view.names[name]}", note, panels)


def power_use(run: Run) -> go.Figure:
    """What each station's power went to in a `run`: plugs, charging its stock, and its own use.

    It also shows the discharge of the stock, the power that was bought, and the limit of the connection.
    """
    view = View(run)
    edges_h, step = view.meter_bins()
    headings = list(map(station_heading, view.labels, view.colours.values()))
    if is_summed := len(headings) > MOST_PANELS:
        headings = ["<b>All stations</b>"]
    height = int(np.clip(480 / len(headings), 84, 260))
    # With no fixed range, `matches` gives all panels one scale.
    panels = [
        Panel(heading, traces, height, "Power (kW)", {"matches": "y"} if index else {})
        for index, (heading, traces) in enumerate(
            zip(headings, _power_traces(view, edges_h, is_summed), strict=True)
        )
    ]
    return stacked(view, "Power at each station", f"{_ON_USES} Means over each {step}.", panels)


def _power_traces(view: View, edges_h: Floats, is_summed: bool = False) -> list[list[Trace]]:
    """For each station, or for their sum: the uses of power at the meter, the import and the limit."""
    grid, segments = view.run.grid, view.on_chargers()
    kwh = column(segments, "power_kw") * (column(segments, "end_h") - column(segments, "start_h"))
    efficiency = view.of_packs(segments, "efficiency")
    own, plugs, fed, bought = (
        view.per_hour(grid, name, edges_h) for name in ("own_kwh", "plug_kwh", "buffer_kwh", "import_kwh")
    )
    charged = view.per_hour(segments, kwh.clip(min=0) / efficiency, edges_h)
    discharged = view.per_hour(segments, -kwh.clip(max=0) * efficiency, edges_h)
    kw = np.array(
        [own, plugs, charged, -fed, (fed - discharged).clip(max=0), bought, view.limits_kw(edges_h)]
    )
    if is_summed:
        kw = kw.sum(axis=1, keepdims=True)
    is_used, is_first, stations = np.abs(kw[:-2]).max(axis=(1, 2)) > 1e-6, True, []
    for *uses, bought_kw, limit_kw in kw.swapaxes(0, 1):
        traces = [
            layer(view, edges_h, values, colour, name, "kW", below_zero=index > 2)
            for index, (values, (name, colour)) in enumerate(zip(uses, _USES.items(), strict=True))
            if is_used[index]
        ]
        traces += [
            steps(view, edges_h, bought_kw, INK, "Bought", "kW", fill=False),
            *limit_line(view, edges_h, limit_kw),
        ]
        stations.append([trace | {"showlegend": is_first, "legendgroup": trace["name"]} for trace in traces])
        is_first = False
    return stations


def _stock(view: View, edges_h: Floats) -> Panel:
    """The ready batteries of the view's one station, by pack if it holds several."""
    ((station, own),), racks = view.run.stations.items(), view.racks()
    colours = station_colours(list(view.packs)) if len(racks) > 1 else {racks[0].pack: view.colours[station]}
    lines = []
    for _, pack, segments in racks:
        ready = view.ready(segments, (edges_h[1:] + edges_h[:-1]) / 2)[0]
        name = f"Ready: {label(pack)}" if len(racks) > 1 else "Ready"
        lines.append(steps(view, edges_h, ready, colours[pack], name))
    most = own["batteries"] if len(racks) == 1 else max(line["y"].max() for line in lines)
    return _counts(f"<b>Ready batteries</b>, of {own['batteries']:g}", lines, "Batteries", most)


def _counts(heading: str, lines: list[Trace], what: str, most: float) -> Panel:
    """A panel of whole numbers from zero to `most`. Several lines are named in the legend."""
    axis = {"range": [0, 1.05 * max(most, 1)], "dtick": max(np.floor(most / 2), 1)}
    return Panel(heading, [line | {"showlegend": len(lines) > 1} for line in lines], 76, what, axis)
