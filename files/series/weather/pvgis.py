"""The typical year of PVGIS: samples in UTC, between a list of the chosen months and a legend."""

import math
import re

from ...spelling.dates import split_stamp, wall_seconds
from ...spelling.names import key
from ...tables.cells import Cells
from ...tables.table import Table
from ..legend import longitude
from .record import Weather

_GLOBAL = re.compile(r"G\(h\)", re.IGNORECASE)  # the JSON form has its unit after the name


def read_pvgis(cells: Cells) -> Weather | None:
    headers = [[key(cell) for cell in row] for row in cells.rows[:40]]
    if (top := next((at for at, names in enumerate(headers) if "timeutc" in names), None)) is None:
        return None
    if (column := next(filter(_GLOBAL.match, cells.rows[top]), None)) is None:
        return None
    at = headers[top].index("timeutc")
    data = [n for n, row in enumerate(cells.rows) if n > top and "".join(row[at : at + 1])[:1].isdigit()]
    table = Table.of(cells, cells.rows[top], data)
    times = list(map(_time, table.column(at)))
    east = longitude(table)
    return Weather(
        "PVGIS", table, column, times, False, 0, math.nan if east is None else east, is_utc_by_definition=True
    )


def _time(cell: str) -> int | None:
    if (stamp := split_stamp(cell)) is None:
        return None
    return wall_seconds(stamp.date, stamp.clock, day_first=True)
