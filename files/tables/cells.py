"""A file of any format as rows of cells, before any row is taken for a header."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import MAX_CELLS, check_limit
from ..archives import is_zip
from ..spelling.numerals import is_ambiguous, proven_mark, to_number
from ..text import decode, encoding_warnings
from ..unread_formats import refuse_rate_database, refuse_unread_format, refuse_xml
from .formats.delimited import SEPARATORS, read_delimited
from .formats.json_tables import is_json, read_json
from .formats.ods import is_ods, read_ods
from .formats.web_page import is_web_page, read_web_page
from .formats.xls import read_xls
from .formats.xlsx import read_xlsx
from .pieces import Piece, only_piece
from .sheet import Sheet, Uncomputed, sheets_meant, which_sheet

_OLD_OFFICE_FILE = b"\xd0\xcf\x11\xe0"
_SAMPLE_ROWS = 400


class Reading(TypedDict, total=False):
    """The keys that any table takes, for what its file leaves open."""

    sheet: str | None
    decimal: str | None
    encoding: str | None


@dataclass
class Cells:
    """The rows that are not blank, each with its line number in the file."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    separator: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sheet: str | None = None
    name: str = ""  # what messages call it, if it is one of several pieces of a series
    uncomputed: str | None = None  # what to say if some formulas have no stored value

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.path}: {text}")

    def numbers(self, column: Sequence[str]) -> Floats:
        """The values of some of the file's cells, NaN for each that is not a number."""
        if self.uncomputed and any(isinstance(cell, Uncomputed) for cell in column):
            raise InputError(self.uncomputed)
        decimal = self.decimal or proven_mark(column) or self._likely_mark(column)
        return np.array([to_number(cell, decimal) for cell in column], dtype=float)

    def _likely_mark(self, column: Sequence[str]) -> str:
        """The decimal mark of a column with only cells like 1.234, by other columns or the separator."""
        example = next(filter(is_ambiguous, column), None)
        if example is None:
            return "."
        if proven := proven_mark(cell for row in self.rows[-_SAMPLE_ROWS:] for cell in row):
            return proven
        if self.separator == "," or ("." in example and self.separator != ";"):
            if "," in example:
                self.warn(f"the comma in {example!r} is taken to group thousands.")
            return "."
        if "," in example and self.separator == ";":
            self.warn(f"the comma in {example!r} is taken as the decimal mark.")
            return ","
        raise InputError(
            f"{self.path}: the mark in {example!r} may be a decimal mark or may group thousands. "
            'Set decimal = "." or ",", or save the file with commas between cells and decimal points.'
        )


def read_cells(path: Path, usual_sheets: Collection[str] = (), **reading: Unpack[Reading]) -> Cells:
    """Read a file's only table. Of several sheets, one with a title in `usual_sheets` is taken."""
    piece = only_piece(path)
    tables = tables_in(piece, reading, usual_sheets)
    if len(tables) > 1:
        raise InputError(which_sheet(piece.path, [cells.sheet or "" for cells in tables]))
    if not tables[0].rows:
        raise InputError(f"{piece.path} is empty.")
    return tables[0]


def tables_in(piece: Piece, reading: Reading, usual_sheets: Collection[str] = ()) -> list[Cells]:
    """A file's tables, or those that `sheet` picks. The format is known by the content, not by the name."""
    path, data = piece.path, piece.data
    sheet, decimal, encoding = reading.get("sheet"), reading.get("decimal"), reading.get("encoding")
    if decimal not in (None, ".", ","):
        raise InputError(f'{path}: decimal is {decimal!r}. It must be "." or ",".')
    refuse_unread_format(data, path)
    warnings = []
    if data.startswith(_OLD_OFFICE_FILE):
        sheets = read_xls(data, path)
    elif is_zip(data):
        sheets = read_ods(data, path) if is_ods(data, path) else read_xlsx(data, path)
    else:
        text, used = decode(data, path, encoding)
        warnings = [] if encoding else encoding_warnings(path, used, "set encoding")
        if sheet is None:
            refuse_rate_database(text, path)
        if is_json(text):
            sheets = read_json(text, path)
        elif is_web_page(text):
            sheets = read_web_page(text, path)
        else:
            refuse_xml(text, path)
            rows, separator = read_delimited(text, path)
            note = f"{used} text, separated by {SEPARATORS[separator]}"
            return [_filled(Cells(path, [], [], separator, decimal, [note], warnings), rows)]
    meant = sheets_meant(sheets, path, sheet, usual_sheets)
    return [_of_sheet(one, path, decimal, list(warnings)) for one in meant]


def _of_sheet(sheet: Sheet, path: Path, decimal: str | None, warnings: list[str]) -> Cells:
    cells = Cells(path, [], [], None, decimal, [f"{sheet.kind} {sheet.title!r}"], warnings, sheet.title)
    _filled(cells, enumerate(sheet.rows, 1))
    for line, row in zip(cells.lines, cells.rows, strict=True):
        if Uncomputed in map(type, row):
            formula = next(cell for cell in row if isinstance(cell, Uncomputed))
            cells.uncomputed = (
                f"{path}, sheet {sheet.title!r}, row {line}: the formula {formula[:60]} has no stored value. "
                "Open the workbook in a spreadsheet, let it recalculate, and save it."
            )
            cells.warnings.append(cells.uncomputed)
            break
    return cells


def _filled(cells: Cells, numbered: Iterable[tuple[int, list[str]]]) -> Cells:
    for line, row in numbered:
        if any(row):
            cells.rows.append(row)
            cells.lines.append(line)
    # Short rows are padded later, so one very long row counts for all.
    check_limit(f"cells in {cells.path}", len(cells.rows) * max(map(len, cells.rows), default=0), MAX_CELLS)
    return cells
