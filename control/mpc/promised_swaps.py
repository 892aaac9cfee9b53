"""The swaps that have been promised to vehicles, and what one more costs beyond the program's prices."""

import math
from bisect import bisect_left, insort
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...scenario.laws.queues import one_more_waits_h
from ..common.itinerary import Itinerary, PlannedSwap
from ..snapshot import StationState, VehicleState
from .deadlines import Task
from .ready_stock import ReadyStock
from .sets import Sets

NEIGHBOURS = 4  # one more vehicle is taken to change the waits of so many per bay, before and after it
TURNAROUND_H = 2.0  # about how long a swap leaves a station with a battery fewer
CELL_H = 0.125  # the grid on which deviation is counted: fine beside the turnaround
DEVIATION_COST = 0.2
"""The cost of having one swap more or fewer than the program has, for an hour, as a multiple of a swap's
time. It grows with the square. It is assumed: with none, a whole group would take an itinerary that is barely
cheaper."""
LEAST_SWAP_H = 0.05  # so that deviation costs something where swaps are instant
LEAST_TIME_VALUE_PER_H = 1e-3  # so that waiting still breaks ties where time is given no value

_REACH = round(TURNAROUND_H / CELL_H)
_OVERLAP_H = TURNAROUND_H - CELL_H * np.abs(np.arange(-_REACH, _REACH + 1))
"""For how long two swaps both leave their station short of a battery, by the cells between them."""


class PromisedSwaps:
    """Corrects the program's duals for the swaps that are promised to single vehicles.

    Duals hold only near the program's own numbers of swaps, and know only mean waits. So a deviation from
    those numbers has a cost here, and the waiting among known vehicles is counted exactly.
    """

    def __init__(self, sets: Sets) -> None:
        snapshot, self._specs = sets.snapshot, sets.specs
        self._now_h, self._counted_departures_h = snapshot.now_h, snapshot.next_h
        self._time_value = max(snapshot.rules.time_value_per_h, LEAST_TIME_VALUE_PER_H)
        self._arrivals_h = [_present_h(state, snapshot.now_h) for state in snapshot.stations.values()]
        """By station: the known vehicles' arrival times, in order."""
        self._promised: dict[int, tuple[Itinerary, float]] = {}
        """By vehicle id: its itinerary, and when it sets out."""
        self._stocks = [_fastest_stock(sets, station) for station in range(len(sets.specs))]
        self._in_stocks: set[int] = set()
        """The vehicles whose swaps these stocks count."""
        self._stocks_until_h, self._prepared_until_h = [math.inf] * len(sets.specs), sets.prepared_until_h
        self.weight = DEVIATION_COST * self._time_value * np.maximum(sets.station_swap_h, LEAST_SWAP_H)
        """By station: the cost of deviation."""
        last_h = max(sets.horizon.edges_h[-1], sets.arrive_h.max(initial=0.0))
        self._last_cell = _REACH + round((last_h - snapshot.now_h) / CELL_H)
        self._excess_h = np.zeros((len(sets.specs), self._last_cell + _REACH + 1))
        """By station and cell: a swap's overlap with those promised, less that with the program's."""

    def cell(self, at_h: float) -> int:
        """The cell of the grid that is nearest to this time."""
        return min(_REACH + round((at_h - self._now_h) / CELL_H), self._last_cell)

    def overlap_h(self, station: Ints, arrive_h: Floats, count: Floats) -> Floats:
        """By station and cell: the overlap of a swap then with so many swaps at these stations and times."""
        swaps = np.zeros(self._excess_h.shape)
        cells = np.minimum(_REACH + np.rint((arrive_h - self._now_h) / CELL_H).astype(int), self._last_cell)
        np.add.at(swaps, (station, cells), count)
        return np.array([np.convolve(of_station, _OVERLAP_H, "same") for of_station in swaps])

    def add_excess(self, swaps: Sequence[PlannedSwap], at_h: float, count: float) -> None:
        """Count so many vehicles that set out at this time, or with a negative count, expect them."""
        for station, lag_h, _ in swaps:
            cell = self.cell(at_h + lag_h)
            self._excess_h[station, cell - _REACH : cell + _REACH + 1] += count * _OVERLAP_H

    def counts_batteries_of(self, vehicle: VehicleState) -> bool:
        """Whether the waits for a battery are counted at this vehicle's stops.

        At first that holds for the vehicles that set out before the next plan, whose stops are final.
        Counting all swaps up to some time instead would make a near station look dearer to them than a far
        one, since more of the drivers behind them would be counted there.
        """
        return vehicle.depart_h < self._counted_departures_h

    def count_all_prepared_for(self) -> None:
        """From now on, count those waits for any vehicle's swaps that this plan's orders must prepare for."""
        self._counted_departures_h, self._stocks_until_h = math.inf, self._prepared_until_h

    def promise(self, vehicle: VehicleState, itinerary: Itinerary) -> None:
        """Promise these swaps to a vehicle that has none."""
        at_h = vehicle.at_h
        self._promised[vehicle.id] = itinerary, at_h
        if is_counted := self.counts_batteries_of(vehicle):
            self._in_stocks.add(vehicle.id)
        self.add_excess(itinerary.swaps, at_h, 1.0)
        for place, (station, lag_h, soc) in enumerate(itinerary.swaps):
            insort(self._arrivals_h[station], at_h + lag_h)
            if is_counted and at_h + lag_h < self._stocks_until_h[station]:
                self._stocks[station].promise(at_h + lag_h, soc, is_refill(itinerary, place))

    def withdraw(self, vehicle: int) -> None:
        """Take back the swaps that were promised to this vehicle, if any."""
        if vehicle not in self._promised:
            return
        itinerary, at_h = self._promised.pop(vehicle)
        self.add_excess(itinerary.swaps, at_h, -1.0)
        for place, (station, lag_h, soc) in enumerate(itinerary.swaps):
            self._arrivals_h[station].remove(at_h + lag_h)
            if vehicle in self._in_stocks and at_h + lag_h < self._stocks_until_h[station]:
                self._stocks[station].withdraw(at_h + lag_h, soc, is_refill(itinerary, place))

    def follow_orders(self, stocks: list[ReadyStock]) -> None:
        """Count waits by the orders that were given, and no longer as if every battery had full power.

        The `stocks` already include all swaps that are promised.
        """
        self._stocks, self._in_stocks = stocks, set()

    def added_cost(self, station: int, at_h: float, refills: bool = True) -> float:
        """The cost of one more swap: the deviation that it adds, and the waiting for a bay and a battery."""
        wait_h = self._added_wait_h(station, at_h)
        if refills and at_h < self._stocks_until_h[station]:
            wait_h += self._stocks[station].added_wait_h(at_h)
        deviation = 2 * self.weight.item(station) * self._excess_h.item(station, self.cell(at_h))
        return deviation + self._time_value * wait_h

    def _added_wait_h(self, station: int, at_h: float) -> float:
        """The waiting for a bay that one more arrival adds, its own and that of others."""
        spec, arrivals_h = self._specs[station], self._arrivals_h[station]
        place, reach = bisect_left(arrivals_h, at_h), NEIGHBOURS * spec.bays
        before, after = arrivals_h[max(place - reach, 0) : place], arrivals_h[place : place + reach]
        return sum(one_more_waits_h(before, at_h, after, spec.swap_h, spec.bays))


def is_refill(itinerary: Itinerary, place: int) -> bool:
    """Whether the swap at this place takes a ready battery. A release comes first."""
    return place > 0 or not itinerary.takes


def _fastest_stock(sets: Sets, station: int) -> ReadyStock:
    """A station's stock and queue, if every battery were charged at full power."""
    now_h, state = sets.snapshot.now_h, sets.snapshot.stations[sets.specs[station].name]
    stock = ReadyStock(sets, station, full_power_h=now_h)
    tasks = [Task.rest(battery.soc, battery.free_h) for battery in state.batteries]
    stock.hold(tasks + [stock.left_by(now_h, soc) for soc in state.queue], [now_h] * len(state.queue))
    return stock


def _present_h(station: StationState, now_h: float) -> list[float]:
    """When the swaps under way began, and now for each vehicle in the queue."""
    begun_h = [each.free_h - station.spec.swap_h for each in station.batteries if each.free_h > now_h]
    return sorted(begun_h) + [now_h] * len(station.queue)
