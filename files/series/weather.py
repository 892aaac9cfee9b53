"""Weather files (EPW, TMY3, PVGIS and NSRDB), each brought to a plain table of irradiance in one year."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np

from ...core.errors import InputError
from ..spelling.dates import split_clocks, split_stamp, wall_seconds
from ..spelling.names import key
from ..spelling.numerals import to_number
from ..spelling.units import series_unit
from ..spelling.zones import standard_time
from ..tables.cells import Cells
from ..tables.table import Table
from .legend import longitude, zone_key
from .series_file import SeriesFile
from .timeline import TYPICAL_YEAR, Cycle, commonest

_TYPICAL_LEAP_YEAR = 2000
_IRRADIANCE = re.compile(r"\b(GHI|DNI|DHI)\b|^G[bd]?\([hn]\)", re.IGNORECASE)

_EPW_LONGITUDE, _EPW_ZONE = -3, -2  # from the end of LOCATION, since a town's name may hold a comma
_EPW_IRRADIANCE = {13: "GHI", 14: "DNI", 15: "DHI"}
_EPW_MISSING = 9999
_FROM_PVGIS = ["unknown", "-", "unknown", "ECMWF/ERA"]  # as town, state, country and source

_TMY3_ZONE, _TMY3_LONGITUDE = (
    3,
    5,
)  # among the site's number, name, state, zone, latitude, longitude and height
_TMY3_FIRST_NAME = re.compile(r"date \(mm/dd/yyyy\)|observationtime\(lst\)", re.IGNORECASE)
_TMY3_GLOBAL = re.compile(r"GHI \(W|.*\(GHI\) W", re.IGNORECASE)
_TMY3_MISSING = "-9900"

_PVGIS_GLOBAL = re.compile(r"G\(h\)", re.IGNORECASE)  # the JSON form has its unit after the name

_TIME_PARTS = ("year", "month", "day", "hour", "minute")


@dataclass(frozen=True)
class Weather:
    """What a format's reader hands over: a table with irradiance in W/m2, and each row's local time."""

    format: str
    table: Table
    global_horizontal: str  # the column that is read unless the user names another
    times: list[int | None]  # in seconds since 1970; None where a row has none
    marks_end: bool
    utc_offset_h: float
    longitude: float | None


def _time_of(year: str, month: str, day: str, hour: str, minute: str = "0") -> int | None:
    """The time that stands in cells of its own. The hour may be 24."""
    parts = [_number(cell) for cell in (year, month, day, hour, minute)]
    if not all(part.is_integer() and 0 <= part < 10_000 for part in parts):
        return None
    date, clock = "{:04.0f}-{:.0f}-{:.0f}".format(*parts[:3]), "{:.0f}:{:02.0f}".format(*parts[3:])
    return wall_seconds(date, clock, day_first=False)


def _number(cell: str) -> float:
    """A small number with either decimal mark, or NaN."""
    return to_number(cell.replace(",", "."))


def weather_table(cells: Cells, spec: SeriesFile) -> tuple[Table, Cycle | None, float | None] | None:
    """The plain table, whether it repeats each year, and the site's longitude. None for any other file."""
    readings = (read(cells) for read in (_read_epw, _read_tmy3, _read_pvgis, _read_nsrdb))
    if (weather := next(filter(None, readings), None)) is None:
        return None
    table = weather.table
    at = table.find(spec.column or weather.global_horizontal, "column")
    name = table.names[at]
    if _IRRADIANCE.search(name) and not series_unit(name, "solar"):
        name += " [W/m2]"
    starts, step = _steps(weather, marks_end=spec.stamps == "end" if spec.stamps else weather.marks_end)
    starts, cycle = _in_one_year(starts, cells, weather.format)
    rows = [
        [f"{start} - {start + step}" if start else "", row[at]]
        for start, row in zip(starts, table.rows, strict=True)
    ]
    names = [f"time ({_zone(weather, spec.timezone)})", name]
    east = weather.longitude if abs(weather.longitude or 0) <= 360 else None
    return Table(cells, names, rows, table.lines, []), cycle, east


def _steps(weather: Weather, *, marks_end: bool) -> tuple[list[datetime | None], timedelta]:
    """Where each row's step starts, and their length. A sample at 10:30 stands for the hour from 10:00."""
    spacings = np.diff(np.unique([time for time in weather.times if time is not None]))
    if not len(spacings):
        raise InputError(
            f"{weather.table.path} begins like a {weather.format} file, but has no rows with times."
        )
    step = commonest(spacings)
    back = step if marks_end else 0
    epoch = datetime(1970, 1, 1)
    starts = [
        None if time is None else epoch + timedelta(seconds=time - back - time % min(step, 3600))
        for time in weather.times
    ]
    return starts, timedelta(seconds=step)


def _in_one_year(
    starts: list[datetime | None], cells: Cells, format_name: str
) -> tuple[list[datetime | None], Cycle | None]:
    """Move the months of a typical year, which come from different years, into one."""
    days = {start.date() for start in starts if start}
    years, days_of_year = {day.year for day in days}, {(day.month, day.day) for day in days}
    if len(years) == 1:
        cells.notes.append(f"{format_name}: the weather of {min(years)}, which stands for any year")
        return starts, "year"
    if len(days) > 1.1 * len(days_of_year):
        cells.notes.append(f"{format_name}: the weather of {min(years)} to {max(years)}")
        return starts, None
    year = _TYPICAL_LEAP_YEAR if (2, 29) in days_of_year else TYPICAL_YEAR
    cells.notes.append(f"{format_name}: a typical year, which repeats; it is shown in {year}")
    return [start and start.replace(year=year) for start in starts], "year"


def _zone(weather: Weather, stated: str | None) -> timezone:
    """The zone of the rows. Weather files have no summer time, so the user's zone means its standard time."""
    if (zone := zone_key(weather.table, stated)) and weather.format != "PVGIS":
        return standard_time(zone)
    if not abs(weather.utc_offset_h) <= 14:
        raise InputError(
            f"{weather.table.path}: the time zone in its header is no offset in hours. "
            'Set timezone, such as "UTC-5".'
        )
    return timezone(timedelta(minutes=round(weather.utc_offset_h * 60)))


def _read_epw(cells: Cells) -> Weather | None:
    """EnergyPlus files: eight lines of header, then rows without names. Hours 1 to 24 mark their end."""
    labels = [row[0].upper() for row in cells.rows[:20]]
    if "LOCATION" not in labels or "DATA PERIODS" not in labels:
        return None
    location = [cell for cell in cells.rows[labels.index("LOCATION")] if cell]
    top = labels.index("DATA PERIODS")
    per_hour = _number("".join(cells.rows[top][2:3]))
    table = Table.of(cells, [], range(top + 1, len(cells.rows)))
    if len(location) < 5 or len(table.names) <= max(_EPW_IRRADIANCE):
        raise InputError(f"{cells.path} begins like an EPW file, but its location or its rows are cut short.")
    for at, name in _EPW_IRRADIANCE.items():
        table.names[at] = name
        for row in table.rows:
            row[at] = "" if _number(row[at]) >= _EPW_MISSING else row[at]
    times = [_epw_end(row, by_minute=per_hour > 1) for row in table.rows]
    offset_h = _number(location[_EPW_ZONE])
    if location[1:5] == _FROM_PVGIS:
        offset_h = 0
        cells.notes.append("PVGIS writes its hours in UTC, whatever zone the header names")
    return Weather("EPW", table, "GHI", times, True, offset_h, _number(location[_EPW_LONGITUDE]))


def _epw_end(row: list[str], *, by_minute: bool) -> int | None:
    """When a row's step ends. The minute is ignored in an hourly file, where it may be 0 or 60."""
    year, month, day, hour, minute = row[:5]
    end = _time_of(year if 1900 <= _number(year) < 2200 else str(TYPICAL_YEAR), month, day, hour)
    if end is None or not by_minute or not 0 < _number(minute) < 60:
        return end
    return end - 3600 + round(_number(minute)) * 60


def _read_tmy3(cells: Cells) -> Weather | None:
    """TMY3, and SolarAnywhere's files after it: a line about the site, then rows stamped at their end."""
    top = next((at for at, row in enumerate(cells.rows[:10]) if _TMY3_FIRST_NAME.fullmatch(row[0])), 0)
    site, names = cells.rows[top - 1], cells.rows[top]
    column = next(filter(_TMY3_GLOBAL.match, names), None)
    if not top or len(site) <= _TMY3_LONGITUDE or column is None:
        return None
    table = Table.of(cells, names, range(top + 1, len(cells.rows)))
    table.rows = [["" if cell == _TMY3_MISSING else cell for cell in row] for row in table.rows]
    # A spreadsheet may have saved the dates with the day first.
    readings = ([_tmy3_time(row, day_first) for row in table.rows] for day_first in (False, True))
    times = min(readings, key=lambda times: times.count(None))
    return Weather(
        "TMY3", table, column, times, True, _number(site[_TMY3_ZONE]), _number(site[_TMY3_LONGITUDE])
    )


def _tmy3_time(row: list[str], day_first: bool) -> int | None:
    if (stamp := split_stamp(row[0])) is None:
        return None
    beside = split_clocks(row[1]) if ":" in row[1] else None
    return wall_seconds(stamp.date, beside[0] if beside else stamp.clock, day_first)


def _read_pvgis(cells: Cells) -> Weather | None:
    """The typical year of PVGIS: samples in UTC, between a list of the chosen months and a legend."""
    headers = [[key(cell) for cell in row] for row in cells.rows[:40]]
    if (top := next((at for at, names in enumerate(headers) if "timeutc" in names), None)) is None:
        return None
    if (column := next(filter(_PVGIS_GLOBAL.match, cells.rows[top]), None)) is None:
        return None
    at = headers[top].index("timeutc")
    data = [n for n, row in enumerate(cells.rows) if n > top and "".join(row[at : at + 1])[:1].isdigit()]
    table = Table.of(cells, cells.rows[top], data)
    times = [
        stamp and wall_seconds(stamp.date, stamp.clock, True) for stamp in map(split_stamp, table.column(at))
    ]
    return Weather("PVGIS", table, column, times, False, 0, longitude(table))


def _read_nsrdb(cells: Cells) -> Weather | None:
    """The NSRDB's files, which SAM also uses: two lines about the site, then a sample for each step."""
    headers = [[key(cell) for cell in row] for row in cells.rows[:10]]
    top = next((at for at, names in enumerate(headers) if set(_TIME_PARTS[:4]) <= set(names)), 0)
    about = next((at for at in range(top - 1) if "timezone" in headers[at]), None)
    if about is None or "ghi" not in (names := headers[top]):
        return None
    # "Local Time Zone" is the site's. The rows are in "Time Zone", which is 0 for a download in UTC.
    site = dict(zip(headers[about], cells.rows[about + 1], strict=False))
    table = Table.of(cells, cells.rows[top], range(top + 1, len(cells.rows)))
    parts = [names.index(part) for part in _TIME_PARTS if part in names]
    times = [_time_of(*(row[at] for at in parts)) for row in table.rows]
    counts_to_24 = "24" in table.column(names.index("hour"))
    zone, east = _number(site.get("timezone", "")), _number(site.get("longitude", ""))
    return Weather("NSRDB", table, table.names[names.index("ghi")], times, counts_to_24, zone, east)
