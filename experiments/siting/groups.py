"""A scenario's expected trips, in groups that differ only in their charge at entry."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...network.reach import SLACK_KM
from ...scenario.laws.stops import needed_soc, range_km
from ...scenario.scenario import Scenario
from ...scenario.schema.battery import Battery
from ...scenario.schema.distribution import Distribution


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


def trip_groups(scenario: Scenario) -> Iterator[Group]:
    battery = scenario.settings.battery
    for flow in scenario.flows:
        weights = sum(kind.share for kind in flow.classes.values())
        for kind in flow.classes.values():
            fleet = Fleet(battery, kind.kwh_per_km / battery.capacity_kwh, flow.soc)
            trips = flow.pair_shares * flow.per_hour.cumulative[-1] * kind.share / weights
            for pair, count in zip(flow.pairs, trips.tolist(), strict=True):
                if count > 0:
                    yield Group(*pair, fleet, count)
    listed: dict[tuple[str, str, float], list[float]] = defaultdict(list)
    for trip in scenario.trips:
        listed[trip.origin, trip.destination, trip.kwh_per_km].append(trip.soc)
    for (origin, destination, kwh_per_km), socs in listed.items():
        fleet = Fleet(battery, kwh_per_km / battery.capacity_kwh, Distribution(choice=socs))
        yield Group(origin, destination, fleet, len(socs))
