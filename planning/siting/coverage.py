"""How many of a scenario's trips any set of stations would serve, with nothing simulated."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...core.errors import InputError, suggestion
from ...network.routing.served_paths import served_paths
from ...scenario.places import unique_names
from ...scenario.scenario import Scenario
from .forest import Forest
from .groups import Group, trip_groups
from .sections import Mask


class SiteCoverage:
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
        groups = groups or trip_groups(scenario)
        self.trips = sum(group.trips for group in groups)
        forest = Forest(scenario, groups, self._numbers)
        self.no_road = forest.no_road
        """The trips whose ends no road joins. Only `trips` counts them too."""
        self.groups, self.sections = forest.groups, forest.sections()
        self.is_complete = np.array(forest.is_complete, bool)
        """By group: whether `sections` has all its routes."""
        self.needing = float(self.sections.unserved(self.mask([])).sum())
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
        unserved = self.sections.unserved(self.mask(stations))
        for number in np.flatnonzero(~self.is_complete & (unserved > 0)):
            unserved[number] = self._unserved_on_any_route(self.groups[number], stations)
        return float(unserved.sum())

    def served_share(self, unserved: float) -> float:
        """Of the trips that need a swap."""
        return max(1 - unserved / self.needing, 0.0) if self.needing else 1.0

    def swaps(self, sites: Iterable[str]) -> dict[str, float]:
        """Each station's expected swaps over the run, if drivers stop at the last one in reach."""
        built = self.mask(sites)
        return dict(zip(self.sites(built), self.sections.swaps(built)[built].tolist(), strict=True))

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
