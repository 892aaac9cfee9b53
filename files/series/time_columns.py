"""Which columns of a table hold the time, and each row's stamp from them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...core.errors import InputError
from ..spelling.dates import Stamp, clock_seconds, split_clocks, split_stamp
from ..spelling.names import bare, fold, words
from ..spelling.numerals import is_number
from ..spelling.zones import ABBREVIATIONS, offset_seconds, zone_in
from ..tables.table import Table
from .layouts import COUNTER_NAME, count_through_a_day

ZONE_LABEL = re.compile(r"time ?zone|zeitzone|utc ?offset(seconds)?$|时区|^tz$")
_SAMPLE_ROWS = 400
_END_WORDS = {"end", "ending", "ends", "ende", "to", "bis", "until", "till", "fin", "he"}
_BOOKKEEPING = re.compile(r"chang|updat|creat|publi|modif|issue|import|export|download|insert|version")
_LOCAL = re.compile(r"lo[ck]aa?l|ortszeit|\bl[sd]?t\b|本地|当地|현지")
# A letter marks the hour that autumn repeats.
_NUMBERED = re.compile(r"(?:HE? ?)?(\d{1,4})(?:[ABXabx*]|\.0)?")
_PARTS_OF_AN_HOUR = {str(part) for part in range(1, 13)}
_MINUTE_NAME = re.compile(r"min(ute[ns]?)?|mm|mi|分")


@dataclass
class Times:
    """Each row's stamp, or None, with the `columns` that it was read from and their joined `header`."""

    stamps: list[Stamp | None]
    header: str
    columns: set[int]
    marks_end: bool = False
    periods: list[int] = field(default_factory=list)  # where days are divided by number, not by clock

    @property
    def first_date(self) -> str:
        return next(stamp.date for stamp in self.stamps if stamp)


def read_times(table: Table, wanted: str | None) -> Times:
    """Find the column of dates, add any columns with the time of day or the zone, and read each row."""
    sample = table.rows[:: max(1, len(table.rows) // _SAMPLE_ROWS)]
    columns = [[row[at] for row in sample] for at in range(len(table.names))]
    dated = [at for at, column in enumerate(columns) if _mostly(map(split_stamp, column))]
    if not dated:
        raise InputError(f"{table.path}: most rows have no readable time. Write it as 2024-05-13 14:00.")

    at, varied = _time_column(table, {at: columns[at] for at in dated}, wanted)
    stamps = [split_stamp(row[at]) for row in table.rows]
    used = {at} | {other for other in dated if not all(map(is_number, columns[other]))}
    times = Times(stamps, table.names[at], used, says_end(table.names[at]))
    if all(clock_seconds(stamp.clock) == 0 for stamp in stamps if stamp):
        _add_time_of_day(times, table, columns)
    elif ends := [other for other in varied if other != at and _ends(table.names[other], table.names[at])]:
        for index, (stamp, row) in enumerate(zip(stamps, table.rows, strict=True)):
            if stamp and not times.marks_end and (end := split_stamp(row[ends[0]])):
                stamps[index] = Stamp(*stamp[:3], end.date, end.clock or "00:00")
    _ranges_from_offsets(stamps)
    _add_zones(times, table)
    return times


def _time_column(table: Table, dated: dict[int, list[str]], wanted: str | None) -> tuple[int, list[int]]:
    """The likeliest column of stamps, and all columns of dates with about as many distinct values."""
    names = {at: fold(table.names[at]) for at in dated}
    meant = [at for at in dated if not _BOOKKEEPING.search(names[at])] or list(dated)
    most = max(len(set(dated[at])) for at in meant)
    varied = [at for at in meant if len(set(dated[at])) >= 0.9 * most]
    if wanted is not None:
        if (at := table.find(wanted, "time_column", prefer=dated)) not in dated:
            raise InputError(f"{table.path}: time_column has no dates. They are in {table.listed(dated)}.")
        return at, []

    def rank(at: int) -> tuple[bool, ...]:
        is_written_out = not all(map(is_number, dated[at]))
        in_utc = bool(re.search("utc|gmt", names[at]))
        is_start, is_end = "start" in names[at], says_end(table.names[at])
        return is_written_out, at in varied, not is_end, in_utc, not is_local(table.names[at]), is_start

    at = max(meant, key=rank)
    if rivals := [other for other in meant if rank(other) == rank(at) and dated[other] != dated[at]]:
        table.warn(
            f"times are read from {table.names[at]!r}, not from {table.listed(rivals)}. "
            "time_column settles it."
        )
    return at, varied


def _add_time_of_day(times: Times, table: Table, columns: list[list[str]]) -> None:
    others = [at for at in range(len(columns)) if at not in times.columns]
    # "Ora / Hour" is one name in two languages, where "vehicles / hour" is a rate.
    stems = {at: bare(re.split(r"(?i)/|[ _]per(?!iod)", table.names[at])[0]) for at in others}
    named = [at for at in others if COUNTER_NAME.search(stems[at])]
    clocks = [at for at in others if _mostly(split_clocks(c) and not is_number(c) for c in columns[at])]
    clocks += [at for at in named if _mostly(re.fullmatch(r"\d\d?\.[0-5][05]", c) for c in columns[at])]
    if clocks:
        at = _take(times, table, clocks)
        ends = [table.column(other) for other in clocks if _ends(table.names[other], table.names[at])]
        cells = table.column(at)
        if ends and not times.marks_end:
            spans = [f"{start}-{end}" for start, end in zip(cells, ends[0], strict=True)]
            cells = [span if split_clocks(span) else start for span, start in zip(spans, cells, strict=True)]
        _set_clocks(times, cells)
        times.columns |= set(clocks)
    elif len(set(times.stamps)) < len(times.stamps):
        numbered = [at for at in others if _mostly(map(_NUMBERED.fullmatch, columns[at]))]
        numbered = [at for at in numbered if len(set(columns[at])) > 1]
        if counters := [at for at in numbered if at in named] or _unnamed_counter(table, numbered):
            _add_counters(times, table, counters)


def _unnamed_counter(table: Table, numbered: list[int]) -> list[int]:
    """A column that runs through the hours of a day, under a name in a language that is not known."""
    for at in numbered:
        if count_through_a_day(_counts(table.column(at))):
            table.warn(
                f"{table.names[at]!r} is taken to number the parts of each day. "
                "If it names series, pick one with where."
            )
            return [at]
    return []


def _add_counters(times: Times, table: Table, counters: list[int]) -> None:
    # Beside the hour, a second counter may number its quarters.
    parts = [at for at in counters if "interval" in bare(table.names[at])]
    parts = [at for at in parts if set(table.column(at)) <= _PARTS_OF_AN_HOUR]
    at = _take(times, table, [at for at in counters if at not in parts] or counters)
    cells = table.column(at)
    numbers = _counts(cells)
    minutes = [other for other, name in enumerate(table.names) if _MINUTE_NAME.fullmatch(bare(name))]
    if minutes and max(numbers) <= 24 and _mostly(map(str.isdecimal, column := table.column(minutes[0]))):
        times.columns.add(minutes[0])
        _set_clocks(times, [f"{hour}:{minute:0>2}" for hour, minute in zip(cells, column, strict=True)])
    elif max(numbers) > 300:
        _set_clocks(times, [cell.zfill(4) for cell in cells])  # 0, 15, ... 2345
    else:
        if parts and parts[0] != at and max(numbers) <= 25:
            times.columns.add(parts[0])
            numbers, times.marks_end = _divide_hours(numbers, _counts(table.column(parts[0]))), False
        times.periods = numbers
        times.stamps = [s if n >= 0 else None for s, n in zip(times.stamps, numbers, strict=True)]


def _take(times: Times, table: Table, candidates: list[int]) -> int:
    """Choose the column with the time of day. One in the date's zone, and one of starts, is preferred."""
    names = table.names
    at = min(candidates, key=lambda at: (not _share_a_clock(names[at], times.header), says_end(names[at])))
    times.columns.add(at)
    times.header += f" and {table.names[at]}"
    times.marks_end = says_end(table.names[at])
    return at


def _set_clocks(times: Times, cells: list[str]) -> None:
    times.stamps = [
        Stamp(stamp.date, clock[0], stamp.zone, None, clock[1]) if stamp and clock else None
        for stamp, clock in zip(times.stamps, map(split_clocks, cells), strict=True)
    ]


def _counts(cells: list[str]) -> list[int]:
    return [int(number[1]) if (number := _NUMBERED.fullmatch(cell)) else -1 for cell in cells]


def _divide_hours(hours: list[int], parts: list[int]) -> list[int]:
    """The number of each part of an hour within its day."""
    first, per_hour = int(0 not in hours), min(max(parts), 12)
    return [
        (hour - first) * per_hour + part if hour >= 0 and 1 <= part <= per_hour else -1
        for hour, part in zip(hours, parts, strict=True)
    ]


def _add_zones(times: Times, table: Table) -> None:
    """Add a column of zones, such as CET and CEST, to the rows' stamps."""
    if (at := zone_column(table)) is None:
        return
    times.columns.add(at)
    zones = table.column(at)
    if all(
        (zone in ABBREVIATIONS or ":" in zone) and offset_seconds(zone) is not None for zone in set(zones)
    ):
        times.stamps = [
            stamp and stamp._replace(zone=stamp.zone or zone)
            for stamp, zone in zip(times.stamps, zones, strict=True)
        ]


def _ranges_from_offsets(stamps: list[Stamp | None]) -> None:
    """Read "08:00-09:00" as a range if over three such "offsets" occur, as no time zone has so many."""
    if len({stamp.zone for stamp in stamps if stamp and re.fullmatch(r"-\d\d?:\d\d", stamp.zone or "")}) > 3:
        for index, stamp in enumerate(stamps):
            if stamp and stamp.zone and re.fullmatch(r"-\d\d?:\d\d", stamp.zone):
                stamps[index] = Stamp(stamp.date, stamp.clock, None, None, stamp.zone[1:])


def _ends(name: str, start_name: str) -> bool:
    """Whether a column holds the ends of another's steps, on the same clock."""
    return says_end(name) and _share_a_clock(name, start_name)


def _share_a_clock(name: str, other: str) -> bool:
    return zone_in(name) == zone_in(other) and is_local(name) == is_local(other)


def is_local(name: str) -> bool:
    return bool(_LOCAL.search(" ".join(words(name))))


def says_end(name: str) -> bool:
    if name == "SETTLEMENTDATE":  # the Australian market's name for the end of an interval
        return True
    return bool(_END_WORDS & set(words(name)) or re.search(r"endtime|enddate|hourending|结束", fold(name)))


def _mostly(results: Iterable[object]) -> bool:
    found = [bool(result) for result in results]
    return 2 * sum(found) > len(found)


def zone_column(table: Table) -> int | None:
    return next((at for at, name in enumerate(table.names) if ZONE_LABEL.search(bare(name))), None)
