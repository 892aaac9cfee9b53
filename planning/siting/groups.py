"""A scenario's expected trips, in groups that differ only in their charge at entry."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.steps import Steps
from ...core.tolerances import SAME_TIME_H
from ...network.routing.reach import SLACK_KM
from ...runtime.steady_state.repeating import DAY_H
from ...scenario.demand import Flow, Trip
from ...scenario.laws.stops import needed_soc, range_km
from ...scenario.packs import Pack
from ...scenario.scenario import Scenario
from ...scenario.schema.distribution import Distribution
from ..year import Year
from .services import Services

FACTOR_LEVELS = 8


@dataclass(frozen=True, eq=False)
class Fleet:
    """Vehicles with one pack, one consumption and one distribution of the charge at entry."""

    battery: Pack
    uses: tuple[str, ...]
    soc_per_km: float
    soc: Distribution

    @property
    def services(self) -> Services:
        return Services.used_by(self.battery.name, self.uses)

    def refilled_km(self, at_plugs: bool) -> float:
        """The range after a stop. At a plug, a driver charges as far as the next stop needs."""
        battery = self.battery
        return range_km(battery.soc_max if at_plugs else battery.soc_ready, self.soc_per_km, battery)

    def share_short_of(self, km: Floats) -> Floats:
        """The share of the fleet whose charge at entry does not reach `km`. SOCs are clipped to the pack."""
        distances, at = np.unique(km, return_inverse=True)
        socs = [needed_soc(each - SLACK_KM, self.soc_per_km, self.battery) for each in distances.tolist()]
        low, high = self.battery.soc_min, self.battery.soc_max
        shares = [0.0 if soc < low else 1.0 if soc >= high else self.soc.share_up_to(soc) for soc in socs]
        return np.array(shares)[at]


class Group(NamedTuple):
    origin: str
    destination: str
    fleet: Fleet
    trips: float
    """The expected number of trips over the run."""


def trip_groups(scenario: Scenario) -> list[Group]:
    """The trips of one run."""
    groups = [each for flow in scenario.flows for each in _of_flow(scenario, flow, flow.per_hour)]
    return [*groups, *_of_listed(scenario, scenario.trips, 1.0)]


def yearly_groups(year: Year, hours: float) -> list[Group]:
    """The trips of so many average hours of the year, with its kinds of day."""
    calendar, groups = year.calendar, list[Group]()
    for kind, timeline in enumerate(year.timelines):
        scenario, days = timeline.scenario, np.zeros(len(calendar.kind_of))
        days[calendar.days_of(kind)] = hours / DAY_H / len(calendar.days)
        weights = Steps(calendar.edges_h, days)
        for flow in scenario.flows:
            edges_h = np.union1d(flow.per_hour.edges_h, weights.edges_h)
            per_hour = Steps(edges_h, flow.per_hour.at(edges_h[:-1]) * weights.at(edges_h[:-1]))
            groups += _of_flow(scenario, flow, per_hour)
        if scenario.trips and timeline.year:
            demand, at_h = scenario.settings.demand, timeline.departures[0] + SAME_TIME_H
            for factor, count in _by_factor(timeline.year.factor.at(at_h), weights.at(at_h)).items():
                usual = [(trip, demand.classes.get(trip.vehicle_class, demand)) for trip in scenario.trips]
                trips = [trip._replace(kwh_per_km=own.kwh_per_km * factor) for trip, own in usual]
                groups += _of_listed(scenario, trips, count / len(trips))
    # Groups that several kinds of day have are merged, so that their routes are searched once.
    fleets: dict[str, Fleet] = {}
    alike = {each: fleets.setdefault(repr(each), each) for each in dict.fromkeys(own.fleet for own in groups)}
    merged: dict[tuple[str, str, Fleet], float] = defaultdict(float)
    for origin, destination, fleet, count in groups:
        merged[origin, destination, alike[fleet]] += count
    return [Group(*key, count) for key, count in merged.items()]


def _of_flow(scenario: Scenario, flow: Flow, per_hour: Steps) -> Iterator[Group]:
    factors = flow.consumption_factor
    all_shares = sum(kind.share for kind in flow.classes.values())
    for factor, vehicles in _by_factor(factors.values, per_hour.integrals(factors.edges_h)).items():
        for name, kind in flow.classes.items():
            fleet = _fleet(scenario, name, kind.kwh_per_km * factor, flow.soc)
            trips = zip(flow.pairs, flow.pair_shares * vehicles * kind.share / all_shares, strict=True)
            yield from (Group(*pair, fleet, float(count)) for pair, count in trips if count > 0)


def _of_listed(scenario: Scenario, trips: Iterable[Trip], times: float) -> Iterator[Group]:
    listed = defaultdict[tuple[str, str, str, float], list[float]](list)
    for trip in trips:
        listed[trip.origin, trip.destination, trip.vehicle_class, trip.kwh_per_km].append(trip.soc)
    for (origin, destination, name, kwh_per_km), socs in listed.items():
        fleet = _fleet(scenario, name, kwh_per_km, Distribution(choice=socs))
        yield Group(origin, destination, fleet, len(socs) * times)


def _fleet(scenario: Scenario, vehicle_class: str, kwh_per_km: float, soc: Distribution) -> Fleet:
    pack = scenario.pack_of(vehicle_class)
    return Fleet(pack, tuple(scenario.classes[vehicle_class].uses), kwh_per_km / pack.capacity_kwh, soc)


def _by_factor(factors: Floats, vehicles: Floats) -> dict[float, float]:
    """The vehicles by consumption factor. Many factors are rounded up to a few, so no trip looks easier."""
    factors, vehicles = factors[vehicles > 0], vehicles[vehicles > 0]
    if len(levels := np.unique(factors)) > FACTOR_LEVELS:
        levels = np.linspace(levels[0], levels[-1], FACTOR_LEVELS + 1)[1:]
    counts = np.bincount(np.searchsorted(levels, factors), vehicles, len(levels))
    return {level: count for level, count in zip(levels.tolist(), counts.tolist(), strict=True) if count}
