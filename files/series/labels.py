"""Columns that tell a table's rows apart, such as a zone or a direction: picked by, or else reported."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping

from ...core.errors import InputError, suggestion
from ..spelling.lists import first_few, rows_named
from ..spelling.names import fold, node_name, words
from ..spelling.numerals import is_missing, is_number
from ..tables.table import Table
from .clock_changes import Timeline

_SAMPLE_ROWS = 500
_MOST_GROUPS = 12  # a column with more different numbers is a measurement
_NAMES_A_SERIES = re.compile(
    r"\b(zone|area|region|country|p?node|hub|market|product|location|site|station|detector|counter|plant"
    r"|direction|lane|class|scenario|currency|gebiet|richtung|standort)\b|方向|站"
)


def select(table: Table, where: Mapping[str, str] | None) -> Table:
    """The rows that `where` picks."""
    for name, value in (where or {}).items():
        table = _rows_with(table, name, value)
    return table


def _rows_with(table: Table, name: str, value: str) -> Table:
    column = table.column(table.find(name, "where"))
    matching = {cell for cell in set(column) if fold(node_name(cell)) == fold(node_name(value))}
    if not matching:
        hint = suggestion(value, dict.fromkeys(column))
        raise InputError(f"{table.path}: no row fits where.{name} = {value!r}. {hint}")
    return table.keep(index for index, cell in enumerate(column) if cell in matching)


def refuse_long_form(table: Table, timeline: Timeline, used: set[int]) -> None:
    """Refuse several series under one another, and list them."""
    if len(timeline.conflicts) <= len(timeline.starts) / 4:
        return
    lines = next(iter(timeline.conflicts.values()))
    clashing = set(lines)
    rows = [row for row, line in zip(table.rows, table.lines, strict=True) if line in clashing]
    differing = [
        at for at in range(len(table.names)) if at not in used and len({row[at] for row in rows}) > 1
    ]
    labels = [at for at in differing if not is_number(rows[0][at])] or differing
    # Of the columns that say the same, the one with the shortest name will do.
    by_name = sorted(labels, key=lambda at: -len(table.names[at]))
    labels = sorted({tuple(row[at] for row in rows): at for at in by_name}.values())
    choices = "; ".join(
        f"{table.names[at]} ({', '.join(list(dict.fromkeys(row[at] for row in rows))[:15])})"
        for at in labels[:6]
    )
    remedy = (
        f"Set where = {{ COLUMN = VALUE }} to pick one series by {choices}" if labels else "Keep one of each"
    )
    raise InputError(
        f"{table.path} has several values for the same time, as in {rows_named(lines)}. {remedy}."
    )


def among_repeats(table: Table, time_columns: Collection[int], value_column: int) -> list[int]:
    """The columns that differ among rows with the same time, but for those that number the rows."""
    by_time = defaultdict(list)
    for row in table.rows:
        by_time[tuple(row[at] for at in time_columns)].append(row)
    repeats = [rows for rows in by_time.values() if len(rows) > 1]
    return [
        at
        for at in range(len(table.names))
        if at != value_column
        and any(row[at] != rows[0][at] for rows in repeats for row in rows)
        and _is_label(table, at)
    ]


def report_unused(table: Table, used: Collection[int], telling: Collection[int] = ()) -> list[str]:
    """Warn of the `telling` columns and of those named like a place, and note other text that varies."""
    warnings, others = [], []
    for at, name in enumerate(table.names):
        is_telling = at in telling or _NAMES_A_SERIES.search(" ".join(words(name)))
        if at in used or not (is_telling or not is_number(table.rows[0][at])) or not _is_label(table, at):
            continue
        if is_telling:
            warnings.append(
                f"the rows differ in {shown(table, at)}, but are read as one series. where picks some."
            )
        elif not all(is_number(cell) or is_missing(cell) for cell in set(table.column(at))):
            others.append(at)
    if others:
        table.cells.notes.append(f"the rows also differ in {table.listed(others)}, which is not used")
    return warnings


def shown(table: Table, at: int) -> str:
    """A column's name with its first few labels."""
    labels = [label[:30] for label in dict.fromkeys(table.column(at))]
    return f"{table.names[at]!r} ({first_few(labels, 5)})"


def _is_label(table: Table, at: int) -> bool:
    """Whether a column sorts the rows into groups. A measurement or a row's number does not."""
    first = {row[at] for row in table.rows[:_SAMPLE_ROWS] if not is_missing(row[at])}
    if len(first) > _MOST_GROUPS and all(map(is_number, first)):
        return False
    cells = set(table.column(at))
    if not all(map(is_number, filled := [cell for cell in cells if not is_missing(cell)])):
        return 1 < len(cells) < len(table.rows)
    return all(map(str.isdecimal, filled)) and 1 < len(filled) <= min(len(table.rows) / 4, _MOST_GROUPS)
