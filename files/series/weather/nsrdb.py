"""The NSRDB's files, which SAM also uses: two lines about the site, then a sample for each step."""

from ...spelling.names import key
from ...tables.cells import Cells
from ...tables.table import Table
from .record import Weather, figure, time_of

_TIME_PARTS = ("year", "month", "day", "hour", "minute")


def read_nsrdb(cells: Cells) -> Weather | None:
    headers = [[key(cell) for cell in row] for row in cells.rows[:10]]
    top = next((at for at, names in enumerate(headers) if set(_TIME_PARTS[:4]) <= set(names)), 0)
    about = next((at for at in range(top - 1) if "timezone" in headers[at]), None)
    if about is None or "ghi" not in (names := headers[top]):
        return None
    # "Local Time Zone" is the site's. The rows are in "Time Zone", which is 0 for a download in UTC.
    site = dict(zip(headers[about], cells.rows[about + 1], strict=False))
    table = Table.of(cells, cells.rows[top], range(top + 1, len(cells.rows)))
    parts = [names.index(part) for part in _TIME_PARTS if part in names]
    times = [time_of(*(row[at] for at in parts)) for row in table.rows]
    counts_to_24 = "24" in table.column(names.index("hour"))
    zone, longitude = figure(site.get("timezone", "")), figure(site.get("longitude", ""))
    return Weather("NSRDB", table, table.names[names.index("ghi")], times, counts_to_24, zone, longitude)
