"""The lower level between two plans: one vehicle's best response to all that have been sent so far."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ..common.expected_swaps import expected_swaps
from ..common.itinerary import Itinerary
from ..common.queues import waiting_cost_per_h
from ..snapshot import Snapshot, VehicleState
from .inputs import PlanInputs, Routing
from .lower import LowerLevel
from .swarm import SAME_COST


class Guide:
    """Routes vehicles at the last plan's prices. It counts each one, so that the next sees a longer queue."""

    def __init__(self, inputs: PlanInputs, lower: LowerLevel, routing: Routing) -> None:
        self._inputs, self._lower = inputs, lower
        self._cells = {vehicle: lower.priced(vehicle, sent).cells for vehicle, sent in routing.items()}
        self._counts = lower.counts(routing)

    def send(self, vehicle: VehicleState, snapshot: Snapshot) -> Itinerary:
        """The itinerary that adds least to the lower level's cost. The present one wins a tie."""
        by_cell = self._counts.reshape(-1)  # a view: it changes the counts
        by_cell[self._cells.get(vehicle.id, [])] -= 1
        options = self._inputs.options(vehicle, snapshot)
        best = self._inputs.present(vehicle, options)
        if len(options) > 1:
            costs = self._costs(vehicle, options, snapshot)
            if min(costs) < costs[options.index(best)] - SAME_COST:
                best = options[costs.index(min(costs))]
        self._cells[vehicle.id] = self._lower.price(vehicle.at_h, best).cells
        by_cell[self._cells[vehicle.id]] += 1
        return best

    def _costs(self, vehicle: VehicleState, options: list[Itinerary], snapshot: Snapshot) -> list[float]:
        """By option: the driver's own cost, and the waiting that their stops add."""
        inputs, waiting = self._inputs, self._lower.waiting
        passed = min((snapshot.now_h - inputs.snapshot.now_h) / inputs.horizon.hours[0], 1.0)
        stations = np.array(list({swap.station for option in options for swap in option.swaps}), dtype=int)
        sent = self._counts[stations] - passed * self._announced_by_next_plan[stations]
        by_station = waiting.one_more_between_plans(stations, sent).tolist()
        one_more = dict(zip(stations.tolist(), by_station, strict=True))
        costs = []
        for option in options:
            own, cells, _ = self._lower.price(vehicle.at_h, option)
            added = [one_more[cell // waiting.periods][cell % waiting.periods] for cell in cells]
            # A later first stop is looked at again by the next plan.
            if added and vehicle.at_h + option.swaps[0].lag_h < snapshot.next_h:
                added[0] = max(added[0], self._shown_waiting(vehicle, option, snapshot))
            costs.append(own + sum(added))
        return costs

    def _shown_waiting(self, vehicle: VehicleState, option: Itinerary, snapshot: Snapshot) -> float:
        """The cost of the first stop's queue as it is now, less what clears before the driver gets there."""
        ahead_h = vehicle.at_h + option.swaps[0].lag_h - snapshot.now_h
        left_h = snapshot.stations[option.stops[0].station].wait_h - ahead_h
        return left_h * waiting_cost_per_h(snapshot.rules)

    @cached_property
    def _announced_by_next_plan(self) -> Floats:
        """By station, period: the expected swaps whose vehicles are announced in this interval.

        They must not count twice, once as expected and once as sent.
        """
        inputs, then, edges_h = self._inputs, self._inputs.snapshot, self._inputs.horizon.edges_h
        hours = then.next_h - then.now_h
        traffic = tuple(replace(flow, announced_h=flow.announced_h + hours) for flow in then.forecast.traffic)
        later = replace(then, forecast=replace(then.forecast, traffic=traffic))
        announced = inputs.expected_per_period - np.diff(expected_swaps(later, inputs.patterns, edges_h))
        return np.maximum(announced[:, : self._lower.waiting.periods], 0.0)
