"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ....core.errors import InputError
from ....core.limits import MAX_CELLS, check_limit
from ...spelling.numerals import is_number

# In order of precedence: a comma is often inside a cell, and a space more often still.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "，": "commas", " ": "spaces"}
_SAMPLE_ROWS = 400
_WRAPPED = re.compile(r'"(?:[^"]|"")*+"\s*')


def read_delimited(text: str, path: Path) -> tuple[Iterator[tuple[int, list[str]]], str]:
    """The rows, each with its line number, and the separator."""
    text = _unwrapped(text)
    separator = _separator(text)
    check_limit(f"cells in {path}", text.count(separator) + text.count("\n"), MAX_CELLS)
    return _split(text, separator, path), separator


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _split(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(text, separator)
    line, unbalanced = 1, text.count('"') % 2
    try:
        for row in reader:
            # Yield each row with its line. A cell may hold a line break, but an open quote swallows the rest.
            if reader.line_num - line > (0 if unbalanced else 20):
                raise csv.Error
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, row {line}: a cell does not end. Close its quotation mark.") from None


def _unwrapped(text: str) -> str:
    """Remove the quotation marks around each row, which a spreadsheet adds if it took rows for cells."""
    lines = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_ROWS))
    if len(lines) > 1 and all(_WRAPPED.fullmatch(line) for line in lines):
        return "\n".join(line.strip()[1:-1].replace('""', '"') for line in text.split("\n"))
    return text


def _separator(text: str) -> str:
    """The separator that leaves the most numbers intact, of those that split most rows evenly."""
    if declared := re.match(r'"?sep=([\t;|,])', text):
        return declared[1]
    sample = "".join(islice((line for line in io.StringIO(text) if line.strip()), _SAMPLE_ROWS))
    evenness, parted = {}, {}
    for separator in SEPARATORS:
        try:
            parted[separator] = rows = list(_reader(sample, separator)) if separator in sample else []
        except csv.Error:
            continue
        widths = Counter(len(row) for row in rows if len(list(filter(str.strip, row))) > 1)
        # Half the credit for rows of another width, since some programs leave out trailing blanks.
        evenness[separator] = (max(widths.values(), default=0) + widths.total()) / 2

    def numbers(separator: str) -> int:
        return sum(is_number(cell) for row in parted.get(separator, [])[-30:] for cell in row[:30])

    by_spaces = evenness.pop(" ", 0)
    best = max(evenness.values(), default=0)
    if by_spaces > 3 * best and numbers(" ") > max(map(numbers, ",;\t")):
        return " "
    even = [separator for separator, score in evenness.items() if score > 0 and score >= 0.6 * best]
    return even[0] if len(even) == 1 else max(even, key=numbers, default=",")
