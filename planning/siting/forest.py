"""From groups of trips to `Sections`: their routes, cut at the candidates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...network.routing.reach import SLACK_KM
from ...network.routing.routes import Roads
from ...scenario.scenario import Scenario
from .groups import Fleet, Group
from .routes import ROOT, RouteTree
from .sections import Mask, Sections

# The most routes that are listed, shared evenly among the origins and the nodes they lead to.
ROUTES = 400_000
MOST_ROUTES_PER_PAIR = 500
MAX_SECTIONS = 30_000_000  # the search then takes about 3 GB


class Refuelling(NamedTuple):
    """The candidates at which a fleet could stop, and how far it gets after a stop."""

    usable: Mask
    range_km: float


class Forest:
    """The trees of routes from all origins in one set of arrays, with the candidates along them."""

    def __init__(self, scenario: Scenario, groups: Sequence[Group], numbers: dict[str, int]) -> None:
        self.groups: list[Group] = []
        self.is_complete: list[bool] = []
        self.no_road = 0.0
        self._candidates = len(numbers)
        self._site: list[int] = []
        self._km: list[float] = []
        self._candidate_before: list[int] = []
        self._sections: list[int] = []
        self._routes: list[list[int]] = []
        by_origin: dict[str, list[Group]] = defaultdict(list)
        for group in groups:
            by_origin[group.origin].append(group)
        roads, detour_h = scenario.roads, scenario.detours.max_detour_h
        most = ROUTES // max(len(by_origin) * len(roads.graph), len(groups), 1)
        most = min(max(most, 1), MOST_ROUTES_PER_PAIR)
        for origin, own in by_origin.items():
            tree = RouteTree(roads, origin, [group.destination for group in own], detour_h, most)
            self._add(roads, tree, own, numbers)

    def _add(self, roads: Roads, tree: RouteTree, groups: list[Group], numbers: dict[str, int]) -> None:
        first = len(self._km)
        self._km += tree.km
        self._site += [numbers.get(roads.node_of(node), self._candidates) for node in tree.node]
        for before in tree.before:
            last = ROOT if before == ROOT else first + before
            if last != ROOT and self._site[last] == self._candidates:
                last = self._candidate_before[last]
            self._candidate_before.append(last)
            self._sections.append(1 if last == ROOT else self._sections[last] + 1)
        for group in groups:
            if routes := tree.to.get(group.destination):
                self.groups.append(group)
                self.is_complete.append(group.destination not in tree.incomplete)
                self._routes.append([first + route for route in routes])
            else:
                self.no_road += group.trips

    def sections(self, refuelling: Mapping[Fleet, Refuelling]) -> Sections:
        ends = np.array([route for routes in self._routes for route in routes], int)
        group_edges = np.cumsum([0, *map(len, self._routes)])
        route_edges = np.append(0, np.cumsum(np.array(self._sections, int)[ends]))
        if route_edges[-1] > MAX_SECTIONS:
            raise InputError(
                f"The trips' routes pass a candidate {route_edges[-1]:,} times, and the limit is "
                f"{MAX_SECTIONS:,}. Give fewer in design.candidates, such as one every 20 km."
            )
        points = self._points(ends, route_edges)
        site, km = np.array(self._site, int)[points], np.array(self._km)[points]
        site[route_edges[1:] - 1] = self._candidates  # a station at the destination is of no use
        route = np.repeat(np.arange(len(ends)), np.diff(route_edges))
        group = np.repeat(np.arange(len(self.groups)), np.diff(group_edges))[route]
        if not all(own.usable.all() for own in refuelling.values()):
            numbers = {fleet: number for number, fleet in enumerate(refuelling)}
            usable = np.array([np.append(own.usable, True) for own in refuelling.values()])
            counts = usable[np.array([numbers[each.fleet] for each in self.groups], int)[group], site]
            site, km, route, group = site[counts], km[counts], route[counts], group[counts]
            route_edges = np.searchsorted(route, np.arange(len(ends) + 1))
        refilled_km = np.array([refuelling[each.fleet].range_km for each in self.groups])[group]
        reach = _reach(km, route_edges[route], refilled_km)
        return Sections(self._candidates, site, reach, self._short(km, group), route_edges, group_edges)

    def _points(self, ends: Ints, route_edges: Ints) -> Ints:
        """Where each section ends, found by walking all routes backwards at once."""
        before, points = np.array(self._candidate_before, int), np.empty(route_edges[-1], int)
        at, point = route_edges[1:] - 1, ends
        while len(at):
            points[at] = point
            point = before[point]
            at, point = at[point != ROOT] - 1, point[point != ROOT]
        return points

    def _short(self, km: Floats, group: Ints) -> Floats:
        fleets: dict[Fleet, int] = {}
        fleet = np.array([fleets.setdefault(each.fleet, len(fleets)) for each in self.groups], int)[group]
        order, short = np.argsort(fleet, kind="stable"), np.empty(len(km))
        edges = np.searchsorted(fleet[order], np.arange(len(fleets) + 1))
        for each, (start, stop) in zip(fleets, pairwise(edges), strict=True):
            short[order[start:stop]] = each.share_short_of(km[order[start:stop]])
        return short * np.array([each.trips for each in self.groups])[group]


def _reach(km: Floats, route_start: Ints, refilled_km: Floats) -> Ints:
    """How many candidates before each point are within a ready battery's range, by bisection."""
    own = np.arange(len(km))
    from_km = km - refilled_km - SLACK_KM
    low, high = route_start, own
    while (is_open := low < high).any():
        middle = (low + high) // 2
        is_too_far = is_open & (km[middle] < from_km)
        low, high = np.where(is_too_far, middle + 1, low), np.where(is_too_far, high, middle)
    return own - low
