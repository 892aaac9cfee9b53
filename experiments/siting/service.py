"""How many of a scenario's trips any set of stations would serve, with nothing simulated."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, suggestion
from ...network.reach import SLACK_KM
from ...network.served_paths import served_paths
from ...scenario.places import unique_names
from ...scenario.scenario import Scenario
from .groups import Fleet, Group, trip_groups
from .routes import ROOT, RouteTree
from .stretches import Mask, Stretches

ROUTES = 400_000  # listed in all, shared evenly among the origins and the nodes that they lead to
MOST_ROUTES_PER_PAIR = 500
MAX_STRETCHES = 30_000_000  # the search then takes about 3 GB


class Service:
    """The scenario's trips that need a swap, and the candidates along every route that they may take."""

    def __init__(
        self, scenario: Scenario, candidates: Iterable[str] = (), groups: Sequence[Group] = ()
    ) -> None:
        """By default the candidates and the groups of trips are the scenario's."""
        self.scenario = scenario
        self.kept = _kept(scenario)
        allowed = {*(candidates or scenario.candidates or scenario.roads.graph), *self.kept}
        self.candidates = tuple(node for node in scenario.roads.graph if node in allowed)
        """With the kept stations, in the order of the roads' nodes."""
        self._numbers = {node: number for number, node in enumerate(self.candidates)}
        groups = groups or list(trip_groups(scenario))
        self.trips = sum(group.trips for group in groups)
        forest = _Forest(scenario, groups, self._numbers)
        self.no_road = forest.no_road
        """The trips whose ends no road joins. No other figure counts them."""
        self.groups, self.stretches = forest.groups, forest.stretches()
        self.is_complete = np.array(forest.is_complete, bool)
        """By group: whether `stretches` has all its routes."""
        self.needing = float(self.stretches.unserved(self.mask([])).sum())
        """The trips that need a swap."""

    def mask(self, sites: Iterable[str]) -> Mask:
        built = np.zeros(len(self.candidates), bool)
        for site in sites:
            if site not in self._numbers:
                raise InputError(f"{site!r} is no candidate. {suggestion(site, self.candidates)}")
            built[self._numbers[site]] = True
        return built

    def sites(self, built: Mask) -> tuple[str, ...]:
        return tuple(self.candidates[number] for number in np.flatnonzero(built))

    def unserved(self, sites: Iterable[str]) -> float:
        """The expected trips over the run that no chain of these stations carries to their end."""
        stations = frozenset(sites)
        unserved = self.stretches.unserved(self.mask(stations))
        for number in np.flatnonzero(~self.is_complete & (unserved > 0)):
            unserved[number] = self._unserved_on_any_route(self.groups[number], stations)
        return float(unserved.sum())

    def served_share(self, unserved: float) -> float:
        """Of the trips that need a swap."""
        return max(1 - unserved / self.needing, 0.0) if self.needing else 1.0

    def swaps(self, sites: Iterable[str]) -> dict[str, float]:
        """Each station's expected swaps over the run, if drivers stop at the last one in reach."""
        built = self.mask(sites)
        return dict(zip(self.sites(built), self.stretches.swaps(built)[built].tolist(), strict=True))

    def _unserved_on_any_route(self, group: Group, stations: frozenset[str]) -> float:
        roads, ends = self.scenario.roads, (group.origin, group.destination)
        within_h = (roads.hours(*ends) or 0.0) + self.scenario.detours.max_detour_h
        paths = served_paths(roads, *ends, group.fleet.refilled_km, within_h, stations)
        return group.trips * float(group.fleet.share_short_of(np.array([paths[-1].needs_km]))[0])


def _kept(scenario: Scenario) -> tuple[str, ...]:
    keep = scenario.settings.design.keep if scenario.settings.design else False
    if isinstance(keep, bool):
        return tuple(scenario.stations) if keep else ()
    names = [(spec.label, node) for node, spec in scenario.stations.items()]
    names += [(site.name, node) for node, site in scenario.candidates.items()]
    nodes = unique_names(names) | {node: node for node in scenario.roads.graph}
    if unknown := [name for name in keep if name not in nodes]:
        raise InputError(
            f"design.keep: {unknown[0]!r} is no station or node. {suggestion(unknown[0], nodes)}"
        )
    return tuple(dict.fromkeys(nodes[name] for name in keep))


class _Forest:
    """The trees of routes from all origins in one set of arrays, with the candidates along them."""

    def __init__(self, scenario: Scenario, groups: Sequence[Group], numbers: dict[str, int]) -> None:
        self.groups: list[Group] = []
        self.is_complete: list[bool] = []
        self.no_road = 0.0
        self._candidates = len(numbers)
        self._site: list[int] = []
        self._km: list[float] = []
        self._candidate_before: list[int] = []
        self._stretches: list[int] = []
        self._routes: list[list[int]] = []
        by_origin: dict[str, list[Group]] = defaultdict(list)
        for group in groups:
            by_origin[group.origin].append(group)
        roads, detour_h = scenario.roads, scenario.detours.max_detour_h
        most = ROUTES // max(len(by_origin) * len(roads.graph), len(groups), 1)
        most = min(max(most, 1), MOST_ROUTES_PER_PAIR)
        for origin, own in by_origin.items():
            tree = RouteTree(roads, origin, [group.destination for group in own], detour_h, most)
            self._add(tree, own, numbers)

    def _add(self, tree: RouteTree, groups: list[Group], numbers: dict[str, int]) -> None:
        first = len(self._km)
        self._km += tree.km
        self._site += [numbers.get(node, self._candidates) for node in tree.node]
        for before in tree.before:
            last = ROOT if before == ROOT else first + before
            if last != ROOT and self._site[last] == self._candidates:
                last = self._candidate_before[last]
            self._candidate_before.append(last)
            self._stretches.append(1 if last == ROOT else self._stretches[last] + 1)
        for group in groups:
            if routes := tree.to.get(group.destination):
                self.groups.append(group)
                self.is_complete.append(group.destination not in tree.incomplete)
                self._routes.append([first + route for route in routes])
            else:
                self.no_road += group.trips

    def stretches(self) -> Stretches:
        ends = np.array([route for routes in self._routes for route in routes], int)
        group_edges = np.cumsum([0, *map(len, self._routes)])
        route_edges = np.append(0, np.cumsum(np.array(self._stretches, int)[ends]))
        if route_edges[-1] > MAX_STRETCHES:
            raise InputError(
                f"The trips' routes pass a candidate {route_edges[-1]:,} times, and the limit is "
                f"{MAX_STRETCHES:,}. Give fewer in design.candidates, such as one every 20 km."
            )
        points = self._points(ends, route_edges)
        site, km = np.array(self._site, int)[points], np.array(self._km)[points]
        site[route_edges[1:] - 1] = self._candidates  # a station at the destination is of no use
        route = np.repeat(np.arange(len(ends)), np.diff(route_edges))
        group = np.repeat(np.arange(len(self.groups)), np.diff(group_edges))[route]
        refilled_km = np.array([each.fleet.refilled_km for each in self.groups])[group]
        reach = _reach(km, route_edges[route], refilled_km)
        return Stretches(self._candidates, site, reach, self._short(km, group), route_edges, group_edges)

    def _points(self, ends: Ints, route_edges: Ints) -> Ints:
        """Where each stretch ends, found by walking all routes backwards at once."""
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
    low, high, from_km = route_start, own, km - refilled_km - SLACK_KM
    while (is_open := low < high).any():
        middle = (low + high) // 2
        is_too_far = is_open & (km[middle] < from_km)
        low, high = np.where(is_too_far, middle + 1, low), np.where(is_too_far, high, middle)
    return own - low
