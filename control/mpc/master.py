"""The columns found so far, in HiGHS."""

import highspy
import numpy as np
from scipy.sparse import csc_array

from ...core.arrays import Floats, Ints
from .frame import Frame

PRIMAL_SIMPLEX = 4  # new columns leave the last basis feasible
FIRST_WIDTH = 0.005
WIDENING = 1.3


class SolveFailed(Exception):
    """There is no feasible solution to act on."""


class Master:
    """While columns are few, the duals would swing wildly. So they are kept in a box around the best so far:
    energy and ready batteries can be bought and sold at its walls, which widen for as long as any are.
    """

    def __init__(self, frame: Frame, iterations: int) -> None:
        self._frame = frame
        self._highs = highs = highspy.Highs()
        # `threads` stays unset: HiGHS refuses to run with another number than its first user in the process.
        options = {"output_flag": False, "presolve": "off", "solver": "simplex"}
        options |= {"simplex_strategy": PRIMAL_SIMPLEX, "simplex_iteration_limit": iterations}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        self.right = frame.right
        none = np.zeros(0, dtype=np.int32)
        highs.addRows(len(self.right), self.right, self.right, 0, none, none, np.zeros(0))
        self._add(frame.cost, frame.matrix, frame.upper)

        self._boxed = np.concatenate([frame.power.ravel(), frame.pool.ravel()])
        self._scale = np.repeat([frame.hurry_per_kwh, frame.hurry], [frame.power.size, frame.pool.size])
        self.width, walls = FIRST_WIDTH, 2 * len(self._boxed)
        entries = np.repeat([1.0, -1.0], walls // 2), np.tile(self._boxed, 2), np.arange(walls + 1)
        self._add(np.zeros(walls), csc_array(entries, shape=(frame.links, walls)), np.full(walls, np.inf))
        self._walls = np.arange(len(frame.cost), len(frame.cost) + walls, dtype=np.int32)
        self._first = len(frame.cost) + walls

        self.duals: Floats = np.zeros(len(self.right))
        self.frame_values: Floats = np.zeros(len(frame.cost))
        self.weights: Floats = np.zeros(0)
        """By generated column. Those that are newer than the last solve have none."""
        self.cost = self.outside = np.inf
        """`outside` is what the trade at the walls would cost if it had to be made up in a hurry."""

    def add(self, cost: Floats, matrix: csc_array) -> None:
        self._add(cost, matrix, np.full(len(cost), np.inf))
        self.weights = np.pad(self.weights, (0, len(cost)))

    def _add(self, cost: Floats, matrix: csc_array, upper: Floats) -> None:
        starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addCols(
            len(cost), cost, np.zeros(len(cost)), upper, matrix.nnz, starts, rows, matrix.data.astype(float)
        )

    def run(self, centre: Floats) -> bool:
        """Solve with the box around these duals. False if HiGHS stopped early, at a feasible solution."""
        highs, middle, width = self._highs, centre[self._boxed], self._scale * self.width
        highs.changeColsCost(len(self._walls), self._walls, np.append(width + middle, width - middle))
        highs.run()
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not optimal and highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            raise SolveFailed(highs.modelStatusToString(highs.getModelStatus()))
        solution = highs.getSolution()
        values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.frame_values, self.weights = values[: len(self._frame.cost)], values[self._first :]
        self.cost = highs.getObjectiveValue()
        self.outside = float(values[self._walls] @ np.tile(self._scale, 2))
        if self.outside > 1e-6:
            self.width *= WIDENING
        return optimal

    def bar(self, columns: Ints) -> None:
        zeros = np.zeros(len(columns))
        self._highs.changeColsBounds(len(columns), (self._first + columns).astype(np.int32), zeros, zeros)

    def split_off(self, row: int, columns: Ints, count: float) -> int:
        """Move these columns from a group's row to a new one, with this part of its count."""
        highs, columns = self._highs, (self._first + columns).astype(np.int32)
        for column in columns.tolist():
            highs.changeCoeff(row, column, 0.0)
        highs.addRow(count, count, len(columns), columns, np.ones(len(columns)))
        self.right, self.duals = np.append(self.right, count), np.append(self.duals, 0.0)
        self.right[row] -= count
        highs.changeRowBounds(row, self.right[row], self.right[row])
        return len(self.right) - 1
