"""What it costs later if a station's connection or chargers cannot make up for what its stock lacks."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..common.queues import waiting_cost_per_h
from .energy_need import EnergyNeed
from .inputs import PlanInputs

PATHS = 16  # assumed to be enough: sample paths of the unannounced demand, over which the cost is averaged
COMMITTED_PERIODS = 2  # assumed: unannounced drivers who come later than this can still be sent elsewhere


class _Deficits(NamedTuple):
    """Deficits by path and later period. If x kWh are charged now: `max(uncharged_kwh - x, least_kwh)`."""

    uncharged_kwh: Floats
    """The deficit if nothing is charged now, and the stock is never full in between."""
    least_kwh: Floats
    """The deficit that builds up even from a full stock."""


class Shortage:
    """Prices the risk that charging put off now cannot be made up later.

    The *deficit* is the energy that would make all batteries ready and serve the queue. At full power,

        deficit after a period = max(deficit before + what its swaps take - its supply, 0)

    A deficit leaves batteries standing empty, which wears them. Once all are empty, drivers wait.
    """

    def __init__(self, inputs: PlanInputs, station: int, need: EnergyNeed) -> None:
        self._inputs, self._station, self._need = inputs, station, need
        self._stock_kwh = inputs.stations[station].spec.batteries * need.swap_kwh
        self._every = self._deficits(inputs.expected_per_period[station])
        self._free_from_kwh = float(self._every.uncharged_kwh.max(initial=-np.inf)) - self._stock_kwh / 2
        """With so much charging now, no deficit is large enough to cost anything."""
        if self._every.least_kwh.max(initial=0.0) > self._stock_kwh / 2:
            self._free_from_kwh = np.inf

    def cost(self, charged_kwh: Floats) -> Floats | float:
        """The expected cost of later deficits, for each amount that goes into unready batteries now."""
        if charged_kwh.min() >= self._free_from_kwh:
            return 0.0
        corners_kwh, intercepts, slopes = self._curve
        piece = corners_kwh.searchsorted(charged_kwh)
        return (intercepts[piece] + slopes[piece] * charged_kwh) * (charged_kwh < self._free_from_kwh)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats, Floats]:
        """The cost as a piecewise linear function of the energy charged now, so that each is quick to price.

        It is the wear of empty batteries, the waits of drivers with no choice, and a stop for each other one.
        """
        inputs, station, every = self._inputs, self._station, self._every
        expected, hours = inputs.expected_per_period[station], inputs.horizon.hours[1:]
        is_near = np.arange(len(expected)) < COMMITTED_PERIODS
        committed = self._deficits(
            np.where(is_near, expected, np.minimum(inputs.captive_per_period[station], expected))
        )
        # While drivers wait, the batteries that the supply feeds are half charged, and serve nobody yet.
        fed_kwh = inputs.supply_kwh[station, 1:] / hours * inputs.recharge_h[station]
        usable_kwh = self._stock_kwh - np.minimum(fed_kwh, self._stock_kwh) / 2
        idle_per_h = inputs.levels.idle_per_h(station)
        empty, ready = inputs.levels.nearest(inputs.usual_soc[station]), inputs.targets[station]
        standing, waiting_per_h = (
            max(idle_per_h[empty] - idle_per_h[ready], 0.0) * hours,
            waiting_cost_per_h(inputs.rules),
        )
        worst = _Deficits(*((kwh - usable_kwh).max(axis=1) for kwh in every))
        corners_kwh, intercepts, slopes = _sum_of_excesses(
            # Batteries that charge at an even pace lack half a swap anyway, which the cost to go counts.
            (every, self._stock_kwh / 2, standing),
            (every, self._stock_kwh, -standing),  # no more than all of them can stand empty
            (committed, usable_kwh, waiting_per_h * hours),
            (worst, 0.0, waiting_per_h * inputs.stations[station].spec.swap_h),
        )
        per_kwh = 1 / self._need.swap_kwh / PATHS
        return corners_kwh, intercepts * per_kwh, slopes * per_kwh

    def _deficits(self, expected: Floats) -> _Deficits:
        """The deficits on each sample path, if so many unannounced swaps are `expected` in each period."""
        swaps = expected + np.sqrt(np.maximum(expected, 0.0)) * _deviations(len(expected))
        taken_kwh = self._need.announced_kwh + swaps * self._need.swap_kwh
        growth_kwh = (taken_kwh[:, 1:] - self._inputs.supply_kwh[self._station, 1:]).cumsum(axis=1)
        uncharged_kwh = self._need.lacking_kwh + taken_kwh[:, :1] + growth_kwh
        return _Deficits(uncharged_kwh, growth_kwh - np.minimum.accumulate(growth_kwh, axis=1))


def _sum_of_excesses(
    *terms: tuple[_Deficits, Floats | float, Floats | float],
) -> tuple[Floats, Floats, Floats]:
    """The sum of `weight * max(deficit - threshold, 0)` over all terms of (deficits, threshold, weight).

    Each deficit's part falls with the energy charged as far as a corner, and is level from there on. This
    returns the corners in rising order, and the intercept and slope before each of them and after the last.
    """
    level, corners, weights = 0.0, [], []
    for deficits, threshold_kwh, weight in terms:
        least_excess_kwh = np.maximum(deficits.least_kwh - threshold_kwh, 0.0)
        level += (weight * least_excess_kwh).sum()
        corners.append((deficits.uncharged_kwh - threshold_kwh - least_excess_kwh).ravel())
        weights.append((weight * np.ones_like(least_excess_kwh)).ravel())
    corner_kwh = np.concatenate(corners)
    falling = corner_kwh.argsort()[::-1]
    corner_kwh, weight = corner_kwh[falling], np.concatenate(weights)[falling]
    intercepts, slopes = np.append(level, weight * corner_kwh).cumsum(), np.append(0.0, -weight).cumsum()
    return corner_kwh[::-1].copy(), intercepts[::-1], slopes[::-1]


@cache
def _deviations(periods: int) -> Floats:
    """By path, period: standard normal draws in opposite pairs. They are the same for all plans compared."""
    half = np.random.default_rng(0).standard_normal((periods, PATHS // 2)).T
    half /= np.sqrt((half**2).mean(axis=0))
    return np.concatenate([half, -half])
