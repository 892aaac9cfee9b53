"""Fastest routes, and the stations that lie along them."""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

import networkx as nx


class Waypoint(NamedTuple):
    """A node further along a route, and the drive that leads there."""

    node: str
    km: float
    hours: float


class Course(NamedTuple):
    """What is left of a route: the stations on it, in order, and its end."""

    stations: tuple[Waypoint, ...]
    end: Waypoint


class Route:
    """Link `i` leads from `nodes[i]` to `nodes[i + 1]`."""

    __slots__ = ("_courses", "_stations", "link_h", "link_km", "nodes")

    def __init__(self, graph: nx.DiGraph, nodes: list[str], stations: frozenset[str]) -> None:
        links = [graph.adj[a][b] for a, b in pairwise(nodes)]
        self.nodes = tuple(nodes)
        self.link_km: tuple[float, ...] = tuple(link["length_km"] for link in links)
        self.link_h: tuple[float, ...] = tuple(link["hours"] for link in links)
        self._stations = stations
        self._courses: dict[int, Course] = {}

    def course(self, position: int = 0) -> Course:
        """The course from `nodes[position]`: a station there counts, one at the destination does not."""
        if (course := self._courses.get(position)) is None:
            km = accumulate(self.link_km[position:], initial=0.0)
            hours = accumulate(self.link_h[position:], initial=0.0)
            *before, end = zip(self.nodes[position:], km, hours, strict=True)
            stations = tuple(Waypoint(*point) for point in before if point[0] in self._stations)
            course = self._courses[position] = Course(stations, Waypoint(*end))
        return course


class Roads:
    """The road graph with its stations. Routes are found once per origin and kept."""

    def __init__(self, graph: nx.DiGraph, stations: Iterable[str], speed_kmh: float) -> None:
        self.graph = graph.copy()
        for _, _, link in self.graph.edges(data=True):
            link["hours"] = link["length_km"] / link.get("speed_kmh", speed_kmh)
        self._stations = frozenset(stations)
        self._trees: dict[str, tuple[dict[str, str], dict[str, float]]] = {}
        self._routes: dict[tuple[str, str], Route] = {}

    def hours(self, origin: str, destination: str) -> float | None:
        """The free-flow time, or None where no road leads."""
        return self._tree(origin)[1].get(destination)

    def route(self, origin: str, destination: str) -> Route | None:
        if (route := self._routes.get((origin, destination))) is None:
            before, hours = self._tree(origin)
            if destination not in hours:
                return None
            nodes = [destination]
            while nodes[-1] != origin:
                nodes.append(before[nodes[-1]])
            route = self._routes[origin, destination] = Route(self.graph, nodes[::-1], self._stations)
        return route

    def _tree(self, origin: str) -> tuple[dict[str, str], dict[str, float]]:
        if origin not in self._trees:
            before, hours = nx.dijkstra_predecessor_and_distance(self.graph, origin, weight="hours")
            # The first predecessor was settled earlier, so even links of no length make no loop.
            self._trees[origin] = {node: tied[0] for node, tied in before.items() if tied}, hours
        return self._trees[origin]
