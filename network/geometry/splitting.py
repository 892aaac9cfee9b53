"""New nodes on the roads: for places given by coordinates, or at a regular spacing as candidate sites."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from ...core.arrays import Floats
from ...core.limits import MAX_NODES, check_limit
from .points import Point
from .road_index import Position, between, line_with_km, position
from .snapping import Access, Split

Accesses = dict[Point, list[Access]]
"""Where each place meets the roads."""

_SAME_LENGTH = 0.05  # the two directions between two nodes are one road if their lengths differ by less


def with_places(
    graph: nx.DiGraph, sites: Accesses, ends: Accesses
) -> tuple[nx.DiGraph, dict[Point, str], dict[Point, str]]:
    """A copy of the roads with the new nodes, and the node of each site and of each end of a trip.

    A site on two carriageways is one node, which traffic on both passes. An end of a trip with several
    accesses gets a zone: a node beside the road that is linked to each of them, and that no route passes.
    """
    graph = graph.copy()
    namer = _Namer(graph, Counter(point.name for point in {*sites, *ends}))
    splits: dict[Split, str] = {}
    for point, accesses in sorted(sites.items()):
        if own := [access.at for access in accesses if isinstance(access.at, Split)]:
            splits |= dict.fromkeys(own, namer.name(point.name, _split_position(graph, own[0])))
    for point, accesses in sorted(ends.items()):
        for split in (access.at for access in accesses):
            if isinstance(split, Split) and split not in splits:
                splits[split] = namer.name(
                    point.name if len(accesses) == 1 else "", _split_position(graph, split)
                )
    _split_links(graph, splits)

    def node(access: Access) -> str:
        return access.at if isinstance(access.at, str) else splits[access.at]

    end_nodes: dict[Point, str] = {}
    zones: dict[tuple[str, ...], str] = {}  # ends with the same gates are one place to a driver
    for point, accesses in sorted(ends.items()):
        gates = tuple(sorted(set(map(node, accesses))))
        if len(gates) > 1 and gates not in zones:
            zone = zones[gates] = namer.name(point.name, (point.lon, point.lat))
            graph.add_node(zone, x=point.lon, y=point.lat, through=False)
            for gate in gates:
                graph.add_edges_from([(zone, gate), (gate, zone)], length_km=0.0)
        end_nodes[point] = zones.get(gates, node(accesses[0]))
        if point.name not in ("", end_nodes[point]):
            graph.nodes[end_nodes[point]].setdefault("label", point.name)
    return graph, {point: node(accesses[0]) for point, accesses in sites.items()}, end_nodes


class _Namer:
    """Names a new node after its place if that name is unique, and otherwise after its coordinates."""

    def __init__(self, graph: nx.DiGraph, wanted: Counter[str]) -> None:
        self._taken, self._wanted = set(graph), wanted

    def name(self, preferred: str, at: Position) -> str:
        is_free = preferred and self._wanted[preferred] == 1 and preferred not in self._taken
        name = preferred if is_free else Point(lat=at[1], lon=at[0]).written
        while name in self._taken:  # as where both carriageways are drawn on one line
            name += "'"
        self._taken.add(name)
        return name


def _split_position(graph: nx.DiGraph, split: Split) -> Position:
    return _positions(graph, split.link, np.array([split.along_km]))[0]


def _positions(graph: nx.DiGraph, link: tuple[str, str], along_km: Floats) -> list[Position]:
    """The points that lie so far along a link's line."""
    points, at_km = line_with_km(graph, link)
    before = np.minimum(np.searchsorted(at_km, along_km, side="right"), len(points) - 1) - 1
    shares = (along_km - at_km[before]) / np.diff(at_km)[before]
    first, last = points[before], points[before + 1]
    at = (
        between(first, last, shares)
        if graph.graph.get("geographic")
        else first + shares[:, None] * (last - first)
    )
    return [(x, y) for x, y in at.tolist()]


def _split_links(graph: nx.DiGraph, names: Mapping[Split, str]) -> None:
    """Put a node of that name at each split. The parts of a link add up to its length, and keep its speed."""
    by_link: dict[tuple[str, str], list[Split]] = defaultdict(list)
    for split in sorted(names):
        x, y = _split_position(graph, split)
        graph.add_node(names[split], x=x, y=y)
        by_link[split.link].append(split)
    for link, splits in by_link.items():
        marks = [0.0, *(split.along_km for split in splits), float(line_with_km(graph, link)[1][-1])]
        _split(graph, link, [names[split] for split in splits], marks, two_way=splits[0].two_way)


def _split(
    graph: nx.DiGraph, link: tuple[str, str], inner: list[str], marks: Sequence[float], *, two_way: bool
) -> None:
    """Lead a link through the `inner` nodes. `marks` say where its start, they and its end lie."""
    points, at_km = line_with_km(graph, link)
    marks_km = np.multiply(marks, at_km[-1] / marks[-1])
    for step in (1, -1) if two_way else (1,):
        start, end = link[::step]
        whole = graph.edges[start, end]
        graph.remove_edge(start, end)
        for part, ends in enumerate(pairwise([link[0], *inner, link[1]])):
            own = whole | {"length_km": whole["length_km"] * (marks[part + 1] - marks[part]) / marks[-1]}
            if "shape" in whole and len(points) > 1:
                bends = points[(at_km > marks_km[part]) & (at_km < marks_km[part + 1])].tolist()
                own["shape"] = (position(graph, ends[0]), *map(tuple, bends), position(graph, ends[1]))[
                    ::step
                ]
            graph.add_edge(*ends[::step], **own)


def with_spacing(graph: nx.DiGraph, spacing_km: float) -> tuple[nx.DiGraph, list[str]]:
    """A copy of the roads in which no link is longer than the spacing, and the nodes that are candidates.

    A long link is cut into equal parts. Where nodes lie closer together than the spacing along one road,
    only as many are candidates as keep the gaps within it. Junctions always are.
    """
    parts = {
        (start, end): math.ceil(km / spacing_km - 1e-9)
        for start, end, km in graph.edges.data("length_km")
        if km > spacing_km
    }
    check_limit("nodes at this spacing", len(graph) + sum(parts.values()) / 2, MAX_NODES)
    spaced = graph.copy()
    for link, count in parts.items():
        if spaced.has_edge(*link):
            _split_evenly(spaced, link, count)
    return spaced, _thinned(spaced, spacing_km)


def _split_evenly(graph: nx.DiGraph, link: tuple[str, str], count: int) -> None:
    """The new nodes are named like `A-B km 40`, and serve both directions of a two-way road."""
    start, end = link
    length_km = graph.adj[start][end]["length_km"]
    back = graph.adj[end].get(start)
    is_two_way = back is not None and math.isclose(back["length_km"], length_km, rel_tol=_SAME_LENGTH)
    points, at_km = line_with_km(graph, link)
    along_km = np.linspace(0, at_km[-1], count + 1)[1:-1]
    places = [{"x": x, "y": y} for x, y in _positions(graph, link, along_km)] if len(points) > 1 else []
    nodes = []
    for part in range(1, count):
        name = f"{start}-{end} km {round(length_km * part / count, 1):g}"
        while name in graph:
            name += "'"
        graph.add_node(name, **(places[part - 1] if places else {}))
        nodes.append(name)
    _split(graph, link, nodes, range(count + 1), two_way=is_two_way)


def _thinned(graph: nx.DiGraph, spacing_km: float) -> list[str]:
    """Leave out each node inside a road whose neighbours would still be within the spacing of each other."""
    gaps: dict[str, dict[str, float]] = {node: {} for node in graph}
    for start, end, km in graph.edges.data("length_km"):
        gaps[start][end] = gaps[end][start] = max(km, gaps[start].get(end, 0.0))
    for node in graph:
        if len(gaps[node]) == 2 and (km := sum(gaps[node].values())) <= spacing_km:
            first, last = gaps[node]
            if last not in gaps[first]:
                gaps[first][last] = gaps[last][first] = km
                del gaps[first][node], gaps[last][node], gaps[node]
    return [node for node in gaps if graph.nodes[node].get("through", True)]
