"""A series in pieces, such as a sheet a month or a file a day, read as one.

The rows are joined before their times are understood, since a single day seldom shows whether its
month comes first, how long its steps are, or which end of them is stamped.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ..spelling.dates import split_stamp
from ..tables.cells import Cells, Reading, tables_in
from ..tables.pieces import find_pieces
from ..tables.sheet import CellCount, which_sheet
from .series_file import SeriesFile
from .stacking import NotOneSeries, stack
from .tariffs.tariff import Tariff
from .time_series import TimeSeries

_ROWS_PER_PIECE = 10**9  # a joined row's number holds its piece's number, and its own row in that piece
_JOINED_ROWS = re.compile(r"\brows? \d{10,}(?:, \d{10,})*")
_BY_PATTERN = "If the files hold different series, name those of one by a pattern, such as prices/DK1_*.csv."


def read_joined(spec: SeriesFile, understand: Callable[[Cells], TimeSeries | Tariff]) -> TimeSeries | Tariff:
    """Join the files and sheets that `spec.file` stands for, and let `understand` read them as one."""
    path = spec.file
    parts, left_out = _parts(path, Reading(sheet=spec.sheet, decimal=spec.decimal, encoding=spec.encoding))
    if len(parts) == 1:
        parts[0].warnings += left_out
        return _understood(parts[0], understand)
    for number, part in enumerate(parts, 1):
        part.lines = [number * _ROWS_PER_PIECE + line for line in part.lines]
    is_one_file = len({part.path for part in parts}) == 1
    sheets = [part.sheet or "" for part in parts]
    question = which_sheet(parts[0].path, sheets) if is_one_file else _BY_PATTERN
    locate = partial(_in_pieces, [part.name for part in parts])
    try:
        cells = stack(path, parts, are_sheets=is_one_file)
        cells.warnings += left_out + (_warnings_about_titles(path, sheets) if is_one_file else [])
        series = _understood(cells, understand)
        if isinstance(series, Tariff):
            raise NotOneSeries("A tariff has no dates, so it cannot come in pieces.")
        if mixed := _mixed(series, min(len(part.rows) for part in parts)):
            if is_one_file:
                raise NotOneSeries(mixed)
            series = replace(series, warnings=(*series.warnings, f"{path}: {mixed} {question}"))
    except NotOneSeries as error:
        cause = locate(str(error))
        raise InputError(f"{question} {cause}" if is_one_file else f"{path}: {cause} {question}") from None
    except InputError as error:
        rows = re.findall(r"\d+", " ".join(_JOINED_ROWS.findall(str(error))))
        advice = f" {question}" if len({int(row) // _ROWS_PER_PIECE for row in rows}) > 1 else ""
        raise InputError(locate(str(error)) + advice) from None
    return replace(series, warnings=tuple(map(locate, series.warnings)), locate=locate)


def _in_pieces(names: list[str], message: str) -> str:
    """The message with each number of a joined row turned into "row 7 of may.csv"."""

    def located(rows: re.Match[str]) -> str:
        places = (divmod(int(number), _ROWS_PER_PIECE) for number in re.findall(r"\d+", rows[0]))
        return ", ".join(f"row {row} of {names[piece - 1]}" for piece, row in places if piece <= len(names))

    return _JOINED_ROWS.sub(located, message)


def _parts(path: Path, reading: Reading) -> tuple[list[Cells], list[str]]:
    """The tables, and a warning for each file that holds none."""
    pieces, count = find_pieces(path), CellCount(path)
    parts, causes = [], []
    for piece in pieces:
        try:
            tables = [cells for cells in tables_in(piece, reading) if cells.rows]
            if not tables:
                raise InputError(f"{piece.path} is empty.")
        except InputError as error:
            if str(error).startswith("Too many"):  # a limit holds for every file
                raise
            causes.append(str(error))
            continue
        for cells in tables:
            count.add(len(cells.rows) * max(map(len, cells.rows)))
            names = [_short_name(piece.path, path)] if len(pieces) > 1 else []
            names += [f"sheet {cells.sheet!r}"] if len(tables) > 1 else []
            parts.append(replace(cells, name=" ".join(names)))
    if not parts:
        raise InputError(causes[0])
    more = [f"{path}: {len(causes) - 5} more files are left out."] if len(causes) > 5 else []
    return parts, [f"A file is left out: {cause}" for cause in causes[:5]] + more


def _short_name(piece: Path, asked_for: Path) -> str:
    return next(str(piece.relative_to(up)) for up in (asked_for, *asked_for.parents) if up in piece.parents)


def _understood(cells: Cells, understand: Callable[[Cells], TimeSeries | Tariff]) -> TimeSeries | Tariff:
    try:
        return understand(cells)
    except InputError as error:  # formulas without values pass for text, and so cause other complaints
        if cells.uncomputed and str(error) != cells.uncomputed:
            raise InputError(f"{cells.uncomputed} As it stands: {error}") from None
        raise


def _mixed(series: TimeSeries, fewest_rows: int) -> str | None:
    """Why the pieces seem to be different series, not successive periods of one. None if they do not."""
    pieces = series.timeline.lines // _ROWS_PER_PIECE
    clashes = [
        lines
        for lines in series.timeline.conflicts.values()
        if len({n // _ROWS_PER_PIECE for n in lines}) > 1
    ]
    if 2 * len(clashes) > fewest_rows:
        example = ", ".join(map(str, clashes[0][:4]))
        return f"They differ at {len(clashes):,} of the same times, as in rows {example}."
    if np.count_nonzero(np.diff(pieces)) > 2 * len(np.unique(pieces)) + 2 * len(clashes):
        return "Their times lie between each other's."
    return None


def _warnings_about_titles(path: Path, titles: list[str]) -> list[str]:
    """Warn if sheets differ in more than dates, as "North 2023" and "South 2024" do."""

    def subject(title: str) -> tuple[str, ...]:
        words = re.findall(r"[^\W\d_]+", title.casefold())
        return tuple(word for word in words if not split_stamp(f"1 {word} 2024"))

    if len(subjects := {subject(title): title for title in titles}) == 1:
        return []
    one, other, *_ = subjects.values()
    return [f"{path}: the sheets {one!r} and {other!r} are read as one series. If they are not, set sheet."]
