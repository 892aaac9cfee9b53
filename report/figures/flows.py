"""How many vehicles drove each road."""

from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.spatial import KDTree

from ...sim.results import Run
from ..theme import ALERT, FAINT, Trace, as_lines, as_markers, faded, figure, hover_texts, stroke, titled
from ..views.detours import on_detour
from ..views.road_map import RoadMap, points_of
from ..views.run import View, rows_where
from ..words import counted, label, literal

_ROAD, _DETOUR = "#7f9db9", "#009e73"
_SHADES = "#b9c9d8", "#9db4ca", "#7f9db9", "#5c7fa3", "#3a5f87"
_DETOUR_PX = 14  # wider than any road, so that it shows on both sides
_TOPS = [factor * 10**power for power in range(10) for factor in (1, 2, 5)]


def flow_map(run: Run) -> go.Figure:
    """A `run`'s vehicles on each road and swaps at each station, with detours and drivers who left."""
    view = View(run)
    roads, legs = RoadMap(run, view.served), view.counted(run.legs, "start_h")
    pairs, counts = np.unique(np.column_stack(roads.ends(legs)), axis=0, return_counts=True)
    volumes = dict(zip(map(tuple, pairs.tolist()), counts.tolist(), strict=True))
    title = "Traffic and stops" if view.has_plugs else "Traffic and swaps"
    swaps = f"A station's area is its number of swaps{' and plug sessions' * view.has_plugs}."
    stations = [_discs(view, roads), *_left_queue(view, roads)]
    ends = {
        name: [view.names[node] for node in roads.nodes[nodes]]
        for name, nodes in zip(("From", "To"), pairs.T, strict=True)
    }
    meta = {"data": ends | {"Vehicles": counts.tolist()}, "places": roads.places()}
    if roads.line:
        traces, yaxis = _ribbons(view, roads, volumes)
        note = f"Vehicles on each section of the road, by direction. {swaps}"
        xaxis, min_width = roads.distance_axis()
        return figure(title, note, [*traces, *stations], 270, min_width, meta=meta, xaxis=xaxis, yaxis=yaxis)
    note = f"Roads are drawn by their number of vehicles, both ways together. {swaps}{roads.note}"
    traces = [*_detours(view, roads), *_roads(view, roads, volumes), *stations]
    return figure(title, note, [*traces, roads.name_trace(_disc_px(view))], meta=meta, **roads.frame(40))


def _disc_px(view: View) -> dict[str, float]:
    most, largest = max(view.served.values()) or 1, 32 if len(view.served) <= 12 else 24
    return {name: max(largest * (count / most) ** 0.5, 6) for name, count in view.served.items()}


def _discs(view: View, roads: RoadMap) -> Trace:
    texts = [
        f"{literal(view.names[name])}: {counted(own['swaps'], 'swap')}, "
        + counted(own["releases"], "release")
        + (f", {counted(own['sessions'], 'plug session')}" if view.has_plugs else "")
        + (f", {counted(left, 'driver')} left the queue" if (left := own.get("left_queue")) else "")
        for name, own in view.run.stations.items()
    ]
    sizes, colours = list(_disc_px(view).values()), list(view.colours.values())
    discs = as_markers(size=sizes, color=colours, opacity=1, line=stroke("white", 1.5))
    return points_of(roads.at(view.stations)) | discs | hover_texts(texts)


def _left_queue(view: View, roads: RoadMap) -> list[Trace]:
    """A ring around each station whose queue drivers left, the thicker the more did."""
    left = {name: count for name, own in view.run.stations.items() if (count := own.get("left_queue"))}
    if not left:
        return []
    disc_px, widths = _disc_px(view), 1.5 + 3.5 * np.array(list(left.values())) / max(left.values())
    sizes = np.array([disc_px[name] for name in left]) + widths + 2
    rings = as_markers(size=sizes, color="rgba(0,0,0,0)", opacity=1, line=stroke(ALERT, widths))
    name = f"{counted(sum(left.values()), 'driver')} left these queues"
    return [
        points_of(roads.at(pd.Index(left))) | rings | {"name": name, "hoverinfo": "skip", "showlegend": True}
    ]


def _detours(view: View, roads: RoadMap) -> list[Trace]:
    legs = view.counted(rows_where(view.run.legs, on_detour(view.run, roads)), "start_h")
    if legs.empty:
        return []
    links = roads.lines(np.unique(np.sort(np.column_stack(roads.ends(legs))), axis=0))
    name = f"detours of {counted(len(np.unique(legs['vehicle'])), 'vehicle')}"
    return [links | as_lines(faded(_DETOUR, 0.4), _DETOUR_PX) | {"name": name, "hoverinfo": "skip"}]


def _roads(view: View, roads: RoadMap, volumes: dict[Any, int]) -> list[Trace]:
    """A network's roads in a few widths, by `volumes`: the vehicles from one node's number to another's."""
    links = roads.links
    both = np.array([volumes.get((a, b), 0) + volumes.get((b, a), 0) for a, b in links.tolist()])
    tops = _TOPS[: np.searchsorted(_TOPS, both.max()) + 1][-len(_SHADES) :]
    bands, traces = np.where(both > 0, np.searchsorted(tops, both), -1), []
    for band in np.unique(bands).tolist():
        name = f"up to {tops[band]:,}" if band >= 0 else "none"
        width = (1.3 if roads.few else 0.9) * 1.6**band
        line = as_lines(_SHADES[band], width) if band >= 0 else as_lines(FAINT, 1, dash="dot")
        traces.append(roads.lines(links[bands == band]) | line | {"name": name, "hoverinfo": "skip"})
    ends = np.array([literal(view.names[node]) for node in roads.nodes])[links]
    texts = [f"{a} – {b}: {counted(count, 'vehicle')}" for (a, b), count in zip(ends, both, strict=True)]
    # A road tells its count at its middle, unless that would take the pointer from a station's disc.
    middles = roads.xy[links].mean(axis=1)
    is_clear = KDTree(roads.at(view.stations)).query(middles)[0] > 0.02 * roads.size
    hover = hover_texts(list(compress(texts, is_clear)))
    return [*traces, points_of(middles[is_clear]) | as_markers(opacity=0) | hover]


def _ribbons(view: View, roads: RoadMap, volumes: dict[Any, int]) -> tuple[list[Trace], dict[str, Any]]:
    """A single road's traffic as bars, one direction below the road and one above; and their y axis."""
    order = np.argsort(roads.xy[:, 0]).tolist()
    km, traces = roads.xy[order, 0], []
    for way, end, colour in ((1, order[-1], _ROAD), (-1, order[0], FAINT)):
        counts = np.array([volumes.get(pair[::way], 0) for pair in pairwise(order)])
        traces.append(
            {
                "type": "bar",
                "name": f"Towards {label(view.names[roads.nodes[end]])}",
                "x": (km[1:] + km[:-1]) / 2,
                "y": -way * counts,
                "width": np.diff(km),
                "offset": -np.diff(km) / 2,
                "text": [f"{count:,}" if count else "" for count in counts],
                "textposition": "outside",
                "constraintext": "none",
                "cliponaxis": False,
                "marker": {"color": faded(colour, 0.4), "line": {"color": "white", "width": 1}},
                "hovertemplate": "%{text} vehicles",
                "showlegend": bool(counts.any()),
            }
        )
    most = max(volumes.values(), default=1)
    reach = [min(traces[0]["y"].min(), 0) - 0.5 * most, max(traces[1]["y"].max(), 0) + 0.5 * most]
    return traces, titled("Vehicles", range=reach, showticklabels=False, showgrid=False)
