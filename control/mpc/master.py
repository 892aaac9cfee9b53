"""The restricted master: the program with only the columns found so far, in HiGHS."""

import highspy
import numpy as np

from ...core.arrays import Floats, Ints
from .rows import Rows
from .sets import Sets
from .sparse import ABSENT, Entries
from .station_columns import StationColumns

PRIMAL_SIMPLEX = 4  # HiGHS's number for it; new columns leave the last basis feasible
TOLERANCE = 1e-6  # a smaller cost is within HiGHS's own error
FIRST_BOX_WIDTH = 0.04  # as a share of the shortage cost: about how far the duals move from plan to plan
WIDEST = 100  # the widest box, in shortage costs: the dual of a slot with no battery could grow without end
# The factor after each solve that the box held back; gentle, so that the duals stay steady.
BOX_WIDENING = 1.3


class SolveFailed(Exception):
    """There is no feasible solution to act on."""


class Master:
    """Its columns are the stations' own, then the artificial ones of the box, then the generated ones.

    While columns are few, the duals would swing wildly. So the duals of the energy, ready and charger rows
    are kept in a box around the best so far (the boxstep method). Artificial columns do that: they buy and
    sell any amount at the prices of the box's edges.
    """

    def __init__(self, sets: Sets, rows: Rows, fixed: StationColumns) -> None:
        self._highs = _new_highs(sets.snapshot.rules.control.mpc_iterations)
        self._rows, right_side = rows, rows.right_side
        no_entries = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(right_side), right_side, right_side, 0, no_entries, no_entries, np.zeros(0))
        self._add(fixed.cost, fixed.upper, fixed.matrix.indptr[:-1], fixed.matrix.indices, fixed.matrix.data)

        kwh, charger_rows = sets.levels.kwh, rows.charger[rows.charger != ABSENT]
        per_battery = [
            (rows.energy, kwh[-1] - kwh[0]),
            (rows.ready, 1.0),
            (charger_rows, sets.levels.least_h[:, -1].mean()),
        ]
        self._boxed_rows = np.concatenate([family.ravel() for family, _ in per_battery])
        self._shortage_cost = np.concatenate(
            [np.full(each.size, sets.shortage_cost / units) for each, units in per_battery]
        )
        """By boxed row: the cost of being one unit short."""
        self.box_width = FIRST_BOX_WIDTH
        """How far a dual may move each way, as a share of its row's shortage cost, or of itself if more."""
        self._artificial = self._add_artificial_columns()
        self._first_generated = self._highs.getNumCol()

        self.cost = np.inf
        self.infeasibility = np.inf
        """What the artificial columns supply or take, at the shortage cost."""
        self.duals: Floats = np.zeros(len(right_side))
        self.station_values: Floats = np.zeros(len(fixed.cost))
        """The solution's value of each station column."""
        self.weights: Floats = np.zeros(0)
        """By generated column: x. It is zero for those that are newer than the last solve."""

    def _add_artificial_columns(self) -> Ints:
        """A +1 column for each boxed row, then a -1 column for each. `solve` sets their costs."""
        first, boxed = self._highs.getNumCol(), len(self._boxed_rows)
        count = 2 * boxed
        entries = np.arange(count), np.tile(self._boxed_rows, 2), np.repeat([1.0, -1.0], boxed)
        self._add(np.zeros(count), np.full(count, np.inf), *entries)
        return np.arange(first, first + count, dtype=np.int32)

    def add_columns(self, cost: Floats, entries: Entries) -> None:
        """Add generated columns, which are numbered from zero in `entries`."""
        self._add(cost, np.full(len(cost), np.inf), *entries.by_column(len(self._rows.right_side), len(cost)))
        self.weights = np.pad(self.weights, (0, len(cost)))

    def _add(
        self, cost: Floats, upper: Floats, starts: np.ndarray, rows: np.ndarray, values: np.ndarray
    ) -> None:
        matrix = starts.astype(np.int32), rows.astype(np.int32), values.astype(float)
        self._highs.addCols(len(cost), cost, np.zeros(len(cost)), upper, len(values), *matrix)

    def solve(self, centre: Floats) -> bool:
        """Solve with the box around these duals. False if HiGHS stopped early, at a feasible solution."""
        highs, artificial = self._highs, self._artificial
        middle = centre[self._boxed_rows]
        scale = np.abs(middle).clip(self._shortage_cost, WIDEST * self._shortage_cost)
        width = scale * min(self.box_width, WIDEST)
        highs.changeColsCost(len(artificial), artificial, np.append(width + middle, width - middle))
        highs.run()
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not optimal and highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            raise SolveFailed(highs.modelStatusToString(highs.getModelStatus()))

        solution = highs.getSolution()
        values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.station_values = values[: len(self.station_values)]
        self.weights = values[self._first_generated :]
        self.cost = highs.getObjectiveValue()
        self.infeasibility = float(values[artificial] @ np.tile(self._shortage_cost, 2))
        if self.infeasibility > TOLERANCE:
            self.box_width *= BOX_WIDENING
        return optimal

    def fix_at_zero(self, generated: Ints) -> None:
        columns, zeros = (self._first_generated + generated).astype(np.int32), np.zeros(len(generated))
        self._highs.changeColsBounds(len(columns), columns, zeros, zeros)

    def split_row(self, row: int, generated: Ints, count: float) -> int:
        """Move these columns from a group's row to a new one of size `count`, and return the new row."""
        highs, columns = self._highs, (self._first_generated + generated).astype(np.int32)
        for column in columns.tolist():
            highs.changeCoeff(row, column, 0.0)
        highs.addRow(count, count, len(columns), columns, np.ones(len(columns)))
        self._rows.right_side = right_side = np.append(self._rows.right_side, count)
        right_side[row] -= count
        highs.changeRowBounds(row, right_side[row], right_side[row])
        self.duals = np.append(self.duals, 0.0)
        return len(right_side) - 1


def _new_highs(most_iterations: int) -> highspy.Highs:
    highs = highspy.Highs()
    # `threads` stays unset: HiGHS refuses to run with another number than its first user in the process.
    options = {"output_flag": False, "presolve": "off", "solver": "simplex"}
    options |= {"simplex_strategy": PRIMAL_SIMPLEX, "simplex_iteration_limit": most_iterations}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    return highs
