"""Numbering a sparse program's rows and columns, a whole family at a time.

A family is an array of row or column numbers, shaped like the sets that it runs over.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from ...core.arrays import Floats, Ints, ranges

ABSENT = -1
"""Stands in for the number of a row, column, slot or group that does not exist."""


class Entries(NamedTuple):
    """Coefficients of a matrix, one for each place in these arrays. Those in the same cell add up."""

    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def joined(cls, *parts: "Entries") -> "Entries":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def by_column(self, rows: int, columns: int) -> tuple[Ints, Ints, Floats]:
        """The matrix as HiGHS takes it: each column's start, and the rows and values. SciPy is slower."""
        cells, cell = np.unique(self.columns * rows + self.rows, return_inverse=True)
        column, row = np.divmod(cells, rows)
        return np.searchsorted(column, np.arange(columns)), row, np.bincount(cell, self.values).astype(float)

    def matrix(self, rows: int, columns: int) -> csc_array:
        return csc_array((self.values, (self.rows, self.columns)), shape=(rows, columns))


class Numbering:
    """Hands out consecutive numbers."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, wanted: np.ndarray) -> Ints:
        """A new number wherever `wanted` is true, and `ABSENT` elsewhere."""
        numbers, new = np.full(wanted.shape, ABSENT), int(wanted.sum())
        numbers[wanted] = self.count + np.arange(new)
        self.count += new
        return numbers


class ColumnBuilder:
    """Collects columns with their costs, bounds and coefficients. All arguments are broadcast."""

    def __init__(self) -> None:
        self._numbers = Numbering()
        self._costs: list[Floats] = []
        self._uppers: list[Floats] = []
        self._entries: list[Entries] = []

    def add(self, cost: ArrayLike, upper: ArrayLike, where: ArrayLike = True) -> Ints:
        """A family of variables from zero to `upper`. Those that could only be zero are left out."""
        cost, upper, where = np.broadcast_arrays(cost, upper, where)
        wanted = (upper > 0) & where
        self._costs.append(cost[wanted])
        self._uppers.append(upper[wanted])
        return self._numbers.add(wanted)

    def enter(self, columns: Ints, rows: Ints, coefficient: ArrayLike) -> None:
        """Give the columns this coefficient in the rows, where both exist."""
        rows, columns, coefficient = np.broadcast_arrays(rows, columns, coefficient)
        exist = (rows != ABSENT) & (columns != ABSENT)
        self._entries.append(Entries(rows[exist], columns[exist], coefficient[exist]))

    def finished(self, rows: int) -> tuple[Floats, Floats, csc_array]:
        """The costs and upper bounds by column, and the matrix."""
        matrix = Entries.joined(*self._entries).matrix(rows, self._numbers.count)
        return np.concatenate(self._costs), np.concatenate(self._uppers), matrix


def values_at(values: Floats, family: Ints) -> Floats:
    """A family's part of a solution or of the duals, with zero where it has no member."""
    return np.where(family != ABSENT, values[family], 0.0)


def spans(first: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The items from `first[i]` up to `first[i + 1]` for each chosen i, and each item's place in `chosen`."""
    return ranges(first[chosen], first[chosen + 1])


def between_slots(slot: Floats, slots: int) -> tuple[Ints, Floats]:
    """For places among so many slots, such as 2.25: the slot before each, and the next one's share."""
    before = np.minimum(slot.astype(int), slots - 2)
    return before, slot - before


def at_slots(values: Floats, station: Ints, slot: Floats) -> Floats:
    """Interpolate values that go by station and slot at fractional slots."""
    before, share_after = between_slots(slot, values.shape[1])
    return values[station, before] * (1 - share_after) + values[station, before + 1] * share_after
