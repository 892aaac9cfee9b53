"""A scenario's expected trips, in groups that differ only in their charge at entry."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...network.routing.reach import SLACK_KM
from ...runtime.steady_state.repeating import DAY_H
from ...scenario.laws.stops import needed_soc, range_km
from ...scenario.scenario import Scenario
from ...scenario.schema.battery import Battery
from ...scenario.schema.distribution import Distribution
from ..year import Year


@dataclass(frozen=True, eq=False)
class Fleet:
    """Vehicles with one consumption and one distribution of the charge at entry."""

    battery: Battery
    soc_per_km: float
    soc: Distribution

    @property
    def refilled_km(self) -> float:
        return range_km(self.battery.soc_ready, self.soc_per_km, self.battery)

    def share_short_of(self, km: Floats) -> Floats:
        """The share whose charge at entry does not carry them so far. Draws are clipped to the battery."""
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
    """Expected over the run."""


def yearly_groups(year: Year, hours: float) -> list[Group]:
    """The trips of so many average hours of the year, with its kinds of day."""
    fleets: dict[str, Fleet] = {}
    alike: dict[Fleet, Fleet] = {}
    trips: dict[tuple[str, str, Fleet], float] = defaultdict(float)
    share = hours / DAY_H / len(year.calendar.days)
    for kind, timeline in enumerate(year.timelines):
        for origin, destination, fleet, count in trip_groups(
            timeline.scenario, year.entering(kind).sum(axis=1)
        ):
            if fleet not in alike:
                alike[fleet] = fleets.setdefault(repr(fleet), fleet)
            trips[origin, destination, alike[fleet]] += count * share
    return [Group(*key, count) for key, count in trips.items()]


def trip_groups(scenario: Scenario, entering: Floats | None = None) -> Iterator[Group]:
    """`entering` has the vehicles by flow, and last the listed ones. By default they are those of a run."""
    battery = scenario.settings.battery
    if entering is None:
        entering = np.array([*(flow.per_hour.cumulative[-1] for flow in scenario.flows), len(scenario.trips)])
    for flow, vehicles in zip(scenario.flows, entering[:-1], strict=True):
        weights = sum(kind.share for kind in flow.classes.values())
        for kind in flow.classes.values():
            fleet = Fleet(battery, kind.kwh_per_km / battery.capacity_kwh, flow.soc)
            trips = flow.pair_shares * vehicles * kind.share / weights
            for pair, count in zip(flow.pairs, trips.tolist(), strict=True):
                if count > 0:
                    yield Group(*pair, fleet, count)
    listed: dict[tuple[str, str, float], list[float]] = defaultdict(list)
    for trip in scenario.trips:
        listed[trip.origin, trip.destination, trip.kwh_per_km].append(trip.soc)
    for (origin, destination, kwh_per_km), socs in listed.items():
        fleet = Fleet(battery, kwh_per_km / battery.capacity_kwh, Distribution(choice=socs))
        yield Group(origin, destination, fleet, len(socs) * float(entering[-1]) / len(scenario.trips))
