"""From the program's fractions to one itinerary for each announced vehicle."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..common.itineraries import Itineraries
from ..common.itinerary import Itinerary
from ..snapshot import VehicleState
from .pricing import Pricing
from .program import Program
from .promised_swaps import PromisedSwaps, is_refill

PASSES = 2  # passes over the vehicles; in the second, each also sees the choices of those after it
LEAST_RELEASE_SHARE = 0.5  # a release is an option only if the program's fraction of it rounds to one
TINY_LOAD = 1e-9  # so that nothing is divided by zero at a bay that nobody uses
USED = 0.05  # a smaller share of a group on an itinerary may be a remnant of the solve's early rounds


class Choice(NamedTuple):
    """An itinerary's number in the program, and the itinerary with the vehicle's own SOC."""

    number: int
    itinerary: Itinerary


class Rounding:
    """Each vehicle in turn takes the cheapest itinerary at the duals, corrected by `PromisedSwaps`."""

    def __init__(self, program: Program, pricing: Pricing, itineraries: Itineraries) -> None:
        self._sets = sets = program.sets
        self.itineraries = itineraries
        self.promised = PromisedSwaps(sets)
        self._chosen: dict[int, Choice] = {}
        counts = program.itinerary_counts()
        share = counts / sets.group_size[sets.itinerary_group]
        self._share = share.tolist()
        """By itinerary: the share of its group that takes it in the program."""
        # A solve stops short of its optimum, at which what it uses would have no reduced cost.
        reduced_cost = np.where(share > USED, 0.0, program.reduced_costs(pricing))
        # Closures are priced by each vehicle's own time, and not by its group's.
        reduced_cost -= np.bincount(sets.swap_itinerary, sets.closure_cost, len(counts))
        counted = counted_bay_prices(program, pricing, counts)[program.rows.job_bay[: sets.swaps]]
        self._reduced_cost = (reduced_cost - np.bincount(sets.swap_itinerary, counted, len(counts))).tolist()

    def choose(self) -> dict[int, Choice]:
        """Each announced vehicle's choice, by its id."""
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
                    self.promised.add_excess(itinerary.swaps, vehicle.at_h, -self._share[number])
            self._assign(vehicle, options)
        for vehicle, options in vehicles * (PASSES - 1):
            if len(options) > 1:
                self._assign(vehicle, options)
        uncounted = [pair for pair in vehicles if not self.promised.counts_batteries_of(pair[0])]
        self.promised.count_all_prepared_for()
        prepared_h = max(self._sets.prepared_until_h)
        for vehicle, options in [pair for pair in uncounted if pair[0].at_h < prepared_h] * PASSES:
            self._assign(vehicle, options)
        return self._chosen

    def _assign(self, vehicle: VehicleState, options: list[Choice]) -> None:
        """Give the vehicle its cheapest option, in place of what it had."""
        self.promised.withdraw(vehicle.id)
        best = self._chosen[vehicle.id] = self._cheapest(vehicle, options)
        self.promised.promise(vehicle, best.itinerary)

    def _options(self, vehicle: VehicleState, group: int) -> list[Choice]:
        """A vehicle's options: its group's itineraries with refills only, and the releases in use."""
        first, end = self._sets.first_itinerary[group : group + 2].tolist()
        options = [Choice(*pair) for pair in enumerate(self.itineraries.of(vehicle), first)]
        for release in range(first + len(options), end):
            if self._share[release] > LEAST_RELEASE_SHARE:
                options.append(Choice(release, self._sets.itineraries[release]))
        return options

    def _cheapest(self, vehicle: VehicleState, options: list[Choice]) -> Choice:
        if len(options) == 1:
            return options[0]

        is_counted = self.promised.counts_batteries_of(vehicle)

        @cache  # its itineraries share most of their swaps
        def added_cost(station: int, arrive_h: float, refills: bool) -> float:
            closure_cost = self._sets.cost_of_closure(station, arrive_h)
            return self.promised.added_cost(station, arrive_h, refills and is_counted) + closure_cost

        def cost(choice: Choice) -> float:
            total = self._reduced_cost[choice.number]
            for place, (station, lag_h, _) in enumerate(choice.itinerary.swaps):
                total += added_cost(station, vehicle.at_h + lag_h, is_refill(choice.itinerary, place))
            return total

        return min(options, key=cost)


def counted_bay_prices(program: Program, pricing: Pricing, counts: Floats) -> Floats:
    """By bay row, with one more for `ABSENT`: the part of its dual that `PromisedSwaps` counts exactly.

    It is taken off so that it is not paid for twice. It is the announced vehicles' share of the waits within
    the period. A queue that outlasts the period is not part of it.
    """
    sets, rows = program.sets, program.rows
    load, bay = counts[sets.swap_itinerary], rows.job_bay[: sets.swaps] % (rows.linking + 1)
    announced_load = np.bincount(bay, load * sets.announced, rows.linking + 1) + TINY_LOAD
    share = announced_load / (np.bincount(bay, load, rows.linking + 1) + TINY_LOAD)
    price = np.append(-pricing.duals[: rows.linking], 0.0)
    return share * np.minimum(price, program.station_columns.full_bay_price)
