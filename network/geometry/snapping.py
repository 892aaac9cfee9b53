"""Where a place that is given by its coordinates meets the roads."""

import cmath
import math
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import combinations, compress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...core.errors import InputError
from ..road_classes import is_ramp
from .coordinates import advice_to_locate
from .points import Point
from .road_index import RoadIndex, Spot, line, line_with_km, offset_km, position

_MOST_LINKS = 40  # the most links that are looked at near a place, which in a town may have thousands
_ISLAND_SHARE = 0.25  # roads that meet no others are an island beside a part four times as long
_ALONG_KM = 2.0  # the most that a place moves along its link to a node, however large `snap_km` is
_STEP_KM = 0.01  # links are split at multiples of this, so that one site given twice is one node
_SLACK_KM = 0.001  # coordinates are written to about a metre
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")

THROUGH_KM = 3.3  # assumed: no ramp or lay-by is this long


class Split(NamedTuple):
    """A point at which a link is to be split, `along_km` along its line on the map."""

    link: tuple[str, str]
    along_km: float
    two_way: bool


class Access(NamedTuple):
    """Where a place meets the roads: at a node or at a new split, `moved_km` from its coordinates."""

    at: str | Split
    moved_km: float
    heading: complex | None = None
    """The direction of the traffic there, if all of it goes one way."""

    @property
    def direction(self) -> str | None:
        if self.heading is None:
            return None
        return _COMPASS[round(cmath.phase(self.heading) / math.tau * len(_COMPASS)) % len(_COMPASS)] + "bound"


def are_opposed(heading: complex, other: complex) -> bool:
    """Whether two directions are more than 120 degrees apart."""
    return abs(cmath.phase(heading * other.conjugate())) > math.tau / 3


class Snapper:
    """Finds where places meet the roads. It uses the roads as read, so that no place depends on another."""

    def __init__(self, graph: nx.DiGraph, snap_km: float, speed_kmh: float) -> None:
        if not graph.graph.get("geographic") or not (index := RoadIndex(graph)).links:
            raise InputError(
                "a place by coordinates needs roads with longitudes and latitudes, and these have none. "
                f"{advice_to_locate(graph)}, or name a node for the place."
            )
        self._graph, self._index, self._snap_km = graph, index, snap_km + _SLACK_KM
        self._roads = MainRoads(graph, speed_kmh)

    def off_km(self, point: Point) -> float:
        return self._index.near((point.lon, point.lat))[0].off_km

    def reaches(self, point: Point) -> bool:
        """Whether a road is within `snap_km` of the point. Only then can it be brought to the roads."""
        return self.off_km(point) <= self._snap_km

    def reached(self, points: Sequence[Point]) -> set[Point]:
        """The points that have a road within `snap_km`. It is quick even for a national list."""
        positions = np.array([(point.lon, point.lat) for point in points]).reshape(-1, 2)
        near = compress(points, self._index.may_be_within(positions, self._snap_km).tolist())
        return set(filter(self.reaches, near))

    def is_on_island(self, access: Access) -> bool:
        node = access.at if isinstance(access.at, str) else access.at.link[0]
        return self._roads.part_km(node) < _ISLAND_SHARE * self._roads.largest_part_km

    def site(self, point: Point, both_directions: bool, taken: Collection[str | Split] = ()) -> list[Access]:
        """A station's accesses: on the nearest carriageway, and on the opposite one if it serves both."""
        spots = self._in_reach(point)
        spot = self._first_main(spots) or spots[0]
        access = self._access(point, spot)
        opposed = [other for other in spots if are_opposed(other.heading, spot.heading)]
        if both_directions and access.heading is not None and opposed:
            return [self._split(spot, taken), self._split(self._first_main(opposed) or opposed[0], taken)]
        return [self._split(spot, taken) if access.at in taken else access]

    def gates(self, point: Point) -> list[Access]:
        """A trip end's accesses: one on each carriageway, so that both directions are open."""
        spots = self._in_reach(point)
        nearest = self._first_main(spots)
        if (first := self._access(point, nearest or spots[0])).heading is None:
            return [first]
        if nearest is None:  # only ramps: some lead onto the road, and others off it
            others = spots[1:]
        else:
            opposed = [spot for spot in spots if are_opposed(spot.heading, nearest.heading)]
            others = [main] if (main := self._first_main(opposed)) else opposed
        accesses = [first, *(self._access(point, spot) for spot in others)]
        return list({access.at: access for access in accesses}.values())

    def has_other_carriageway(self, point: Point, heading: complex) -> bool:
        return any(are_opposed(spot.heading, heading) for spot in self._in_reach(point))

    def _in_reach(self, point: Point) -> list[Spot]:
        spots = self._index.near((point.lon, point.lat), self._snap_km)
        spots = [spot for spot in spots if spot.off_km <= self._snap_km]
        parts_km = [self._roads.part_km(spot.link[0]) for spot in spots]
        least_km = _ISLAND_SHARE * max(parts_km)
        return [spot for spot, km in zip(spots, parts_km, strict=True) if km >= least_km][:_MOST_LINKS]

    def _first_main(self, spots: list[Spot]) -> Spot | None:
        return next((spot for spot in spots if self._roads.is_main(spot.link)), None)

    def _access(self, point: Point, spot: Spot) -> Access:
        """Join an end of the spot's link if one is near, or split it. Other nodes may be off this road."""
        distances = [
            (abs(complex(offset_km((point.lon, point.lat), there))), node)
            for node in spot.link
            if (there := position(self._graph, node)) and self._graph.nodes[node].get("through", True)
        ]
        moved_km, node = min(distances, default=(math.inf, ""))
        if moved_km > min(self._snap_km, math.hypot(spot.off_km, _ALONG_KM + _SLACK_KM)):
            return self._split(spot)
        return Access(node, moved_km, None if self._is_passed_both_ways(node, spot) else spot.heading)

    def _split(self, spot: Spot, taken: Collection[str | Split] = ()) -> Access:
        """A split at the spot, or just beside it if that is taken."""
        length_km = float(line_with_km(self._graph, spot.link)[1][-1])
        link, along_km, two_way = spot.link, spot.along_km, self._roads.is_two_way(*spot.link)
        if two_way and link[0] > link[1]:  # one of a road's two links stands for both
            link, along_km = (link[1], link[0]), length_km - along_km
        margin_km = min(_STEP_KM, length_km / 2)
        along_km = min(max(round(along_km / _STEP_KM) * _STEP_KM, margin_km), length_km - margin_km)
        # Towards the middle, in steps so small that all the taken splits cannot push it off the link.
        step_km = math.copysign(min(_STEP_KM, length_km / (2 * len(taken) + 2)), length_km / 2 - along_km)
        while Split(link, along_km, two_way) in taken:
            along_km += step_km
        return Access(Split(link, along_km, two_way), spot.off_km, None if two_way else spot.heading)

    def _is_passed_both_ways(self, node: str, spot: Spot) -> bool:
        """Whether two carriageways meet at the node, or it is on a two-way road."""
        graph = self._graph
        if graph.has_edge(*spot.link[::-1]):
            return True
        arriving = [line(graph, before, node)[-2:] for before in graph.pred[node]]
        leaving = [line(graph, node, after)[:2] for after in graph.succ[node]]
        for ways in (arriving, leaving):
            headings = [complex(offset_km(*way)) for way in ways if len(way) == 2]
            if any(are_opposed(one, other) for one, other in combinations(headings, 2)):
                return True
        return False


class MainRoads:
    """Tells the links that carry through traffic from ramps, lay-bys and the loose ends of an export.

    Many files do not say what is a ramp, so a link is judged by the roads around it as well as by its class.
    """

    def __init__(self, graph: nx.DiGraph, speed_kmh: float) -> None:
        self._graph, self._reversed, self._speed_kmh = graph, graph.reverse(copy=False), speed_kmh
        self._judged: dict[tuple[str, str], bool] = {}

    def is_two_way(self, start: str, end: str) -> bool:
        """Whether the way back is the same road. Two carriageways can share both ends and still be two."""
        graph = self._graph
        return graph.has_edge(end, start) and line(graph, start, end) == line(graph, end, start)[::-1]

    def part_km(self, node: str) -> float:
        """The length of all links that are joined to this node, in whatever direction."""
        return self._parts_km[node]

    @cached_property
    def _parts_km(self) -> dict[str, float]:
        lengths: dict[str, float] = {}
        for part in nx.weakly_connected_components(self._graph):
            km = math.fsum(link["length_km"] for node in part for link in self._graph.adj[node].values())
            lengths |= dict.fromkeys(part, km)
        return lengths

    @cached_property
    def largest_part_km(self) -> float:
        return max(self._parts_km.values())

    def is_main(self, link: tuple[str, str]) -> bool:
        if link not in self._judged:
            self._judged[link] = self._judge(*link)
        return self._judged[link]

    def _judge(self, start: str, end: str) -> bool:
        graph = self._graph
        if not all(graph.nodes[node].get("through", True) for node in (start, end)):
            return False
        link = graph.adj[start][end]
        if link["length_km"] >= THROUGH_KM:
            return True
        if is_ramp(kind := link.get("road_class", "")) or kind == "service":
            return False
        if self.is_two_way(start, end):
            return bool(self._beyond(graph, end))
        behind, ahead = self._furthest(self._reversed, end, start), self._furthest(graph, start, end)
        if behind is None or ahead is None:
            return False
        by_link_h = (
            self._fastest_h(behind, start) + self._hours(start, end, link) + self._fastest_h(end, ahead)
        )
        return by_link_h <= self._fastest_h(behind, ahead) * (1 + 1e-9)

    def _furthest(self, graph: nx.DiGraph, start: str, end: str) -> str | None:
        """The node well past a link that is furthest in its direction."""
        here, before = position(graph, end), position(graph, start)
        if here is None or before is None:
            return None
        direction = offset_km(before, here).conjugate()
        onward = {
            node: complex(offset_km(here, there) * direction).real
            for node in self._beyond(graph, end)
            if (there := position(graph, node))
        }
        # A pair of ramps on which one can turn back leads far, but not onward.
        return max((node for node in onward if onward[node] > 0), key=onward.__getitem__, default=None)

    def _beyond(self, graph: nx.DiGraph, node: str) -> list[str]:
        """The first nodes that are more than `THROUGH_KM` away."""
        within = nx.single_source_dijkstra_path_length(graph, node, THROUGH_KM, "length_km")
        return [end for start in within for end in graph.adj[start] if end not in within]

    def _fastest_h(self, start: str, end: str) -> float:
        return nx.bidirectional_dijkstra(self._graph, start, end, self._hours)[0]

    def _hours(self, _start: str, _end: str, link: dict[str, Any]) -> float:
        return link["length_km"] / link.get("speed_kmh", self._speed_kmh)
