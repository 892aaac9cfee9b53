"""What a battery will still cost after this interval, if it is to be ready by its deadline (eq. 14)."""

import numpy as np

from ...core.arrays import Floats
from .setting import Setting

LATE_H = 0.1  # assumed: the waiting that a late battery causes beyond its own charging


class Ahead:
    """One backward dynamic program per kind of station, for all deadlines at once. It plans no discharge."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._tables: dict[object, Floats] = {}

    def table(self, station: int) -> Floats:
        """By period edge, deadline and level. Deadlines are the slots, and then "none"."""
        setting = self._setting
        spec, horizon = setting.stations[station].spec, setting.horizon
        dark = horizon.most_supply_kwh[station] == 0
        key = (
            spec.slow_kw,
            spec.fast_kw,
            setting.targets[station],
            horizon.price[station].tobytes(),
            dark.tobytes(),
        )
        if key not in self._tables:
            self._tables[key] = self._solve(station, dark)
        return self._tables[key]

    def _solve(self, station: int, dark: Floats) -> Floats:
        horizon, levels, target = self._setting.horizon, self._setting.levels, self._setting.targets[station]
        late = levels.lateness(station, target, horizon)
        # One battery that is ready serves a driver, and two that nearly are serve none.
        late = late + (late != 0) * self._setting.snapshot.rules.time_value_per_h * LATE_H
        table = np.tile(late, (horizon.periods + 1, len(horizon.slots_h) + 1, 1))
        table[-1, -1] = levels.left_to_do(station, target, horizon)
        for period in range(horizon.periods - 1, 0, -1):
            barred = (levels.gain_kwh > 0) * dark[period] | (levels.gain_kwh < 0)
            energy = np.where(barred, np.inf, horizon.price[station, period] * levels.draw_kwh)
            first, after = horizon.edge_slot(period), horizon.edge_slot(period + 1)
            moves = levels.moves(station, horizon.hours[period]) + energy
            table[period, after:] = (moves + table[period + 1, after:, None, :]).min(axis=2)
            for slot in range(first + 1, after):
                moves = levels.moves(station, horizon.slots_h[slot] - horizon.edges_h[period]) + energy
                table[period, slot] = (moves + late).min(axis=1)
        return table
