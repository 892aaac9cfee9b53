"""What a file says about its time zone and units in titles, footers and further columns."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

from ...core.errors import InputError
from ..spelling.dates import DAY, Stamp, clock_seconds, offset_at, split_clocks, split_stamp, wall_seconds
from ..spelling.names import bare, fold
from ..spelling.numerals import is_number, to_number
from ..spelling.zones import ZONE_STEP_S, offset_seconds, zone_in, zone_named
from ..tables.table import Table
from .time_columns import ZONE_LABEL, Times, is_local, says_end, zone_column

_ABOUT_TIMES = re.compile(r"\btimes?\b|time ?zone|time ?stamps?|zeit|\bhours\b|时区", re.IGNORECASE)
_PLANT_SIZE = re.compile(
    r"""(?:\(kwp\)|dc system size \(kw\)|\bcapacity"?:):?[\s"]*(\d{1,9}(?:\.\d{1,9})?)(?![\d.,]| ?[mg]?w)"""
)
_LONGITUDE = re.compile(r"longitude \(decimal degrees\): ?(-?\d{1,3}([.,]\d+)?)")
_OPEN_METEO = re.compile(r"((shortwave|direct|diffuse)_radiation|(global_tilted|direct_normal)_irradiance)\b")
_REMARKS = 100

_SAMPLE_ROWS = 200


def explanations(table: Table, name: str) -> list[str]:
    """What the titles and footers say about a column, as in "P: power (W)" or "time in UTC"."""
    word = re.escape(name[:200])
    form = re.compile(rf"^{word}:(.*)|(?<!\w){word} in (\S+)", re.IGNORECASE)
    remarks = table.remarks[:_REMARKS] + table.remarks[_REMARKS:][-_REMARKS:]
    return [match[1] or match[2] or "" for remark in remarks if (match := form.search(remark))]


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
    """Whether a column is Open-Meteo's radiation, whose stamps mark the end of each step."""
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
            if ZONE_LABEL.match(bare(cell)):
                return row[at + 1 : at + 2] + above[index + 1][at : at + 1]
    return []


def _zone_or_offset(text: str) -> tzinfo | None:
    number = to_number(text)
    seconds = offset_seconds(text) if text[:1] in "+-" else None
    if abs(number) <= 14 or (abs(number) <= 14 * 3600 and number % 1800 == 0):  # hours or seconds
        seconds = number * 3600 if abs(number) <= 14 else number
    return zone_in(text) if seconds is None else timezone(timedelta(minutes=round(seconds / 60)))


def zone_key(table: Table, timezone: str | None) -> tzinfo | None:
    """The zone that the user has set for a file."""
    try:
        return zone_named(timezone) if timezone else None
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def zone_of_times(table: Table, header: str, timezone: str | None) -> tzinfo | None:
    """The zone of the times under a header, if the user or the file names one."""
    stated, own = zone_key(table, timezone), zone_of_column(table, header)
    # Many exports have a column in UTC beside the local one, whose zone is what the user has set.
    named = own if own is UTC else stated or own
    if not named and (named := zone_stated(table)):
        table.note(f"the file gives {named} as its time zone; timezone sets another")
    return named


def zone_of_stamps(table: Table, times: Times, timezone: str | None, default_timezone: str) -> tzinfo | None:
    """As `zone_of_times`, but a second column with local times may also show that these are in UTC."""
    named = zone_of_times(table, times.header, timezone)
    if zone_of_column(table, times.header):
        return named
    local = named or zone_named(default_timezone)
    return UTC if _is_utc_beside_local(table, times, local, is_zone_stated=bool(timezone)) else named


def _is_utc_beside_local(table: Table, times: Times, zone: tzinfo, *, is_zone_stated: bool) -> bool:
    """Whether times without a zone are in UTC, because another column gives the same times on a local clock.

    It is certain if that column is ahead by the offset of its zone, or of `zone` if it names none. If it is
    ahead by anything else, UTC is assumed with a warning, unless the user has set a zone.
    """
    sample = [(row, stamp) for row, stamp in zip(table.rows, times.stamps, strict=True) if stamp]
    sample = sample[:: max(1, len(sample) // _SAMPLE_ROWS)]
    if is_local(times.header) or not all(stamp.clock and not stamp.zone for _, stamp in sample):
        return False
    for at, name in enumerate(table.names):
        pairs = [(stamp, other) for row, stamp in sample if (other := _time_in(row[at]))]
        if says_end(name) != times.marks_end or 2 * len(pairs) <= len(sample):
            continue
        if not (is_local(name) or zone_in(name) or pairs[0][1].zone):
            continue
        ahead = [((clock_seconds(b.clock) or 0) - (clock_seconds(a.clock) or 0)) % DAY for a, b in pairs]
        if not any(ahead) or len(set(ahead)) > 2 or any(seconds % ZONE_STEP_S for seconds in ahead):
            continue
        local_zone = zone_of_column(table, name) or zone
        if any(ahead == [_offset(*pair, local_zone, order) for pair in pairs] for order in (True, False)):
            table.note(f"{times.header!r} is read in UTC, as {name!r} is ahead by its offset")
            return True
        if is_local(name) and not is_zone_stated:
            table.warn(
                f"{times.header!r} is read in UTC, as {name!r} is on another clock, though not "
                f"on that of {local_zone}. Set timezone to the zone of either column."
            )
            return True
    return False


def _time_in(cell: str) -> Stamp | None:
    """A cell with a time of day, with or without its date."""
    if stamp := split_stamp(cell):
        return stamp if stamp.clock else None
    clocks = None if is_number(cell) or not re.search("[:h]", cell) else split_clocks(cell)
    return Stamp("", clocks[0]) if clocks else None


def _offset(utc: Stamp, local: Stamp, zone: tzinfo, day_first: bool) -> int | None:
    """How far the local clock should be ahead at a time, from 0 to 24 hours."""
    if local.zone:
        return (offset_seconds(local.zone) or 0) % DAY
    seconds = wall_seconds(utc.date, utc.clock, day_first)
    return None if seconds is None else offset_at(seconds, zone) % DAY
