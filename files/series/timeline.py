"""From stamps on a local clock to steps in UTC, through clock changes, repeated rows and gaps."""

from calendar import isleap
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ..spelling.dates import DAY, moment

_ROWS_FOR_A_NEW_STEP = 8

Cycle = Literal["day", "year"]
TYPICAL_YEAR = 2001  # where a file without a year is placed; it has no 29 February


@dataclass
class Readings:
    """A table's rows as arrays. `wall` is the time on the file's own clock, in seconds since 1970.

    `offsets` from UTC and `lengths` of steps are NaN where a row does not state them.
    """

    wall: Ints
    offsets: Floats
    lengths: Floats
    values: Floats
    lines: Ints


@dataclass
class Timeline:
    """Steps in order of time, in seconds since 1970 UTC. A value is NaN where it is not known."""

    starts: Ints
    ends: Ints
    values: Floats
    lines: Ints
    offsets: Ints
    steps: list[int]  # the commonest first
    repeats: int = 0
    conflicts: dict[int, list[int]] = field(default_factory=dict)  # by start, the rows that disagree
    nonexistent: list[int] = field(default_factory=list)  # rows with a value at a time that clocks skipped

    @property
    def faults(self) -> int:
        """The number of gaps and other flaws. Of two ways to read the stamps, the one with fewer wins."""
        gaps = int(np.count_nonzero(self.starts[1:] != self.ends[:-1]))
        return gaps + len(self.conflicts) + len(self.nonexistent) + len(self.steps) - 1


def build_timeline(readings: Readings, zone: tzinfo, *, marks_end: bool) -> Timeline | None:
    """The timeline, or None where there are too few times to tell the step."""
    if not marks_end:
        return _timeline(readings, readings.wall, zone, marks_end=False)
    # At a clock change, some publishers stamp the true end and others the start's clock plus a step.
    step = commonest(np.diff(np.unique(readings.wall)))
    options = [
        _timeline(readings, readings.wall, zone, marks_end=True),
        _timeline(readings, readings.wall - step, zone, marks_end=False),
    ]
    return min(filter(None, options), key=lambda line: line.faults, default=None)


def zone_offsets(wall: Ints, zone: tzinfo, *, summer: bool) -> Floats:
    """The offset from UTC at each local time, NaN where the clocks skipped it."""
    local = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    aware = local.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
    return (local.to_numpy() - aware.tz_convert(None).to_numpy()) / np.timedelta64(1, "s")


def both_offsets(wall: Ints, zone: tzinfo) -> tuple[Floats, Floats]:
    """The offset the first and the second time that the clock shows each. Only autumn has a second."""
    summer, winter = zone_offsets(wall, zone, summer=True), zone_offsets(wall, zone, summer=False)
    return np.maximum(summer, winter), np.minimum(summer, winter)


def mend_offsets(readings: Readings) -> list[int]:
    """Correct UTC offsets that change for a few hours though the local times run on. Returns their rows."""
    if np.isnan(readings.offsets).any():
        return []
    order = np.argsort(readings.wall, kind="stable")
    wall, offsets = readings.wall[order], readings.offsets[order]
    changes = (np.flatnonzero(np.diff(offsets)) + 1).tolist()
    mended = []
    for first, after in pairwise(changes):
        ticks = np.diff(wall[first - 1 : after + 1])
        unbroken = ticks.min() == ticks.max() > 0 and wall[after] - wall[first] <= DAY / 2
        if unbroken and offsets[first - 1] == offsets[after]:
            readings.offsets[order[first:after]] = offsets[after]
            mended += readings.lines[order[first:after]].tolist()
    return mended


def snap_to_steps(readings: Readings) -> list[int]:
    """Move stamps that a logger wrote a moment early or late onto the steps. Returns their rows."""
    distinct = np.unique(readings.wall)
    step = round(float(np.median(np.diff(distinct))) / 300) * 300 if len(distinct) > 2 else 0
    if not 0 < step <= 3600:
        return []
    phase = commonest((readings.wall + 30) // 60 * 60 % step)
    off = (readings.wall - phase + step // 2) % step - step // 2
    if np.abs(off).max() > min(step / 5, 180) or len(np.unique(readings.wall - off)) < len(distinct):
        return []
    readings.wall -= off
    return readings.lines[off != 0].tolist()


def _timeline(readings: Readings, wall: Ints, zone: tzinfo, *, marks_end: bool) -> Timeline | None:
    offsets = _offsets(readings, wall, zone)
    exists = ~np.isnan(offsets)
    nonexistent = readings.lines[~exists & ~np.isnan(readings.values)].tolist()
    rows = np.flatnonzero(exists)
    utc = wall[rows] - offsets[rows].astype(np.int64)
    order = np.lexsort((readings.values[rows], utc))  # blanks sort last, so a value wins over a blank
    rows, utc = rows[order], utc[order]
    times, firsts, group = np.unique(utc, return_index=True, return_inverse=True)
    kept = rows[firsts]
    values, lengths = readings.values[kept], readings.lengths[kept]
    if len(times) == 0 or (len(times) == 1 and not lengths[0] > 0):
        return None

    known = ~np.isnan(readings.values[rows])
    differs = known & (readings.values[rows] != values[group])
    conflicts = defaultdict(list)
    disputed = np.isin(group, group[differs])
    if marks_end:  # mirrored, so that an end is a start
        steps, lengths = _lengths(-times[::-1], lengths[::-1])
        starts, ends = times - lengths[::-1], times
    else:
        steps, lengths = _lengths(times, lengths)
        starts, ends = times, times + lengths
    for at, row in zip(group[disputed].tolist(), rows[disputed].tolist(), strict=True):
        conflicts[int(starts[at])].append(int(readings.lines[row]))
    values[group[differs]] = np.nan
    repeats = int(np.count_nonzero(known & ~disputed) - np.count_nonzero(~np.isnan(values)))
    lines, kept_offsets = readings.lines[kept], offsets[kept].astype(np.int64)
    return Timeline(starts, ends, values, lines, kept_offsets, steps, repeats, dict(conflicts), nonexistent)


def _offsets(readings: Readings, wall: Ints, zone: tzinfo) -> Floats:
    """Each row's offset. Of the rows in the hour that autumn repeats, the first is summer time."""
    unstated = np.isnan(readings.offsets)
    if not unstated.any():
        return readings.offsets
    earlier, later = both_offsets(wall, zone)
    offsets = np.where(unstated, earlier, readings.offsets)
    twice = defaultdict(list)
    newest_first = np.count_nonzero(np.diff(wall) < 0) > 0.9 * np.count_nonzero(np.diff(wall))
    for row in np.flatnonzero(unstated & (earlier > later)).tolist()[:: -1 if newest_first else 1]:
        twice[int(wall[row])].append(row)
    # Two equal values in that hour are two hours, unless the file repeats its rows anyway.
    repeats_rows = len(wall) - len(np.unique(wall)) - len(twice) > max(2, 0.02 * len(wall))
    for first, *others in twice.values():
        for row in others:
            if readings.values[row] != readings.values[first] or not repeats_rows:
                offsets[row] = later[row]
    return offsets


def _lengths(times: Ints, stated: Floats) -> tuple[list[int], Ints]:
    """The step lengths in use, and how long each row lasts. Any more time until the next row is a gap."""
    if len(times) == 1:
        return [int(stated[0])], stated.astype(np.int64)
    spacings = np.diff(times)
    usual = commonest(spacings)
    # A market may change its step, as from hours to quarters: a long run of equal spacings shows it.
    run = np.concatenate([[0], np.cumsum(spacings[1:] != spacings[:-1])])
    regular = (spacings == usual) | ((np.bincount(run)[run] >= _ROWS_FOR_A_NEW_STEP) & (spacings <= 3600))
    latest = np.maximum.accumulate(np.where(regular, np.arange(len(spacings)), np.argmax(regular)))
    step = np.append(spacings[latest], spacings[latest[-1]])
    # Days differ by a clock change, and months by three days more.
    slack = 0 if usual < DAY - 3600 else 7200 if usual < 27 * DAY else 3 * DAY + 3600
    spacings = np.append(spacings, stated[-1] if stated[-1] > 0 else step[-1]).astype(np.int64)
    own = np.where(stated > 0, stated, step).astype(np.int64)
    own = np.where(np.abs(spacings - step) <= slack, spacings, own)
    return [usual, *sorted(set(step.tolist()) - {usual})], np.minimum(own, spacings)


def commonest(spacings: Ints) -> int:
    lengths, counts = np.unique(spacings, return_counts=True)
    return int(lengths[np.argmax(counts)]) if len(spacings) else 0


def unroll(typical: Timeline, cycle: Cycle, zone: tzinfo, first: datetime, hours: float) -> Timeline:
    """Repeat a typical day or year from `first` on, by the local clock. 29 February may repeat the 28th."""
    wall = typical.starts + typical.offsets
    year = moment(wall[0]).year if cycle == "year" else TYPICAL_YEAR
    days = wall // DAY
    has_leap_day = isleap(year) and (date(year, 2, 29) - date(1970, 1, 1)).days in days
    rows, shifts = [], []
    for count in range(-2, int(hours / 24) + 3):
        day = first.date() + timedelta(days=count)
        month, number = (day.month, day.day) if cycle == "year" else (1, 1)
        model = date(year, month, 28 if (month, number) == (2, 29) and not has_leap_day else number)
        rows.append(np.flatnonzero(days == (model - date(1970, 1, 1)).days))
        shifts.append(np.full(len(rows[-1]), (day - model).days * DAY))
    taken = np.concatenate(rows)
    local = wall[taken] + np.concatenate(shifts)
    starts, ends = _utc(local, zone), _utc(local + (typical.ends - typical.starts)[taken], zone)
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    lasts = ends > starts
    values, lines, offsets = typical.values[taken][lasts], typical.lines[taken][lasts], local - starts
    return Timeline(starts[lasts], ends[lasts], values, lines, offsets[lasts], typical.steps)


def _utc(wall: Ints, zone: tzinfo) -> Ints:
    local = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    aware = local.tz_localize(zone, ambiguous=np.ones(len(wall), dtype=bool), nonexistent="shift_forward")
    return aware.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
