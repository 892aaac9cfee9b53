"""Any weather file as a plain table of steps and irradiance, in one year."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np

from ....core.errors import InputError
from ...spelling.units import series_unit
from ...spelling.zones import standard_time
from ...tables.cells import Cells
from ...tables.table import Table
from ..clock_changes import commonest
from ..layouts import Layout
from ..series_file import SeriesFile
from ..stamp_meaning import zone_key
from ..typical_periods import TYPICAL_YEAR, Cycle
from .epw import read_epw
from .nsrdb import read_nsrdb
from .pvgis import read_pvgis
from .record import Weather
from .tmy3 import read_tmy3

_TYPICAL_LEAP_YEAR = 2000
_IRRADIANCE = re.compile(r"\b(GHI|DNI|DHI)\b|^G[bd]?\([hn]\)", re.IGNORECASE)


def weather_table(cells: Cells, spec: SeriesFile) -> tuple[Table, Layout] | None:
    """The table, or None if the file is in no format of weather."""
    readings = (read(cells) for read in (read_epw, read_tmy3, read_pvgis, read_nsrdb))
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
    longitude = weather.longitude if abs(weather.longitude) <= 360 else None
    return Table(cells, names, rows, table.lines, []), Layout({}, cycle, longitude)


def _steps(weather: Weather, *, marks_end: bool) -> tuple[list[datetime | None], timedelta]:
    """Where each row's step starts, and their length. A sample at 10:30 stands for the hour from 10:00."""
    waits = np.diff(np.unique([time for time in weather.times if time is not None]))
    if not len(waits):
        raise InputError(
            f"{weather.table.path} begins like a {weather.format} file, but has no rows with times."
        )
    step = commonest(waits)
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
    """A typical year takes each month from another year. Those are brought into one."""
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
    """No weather file knows summer time, so a zone that the user names stands for its standard time."""
    if (zone := zone_key(weather.table, stated)) and not weather.is_utc_by_definition:
        return standard_time(zone)
    if not abs(weather.utc_offset_h) <= 14:
        raise InputError(
            f"{weather.table.path}: the time zone in its header is no offset in hours. "
            'Set timezone, such as "UTC-5".'
        )
    return timezone(timedelta(minutes=round(weather.utc_offset_h * 60)))
