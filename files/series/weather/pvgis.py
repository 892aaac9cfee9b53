"""The typical year of PVGIS: samples in UTC, between a list of the chosen months and a legend."""

import math

from ...spelling.dates import clock_seconds, date_seconds, split_stamp
from ...tables.cells import Cells
from ...tables.table import Table
from ..legend import longitude
from .record import Weather


def read_pvgis(cells: Cells) -> Weather | None:
    headers = (at for at, row in enumerate(cells.rows[:40]) if row[0].lower() == "time(utc)")
    if (top := next(headers, None)) is None:
        return None
    # The JSON form has its unit after the name.
    if (column := next((name for name in cells.rows[top] if name.startswith("G(h)")), None)) is None:
        return None
    data = [at for at in range(top + 1, len(cells.rows)) if cells.rows[at][0][:1].isdigit()]
    table = Table.of(cells, cells.rows[top], data)
    times = [_time(row[0]) for row in table.rows]
    east = longitude(table)
    return Weather(
        "PVGIS", table, column, times, False, 0, math.nan if east is None else east, is_utc_by_definition=True
    )


def _time(cell: str) -> int | None:
    if (stamp := split_stamp(cell)) is None:
        return None
    midnight, clock = date_seconds(stamp.date, True), clock_seconds(stamp.clock)
    return None if midnight is None or clock is None else midnight + clock
