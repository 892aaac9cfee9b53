"""The expressway graph, in the one shape that every source is brought to.

A node may have `x` and `y`, which are longitude and latitude if the graph is `geographic`, a `label`, and
`through=False` if routes may only start or end there. A link has `length_km`, and may have `speed_kmh`, a
`road_class` and a `shape`: its line on the map, from start to end. `guessed` marks a speed that comes from
the class. `turns.py` describes how a barred turn is kept.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import networkx as nx

from ..core.errors import InputError
from ..core.limits import MAX_NODES, check_limit
from ..core.words import counted
from ..files.spelling.names import fold, natural_order, node_name
from .road_classes import class_speed_kmh
from .routing.turns import Turn, bar_turns

Shape = tuple[tuple[float, float], ...]

USUAL_SPEED_KMH = 100.0
SLOWEST_KMH, FASTEST_KMH = 5.0, 250.0  # a network whose typical speed is outside these has a wrong unit
_NOTABLE_GUESS = 0.2  # a guess is reported if it concerns this share of the roads' length


class Link(NamedTuple):
    start: str
    end: str
    length_km: float
    speed_kmh: float | None = None
    shape: Shape = ()
    road_class: str = ""

    def reverse(self) -> "Link":
        return self._replace(start=self.end, end=self.start, shape=self.shape[::-1])

    def kmh(self, usual_kmh: float = USUAL_SPEED_KMH) -> float:
        return self.speed_kmh or class_speed_kmh(self.road_class, usual_kmh)

    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {"length_km": self.length_km}
        if self.speed_kmh or self.road_class:
            found["speed_kmh"] = self.kmh()
        if self.road_class:
            found["road_class"] = self.road_class
            found |= {} if self.speed_kmh else {"guessed": True}
        return found | ({"shape": self.shape} if self.shape[2:] else {})


@dataclass
class Draft:
    """A network as a reader found it, not yet a graph: its links, and each node's x, y and label."""

    source: str
    links: list[Link] = field(default_factory=list)
    places: dict[str, dict[str, Any]] = field(default_factory=dict)
    geographic: bool = False
    has_node_table: bool = False
    zones: set[str] = field(default_factory=set)
    """Nodes that no route may pass."""
    closed: set[str] = field(default_factory=set)
    """The ends of the links that were left out. One that no other link has is left out too."""
    barred_turns: set[Turn] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.source}: {text}")

    def leave_out(self, links: list[tuple[str, str]]) -> None:
        """Note the links that are closed to cars. Call it after the open links have been added."""
        if links and not self.links:
            raise InputError(f"{self.source}: none of its {len(links)} links is open to cars.")
        if links:
            self.closed.update(*links)
            self.notes.append(f"{counted(len(links), 'link is', 'links are')} closed to cars and left out")

    def allow_turns(self, is_allowed: Callable[[Turn], bool]) -> None:
        """Bar every turn that is not allowed. If those are only U-turns, no route is affected, so none is."""
        onward = defaultdict(set)
        for link in self.links:
            onward[link.start].add(link.end)
        turns = {(link.start, link.end, after) for link in self.links for after in onward[link.end]}
        barred = {turn for turn in turns if not is_allowed(turn)}
        if count := sum(before != after for before, _, after in barred):
            self.barred_turns = barred
            self.notes.append(f"{counted(count, 'turn is', 'turns are')} barred, besides any U-turns")

    def add_reverse_links(self, links: Iterable[Link] | None = None) -> None:
        """Add the way back along these links, or along all, unless the same road is listed that way too."""

        def road(start: str, end: str, link: Link) -> tuple[object, ...]:
            return start, end, round(link.length_km, 6), link.kmh()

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
        bar_turns(graph, self.barred_turns)
        if not graph.number_of_edges():
            raise InputError(f"{self.source} has no link between two nodes.")
        if dropped := len(self.links) - graph.number_of_edges():
            links = counted(dropped, "link is", "links are")
            self.notes.append(f"{links} not used: loops, or the slower of two between the same nodes")
        self._warn_of_nodes(names, linked)
        self._report_guesses()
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
                if parallel[1:] and not all(other.speed_kmh for other in parallel):
                    graph.graph["rivals"].append(parallel)

    def _warn_of_nodes(self, names: list[str], linked: set[str]) -> None:
        if unlinked := [name for name in names if name not in linked]:
            nodes = counted(len(unlinked), "of the nodes has", "of the nodes have")
            self.warn(f"{nodes} no link, such as {unlinked[0]!r}.")
        spellings: dict[str, str] = {}
        for name in names:
            if (first := spellings.setdefault(fold(name).strip(".,;"), name)) != name:
                self.warn(f"{first!r} and {name!r} are two nodes. If they are one, spell it the same way.")
                break
        speeds = [link.speed_kmh for link in self.links if link.speed_kmh]
        if speeds and not SLOWEST_KMH <= median(speeds) <= FASTEST_KMH:
            self.warn(f"the typical link has a speed of {median(speeds):.4g} km/h. Check the units.")

    def _report_guesses(self) -> None:
        """Say on what share of the length the speed is guessed, unless the file has no speeds or classes."""
        untimed = [link for link in self.links if not link.speed_kmh and link.length_km]
        if not untimed or not any(link.speed_kmh or link.road_class for link in self.links):
            return
        whole_km = math.fsum(link.length_km for link in self.links)

        def share(links: Iterable[Link]) -> float:
            return math.fsum(link.length_km for link in links) / whole_km

        by_class = [link for link in untimed if link.road_class not in ("", "motorway")]
        ways = [f"{len(by_class):,} by class of road"] if by_class else []
        ways += [f"{rest:,} as speed_kmh"] if (rest := len(untimed) - len(by_class)) else []
        amount = f"{share(untimed):.1%}" if share(untimed) >= 0.001 else "under 0.1%"
        text = f"speeds are guessed on {amount} of the length, whose links have none: {', and '.join(ways)}"
        self.notes.append(text)
        if share(by_class) > _NOTABLE_GUESS:
            self.warn(f"{text}. Routes depend on them, so add the speeds that you know.")


def at_speed(graph: nx.DiGraph, speed_kmh: float) -> nx.DiGraph:
    """The graph at a scenario's `speed_kmh`, which changes guessed speeds and the fastest parallel link."""
    if speed_kmh == USUAL_SPEED_KMH:
        return graph
    graph = graph.copy()
    for parallel in graph.graph["rivals"]:
        link = _fastest(parallel, speed_kmh)
        edge = graph.edges[link[:2]]
        for name in ("speed_kmh", "road_class", "guessed", "shape"):
            edge.pop(name, None)
        edge.update(link.attributes())
    for _, _, edge in graph.edges(data=True):
        if "guessed" in edge:
            edge["speed_kmh"] = class_speed_kmh(edge["road_class"], speed_kmh)
    return graph


def links_with_speed(graph: nx.DiGraph) -> int:
    """How many links have a speed from their source."""
    return sum("speed_kmh" in link and "guessed" not in link for _, _, link in graph.edges(data=True))


def _fastest(links: list[Link], speed_kmh: float) -> Link:
    """The fastest of parallel links. Ties go by length and then other attributes, never by their order."""

    def merit(link: Link) -> tuple[float, float, float, Shape, str]:
        hours = link.length_km / link.kmh(speed_kmh)
        return hours, link.length_km, -(link.speed_kmh or 0), link.shape, link.road_class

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
    graph = draft.graph([name for _, name in posts])
    graph.graph["corridor_ends"] = posts[0][1], posts[-1][1]
    return graph
