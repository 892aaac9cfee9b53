"""The roads as a map: where its nodes are, its axes, and the names that fit on it."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...planning.siting.proposal import Proposal
from ...sim.results import Run
from ..theme import DECORATION
from ..words import label, literal, shortened
from .layouts import along_line, completed, laid_out, projected
from .run import node_names, positions
from .sampling import column

_LETTER_PX = 7
# Where a name may stand beside its node: the direction, and a penalty, so that ties go to the top.
_SIDES = {
    "top center": ((0, 1), -0.15),
    "bottom center": ((0, -1), -0.1),
    "top right": ((0.8, 0.6), 0),
    "top left": ((-0.8, 0.6), 0),
    "bottom left": ((-0.8, -0.6), 0),
}


class RoadMap:
    """Where to draw each node of a result's roads. `swaps` has the swaps of each station.

    Nodes stand at their coordinates if most have some (`real`). Otherwise a single road (`line`) is drawn
    straight and to scale, and a network gets a schematic layout.
    """

    def __init__(self, run: Run | Proposal, swaps: Mapping[str, float]) -> None:
        self.swaps, self.names = swaps, node_names(run.nodes)
        self.nodes = pd.Index(run.nodes["node"])
        graph = nx.Graph()
        graph.add_nodes_from(range(len(self.nodes)))
        graph.add_weighted_edges_from(zip(*self.ends(run.links), run.links["length_km"], strict=True))
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        self.links: Ints = np.array(graph.edges, dtype=int).reshape(-1, 2)
        given = np.column_stack([column(run.nodes, "x"), column(run.nodes, "y")])
        placed = given[~np.isnan(given).any(axis=1)]
        self.real = len(placed) * 2 >= len(given) and len(np.unique(placed, axis=0)) > 1
        self.line = not self.real and nx.is_tree(graph) and max(map(len, graph.adj.values())) <= 2
        if self.real:
            self.xy = completed(graph, projected(given) if run.scenario["geographic"] else given)
            self.xy -= self.xy.min(axis=0)
        else:
            self.xy = along_line(graph) if self.line else laid_out(graph)
        self.few = len(self.nodes) <= 40
        self.size = float(np.ptp(self.xy, axis=0).max()) or 1.0

    def ends(self, table: pd.DataFrame) -> tuple[Ints, Ints]:
        return positions(self.nodes, table, "from_node"), positions(self.nodes, table, "to_node")

    def at(self, names: pd.Index) -> Floats:
        return self.xy[self.nodes.get_indexer(names)]

    def lines(self, links: Ints) -> dict[str, Any]:
        """A trace's x and y that draw these pairs of nodes."""
        points = np.concatenate([self.xy[links], np.full((len(links), 1, 2), np.nan)], axis=1)
        return points_of(points.reshape(-1, 2)) | {"mode": "lines"}

    @property
    def note(self) -> str:
        return "" if self.real or self.line else " The layout is schematic: it follows road distances."

    def frame(self, key_px: int) -> dict[str, Any]:
        """The size and axes of a map, with room for its legend."""
        margin = (0.09 if self.few else 0.03) * self.size * np.array([1, 0.6])
        low, high = self.xy.min(axis=0) - margin, self.xy.max(axis=0) + margin
        aspect = float((high - low)[1] / (high - low)[0])
        return {
            "height": int(np.clip(900 * aspect, 260, 620 if self.few else 760)) + key_px,
            "aspect": aspect,
            "xaxis": {"visible": False, "range": [low[0], high[0]]},
            "yaxis": {"visible": False, "range": [low[1], high[1]], "scaleanchor": "x"},
        }

    def distance_axis(self) -> tuple[dict[str, Any], int]:
        """The x axis of a line, with its nodes' names and kilometres, and the width that they need."""
        letters = max(4, *(len(shortened(self.names[node])) for node in self.swaps))
        nodes = self._worth_naming((letters + 1) * _LETTER_PX / 900)
        km, names = self.at(nodes)[:, 0], [shortened(self.names[node]) for node in nodes]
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

    def name_trace(self, discs_px: Mapping[str, float], **font: str) -> dict[str, Any]:
        """A trace that names nodes, each on the side that is furthest from its roads."""
        named, sides = self._worth_naming(0.06 if self.few else 0.12), []
        for node in self.nodes.get_indexer(named):
            ways = self.xy[self.links[(self.links == node).any(axis=1)]].sum(axis=1) - 2 * self.xy[node]
            ways /= np.maximum(np.hypot(*ways.T), 1e-12)[:, None]
            crowding = [(ways @ way).max(initial=-1) + cost for way, cost in _SIDES.values()]
            # A road's end is often at the map's edge, so its name stays above or below.
            sides.append(list(_SIDES)[int(np.argmin(crowding[: 2 if len(ways) < 2 else None]))])
        return points_of(self.at(named)) | {
            "mode": "markers+text",
            "text": [label(self.names[node]) for node in named],
            "textposition": sides,
            "textfont": {"shadow": "auto"} | font,
            "cliponaxis": False,
            "marker": {"size": [discs_px.get(node, 16) for node in named], "opacity": 0},
            **DECORATION,
        }

    def _worth_naming(self, apart: float) -> pd.Index:
        """The nodes to name, busy stations first. Names lie at least the share `apart` of the map apart."""
        wanted = sorted(self.swaps, key=lambda name: -self.swaps[name])
        wanted += [node for node in self.nodes if node not in self.swaps] if self.few else []
        # Names are wider than they are tall.
        places, kept = self.at(pd.Index(wanted)) * [1, 2], []
        for index, place in enumerate(places):
            if not kept or np.abs(places[kept] - place).max(axis=1).min() >= apart * self.size:
                kept.append(index)
        return pd.Index([wanted[index] for index in sorted(kept, key=lambda index: places[index, 0])])


def points_of(xy: Floats) -> dict[str, Any]:
    return {"x": xy[:, 0].astype(np.float32), "y": xy[:, 1].astype(np.float32)}
