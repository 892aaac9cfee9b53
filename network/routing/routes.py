"""Fastest routes, and the stations that lie along them."""

import pickle
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import networkx as nx

from .fastest import FastestPaths, Links
from .turns import split_junctions

KEPT_NODES = 2_000_000  # about 300 MB of paused searches; past it they are dropped and begun again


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
    """Link `i` leads from `nodes[i]` to `nodes[i + 1]`. `at_km[i]` and `at_h[i]` lead to `nodes[i]`."""

    __slots__ = ("_courses", "_stations", "at_h", "at_km", "link_h", "link_km", "nodes")

    def __init__(self, links_out: Links, nodes: Sequence[str], stations: frozenset[str]) -> None:
        links = [links_out[a][b] for a, b in pairwise(nodes)]
        self.nodes = tuple(nodes)
        self.link_km: tuple[float, ...] = tuple([link["length_km"] for link in links])
        self.link_h: tuple[float, ...] = tuple([link["hours"] for link in links])
        self.at_km = tuple(accumulate(self.link_km, initial=0.0))
        self.at_h = tuple(accumulate(self.link_h, initial=0.0))
        self._stations = stations
        self._courses: dict[int, Course] = {}

    def passes_station(self) -> bool:
        """Whether a station is on the route. One at the start counts, and one at the destination does not."""
        return not self._stations.isdisjoint(self.nodes[:-1])

    def course(self, position: int = 0) -> Course:
        """The remaining route from `nodes[position]`, with any station there, but none at the destination."""
        if (course := self._courses.get(position)) is None:
            km = accumulate(self.link_km[position:], initial=0.0)
            hours = accumulate(self.link_h[position:], initial=0.0)
            *before, end = zip(self.nodes[position:], km, hours, strict=True)
            stations = tuple(Waypoint(*point) for point in before if point[0] in self._stations)
            course = self._courses[position] = Course(stations, Waypoint(*end))
        return course


class Roads:
    """The roads and their stations. No route takes a barred turn or passes a node with `through=False`."""

    def __init__(self, graph: nx.DiGraph, stations: Iterable[str], speed_kmh: float) -> None:
        self.graph, self._speed_kmh = graph.copy(), speed_kmh
        for _, _, link in self.graph.edges(data=True):
            link["hours"] = link["length_km"] / link.get("speed_kmh", speed_kmh)
        self.stations = frozenset(stations)
        self.zones = frozenset(node for node, data in graph.nodes(data=True) if not data.get("through", True))
        self.links_out = {node: dict(links) for node, links in self.graph.succ.items()}
        self._junctions = split_junctions(self.links_out)
        self.ends_only = self.zones.union(self._junctions.values())
        """Where a search may only start or end. It passes a junction with barred turns by added nodes."""
        self.links_in: dict[str, dict[str, Any]] = {node: {} for node in self.links_out}
        for node, links in self.links_out.items():
            for onward, link in links.items():
                self.links_in[onward][node] = link
        self._searches: dict[tuple[str, bool], FastestPaths] = {}
        self._hours: dict[tuple[str, str], float | None] = {}
        self._fastest: dict[tuple[str, str], Route] = {}
        self._routes: dict[tuple[str, ...], Route] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the roads without the cached routes. A worker that has these roads keeps its own cache."""
        return _unpacked, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps((self.graph, sorted(self.stations), self._speed_kmh))

    @property
    def has_barred_turns(self) -> bool:
        return bool(self._junctions)

    def node_of(self, searched: str) -> str:
        """The node of the graph that a node of `links_out` stands for."""
        return self._junctions.get(searched, searched)

    def hours(self, origin: str, destination: str) -> float | None:
        """The free-flow time of the fastest route, or None where no road leads."""
        if (pair := (origin, destination)) not in self._hours:
            self._hours[pair] = self.search(origin).hours_to(destination)
        return self._hours[pair]

    def route(self, origin: str, destination: str) -> Route | None:
        """The fastest route, whatever the stations."""
        if (route := self._fastest.get((origin, destination))) is None:
            if (nodes := self.search(origin).path_to(destination)) is None:
                return None
            route = self._fastest[origin, destination] = self.along(list(map(self.node_of, nodes)))
        return route

    def along(self, nodes: Sequence[str]) -> Route:
        """The route through these nodes. Vehicles on the same nodes share one."""
        if (key := tuple(nodes)) not in self._routes:
            self._routes[key] = Route(self.links_out, key, self.stations)
        return self._routes[key]

    def search(self, node: str, *, backwards: bool = False) -> FastestPaths:
        """Fastest paths from this node, or to it."""
        searches = self._searches
        if (node, backwards) not in searches:
            if len(searches) % 64 == 0 and sum(len(s.settled_h) for s in searches.values()) > KEPT_NODES:
                searches.clear()
            links = self.links_in if backwards else self.links_out
            searches[node, backwards] = FastestPaths(links, node, self.ends_only)
        return searches[node, backwards]


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Roads:
    return Roads(*pickle.loads(packed))
