"""The coordinates in two columns of a table, in decimals or in degrees and minutes."""

import math
import re
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...files.spelling.numerals import is_missing, is_number, to_number
from ...files.tables.table import Table

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW+-]?) ?{_PART}"
    rf"(?:[°º˚d: ] *(?:{_PART}(?:['′’m: ] *(?:{_PART} ?(?:[\"″”]|''|′′)?)?)?)?)?"
    r" ?([NSEW]?)"
)


def points(table: Table, x: int, y: int, *, geographic: bool) -> list[dict[str, Any]]:
    """Each row's x and y; nothing for a row that leaves them blank."""
    if geographic:
        xs, ys = _degrees(table, x, 180), _degrees(table, y, 90)
    else:
        xs, ys = _axis(table, x), _axis(table, y)
    return [
        {} if math.isnan(a + b) else {"x": a, "y": b} for a, b in zip(xs.tolist(), ys.tolist(), strict=True)
    ]


def _axis(table: Table, at: int) -> Floats:
    is_angle = any("°" in cell for cell in table.column(at))
    return _degrees(table, at, 180) if is_angle else table.numbers(at)


def _degrees(table: Table, at: int, limit: int) -> Floats:
    column = table.column(at)
    values = np.full(len(column), np.nan)
    for index, cell in enumerate(column):
        if is_missing(cell):
            continue
        # An angle has no thousands, so either mark is its decimal mark.
        values[index] = to_number(cell.replace(",", ".")) if is_number(cell) else _sexagesimal(cell)
        if not abs(values[index]) <= limit:
            raise table.error(
                index,
                f"{table.names[at]!r} is {cell!r}. Write up to {limit} degrees, as 35.16 or 35°09'36\"N.",
            )
    return values


def _sexagesimal(cell: str) -> float:
    match = _DEGREES.fullmatch(cell.replace("−", "-"))
    if not match:
        return math.nan
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if minutes >= 60 or seconds > 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if {before, after} & {"S", "W", "-"} else 1)
