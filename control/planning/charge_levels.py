"""The charge levels that planners work with, and what it costs a battery to go from one to another."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...scenario.laws.stops import SOC_SLACK
from ..snapshot import Snapshot
from .horizon import Horizon

MOST_LEVELS = 100


class Levels:
    """Evenly spaced from `soc_min` to `soc_ready`, and from there to `soc_max`.

    The books credit each kWh that stays in a battery at the stock value. Planners take that credit at the
    moment of charging, so that nothing is left to settle when a battery is handed out or the books close.
    """

    def __init__(self, snapshot: Snapshot, discharge: bool) -> None:
        self._rules, self._discharge = snapshot.rules, discharge
        self._stock_value = snapshot.forecast.stock_value
        battery = snapshot.rules.battery
        span = battery.soc_max - battery.soc_min
        specs = [state.spec for state in snapshot.stations.values()]
        slow_kwh = min(spec.slow_kw for spec in specs) * (snapshot.next_h - snapshot.now_h)
        step = max(min(snapshot.rules.control.level_kwh, slow_kwh) / battery.capacity_kwh, span / MOST_LEVELS)
        stretches = (battery.soc_min, battery.soc_ready), (battery.soc_ready, battery.soc_max)
        parts = [np.linspace(a, b, math.ceil((b - a) / step - 1e-6) + 1)[1:] for a, b in stretches]
        self.soc: Floats = np.concatenate([[battery.soc_min], *parts])
        self.kwh = self.soc * battery.capacity_kwh
        self.gain_kwh = self.kwh[None, :] - self.kwh[:, None]
        self.draw_kwh = np.where(
            self.gain_kwh > 0, self.gain_kwh / battery.efficiency, self.gain_kwh * battery.efficiency
        )
        """What each move, from a row's level to a column's, takes at the meter."""
        self.limits = np.array([[spec.slow_kw, spec.fast_kw, spec.discharge_kw] for spec in specs])
        self._moves: dict[tuple[float, ...], Floats] = {}

    def __len__(self) -> int:
        return len(self.soc)

    def nearest(self, soc: ArrayLike) -> Ints:
        return np.searchsorted((self.soc[1:] + self.soc[:-1]) / 2, soc)

    def at_least(self, soc: ArrayLike) -> Ints:
        return np.searchsorted(self.soc[:-1] + SOC_SLACK, soc)

    def cost(self, station: Ints | int, start: Ints, end: Ints, hours: Floats | float) -> Floats:
        """Wear less the stock credit of moves at constant power; infinite where no charger can make them."""
        slow_kw, fast_kw, discharge_kw = np.moveaxis(self.limits[station], -1, 0)
        gain_kwh = self.kwh[end] - self.kwh[start]
        kw = gain_kwh / np.maximum(hours, 1e-12)
        possible = (kw <= fast_kw + 1e-6) & (kw >= -discharge_kw * self._discharge - 1e-6)
        wear = self._wear(np.where(possible, kw, 0.0), self.soc[start], self.soc[end], slow_kw) * hours
        return np.where(possible & np.greater_equal(hours, 0), wear - self._stock_value * gain_kwh, np.inf)

    def moves(self, station: int, hours: float) -> Floats:
        """`cost` from each level to each level."""
        key = (*self.limits[station].tolist(), round(hours, 9))
        if key not in self._moves:
            every = np.arange(len(self))
            self._moves[key] = self.cost(station, every[:, None], every[None, :], hours)
        return self._moves[key]

    def idle_per_h(self, station: int) -> Floats:
        return self._wear(np.zeros(len(self)), self.soc, self.soc, self.limits[station, 0])

    def left_to_do(self, station: int, target: int, horizon: Horizon) -> Floats:
        """By level: what charging on to `target` will cost after the horizon, at the mean price.

        Without it a plan would leave its batteries empty at the horizon's end.
        """
        if horizon.closes:
            return np.zeros(len(self))
        slow_kw = self.limits[station, 0]
        losses = self._stock_value * (1 / self._rules.battery.efficiency - 1)
        peak = horizon.charge_per_kw / max(horizon.edges_h[-1] - horizon.edges_h[0], 24.0)
        return self._to(target, self._wear_per_kwh(slow_kw, slow_kw) + losses + peak)

    def lateness(self, station: int, target: int, horizon: Horizon) -> Floats:
        """By level: the cost of hurrying to `target` at the highest price while a driver waits."""
        slow_kw, fast_kw, _ = self.limits[station]
        dearest = max(float(horizon.price[station].max()), self._stock_value, 0.0)
        energy = dearest / self._rules.battery.efficiency - self._stock_value
        waiting = max(self._rules.time_value_per_h, 1.0) / fast_kw
        return self._to(target, self._wear_per_kwh(fast_kw, slow_kw).max() + energy + waiting)

    def _to(self, target: int, per_kwh: Floats) -> Floats:
        steps = np.append(per_kwh * np.diff(self.kwh), 0.0) * (np.arange(len(self)) < target)
        return np.cumsum(steps[::-1])[::-1]

    def _wear_per_kwh(self, kw: float, slow_kw: float) -> Floats:
        return self._wear(np.full(len(self) - 1, kw), self.soc[:-1], self.soc[1:], slow_kw) / kw

    def _wear(self, kw: Floats, soc: Floats, soc_end: Floats, slow_kw: Floats | float) -> Floats:
        return self._rules.wear.rate(kw, soc, soc_end, self._rules.battery.capacity_kwh, slow_kw)
