"""The batteries in the stations: one of them closely, and all of them at a glance."""

from numbers import Integral

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...core.errors import InputError
from ...sim.results import Run
from ..theme import INK, MOST_PANELS, MUTED, SOC_SCALE, faded, figure, named_rows, soc_bar
from ..views.run import View, rows_where
from ..views.sampling import column, most_at_once, soc_of, under_way
from ..words import label
from .panels import Panel, hover, stacked, station_panels

_COLUMNS, _ROWS = 360, 320


def battery(
    run: Run,
    station: str | None = None,
    slot: int | None = None,
    start_h: float | None = None,
    hours: float | None = None,
) -> go.Figure:
    """The power and SOC of the battery in one slot of a station over a `run` (the paper's Figure 8).

    `station` is a node's name or label, by default the busiest. A battery that comes in takes the slot of
    the one that leaves. `slot` counts from 1, and is by default the one with most discharge and releases,
    or else with most swaps. It draws `hours` hours from the hour `start_h`: by default the whole run, or
    the busiest three days of a longer one.
    """
    view = View(run)
    if station is None:
        station = view.busiest_first()[0]
    station = view.find(station, list(view.stations), "station")
    window = view.window(start_h, hours, usual_h=72, whole_h=96)
    count = int(run.stations[station]["batteries"])
    spells = window.of(_slotted(run, station))
    if slot is None:
        slot = _most_eventful_slot(spells)
    if not isinstance(slot, Integral) or not 1 <= slot <= count:
        raise InputError(f"slot should be from 1 to {count}, the batteries of {station!r}, not {slot!r}.")
    spells = rows_where(spells, spells["slot"] == slot)
    times_h = np.column_stack([spells["start_h"], spells["end_h"]]).ravel()
    colour, x = view.colours[station], view.clock.stamps(times_h)
    line = {"mode": "lines", "line": {"color": colour, "width": 1.8}, "showlegend": False, "name": ""}
    kw = line | {"x": x, "y": np.repeat(column(spells, "power_kw"), 2), "hovertemplate": hover("kW")}
    # The line breaks where one battery makes way for the next.
    breaks = 2 * np.flatnonzero(spells["came_by"] != "")
    percent = np.column_stack([spells["soc_start"], spells["soc_end"]]).ravel() * 100
    soc = line | {
        "x": view.clock.stamps(np.insert(times_h, breaks, np.nan)),
        "y": np.insert(percent, breaks, np.nan),
        "customdata": np.insert(np.repeat(column(spells, "battery"), 2), breaks, np.nan),
        "hovertemplate": "%{x}: battery %{customdata:d} at %{y:.0f}%<extra></extra>",
    }
    swapped = {
        "x": [x[at] for at in breaks],
        "y": percent[breaks],
        "mode": "markers",
        "marker": {"color": INK},
    }
    ready = {"x": view.clock.stamps(window[:2]), "y": [view.settings["battery"]["soc_ready"] * 100] * 2}
    ready |= {"mode": "lines", "line": {"color": MUTED, "width": 1, "dash": "dot"}, "hoverinfo": "skip"}
    marks = [swapped | {"name": "A battery comes in", "hoverinfo": "skip"}, ready | {"name": "Ready"}]
    panels = [
        Panel(
            "<b>Power</b>",
            [kw | {"fill": "tozeroy", "fillcolor": faded(colour, 0.3)}],
            130,
            {"title": {"text": "kW"}},
        ),
        Panel(
            "<b>State of charge</b>",
            [soc, *(mark | {"showlegend": True} for mark in marks)],
            150,
            {"range": [0, 100], "title": {"text": "%"}},
        ),
    ]
    note = (
        "At a swap, the battery that comes in takes the slot of the one that leaves. Discharge is negative."
    )
    return stacked(
        view, f"One battery: slot {slot} at {view.names[station]}", note + window.note, panels, window
    )


def _most_eventful_slot(spells: pd.DataFrame) -> int:
    """Discharges and releases are rare, and so count for many refills."""
    discharge = column(spells, "power_kw") < 0
    release, refill = (np.asarray(spells["came_by"] == kind) for kind in ("release", "refill"))
    merit = 100 * discharge + 50 * release + refill
    return int(np.argmax(np.bincount(spells["slot"], merit, minlength=2)[1:])) + 1


def _slotted(run: Run, station: str) -> pd.DataFrame:
    """A station's spells in order, with their `slot`. A stay's first has the kind of swap in `came_by`."""
    spells = rows_where(run.charging, run.charging["station"] == station).sort_values(["start_h", "end_h"])
    swaps = rows_where(run.swaps, run.swaps["station"] == station).sort_values("start_h", kind="stable")
    events = list(
        zip(swaps["start_h"], swaps["battery_in"], swaps["battery_out"], swaps["kind"], strict=True)
    )
    first_in: dict[int, bool] = {}
    for _, came, left, _ in events:
        first_in.setdefault(left, False)
        first_in.setdefault(came, True)
    stock = sorted({*spells["battery"], *first_in} - {id_ for id_, came in first_in.items() if came})
    slots = {id_: number for number, id_ in enumerate(stock, 1)}
    fresh: dict[int, str] = {}
    found, came_by, done = [], [], 0
    for start_h, id_ in zip(spells["start_h"], spells["battery"], strict=True):
        while done < len(events) and events[done][0] <= start_h:
            _, came, left, kind = events[done]
            slots[came], fresh[came] = slots[left], kind
            done += 1
        found.append(slots[id_])
        came_by.append(fresh.pop(id_, ""))
    return spells.assign(slot=found, came_by=came_by)


def soc_heatmap(
    run: Run, station: str | None = None, start_h: float | None = None, hours: float | None = None
) -> go.Figure:
    """The SOC of the batteries in stock over a `run`, in every station or in the one named `station`.

    It draws `hours` hours from the hour `start_h`: by default the whole run, or the busiest three days of
    a longer one.
    """
    view = View(run)
    stations = (
        list(view.stations) if station is None else [view.find(station, list(view.stations), "station")]
    )
    window = view.window(start_h, hours, usual_h=72, whole_h=96)
    edges_h = np.linspace(window.start_h, window.end_h, _COLUMNS + 1)
    times_h, spells = (edges_h[1:] + edges_h[:-1]) / 2, window.of(run.charging)
    largest = int(max(run.stations[name]["batteries"] for name in stations))
    ranks = min(largest, max(_ROWS // len(stations), 3))
    blocks = []
    for name in stations:
        own = rows_where(spells, spells["station"] == name)
        rows, ticks, done = under_way(own, times_h)
        percent = np.round(soc_of(own, rows, done) * 100)
        counts = np.bincount(ticks, minlength=_COLUMNS)
        picks = np.cumsum(counts) - counts + ((np.arange(ranks)[:, None] + 0.5) / ranks * counts).astype(int)
        blocks.append(np.append(percent[np.lexsort((-percent, ticks))], 0)[picks])
    limits, many = view.settings["battery"], len(stations) > MOST_PANELS
    trace = {
        "type": "heatmap",
        "x": view.clock.stamps(edges_h),
        "y": np.linspace(-0.5, len(stations) - 0.5, len(stations) * ranks + 1),
        "z": np.vstack(blocks).astype(np.uint8),
        "zmin": limits["soc_min"] * 100,
        "zmax": limits["soc_max"] * 100,
        "colorscale": SOC_SCALE,
        "colorbar": soc_bar(),
        "hovertemplate": "%{x}: %{z}%<extra></extra>",
    }
    rule = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "line": {"color": "white", "width": 1.5 if many else 5},
    }
    note = "Each station's batteries, sorted with the fullest on top."
    note += f" A sample of {ranks} evenly spaced ranks stands for each station." if ranks < largest else ""
    return figure(
        "Charge of the batteries in stock",
        note + window.note,
        [trace],
        130 + len(stations) * (16 if many else int(np.clip(330 / len(stations), 56, 240))),
        xaxis=view.clock.axis(window.start_h, window.end_h),
        yaxis=named_rows([label(view.names[name]) for name in stations]),
        shapes=[rule | {"y0": row + 0.5, "y1": row + 0.5} for row in range(len(stations) - 1)],
    )


def chargers(run: Run) -> go.Figure:
    """How many batteries take or give power at once in each station over a `run`."""
    view = View(run)
    edges_h, step = view.clock.bins(0.25)
    in_use = np.array([most_at_once(view.on_chargers(name), edges_h) for name in view.stations])
    note = f"The most batteries that take or give power at once in each {step}."
    if counts := set(view.scarce_chargers().values()):
        note += (
            f" A station's chargers allow {min(counts):g}" + f" to {max(counts):g}" * (len(counts) > 1) + "."
        )
    return stacked(view, "Chargers in use", note, station_panels(view, edges_h, in_use, "chargers"))
