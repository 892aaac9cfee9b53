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
from ..views.run import View, rows_where
from ..views.sampling import column, drawn_first
from ..words import label

_MOST_VEHICLES = 150
_BANDS = 7


def time_distance(
    run: Run,
    origin: str | None = None,
    destination: str | None = None,
    start_h: float | None = None,
    hours: float | None = None,
) -> go.Figure:
    """Each vehicle of a `run` along one route, coloured by charge, with its waits and swaps.

    The route is the fastest from the node `origin` to the node `destination`, by default the busiest. It
    draws `hours` hours from the hour `start_h`, by default the busiest.
    """
    view = View(run)
    if (origin is None) != (destination is None):
        raise InputError("Give both origin and destination, or neither.")
    if origin is None:
        if run.legs.empty:
            return nothing("Time and distance", "No vehicle drove.")
        origin, destination = _busiest(run.trips)
    km, route_h = _route(view, *(view.find(end, list(view.names), "node") for end in (origin, destination)))
    window = view.window(start_h, hours, usual_h=max(6, np.ceil(2 * route_h)))
    rank = {node: index for index, node in enumerate(km)}
    from_rank, to_rank = (run.legs[end].map(rank.get).astype(float) for end in ("from_node", "to_node"))
    legs = rows_where(run.legs, to_rank - from_rank == 1)
    share = np.asarray(legs.groupby("vehicle")["distance_km"].transform("sum")) / max(km.values())
    # In heavy traffic, vehicles that drive only a little of the route would crowd the others out.
    local = len(np.unique(window.of(legs)["vehicle"])) > _MOST_VEHICLES and np.mean(share < 0.25) > 0.25
    legs = window.of(rows_where(legs, share >= 0.25) if local else legs)
    vehicles, releasing = np.unique(legs["vehicle"]), view.releases()["vehicle"].to_numpy()
    shown = drawn_first(vehicles, releasing, _MOST_VEHICLES // 6)[:_MOST_VEHICLES]
    note = "Each line is a vehicle. It runs level while the vehicle waits and swaps; a diamond is a release."
    note += window.note
    note += " A line breaks off where its vehicle takes a detour." * bool(run.totals.get("detours"))
    note += " Those that drive under a quarter of the route are left out." * bool(local)
    if len(shown) < len(vehicles):
        favour = ", with releases favoured" if np.isin(shown, releasing).any() else ""
        note += f" A random sample of {len(shown)} of {len(vehicles):,} vehicles is drawn{favour}."
    swaps = window.of(run.swaps)
    swaps = rows_where(swaps, np.isin(swaps["vehicle"], shown) & swaps["station"].isin(list(km)))
    marks, last_km = [], -np.inf
    for node, at_km in km.items():
        is_end = rank[node] in (0, len(km) - 1)
        if (is_end or node in view.colours) and at_km - last_km >= 0.05 * max(km.values()):
            marks.append(node)
            last_km = at_km
    ticks = {"tickvals": [km[node] for node in marks], "zeroline": False}
    ticks["ticktext"] = [f"{label(view.names[node])}  {km[node]:,.0f}" for node in marks]
    first, *_, last = km
    legs = rows_where(legs, np.isin(legs["vehicle"], shown))
    return figure(
        f"Time and distance from {view.names[first]} to {view.names[last]}",
        note,
        _lines(view, legs, km) + _stops(view, swaps, km),
        480,
        meta={"data": _corners(view, legs, km)},
        xaxis=view.clock.axis(window.start_h, window.end_h),
        yaxis=titled("Distance (km)", range=np.array([-0.03, 1.03]) * max(km.values()), **ticks),
    )


def _corners(view: View, legs: pd.DataFrame, km: dict[str, float]) -> dict[str, list[Any]]:
    """For the CSV file: each vehicle at the start and at the end of each link."""
    start_km = np.array([km[node] for node in legs["from_node"]])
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
    """The origin and destination with the most kilometres of vehicles that swapped, or else of any."""
    weighed = trips.assign(weight=trips["distance_km"] * (trips["swaps"] + 1e-6))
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
    """A line has one colour, so legs are cut where their SOC passes from one band into the next."""
    battery = view.settings["battery"]
    edges = np.linspace(battery["soc_min"], battery["soc_max"], _BANDS + 1)
    scale = [label_rgb(hex_to_rgb(colour)) for colour in SOC_SCALE]
    colours = sample_colorscale(scale, np.linspace(0, 1, _BANDS))
    start_h, soc = column(legs, "start_h"), column(legs, "soc_start")
    used = np.maximum(soc - column(legs, "soc_end"), 1e-12)
    start_km = np.array([km[node] for node in legs["from_node"]])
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


def _stops(view: View, swaps: pd.DataFrame, km: dict[str, float]) -> list[Trace]:
    at_km = np.array([km[station] for station in swaps["station"]])
    hours = np.array([column(swaps, "arrive_h"), column(swaps, "end_h")])
    traces = [_segments(view, hours, np.array([at_km, at_km])) | as_lines(INK, 1.5)]
    release = as_markers(color=RELEASE, size=11, symbol="diamond", line=stroke("white", 1))
    facts = np.column_stack([swaps["soc_in"], swaps["soc_out"], (swaps["start_h"] - hours[0]) * 60]).round(3)
    hover = "%{x}: %{customdata[0]:.0%} → %{customdata[1]:.0%}, waited %{customdata[2]:.1f} min"
    for kind, style in ("refill", as_markers(color=INK, size=5)), ("release", release):
        chosen = (swaps["kind"] == kind).to_numpy()
        points = {"x": view.clock.stamps(hours[1, chosen]), "y": at_km[chosen], "name": kind.capitalize()}
        points |= {"customdata": facts[chosen].tolist(), "hovertemplate": hover, "showlegend": False}
        traces.append(points | style)
    return traces
