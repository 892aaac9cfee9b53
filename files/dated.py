"""A table whose rows are marked by time: where its rows begin, and which columns hold the time."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from .cells import Cells
from .dates import Stamp, clock_seconds, split_clocks, split_stamp
from .errors import InputError
from .layouts import straighten
from .legend import zone_column
from .names import bare, fold, words
from .numerals import is_number
from .table import Table, check_width, is_unit_row, with_units
from .zones import ABBREVIATIONS, offset_seconds

_SAMPLE_ROWS = 400
_END_WORDS = {"end", "ending", "ends", "ende", "to", "bis", "until", "till", "fin", "he"}
_COUNTER_NAME = re.compile(
    r"hour|hr$|^he$|^hh?$|stunde|heure|hora|^ora$|period|interval|^time$|^sp$|时|時|시간"
)
_PARTS_OF_AN_HOUR = {str(part) for part in range(1, 13)}
_MINUTE_NAME = re.compile(r"min(ute[ns]?)?|mm|mi|分")


@dataclass
class Times:
    """Each row's stamp, None where it has none, and what the columns say about them."""

    stamps: list[Stamp | None]
    header: str
    columns: set[int]
    marks_end: bool = False
    periods: list[int] = field(default_factory=list)  # where days are divided by number, not by clock


def dated_table(cells: Cells) -> Table:
    """The rows from the first time stamp to the last, under the names found above them."""
    units = straighten(cells)
    rows = cells.rows
    counts = Counter(at for row in rows[:_SAMPLE_ROWS] for at, cell in enumerate(row) if split_stamp(cell))
    if not counts:
        raise InputError(
            f"{cells.path} has no column of dates. Give each row a time such as 2024-05-13 14:00, "
            "or write a daily profile into the scenario as 24 values."
        )
    at = counts.most_common(1)[0][0]

    def is_dated(index: int) -> bool:
        return at < len(rows[index]) and split_stamp(rows[index][at]) is not None

    def has_figure(index: int) -> bool:
        return any(is_number(cell) for column, cell in enumerate(rows[index]) if column != at)

    # A title may hold a date too, but seldom a figure beside it.
    first = next((index for index in range(len(rows)) if is_dated(index) and has_figure(index)), None)
    if first is None:
        raise InputError(f"{cells.path} has dates but no numbers beside them. Check its separator.")
    while first > 0 and (is_dated(first - 1) or _is_misdated(rows[first - 1], at)):
        first -= 1
    last = next(i for i in reversed(range(len(rows))) if is_dated(i) or _is_misdated(rows[i], at))
    above = rows[max(0, first - 2) : first]
    names = _names(above, at)
    table = Table.of(cells, names, [index for index in range(first, last + 1) if rows[index] not in above])
    if len(names) > 1:
        check_width(table, len(names))
    for column, unit in units.items():
        if column < len(table.names):
            table.names[column] += f" [{unit}]"
    return table


def _is_misdated(row: list[str], at: int) -> bool:
    """Whether a row that has no readable time is nevertheless one of the data."""
    return at < len(row) and row[at][:1].isdigit() and any(map(is_number, row[:at] + row[at + 1 :]))


def _names(above: list[list[str]], at: int) -> list[str]:
    if not above:
        return []
    *upper, lower = above
    if upper and sum(map(bool, upper[0])) > 1:
        is_second_line = not "".join(lower[at : at + 1]) and "".join(upper[0][at : at + 1])
        if is_second_line or (is_unit_row(lower) and sum(map(bool, upper[0])) >= sum(map(bool, lower))):
            return with_units(upper[0], lower)
    return lower if len(lower) > 1 else []


def read_times(table: Table) -> Times:
    """The stamps from the column that best tells the rows apart, with any columns that complete it."""
    sample = table.rows[:: max(1, len(table.rows) // _SAMPLE_ROWS)]
    columns = [[row[at] for row in sample] for at in range(len(table.names))]
    dated = [at for at, column in enumerate(columns) if _mostly(map(split_stamp, column))]
    if not dated:
        raise InputError(f"{table.path}: most rows have no readable time. Write it as 2024-05-13 14:00.")

    variety = {at: len(set(columns[at])) for at in dated}
    varied = [at for at in dated if variety[at] >= 0.9 * max(variety.values())]

    def merit(at: int) -> tuple[bool, bool, bool, bool]:
        name = fold(table.names[at])
        return (
            not all(map(is_number, columns[at])),
            at in varied,
            not _says_end(name),
            "utc" in name or "gmt" in name,
        )

    at = max(dated, key=merit)
    stamps = [split_stamp(row[at]) for row in table.rows]
    used = {at} | {other for other in dated if not all(map(is_number, columns[other]))}
    times = Times(stamps, table.names[at], used, _says_end(table.names[at]))
    if all(clock_seconds(stamp.clock) == 0 for stamp in stamps if stamp):
        _add_time_of_day(times, table, columns)
    elif ends := [other for other in varied if other != at and _says_end(table.names[other])]:
        for index, (stamp, row) in enumerate(zip(stamps, table.rows, strict=True)):
            if stamp and not times.marks_end and (end := split_stamp(row[ends[0]])):
                stamps[index] = Stamp(*stamp[:3], end.date, end.clock or "00:00")
    _unmask_ranges(stamps)
    _add_zones(times, table)
    return times


def _add_time_of_day(times: Times, table: Table, columns: list[list[str]]) -> None:
    others = [at for at in range(len(columns)) if at not in times.columns]
    clocks = [at for at in others if _mostly(split_clocks(c) and not is_number(c) for c in columns[at])]
    named = [at for at in others if _COUNTER_NAME.search(bare(table.names[at]))]
    named = [at for at in named if "per" not in words(table.names[at]) and "/" not in table.names[at]]
    counters = [at for at in named if _mostly(c.isdecimal() and len(c) < 5 for c in columns[at])]
    counters = [at for at in counters if len(set(columns[at])) > 1]
    clocks += [at for at in named if _mostly(re.fullmatch(r"\d\d?\.[0-5][05]", c) for c in columns[at])]
    if not clocks and (not counters or len(set(times.stamps)) == len(times.stamps)):
        return
    # Beside the hour, a second counter may number its quarters.
    parts = [
        at for at in counters if set(columns[at]) <= _PARTS_OF_AN_HOUR and "interval" in bare(table.names[at])
    ]
    counters = [at for at in counters if at not in parts] or counters
    at = min(clocks or counters, key=lambda at: _says_end(table.names[at]))
    times.columns |= {at, *clocks}
    times.header += f" and {table.names[at]}"
    times.marks_end = _says_end(table.names[at])
    cells = table.column(at)
    if not clocks:
        numbers = _counts(cells)
        minutes = next((other for other in others if _MINUTE_NAME.fullmatch(bare(table.names[other]))), None)
        if minutes is not None and max(numbers) <= 24 and _mostly(map(str.isdecimal, columns[minutes])):
            times.columns.add(minutes)
            cells = [
                f"{hour}:{minute:0>2}" for hour, minute in zip(cells, table.column(minutes), strict=True)
            ]
        elif max(numbers) <= 300:
            if parts and parts[0] != at and max(numbers) <= 25:
                times.columns.add(parts[0])
                numbers, times.marks_end = _divide_hours(numbers, _counts(table.column(parts[0]))), False
            times.periods = numbers
            times.stamps = [s if n >= 0 else None for s, n in zip(times.stamps, numbers, strict=True)]
            return
        else:
            cells = [cell.zfill(4) for cell in cells]  # 0, 15, ... 2345
    for index, (stamp, cell) in enumerate(zip(times.stamps, cells, strict=True)):
        clock = split_clocks(cell)
        times.stamps[index] = (
            Stamp(stamp.date, clock[0], stamp.zone, None, clock[1]) if stamp and clock else None
        )


def _counts(cells: list[str]) -> list[int]:
    return [int(cell) if cell.isdecimal() and len(cell) < 5 else -1 for cell in cells]


def _divide_hours(hours: list[int], parts: list[int]) -> list[int]:
    """The number of each part of an hour within its day."""
    first, per_hour = int(0 not in hours), min(max(parts), 12)
    return [
        (hour - first) * per_hour + part if hour >= 0 and 1 <= part <= per_hour else -1
        for hour, part in zip(hours, parts, strict=True)
    ]


def _add_zones(times: Times, table: Table) -> None:
    """A column that tells summer time from winter time belongs to each row's stamp."""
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


def _unmask_ranges(stamps: list[Stamp | None]) -> None:
    """In "2024-05-13 08:00-09:00" the end looks like an offset, but no zone has so many."""
    if len({stamp.zone for stamp in stamps if stamp and re.fullmatch(r"-\d\d?:\d\d", stamp.zone or "")}) > 3:
        for index, stamp in enumerate(stamps):
            if stamp and stamp.zone and re.fullmatch(r"-\d\d?:\d\d", stamp.zone):
                stamps[index] = Stamp(stamp.date, stamp.clock, None, None, stamp.zone[1:])


def _says_end(name: str) -> bool:
    if name == "SETTLEMENTDATE":  # the Australian market's name for the end of an interval
        return True
    return bool(_END_WORDS & set(words(name)) or re.search(r"endtime|enddate|hourending|结束", fold(name)))


def _mostly(results: Iterable[object]) -> bool:
    found = [bool(result) for result in results]
    return 2 * sum(found) > len(found)
