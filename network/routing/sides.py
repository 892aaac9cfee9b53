"""A site that serves one direction of a two-way road, named like "Heath towards Capital".

It is a node of its own, at no distance from Heath, on the link that leaves Heath for Capital. Traffic the
other way passes Heath alone.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import networkx as nx

from ...core.errors import InputError

TOWARDS = " towards "


class Side(NamedTuple):
    node: str
    towards: str

    @property
    def name(self) -> str:
        return f"{self.node}{TOWARDS}{self.towards}"


def side_named(graph: nx.DiGraph, name: str) -> Side | None:
    """The side that a name stands for, unless it is a node already."""
    node, _, towards = name.partition(TOWARDS)
    return Side(node, towards) if name not in graph and node in graph and towards in graph else None


def with_sides(graph: nx.DiGraph, sides: Iterable[Side], speed_kmh: float) -> nx.DiGraph:
    """A copy of the roads with a node for each side, which follows its own node in their order."""
    by_node: dict[str, list[tuple[Side, str]]] = defaultdict(list)
    for side in sorted(side for side in sides if side.name not in graph):
        by_node[side.node].append((side, _next_node(graph, side, speed_kmh)))
    sided = nx.DiGraph()
    sided.graph.update(graph.graph)
    for node, data in graph.nodes(data=True):
        sided.add_node(node, **data)
        place = {axis: data[axis] for axis in "xy" if axis in data}
        sided.add_nodes_from((side.name, place) for side, _ in by_node.get(node, ()))
    for start, end, link in graph.edges(data=True):
        # A turn into the link is a turn into its first part.
        access = {
            name: link[name] for name in ("speed_kmh", "guessed", "road_class", "link_id") if name in link
        }
        last = start
        for side, onward in by_node.get(start, ()):
            if onward == end:
                sided.add_edge(last, side.name, length_km=0.0, **access)
                last = side.name
        sided.add_edge(last, end, **link)
    return sided


def _next_node(graph: nx.DiGraph, side: Side, speed_kmh: float) -> str:
    def hours(_start: str, end: str, link: dict[str, Any]) -> float | None:
        is_open = end == side.towards or graph.nodes[end].get("through", True)
        return link["length_km"] / link.get("speed_kmh", speed_kmh) if is_open else None

    if side.node == side.towards:
        raise InputError(f"{side.name!r} names no direction. Give another node after{TOWARDS.rstrip()}.")
    if graph.has_edge(*side):
        return side.towards
    try:
        return nx.dijkstra_path(graph, *side, hours)[1]
    except nx.NetworkXNoPath:
        raise InputError(f"{side.name!r}: no road leads from {side.node!r} to {side.towards!r}.") from None
