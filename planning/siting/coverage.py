"""How many of a scenario's trips any set of stations would serve, with nothing simulated."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...network.routing.served_paths import served_paths
from ...scenario.places import unique_names
from ...scenario.scenario import Scenario
from .forest import Forest, Refuelling
from .groups import Fleet, Group, trip_groups
from .sections import Mask
from .services import Offered, Services, as_given


class SiteCoverage:
    """The scenario's trips that need a stop, and the candidates along every route that they may take."""

    def __init__(
        self,
        scenario: Scenario,
        candidates: Iterable[str] = (),
        groups: Sequence[Group] = (),
        offered: Offered | None = None,
        kept: Iterable[str] = (),
    ) -> None:
        """By default, the candidates, the trips, each site's services and what is kept are the scenario's."""
        self.scenario = scenario
        self.kept = tuple(kept) or kept_stations(scenario)
        allowed = {*(candidates or scenario.candidates or scenario.roads.graph), *self.kept}
        self.candidates = tuple(node for node in scenario.roads.graph if node in allowed)
        """With the kept stations, in the order of the roads' nodes."""
        self._numbers = {node: number for number, node in enumerate(self.candidates)}
        groups = groups or trip_groups(scenario)
        self.trips = sum(group.trips for group in groups)
        forest = Forest(scenario, groups, self._numbers)
        self.no_road = forest.no_road
        """The trips that have no route. They are counted in `trips`, but in no other total."""
        services = list(map(offered or as_given(scenario, self.candidates), self.candidates))
        self._refuelling = _refuelling(dict.fromkeys(group.fleet for group in forest.groups), services)
        self.groups, self.sections = forest.groups, forest.sections(self._refuelling)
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
        return float(self.unserved_by_group(sites).sum())

    def unserved_by_group(self, sites: Iterable[str]) -> Floats:
        unserved = self.sections.unserved(built := self.mask(sites))
        for number in np.flatnonzero(~self.is_complete & (unserved > 0)):
            unserved[number] = self._unserved_on_any_route(self.groups[number], built)
        return unserved

    def served_share(self, unserved: float) -> float:
        """The share of the trips needing a swap that are served, if `unserved` of them are not."""
        return max(1 - unserved / self.needing, 0.0) if self.needing else 1.0

    def swaps(self, sites: Iterable[str]) -> dict[str, float]:
        """Each station's expected stops over the run, if drivers stop at the last one in reach."""
        built = self.mask(sites)
        return dict(zip(self.sites(built), self.sections.swaps(built)[built].tolist(), strict=True))

    def _unserved_on_any_route(self, group: Group, built: Mask) -> float:
        roads, ends = self.scenario.roads, (group.origin, group.destination)
        within_h = (roads.hours(*ends) or 0.0) + self.scenario.detours.max_detour_h
        usable, range_km = self._refuelling[group.fleet]
        paths = served_paths(roads, *ends, range_km, within_h, frozenset(self.sites(built & usable)))
        return group.trips * float(group.fleet.share_short_of(np.array([paths[-1].needs_km]))[0])


def _refuelling(fleets: Iterable[Fleet], sites: Sequence[Services]) -> dict[Fleet, Refuelling]:
    """A fleet that can only swap at some of its sites counts with a ready battery's range at all of them."""
    found, by_services = {}, dict[Services, tuple[Mask, bool]]()
    for fleet in fleets:
        if (wanted := fleet.services) not in by_services:
            shared = [wanted & site for site in sites]
            by_services[wanted] = np.array(list(map(bool, shared))), all(own.plugs for own in shared if own)
        usable, at_plugs = by_services[wanted]
        found[fleet] = Refuelling(usable, fleet.refilled_km(at_plugs))
    return found


def kept_stations(scenario: Scenario) -> tuple[str, ...]:
    """The nodes of `design.keep`."""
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
