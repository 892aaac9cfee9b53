"""An estimate of the memory that a run will need, made before it starts."""

from typing import NamedTuple

import numpy as np

from ..core.limits import MAX_LEGS, check_limit
from ..scenario.scenario import Scenario
from ..scenario.schema.distribution import pick

# The growth of a process's peak memory, measured with one count large at a time, and rounded up for the
# short charging segments of a weak grid: see benchmarks/memory.py.
BYTES_AT_START = 175e6
BYTES_PER_VEHICLE = 660
BYTES_PER_VEHICLE_ON_ROAD = 700
BYTES_PER_LEG = 135
BYTES_PER_BATTERY_INTERVAL = 110
BYTES_PER_STATION_INTERVAL = 290

WORTH_SAYING_BYTES = 1.5e9
SAMPLED_ROUTES = 100


class Footprint(NamedTuple):
    """The expected counts that take memory."""

    vehicles: float
    on_road: float
    """The vehicles on the road at one time, in mean traffic."""
    legs: float
    """A leg is one vehicle's drive along one link."""
    battery_intervals: int
    station_intervals: int

    @property
    def bytes(self) -> float:
        """The estimated memory, without what the controller needs."""
        return (
            BYTES_AT_START
            + BYTES_PER_VEHICLE * self.vehicles
            + BYTES_PER_VEHICLE_ON_ROAD * self.on_road
            + BYTES_PER_LEG * self.legs
            + BYTES_PER_BATTERY_INTERVAL * self.battery_intervals
            + BYTES_PER_STATION_INTERVAL * self.station_intervals
        )

    def describe(self) -> str:
        return (
            f"about {self.bytes / 1e9:,.1f} GB of memory, for {self.vehicles:,.0f} vehicles that drive "
            f"{self.legs:,.0f} links in all, and {self.battery_intervals:,} batteries times intervals"
        )


def large_footprint(scenario: Scenario) -> Footprint | None:
    """The footprint if it is in the gigabytes, or else None. A run with too many legs is refused."""
    vehicles = scenario.expected_vehicles
    # No route passes a node twice, which settles most scenarios without a look at their routes.
    at_most = Footprint(vehicles, vehicles, vehicles * len(scenario.roads.graph), *_intervals(scenario))
    if at_most.bytes < WORTH_SAYING_BYTES:
        return None
    expected = footprint(scenario)
    check_limit("links driven by all vehicles together", expected.legs, MAX_LEGS)
    return expected if expected.bytes >= WORTH_SAYING_BYTES else None


def footprint(scenario: Scenario) -> Footprint:
    """Estimate the footprint from an even sample of each flow's routes, and of the listed trips'."""
    middles = (np.arange(SAMPLED_ROUTES) + 0.5) / SAMPLED_ROUTES
    samples = [
        (float(flow.per_hour.cumulative[-1]), [flow.pairs[i] for i in pick(flow.pair_shares, middles)])
        for flow in scenario.flows
    ]
    if pairs := sorted((trip.origin, trip.destination) for trip in scenario.trips):
        samples.append((len(pairs), [pairs[int(middle * len(pairs))] for middle in middles]))
    legs = on_road = 0.0
    for vehicles, sample in samples:
        for route in filter(None, (scenario.roads.route(*pair) for pair in sample)):
            legs += vehicles / SAMPLED_ROUTES * len(route.link_h)
            on_road += vehicles / SAMPLED_ROUTES * min(sum(route.link_h) / scenario.settings.time.hours, 1)
    return Footprint(scenario.expected_vehicles, on_road, legs, *_intervals(scenario))


def _intervals(scenario: Scenario) -> tuple[int, int]:
    """The number of intervals times the batteries, and the number of intervals times the stations."""
    count, stations = len(scenario.edges_h) - 1, scenario.stations.values()
    return count * sum(station.batteries for station in stations), count * len(stations)
