"""From the program's fractions to one way for each announced vehicle."""

from bisect import bisect_left, insort

import numpy as np

from ..planning.itineraries import Itineraries, Itinerary
from ..planning.queues import waits_h
from ..snapshot import StationState, VehicleState
from .program import Program, Quote

PASSES = 2
NEIGHBOURS = 4  # per bay, each way: the vehicles whose waits one more vehicle is taken to change
TURN_H = 2.0  # about how long a swap leaves a station with a battery fewer
STRAYING = 0.2
"""The cost of an hour with one swap more or fewer than the program has, in swaps' times; it grows squared."""


def _present_h(station: StationState, now_h: float) -> list[float]:
    """When the swaps under way began, and now for each vehicle in the queue."""
    begun_h = [
        battery.free_h - station.spec.swap_h for battery in station.batteries if battery.free_h > now_h
    ]
    return sorted(begun_h) + [now_h] * len(station.queue)


class Rounding:
    """Each vehicle in turn takes the way that costs least at the program's prices.

    Here the waiting for a bay is counted exactly, which the program cannot do. The prices hold only near
    the program's own numbers of swaps, so straying from those costs too.
    """

    def __init__(self, program: Program, quote: Quote, ways: Itineraries) -> None:
        self._program, self._ways = program, ways
        self._choices = choices = program.choices
        snapshot, horizon = choices.snapshot, choices.horizon
        self._time_value = max(snapshot.rules.time_value_per_h, 1e-3)
        self._share = program.taking / choices.count[choices.way_group]
        way = choices.call_way[: choices.swaps]
        announced = np.array([bool(group.vehicles) for group in choices.groups], dtype=bool)
        # The bays' prices stay only for the part of the load that is not announced.
        bay, load = program.frame.swap_bay + 1, program.taking[way]
        known = np.bincount(bay, load * announced[choices.way_group[way]]) + 1e-9
        refund = quote.duals[bay - 1] * (bay > 0) * (known / (np.bincount(bay, load) + 1e-9))[bay]
        self._value = (program.margins(quote) + np.bincount(way, refund, len(self._share))).tolist()
        self._arrivals_h = [_present_h(state, snapshot.now_h) for state in snapshot.stations.values()]
        # A swap weighs on the slots from its own until its battery is back.
        swap_h = np.array([spec.swap_h for spec in choices.specs])[choices.station[: choices.swaps]]
        first = choices.station[: choices.swaps] * len(horizon.slots_h)
        self._from = (first + horizon.slot_at(choices.arrive_h)).tolist()
        self._to = (first + horizon.slot_at(choices.arrive_h + TURN_H)).tolist()
        self._stiffness = (STRAYING * self._time_value * np.maximum(swap_h, 0.05)).tolist()
        self._hours = np.tile(np.append(np.diff(horizon.slots_h), 0.0), len(choices.specs)).tolist()
        self._excess = [0.0] * len(self._hours)
        self._first_call = choices.first_call.tolist()

    def chosen(self) -> dict[int, tuple[int, Itinerary]]:
        """By vehicle id: its way's number in the program, and the way itself."""
        choices, chosen = self._choices, {}
        vehicles = [
            (vehicle, self._options(vehicle, number))
            for number, group in enumerate(choices.groups)
            for vehicle in group.vehicles
        ]
        # Those without a choice go first, so that the others can keep out of their way.
        vehicles.sort(key=lambda pair: (len(pair[1]) > 1, pair[0].at_h))
        for _ in range(PASSES):
            for vehicle, options in vehicles:
                if vehicle.id not in chosen:
                    for number, _ in options:
                        self._shift(number, -self._share[number])
                elif len(options) > 1:
                    self._withdraw(vehicle, *chosen[vehicle.id])
                else:
                    continue
                best = (
                    options[0] if len(options) == 1 else min(options, key=lambda o: self._cost(vehicle, *o))
                )
                number, way = chosen[vehicle.id] = best
                self._shift(number, 1.0)
                for station, lag_h, _ in way.calls:
                    insort(self._arrivals_h[station], vehicle.at_h + lag_h)
        return chosen

    def _options(self, vehicle: VehicleState, group: int) -> list[tuple[int, Itinerary]]:
        """A release is an option only as far as the program wants it."""
        first, last = self._choices.first_way[group : group + 2].tolist()
        options = list(enumerate(self._ways.of(vehicle), first))
        releases = range(first + len(options), last)
        return options + [
            (number, self._choices.ways[number]) for number in releases if self._share[number] > 0.5
        ]

    def _withdraw(self, vehicle: VehicleState, number: int, way: Itinerary) -> None:
        self._shift(number, -1.0)
        for station, lag_h, _ in way.calls:
            self._arrivals_h[station].remove(vehicle.at_h + lag_h)

    def _shift(self, way: int, count: float) -> None:
        for call in range(self._first_call[way], self._first_call[way + 1]) if count else ():
            for slot in range(self._from[call], self._to[call]):
                self._excess[slot] += count

    def _cost(self, vehicle: VehicleState, number: int, way: Itinerary) -> float:
        cost, excess, hours = self._value[number], self._excess, self._hours
        for call, (station, lag_h, _) in enumerate(way.calls, self._first_call[number]):
            slots = range(self._from[call], self._to[call])
            cost += self._stiffness[call] * sum([hours[slot] * 2 * excess[slot] for slot in slots])
            cost += self._time_value * self._added_wait_h(station, vehicle.at_h + lag_h)
        return cost

    def _added_wait_h(self, station: int, at_h: float) -> float:
        spec, arrivals_h = self._choices.specs[station], self._arrivals_h[station]
        place, reach = bisect_left(arrivals_h, at_h), NEIGHBOURS * spec.bays
        before, after = arrivals_h[max(place - reach, 0) : place], arrivals_h[place : place + reach]
        return sum(waits_h([*before, at_h, *after], spec)) - sum(waits_h(before + after, spec))
