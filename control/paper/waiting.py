"""The lower level's waiting cost, which stands in for the hard limit of eq. 17."""

import numpy as np

from ...core.arrays import Floats, Ints
from ..common.queues import added_wait_h, waiting_cost_per_h
from .inputs import PlanInputs

PERIODS = 8  # assumed: waiting is counted this far ahead; vehicles that come later are sent again before then
ROUNDING_KWH = 1e-6  # so that a supply which is exactly enough for a battery is not short by rounding
PART_CHARGED_ONE_IN = 3  # assumed: at most one battery in so many is on its way to being ready


class WaitingCost:
    """What the drivers at the stations pay in waiting, given how many are sent there in each period.

    They wait for a bay, for a battery once each has been handed out in that period, and for energy once
    the stock is used up and the grid connection cannot keep pace.
    """

    def __init__(self, inputs: PlanInputs) -> None:
        self._inputs = inputs
        self.periods = min(PERIODS, inputs.horizon.periods)
        self._hours = inputs.horizon.hours[: self.periods]
        self._expected = inputs.expected_per_period[:, : self.periods]
        stations = range(len(inputs.stations))
        self._per_h = waiting_cost_per_h(inputs.rules)
        self._per_period = self._per_h * self._hours
        """By period: the cost of waiting through all of it."""
        sent = np.arange(len(inputs.vehicles) + 2)  # from none to one more than all
        self._added = np.array([self._added_waiting(station, sent) for station in stations])
        """By station, period, vehicles sent: the cost of waits for a bay or battery that one more adds."""
        total = np.cumsum(self._added, axis=2) - self._added
        self._total = total.reshape(-1, total.shape[2])
        """By cell (station and period, flattened), vehicles sent: the cost of all those waits."""
        self._spare = np.array([self._spare_swaps(station) for station in stations])
        """By station, period: how many vehicles may have been sent by its end before energy runs short."""

    def cost(self, counts: Ints) -> Floats:
        """The cost of all three kinds of waiting, if `counts[..., station, period]` vehicles are sent."""
        unserved = np.maximum(counts.cumsum(axis=-1) - self._spare, 0.0)
        return self.for_bays_and_batteries(counts) + (unserved @ self._per_period).sum(axis=-1)

    def for_bays_and_batteries(self, counts: Ints) -> Floats:
        """As `cost`, but without the waits for energy. Add this to the middle level's, which has those."""
        by_cell = counts.reshape(*counts.shape[:-2], -1)
        return self._total[np.arange(len(self._total)), by_cell].sum(axis=-1)

    def one_more(self, station: int, counts: Ints, announced: Floats | None = None) -> Floats:
        """By period: how much the cost rises if one more vehicle is sent to this station then.

        Between plans, `announced` is the part of the forecast that has since become vehicles in `counts`.
        """
        sent = counts if announced is None else counts - announced
        unserved = np.minimum(np.maximum(sent.cumsum() + 1 - self._spare[station], 0.0), 1.0)
        # The energy that it takes is missing in every later period too.
        for_energy = (unserved * self._per_period)[::-1].cumsum()[::-1]
        if announced is None:
            return self._added[station, np.arange(self.periods), counts] + for_energy
        return self._added_waiting(station, sent[:, None])[:, 0] + for_energy

    def _added_waiting(self, station: int, sent: np.ndarray) -> Floats:
        """By period, number of vehicles `sent`: what one more adds in waiting for a bay and for a battery."""
        state, hours = self._inputs.stations[station], self._hours[:, None]
        spec = state.spec
        # The slope halfway to one more vehicle stands for the whole step.
        arrivals = self._expected[station, :, None] + sent + 0.5
        arrivals[0] += len(state.queue)
        for_bay_h = added_wait_h(arrivals * spec.swap_h / (spec.bays * hours), spec, hours)

        # A battery can be handed out once in each turnaround. Assumed: one more driver waits half of that.
        turnaround_h = spec.swap_h + self._inputs.recharge_h[station]
        turns = np.maximum(hours // turnaround_h, np.minimum(hours / turnaround_h, 1.0))
        handouts = spec.batteries * turns
        for_battery_h = np.where(arrivals > handouts, turnaround_h / 2 * arrivals / handouts, 0.0)
        return self._per_h * (for_bay_h + for_battery_h)

    def _spare_swaps(self, station: int) -> Floats:
        """By period: the batteries that can be ready by its end, less those for queue and forecast."""
        inputs, state = self._inputs, self._inputs.stations[station]
        battery, spec = inputs.rules.battery, state.spec
        supply_kwh = inputs.supply_kwh[station, : self.periods].cumsum() * battery.efficiency
        swap_kwh = inputs.swap_kwh[station] * battery.efficiency
        # The supply finishes the fullest batteries first, and then those that come in.
        socs = np.array([in_stock.soc for in_stock in state.batteries])
        to_finish_kwh = np.maximum(inputs.target_kwh[station] - socs * battery.capacity_kwh, 0.0).cumsum()
        from_stock = np.searchsorted(to_finish_kwh, supply_kwh + ROUNDING_KWH)
        from_incoming = np.maximum(supply_kwh - to_finish_kwh[-1], 0.0) / swap_kwh
        # Batteries that share the connection are all part charged, and serve nobody yet.
        charging_at_once = supply_kwh[0] / self._hours[0] / swap_kwh * inputs.recharge_h[station]
        part_charged = min(charging_at_once, spec.batteries / PART_CHARGED_ONE_IN)
        ready = from_stock + from_incoming - part_charged
        return ready - np.cumsum(self._expected[station]) - len(state.queue)
