"""Which links carry through traffic, as against ramps, lay-bys and loose ends of an export."""

import math
from functools import cached_property
from typing import Any

import networkx as nx

from ..road_classes import is_ramp
from .road_index import line, offset_km, position

THROUGH_KM = 3.3  # assumed: no ramp or lay-by is this long


class MainRoads:
    """Judges a link by its class, and by the roads around it, since many files do not say what is a ramp."""

    def __init__(self, graph: nx.DiGraph, speed_kmh: float) -> None:
        self._graph, self._reversed, self._speed_kmh = graph, graph.reverse(copy=False), speed_kmh
        self._judged: dict[tuple[str, str], bool] = {}

    def is_two_way(self, start: str, end: str) -> bool:
        """Whether the way back is the same road. Two carriageways can share both ends and still be two."""
        graph = self._graph
        return graph.has_edge(end, start) and line(graph, start, end) == line(graph, end, start)[::-1]

    def part_km(self, node: str) -> float:
        """The length of all links that are joined to this node, in whatever direction."""
        return self._parts_km[node]

    @cached_property
    def _parts_km(self) -> dict[str, float]:
        lengths: dict[str, float] = {}
        for part in nx.weakly_connected_components(self._graph):
            km = math.fsum(link["length_km"] for node in part for link in self._graph.adj[node].values())
            lengths |= dict.fromkeys(part, km)
        return lengths

    @cached_property
    def largest_part_km(self) -> float:
        return max(self._parts_km.values())

    def is_main(self, link: tuple[str, str]) -> bool:
        if link not in self._judged:
            self._judged[link] = self._judge(*link)
        return self._judged[link]

    def _judge(self, start: str, end: str) -> bool:
        graph = self._graph
        if not all(graph.nodes[node].get("through", True) for node in (start, end)):
            return False
        link = graph.adj[start][end]
        if link["length_km"] >= THROUGH_KM:
            return True
        if is_ramp(kind := link.get("road_class", "")) or kind == "service":
            return False
        if self.is_two_way(start, end):
            return bool(self._beyond(graph, end))
        behind, ahead = self._furthest(self._reversed, end, start), self._furthest(graph, start, end)
        if behind is None or ahead is None:
            return False
        by_link_h = (
            self._fastest_h(behind, start) + self._hours(start, end, link) + self._fastest_h(end, ahead)
        )
        return by_link_h <= self._fastest_h(behind, ahead) * (1 + 1e-9)

    def _furthest(self, graph: nx.DiGraph, start: str, end: str) -> str | None:
        """The node well past a link that is furthest in its direction."""
        here, before = position(graph, end), position(graph, start)
        if here is None or before is None:
            return None
        direction = offset_km(before, here).conjugate()
        onward = {
            node: complex(offset_km(here, there) * direction).real
            for node in self._beyond(graph, end)
            if (there := position(graph, node))
        }
        # A pair of ramps on which one can turn back leads far, but not onward.
        return max((node for node in onward if onward[node] > 0), key=onward.__getitem__, default=None)

    def _beyond(self, graph: nx.DiGraph, node: str) -> list[str]:
        """The first nodes that are more than `THROUGH_KM` away."""
        within = nx.single_source_dijkstra_path_length(graph, node, THROUGH_KM, "length_km")
        return [end for start in within for end in graph.adj[start] if end not in within]

    def _fastest_h(self, start: str, end: str) -> float:
        return nx.bidirectional_dijkstra(self._graph, start, end, self._hours)[0]

    def _hours(self, _start: str, _end: str, link: dict[str, Any]) -> float:
        return link["length_km"] / link.get("speed_kmh", self._speed_kmh)
