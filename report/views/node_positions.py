"""Where to draw each node: at its coordinates, along a line, or in a layout that keeps road distances."""

from collections.abc import Mapping
from typing import Any, Protocol

import networkx as nx
import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...experiments.siting.proposal import Proposal
from ...sim.results import Run
from ..words import label, literal, shortened
from .run import positions
from .sampling import Ints, column

_PIVOTS = 40
_MOST_RELAXED = 120
_LETTER_PX = 7
# Where a name may go: the direction, and a cost.
_SIDES = {
    "top center": ((0, 1), -0.15),
    "bottom center": ((0, -1), -0.1),
    "top right": ((0.8, 0.6), 0),
    "top left": ((-0.8, 0.6), 0),
    "bottom left": ((-0.8, -0.6), 0),
}


class Named(Protocol):
    """The stations with their swaps, and what each node is called."""

    stations: pd.Index
    swaps: dict[str, float]
    names: dict[str, str]


class Atlas:
    def __init__(self, run: Run | Proposal) -> None:
        self.nodes = pd.Index(run.nodes["node"])
        graph = nx.Graph()
        graph.add_nodes_from(range(len(self.nodes)))
        graph.add_weighted_edges_from(zip(*self.ends(run.links), run.links["length_km"], strict=True))
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        self.roads: Ints = np.array(graph.edges, dtype=int).reshape(-1, 2)
        given = np.column_stack([column(run.nodes, "x"), column(run.nodes, "y")])
        placed = given[~np.isnan(given).any(axis=1)]
        self.real = len(placed) * 2 >= len(given) and len(np.unique(placed, axis=0)) > 1
        self.line = not self.real and nx.is_tree(graph) and max(map(len, graph.adj.values())) <= 2
        if self.real:
            self.xy = _completed(graph, _projected(given) if run.scenario["geographic"] else given)
            self.xy -= self.xy.min(axis=0)
        else:
            self.xy = _along_line(graph) if self.line else _laid_out(graph)
        self.few = len(self.nodes) <= 40
        self.size = float(np.ptp(self.xy, axis=0).max()) or 1.0

    def ends(self, table: pd.DataFrame) -> tuple[Ints, Ints]:
        return positions(self.nodes, table, "from_node"), positions(self.nodes, table, "to_node")

    def at(self, names: pd.Index) -> Floats:
        return self.xy[self.nodes.get_indexer(names)]

    def lines(self, roads: Ints) -> dict[str, Any]:
        """A trace's x and y that draw these pairs of nodes."""
        points = np.concatenate([self.xy[roads], np.full((len(roads), 1, 2), np.nan)], axis=1)
        return points_of(points.reshape(-1, 2)) | {"mode": "lines"}

    @property
    def note(self) -> str:
        return "" if self.real or self.line else " The layout is schematic: it follows road distances."

    def frame(self, key_px: int) -> dict[str, Any]:
        """The size and axes of a map, with room for its key."""
        margin = (0.09 if self.few else 0.03) * self.size * np.array([1, 0.6])
        low, high = self.xy.min(axis=0) - margin, self.xy.max(axis=0) + margin
        aspect = float((high - low)[1] / (high - low)[0])
        return {
            "height": int(np.clip(900 * aspect, 260, 620 if self.few else 760)) + key_px,
            "aspect": aspect,
            "xaxis": {"visible": False, "range": [low[0], high[0]]},
            "yaxis": {"visible": False, "range": [low[1], high[1]], "scaleanchor": "x"},
        }

    def posts(self, view: Named) -> tuple[dict[str, Any], int]:
        """The x axis of a line, with its nodes' names and kilometres, and the width that they need."""
        letters = max(4, *(len(shortened(view.names[node])) for node in view.stations))
        nodes = self.worth_naming(view, (letters + 1) * _LETTER_PX / 900)
        km, names = self.at(nodes)[:, 0], [shortened(view.names[node]) for node in nodes]
        widths_px = np.array([max(len(name), 3) * _LETTER_PX for name in names])
        needed_px = (widths_px[1:] + widths_px[:-1]) / 2 / np.diff(km) * self.size
        ticks = {
            "tickvals": km,
            "ticktext": [f"<b>{literal(name)}</b><br>{x:,.0f}" for name, x in zip(names, km, strict=True)],
            "tickangle": 0,
            "tickfont": {"size": 11},
            "showgrid": False,
            "zeroline": False,
            "range": [-0.06 * self.size, 1.06 * self.size],
            "title": {"text": "km"},
        }
        return ticks, int(min(1.2 * needed_px.max(initial=0), 1050))

    def names(self, view: Named, discs_px: Mapping[str, float]) -> dict[str, Any]:
        """A trace that names nodes, each on the side that is furthest from its roads."""
        named, sides = self.worth_naming(view, 0.06 if self.few else 0.12), []
        for node in self.nodes.get_indexer(named):
            ways = self.xy[self.roads[(self.roads == node).any(axis=1)]].sum(axis=1) - 2 * self.xy[node]
            ways /= np.maximum(np.hypot(*ways.T), 1e-12)[:, None]
            crowding = [(ways @ way).max(initial=-1) + cost for way, cost in _SIDES.values()]
            # A road's end is often at the map's edge, so its name stays above or below.
            sides.append(list(_SIDES)[int(np.argmin(crowding[: 2 if len(ways) < 2 else None]))])
        return points_of(self.at(named)) | {
            "mode": "markers+text",
            "text": [label(view.names[node]) for node in named],
            "textposition": sides,
            "cliponaxis": False,
            "marker": {"size": [discs_px.get(node, 16) for node in named], "opacity": 0},
            "hoverinfo": "skip",
            "showlegend": False,
        }

    def worth_naming(self, view: Named, apart: float) -> pd.Index:
        """Busy stations, then other nodes if they are few, each `apart` (of the map) from those before."""
        wanted = sorted(view.swaps, key=lambda name: -view.swaps[name])
        wanted += [node for node in self.nodes if node not in view.swaps] if self.few else []
        # Names are wider than they are tall.
        places, kept = self.at(pd.Index(wanted)) * [1, 2], []
        for index, place in enumerate(places):
            if not kept or np.abs(places[kept] - place).max(axis=1).min() >= apart * self.size:
                kept.append(index)
        return pd.Index([wanted[index] for index in sorted(kept, key=lambda index: places[index, 0])])


def points_of(xy: Floats) -> dict[str, Any]:
    return {"x": xy[:, 0].astype(np.float32), "y": xy[:, 1].astype(np.float32)}


def _projected(degrees: Floats) -> Floats:
    """Kilometres east and north, true at the middle latitude and unbroken by the date line."""
    longitude, latitude = degrees.T
    east = (longitude - np.nanmax(longitude) + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(np.nanmean(latitude))), latitude]) * 111.2


def _completed(graph: nx.Graph, given: Floats) -> Floats:
    """Nodes without coordinates settle amid their neighbours, the nearer ones pulling harder."""
    missing = np.flatnonzero(np.isnan(given).any(axis=1))
    xy = given.copy()
    xy[missing] = np.nanmean(given, axis=0)
    pull = nx.to_scipy_sparse_array(graph, dtype=float)[missing]
    pull.data = 1 / np.maximum(pull.data, 1e-3)
    total = np.asarray(pull.sum(axis=1)).reshape(-1, 1)
    for _ in range(200 if len(missing) else 0):
        xy[missing] = np.where(total > 0, pull @ xy / np.maximum(total, 1e-12), xy[missing])
    return xy


def _along_line(graph: nx.Graph) -> Floats:
    first = next(node for node, beside in graph.adj.items() if len(beside) <= 1)
    km = nx.single_source_dijkstra_path_length(graph, first)
    return np.array([[km[node], 0.0] for node in graph])


def _laid_out(graph: nx.Graph) -> Floats:
    """Pivot scaling (Brandes and Pich), which copes with any size; small graphs are then relaxed."""
    count = len(graph)
    pivots = np.arange(count) if count <= _MOST_RELAXED else np.linspace(0, count - 1, _PIVOTS).astype(int)
    reached = [nx.single_source_dijkstra_path_length(graph, pivot) for pivot in pivots.tolist()]
    km = np.array([[found.get(node, np.inf) for found in reached] for node in graph])
    km[np.isinf(km)] = 1.2 * km[np.isfinite(km)].max()
    squares = km**2 - np.mean(km**2, axis=0)
    left, strengths, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    xy = left[:, :2] * np.sqrt(strengths[:2])
    if count <= _MOST_RELAXED:
        # Leaves of one junction start in one place, and only a nudge lets them part.
        xy = xy / np.abs(xy).max() + np.random.default_rng(0).normal(0, 0.02, xy.shape)
        wanted = {a: dict(enumerate(np.maximum(row / km.max(), 0.01))) for a, row in enumerate(km)}
        xy = np.array(list(nx.kamada_kawai_layout(graph, wanted, dict(enumerate(xy))).values()))
    return xy - xy.min(axis=0)
