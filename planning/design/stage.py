"""One stage of building under one alternative: what may stand at each site, and the search for its sizes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ...scenario.schema.design import Design
from ...scenario.stations import StationSpec
from ...scenario.year_series import DAY_H
from ..appraisal.cash_flows import stage_weights
from ..appraisal.stages import STANDING, already_paid, stage_scenarios
from ..siting.building import common_keys, has_flexible_connection, with_stations
from ..siting.coverage import SiteCoverage, kept_stations
from ..siting.groups import Group, yearly_groups
from ..siting.search import SiteSearch
from ..siting.services import Services
from ..sizing.sizes import (
    Range,
    Sizes,
    key_of,
    largest,
    least_sizes,
    pack_of,
    services_in_use,
    sizes_of,
    smallest,
)
from ..year import Year
from .builds import BUILDS, uses_keys

MARGIN = 3  # the margin on the share served, in standard errors of one year's share
Layout = Mapping[str, Services]
"""By node: what the station there offers."""


class Period(NamedTuple):
    """The years of one stage, as they are for every alternative."""

    begins: int
    scenario: Scenario
    year: Year
    groups: Sequence[Group]
    """The trips of an average day."""
    weight: float
    """The weight of the stage's years in the levelised yearly cost."""
    standing: Mapping[str, Sequence[StationSpec]]
    """By node: the stations that are paid for, or kept in this stage or an earlier one."""


def periods(scenario: Scenario) -> list[Period]:
    stages, design = stage_scenarios(scenario), scenario.settings.design
    weights = stage_weights(scenario.settings.costs or Costs(), list(stages))[0].tolist()
    paid = already_paid(scenario).stations if design and design.paid else {}
    found, standing = [], {node: [spec] for node, spec in paid.items()}
    # A site keeps its own keys, such as its tariff, also in a stage that the scenario gives no station there.
    anywhere = {
        f"design.years.{number}.overrides": {
            key: own for key, own in stage.overrides.items() if key != STANDING
        }
        for number, stage in enumerate(design.years if design else ())
        if STANDING in stage.overrides
    }
    searched = stage_scenarios(scenario.changed(anywhere)) if anywhere else stages
    for (begins, own), weight in zip(stages.items(), weights, strict=True):
        for node in kept_stations(own):
            standing[node] = standing.get(node, []) + ([own.stations[node]] if node in own.stations else [])
        year = Year(searched[begins], releases=None)
        found.append(
            Period(begins, searched[begins], year, yearly_groups(year, DAY_H), weight, dict(standing))
        )
    return found


@dataclass(frozen=True, eq=False)
class Stage:
    """A period under one alternative, its `build`."""

    period: Period
    build: str
    overrides: Mapping[str, Any]
    """The keys that are set along with the stations, such as the wait target and each class's `uses`."""
    nothing: Sizes
    """Every size that a station of this design has, at 0."""

    @classmethod
    def each(cls, every: Sequence[Period], build: str, overrides: Mapping[str, Any]) -> list["Stage"]:
        scenarios, stock = [own.scenario for own in every], common_keys(every[0].scenario).get("batteries")
        packs = [
            *(pack for own in scenarios for pack in own.packs),
            *(stock if isinstance(stock, dict) else ()),
        ]
        has_plugs = "plug" in BUILDS.get(build, ()) or not all(own.swaps_one_pack for own in scenarios)
        nothing = sizes_of(
            None, dict.fromkeys(packs), has_plugs or bool(scenarios[0].settings.stations.plugs)
        )
        return [cls(own, build, {**overrides, **uses_keys(own.scenario, build)}, nothing) for own in every]

    @property
    def scenario(self) -> Scenario:
        return self.period.scenario

    @property
    def wanted(self) -> set[Services]:
        """The services that each class of vehicle can use."""
        classes = self.scenario.classes.values()
        return {Services.used_by(kind.pack, BUILDS.get(self.build, kind.uses)) for kind in classes}

    def services(self, offer: Services, node: str) -> Services:
        """The part of the `offer` that is of use and allowed at a site, and any service that stands there."""
        offer &= Services.together(self.wanted)
        barred = {size for size in least_sizes(offer) if self._limit(node, size) == 0}
        packs = offer.packs - {pack_of(size) for size in barred if key_of(size) == "batteries"}
        allowed = Services(frozenset() if "bays" in barred else packs, offer.plugs and "plugs" not in barred)
        return Services.together([allowed, *map(Services.of, self.period.standing.get(node, ()))])

    def layout(self, offer: Services, sites: Sequence[str]) -> Layout:
        return {node: self.services(offer, node) for node in sites}

    def siting(self, offer: Services) -> SiteSearch:
        return SiteSearch(self._coverage(self.layout(offer, [*self.period.standing, *self._candidates])))

    def serves(self, layout: Layout, serve: float) -> bool:
        """Whether the layout serves the share with a sampling margin, and has a station for each class."""
        if not all(wanted & Services.together(layout.values()) for wanted in self.wanted):
            return False
        coverage = self._coverage(layout)
        return coverage.served_share(coverage.unserved(layout)) >= min(
            self.with_margin(coverage, serve), 1 - 1e-9
        )

    def with_margin(self, coverage: SiteCoverage, serve: float) -> float:
        """The share to plan for, with a margin because one year's share varies around the expected one."""
        trips = coverage.needing * len(self.period.year.calendar.days)
        return serve + MARGIN * math.sqrt(serve * (1 - serve) / trips)

    def built(self, keys: Mapping[str, Mapping[str, Any]]) -> Scenario:
        return with_stations(self.scenario, keys, self.overrides)

    def smallest(self, layout: Layout) -> Scenario:
        """The scenario with the smallest stations of this layout. Each trial sets their connections anew."""
        keys = {}
        for node, services in layout.items():
            keys[node] = largest([self.nothing, least_sizes(services), *self._standing(node)]).as_keys
            keys[node].pop("grid_kw")
            keys[node] |= {} if has_flexible_connection(self.scenario, node) else {"grid_kw": None}
        return self.built(keys)

    def allowed(self, built: Scenario, node: str) -> Range:
        """A station that stands does not shrink. The table of candidates limits the sizes at a site."""
        spec, standing = built.stations[node], self._standing(node)
        chosen = least_sizes(services_in_use(built, node), spec.own_kw)
        least = largest([self.nothing, chosen | {"grid_kw": 0} if standing else chosen, *standing])
        most = largest([least | {size: self._limit(node, size) for size in chosen}, *standing])
        if has_flexible_connection(self.scenario, node):
            if spec.grid_kw > most["grid_kw"] and not standing:
                raise InputError(
                    f"The grid_kw of {spec.label} is a series, which a design keeps as it is. It reaches "
                    f"{spec.grid_kw:g} kW, and the site may have {most['grid_kw']:g}. See design.max_grid_kw."
                )
            least, most = (end | {"grid_kw": spec.grid_kw} for end in (least, most))
        return Range(smallest([least, most]), most)

    @property
    def _candidates(self) -> list[str]:
        return list(self.scenario.candidates or self.scenario.roads.graph)

    def _standing(self, node: str) -> list[Sizes]:
        specs = self.period.standing.get(node, ())
        return [sizes_of(spec, self.nothing.packs, "plugs" in self.nothing) for spec in specs]

    def _limit(self, node: str, size: str) -> float:
        key, candidates = key_of(size), self.scenario.candidates
        at_site = candidates[node].keys.get(key) if node in candidates else None
        if (at_site := at_site.get(pack_of(size)) if isinstance(at_site, dict) else at_site) is not None:
            return at_site
        return getattr(self.scenario.settings.design or _NO_DESIGN, f"max_{key}", None) or math.inf

    def _coverage(self, layout: Layout) -> SiteCoverage:
        groups = self.period.groups
        if self.build:
            using = cache(lambda fleet: replace(fleet, uses=BUILDS[self.build]))
            groups = [group._replace(fleet=using(group.fleet)) for group in groups]
        sites = [node for node, services in layout.items() if services] or list(layout)
        return SiteCoverage(self.scenario, sites, groups, layout.__getitem__, self.period.standing)


_NO_DESIGN = Design()
