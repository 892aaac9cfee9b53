"""Chooses stops for a vehicle that is announced between two plans, from the last plan's prices."""

from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest

import numpy as np

from ...core.arrays import Floats, Ints
from ..common.itinerary import Itinerary
from ..plan import Stop
from ..snapshot import VehicleState
from .orders import Orders
from .pricing import Pricing
from .program import Program
from .rounding import Rounding, counted_bay_prices
from .sets import slot_of
from .sparse import at_slots, values_at

SPANS = 4  # the time until the next plan is cut into so many spans, in each of which vehicles enter evenly


class Guide:
    """Continues the rounding: a vehicle takes what is cheapest at the duals, corrected by `PromisedSwaps`.

    The plan has made room for the vehicles that it expected. The deviation is measured from the swaps of
    those that should have entered by now, so a station that has had more than its share becomes dearer.
    """

    def __init__(self, program: Program, pricing: Pricing, rounding: Rounding, orders: Orders) -> None:
        self.program, self._pricing, self._sets = program, pricing, program.sets
        self._promised, self._orders, self._itineraries = rounding.promised, orders, rounding.itineraries
        self._promised.follow_orders(orders.ready_stocks)
        self._counts = program.itinerary_counts()
        snapshot = program.sets.snapshot
        self._known_h, self._next_h = snapshot.now_h + snapshot.rules.notice_h, snapshot.next_h

    def stops(self, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """The vehicle's stops; or None if it sets out late enough for the next plan to decide."""
        if not vehicle.stops or vehicle.at_h >= self._next_h:
            return None
        self._promised.withdraw(vehicle.id)
        options = self._itineraries.of(vehicle)
        best = options[int(self._costs(vehicle, options).argmin())] if len(options) > 1 else options[0]
        self._promised.promise(vehicle, best)
        if not vehicle.follows:
            return None
        orders = [self._orders.on_arrival(swap, vehicle.at_h) for swap in best.swaps]
        return tuple(stop._replace(then=then) for stop, then in zip_longest(best.stops, orders))

    def _costs(self, vehicle: VehicleState, options: list[Itinerary]) -> Floats:
        """What each of the vehicle's itineraries adds to the system's cost."""
        swaps = list(dict.fromkeys(swap for option in options for swap in option.swaps))
        timed = [(station, vehicle.at_h + lag_h, soc) for station, lag_h, soc in swaps]
        cost = dict(zip(swaps, self.swap_costs(vehicle, timed), strict=True))
        return np.array([option.cost + sum(cost[swap] for swap in option.swaps) for option in options])

    def swap_costs(self, vehicle: VehicleState, swaps: Sequence[tuple[int, float, float]]) -> list[float]:
        """The marginal cost of a refill at each (station, time, SOC), apart from the swap's own time."""
        station, arrive_h, soc = np.array(swaps).T
        prices = zip(swaps, self._swap_prices(station.astype(int), arrive_h, soc).tolist(), strict=True)
        return [price + self._added_cost(at, at_h, vehicle.depart_h) for (at, at_h, _), price in prices]

    def _swap_prices(self, station: Ints, arrive_h: Floats, soc: Floats) -> Floats:
        """The duals' price of the ready battery taken, the battery left, and the bay."""
        sets, horizon, pricing = self._sets, self._sets.horizon, self._pricing
        taken = at_slots(pricing.stays.prices.per_ready, station, slot_of(horizon, arrive_h))
        start_h = arrive_h + sets.station_swap_h[station]
        left = self.program.stays.value_from(station, sets.level_of(station, soc), start_h, pricing.stays)
        bay = self._bay_prices[station, horizon.period_at(arrive_h)]
        return taken * (arrive_h < horizon.edges_h[-1]) + left + bay

    @cached_property
    def _bay_prices(self) -> Floats:
        """By station and period: the bays' duals, less the announced vehicles' part, which is counted
        exactly."""
        bay_rows = self.program.rows.bay
        counted = counted_bay_prices(self.program, self._pricing, self._counts)[bay_rows]
        return -values_at(self._pricing.duals, bay_rows) - counted

    def _added_cost(self, station: int, arrive_h: float, entered_h: float) -> float:
        """The correction by `PromisedSwaps`, allowing for the vehicles expected to enter by `entered_h`."""
        promised, cost = self._promised, self._sets.cost_of_closure(station, arrive_h)
        if entered_h > self._known_h:
            overlap_h = self._expected_overlap_h[:, station, promised.cell(arrive_h)]
            cost -= 2 * promised.weight[station] * float(np.interp(entered_h, self._entry_edges_h, overlap_h))
        return cost + promised.added_cost(station, arrive_h)

    @cached_property
    def _entry_edges_h(self) -> Floats:
        return np.linspace(self._known_h, self._next_h, SPANS + 1)

    @cached_property
    def _expected_overlap_h(self) -> Floats:
        """By edge of the spans, station and cell: the overlap with swaps of vehicles expected to enter by
        then."""
        sets, edges_h = self._sets, self._entry_edges_h
        # Those that chose in the program enter evenly within their group's span.
        never_h = np.inf, np.inf
        spans_h = np.array([group.entry_h or never_h for group in sets.vehicle_groups]).reshape(-1, 2)
        swaps = np.flatnonzero(spans_h[sets.swap_group, 0] < self._next_h)
        from_h, until_h = spans_h[sets.swap_group[swaps]].T
        shares = np.diff(edges_h[:, None].clip(from_h, until_h), axis=0) / (until_h - from_h)
        lag_h = sets.arrive_h[swaps] - (from_h + until_h) / 2
        parts = [(sets.swap_station[swaps], lag_h, shares * self._counts[sets.swap_itinerary[swaps]])]
        # The others follow their flow's pattern.
        for traffic in sets.snapshot.forecast.traffic:
            pattern = sets.patterns[traffic.flow]
            entering = np.diff(traffic.entered(np.maximum(edges_h, until_h.max(initial=0.0))))
            parts.append((pattern.station, pattern.lag_h, np.outer(entering, pattern.share)))
        station, lag_h, counts = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        by_span = [
            self._promised.overlap_h(station, middle_h + lag_h, count)
            for middle_h, count in zip((edges_h[:-1] + edges_h[1:]) / 2, counts, strict=True)
        ]
        return np.cumsum([0 * by_span[0], *by_span], axis=0)
