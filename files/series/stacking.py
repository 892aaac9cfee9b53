"""The rows of a series' pieces under one header, if the pieces are of one kind."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import InputError
from ...core.words import first_few
from ..spelling.dates import split_stamp
from ..spelling.names import fold
from ..spelling.numerals import Exact, is_number, marks_that_fit, proven_mark, to_number
from ..tables.cells import Cells
from ..tables.sheet import Rows, cell_text
from ..tables.table import Table
from .dated_rows import dated_table
from .layouts import straighten
from .legend import plant_kwp, zone_stated
from .timeline import TYPICAL_YEAR

_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:(?P<year>(?:19|20)\d\d)[-_./]?(?P<month>[01]\d)[-_./]?(?P<day>[0-3]\d)"
    r"|(?P<pointed>[0-3]?\d\.[01]?\d\.(?:19|20)\d\d))(?!\d)"
)
_DATE_IN_TITLE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(?:[T -]{1,3}\d\d?:\d\d(?::\d\d)?)?")
_PRICE_UNIT = re.compile(r"[^\s(\[]{1,8} ?/ ?[km]wh")
_SAMPLE_ROWS = 12


class Unlike(InputError):
    """The pieces are not successive periods of one series."""


@dataclass
class Part:
    """One file's or one sheet's table."""

    name: str
    cells: Cells


@dataclass
class _Batch:
    """Parts with the same rows above and below their data, whose layout is worked out only once."""

    head: Rows
    tail: Rows
    parts: list[Part]
    is_closed: bool = False

    def takes(self, part: Part) -> bool:
        rows, top = part.cells.rows, len(self.head)
        if self.is_closed or len(rows) <= top + len(self.tail):
            return False
        ours, theirs = self.head + self.tail, rows[:top] + rows[len(rows) - len(self.tail) :]
        first_row = self.parts[0].cells.rows[top]
        if any(map(split_stamp, first_row)):  # the rows have their own dates, so a title's do not matter
            ours, theirs = _without_dates(ours), _without_dates(theirs)
        return ours == theirs and _is_data(rows[top]) == _is_data(first_row)


def stack(path: Path, parts: list[Part], *, are_sheets: bool) -> Cells:
    """One table. A file that holds no series is left out with a warning, but a sheet is asked about."""
    _agree_on_decimal_mark([part.cells for part in parts])
    batches: list[_Batch] = []
    undated: list[Part] = []
    for part in parts:
        if batch := next((batch for batch in batches[-5:] if batch.takes(part)), None):
            batch.parts.append(part)
        elif batch := _batch_of(part):
            batches.append(batch)
        elif are_sheets:
            raise Unlike(f"There are no dates on {part.name}.")
        else:
            undated.append(part)
    if not batches:
        raise InputError(f"{path} holds no table with a column of dates.")
    stacked = [Part(batch.parts[0].name, _concatenated(batch, are_sheets)) for batch in batches]
    cells = stacked[0].cells if len(batches) == 1 else _under_one_header(stacked, are_sheets)
    if undated:
        names = first_few([part.name for part in undated], 5)
        cells.warnings.append(f"{path}: what has no dates is left out: {names}.")
    cells.notes.insert(0, f"joined from {len(parts) - len(undated):,} {'sheets' if are_sheets else 'pieces'}")
    return replace(cells, path=path)


def _batch_of(part: Part) -> _Batch | None:
    """A new batch in this part's layout, or None if the part has no times."""
    rows, lines = part.cells.rows, part.cells.lines
    trial = replace(part.cells, rows=[list(row) for row in rows], lines=list(lines), notes=[], warnings=[])
    try:
        layout = straighten(trial)
        data = set(dated_table(trial, layout.units).lines)
        if layout.cycle:
            return _Batch([], [], [part], is_closed=True)  # its date is in its name, if anywhere
    except InputError:  # a log of arrivals has times alone
        data = {line for row, line in zip(rows, lines, strict=True) if any(map(split_stamp, row))}
    within = [index for index, line in enumerate(lines) if line in data]
    return _Batch(rows[: within[0]], rows[within[-1] + 1 :], [part]) if within else None


def _without_dates(rows: Rows) -> Rows:
    return [[_DATE_IN_TITLE.sub("", cell) for cell in row] for row in rows]


def _is_data(row: list[str]) -> bool:
    """Enough to notice a further line of titles or names."""
    return any(map(is_number, row))


def _concatenated(batch: _Batch, are_sheets: bool) -> Cells:
    first = batch.parts[0].cells
    top, tail = len(batch.head), len(batch.tail)
    bodies = []
    for part in batch.parts:
        end = len(part.cells.rows) - tail
        bodies.append((part.name, part.cells.rows[top:end], part.cells.lines[top:end]))
    cells = _merged([part.cells for part in batch.parts], batch.head, first.lines[:top])
    _append_once(cells, bodies, are_sheets)
    cells.rows += batch.tail
    cells.lines += first.lines[len(first.lines) - tail :]
    return cells


def _merged(pieces: list[Cells], rows: Rows, lines: list[int]) -> Cells:
    """Cells that begin with these rows, with what is known of all the pieces."""
    doubts = {warning.removeprefix(str(c.path)): warning for c in pieces[::-1] for warning in c.warnings}
    return replace(
        pieces[0],
        rows=list(rows),
        lines=list(lines),
        notes=[note for note in pieces[0].notes if all(note in cells.notes for cells in pieces)],
        warnings=list(doubts.values()),
        uncomputed=next((cells.uncomputed for cells in pieces if cells.uncomputed), None),
    )


def _append_once(cells: Cells, bodies: Iterable[tuple[str, Rows, list[int]]], are_sheets: bool) -> None:
    """Leave out rows that an earlier piece has. Within a piece, a row may rightly repeat in autumn."""
    seen: dict[tuple[str, ...], tuple[str, int]] = {}  # by row, the name and length of its piece
    repeats = 0
    for name, rows, lines in bodies:
        keys = list(map(tuple, rows))
        stand_alone = all(row[0] for row in rows)  # else they may take their date from a row above
        known = {key for key in seen.keys() & keys if stand_alone and any(map(split_stamp, key))}
        for (other, length), shared in Counter(seen[key] for key in known).items():
            if are_sheets and 2 * shared > min(length, len(rows)):
                raise Unlike(f"Many rows of {other} are on {name} too.")
        fresh = [index for index, key in enumerate(keys) if key not in known]
        cells.rows += [rows[index] for index in fresh]
        cells.lines += [lines[index] for index in fresh]
        repeats += len(rows) - len(fresh)
        seen |= dict.fromkeys(keys, (name, len(rows)))
    if repeats:
        cells.notes.append(f"{repeats:,} rows that several pieces share are counted once")


def _under_one_header(parts: list[Part], are_sheets: bool) -> Cells:
    """Bring each part into the plain layout, and match their columns by name."""
    tables: list[tuple[str, Table]] = []
    left_out: list[InputError] = []
    for part in parts:
        try:
            tables.append((part.name, _plain_table(part)))
        except Unlike:
            raise
        except InputError as error:
            if are_sheets:
                raise Unlike(f"There is no series on {part.name}.") from None
            left_out.append(error)
    if not tables:
        raise left_out[0]
    name, widest = max(tables, key=lambda named: len(named[1].names))
    bodies = []
    for other_name, table in tables:
        if (ours := _stated(widest)) != (theirs := _stated(table)):
            raise Unlike(f"The titles of {name} state {ours}, but those of {other_name} {theirs}.")
        if (rows := _in_columns(table, widest.names)) is None:
            raise Unlike(
                f"The columns of {name} are {widest.listed()}, but {other_name} has {table.listed()}."
            )
        bodies.append((other_name, rows, table.lines))

    first = min(table.lines[0] for _, table in tables)
    remarks = [
        (row, line < widest.lines[0])
        for row, line in zip(widest.cells.rows, widest.cells.lines, strict=True)
        if not widest.lines[0] <= line <= widest.lines[-1] and " ".join(filter(None, row)) in widest.remarks
    ]
    head = [*(row for row, is_above in remarks if is_above), list(widest.names)]
    tail = [row for row, is_above in remarks if not is_above]
    cells = _merged([table.cells for _, table in tables], head, [first - 1] * len(head))
    cells.warnings += [f"{error} It is left out." for error in left_out[:5]]
    _append_once(cells, bodies, are_sheets)
    cells.rows += tail
    cells.lines += [widest.lines[-1] + 1] * len(tail)
    return cells


def _plain_table(part: Part) -> Table:
    layout = straighten(part.cells)
    table = dated_table(part.cells, layout.units)
    if layout.cycle is None:
        return table
    named = _DATE_IN_NAME.search(part.name)
    if layout.cycle != "day" or not named:
        raise Unlike(f"Neither the rows of {part.name} nor its name give a whole date, such as 2024-05-13.")
    date = named["pointed"] or f"{named['year']}-{named['month']}-{named['day']}"
    for row in table.rows:
        row[0] = row[0].replace(f"{TYPICAL_YEAR}-01-01", date)
    part.cells.notes[-1] = "the dates are those in the names of the pieces"
    return table


def _stated(table: Table) -> str:
    """What the lines around a table say that would change its values or times."""
    units = {
        unit.replace(" ", "") for line in table.remarks for unit in _PRICE_UNIT.findall(fold(line[:300]))
    }
    facts = [*sorted(units), zone_stated(table), (kwp := plant_kwp(table)) and f"{kwp:g} kWp"]
    return ", ".join(map(str, filter(None, facts))) or "no unit or zone"


def _in_columns(table: Table, names: list[str]) -> Rows | None:
    """The rows with their cells in the order of these columns, or None if the table has any other."""
    own, wanted = list(map(fold, table.names)), list(map(fold, names))
    if own == wanted:
        return table.rows
    if not set(own) <= set(wanted) or len(set(own)) < len(own):
        return None
    places = [own.index(name) if name in own else None for name in wanted]
    return [["" if at is None else row[at] for at in places] for row in table.rows]


def _agree_on_decimal_mark(pieces: list[Cells]) -> None:
    """Where a spreadsheet saved some pieces anew, their commas are read here, piece by piece."""
    marks = [proven_mark(cell for row in cells.rows[-_SAMPLE_ROWS:] for cell in row) for cells in pieces]
    if pieces[0].decimal or not {".", ","} <= set(marks):
        return
    for cells, mark in zip(pieces, marks, strict=True):
        if mark == "," or (mark is None and cells.separator == ";"):
            cells.rows = [list(map(_with_point, row)) for row in cells.rows]
        cells.decimal = "."


def _with_point(cell: str) -> str:
    is_figure = not isinstance(cell, Exact) and not cell.isdecimal() and "," in marks_that_fit(cell)
    return cell_text(to_number(cell, ",")) if is_figure else cell
