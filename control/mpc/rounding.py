"""From the program's fractions to one itinerary for each announced vehicle."""

from bisect import bisect_left, insort
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..planning.itineraries import Itineraries, Itinerary
from ..planning.queues import waits_h
from ..snapshot import StationState, VehicleState
from .pricing import Pricing
from .program import Program
from .sets import Sets
from .sparse import ABSENT, values_at

PASSES = 2  # in the second, each vehicle also sees the choices of those that come after it
NEIGHBOURS = 4  # per bay, before and after: the vehicles whose waits one more vehicle is taken to change
TURNAROUND_H = 2.0  # about how long a swap leaves a station with a battery fewer
STRAYING_COST = 0.2
"""The cost of an hour with one swap more or fewer than the program has, in swaps' times; it grows squared.
It is chosen, not derived. With none, all of a group would take whichever itinerary is a hair cheaper."""
LEAST_SWAP_H = 0.05  # so that straying costs something where swaps are instant
LEAST_TIME_VALUE_PER_H = 1e-3  # so that waiting still breaks ties where time is given no value
LEAST_RELEASE_SHARE = 0.5  # a release is an option only if the program's fraction of it rounds to one
TINY_LOAD = 1e-9  # so that nothing is divided by zero at a bay that nobody uses


class Choice(NamedTuple):
    """An itinerary's number in the program, and the itinerary with the vehicle's own SOC."""

    number: int
    itinerary: Itinerary


class Rounding:
    """Each vehicle in turn takes the itinerary that costs least at the program's duals.

    Here the waiting for a bay is counted exactly, which the program cannot do. The duals hold only near
    the program's own numbers of swaps, so straying from those costs too.
    """

    def __init__(self, program: Program, pricing: Pricing, itineraries: Itineraries) -> None:
        self._sets = sets = program.sets
        self._itineraries = itineraries
        self._time_value = max(sets.snapshot.rules.time_value_per_h, LEAST_TIME_VALUE_PER_H)
        counts = program.itinerary_counts()
        self._share = counts / sets.group_size[sets.itinerary_group]
        """By itinerary: the share of its group that takes it in the program."""
        refunds = _bay_refunds(program, pricing, counts)
        self._reduced_cost = (program.reduced_costs(pricing) + refunds).tolist()
        now_h = sets.snapshot.now_h
        self._arrivals_h = [_present_h(state, now_h) for state in sets.snapshot.stations.values()]
        """By station, in order."""
        self._straying = _Straying(sets, self._time_value)
        self._first_call = sets.first_call.tolist()

    def choose(self) -> dict[int, Choice]:
        """By vehicle id."""
        chosen: dict[int, Choice] = {}
        vehicles = [
            (vehicle, self._options(vehicle, number))
            for number, group in enumerate(self._sets.vehicle_groups)
            for vehicle in group.vehicles
        ]
        # Those without a choice go first, so that the others can keep out of their way.
        vehicles.sort(key=lambda pair: (len(pair[1]) > 1, pair[0].at_h))
        for _ in range(PASSES):
            for vehicle, options in vehicles:
                if vehicle.id not in chosen:
                    for number, _ in options:
                        self._straying.add(self._calls(number), -self._share[number])
                elif len(options) > 1:
                    self._withdraw(vehicle, chosen[vehicle.id])
                else:
                    continue
                best = options[0] if len(options) == 1 else min(options, key=partial(self._cost, vehicle))
                chosen[vehicle.id] = best
                self._book(vehicle, best)
        return chosen

    def _options(self, vehicle: VehicleState, group: int) -> list[Choice]:
        """A group's itineraries are those with refills only, and then its releases."""
        first, end = self._sets.first_itinerary[group : group + 2].tolist()
        options = [Choice(*pair) for pair in enumerate(self._itineraries.of(vehicle), first)]
        for release in range(first + len(options), end):
            if self._share[release] > LEAST_RELEASE_SHARE:
                options.append(Choice(release, self._sets.itineraries[release]))
        return options

    def _calls(self, itinerary: int) -> range:
        return range(self._first_call[itinerary], self._first_call[itinerary + 1])

    def _book(self, vehicle: VehicleState, choice: Choice) -> None:
        self._straying.add(self._calls(choice.number), 1.0)
        for station, lag_h, _ in choice.itinerary.calls:
            insort(self._arrivals_h[station], vehicle.at_h + lag_h)

    def _withdraw(self, vehicle: VehicleState, choice: Choice) -> None:
        self._straying.add(self._calls(choice.number), -1.0)
        for station, lag_h, _ in choice.itinerary.calls:
            self._arrivals_h[station].remove(vehicle.at_h + lag_h)

    def _cost(self, vehicle: VehicleState, choice: Choice) -> float:
        cost = self._reduced_cost[choice.number]
        for swap, (station, lag_h, _) in enumerate(choice.itinerary.calls, self._first_call[choice.number]):
            cost += self._straying.marginal_cost(swap)
            cost += self._time_value * self._added_wait_h(station, vehicle.at_h + lag_h)
        return cost

    def _added_wait_h(self, station: int, at_h: float) -> float:
        """The waiting for a bay that one more arrival adds, its own and that of others."""
        spec, arrivals_h = self._sets.specs[station], self._arrivals_h[station]
        place, reach = bisect_left(arrivals_h, at_h), NEIGHBOURS * spec.bays
        before, after = arrivals_h[max(place - reach, 0) : place], arrivals_h[place : place + reach]
        return sum(waits_h([*before, at_h, *after], spec)) - sum(waits_h(before + after, spec))


class _Straying:
    """How far the chosen swaps are from the program's, by *cell*: a station and slot, in one flat list.

    A swap weighs on the cells from its own until its battery is back. Lists are quicker here than arrays.
    """

    def __init__(self, sets: Sets, time_value_per_h: float) -> None:
        horizon = sets.horizon
        station_start = sets.swap_station * len(horizon.slots_h)
        self._first_cell = (station_start + horizon.slot_at(sets.arrive_h)).tolist()
        self._end_cell = (station_start + horizon.slot_at(sets.arrive_h + TURNAROUND_H)).tolist()
        self._weight = (STRAYING_COST * time_value_per_h * np.maximum(sets.swap_h, LEAST_SWAP_H)).tolist()
        """By swap, like the two above."""
        self._hours = np.tile(np.append(np.diff(horizon.slots_h), 0.0), len(sets.specs)).tolist()
        self._excess = [0.0] * len(self._hours)

    def add(self, swaps: range, count: float) -> None:
        if count:
            for swap in swaps:
                for cell in range(self._first_cell[swap], self._end_cell[swap]):
                    self._excess[cell] += count

    def marginal_cost(self, swap: int) -> float:
        """The slope of weight * hours * excess ** 2, over the swap's cells."""
        hours, excess = self._hours, self._excess
        cells = range(self._first_cell[swap], self._end_cell[swap])
        return self._weight[swap] * sum([hours[cell] * 2 * excess[cell] for cell in cells])


def _bay_refunds(program: Program, pricing: Pricing, counts: Floats) -> Floats:
    """By itinerary: what takes the announced vehicles' part of the bay duals out of its reduced cost.

    The waiting among those vehicles is counted exactly, so it must not be paid for twice.
    """
    sets, bay_row = program.sets, program.rows.swap_bay
    load, bay = counts[sets.swap_itinerary], bay_row - ABSENT  # counted from zero, for `bincount`
    announced_load = np.bincount(bay, load * sets.announced) + TINY_LOAD
    announced_share = announced_load / (np.bincount(bay, load) + TINY_LOAD)
    refunds = values_at(pricing.duals, bay_row) * announced_share[bay]
    return np.bincount(sets.swap_itinerary, refunds, len(counts)).astype(float)


def _present_h(station: StationState, now_h: float) -> list[float]:
    """When the swaps under way began, and now for each vehicle in the queue."""
    begun_h = [
        battery.free_h - station.spec.swap_h for battery in station.batteries if battery.free_h > now_h
    ]
    return sorted(begun_h) + [now_h] * len(station.queue)
