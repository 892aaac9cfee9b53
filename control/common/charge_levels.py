"""Planners' charge levels, and the cost of moving between them. Equations are from Zeng et al. 2023."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...scenario.laws.power import at_meter, charging_h, greatest_kw
from ...scenario.laws.stops import SOC_SLACK
from ...scenario.laws.worth import charging_wear_per_kwh
from ..snapshot import Snapshot
from .horizon import Horizon
from .queues import waiting_cost_per_h

MOST_LEVELS = 100  # at most so many levels, as a planner's work grows with the square of their number
ROUNDING = 1e-6  # the tolerance on a count of levels or on kW, so that a value exactly at its limit passes
LEAST_H = 1e-12  # a move in no time must not divide by zero
HOURS_DIGITS = 9  # periods whose lengths agree to so many digits share one table of moves


class Levels:
    """A grid of SOCs, evenly spaced from `soc_min` to `soc_ready` and on to `soc_max` (eqs. 13, 15).

    A *move* takes a battery from one level to another at constant power (eq. 16). Under a charge curve that
    is its mean power, and `offered_kw` gives the order.

    The accounts credit each kWh that a driver takes away at the stock value. Planners count that credit when
    the kWh is charged, so handing a battery out has no cost of its own.
    """

    def __init__(self, snapshot: Snapshot, discharge: bool) -> None:
        self._rules, self._discharge = snapshot.rules, discharge
        self._stock_value, self._mean_price = snapshot.forecast.stock_value, snapshot.forecast.mean_price
        self.stock_values = list(snapshot.forecast.stock_values.values())
        """By station: what a kWh that stays in its stock is worth."""
        battery = snapshot.rules.battery
        specs = [state.spec for state in snapshot.stations.values()]
        self.soc = _level_socs(snapshot)
        self.kwh = self.soc * battery.capacity_kwh
        self.gain_kwh = self.kwh[None, :] - self.kwh[:, None]
        """By first level, last level: what a move adds to the battery."""
        self.draw_kwh = at_meter(self.gain_kwh, battery.efficiency)
        """By first level, last level: what a move takes at the meter."""
        self.limits = np.array([[spec.slow_kw, greatest_kw(spec), spec.discharge_kw] for spec in specs])
        """By station: a battery's slow, greatest and discharging power."""
        self.least_h = np.array(
            [charging_h(spec, self.soc[0], self.soc, battery.capacity_kwh) for spec in specs]
        )
        """By station, level: how long charging takes from the lowest level, as fast as the curve allows."""
        self._has_curve = any(spec.charge_curve for spec in specs)
        self._moves: dict[tuple[float, ...], Floats] = {}

    def __len__(self) -> int:
        return len(self.soc)

    def nearest(self, soc: ArrayLike) -> Ints:
        """The level that is closest to each SOC."""
        return np.searchsorted((self.soc[1:] + self.soc[:-1]) / 2, soc)

    def at_least(self, soc: ArrayLike) -> Ints:
        """The lowest level that is not below each SOC, or else the highest."""
        return np.searchsorted(self.soc[:-1] + SOC_SLACK, soc)

    def cost(self, station: Ints | int, start: Ints, end: Ints, hours: Floats | float) -> Floats:
        """Wear (eq. 11) less the stock credit of moves; infinite where no charger can make them (eq. 12).

        The arguments are broadcast against each other.
        """
        slow_kw = self.limits[station, 0]
        gain_kwh = self.kwh[end] - self.kwh[start]
        kw = gain_kwh / np.maximum(hours, LEAST_H)
        most_kw, least_kw = self.limits[station, 1], -self.limits[station, 2] * self._discharge
        possible = (kw <= most_kw + ROUNDING) & (kw >= least_kw - ROUNDING)
        if self._has_curve:
            possible &= self.least_h[station, end] - self.least_h[station, start] <= hours + ROUNDING
        wear = self._wear_per_h(np.where(possible, kw, 0.0), self.soc[start], self.soc[end], slow_kw) * hours
        return np.where(possible & np.greater_equal(hours, 0), wear - self._stock_value * gain_kwh, np.inf)

    def moves(self, station: int, hours: float) -> Floats:
        """By first level, last level: the `cost` of every move that lasts so long."""
        key = (*self.limits[station].tolist(), round(hours, HOURS_DIGITS))
        if key not in self._moves:
            every = np.arange(len(self))
            self._moves[key] = self.cost(station, every[:, None], every[None, :], hours)
        return self._moves[key]

    def idle_per_h(self, station: int) -> Floats:
        """By level: the wear of a battery at rest."""
        slow_kw = self.limits[station, 0]
        return self._wear_per_h(np.zeros(len(self)), self.soc, self.soc, slow_kw)

    def left_to_do(self, station: int, target: int, horizon: Horizon) -> Floats:
        """By level: the cost of a battery that is still at that level when the horizon ends.

        It has two parts, both zero at `target`. The battery stays in the station, so its energy is revalued
        at that station's own stock value. And if charging it on to `target` will wear it more than the stock
        value allows for, that wear counts now, or a plan would put off charging that is no cheaper later.
        """
        revalued = (self._stock_value - self.stock_values[station]) * (self.kwh - self.kwh[target])
        if horizon.ends_run:
            return revalued
        slow_kw = self.limits[station, 0]
        kw = np.minimum(self._most_kw(station), slow_kw)
        wear_per_kwh = self._wear_per_kwh(kw, slow_kw) - self.idle_per_h(station)[target] / kw
        usual_per_kwh = charging_wear_per_kwh(self._rules.wear, self._rules.battery, slow_kw)
        return revalued + self._cost_up_to(target, np.maximum(wear_per_kwh - usual_per_kwh, 0.0))

    def lateness(self, station: int, target: int, horizon: Horizon) -> Floats:
        """By level: the cost of charging to `target` while a driver waits, at full power and the top price.

        It counts the driver's time, and what price and wear add to those that the stock value allows for.
        """
        most_kw, slow_kw, battery = self._most_kw(station), self.limits[station, 0], self._rules.battery
        highest_price = max(float(horizon.price[station].max()), self._mean_price, 0.0)
        energy_per_kwh = (highest_price - self._mean_price) / battery.efficiency
        waiting_per_kwh = waiting_cost_per_h(self._rules) / most_kw
        wear_per_kwh = self._wear_per_kwh(most_kw, slow_kw).max()
        wear_per_kwh -= charging_wear_per_kwh(self._rules.wear, battery, slow_kw)
        return self._cost_up_to(target, wear_per_kwh + energy_per_kwh + waiting_per_kwh)

    def _most_kw(self, station: int) -> Floats:
        """By step from one level to the next: the greatest power that the charger and the curve allow."""
        return np.diff(self.kwh) / np.diff(self.least_h[station])

    def _cost_up_to(self, target: int, per_kwh: Floats) -> Floats:
        """By level: the cost of all steps from there to `target`, given each step's cost per kWh."""
        step_costs = np.append(per_kwh * np.diff(self.kwh), 0.0) * (np.arange(len(self)) < target)
        return np.cumsum(step_costs[::-1])[::-1]

    def _wear_per_kwh(self, kw: Floats, slow_kw: float) -> Floats:
        """By step from one level to the next: the wear of charging at its power."""
        return self._wear_per_h(kw, self.soc[:-1], self.soc[1:], slow_kw) / kw

    def _wear_per_h(self, kw: Floats, soc: Floats, soc_end: Floats, slow_kw: Floats | float) -> Floats:
        """The scenario's wear model, for its batteries."""
        return self._rules.wear.rate(kw, soc, soc_end, self._rules.battery.capacity_kwh, slow_kw)


def _level_socs(snapshot: Snapshot) -> Floats:
    """The levels' SOCs. The slowest charger gains a level in an interval, and one is exactly `soc_ready`."""
    battery = snapshot.rules.battery
    slowest_kw = min(state.spec.slow_kw for state in snapshot.stations.values())
    curve_kw = (kw for state in snapshot.stations.values() for _, kw in state.spec.charge_curve)
    slowest_kw = min([slowest_kw, *curve_kw])
    step_kwh = min(snapshot.rules.control.level_kwh, slowest_kw * (snapshot.next_h - snapshot.now_h))
    step = max(step_kwh / battery.capacity_kwh, (battery.soc_max - battery.soc_min) / MOST_LEVELS)

    def above(low: float, high: float) -> Floats:
        """The levels above `low`, up to `high`."""
        return np.linspace(low, high, math.ceil((high - low) / step - ROUNDING) + 1)[1:]

    below_ready = above(battery.soc_min, battery.soc_ready)
    above_ready = above(battery.soc_ready, battery.soc_max)
    return np.concatenate([[battery.soc_min], below_ready, above_ready])
