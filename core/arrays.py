"""The types of NumPy arrays, by what they hold, and work on long tables a piece at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
Columns = dict[str, Any]
"""A table as arrays. Nodes, stations, kinds and outcomes are still numbers."""

PIECE_ROWS = 50_000  # a year has millions of rows, and each step of a formula on all of them takes a copy


def pieces(table: Columns) -> Iterator[Columns]:
    """Views of its rows, in order. An empty table is one piece."""
    for first in range(0, len(next(iter(table.values()))) or 1, PIECE_ROWS):
        yield {name: values[first : first + PIECE_ROWS] for name, values in table.items()}


def by_pieces(table: Columns, formula: Callable[[Columns], Floats]) -> Floats:
    """A new column, from a formula that looks at each row by itself."""
    column = np.empty(len(next(iter(table.values()))))
    for piece in pieces(table | {"": column}):
        piece[""][:] = formula(piece)
    return column
