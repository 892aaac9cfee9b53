"""The rows of a series' pieces under one header, if the pieces are of one kind."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import InputError
from ...core.words import and_more
from ..spelling.dates import split_stamp
from ..spelling.names import fold
from ..spelling.numerals import ExactNumber, is_number, marks_that_fit, proven_mark, to_number
from ..tables.cells import Cells
from ..tables.sheet import Rows, cell_text
from ..tables.table import Table
from .dated_rows import dated_table
from .legend import plant_kwp, zone_stated
from .timeline import TYPICAL_YEAR

_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:(?P<year>(?:19|20)\d\d)[-_./]?(?P<month>[01]\d)[-_./]?(?P<day>[0-3]\d)"
    r"|(?P<pointed>[0-3]?\d\.[01]?\d\.(?:19|20)\d\d))(?!\d)"
)
_DATE_IN_TITLE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(?:[T -]{1,3}\d\d?:\d\d(?::\d\d)?)?")
_PRICE_UNIT = re.compile(r"[^\s(\[]{1,8} ?/ ?[km]wh")
_SAMPLE_ROWS = 12


class NotOneSeries(InputError):
    """The pieces are not successive periods of one series."""


@dataclass
class _Batch:
    """Pieces with the same titles, header and footer. They are joined before their layout is found."""

    head: Rows
    tail: Rows
    parts: list[Cells]
    is_closed: bool = False

    def takes(self, part: Cells) -> bool:
        rows, top = part.rows, len(self.head)
        if self.is_closed or len(rows) <= top + len(self.tail):
            return False
        ours, theirs = self.head + self.tail, rows[:top] + rows[len(rows) - len(self.tail) :]
        first_row = self.parts[0].rows[top]
        if any(map(split_stamp, first_row)):  # the rows have their own dates, so a title's do not matter
            ours, theirs = _without_dates(ours), _without_dates(theirs)
        return ours == theirs and _is_data(rows[top]) == _is_data(first_row)


def stack(path: Path, parts: list[Cells], *, are_sheets: bool) -> Cells:
    """Join the pieces into one table. A file without a series is left out, but such a sheet is an error."""
    _agree_on_decimal_mark(parts)
    batches: list[_Batch] = []
    undated: list[Cells] = []
    for part in parts:
        if batch := next((batch for batch in batches[-5:] if batch.takes(part)), None):
            batch.parts.append(part)
        elif batch := _batch_of(part):
            batches.append(batch)
        elif are_sheets:
            raise NotOneSeries(f"There are no dates on {part.name}.")
        else:
            undated.append(part)
    if not batches:
        raise InputError(f"{path} holds no table with a column of dates.")
    stacked = [_concatenated(batch, are_sheets) for batch in batches]
    cells = stacked[0] if len(batches) == 1 else _under_one_header(stacked, are_sheets)
    if undated:
        names = and_more([part.name for part in undated], 5)
        cells.warnings.append(f"{path}: what has no dates is left out: {names}.")
    cells.notes.insert(0, f"joined from {len(parts) - len(undated):,} {'sheets' if are_sheets else 'pieces'}")
    return replace(cells, path=path)


def _batch_of(part: Cells) -> _Batch | None:
    """A new batch in this part's layout, or None if the part has no times."""
    rows, lines = part.rows, part.lines
    trial = replace(part, rows=[list(row) for row in rows], lines=list(lines), notes=[], warnings=[])
    try:
        table, cycle = dated_table(trial)
        data = set(table.lines)
        if cycle:
            return _Batch([], [], [part], is_closed=True)  # its date is in its name, if anywhere
    except InputError:  # a log of arrivals has times alone
        data = {line for row, line in zip(rows, lines, strict=True) if any(map(split_stamp, row))}
    within = [index for index, line in enumerate(lines) if line in data]
    return _Batch(rows[: within[0]], rows[within[-1] + 1 :], [part]) if within else None


def _without_dates(rows: Rows) -> Rows:
    return [[_DATE_IN_TITLE.sub("", cell) for cell in row] for row in rows]


def _is_data(row: list[str]) -> bool:
    """Whether a row has a number, which is enough to notice that a piece has one more line of titles."""
    return any(map(is_number, row))


def _concatenated(batch: _Batch, are_sheets: bool) -> Cells:
    first = batch.parts[0]
    top, tail = len(batch.head), len(batch.tail)
    bodies = [(p.name, p.rows[top : -tail or None], p.lines[top : -tail or None]) for p in batch.parts]
    cells = _merged(batch.parts, batch.head, first.lines[:top])
    _append_once(cells, bodies, are_sheets)
    cells.rows += batch.tail
    cells.lines += first.lines[len(first.lines) - tail :]
    return cells


def _merged(pieces: list[Cells], rows: Rows, lines: list[int]) -> Cells:
    """New cells that begin with these rows, and carry the notes and warnings of all the pieces."""
    warnings = {warning.removeprefix(str(c.path)): warning for c in pieces[::-1] for warning in c.warnings}
    return replace(
        pieces[0],
        rows=list(rows),
        lines=list(lines),
        notes=[note for note in pieces[0].notes if all(note in cells.notes for cells in pieces)],
        warnings=list(warnings.values()),
        uncomputed=next((cells.uncomputed for cells in pieces if cells.uncomputed), None),
    )


def _append_once(cells: Cells, bodies: Iterable[tuple[str, Rows, list[int]]], are_sheets: bool) -> None:
    """Append each piece's rows, but not those of an earlier piece. Within one, autumn may repeat a row."""
    seen: dict[tuple[str, ...], tuple[str, int]] = {}  # by row, the name and length of its piece
    repeats = 0
    for name, rows, lines in bodies:
        keys = list(map(tuple, rows))
        stand_alone = all(row[0] for row in rows)  # else they may take their date from a row above
        known = {key for key in seen.keys() & keys if stand_alone and any(map(split_stamp, key))}
        for (other, length), shared in Counter(seen[key] for key in known).items():
            if are_sheets and 2 * shared > min(length, len(rows)):
                raise NotOneSeries(f"Many rows of {other} are on {name} too.")
        fresh = [index for index, key in enumerate(keys) if key not in known]
        cells.rows += [rows[index] for index in fresh]
        cells.lines += [lines[index] for index in fresh]
        repeats += len(rows) - len(fresh)
        seen |= dict.fromkeys(keys, (name, len(rows)))
    if repeats:
        cells.notes.append(f"{repeats:,} rows that several pieces share are counted once")


def _under_one_header(parts: list[Cells], are_sheets: bool) -> Cells:
    """Bring each part into the plain layout, and match their columns by name."""
    tables: list[Table] = []
    left_out: list[InputError] = []
    for part in parts:
        try:
            tables.append(_plain_table(part))
        except NotOneSeries:
            raise
        except InputError as error:
            if are_sheets:
                raise NotOneSeries(f"There is no series on {part.name}.") from None
            left_out.append(error)
    if not tables:
        raise left_out[0]
    widest = max(tables, key=lambda table: len(table.names))
    bodies = []
    for table in tables:
        name, other = widest.cells.name, table.cells.name
        if (ours := _stated(widest)) != (theirs := _stated(table)):
            raise NotOneSeries(f"The titles of {name} state {ours}, but those of {other} {theirs}.")
        if (rows := _in_columns(table, widest.names)) is None:
            raise NotOneSeries(
                f"The columns of {name} are {widest.listed()}, but {other} has {table.listed()}."
            )
        bodies.append((other, rows, table.lines))

    first = min(table.lines[0] for table in tables)
    remarks = [
        (row, line < widest.lines[0])
        for row, line in zip(widest.cells.rows, widest.cells.lines, strict=True)
        if not widest.lines[0] <= line <= widest.lines[-1] and " ".join(filter(None, row)) in widest.remarks
    ]
    head = [*(row for row, is_above in remarks if is_above), list(widest.names)]
    tail = [row for row, is_above in remarks if not is_above]
    cells = _merged([table.cells for table in tables], head, [first - 1] * len(head))
    cells.warnings += [f"{error} It is left out." for error in left_out[:5]]
    _append_once(cells, bodies, are_sheets)
    cells.rows += tail
    cells.lines += [widest.lines[-1] + 1] * len(tail)
    return cells


def _plain_table(part: Cells) -> Table:
    table, cycle = dated_table(part)
    if cycle is None:
        return table
    named = _DATE_IN_NAME.search(part.name)
    if cycle != "day" or not named:
        raise NotOneSeries(
            f"Neither the rows of {part.name} nor its name give a whole date, such as 2024-05-13."
        )
    date = named["pointed"] or f"{named['year']}-{named['month']}-{named['day']}"
    for row in table.rows:
        row[0] = row[0].replace(f"{TYPICAL_YEAR}-01-01", date)
    part.notes[-1] = "the dates are those in the names of the pieces"
    return table


def _stated(table: Table) -> str:
    """The unit, time zone and plant size in a table's titles and footers, on which all pieces must agree."""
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
    """If some pieces have decimal points and others commas, rewrite the commas as points."""
    marks = [proven_mark(cell for row in cells.rows[-_SAMPLE_ROWS:] for cell in row) for cells in pieces]
    if pieces[0].decimal or not {".", ","} <= set(marks):
        return
    for cells, mark in zip(pieces, marks, strict=True):
        if mark == "," or (mark is None and cells.separator == ";"):
            cells.rows = [list(map(_with_point, row)) for row in cells.rows]
        cells.decimal = "."


def _with_point(cell: str) -> str:
    is_numeric = not isinstance(cell, ExactNumber) and not cell.isdecimal() and "," in marks_that_fit(cell)
    return cell_text(to_number(cell, ",")) if is_numeric else cell
