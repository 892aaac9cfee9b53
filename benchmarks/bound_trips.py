"""The vehicles' side of the bound: every way in which each can make its trip."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

import swapway
from swapway.core.arrays import Floats, Ints

SLACK = 1e-8  # of an SOC or an hour: wider than the simulator's, so that no trip that it allows is left out


class OutOfScopeError(ValueError):
    """The argument for the bound does not cover this scenario."""


class Swap(NamedTuple):
    station: int
    earliest_h: float
    soc_in: float
    soc_out: float
    highest_in: float
    """What the battery that is left would hold, had the last swap given a full one."""


class Ways(NamedTuple):
    """A way is a chain of stops with the SOC that each gives. A vehicle's ways, and a way's swaps, adjoin."""

    vehicle: Ints
    cost: Floats
    """The swaps' time, and the road's wear and energy."""
    spare_h: Floats
    """How long the vehicle can wait and still arrive before the run ends."""
    way: Ints
    """By swap, as are the arrays in `swaps`."""
    swaps: Swap


def all_ways(scenario: swapway.Scenario, trips: pd.DataFrame, bands: Floats) -> Ways:
    """Of the trips that need a swap and can set out."""
    ways, way_of, swaps = [], [], []
    for number, trip in enumerate(trips.itertuples()):
        for cost, spare_h, made in _Trip(scenario, trip, bands).ways():
            way_of += [len(ways)] * len(made)
            swaps += made
            ways.append((number, cost, spare_h))
    vehicle, cost, spare_h = np.array(ways).reshape(-1, 3).T
    station, *rest = np.array(swaps).reshape(-1, 5).T
    return Ways(vehicle.astype(int), cost, spare_h, np.array(way_of, int), Swap(station.astype(int), *rest))


class _Trip:
    def __init__(self, scenario: swapway.Scenario, trip: NamedTuple, bands: Floats) -> None:
        settings, graph = scenario.settings, scenario.roads.graph
        self._scenario, self._battery, self._trip, self._bands = scenario, settings.battery, trip, bands
        fastest = nx.shortest_simple_paths(graph, trip.origin, trip.destination, "hours")
        self._nodes, second = next(fastest), next(fastest, None)
        links = [graph.edges[link] for link in pairwise(self._nodes)]
        hours = np.array([link["hours"] for link in links])
        if second and nx.path_weight(graph, second, "hours") < hours.sum() + 1e-5:
            raise OutOfScopeError(f"two routes from {trip.origin} to {trip.destination} are equally fast")
        kwh = np.array([link["length_km"] for link in links]) * trip.kwh_per_km
        self._used = np.append(0.0, np.cumsum(kwh)) / self._battery.capacity_kwh
        self._hours = np.append(0.0, np.cumsum(hours))
        wear, c_rate = settings.wear, kwh / hours / self._battery.capacity_kwh
        by_link = kwh * (wear.per_kwh * (1 + wear.c_rate_factor * c_rate) + scenario.stock_value)
        if (by_link / hours + wear.calendar_per_h).max() > settings.demand.time_value_per_h:
            raise OutOfScopeError("an hour on the road costs more than an hour of waiting")
        self._driving_cost = by_link.sum()
        # By node: the integral over time of the SOC that has been used since the origin.
        self._used_h = np.append(0.0, np.cumsum(hours * (self._used[1:] + self._used[:-1]) / 2))

    def ways(self) -> Iterator[tuple[float, float, list[Swap]]]:
        scenario, trip, last = self._scenario, self._trip, len(self._nodes) - 1
        numbers, specs = {name: row for row, name in enumerate(scenario.stations)}, scenario.stations
        for legs in self._legs_from(0, trip.soc_start, trip.soc_start, first_stop=0):
            swaps, swapping_h, soc_h = [], 0.0, 0.0
            for (start, end, soc), (_, _, next_soc) in pairwise([*legs, (last, last, 0.0)]):
                soc_h += (soc + self._used[start]) * (self._hours[end] - self._hours[start])
                if end < last:
                    name, used = self._nodes[end], self._used[end] - self._used[start]
                    highest = self._battery.soc_max if swaps else soc
                    at_h = trip.depart_h + self._hours[end] + swapping_h
                    swaps.append(Swap(numbers[name], at_h, soc - used, next_soc, highest - used))
                    swapping_h += specs[name].swap_h
            cost = self._driving_cost + scenario.settings.wear.calendar_per_h * (soc_h - self._used_h[-1])
            spare_h = scenario.close_h - trip.depart_h - self._hours[-1] - swapping_h
            yield cost + swapping_h * scenario.settings.demand.time_value_per_h, spare_h, swaps

    def _legs_from(self, start: int, low: float, high: float, first_stop: int) -> Iterator[list[tuple]]:
        """The legs, as (start, end, SOC at the start), of a vehicle that leaves with an SOC in this range.

        Between two of the SOCs that are given, all that the bound counts is linear in the SOC.
        """
        battery, used, last = self._battery, self._used - self._used[start], len(self._nodes) - 1
        enough = battery.soc_min + used[last]
        if high >= enough - SLACK:
            yield from ([(start, last, soc)] for soc in {max(low, min(enough, high)), high})
        if low > enough + SLACK:  # nobody swaps who can reach the end
            return
        for stop in range(first_stop, last):
            least, most = max(low, battery.soc_min + used[stop] - SLACK), min(high, max(enough, low))
            if least <= most and self._nodes[stop] in self._scenario.stations:
                kinks = [soc for soc in self._bands + used[stop] if least + SLACK < soc < most - SLACK]
                for onward in self._legs_from(stop, battery.soc_ready, battery.soc_max, stop + 1):
                    yield from ([(start, stop, soc), *onward] for soc in {least, most, *kinks})
