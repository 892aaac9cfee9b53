"""What a file says about its times and units outside the header: in titles, footers and extra columns."""

import re
from datetime import timedelta, timezone, tzinfo

from ..spelling.names import bare, fold
from ..spelling.numerals import to_number
from ..spelling.zones import offset_seconds, zone_in
from ..tables.table import Table

_ZONE_LABEL = re.compile(r"time ?zone|zeitzone|utc ?offset(seconds)?$|时区|^tz$")
_ABOUT_TIMES = re.compile(r"\btimes?\b|time ?zone|time ?stamps?|zeit|\bhours\b|时区", re.IGNORECASE)
_PLANT_SIZE = re.compile(
    r"""(?:\(kwp\)|dc system size \(kw\)|\bcapacity"?:):?[\s"]*(\d{1,9}(?:\.\d{1,9})?)(?![\d.,]| ?[mg]?w)"""
)
_LONGITUDE = re.compile(r"longitude \(decimal degrees\): ?(-?\d{1,3}([.,]\d+)?)")
_OPEN_METEO = re.compile(r"((shortwave|direct|diffuse)_radiation|(global_tilted|direct_normal)_irradiance)\b")
_REMARKS = 100


def explanations(table: Table, name: str) -> list[str]:
    """What the remarks say of a column, as in "P: power (W)" or "time in UTC"."""
    word = re.escape(name[:200])
    form = re.compile(rf"^{word}:(.*)|(?<!\w){word} in (\S+)", re.IGNORECASE)
    remarks = table.remarks[:_REMARKS] + table.remarks[_REMARKS:][-_REMARKS:]
    return [match[1] or match[2] or "" for remark in remarks if (match := form.search(remark))]


def zone_column(table: Table) -> int | None:
    return next((at for at, name in enumerate(table.names) if _ZONE_LABEL.search(bare(name))), None)


def zone_of_column(table: Table, name: str) -> tzinfo | None:
    """The zone in a column's name, or in what the remarks say of it."""
    return next(filter(None, map(zone_in, [name, *explanations(table, name)])), None)


def zone_stated(table: Table) -> tzinfo | None:
    """The zone that a column or the lines around the table give, if they give just one."""
    at = zone_column(table)
    in_column = [] if at is None else list(set(table.column(at)))[:_REMARKS]
    # A remark with a time of day says when the file was made, on whatever clock.
    in_prose = [
        r for r in table.remarks[:_REMARKS] if _ABOUT_TIMES.search(r) and not re.search(r"\s\d+:\d\d", r)
    ]
    for zones in (
        map(_zone_or_offset, in_column),
        map(_zone_or_offset, _labelled(table)),
        map(zone_in, in_prose),
    ):
        if len(found := set(filter(None, zones))) == 1:
            return found.pop()
    return None


def is_mean_of_step_before(name: str) -> bool:
    """Open-Meteo defines its radiation so, unless the column's name ends in _instant."""
    return bool(_OPEN_METEO.match(name))


def plant_kwp(table: Table) -> float | None:
    """The size of a solar plant, where the lines above the table state it."""
    sizes = (_PLANT_SIZE.search(fold(remark)) for remark in table.remarks[:_REMARKS])
    return next((float(size[1]) for size in sizes if size and float(size[1]) > 0), None)


def longitude(table: Table) -> float | None:
    """The longitude of a site, where a line above the table gives it, as those of PVGIS do."""
    found = (_LONGITUDE.match(fold(remark)) for remark in table.remarks[:_REMARKS])
    return next((float(degrees[1].replace(",", ".")) for degrees in found if degrees), None)


def _labelled(table: Table) -> list[str]:
    """The cells beside and below a label "Time Zone" above the table."""
    cells = table.cells
    above = [
        row for row, line in zip(cells.rows[:_REMARKS], cells.lines, strict=False) if line < table.lines[0]
    ]
    for index, row in enumerate(above[:-1]):
        for at, cell in enumerate(row):
            if _ZONE_LABEL.match(bare(cell)):
                return row[at + 1 : at + 2] + above[index + 1][at : at + 1]
    return []


def _zone_or_offset(text: str) -> tzinfo | None:
    number = to_number(text)
    seconds = offset_seconds(text) if text[:1] in "+-" else None
    if abs(number) <= 14 or (abs(number) <= 14 * 3600 and number % 1800 == 0):  # hours or seconds
        seconds = number * 3600 if abs(number) <= 14 else number
    return zone_in(text) if seconds is None else timezone(timedelta(minutes=round(seconds / 60)))
