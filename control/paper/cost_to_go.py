"""The middle level's cost to go: what meeting a deadline will still cost (Zeng et al. 2023, eq. 14)."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.tolerances import SAME_TIME_H
from .inputs import PlanInputs

LATE_H = 0.1  # assumed: the waiting that a late battery causes beyond its own charging
NO_DEADLINE = -1  # the index, on a table's axis of deadlines, for a battery that nobody needs


class CostToGo:
    """One backward dynamic program per kind of station, for all deadlines at once. It plans no discharge.

    V(edge, level) = min over higher levels of: the move's wear and energy + V(next edge, that level)

    An edge is the start of a period. At the battery's deadline, V is the cost of keeping a driver waiting
    until it is ready. With no deadline, V ends at the horizon with the cost of the charging that is left.
    """

    def __init__(self, inputs: PlanInputs) -> None:
        self._inputs = inputs
        self._tables: dict[object, Floats] = {}

    def by_level(self, station: int, edge: Ints | int, due_h: Floats) -> Floats:
        """By battery, level: V at an edge after the first, for batteries due at these times."""
        horizon = self._inputs.horizon
        deadline = np.where(due_h > horizon.edges_h[-1] + SAME_TIME_H, NO_DEADLINE, horizon.slot_at(due_h))
        return self._table(station)[edge, deadline]

    def _table(self, station: int) -> Floats:
        """V by edge, deadline, level. Stations that are alike in all that `_solve` reads share one."""
        inputs, horizon = self._inputs, self._inputs.horizon
        no_supply = horizon.most_supply_kwh[station] == 0
        kind = (
            inputs.levels.limits[station].tobytes(),
            inputs.levels.stock_values[station],
            inputs.targets[station],
            horizon.price[station].tobytes(),
            no_supply.tobytes(),
        )
        if kind not in self._tables:
            self._tables[kind] = self._solve(station, no_supply)
        return self._tables[kind]

    def _solve(self, station: int, no_supply: np.ndarray) -> Floats:
        """Fill the table backwards from the horizon. Nothing is charged in a period with `no_supply`."""
        inputs = self._inputs
        horizon, levels, target = inputs.horizon, inputs.levels, inputs.targets[station]
        late = levels.lateness(station, target, horizon)
        # A fixed cost for any lateness, so that one ready battery is preferred to two that nearly are.
        late = late + (late != 0) * inputs.rules.time_value_per_h * LATE_H
        table = np.tile(late, (horizon.periods + 1, len(horizon.slots_h) + 1, 1))
        table[-1, NO_DEADLINE] = levels.left_to_do(station, target, horizon)
        charges, discharges = levels.gain_kwh > 0, levels.gain_kwh < 0
        for period in range(horizon.periods - 1, 0, -1):
            # By first level, last level:
            barred = discharges | (charges & no_supply[period])
            energy = np.where(barred, np.inf, horizon.price[station, period] * levels.draw_kwh)
            moves = levels.moves(station, horizon.hours[period]) + energy
            start_slot, end_slot = horizon.edge_slot(period), horizon.edge_slot(period + 1)
            # By deadline, last level, first level. NumPy takes a minimum faster across rows than along them.
            table[period, end_slot:] = (moves.T.copy() + table[period + 1, end_slot:, :, None]).min(axis=1)
            # A deadline within the period cuts the move short.
            for slot in range(start_slot + 1, end_slot):
                moves = levels.moves(station, horizon.slots_h[slot] - horizon.edges_h[period]) + energy
                table[period, slot] = (moves + late).min(axis=1)
        return table
