"""How many vehicles drove each road."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...sim.results import Run
from ..theme import ALERT, DETOUR, FAINT, Trace, faded, figure, titled
from ..views.detours import on_detour
from ..views.node_positions import Atlas, points_of
from ..views.run import View, rows_where
from ..words import counted, label, literal

_ROAD = "#7f9db9"
_SHADES = "#b9c9d8", "#9db4ca", "#7f9db9", "#5c7fa3", "#3a5f87"
_DETOUR_PX = 14  # wider than any road, so that it shows on both sides
_TOPS = [factor * 10**power for power in range(10) for factor in (1, 2, 5)]


def flow_map(run: Run) -> go.Figure:
    """A `run`'s vehicles on each road and swaps at each station, with detours and drivers who left."""
    view = View(run)
    atlas, legs = Atlas(run), view.counted(run.legs, "start_h")
    pairs, counts = np.unique(np.column_stack(atlas.ends(legs)), axis=0, return_counts=True)
    volumes = dict(zip(map(tuple, pairs.tolist()), counts.tolist(), strict=True))
    title, swaps = "Traffic and swaps", "A station's area is its number of swaps."
    stations = [_discs(view, atlas), *_left_queue(view, atlas)]
    if atlas.line:
        traces, yaxis = _ribbons(view, atlas, volumes)
        note = f"Vehicles on each stretch, by direction. {swaps}"
        xaxis, min_width = atlas.posts(view)
        return figure(title, note, [*traces, *stations], 270, min_width, xaxis=xaxis, yaxis=yaxis)
    note = f"Roads are drawn by their number of vehicles, both ways together. {swaps}{atlas.note}"
    names = atlas.names(view, _disc_px(view)) | {"textfont": {"shadow": "auto"}}
    return figure(
        title,
        note,
        [*_detours(view, atlas), *_roads(view, atlas, volumes), *stations, names],
        **atlas.frame(40),
    )


def _disc_px(view: View) -> dict[str, float]:
    swaps = {name: figures["swaps"] for name, figures in view.run.stations.items()}
    most, largest = max(swaps.values()) or 1, 32 if len(swaps) <= 12 else 24
    return {name: max(largest * (count / most) ** 0.5, 6) for name, count in swaps.items()}


def _discs(view: View, atlas: Atlas) -> Trace:
    texts = [
        f"{literal(view.names[name])}: {counted(figures['swaps'], 'swap')}, "
        + counted(figures["releases"], "release")
        + (f", {counted(left, 'driver')} left the queue" if (left := figures.get("left_queue")) else "")
        for name, figures in view.run.stations.items()
    ]
    marker = {"size": list(_disc_px(view).values()), "color": list(view.colours.values()), "opacity": 1}
    style = {"mode": "markers", "marker": marker | {"line": {"color": "white", "width": 1.5}}}
    return points_of(atlas.at(view.stations)) | style | _hover(texts)


def _left_queue(view: View, atlas: Atlas) -> list[Trace]:
    """A ring around each station whose queue drivers left, the thicker the more did."""
    left = {name: count for name, own in view.run.stations.items() if (count := own.get("left_queue"))}
    if not left:
        return []
    disc_px, widths = _disc_px(view), 1.5 + 3.5 * np.array(list(left.values())) / max(left.values())
    sizes = np.array([disc_px[name] for name in left]) + widths + 2
    ring = {"size": sizes, "color": "rgba(0,0,0,0)", "opacity": 1, "line": {"color": ALERT, "width": widths}}
    name = f"{counted(sum(left.values()), 'driver')} left these queues"
    style = {"mode": "markers", "marker": ring, "name": name, "hoverinfo": "skip", "showlegend": True}
    return [points_of(atlas.at(pd.Index(left))) | style]


def _detours(view: View, atlas: Atlas) -> list[Trace]:
    legs = view.counted(rows_where(view.run.legs, on_detour(view.run, atlas)), "start_h")
    if legs.empty:
        return []
    roads = np.unique(np.sort(np.column_stack(atlas.ends(legs))), axis=0)
    name = f"detours of {counted(len(np.unique(legs['vehicle'])), 'vehicle')}"
    line = {"width": _DETOUR_PX, "color": faded(DETOUR, 0.4)}
    return [atlas.lines(roads) | {"name": name, "line": line, "hoverinfo": "skip"}]


def _hover(texts: list[str]) -> Trace:
    return {"hovertext": texts, "hoverinfo": "text", "showlegend": False}


def _roads(view: View, atlas: Atlas, volumes: dict[Any, int]) -> list[Trace]:
    roads = atlas.roads
    both = np.array([volumes.get((a, b), 0) + volumes.get((b, a), 0) for a, b in roads.tolist()])
    tops = _TOPS[: np.searchsorted(_TOPS, both.max()) + 1][-len(_SHADES) :]
    bands, traces = np.where(both > 0, np.searchsorted(tops, both), -1), []
    for band in np.unique(bands).tolist():
        name = f"up to {tops[band]:,}" if band >= 0 else "none"
        width = (1.3 if atlas.few else 0.9) * 1.6**band
        line = (
            {"width": width, "color": _SHADES[band]}
            if band >= 0
            else {"width": 1, "color": FAINT, "dash": "dot"}
        )
        traces.append(atlas.lines(roads[bands == band]) | {"name": name, "line": line, "hoverinfo": "skip"})
    names = [literal(view.names[node]) for node in atlas.nodes]
    texts = [
        f"{names[a]} – {names[b]}: {counted(n, 'vehicle')}" for (a, b), n in zip(roads, both, strict=True)
    ]
    middles = points_of(atlas.xy[roads].mean(axis=1)) | {"mode": "markers", "marker": {"opacity": 0}}
    return [*traces, middles | _hover(texts)]


def _ribbons(view: View, atlas: Atlas, volumes: dict[Any, int]) -> tuple[list[Trace], dict[str, Any]]:
    order = np.argsort(atlas.xy[:, 0]).tolist()
    km, traces = atlas.xy[order, 0], []
    for way, end, colour in ((1, order[-1], _ROAD), (-1, order[0], FAINT)):
        counts = np.array([volumes.get(pair[::way], 0) for pair in pairwise(order)])
        traces.append(
            {
                "type": "bar",
                "name": f"Towards {label(view.names[atlas.nodes[end]])}",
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
