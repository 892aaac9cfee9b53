"""A text file or a workbook as rows of cells, before any row is taken for a header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import MAX_CELLS, check_limit
from ..access import read_bytes
from ..spelling.numerals import is_ambiguous, is_number, proven_mark, to_number
from ..text import decode, doubts
from .workbook import read_sheet

# In order of precedence: a comma is often inside a cell, and a space more often still.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "，": "commas", " ": "spaces"}
_SAMPLE_ROWS = 400
_WRAPPED = re.compile(r'"(?:[^"]|"")*+"\s*')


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

    def numbers(self, column: Sequence[str]) -> Floats:
        """The values of some of the file's cells, NaN for each that is not a number."""
        decimal = self.decimal or proven_mark(column) or self._open_mark(column)
        return np.array([to_number(cell, decimal) for cell in column], dtype=float)

    def _open_mark(self, column: Sequence[str]) -> str:
        """The decimal mark of cells such as 1.234, from the rest of the file or else its separator."""
        example = next(filter(is_ambiguous, column), None)
        if example is None:
            return "."
        if proven := proven_mark(cell for row in self.rows[-_SAMPLE_ROWS:] for cell in row):
            return proven
        if self.separator == "," or ("." in example and self.separator != ";"):
            if "," in example:
                self.warnings.append(f"{self.path}: the comma in {example!r} is taken to group thousands.")
            return "."
        if "," in example and self.separator == ";":
            self.warnings.append(f"{self.path}: the comma in {example!r} is taken as the decimal mark.")
            return ","
        raise InputError(
            f"{self.path}: the mark in {example!r} may be a decimal mark or may group thousands. "
            'Set decimal = "." or ",", or save the file with commas between cells and decimal points.'
        )


def read_cells(
    path: Path,
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    usual_sheets: Collection[str] = (),
) -> Cells:
    """`usual_sheets` are titles that settle which sheet is meant, where a workbook has several."""
    if decimal not in (None, ".", ","):
        raise InputError(f'{path}: decimal is {decimal!r}. It must be "." or ",".')
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or a locked Excel file. Save it as plain .xlsx or CSV.")
    if data.startswith((b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a")):
        raise InputError(f"{path} is an archive. Unpack it and name the table in it.")
    if data.startswith(b"PK\x03\x04"):
        rows, note = read_sheet(data, path, sheet, usual_sheets)
        cells = Cells(path, [], [], None, decimal, [note])
        numbered = enumerate(rows, 1)
    else:
        text, used = decode(data, path, encoding)
        if re.match(r'\s*(\[?\s*\{\s*"|<(!doctype|html|\?xml|table))', text[:200], re.IGNORECASE):
            raise InputError(f"{path} is JSON, XML or a web page, not a table. Export it as CSV or .xlsx.")
        text = _unwrapped(text)
        separator = _separator(text)
        cells = Cells(path, [], [], separator, decimal, [f"{used} text, parted by {_SEPARATORS[separator]}"])
        if not encoding:
            cells.warnings += doubts(path, used, "set encoding")
        check_limit(f"cells in {path}", text.count(separator) + text.count("\n"), MAX_CELLS)
        numbered = _split(text, separator, path)
    for line, row in numbered:
        if any(row):
            cells.rows.append(row)
            cells.lines.append(line)
    if not cells.rows:
        raise InputError(f"{path} is empty.")
    # Short rows are padded later, so one very long row counts for all.
    check_limit(f"cells in {path}", len(cells.rows) * max(map(len, cells.rows)), MAX_CELLS)
    return cells


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _split(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(text, separator)
    line, unbalanced = 1, text.count('"') % 2
    try:
        for row in reader:
            # A cell may hold a line break, but an open quotation mark swallows the rows after it.
            if reader.line_num - line > (0 if unbalanced else 20):
                raise csv.Error
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, row {line}: a cell does not end. Close its quotation mark.") from None


def _unwrapped(text: str) -> str:
    """A spreadsheet that took each row for one cell saves it in quotation marks."""
    lines = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_ROWS))
    if len(lines) > 1 and all(_WRAPPED.fullmatch(line) for line in lines):
        return "\n".join(line.strip()[1:-1].replace('""', '"') for line in text.split("\n"))
    return text


def _separator(text: str) -> str:
    """Of the separators that part most rows evenly, the one that leaves the most numbers intact."""
    if declared := re.match(r'"?sep=([\t;|,])', text):
        return declared[1]
    sample = "".join(islice((line for line in io.StringIO(text) if line.strip()), _SAMPLE_ROWS))
    evenness, figures = {}, {}
    for separator in _SEPARATORS:
        try:
            rows = list(_reader(sample, separator)) if separator in sample else []
        except csv.Error:
            continue
        widths = Counter(len(row) for row in rows if sum(bool(cell.strip()) for cell in row) > 1)
        # Half the credit for rows of another width, since some programs leave out trailing blanks.
        evenness[separator] = (max(widths.values(), default=0) + widths.total()) / 2
        figures[separator] = sum(is_number(cell) for row in rows[-30:] for cell in row[:30])
    by_spaces = evenness.pop(" ", 0)
    best = max(evenness.values(), default=0)
    if by_spaces > 3 * best and figures[" "] > max(figures.get(separator, 0) for separator in ",;\t"):
        return " "
    even = [separator for separator, score in evenness.items() if score > 0 and score >= 0.6 * best]
    return max(even, key=figures.__getitem__, default=",")
