"""A log of arrivals, one to a row: its times, and its counts by the hour."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.limits import MAX_HOURS, check_limit
from ..spelling.dates import DAY, split_clocks, split_stamp
from ..spelling.names import words
from ..spelling.numerals import is_number
from ..spelling.zones import zone_named
from ..tables.table import Table
from .clock_changes import Readings, Timeline, both_offsets, zone_offsets
from .labels import report_unused
from .series_file import SeriesFile
from .stamp_meaning import date_orders, open_order_error, read_stamps, unread_rows, zone_of_stamps
from .time_columns import Times, read_times

_ARRIVES = re.compile(r"arriv|ankunft|\bentry\b|check ?in|plug ?in|\bconnect|到[达站]|进站")
_LEAVES = re.compile(r"depart|abfahrt|\b(end|ended|stop|exit|out|left|done)\b|disconnect|finish|dur|结束|离")


@dataclass(frozen=True, eq=False)
class ArrivalLog:
    """The times are in order, in seconds since 1970 UTC. The log covers whole days of its own clock."""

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
        offsets = np.array([self._offset(start) for start in starts.tolist()])
        return Timeline(starts, starts + 3600, counts, np.zeros_like(starts), offsets, steps=[3600])

    def window(self, start: datetime, hours: float) -> tuple[Floats, list[str]]:
        """The arrivals in so many hours from `start`, in hours, and the warnings that bear on them."""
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
        return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(time))).astimezone(self.zone)

    def _offset(self, time: int) -> int:
        return int((self._local(time).utcoffset() or timedelta()).total_seconds())


def read_log(table: Table, spec: SeriesFile, default_timezone: str) -> ArrivalLog:
    """Each row is one arrival, also where two share a time."""
    times = _arrival_times(table, spec.time_column)
    if times.periods or not any(stamp and stamp.clock for stamp in times.stamps):
        raise InputError(f"{table.path} has neither a column of counts nor a time of day for each arrival.")
    named = zone_of_stamps(table, times, spec.timezone, default_timezone)
    zone = named or zone_named(default_timezone)
    readings, rows, warnings = _read_days(table, times, zone, spec.day_first)
    # Elsewhere 10:59:59 stands for 11:00, but a vehicle may well arrive then.
    clocks = [stamp.clock or "" for row in rows if (stamp := times.stamps[row])]
    readings.wall -= np.array([bool(re.search(r":\d\d:59(?![.,]99)", clock)) for clock in clocks])
    notes = [f"a log of {len(rows):,} arrivals, one to a row"]
    if not np.isnan(readings.offsets).any() and not spec.timezone:
        zone = _zone_of_offsets(readings, zone)
    elif not named:
        notes.append(f"the file names no time zone, so it has {zone}; timezone sets another")
    utc = np.sort(readings.wall - _offsets(readings, zone))
    span_h = np.ptp(utc) / 3600
    check_limit(f"hours between the first and the last arrival in {table.path}", span_h, MAX_HOURS)

    warnings += unread_rows(table, rows)
    if len(table.names) > 2 and (copies := len(table.rows) - len(set(map(tuple, table.rows)))):
        warnings.append(f"{copies:,} rows are the same as another in every cell. Each counts as an arrival.")
    if empty := _empty_days(readings):
        warnings.append(f"{empty:,} days between the first and the last have no row, and so no arrivals.")
    warnings += report_unused(table, times.columns)
    all_warnings = (*table.cells.warnings, *(f"{table.path}: {warning}" for warning in warnings))
    return ArrivalLog(table.path, utc, zone, times.header, (*table.cells.notes, *notes), all_warnings)


def _arrival_times(table: Table, wanted: str | None) -> Times:
    """The times from the column of arrivals, or else from one that is not about leaving."""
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
    times = read_times(Table(table.cells, table.names, rows, table.lines, table.remarks), None)
    times.columns |= hidden
    return times


def _read_days(
    table: Table, times: Times, zone: tzinfo, day_first: bool | None
) -> tuple[Readings, list[int], list[str]]:
    """The readings and their rows, in the order of day and month that leaves no day empty."""
    ones = np.ones(len(table.rows))
    options = [read_stamps(table, times.stamps, ones, zone, o) for o in date_orders(table, times, day_first)]
    if len(options) == 1:
        ((readings, rows),) = options
        return readings, rows, []
    example = next(stamp.date for stamp in times.stamps if stamp)
    unbroken = [option for option in options if not _empty_days(option[0])]
    if len(unbroken) != 1:
        raise open_order_error(table, example)
    first = "day" if unbroken[0] is options[0] else "month"
    doubt = f"dates such as {example!r} are read with the {first} first, since the days then follow on."
    return *unbroken[0], [f"{doubt} day_first settles it."]


def _empty_days(readings: Readings) -> int:
    days = np.unique(readings.wall // DAY)
    return int(np.ptp(days)) + 1 - len(days)


def _zone_of_offsets(readings: Readings, usual: tzinfo) -> tzinfo:
    """The clock whose days the log covers: the usual one if the stamps keep it, else their first offset."""
    earlier, later = both_offsets(readings.wall, usual)
    if ((readings.offsets == earlier) | (readings.offsets == later)).all():
        return usual
    return timezone(timedelta(seconds=readings.offsets[np.argmin(readings.wall)]))


def _offsets(readings: Readings, zone: tzinfo) -> Ints:
    """Each row's offset from UTC. The hour that autumn repeats begins anew where its rows jump back."""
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
