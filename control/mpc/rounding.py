"""From the program's fractions to one itinerary for each announced vehicle."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..common.itineraries import Itineraries, Itinerary
from ..snapshot import VehicleState
from .bookings import Bookings, is_refill
from .pricing import Pricing
from .program import Program

PASSES = 2  # in the second, each vehicle also sees the choices of those that come after it
LEAST_RELEASE_SHARE = 0.5  # a release is an option only if the program's fraction of it rounds to one
TINY_LOAD = 1e-9  # so that nothing is divided by zero at a bay that nobody uses
USED = 0.05  # of a group: a smaller share on an itinerary may be a remnant of the solve's early rounds


class Choice(NamedTuple):
    """An itinerary's number in the program, and the itinerary with the vehicle's own SOC."""

    number: int
    itinerary: Itinerary


class Rounding:
    """Each vehicle in turn takes the itinerary that costs least at the program's duals and in `bookings`."""

    def __init__(self, program: Program, pricing: Pricing, itineraries: Itineraries) -> None:
        self._sets = sets = program.sets
        self._itineraries = itineraries
        self.bookings = Bookings(sets)
        self._chosen: dict[int, Choice] = {}
        counts = program.itinerary_counts()
        share = counts / sets.group_size[sets.itinerary_group]
        self._share = share.tolist()
        """By itinerary: the share of its group that takes it in the program."""
        # A solve stops short of its optimum, at which what it uses would have no reduced cost.
        reduced_cost = np.where(share > USED, 0.0, program.reduced_costs(pricing))
        # Closures are priced by each vehicle's own time, and not by its group's.
        reduced_cost -= np.bincount(sets.swap_itinerary, sets.closure_cost, len(counts))
        counted = counted_bay_prices(program, pricing, counts)[program.rows.call_bay[: sets.swaps]]
        self._reduced_cost = (reduced_cost - np.bincount(sets.swap_itinerary, counted, len(counts))).tolist()

    def choose(self) -> dict[int, Choice]:
        """By vehicle id."""
        vehicles = [
            (vehicle, self._options(vehicle, number))
            for number, group in enumerate(self._sets.vehicle_groups)
            for vehicle in group.vehicles
        ]
        # Those without a choice go first, so that the others can keep out of their way.
        vehicles.sort(key=lambda pair: (len(pair[1]) > 1, pair[0].at_h))
        for vehicle, options in vehicles:
            for number, itinerary in options:
                if self._share[number]:
                    self.bookings.add_excess(itinerary.swaps, vehicle.at_h, -self._share[number])
            self._book(vehicle, options)
        for vehicle, options in vehicles * (PASSES - 1):
            if len(options) > 1:
                self._book(vehicle, options)
        uncounted = [pair for pair in vehicles if not self.bookings.counts_batteries_of(pair[0])]
        self.bookings.count_all_prepared_for()
        prepared_h = max(self._sets.prepared_until_h)
        for vehicle, options in [pair for pair in uncounted if pair[0].at_h < prepared_h] * PASSES:
            self._book(vehicle, options)
        return self._chosen

    def _book(self, vehicle: VehicleState, options: list[Choice]) -> None:
        """The cheapest, in place of what it had."""
        self.bookings.withdraw(vehicle.id)
        best = self._chosen[vehicle.id] = self._cheapest(vehicle, options)
        self.bookings.book(vehicle, best.itinerary)

    def _options(self, vehicle: VehicleState, group: int) -> list[Choice]:
        """A group's itineraries are those with refills only, and then its releases."""
        first, end = self._sets.first_itinerary[group : group + 2].tolist()
        options = [Choice(*pair) for pair in enumerate(self._itineraries.of(vehicle), first)]
        for release in range(first + len(options), end):
            if self._share[release] > LEAST_RELEASE_SHARE:
                options.append(Choice(release, self._sets.itineraries[release]))
        return options

    def _cheapest(self, vehicle: VehicleState, options: list[Choice]) -> Choice:
        if len(options) == 1:
            return options[0]

        is_counted = self.bookings.counts_batteries_of(vehicle)

        @cache  # its itineraries share most of their calls
        def added_cost(station: int, arrive_h: float, refills: bool) -> float:
            closure_cost = self._sets.cost_of_closure(station, arrive_h)
            return self.bookings.added_cost(station, arrive_h, refills and is_counted) + closure_cost

        def cost(choice: Choice) -> float:
            total = self._reduced_cost[choice.number]
            for place, (station, lag_h, _) in enumerate(choice.itinerary.swaps):
                total += added_cost(station, vehicle.at_h + lag_h, is_refill(choice.itinerary, place))
            return total

        return min(options, key=cost)


def counted_bay_prices(program: Program, pricing: Pricing, counts: Floats) -> Floats:
    """By bay row, with one more for `ABSENT`: the part of its price that `Bookings` counts exactly.

    That is the announced vehicles' share of the waits among neighbours, and none of a queue that outlasts
    the period. It must not be paid for twice.
    """
    sets, rows = program.sets, program.rows
    load, bay = counts[sets.swap_itinerary], rows.call_bay[: sets.swaps] % (rows.linking + 1)
    announced_load = np.bincount(bay, load * sets.announced, rows.linking + 1) + TINY_LOAD
    share = announced_load / (np.bincount(bay, load, rows.linking + 1) + TINY_LOAD)
    price = np.append(-pricing.duals[: rows.linking], 0.0)
    return share * np.minimum(price, program.station_columns.full_bay_price)
