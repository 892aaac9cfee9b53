"""The expressway graph, in the one shape that every source is brought to.

A node may have `x` and `y`, which are longitude and latitude if the graph is `geographic`, a `label`, and
`through=False` if routes may only start or end there. A link has `length_km`, and may have `speed_kmh` and
a `shape`: its line on the map, from start to end.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import networkx as nx

from ..core.errors import InputError
from ..core.limits import MAX_NODES, check_limit
from ..files.spelling.names import fold, natural_order, node_name

Shape = tuple[tuple[float, float], ...]

USUAL_SPEED_KMH = 100.0
SLOWEST_KMH, FASTEST_KMH = 5.0, 250.0  # a network whose typical speed is outside these has a wrong unit


class Link(NamedTuple):
    start: str
    end: str
    length_km: float
    speed_kmh: float | None = None
    shape: Shape = ()

    def reverse(self) -> "Link":
        return Link(self.end, self.start, self.length_km, self.speed_kmh, self.shape[::-1])

    def attributes(self) -> dict[str, Any]:
        speed = {"speed_kmh": self.speed_kmh} if self.speed_kmh else {}
        return {"length_km": self.length_km, **speed, **({"shape": self.shape} if self.shape[2:] else {})}


@dataclass
class Draft:
    """What a source gave: directed links, parallel ones included, and each node's x, y and label."""

    source: str
    links: list[Link] = field(default_factory=list)
    places: dict[str, dict[str, Any]] = field(default_factory=dict)
    geographic: bool = False
    has_node_table: bool = False
    zones: set[str] = field(default_factory=set)
    """Nodes that no route may pass."""
    closed: set[str] = field(default_factory=set)
    """The ends of the links that were left out. One that no other link has is left out too."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.source}: {text}")

    def leave_out(self, links: list[tuple[str, str]]) -> None:
        """Take note of the links that cars may not use, once the others are listed."""
        if links and not self.links:
            raise InputError(f"{self.source}: none of its {len(links)} links is open to cars.")
        if links:
            self.closed.update(*links)
            self.notes.append(f"{len(links)} links are closed to cars and left out")

    def add_reverse_links(self, links: Iterable[Link] | None = None) -> None:
        """Add the way back along these links, or along all, unless the same road is listed that way too."""

        def road(start: str, end: str, link: Link) -> tuple[object, ...]:
            return start, end, round(link.length_km, 6), link.speed_kmh

        listed = {road(link.start, link.end, link) for link in self.links}
        chosen = self.links if links is None else links
        self.links += [link.reverse() for link in chosen if road(link.end, link.start, link) not in listed]

    def graph(self, order: list[str] | None = None) -> nx.DiGraph:
        """The graph with the fastest of any parallel links, the same for any order of the rows."""
        linked = {node for link in self.links for node in link[:2]}
        nodes = linked | (self.places.keys() - self.closed)
        check_limit(f"nodes in {self.source}", len(nodes), MAX_NODES)
        names = order or sorted(nodes, key=natural_order)
        graph = nx.DiGraph(
            geographic=self.geographic, notes=self.notes, warnings=self.warnings, files=self.files
        )
        graph.add_nodes_from((name, self.places.get(name, {})) for name in names)
        nx.set_node_attributes(graph, dict.fromkeys(self.zones, False), "through")
        self._add_links(graph, {name: index for index, name in enumerate(names)})
        if not graph.number_of_edges():
            raise InputError(f"{self.source} has no link between two nodes.")
        if dropped := len(self.links) - graph.number_of_edges():
            self.notes.append(
                f"{dropped} links are not used: loops, or the slower of two between the same nodes"
            )
        self._doubt(names, linked)
        graph.graph["links_read"] = len(self.links)
        graph.graph["length_read_km"] = math.fsum(link.length_km for link in self.links)
        return graph

    def _add_links(self, graph: nx.DiGraph, rank: Mapping[str, int]) -> None:
        def ends(link: Link) -> tuple[int, int]:
            return rank[link.start], rank[link.end]

        graph.graph["rivals"] = []  # parallel links among which `at_speed` may choose anew
        for (start, end), group in groupby(sorted(self.links, key=ends), key=ends):
            if start != end:
                parallel = list(group)
                link = _fastest(parallel, USUAL_SPEED_KMH)
                graph.add_edge(link.start, link.end, **link.attributes())
                if len({other.speed_kmh is None for other in parallel}) > 1:
                    graph.graph["rivals"].append(parallel)

    def _doubt(self, names: list[str], linked: set[str]) -> None:
        if unlinked := [name for name in names if name not in linked]:
            self.warn(f"{len(unlinked)} of the nodes have no link, such as {unlinked[0]!r}.")
        spellings: dict[str, str] = {}
        for name in names:
            if (first := spellings.setdefault(fold(name).strip(".,;"), name)) != name:
                self.warn(f"{first!r} and {name!r} are two nodes. If they are one, spell it the same way.")
                break
        speeds = [link.speed_kmh for link in self.links if link.speed_kmh]
        if speeds and not SLOWEST_KMH <= median(speeds) <= FASTEST_KMH:
            self.warn(f"the typical link has a speed of {median(speeds):.4g} km/h. Check the units.")


def at_speed(graph: nx.DiGraph, speed_kmh: float) -> nx.DiGraph:
    """The graph for a scenario's speed, which decides between parallel links of which only some have one."""
    if speed_kmh == USUAL_SPEED_KMH or not graph.graph["rivals"]:
        return graph
    graph = graph.copy()
    for parallel in graph.graph["rivals"]:
        link = _fastest(parallel, speed_kmh)
        graph.edges[link[:2]].clear()
        graph.edges[link[:2]].update(link.attributes())
    return graph


def _fastest(links: list[Link], speed_kmh: float) -> Link:
    """Of equally fast links the shortest, and no tie is left to their order."""

    def merit(link: Link) -> tuple[float, float, float, Shape]:
        hours = link.length_km / (link.speed_kmh or speed_kmh)
        return hours, link.length_km, -(link.speed_kmh or 0), link.shape

    return min(links, key=merit)


def corridor(km_posts: Mapping[str, float]) -> nx.DiGraph:
    """A two-way road through the nodes in the order of their km posts."""
    posts = sorted((float(km), node_name(name)) for name, km in km_posts.items())
    if len({name for _, name in posts}) < max(2, len(posts)) or not all(math.isfinite(km) for km, _ in posts):
        raise InputError("network.corridor_km needs two or more distinct nodes, each with its km post.")
    draft = Draft("network.corridor_km", notes=[f"a two-way corridor of {posts[-1][0] - posts[0][0]:g} km"])
    for (km, name), (next_km, next_name) in pairwise(posts):
        if km == next_km:
            raise InputError(
                f"network.corridor_km: {name!r} and {next_name!r} are both at km {km:g}. Move one."
            )
        draft.links.append(Link(name, next_name, next_km - km))
    draft.add_reverse_links()
    return draft.graph([name for _, name in posts])
