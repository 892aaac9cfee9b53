"""TMY3, and SolarAnywhere's files after it: a line about the site, then rows stamped at their end."""

import re

from ...spelling.dates import split_clocks, split_stamp, wall_seconds
from ...tables.cells import Cells
from ...tables.table import Table
from .record import Weather, figure

_ZONE, _LONGITUDE = 3, 5  # among the site's number, name, state, zone, latitude, longitude and height
_FIRST_NAME = re.compile(r"date \(mm/dd/yyyy\)|observationtime\(lst\)", re.IGNORECASE)
_GLOBAL = re.compile(r"GHI \(W|.*\(GHI\) W", re.IGNORECASE)
_MISSING = "-9900"


def read_tmy3(cells: Cells) -> Weather | None:
    top = next((at for at, row in enumerate(cells.rows[:10]) if _FIRST_NAME.fullmatch(row[0])), 0)
    site, names = cells.rows[top - 1], cells.rows[top]
    column = next(filter(_GLOBAL.match, names), None)
    if not top or len(site) <= _LONGITUDE or column is None:
        return None
    table = Table.of(cells, names, range(top + 1, len(cells.rows)))
    table.rows = [["" if cell == _MISSING else cell for cell in row] for row in table.rows]
    # A spreadsheet may have saved the dates with the day first.
    readings = ([_time(row, day_first) for row in table.rows] for day_first in (False, True))
    times = min(readings, key=lambda times: times.count(None))
    return Weather("TMY3", table, column, times, True, figure(site[_ZONE]), figure(site[_LONGITUDE]))


def _time(row: list[str], day_first: bool) -> int | None:
    if (stamp := split_stamp(row[0])) is None:
        return None
    beside = split_clocks(row[1]) if ":" in row[1] else None
    return wall_seconds(stamp.date, beside[0] if beside else stamp.clock, day_first)
