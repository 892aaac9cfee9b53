"""Cells under a header: finding the header among titles, and a column by its name."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...core.words import and_more, rows_named
from ..spelling.names import bare, fold, key
from ..spelling.numerals import is_missing, is_number
from ..spelling.units import is_unit
from .cells import Cells

_HEADER_WITHIN = 200
_SUMMARY = re.compile(
    r"(grand ?)?(totals?|sum|summe|gesamt|average|mean|合计|总计|합계)( ?:| .*)?|(source|notes?|quelle) ?:.*"
)


_CLOSING = re.compile(r": |©|^\W+$|^(generated|exported|created|printed|end of|page) |^\(?\d+ (rows|records)")


@dataclass
class Table:
    """Rows of equal length under their column names. `remarks` is the text above and below them."""

    cells: Cells
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    remarks: list[str]

    @classmethod
    def of(cls, cells: Cells, names: list[str], data: Sequence[int]) -> "Table":
        """The table made of the rows of `cells` whose indexes are in `data`."""
        rows = [cells.rows[index] for index in data]
        width = max(map(len, [names, *rows]))
        taken = set(data)
        others = (row for index, row in enumerate(cells.rows) if index not in taken)
        return cls(
            cells,
            [name or f"column {at + 1}" for at, name in enumerate(_padded(names, width))],
            [_padded(row, width) for row in rows],
            [cells.lines[index] for index in data],
            [" ".join(filter(None, row)) for row in others if not _is_part_of(row, names)],
        )

    @classmethod
    def of_names(cls, path: Path, names: Iterable[str]) -> "Table":
        """A header without rows, so that a map's or a graph's properties can be found as columns are."""
        return cls(Cells(path, [], []), sorted(set(names)), [], [], [])

    @property
    def path(self) -> Path:
        return self.cells.path

    def column(self, at: int) -> list[str]:
        return [row[at] for row in self.rows]

    def keep(self, indexes: Iterable[int]) -> "Table":
        kept = list(indexes)
        rows, lines = [self.rows[i] for i in kept], [self.lines[i] for i in kept]
        return Table(self.cells, self.names, rows, lines, self.remarks)

    def note(self, text: str) -> None:
        self.cells.notes.append(text)

    def warn(self, text: str) -> None:
        self.cells.warn(text)

    def add_units(self, units: Mapping[int, str]) -> None:
        for at, unit in units.items():
            if at < len(self.names):
                self.names[at] += f" [{unit}]"

    def error(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.path}, row {self.lines[index]}: {cause}")

    def numbers(self, at: int, *, required: bool = False) -> Floats:
        """A column's values, NaN for blanks. Anything else that is not a number is an error."""
        column = self.column(at)
        values = self.cells.numbers(column)
        for index in np.flatnonzero(np.isnan(values)).tolist():
            if required or not is_missing(column[index]):
                found = repr(column[index]) if column[index] else "blank"
                raise self.error(index, f"{self.names[at]!r} is {found}. Write a number there.")
        return values

    def texts(self, at: int) -> list[str]:
        """A column in which no cell may be blank."""
        column = self.column(at)
        if "" in column:
            raise self.error(column.index(""), f"{self.names[at]!r} is blank. Fill it in or remove the row.")
        return column

    def known(self, aliases: Iterable[str]) -> int | None:
        """The column with the first of these names that any has, whatever its case, spacing and unit."""
        for alias in aliases:
            wanted = key(alias)
            for spelling in (key, bare):
                found = [at for at, name in enumerate(self.names) if spelling(name) == wanted]
                if any(self.column(at) != self.column(found[0]) for at in found[1:]):
                    raise InputError(f"{self.path} has several columns for {alias!r}: {self.listed(found)}.")
                if found:
                    return found[0]
        return None

    def find(self, wanted: str, setting: str, prefer: Collection[int] = ()) -> int:
        """The column that a user named: by its exact name, a unique part of it, or as "column 3"."""
        tests = (
            lambda name: name == wanted,
            lambda name: fold(name) == fold(wanted),
            lambda name: key(wanted) in (key(name), bare(name)),
            lambda name: fold(wanted) in fold(name),
            lambda name: key(wanted) != "" and key(wanted) in key(name),
        )
        numbered = [f"column {at + 1}" for at in range(len(self.names))]
        if fold(wanted) in numbered and not any(fold(wanted) in fold(name) for name in self.names):
            return numbered.index(fold(wanted))
        for test in tests:
            found = [at for at, name in enumerate(self.names) if test(name)]
            found = [at for at in found if at in prefer] or found
            if len(found) > 1:
                raise InputError(
                    f"{self.path}: {setting} = {wanted!r} fits several columns: {self.listed(found)}. "
                    f'Give one\'s full name, or its number, as "column {found[0] + 1}".'
                )
            if found:
                return found[0]
        raise InputError(
            f"{self.path}: {setting} = {wanted!r} fits no column. {suggestion(wanted, self.names)}"
        )

    def listed(self, columns: Iterable[int] | None = None) -> str:
        names = self.names if columns is None else [self.names[at] for at in columns]
        return and_more(names, 20, lambda name: repr(name[:60]))


def table_with(cells: Cells, expected: Iterable[str]) -> Table:
    """The table under the row that has the most of the expected column names."""
    keys = {key(name) for name in expected}

    def likeness(index: int) -> tuple[int, int]:
        row = cells.rows[index]
        known = len({bare(cell) for cell in row if key(cell) in keys or bare(cell) in keys})
        # Without any known name, the widest row of words still makes for a useful message.
        return known, 0 if any(map(is_number, row)) else _filled(row)

    top = max(range(min(len(cells.rows), _HEADER_WITHIN)), key=likeness)
    names = header = cells.rows[top]
    data = [index for index in range(top + 1, len(cells.rows)) if cells.rows[index] != header]
    if len(data) > 1 and is_unit_row(cells.rows[data[0]]):
        names = with_units(header, cells.rows[data.pop(0)])
    data = [index for index in data if not _is_comment(cells.rows[index])]
    while data:
        last = data[-1]
        follows_a_blank = cells.lines[last] > cells.lines[last - 1] + 1
        if not _is_footer(cells.rows[last], _filled(header), set_apart=follows_a_blank):
            break
        cells.notes.append(f"row {cells.lines[data.pop()]} is a footer and is skipped")
    table = Table.of(cells, names, data)
    check_width(table, len(header))
    return table


def name_bare_columns(cells: Cells, names: list[str]) -> None:
    """Give a header to a table that has none: `names` if as many as its columns, or else "column 1"."""
    rows = [row for row in cells.rows[:_HEADER_WITHIN] if not _is_comment(row)]
    if rows and all(len(row) >= len(names) and any(map(is_number, row[len(names) - 1 :])) for row in rows):
        if len(rows[0]) == len(names):
            cells.warnings.append(f"{cells.path} has no header, so its columns are {', '.join(names)}.")
        else:
            names = [f"column {at + 1}" for at in range(len(rows[0]))]
        cells.rows.insert(0, list(names))
        cells.lines.insert(0, 0)


def check_width(table: Table, width: int) -> None:
    """Refuse rows that spill past the header, as an unquoted 1,5 does: their cells have shifted."""
    if table.cells.separator is not None and len(table.names) > width:
        for index, row in enumerate(table.rows):
            if any(row[width:]):
                raise table.error(
                    index, "there are more cells than column names. Quote any cell that holds the separator."
                )


def warn_of_short_rows(table: Table, width: int) -> None:
    """Warn of short rows in a text file, where a missing cell moves the rest into the wrong columns."""
    if table.cells.separator is None:
        return
    lengths = dict(zip(table.cells.lines, map(len, table.cells.rows), strict=True))
    if short := [line for line in table.lines if 1 < lengths[line] < width]:
        table.warn(
            f"there are fewer than {width} cells in {rows_named(short)}, so the last ones "
            "count as blank. If another cell is missing, put it in."
        )


def is_unit_row(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell not in ("", "-")]
    return not any(map(is_number, row)) and 2 * sum(map(is_unit, filled)) >= len(filled)


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(fold(cell)))


def with_units(names: list[str], units: list[str]) -> list[str]:
    width = max(len(names), len(units))
    pairs = zip(_padded(names, width), _padded(units, width), strict=True)
    return [f"{name} [{unit.strip('[]')}]".strip() if unit else name for name, unit in pairs]


def _is_part_of(row: Sequence[str], names: Sequence[str]) -> bool:
    return 1 < len(row) <= len(names) and all(map(str.__contains__, names, row))


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith("# ") or (row[0].startswith("#") and _filled(row) == 1)


def _is_footer(row: Sequence[str], width: int, *, set_apart: bool) -> bool:
    first = next(cell for cell in row if cell)
    if is_summary(first) and (" " not in first or _filled(row) < width):
        return True
    # A few words alone may be a station, such as "Frankfurt am Main", with its other cells left blank.
    is_prose = len(first.split()) > (2 if set_apart else 4) or _CLOSING.search(fold(first))
    return bool(is_prose) and _filled(row) < max(2, width) and not any(map(is_number, row))


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _padded(row: list[str], width: int) -> list[str]:
    return row if len(row) == width else row + [""] * (width - len(row))
