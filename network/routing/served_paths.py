"""The paths between two nodes that the stations can serve, for every range that a vehicle may start with.

It is a shortest-path problem with a resource. Labels grow back from the destination. Each has the time of its
path and the range that it needs to reach the path's first station, and a node keeps those that no other beats
in both. A path may not pass a node twice. Remembering every node would multiply the labels, so they remember
only the nodes that an earlier pass did visit twice (decremental state-space relaxation).
"""

from collections import Counter, defaultdict
from heapq import heappop, heappush
from typing import NamedTuple

from ...core.tolerances import SAME_TIME_H
from .fastest import TIME_DIGITS
from .reach import SLACK_KM
from .routes import Roads

LABELS_PER_NODE = 50  # past this a node compares time and range alone, which may miss a winding path


class ServedPath(NamedTuple):
    hours: float
    needs_km: float
    """The range that a vehicle must start with."""
    nodes: tuple[str, ...]


class _Label(NamedTuple):
    rank_h: float
    needs_km: float
    nodes: tuple[str, ...]
    hours: float
    passed: frozenset[str]


def served_paths(
    roads: Roads, origin: str, destination: str, refilled_km: float, within_h: float, stations: frozenset[str]
) -> list[ServedPath]:
    """The served paths, fastest first. Each slower one needs less range at the start than the one before."""
    watched: frozenset[str] = frozenset()
    while True:
        paths = _one_pass(roads, origin, destination, refilled_km, within_h, stations, watched)
        twice = {node for path in paths for node, times in Counter(path.nodes).items() if times > 1}
        if not twice:
            return [path._replace(nodes=tuple(map(roads.node_of, path.nodes))) for path in paths]
        watched |= twice


def _one_pass(
    roads: Roads,
    origin: str,
    destination: str,
    refilled_km: float,
    within_h: float,
    stations: frozenset[str],
    watched: frozenset[str],
) -> list[ServedPath]:
    within_h += SAME_TIME_H
    from_origin_h = roads.search(origin).within(within_h)
    kept: dict[str, list[_Label]] = defaultdict(list)
    frontier = [_Label(0.0, 0.0, (destination,), 0.0, frozenset())]
    while frontier:
        label = heappop(frontier)
        node = label.nodes[0]
        if _is_beaten(label, kept[node], ends_here=node == origin):
            continue
        kept[node].append(label)
        if node == origin or (node in roads.ends_only and node != destination):
            continue
        for before, link in roads.links_in[node].items():
            hours, needs_km = label.hours + link["hours"], label.needs_km + link["length_km"]
            if before == destination or before in label.passed:
                continue
            if before not in from_origin_h or from_origin_h[before] + hours > within_h:
                continue
            if roads.node_of(before) in stations and needs_km <= refilled_km + SLACK_KM:
                needs_km = 0.0
            passed = label.passed | {before} if before in watched else label.passed
            heappush(
                frontier, _Label(round(hours, TIME_DIGITS), needs_km, (before, *label.nodes), hours, passed)
            )
    return [ServedPath(label.hours, label.needs_km, label.nodes) for label in kept[origin]]


def _is_beaten(label: _Label, faster: list[_Label], ends_here: bool) -> bool:
    whatever_passed = ends_here or len(faster) >= LABELS_PER_NODE
    return any(
        other.needs_km <= label.needs_km and (whatever_passed or other.passed <= label.passed)
        for other in faster
    )
