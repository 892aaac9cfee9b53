"""EnergyPlus weather files: eight lines of header, then rows without names. Hours 1 to 24 mark their end."""

from ....core.errors import InputError
from ...tables.cells import Cells
from ...tables.table import Table
from ..typical_periods import TYPICAL_YEAR
from .record import Weather, figure, time_of

_LONGITUDE, _ZONE = -3, -2  # among the fields of LOCATION, from its end, since a town's name may hold a comma
_IRRADIANCE = {13: "GHI", 14: "DNI", 15: "DHI"}
_MISSING = 9999
_FROM_PVGIS = ["unknown", "-", "unknown", "ECMWF/ERA"]  # as town, state, country and source


def read_epw(cells: Cells) -> Weather | None:
    labels = [row[0].upper() for row in cells.rows[:20]]
    if "LOCATION" not in labels or "DATA PERIODS" not in labels:
        return None
    location = [cell for cell in cells.rows[labels.index("LOCATION")] if cell]
    top = labels.index("DATA PERIODS")
    per_hour = figure("".join(cells.rows[top][2:3]))
    table = Table.of(cells, [], range(top + 1, len(cells.rows)))
    if len(location) < 5 or len(table.names) <= max(_IRRADIANCE):
        raise InputError(f"{cells.path} begins like an EPW file, but its location or its rows are cut short.")
    for at, name in _IRRADIANCE.items():
        table.names[at] = name
        for row in table.rows:
            row[at] = "" if figure(row[at]) >= _MISSING else row[at]
    times = [_end(row, by_minute=per_hour > 1) for row in table.rows]
    offset_h = figure(location[_ZONE])
    if location[1:5] == _FROM_PVGIS:
        offset_h = 0
        cells.notes.append("PVGIS writes its hours in UTC, whatever zone the header names")
    return Weather("EPW", table, "GHI", times, True, offset_h, figure(location[_LONGITUDE]))


def _end(row: list[str], *, by_minute: bool) -> int | None:
    """In an hourly file the minute is 0 or 60 alike. In a finer one it counts within the hour that ends."""
    year, month, day, hour, minute = row[:5]
    end = time_of(year if 1900 <= figure(year) < 2200 else str(TYPICAL_YEAR), month, day, hour)
    if end is None or not by_minute or not 0 < figure(minute) < 60:
        return end
    return end - 3600 + round(figure(minute)) * 60
