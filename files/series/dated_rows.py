"""A table whose rows are marked by time: where its rows begin and end, and their names."""

from collections import Counter
from itertools import pairwise

from ...core.errors import InputError
from ..spelling.dates import split_stamp
from ..spelling.numerals import is_number
from ..tables.cells import Cells
from ..tables.table import Table, check_width, is_unit_row, with_units
from .layouts import lift_units, normalise_layout
from .timeline import Cycle

_SAMPLE_ROWS = 400


def dated_table(cells: Cells, *, may_be_log: bool = False) -> tuple[Table, Cycle | None]:
    """Bring a series into the plain layout, and take the rows from its first time stamp to its last.

    Also returns "day" or "year" if the file has no full dates, and so holds a typical period that repeats.
    """
    cycle, units = normalise_layout(cells), lift_units(cells)
    rows = cells.rows
    counts = Counter(at for row in rows[:_SAMPLE_ROWS] for at, cell in enumerate(row) if split_stamp(cell))
    if not counts:
        raise InputError(
            f"{cells.path} has no column of dates. Give each row a time such as 2024-05-13 14:00, "
            "or begin each with a time such as 14:00 for a day that repeats. "
            "Unix times need a header such as time."
        )
    at = counts.most_common(1)[0][0]

    def is_dated(index: int) -> bool:
        return at < len(rows[index]) and split_stamp(rows[index][at]) is not None

    def has_number(index: int) -> bool:
        return any(is_number(cell) for column, cell in enumerate(rows[index]) if column != at)

    # A title may hold a date too, but seldom a number beside it.
    first = next((index for index in range(len(rows)) if is_dated(index) and has_number(index)), None)
    if first is None and may_be_log:
        dated = [index for index in range(len(rows)) if is_dated(index)]
        first = next((index for index, after in pairwise(dated) if after == index + 1), dated[0])
    if first is None:
        raise InputError(f"{cells.path} has dates but no numbers beside them. Check its separator.")
    while first > 0 and (is_dated(first - 1) or _is_misdated(rows[first - 1], at)):
        first -= 1
    last = next(i for i in reversed(range(len(rows))) if is_dated(i) or _is_misdated(rows[i], at))
    while len(rows[last]) == 1 < len(rows[first]):  # the time of the export
        last -= 1
    above = rows[max(0, first - 2) : first]
    names = above[-1] if above and len(rows[first]) == len(above[-1]) == 1 else _names(above, at)
    if at and all(len(row) == len(names) + 1 and row[0] == str(n) for n, row in enumerate(rows[first:], 1)):
        names = ["", *names]  # R leaves its row numbers without a name
    table = Table.of(cells, names, [index for index in range(first, last + 1) if rows[index] not in above])
    if len(names) > 1:
        check_width(table, len(names))
    table.add_units(units)
    return table, cycle


def _is_misdated(row: list[str], at: int) -> bool:
    """Whether a row holds data although its time cannot be read, as a footer does not."""
    return at < len(row) and row[at][:1].isdigit() and any(map(is_number, row[:at] + row[at + 1 :]))


def _names(above: list[list[str]], at: int) -> list[str]:
    if not above:
        return []
    *upper, lower = above
    if upper and sum(map(bool, upper[0])) > 1:
        is_second_line = not "".join(lower[at : at + 1]) and "".join(upper[0][at : at + 1])
        if is_second_line or (is_unit_row(lower) and sum(map(bool, upper[0])) >= sum(map(bool, lower))):
            return with_units(upper[0], lower)
    return lower if len(lower) > 1 else []
