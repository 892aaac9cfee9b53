"""The batteries in the stations: one of them closely, and all of them at a glance."""

from numbers import Integral

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...core.errors import InputError
from ...sim.results import Run
from .. import theme
from ..theme import INK, MOST_PANELS, MUTED, SOC_SCALE, as_lines, faded, figure, named_rows, nothing, soc_bar
from ..views.run import View, rows_where
from ..views.sampling import column, soc_of, under_way
from ..words import label, printable
from .panels import Panel, counts_over_time, hover, stacked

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
    station = view.busiest_first()[0] if station is None else view.station(station)
    window = view.window(start_h, hours)
    count = int(run.stations[station]["batteries"])
    if not count:
        return nothing(f"One battery at {view.names[station]}", "This station has no batteries.")
    segments = window.of(_slotted(view.run, station))
    if slot is None:
        slot = _most_eventful_slot(segments)
    if not isinstance(slot, Integral) or not 1 <= slot <= count:
        raise InputError(f"slot should be from 1 to {count}, the batteries of {station!r}, not {slot!r}.")
    segments = rows_where(segments, segments["slot"] == slot)
    times_h = np.column_stack([segments["start_h"], segments["end_h"]]).ravel()
    colour, x = view.colours[station], view.clock.stamps(times_h)
    line = as_lines(colour, 1.8) | {"showlegend": False, "name": f"Slot {slot}"}
    kw = line | {"x": x, "y": np.repeat(column(segments, "power_kw"), 2), "hovertemplate": hover("kW")}
    kw |= {"fill": "tozeroy", "fillcolor": faded(colour, 0.3)}
    # The line breaks where one battery makes way for the next.
    breaks = 2 * np.flatnonzero(segments["came_by"] != "")
    percent = np.column_stack([segments["soc_start"], segments["soc_end"]]).ravel() * 100
    soc = line | {
        "x": view.clock.stamps(np.insert(times_h, breaks, np.nan)),
        "y": np.insert(percent, breaks, np.nan),
        "customdata": np.insert(np.repeat(column(segments, "battery"), 2), breaks, np.nan),
        "hovertemplate": "%{x}: battery %{customdata:d} at %{y:.0f}%<extra></extra>",
    }
    swapped = {"x": [x[at] for at in breaks], "y": percent[breaks], "name": "A battery comes in"}
    pack = segments["pack"].iloc[0]
    ready = {"x": view.clock.stamps(window[:2]), "y": [view.packs[pack]["soc_ready"] * 100] * 2}
    marks = swapped | theme.as_markers(color=INK), ready | as_lines(MUTED, 1, dash="dot") | {"name": "Ready"}
    socs = [soc, *(mark | {"showlegend": True, "hoverinfo": "skip"} for mark in marks)]
    panels = [
        Panel("<b>Power</b>", [kw], 130, "Power (kW)"),
        Panel("<b>State of charge</b>", socs, 150, "State of charge (%)", {"range": [0, 100]}),
    ]
    title = f"One battery: slot {slot} at {view.names[station]}" + f" ({printable(pack)})" * (
        len(view.packs) > 1
    )
    note = "At a swap, the battery that comes in takes the slot of the one that leaves."
    return stacked(view, title, f"{note} Discharge is negative.{window.note}", panels, window)


def _most_eventful_slot(segments: pd.DataFrame) -> int:
    """The slot with the most events. Discharges and releases are rare, and so count for many refills."""
    discharge = column(segments, "power_kw") < 0
    release, refill = np.asarray(segments["came_by"] == "release"), np.asarray(segments["came_by"] != "")
    merit = 100 * discharge + 50 * release + refill
    return int(np.argmax(np.bincount(segments["slot"], merit, minlength=2)[1:])) + 1


def _slotted(run: Run, station: str) -> pd.DataFrame:
    """A station's charging segments in order, each with its battery's `slot`.

    In the first segment after a battery comes in, `came_by` has the kind of swap. Elsewhere it is empty.
    """
    segments = rows_where(run.charging, run.charging["station"] == station).sort_values(["start_h", "end_h"])
    swaps = rows_where(run.swaps, run.swaps["station"] == station).sort_values("start_h", kind="stable")
    # A battery is of the opening stock unless the first that is seen of it is its coming in.
    moved, first_move = np.unique(swaps[["battery_out", "battery_in"]], return_index=True)
    stock = sorted({*segments["battery"], *moved} - {*moved[first_move % 2 == 1]})
    slots = {id_: number for number, id_ in enumerate(stock, 1)}
    stays = [(-1.0, id_, number, "") for id_, number in slots.items()]
    for start_h, came, left, kind in swaps[["start_h", "battery_in", "battery_out", "kind"]].to_numpy():
        slots[came] = slots[left]
        stays.append((start_h, came, slots[came], kind))
    table = pd.DataFrame(stays, columns=["since_h", "battery", "slot", "came_by"])
    found = pd.merge_asof(segments, table, left_on="start_h", right_on="since_h", by="battery")
    return found.assign(came_by=found["came_by"].mask(found.duplicated(["battery", "since_h"]), ""))


def soc_heatmap(
    run: Run, station: str | None = None, start_h: float | None = None, hours: float | None = None
) -> go.Figure:
    """The SOC of the batteries in stock over a `run`, in every station or in the one named `station`.

    It draws `hours` hours from the hour `start_h`: by default the whole run, or the busiest three days of
    a longer one.
    """
    view = View(run)
    title, window = "Charge of the batteries in stock", view.window(start_h, hours)
    if not (racks := (view if station is None else view.only(view.station(station))).racks()):
        return nothing(title, "There are no batteries in stock.")
    edges_h = np.linspace(window.start_h, window.end_h, _COLUMNS + 1)
    times_h = (edges_h[1:] + edges_h[:-1]) / 2
    largest = max(len(under_way(rack.segments, times_h[:1])[0]) for rack in racks)
    ranks = min(largest, max(_ROWS // len(racks), 3))
    blocks = []
    for rack in racks:
        rows, ticks, done = under_way(rack.segments, times_h)
        percent = np.round(soc_of(rack.segments, rows, done) * 100)
        counts = np.bincount(ticks, minlength=_COLUMNS)
        picks = np.cumsum(counts) - counts + ((np.arange(ranks)[:, None] + 0.5) / ranks * counts).astype(int)
        blocks.append(np.append(percent[np.lexsort((-percent, ticks))], 0)[picks])
    (low, high), many = view.soc_range(), len(racks) > 2 * MOST_PANELS
    names = [label(view.names[name]) + f", {label(pack)}" * (len(view.packs) > 1) for name, pack, _ in racks]
    trace = {
        "type": "heatmap",
        "x": view.clock.stamps(edges_h),
        "y": np.linspace(-0.5, len(racks) - 0.5, len(racks) * ranks + 1),
        "z": np.vstack(blocks).astype(np.uint8),
        "zmin": low * 100,
        "zmax": high * 100,
        "colorscale": SOC_SCALE,
        "colorbar": soc_bar(),
        "hovertemplate": "%{x}: %{z}%<extra></extra>",
    }
    rule = theme.stroke("white", 1.5 if many else 5)
    note = "Each station's batteries, sorted with the fullest on top."
    note += f" A sample of {ranks} evenly spaced ranks stands for each station." if ranks < largest else ""
    return figure(
        title,
        note + window.note,
        [trace],
        130 + len(racks) * (16 if many else int(np.clip(330 / len(racks), 36, 240))),
        xaxis=view.clock.axis(window.start_h, window.end_h),
        yaxis=named_rows(names),
        shapes=[theme.level_line(row + 0.5, rule) for row in range(len(racks) - 1)],
    )


def chargers(run: Run) -> go.Figure:
    """How many batteries take or give power at once in each station over a `run`."""
    view = View(run)
    note = "The most batteries that take or give power at once in each {step}."
    if counts := sorted(set(view.scarce_chargers().values())):
        note += f" A station's chargers allow {counts[0]:g}{f' to {counts[-1]:g}' * (len(counts) > 1)}."
    return counts_over_time(view, "Chargers in use", note, view.on_chargers(), "Chargers in use")
