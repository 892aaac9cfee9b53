"""Which links carry through traffic, as against ramps, lay-bys and loose ends of an export."""

from typing import Any

import networkx as nx

from .road_index import line, offset_km, position

THROUGH_H = 2 / 60  # assumed: no ramp or lay-by takes two minutes to drive


class MainRoads:
    """Judges a link by the roads around it, since few formats say what is a ramp."""

    def __init__(self, graph: nx.DiGraph, speed_kmh: float) -> None:
        self._graph, self._reversed, self._speed_kmh = graph, graph.reverse(copy=False), speed_kmh
        self._judged: dict[tuple[str, str], bool] = {}

    def is_two_way(self, start: str, end: str) -> bool:
        """Whether the way back is the same road. Two carriageways can share both ends and still be two."""
        graph = self._graph
        return graph.has_edge(end, start) and line(graph, start, end) == line(graph, end, start)[::-1]

    def is_main(self, link: tuple[str, str]) -> bool:
        if link not in self._judged:
            self._judged[link] = self._judge(*link)
        return self._judged[link]

    def _judge(self, start: str, end: str) -> bool:
        graph = self._graph
        if not all(graph.nodes[node].get("through", True) for node in (start, end)):
            return False
        if (link_h := self._hours(start, end, graph.adj[start][end])) >= THROUGH_H:
            return True
        if self.is_two_way(start, end):
            return bool(self._beyond(graph, end))
        behind, ahead = self._furthest(self._reversed, end, start), self._furthest(graph, start, end)
        if behind is None or ahead is None:
            return False
        fastest_h, _ = nx.bidirectional_dijkstra(graph, behind[0], ahead[0], self._hours)
        return behind[1] + link_h + ahead[1] <= fastest_h * (1 + 1e-9)

    def _furthest(self, graph: nx.DiGraph, start: str, end: str) -> tuple[str, float] | None:
        """The node well past a link that is furthest in its direction, with the hours to there."""
        here, before = position(graph, end), position(graph, start)
        if here is None or before is None:
            return None
        direction, reached = offset_km(before, here).conjugate(), self._beyond(graph, end)
        onward = {
            node: complex(offset_km(here, there) * direction).real
            for node in reached
            if (there := position(graph, node))
        }
        # A pair of ramps on which one can turn back leads far, but not onward.
        node = max((node for node in onward if onward[node] > 0), key=onward.__getitem__, default=None)
        return None if node is None else (node, reached[node])

    def _beyond(self, graph: nx.DiGraph, node: str) -> dict[str, float]:
        """The first nodes that are more than `THROUGH_H` away, with the hours to each."""
        within = nx.single_source_dijkstra_path_length(graph, node, THROUGH_H, self._hours)
        beyond: dict[str, float] = {}
        for start, hours in within.items():
            for end, link in graph.adj[start].items():
                if end not in within:
                    arrival_h = hours + self._hours(start, end, link)
                    beyond[end] = min(arrival_h, beyond.get(end, arrival_h))
        return beyond

    def _hours(self, _start: str, _end: str, link: dict[str, Any]) -> float:
        return link["length_km"] / link.get("speed_kmh", self._speed_kmh)
