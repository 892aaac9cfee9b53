"""A road graph with nodes added for places: inside links, or beside a dual carriageway."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise

import networkx as nx
import numpy as np

from .points import Point
from .road_index import Position, between, line, offset_km
from .snapping import Cut, Joint

Joints = dict[Point, list[Joint]]
"""Where each place meets the roads."""


def with_places(
    graph: nx.DiGraph, sites: Joints, ends: Joints
) -> tuple[nx.DiGraph, dict[Point, str], dict[Point, str]]:
    """A copy of the roads with the new nodes, and the node of each site and of each end of a trip.

    The cuts of a site are one node, which traffic passes. An end with several joints gets a zone: a node
    beside the road that leads to each of them and back, and that nobody passes.
    """
    graph = graph.copy()
    namer = _Namer(graph, Counter(point.name for point in {*sites, *ends}))
    cuts: dict[Cut, str] = {}
    for point, joints in sorted(sites.items()):
        if own := [joint.at for joint in joints if isinstance(joint.at, Cut)]:
            cuts |= dict.fromkeys(own, namer.name(point.name, _cut_position(graph, own[0])))
    for point, joints in sorted(ends.items()):
        for cut in (joint.at for joint in joints):
            if isinstance(cut, Cut) and cut not in cuts:
                cuts[cut] = namer.name(point.name if len(joints) == 1 else "", _cut_position(graph, cut))
    _split_links(graph, cuts)

    def node(joint: Joint) -> str:
        return joint.at if isinstance(joint.at, str) else cuts[joint.at]

    end_nodes: dict[Point, str] = {}
    zones: dict[tuple[str, ...], str] = {}  # ends with the same gates are one place to a driver
    for point, joints in sorted(ends.items()):
        gates = tuple(sorted(set(map(node, joints))))
        if len(gates) > 1 and gates not in zones:
            zone = zones[gates] = namer.name(point.name, (point.lon, point.lat))
            graph.add_node(zone, x=point.lon, y=point.lat, through=False)
            for gate in gates:
                graph.add_edges_from([(zone, gate), (gate, zone)], length_km=0.0)
        end_nodes[point] = zones.get(gates, node(joints[0]))
        if point.name not in ("", end_nodes[point]):
            graph.nodes[end_nodes[point]].setdefault("label", point.name)
    return graph, {point: node(joints[0]) for point, joints in sites.items()}, end_nodes


class _Namer:
    """A new node has its place's name, if no other node or place has it, and else goes by its position."""

    def __init__(self, graph: nx.DiGraph, wanted: Counter[str]) -> None:
        self._taken, self._wanted = set(graph), wanted

    def name(self, wish: str, at: Position) -> str:
        is_free = wish and self._wanted[wish] == 1 and wish not in self._taken
        name = wish if is_free else Point(lat=at[1], lon=at[0]).written
        while name in self._taken:  # as where both carriageways are drawn on one line
            name += "'"
        self._taken.add(name)
        return name


def _cut_position(graph: nx.DiGraph, cut: Cut) -> Position:
    points, posts_km = _with_posts(graph, cut.link)
    after = min(int(np.searchsorted(posts_km, cut.along_km, side="right")), len(points) - 1)
    share = (cut.along_km - posts_km[after - 1]) / (posts_km[after] - posts_km[after - 1])
    x, y = between(points[[after - 1]], points[[after]], np.array([share]))[0].tolist()
    return x, y


def _split_links(graph: nx.DiGraph, names: Mapping[Cut, str]) -> None:
    """Put a node of that name at each cut. The parts of a link add up to its length, and keep its speed."""
    by_link: dict[tuple[str, str], list[Cut]] = defaultdict(list)
    for cut in sorted(names):
        x, y = _cut_position(graph, cut)
        graph.add_node(names[cut], x=x, y=y)
        by_link[cut.link].append(cut)
    for (start, end), cuts in by_link.items():
        points, posts_km = _with_posts(graph, (start, end))
        nodes = [start, *(names[cut] for cut in cuts), end]
        along_km = [0.0, *(cut.along_km for cut in cuts), float(posts_km[-1])]
        onward = graph.adj[start][end]
        back = graph.adj[end][start] if cuts[0].two_way else None
        graph.remove_edges_from([(start, end), (end, start)] if back else [(start, end)])
        for (first, last), (from_km, to_km) in zip(pairwise(nodes), pairwise(along_km), strict=True):
            inner = points[(posts_km > from_km) & (posts_km < to_km)].tolist()
            ends = [(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in (first, last)]
            shape = (ends[0], *map(tuple, inner), ends[1])
            share = (to_km - from_km) / along_km[-1]
            for link, whole, course in (((first, last), onward, shape), ((last, first), back, shape[::-1])):
                if whole:
                    part = {"length_km": whole["length_km"] * share}
                    graph.add_edge(*link, **whole | part | ({"shape": course} if "shape" in whole else {}))


def _with_posts(graph: nx.DiGraph, link: tuple[str, str]) -> tuple[np.ndarray, np.ndarray]:
    """The points of a link's line, and how far along it each lies."""
    points = np.array(line(graph, *link))
    return points, np.append(0.0, np.cumsum(np.abs(offset_km(points[:-1], points[1:]))))
