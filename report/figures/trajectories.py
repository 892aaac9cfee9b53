"""The time-distance diagram."""

from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, label_rgb, sample_colorscale

from ...core.errors import InputError
from ...sim.results import Run
from .. import theme
from ..theme import INK, RELEASE, SOC_SCALE, Trace, as_lines, as_markers, figure, nothing, stroke, titled
from ..views.movements import drives_and_rests, stays
from ..views.run import View, rows_where
from ..views.sampling import column, drawn_first
from ..words import label

_MOST_VEHICLES = 150
_BANDS = 7
_STOPS: dict[str, tuple[str, dict[str, Any]]] = {
    "refill": ("Swap", {"color": INK, "size": 5}),
    "partial": ("Partial refill", {"color": "white", "size": 6, "line": stroke(INK, 1.5)}),
    "release": ("Release", {"color": RELEASE, "size": 11, "symbol": "diamond", "line": stroke("white", 1)}),
    "plug": (
        "Plug",
        {"color": theme.SERVICE_COLOURS["plug"], "size": 7, "symbol": "square", "line": stroke(INK, 1)},
    ),
}


def time_distance(
    run: Run,
    origin: str | None = None,
    destination: str | None = None,
    start_h: float | None = None,
    hours: float | None = None,
) -> go.Figure:
    """Each vehicle of a `run` along one route, coloured by charge, with its stops and breaks.

    The route is the fastest from the node `origin` to the node `destination`, by default the busiest. It
    draws `hours` hours from the hour `start_h`, by default the busiest.
    """
    view = View(run)
    if (origin is None) != (destination is None):
        raise InputError("Give both origin and destination, or neither.")
    if origin is None:
        if run.legs.empty:
            return nothing("Time and distance", "No vehicle drove.")
        origin, destination = _busiest(view.run.trips)
    km, route_h = _route(view, *(view.find(end, list(view.names), "node") for end in (origin, destination)))
    window = view.window(start_h, hours, usual_h=max(6, np.ceil(2 * route_h)))
    rank = {node: index for index, node in enumerate(km)}
    from_rank, to_rank = (run.legs[end].map(rank.get).astype(float) for end in ("from_node", "to_node"))
    legs = rows_where(view.run.legs, to_rank - from_rank == 1)
    share = np.asarray(legs.groupby("vehicle")["distance_km"].transform("sum")) / max(km.values())
    # In heavy traffic, vehicles that drive only a little of the route would crowd the others out.
    local = len(np.unique(window.of(legs)["vehicle"])) > _MOST_VEHICLES and np.mean(share < 0.25) > 0.25
    legs = window.of(rows_where(legs, share >= 0.25) if local else legs)
    vehicles, releasing = np.unique(legs["vehicle"]), view.releases()["vehicle"].to_numpy()
    shown = drawn_first(vehicles, releasing, _MOST_VEHICLES // 6)[:_MOST_VEHICLES]
    legs = drives_and_rests(view, rows_where(legs, np.isin(legs["vehicle"], shown)))
    note = "Each line is a vehicle. It runs level while the vehicle stands at a station."
    note += window.note
    note += " A line breaks off where its vehicle takes a detour." * bool(run.totals.get("detours"))
    note += " Those that drive under a quarter of the route are left out." * bool(local)
    if len(shown) < len(vehicles):
        favour = ", with releases favoured" if np.isin(shown, releasing).any() else ""
        note += f" A random sample of {len(shown)} of {len(vehicles):,} vehicles is drawn{favour}."
    visits = window.of(stays(view))
    visits = rows_where(visits, np.isin(visits["vehicle"], shown) & visits["station"].isin(list(km)))
    marks, last_km = [], -np.inf
    for node, at_km in km.items():
        is_end = rank[node] in (0, len(km) - 1)
        if (is_end or node in view.colours) and at_km - last_km >= 0.05 * max(km.values()):
            marks.append(node)
            last_km = at_km
    ticks = {"tickvals": [km[node] for node in marks], "zeroline": False}
    ticks["ticktext"] = [f"{label(view.names[node])}  {km[node]:,.0f}" for node in marks]
    first, *_, last = km
    return figure(
        f"Time and distance from {view.names[first]} to {view.names[last]}",
        note,
        _lines(view, legs, km) + _rests(view, legs, km) + _stops(view, visits, km),
        480,
        meta={"data": _corners(view, legs, km)},
        legend={"yref": "paper", "y": 1},  # the colour scale stands below
        xaxis=view.clock.axis(window.start_h, window.end_h),
        yaxis=titled("Distance (km)", range=np.array([-0.03, 1.03]) * max(km.values()), **ticks),
    )


def _start_km(legs: pd.DataFrame, km: dict[str, float]) -> np.ndarray:
    return np.array([km[node] for node in legs["from_node"]]) + column(legs, "from_km")


def _corners(view: View, legs: pd.DataFrame, km: dict[str, float]) -> dict[str, list[Any]]:
    """For the CSV file: each vehicle at the start and at the end of each link."""
    start_km = _start_km(legs, km)
    return {
        "Vehicle": np.repeat(legs["vehicle"], 2).tolist(),
        "Local time": view.clock.stamps(legs[["start_h", "end_h"]].to_numpy().ravel()),
        "Distance (km)": np.column_stack([start_km, start_km + legs["distance_km"]])
        .ravel()
        .round(2)
        .tolist(),
        "State of charge (%)": (legs[["soc_start", "soc_end"]].to_numpy().ravel() * 100).round(1).tolist(),
    }


def _busiest(trips: pd.DataFrame) -> tuple[str, str]:
    """The origin and destination with the most kilometres of vehicles that stopped, or else of any."""
    weighed = trips.assign(weight=trips["distance_km"] * (trips["swaps"] + trips["sessions"] + 1e-6))
    best: Any = weighed.groupby(["origin", "destination"], as_index=False)[["weight"]].sum()
    row = best.iloc[int(np.argmax(best["weight"]))]
    return row["origin"], row["destination"]


def _route(view: View, origin: str, destination: str) -> tuple[dict[str, float], float]:
    """The kilometre of each node on the fastest route, and the hours that it takes."""
    graph = nx.from_pandas_edgelist(view.run.links, "from_node", "to_node", True, nx.DiGraph)
    is_joined = {origin, destination} <= set(graph) and nx.has_path(graph, origin, destination)
    if origin == destination or not is_joined:
        raise InputError(f"No route leads from {origin!r} to {destination!r}. Choose two connected nodes.")
    nodes = nx.dijkstra_path(graph, origin, destination, "hours")
    km = np.cumsum([0.0, *(graph.edges[link]["length_km"] for link in pairwise(nodes))])
    return dict(zip(nodes, km.tolist(), strict=True)), nx.path_weight(graph, nodes, "hours")


def _segments(view: View, hours: np.ndarray, km: np.ndarray) -> Trace:
    """Separate strokes, from arrays with a row for the starts and a row for the ends."""
    x, y = (np.vstack([ends, np.full(ends.shape[1], np.nan)]).T.ravel() for ends in (hours, km))
    return {"x": view.clock.stamps(x), "y": y.astype(np.float32)} | theme.DECORATION


def _lines(view: View, legs: pd.DataFrame, km: dict[str, float]) -> list[Trace]:
    """The legs as lines coloured by SOC. A line has one colour, so legs are cut between bands of SOC."""
    legs, edges = rows_where(legs, ~legs["resting"]), np.linspace(*view.soc_range(), _BANDS + 1)
    scale = [label_rgb(hex_to_rgb(colour)) for colour in SOC_SCALE]
    colours = sample_colorscale(scale, np.linspace(0, 1, _BANDS))
    start_h, soc = column(legs, "start_h"), column(legs, "soc_start")
    used = np.maximum(soc - column(legs, "soc_end"), 1e-12)
    start_km = _start_km(legs, km)
    traces = []
    for (low, high), colour in zip(pairwise([-np.inf, *edges[1:-1], np.inf]), colours, strict=True):
        done = np.clip((soc - np.array([[high], [low]])) / used, 0, 1)
        inside = done[1] > done[0]
        hours = (start_h + done * (column(legs, "end_h") - start_h))[:, inside]
        strokes = _segments(view, hours, (start_km + done * column(legs, "distance_km"))[:, inside])
        traces.append(strokes | as_lines(str(colour), 1.3))
    key = {"colorscale": SOC_SCALE, "cmin": edges[0] * 100, "cmax": edges[-1] * 100, "color": [0]}
    key |= {"showscale": True, "colorbar": theme.soc_bar()}
    return [*traces, {"x": [None], "y": [None], "mode": "markers", "marker": key, "showlegend": False}]


def _rests(view: View, legs: pd.DataFrame, km: dict[str, float]) -> list[Trace]:
    if (rests := rows_where(legs, legs["resting"])).empty:
        return []
    strokes = _segments(view, rests[["start_h", "end_h"]].to_numpy().T, np.tile(_start_km(rests, km), (2, 1)))
    return [strokes | as_lines("#009e73", 3) | {"name": "Break by the road", "showlegend": True}]


def _stops(view: View, visits: pd.DataFrame, km: dict[str, float]) -> list[Trace]:
    """A level line for each stay, and a mark for its kind where the service ended."""
    at_km = np.array([km[station] for station in visits["station"]])
    hours = np.array([column(visits, "arrive_h"), column(visits, "leave_h")])
    traces = [_segments(view, hours, np.array([at_km, at_km])) | as_lines(INK, 1.5)]
    wait_min = (visits["start_h"] - hours[0]) * 60
    facts = np.column_stack([visits["soc_in"], visits["soc_out"], wait_min]).round(3)
    hover = "%{x}: %{customdata[0]:.0%} → %{customdata[1]:.0%}, waited %{customdata[2]:.1f} min"
    for kind, (name, marker) in _STOPS.items():
        if (chosen := (visits["kind"] == kind).to_numpy()).any():
            points = {
                "x": view.clock.stamps(column(visits, "end_h")[chosen]),
                "y": at_km[chosen],
                "name": name,
            }
            points |= {"customdata": facts[chosen].tolist(), "hovertemplate": hover, "showlegend": True}
            traces.append(points | as_markers(**marker))
    return traces
