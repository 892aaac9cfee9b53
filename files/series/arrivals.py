"""A log of arrivals, one to a row: how it is told from a table of counts, and its times."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.limits import MAX_HOURS, check_limit
from ..spelling.dates import DAY, clock_seconds, date_seconds, moment, offset_at, split_clocks, split_stamp
from ..spelling.names import words
from ..spelling.numerals import is_number
from ..spelling.zones import zone_named
from ..tables.table import Table
from .legend import zone_of_stamps
from .series_file import SeriesFile
from .stamp_meaning import ambiguous_order_error, date_orders, read_stamps, unread_rows, warn_of_order
from .time_columns import Times, read_times
from .timeline import Readings, Timeline, both_offsets, zone_offsets
from .values import is_index, named_like, number_columns, report_unused

_ARRIVES = re.compile(r"arriv|ankunft|\bentry\b|check ?in|plug ?in|\bconnect|到[达站]|进站")
_LEAVES = re.compile(r"depart|abfahrt|\b(end|ended|stop|exit|out|left|done)\b|disconnect|finish|dur|结束|离")

_IDENTIFIES = re.compile(
    r"\b(id|uid|vin|serial|session|transaction|order|ticket|index|row)\b|^(no|nr|number)$|[编序]号"
)
_MEASURES = re.compile(
    r"\b([km]?wh?|energy|energie|so[ch]|power|duration|dauer|stay|cost|price|fee|odometer)\b|电量"
)
_COUNTS = re.compile(r"\b(counts?|number of|arrivals|swaps|sessions|visits|vehicles|cars|anzahl)\b")
_USUAL_STEPS = np.array([10, 15, 20, 30, 60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600, 7200, 10800])


@dataclass(frozen=True, eq=False)
class ArrivalLog:
    """The arrivals of a log, in order, in seconds since 1970 UTC. It covers whole days in its `zone`."""

    path: Path
    times: Ints
    zone: tzinfo
    time_column: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def by_hour(self) -> Timeline:
        """The arrivals in each hour of the days that the log covers."""
        starts = np.arange(*self.covered(), 3600)
        counts = np.bincount((self.times - starts[0]) // 3600, minlength=len(starts)).astype(float)
        offsets = np.array([offset_at(start, self.zone) for start in starts.tolist()])
        return Timeline(starts, starts + 3600, counts, np.zeros_like(starts), offsets, steps=[3600])

    def window(self, start: datetime, hours: float) -> tuple[Floats, list[str]]:
        """The arrivals within `hours` of `start`, in hours after it, and any warnings about that period."""
        origin, (first, last) = self.origin(start), self.covered()
        covers = f"{self.path} covers {self._local(first):%Y-%m-%d} to {self._local(last - 1):%Y-%m-%d}"
        if origin >= last or origin + hours * 3600 <= first:
            raise InputError(
                f"{covers}, but the run starts on {self._local(origin):%Y-%m-%d}. "
                "Set from to the log's time that stands for the run's start."
            )
        warnings = list(self.warnings)
        if origin < first or origin + hours * 3600 > last:
            warnings.append(f"{covers}, so nobody arrives in the rest of the run.")
        arrivals_h = (self.times - origin) / 3600
        return arrivals_h[(arrivals_h >= 0) & (arrivals_h < hours)], warnings

    def origin(self, start: datetime) -> float:
        return start.replace(tzinfo=start.tzinfo or self.zone).timestamp()

    def covered(self) -> tuple[int, int]:
        first, last = (self._local(time).replace(hour=0, minute=0, second=0) for time in self.times[[0, -1]])
        return int(first.timestamp()), int((last + timedelta(days=1)).timestamp())

    def _local(self, time: float) -> datetime:
        return moment(time).astimezone(self.zone)


def read_log(table: Table, spec: SeriesFile, default_timezone: str) -> ArrivalLog:
    """Read a table in which each row is one arrival, even where two rows have the same time."""
    times = _arrival_times(table, spec.time_column)
    if times.periods or not any(stamp and stamp.clock for stamp in times.stamps):
        raise InputError(f"{table.path} has neither a column of counts nor a time of day for each arrival.")
    named = zone_of_stamps(table, times, spec.timezone, default_timezone)
    zone = named or zone_named(default_timezone)
    readings, rows = _read_days(table, times, zone, spec.day_first)
    # Elsewhere 10:59:59 stands for 11:00, but a vehicle may well arrive then.
    clocks = [stamp.clock or "" for row in rows if (stamp := times.stamps[row])]
    readings.wall -= np.array([bool(re.search(r":\d\d:59(?![.,]99)", clock)) for clock in clocks])
    table.note(f"a log of {len(rows):,} arrivals, one to a row")
    if not np.isnan(readings.offsets).any() and not spec.timezone:
        zone = _zone_of_offsets(readings, zone)
    elif not named:
        table.note(f"the file names no time zone, so it has {zone}; timezone sets another")
    utc = np.sort(readings.wall - _offsets(readings, zone))
    span_h = np.ptp(utc) / 3600
    check_limit(f"hours between the first and the last arrival in {table.path}", span_h, MAX_HOURS)

    for warning in unread_rows(table, rows):
        table.warn(warning)
    if len(table.names) > 2 and (copies := len(table.rows) - len(set(map(tuple, table.rows)))):
        table.warn(f"{copies:,} rows are the same as another in every cell. Each counts as an arrival.")
    if empty := _empty_days(readings):
        table.warn(f"{empty:,} days between the first and the last have no row, and so no arrivals.")
    report_unused(table, times.columns)
    return ArrivalLog(table.path, utc, zone, times.header, (*table.cells.notes,), (*table.cells.warnings,))


def _arrival_times(table: Table, wanted: str | None) -> Times:
    """Each row's time of arrival. Columns about leaving, such as "Departure", are passed over."""
    names = [" ".join(words(name)) for name in table.names]
    sample = table.rows[:: max(1, len(table.rows) // 50)]
    dated = [
        at for at in range(len(names)) if 2 * sum(bool(split_stamp(r[at])) for r in sample) > len(sample)
    ]
    timed = [at for at in range(len(names)) if split_clocks(cell := sample[0][at]) and not is_number(cell)]
    if wanted is not None:
        chosen = [table.find(wanted, "time_column", prefer=dated + timed)]
    else:
        chosen = [at for at in dated + timed if _ARRIVES.search(names[at]) and not _LEAVES.search(names[at])]
    hidden = {at for at in dated + timed if _LEAVES.search(names[at])} - set(chosen)
    for rivals in (dated, timed):
        if set(rivals) & set(chosen):
            hidden |= set(rivals) - set(chosen)
    if set(dated) <= hidden:
        hidden -= set(dated)
    rows = [["" if at in hidden else cell for at, cell in enumerate(row)] for row in table.rows]
    times = read_times(replace(table, rows=rows), None)
    times.columns |= hidden
    return times


def _read_days(
    table: Table, times: Times, zone: tzinfo, day_first: bool | None
) -> tuple[Readings, list[int]]:
    """The readings and their rows, in the order of day and month that leaves no day empty."""
    ones = np.ones(len(table.rows))
    options = [read_stamps(table, times.stamps, ones, zone, o) for o in date_orders(table, times, day_first)]
    if len(options) == 1:
        return options[0]
    unbroken = [option for option in options if not _empty_days(option[0])]
    if len(unbroken) != 1:
        raise ambiguous_order_error(table, times)
    warn_of_order(table, times, "days", day_first=unbroken[0] is options[0])
    return unbroken[0]


def _empty_days(readings: Readings) -> int:
    days = np.unique(readings.wall // DAY)
    return int(np.ptp(days)) + 1 - len(days)


def _zone_of_offsets(readings: Readings, usual: tzinfo) -> tzinfo:
    """The zone of a log whose stamps have offsets: `usual` if they fit it, or else their first offset."""
    earlier, later = both_offsets(readings.wall, usual)
    if ((readings.offsets == earlier) | (readings.offsets == later)).all():
        return usual
    return timezone(timedelta(seconds=readings.offsets[np.argmin(readings.wall)]))


def _offsets(readings: Readings, zone: tzinfo) -> Ints:
    """Each row's offset from UTC. In the hour that autumn repeats, winter time starts where times go back."""
    wall = readings.wall
    offsets, later = both_offsets(wall, zone)
    if (skipped := np.isnan(offsets)).any():  # a clock that was put forward late
        offsets[skipped] = zone_offsets(wall[skipped] - DAY, zone, summer=False)
    twice = np.flatnonzero(offsets > later)[:: 1 if wall[0] <= wall[-1] else -1]
    for day in np.unique(wall[twice] // DAY):
        rows = twice[wall[twice] // DAY == day]
        second_time = rows[1:][np.cumsum(np.diff(wall[rows]) < 0) > 0]
        offsets[second_time] = later[second_time]
    return np.where(np.isnan(readings.offsets), offsets, readings.offsets).astype(np.int64)


def is_log(table: Table, column: str | None, time_column: str | None) -> bool:
    """Whether a table of traffic has a row for each arrival, rather than a count for each step.

    A column of ids never holds counts, and one of energy seldom does. Any other column of numbers is taken
    for counts if the times are evenly spaced.
    """
    trial = replace(table, cells=replace(table.cells, warnings=[]))  # a later reading gives the warnings
    try:
        times = read_times(trial, time_column)
    except InputError:
        if time_column is None:
            raise
        times = read_times(trial, None)  # a log's time_column may hold times of day alone
    numeric = number_columns(table, times.columns)
    if column is not None:
        numeric = [at for at in [table.find(column, "column", prefer=numeric)] if at not in times.columns]
    names = {at: " ".join(words(table.names[at])) for at in numeric}
    ids = {at for at in numeric if _is_id(table, at, names[at])}
    possible = [at for at in numeric if at not in ids and not _MEASURES.search(names[at])]
    is_named = named_like(table, possible, "traffic") or any(_COUNTS.search(names[at]) for at in possible)
    distinct = _distinct(times)
    is_even = bool(times.periods) or _follow_evenly(distinct)
    on_steps = is_even or np.mean(distinct % 300 == distinct[0] % 300) > 0.9  # or on round marks of the clock

    if possible and (on_steps or is_named or column is not None):
        if not on_steps and not any(stamp and stamp.end_clock for stamp in times.stamps):
            table.warn(
                "the times are uneven, but each row is read as the count of a step. "
                "If each is one arrival, set column to the column of times."
            )
        return False
    if len(numeric) == 1 and not ids and (is_even or (on_steps and column is not None)):
        table.warn(
            f"{table.listed(numeric)} is not named like a count, but is read as one. "
            "If each row is one arrival, set column to the column of times."
        )
        return False
    if numeric and (column is not None or on_steps or possible):
        table.warn(f"each row counts as one arrival, and {table.listed(numeric)} is not taken for a count.")
    elif on_steps and column is None:
        table.warn(
            "each row counts as one arrival, though the times are evenly spaced. No column holds counts."
        )
    return True


def _is_id(table: Table, at: int, name: str) -> bool:
    if _COUNTS.search(name):
        return False
    if table.names[at] == "column 1" and len(table.names) == 2 and is_index(table, at):
        cells = table.column(at)  # counts without a header may all differ too, but do not run on by one
        return all(len(cell) < 20 for cell in cells) and set(np.diff(list(map(int, cells)))) == {1}
    return bool(_IDENTIFIES.search(name)) or is_index(table, at)


def _distinct(times: Times) -> Ints:
    """The times in seconds, near enough to judge their spacing."""
    parts = ((date_seconds(s.date, True) or date_seconds(s.date, False), s.clock) for s in times.stamps if s)
    return np.unique([(day or 0) + (clock_seconds(clock) or 0) for day, clock in parts])


def _follow_evenly(times: Ints) -> bool:
    """Whether the times mostly follow each other by a usual step."""
    if len(times) < 2:
        return True
    spacings = np.diff(times)
    steps = np.append(_USUAL_STEPS, DAY)
    step = steps[np.argmin(np.abs(steps - np.median(spacings)))]
    return bool(np.mean(np.abs(spacings - step) <= min(step / 5, 180)) > 0.7)
