"""The types of NumPy arrays, by what they hold, and work on long tables a piece at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
Flags = NDArray[np.bool_]
Columns = dict[str, Any]
"""A table as arrays. Nodes, stations, kinds and outcomes are still numbers."""

PIECE_ROWS = 50_000  # a year has millions of rows, and each step of a formula on all of them takes a copy


def row_slices(rows: int) -> Iterator[slice]:
    """Slices that cut a table of `rows` rows into pieces, in order. An empty table is one piece."""
    return (slice(first, first + PIECE_ROWS) for first in range(0, rows or 1, PIECE_ROWS))


def pieces(table: Columns) -> Iterator[Columns]:
    """Yield the table a piece of rows at a time, as views."""
    for rows in row_slices(_length(table)):
        yield {name: values[rows] for name, values in table.items()}


def by_pieces(table: Columns, formula: Callable[[Columns], Floats]) -> Floats:
    """Compute a new column a piece at a time, from a formula that looks at each row by itself."""
    column = np.empty(_length(table))
    for rows, piece in zip(row_slices(len(column)), pieces(table), strict=True):
        column[rows] = formula(piece)
    return column


def _length(table: Columns) -> int:
    return len(next(iter(table.values())))


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Concatenate the ranges from each start up to its stop. Also return each number's range, by index."""
    lengths = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return np.arange(len(owner)) + (starts - (np.cumsum(lengths) - lengths))[owner], owner
