"""A sheet: one grid of text from a workbook, a web page or a JSON file, and the choice among several."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError, suggestion
from ...core.limits import MAX_CELLS, check_limit
from ...core.words import and_more
from ..spelling.names import fold
from ..spelling.numerals import ExactNumber, is_number

Rows = list[list[str]]
MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # a spreadsheet's own
_SAMPLE_ROWS = 200


class Uncomputed(str):
    """A formula whose value the file does not hold, as when a script wrote the workbook."""

    __slots__ = ()


class Merge(NamedTuple):
    """Merged cells, by their first and last rows and columns, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    """`read` is called only if the rows are wanted. `kind` is what a note calls the sheet."""

    title: str
    read: Callable[[], Rows]
    kind: str = "a workbook, sheet"
    is_hidden: bool = False

    @cached_property
    def rows(self) -> Rows:
        rows = self.read()
        for row in rows:
            while row and not row[-1]:
                row.pop()
        return rows

    def holds_table(self) -> bool:
        """Whether a good share of the first rows hold numbers, unlike a cover sheet or a description."""
        rows = [row for row in self.rows[:_SAMPLE_ROWS] if sum(map(bool, row)) > 1]
        return len(rows) > 1 and 2 * sum(map(_has_number, rows)) >= len(rows)


class CellCount:
    """Counts the cells of all sheets that are read from one file, before memory is spent on them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cells = 0

    def add(self, cells: int) -> None:
        self.cells += cells
        check_limit(f"cells in {self.path}", self.cells, MAX_CELLS)


def sheets_meant(sheets: list[Sheet], path: Path, wanted: str | None, usual: Collection[str]) -> list[Sheet]:
    """The sheets that `wanted` names, or else the visible ones with a table, a `usual` title first."""
    if not sheets:
        raise InputError(f"{path} holds no table.")
    if wanted is not None:
        named = [sheet for sheet in sheets if fold(sheet.title) == fold(wanted)][:1]
        named = named or [sheet for sheet in sheets if fnmatchcase(fold(sheet.title), fold(wanted))]
        if not named:
            hint = suggestion(wanted, [sheet.title for sheet in sheets])
            raise InputError(f"{path} has no sheet {wanted!r}. {hint}")
        return named
    shown = [sheet for sheet in sheets if not sheet.is_hidden] or sheets
    if len(shown) == 1:
        return shown
    tables = [sheet for sheet in shown if fold(sheet.title) in usual and sheet.holds_table()]
    return tables or [sheet for sheet in shown if sheet.holds_table()] or shown[:1]


def which_sheet(path: Path, titles: list[str]) -> str:
    return f"{path} has tables on several sheets: {and_more(titles, 30, repr)}. Set sheet, or keep only one."


def spread_merged(rows: Rows, merges: Iterable[Merge], path: Path) -> None:
    """Give a merged cell's value to each row of data that it covers, and a number to each column too.

    Titles and headers stay where they are: repeated, they would look like rows or columns of their own.
    """
    first_data = next((index for index, row in enumerate(rows) if _has_number(row)), 0)
    width = max(map(len, rows), default=0)
    covered = CellCount(path)
    for top, left, bottom, right in merges:
        if top >= len(rows) or left >= len(rows[top]) or not (value := rows[top][left]):
            continue
        span = range(left, min(right + 1, width))
        filled = span if _has_number([value]) else span[:1]
        lines = rows[max(top, first_data) : bottom + 1]
        covered.add(len(lines) * width)
        for row in lines:
            # A row that holds nothing else only makes the one above it taller.
            if any(row[: span.start]) or any(row[span.stop :]):
                row.extend([""] * (span.stop - len(row)))
                row[span.start : span.stop] = [value if at in filled else "" for at in span]


def cell_text(value: object) -> str:
    """A workbook's value as the other readers would meet it in a text file."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return ExactNumber(repr(value).removesuffix(".0"))
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        # 24:00 is stored as one day after the workbook's day zero, which is in 1899 or in 1904.
        day_zero = datetime(1904, 1, 1) if moment.year == 1904 else datetime(1899, 12, 31)
        value = moment - day_zero if moment.year <= 1900 or moment.year == 1904 else moment
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _has_number(row: list[str]) -> bool:
    return any(isinstance(cell, ExactNumber | Uncomputed) or is_number(cell) for cell in row)
