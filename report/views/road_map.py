"""The roads as a map: where its nodes are, its axes, and the names that fit on it."""

from collections.abc import Mapping
from typing import Any
from unicodedata import east_asian_width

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

_LETTER_PX, _LINE_PX, _WIDTH_PX = 7, 14, 900
# Where a name may stand beside its node: the direction, and a penalty, so that ties go to the top.
_SIDES = {
    "top center": ((0, 1), -0.15),
    "bottom center": ((0, -1), -0.1),
    "top right": ((0.8, 0.6), 0),
    "top left": ((-0.8, 0.6), 0),
    "bottom left": ((-0.8, -0.6), 0),
    "bottom right": ((0.8, -0.6), 0.05),
    "middle right": ((1, 0), 0.05),
    "middle left": ((-1, 0), 0.05),
}


class RoadMap:
    """Where to draw each node of a result's roads. `served` has each station's number of visits.

    Nodes stand at their coordinates if most have some (`real`). Otherwise a single road (`line`) is drawn
    straight and to scale, and a network gets a schematic layout.
    """

    def __init__(self, run: Run | Proposal, served: Mapping[str, float]) -> None:
        self.served, self.names = served, node_names(run.nodes)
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

    def places(self, xy: Floats | None = None) -> list[tuple[str, float, float]]:
        """Each station's name and where it is drawn, by which a page finds it on the map."""
        xy = self.at(pd.Index(self.served)) if xy is None else xy
        return [(self.names[node], x, y) for node, (x, y) in zip(self.served, xy.tolist(), strict=True)]

    def _extent(self) -> tuple[Floats, Floats, int]:
        """The map's lower left and upper right corners, and its height in pixels."""
        margin = (0.09 if self.few else 0.04) * self.size * np.array([1, 0.6])
        low, high = self.xy.min(axis=0) - margin, self.xy.max(axis=0) + margin
        across, up = high - low
        return low, high, int(np.clip(_WIDTH_PX * up / across, 260, 620 if self.few else 760))

    def frame(self, key_px: int) -> dict[str, Any]:
        """The size and axes of a map, with room for its legend."""
        low, high, height_px = self._extent()
        return {
            "height": height_px + key_px,
            "aspect": float((high - low)[1] / (high - low)[0]),
            "xaxis": {"visible": False, "range": [low[0], high[0]]},
            "yaxis": {"visible": False, "range": [low[1], high[1]], "scaleanchor": "x"},
        }

    def distance_axis(self) -> tuple[dict[str, Any], int]:
        """The x axis of a line, with its nodes' names and kilometres, and the width that they need."""
        letters = max(4, *(len(shortened(self.names[node])) for node in self.served))
        apart, kept = (letters + 1) * _LETTER_PX / _WIDTH_PX * self.size, dict[str, float]()
        for node, x in zip(wanted := self._worth_naming(), self.at(wanted)[:, 0], strict=True):
            if all(abs(x - other) >= apart for other in kept.values()):
                kept[node] = x
        nodes = pd.Index(sorted(kept, key=kept.__getitem__))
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
            "title": {"text": "Distance (km)"},
        }
        return ticks, int(min(1.2 * needed_px.max(initial=0), 1050))

    def name_trace(self, discs_px: Mapping[str, float], **font: str) -> dict[str, Any]:
        """A trace that names all the nodes that it can, each on a free side that is far from its roads."""
        low, high, height_px = self._extent()
        wanted = self._worth_naming()
        centres = self.at(wanted) * np.min([_WIDTH_PX, height_px] / (high - low))
        radii = np.array([discs_px.get(node, 16) / 2 for node in wanted])
        # Boxes in pixels, as the x and y of the centre, half the width and half the height.
        taken, sides = np.column_stack([centres, 0.7 * radii, 0.7 * radii]), {}
        for node, centre, radius in zip(wanted, centres, radii, strict=True):
            letters = sum(1.7 if east_asian_width(sign) == "W" else 1 for sign in shortened(self.names[node]))
            half = np.array([letters * _LETTER_PX, _LINE_PX]) / 2
            for side in self._sides(node):
                middle = centre + np.sign(_SIDES[side][0]) * (1.25 * radius + 1 + half)
                if (np.abs(taken[:, :2] - middle) >= taken[:, 2:] + half).any(axis=1).all():
                    taken, sides[node] = np.vstack([taken, [*middle, *half]]), side
                    break
        return points_of(self.at(pd.Index(sides))) | {
            "uid": "names",
            "mode": "markers+text",
            "text": [label(self.names[node]) for node in sides],
            "textposition": list(sides.values()),
            "textfont": {"shadow": "auto"} | font,
            "cliponaxis": False,
            "marker": {"size": [discs_px.get(node, 16) for node in sides], "opacity": 0},
            **DECORATION,
        }

    def _sides(self, name: str) -> list[str]:
        """Where a node's name may stand, beginning with the side that is furthest from its roads."""
        node = self.nodes.get_loc(name)
        ways = self.xy[self.links[(self.links == node).any(axis=1)]].sum(axis=1) - 2 * self.xy[node]
        ways /= np.maximum(np.hypot(*ways.T), 1e-12)[:, None]
        # A road's end is often at the map's edge, so its name stays above or below if it can.
        crowding = {
            side: (len(ways) < 2 and way[0] != 0, (ways @ way).max(initial=-1) + penalty)
            for side, (way, penalty) in _SIDES.items()
        }
        return sorted(crowding, key=crowding.__getitem__)

    def _worth_naming(self) -> pd.Index:
        """The stations from the busiest down, and then the other nodes if they are few."""
        stations = sorted(self.served, key=lambda name: -self.served[name])
        return pd.Index([*stations, *(node for node in self.nodes if self.few and node not in self.served)])


def points_of(xy: Floats) -> dict[str, Any]:
    return {"x": xy[:, 0].astype(np.float32), "y": xy[:, 1].astype(np.float32)}
