"""Nodes at a regular spacing along the roads, as places where a station could be built."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np

from ...core.limits import MAX_NODES, check_limit
from ..build import Shape
from .road_index import between, line, offset_km

_SAME_LENGTH = 0.05  # the two directions between two nodes are one road if their lengths differ by less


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
            _cut_evenly(spaced, link, count)
    return spaced, _thinned(spaced, spacing_km)


def _cut_evenly(graph: nx.DiGraph, link: tuple[str, str], count: int) -> None:
    """The new nodes are named like `A-B km 40`, and serve both directions of a two-way road."""
    start, end = link
    length_km = graph.adj[start][end]["length_km"]
    back = graph.adj[end].get(start)
    is_two_way = back is not None and math.isclose(back["length_km"], length_km, rel_tol=_SAME_LENGTH)
    shapes = _shapes(graph, link, count)
    nodes = [start]
    for part in range(1, count):
        name = f"{start}-{end} km {round(length_km * part / count, 1):g}"
        while name in graph:
            name += "'"
        graph.add_node(name, **(dict(zip("xy", shapes[part][0], strict=True)) if shapes else {}))
        nodes.append(name)
    nodes.append(end)
    for step in (1, -1) if is_two_way else (1,):
        first, last = link[::step]
        whole = graph.edges[first, last]
        graph.remove_edge(first, last)
        for part, ends in enumerate(pairwise(nodes)):
            own = {"length_km": whole["length_km"] / count}
            if shapes and "shape" in whole:
                own["shape"] = shapes[part][::step]
            graph.add_edge(*ends[::step], **whole | own)


def _shapes(graph: nx.DiGraph, link: tuple[str, str], count: int) -> list[Shape]:
    """The line of each part on the map. Empty for a link that has none."""
    points = np.array(line(graph, *link))
    if len(points) < 2:
        return []
    is_globe = graph.graph.get("geographic")
    steps = np.abs(offset_km(points[:-1], points[1:])) if is_globe else np.hypot(*np.diff(points, axis=0).T)
    posts = np.append(0.0, np.cumsum(steps))
    cuts = np.linspace(0, posts[-1], count + 1)
    before = np.minimum(np.searchsorted(posts, cuts, side="right"), len(steps)) - 1
    shares = (cuts - posts[before]) / steps[before]
    first, last = points[before], points[before + 1]
    at = between(first, last, shares) if is_globe else first + shares[:, None] * (last - first)
    inner = [points[(posts > low) & (posts < high)] for low, high in pairwise(cuts)]
    lines = [np.vstack([at[part], inner[part], at[part + 1]]) for part in range(count)]
    return [tuple((x, y) for x, y in part.tolist()) for part in lines]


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
