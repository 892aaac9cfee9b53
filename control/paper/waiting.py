"""The lower level's waiting cost, which stands in for the hard limit of eq. 17 in Zeng et al. 2023."""

import numpy as np

from ...core.arrays import Floats, Ints
from ..common.queues import marginal_wait_h, swap_variance, waiting_cost_per_h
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
        self._others = inputs.expected_per_period[:, : self.periods].copy()
        """By station, period: the swaps of vehicles that are not yet announced, or already in the queue."""
        self._others[:, 0] += [len(state.queue) for state in inputs.stations]
        stations, specs = np.arange(len(inputs.stations)), [state.spec for state in inputs.stations]
        bays, swap_h, variance = np.array([(spec.bays, spec.swap_h, swap_variance(spec)) for spec in specs]).T
        turnaround_h = swap_h + inputs.recharge_h
        self._constants = np.array([bays, swap_h, variance, turnaround_h])
        turns = self._hours / turnaround_h[:, None]
        self._handouts = np.array([[spec.batteries] for spec in specs]) * np.where(
            turns < 1, turns, turns // 1
        )
        """By station, period: how many batteries it can hand out, if each goes once in a turnaround."""
        self._per_h = waiting_cost_per_h(inputs.rules)
        self._per_period = self._per_h * self._hours
        """By period: the cost of waiting through all of it."""
        sent = np.arange(len(inputs.vehicles) + 2)  # from none to one more than all
        self._added = self._added_waiting(stations, sent)
        """By station, period, vehicles sent: the cost of waits for a bay or battery that one more adds."""
        total = np.cumsum(self._added, axis=2) - self._added
        self._total = total.reshape(-1, total.shape[2])
        """By cell (station and period, flattened), vehicles sent: the cost of all those waits."""
        self._spare = np.array([self._spare_swaps(station) for station in stations.tolist()])
        """By station, period: how many vehicles may have been sent by its end before energy runs short."""

    def cost(self, counts: Ints) -> Floats:
        """The cost of all three kinds of waiting, if `counts[..., station, period]` vehicles are sent."""
        unserved = np.maximum(counts.cumsum(axis=-1) - self._spare, 0.0)
        return self.for_bays_and_batteries(counts) + (unserved @ self._per_period).sum(axis=-1)

    def for_bays_and_batteries(self, counts: Ints) -> Floats:
        """As `cost`, but without the waits for energy. Add this to the middle level's, which has those."""
        by_cell = counts.reshape(*counts.shape[:-2], -1)
        return self._total[np.arange(len(self._total)), by_cell].sum(axis=-1)

    def one_more(self, station: int, counts: Ints) -> Floats:
        """By period: how much the cost rises if one more vehicle is sent to this station then."""
        return self._added[station, np.arange(self.periods), counts] + self._for_energy(station, counts)

    def one_more_between_plans(self, stations: Ints, sent: Floats) -> Floats:
        """Like `one_more`, by station and period. `sent`, those beyond the forecast, may be fractional."""
        return self._added_waiting(stations, sent[:, :, None])[:, :, 0] + self._for_energy(stations, sent)

    def _for_energy(self, stations: Ints | int, sent: np.ndarray) -> Floats:
        """What one more vehicle adds in waits for energy. Its energy is missing in later periods too."""
        unserved = np.minimum(np.maximum(sent.cumsum(axis=-1) + 1 - self._spare[stations], 0.0), 1.0)
        return (unserved * self._per_period)[..., ::-1].cumsum(axis=-1)[..., ::-1]

    def _added_waiting(self, stations: Ints, sent: np.ndarray) -> Floats:
        """By station, period, vehicles `sent`: what one more adds in waiting for a bay and for a battery."""
        bays, swap_h, variance, turnaround_h = self._constants[:, stations, None, None]
        hours, handouts = self._hours[:, None], self._handouts[stations, :, None]
        # The slope halfway to one more vehicle stands for the whole step.
        arrivals = self._others[stations, :, None] + sent + 0.5
        for_bay_h = marginal_wait_h(arrivals * swap_h / (bays * hours), bays, swap_h, variance, hours)
        # Assumed: once all batteries have been handed out, one more driver waits half of a turnaround.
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
        return ready - self._others[station].cumsum()
