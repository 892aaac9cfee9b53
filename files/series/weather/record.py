"""What the reader of a weather format hands over."""

from dataclasses import dataclass

from ...spelling.dates import wall_seconds
from ...spelling.numerals import to_number
from ...tables.table import Table


@dataclass(frozen=True)
class Weather:
    """A table whose columns of irradiance are in W/m2, and each row's time on the file's clock."""

    format: str
    table: Table
    global_horizontal: str  # the column that is read unless the user names another
    times: list[int | None]  # in seconds since 1970; None where a row has none
    marks_end: bool
    utc_offset_h: float
    longitude: float
    is_utc_by_definition: bool = False


def time_of(year: str, month: str, day: str, hour: str, minute: str = "0") -> int | None:
    """The time that stands in cells of its own. The hour may be 24."""
    parts = [figure(cell) for cell in (year, month, day, hour, minute)]
    if not all(part.is_integer() and 0 <= part < 10_000 for part in parts):
        return None
    date, clock = "{:04.0f}-{:.0f}-{:.0f}".format(*parts[:3]), "{:.0f}:{:02.0f}".format(*parts[3:])
    return wall_seconds(date, clock, day_first=False)


def figure(cell: str) -> float:
    """A small number with either decimal mark, or NaN."""
    return to_number(cell.replace(",", "."))
