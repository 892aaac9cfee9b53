"""What it costs later if a station's connection or chargers cannot make up for what its stock lacks."""

from functools import cache

import numpy as np

from ...core.arrays import Floats
from ..common.queues import waiting_cost_per_h
from .energy_need import EnergyNeed
from .inputs import PlanInputs

PATHS = 16  # assumed to be enough: sample paths of the unannounced demand, over which the cost is averaged
COMMITTED_PERIODS = 2  # assumed: unannounced drivers who come later than this can still be sent elsewhere


class Shortage:
    """Prices the risk that charging put off now cannot be made up later.

    The *deficit* is the energy that would make all batteries ready and serve the queue. At full power,

        deficit after a period = max(deficit before + what its swaps take - its supply, 0)

    A deficit leaves batteries standing empty, which wears them. Once all are empty, drivers wait.
    """

    def __init__(self, inputs: PlanInputs, station: int, need: EnergyNeed) -> None:
        horizon, spec = inputs.horizon, inputs.stations[station].spec
        expected, hours = inputs.expected_per_period[station], horizon.hours[1:]
        self._every = _Deficit(inputs, station, need, expected)
        self._stock_kwh = spec.batteries * need.swap_kwh
        self._free_from_kwh = float(self._every.rising_kwh.max(initial=-np.inf)) - self._stock_kwh / 2
        """With so much charging now, no deficit is large enough to cost anything."""
        if self._every.least_kwh.max(initial=0.0) > self._stock_kwh / 2:
            self._free_from_kwh = np.inf
        is_near = np.arange(horizon.periods) < COMMITTED_PERIODS
        committed = np.where(is_near, expected, np.minimum(inputs.captive_per_period[station], expected))
        self._committed = _Deficit(inputs, station, need, committed)

        # While drivers wait, the batteries that the supply feeds are half charged, and serve nobody yet.
        fed_kwh = inputs.supply_kwh[station, 1:] / hours * inputs.recharge_h[station]
        self._usable_kwh = self._stock_kwh - np.minimum(fed_kwh, self._stock_kwh) / 2
        idle_per_h = inputs.levels.idle_per_h(station)
        empty, ready = inputs.levels.nearest(inputs.usual_soc[station]), inputs.targets[station]
        per_kwh, waiting_per_h = 1 / need.swap_kwh / PATHS, waiting_cost_per_h(inputs.rules)
        self._standing = max(idle_per_h[empty] - idle_per_h[ready], 0.0) * hours * per_kwh
        self._waiting = waiting_per_h * hours * per_kwh
        self._stopping = waiting_per_h * spec.swap_h * per_kwh

    def cost(self, charged_kwh: float) -> float:
        """The expected cost of later deficits, if so much goes into unready batteries in this interval.

        It is the wear of empty batteries, the waits of drivers with no choice, and a stop for each other one.
        """
        if charged_kwh >= self._free_from_kwh:
            return 0.0
        every_kwh = self._every.after(charged_kwh)
        waited_for_kwh = np.maximum(self._committed.after(charged_kwh) - self._usable_kwh, 0.0)
        worst_kwh = (every_kwh - self._usable_kwh).max(axis=1, initial=0.0)
        # Batteries that charge at an even pace lack half a swap anyway, which the cost to go counts.
        standing = np.clip(every_kwh - self._stock_kwh / 2, 0.0, self._stock_kwh / 2) @ self._standing
        return float((standing + waited_for_kwh @ self._waiting + worst_kwh * self._stopping).sum())


class _Deficit:
    """By path, period after the first: the deficit at its end, with so many unannounced swaps by period."""

    def __init__(self, inputs: PlanInputs, station: int, need: EnergyNeed, expected: Floats) -> None:
        swaps = expected + np.sqrt(np.maximum(expected, 0.0)) * _deviations(len(expected))
        taken_kwh = need.announced_kwh + swaps * need.swap_kwh
        growth_kwh = (taken_kwh[:, 1:] - inputs.supply_kwh[station, 1:]).cumsum(axis=1)
        self.rising_kwh = need.lacking_kwh + taken_kwh[:, :1] + growth_kwh
        """The deficits if nothing is charged now, and the stock is never full in between."""
        self.least_kwh = growth_kwh - np.minimum.accumulate(growth_kwh, axis=1)
        """The deficits that build up even from a full stock."""

    def after(self, charged_kwh: float) -> Floats:
        """The deficits, if so much is charged in this interval."""
        return np.maximum(self.rising_kwh - charged_kwh, self.least_kwh)


@cache
def _deviations(periods: int) -> Floats:
    """By path, period: standard normal draws in opposite pairs. They are the same for all plans compared."""
    half = np.random.default_rng(0).standard_normal((periods, PATHS // 2)).T
    half /= np.sqrt((half**2).mean(axis=0))
    return np.concatenate([half, -half])
