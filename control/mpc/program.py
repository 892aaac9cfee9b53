"""One plan's linear program, solved by column generation in HiGHS.

A column is one way of a group, with the whole stay of each battery that it leaves at a station.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from ...files.steps import Floats
from ..horizon import Ints
from .choices import Choices, spans
from .frame import Frame
from .stays import Priced, Stays
from .reserve import K

SMOOTHING = K.get("a", 0.6)  # the weight of the best duals so far in those that the next columns are made for
TOLERANCE = 1e-6
PRIMAL_SIMPLEX = 4


class SolveFailed(Exception):
    """HiGHS returned no feasible solution."""


class Quote(NamedTuple):
    """What everything costs at one set of duals."""

    duals: Floats
    stays: Priced
    value: Floats
    """By way, with its cheapest stays."""
    bound: float
    """No plan of the ways that were allowed costs less (the Lagrangian bound)."""


class Program:
    def __init__(self, choices: Choices, frame: Frame) -> None:
        self.choices, self.frame, self.stays = choices, frame, Stays(choices)
        self._control = choices.snapshot.rules.control
        self.allowed = choices.takes < 0
        """By way. Releases are let in later, to see what they add."""
        self.cut_short = False
        self.rounds = 0
        self._way_row: Ints = frame.links + choices.way_group
        self._right = frame.right
        self._own_entries = self._way_entries()
        self._by_way = self._own_entries.T
        self._by_frame_column = frame.matrix.T
        self.column_way: Ints = np.zeros(0, dtype=int)
        self.moves: list[tuple[Ints, Ints, Ints]] = []
        """Columns, their calls, and the first action of each call's battery."""
        self._highs = highs = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "threads": 1, "solver": "simplex"}
        options |= {"simplex_strategy": PRIMAL_SIMPLEX, "simplex_iteration_limit": self._control.mpc_iterations}
        for name, value in (options | K.get("o", {})).items():
            highs.setOptionValue(name, value)
        none = np.zeros(0, dtype=np.int32)
        highs.addRows(len(frame.right), frame.right, frame.right, 0, none, none, np.zeros(0))
        self._add_columns(frame.cost, frame.upper, frame.matrix)
        self._boxed = np.concatenate([frame.power.ravel(), frame.pool.ravel()])
        n = len(self._boxed)
        swap_kwh = choices.levels.kwh[-1] - choices.levels.kwh[0]
        scale = np.mean([choices.levels.lateness(s, t, choices.horizon)[0] for s, t in enumerate(choices.targets)])
        self._width = np.repeat([scale / swap_kwh, scale * K.get("wp", 1)], [frame.power.size, frame.pool.size])
        self.width = K.get("w", 0.01)
        self._add_columns(np.zeros(2 * n), np.full(2 * n, np.inf), csc_array((np.repeat([1.0, -1.0], n), np.tile(self._boxed, 2), np.arange(2 * n + 1)), shape=(frame.links, 2 * n)))
        self._box = np.arange(len(frame.cost), len(frame.cost) + 2 * n, dtype=np.int32)
        self._fixed = len(frame.cost) + 2 * n
        self.solution, self.duals, self.cost = np.zeros(0), np.zeros(len(frame.right)), np.inf

    def _way_entries(self) -> csc_array:
        """By link row and way: the ready batteries and the bays that it takes."""
        choices, frame = self.choices, self.frame
        way, station = choices.call_way[: choices.swaps], choices.station[: choices.swaps]
        slot = np.minimum(choices.position.astype(int), frame.pool.shape[1] - 2)
        later = (choices.position - slot) * choices.refills
        rows = np.concatenate([frame.pool[station, slot], frame.pool[station, slot + 1], frame.swap_bay])
        values = np.concatenate([later - choices.refills, -later, frame.swap_bay >= 0])
        real = np.abs(values) > 1e-9
        entries = values[real], (rows[real], np.tile(way, 3)[real])
        return csc_array(entries, shape=(frame.links, len(choices.way_group)))

    def _add_columns(self, cost: Floats, upper: Floats, matrix: csc_array) -> None:
        starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addCols(len(cost), cost, np.zeros(len(cost)), upper, matrix.nnz, starts, rows, matrix.data)

    def quote(self, duals: Floats) -> Quote:
        choices, frame, links = self.choices, self.frame, duals[: self.frame.links]
        stays = self.stays.price(-duals[frame.power], duals[frame.pool])
        value = choices.way_cost - self._by_way @ links
        value += np.bincount(choices.call_way, stays.value[self.stays.of_call], minlength=len(value))
        releases, taken = np.flatnonzero(self.allowed & (choices.takes >= 0)), choices.takes
        least = np.full(len(self._right), np.inf)
        least[frame.links + taken[releases]] = duals[frame.links + taken[releases]]
        least[frame.links + taken[releases]] = np.minimum(
            duals[frame.links + taken[releases]], value[choices.first_way[taken[releases]]]
        )
        gross = value.copy()
        gross[releases] -= least[frame.links + taken[releases]]
        np.minimum.at(least, self._way_row[self.allowed], gross[self.allowed])
        least[: frame.links] = links
        least[np.isinf(least)] = 0.0
        slack = np.minimum(frame.cost - self._by_frame_column @ links, 0.0) @ frame.upper
        return Quote(least, stays, value, float(least @ self._right + slack))

    def margins(self, quote: Quote) -> Floats:
        """By way: how much dearer it is than its group's best allowed one."""
        takes = self.choices.takes
        battery = np.where(takes >= 0, quote.duals[self.frame.links + takes], 0.0)
        return quote.value - battery - quote.duals[self._way_row]

    def offer(self, quote: Quote, ways: Ints | None = None, always: bool = False) -> int:
        """Add columns for these ways, by default each group's best; unless `always`, only those that gain."""
        choices, frame = self.choices, self.frame
        if ways is None:
            ways = np.flatnonzero(self.allowed & (self.margins(quote) <= K.get("m", TOLERANCE)))
        calls, column = spans(choices.first_call, ways)
        stays, station = self.stays.of_call[calls], choices.station[calls]
        paths = self.stays.paths(quote.stays, stays)
        joins = paths.joins_at >= 0
        own, own_column = spans(self._own_entries.indptr, ways)
        every, releases = np.arange(len(ways)), np.flatnonzero(choices.takes[ways] >= 0)
        parts = (
            (frame.power[station[paths.stay], paths.period], column[paths.stay], paths.draw_kwh),
            (frame.pool[station[joins], paths.joins_at[joins]], column[joins], np.ones(joins.sum())),
            (self._own_entries.indices[own], own_column, self._own_entries.data[own]),
            (self._way_row[ways], every, np.ones(len(ways))),
            (frame.links + choices.takes[ways[releases]], releases, np.ones(len(releases))),
        )
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        # A way's value is its cost less what its entries in the link rows are worth at the quoted duals.
        cost = quote.value[ways] + np.bincount(columns, values * quote.duals[rows] * (rows < frame.links), len(ways))
        gains = always | (cost - np.bincount(columns, values * self.duals[rows], len(ways)) < -TOLERANCE)
        number, kept, count = np.cumsum(gains) - 1, gains[columns], int(gains.sum())
        matrix = csc_array((values[kept], (rows[kept], number[columns[kept]])), shape=(len(self._right), count))
        self._add_columns(cost[gains], np.full(count, np.inf), matrix)
        soon = gains[column] & (self.stays.period[stays] == 0)
        self.moves.append((len(self.column_way) + number[column[soon]], calls[soon], quote.stays.first[stays[soon]]))
        self.column_way = np.append(self.column_way, ways[gains])
        return count

    def _run(self) -> None:
        highs = self._highs
        highs.run()
        solution = highs.getSolution()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.cut_short = True
            if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
                raise SolveFailed(highs.modelStatusToString(highs.getModelStatus()))
        self.solution, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.cost = highs.getObjectiveValue()
        self.rounds += 1

    def solve(self, best: Quote, gap: float) -> Quote:
        """Generate columns until the cost is proven to be within `gap`; return the quote that proves most."""
        for _ in range(self._control.mpc_rounds):
            centre, width = best.duals[self._boxed], self._width * self.width
            self._highs.changeColsCost(len(self._box), self._box, np.append(width + centre, width - centre))
            self._run()
            outside = self.solution[self._box] @ np.tile(self._width, 2)
            self.width *= K.get("gr", 1.3) if outside > 1e-6 else 1
            bought = np.abs(self.frame.cost) @ self.solution[: len(self.frame.cost)]
            if K.get("v"): print(self.rounds, len(self._right), len(self.column_way), self._highs.getInfo().simplex_iteration_count, round(self.cost, 2), round(best.bound, 2), round(outside,2), round(self._highs.getRunTime(),3))
            for weight in (SMOOTHING, 0.0):
                quote = self.quote(weight * best.duals + (1 - weight) * self.duals)
                best = max(best, quote, key=lambda quote: quote.bound)
                if self.cut_short or self.cost + outside * K.get('ou', 0.3) - best.bound <= gap * max(abs(self.cost), bought):
                    return best
                if self.offer(quote):
                    break
            else:
                if outside <= 1e-6:
                    return best
                self.width *= 4
        self.cut_short = True
        return best

    @property
    def weights(self) -> Floats:
        """By column, without those of the frame. Columns newer than the last solve have none."""
        solved = self.solution[self._fixed :]
        return np.pad(solved, (0, len(self.column_way) - len(solved)))

    @property
    def taking(self) -> Floats:
        """By way: how many of its group take it."""
        return np.bincount(self.column_way, self.weights, minlength=len(self.allowed))

    def settle(self, groups: Ints, counts: Floats, quote: Quote) -> Quote:
        """Hold these groups to `counts`, by way."""
        choices, highs = self.choices, self._highs
        ways, _ = spans(choices.first_way, groups)
        self.allowed[ways] = counts[ways] > 0
        barred = self._fixed + np.flatnonzero(~self.allowed[self.column_way]).astype(np.int32)
        highs.changeColsBounds(len(barred), barred, np.zeros(len(barred)), np.zeros(len(barred)))
        # A group that splits gets a row for each of its ways but the last, which keeps the rest.
        ways = ways[counts[ways] > 0]
        split = ways[:-1][np.diff(choices.way_group[ways]) == 0]
        rows = np.full(len(self.allowed), -1)
        rows[split] = np.arange(len(split))
        columns = np.flatnonzero(rows[self.column_way] >= 0)
        columns = columns[np.argsort(rows[self.column_way[columns]], kind="stable")]
        for column in columns.tolist():
            highs.changeCoeff(int(self._way_row[self.column_way[column]]), self._fixed + column, 0.0)
        starts = np.searchsorted(rows[self.column_way[columns]], np.arange(len(split))).astype(np.int32)
        entries = (self._fixed + columns).astype(np.int32), np.ones(len(columns))
        highs.addRows(len(split), counts[split], counts[split], len(columns), starts, *entries)
        right = self._right - np.bincount(self._way_row[split], counts[split], len(self._right))
        for row in np.unique(self._way_row[split]).tolist():
            highs.changeRowBounds(row, right[row], right[row])
        self._way_row[split] = len(right) + np.arange(len(split))
        self._right = np.append(right, counts[split])
        self.duals = np.pad(self.duals, (0, len(split)))
        quote = self.quote(np.pad(quote.duals, (0, len(split))))
        self.offer(quote, ways, always=True)
        return quote
