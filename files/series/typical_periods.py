"""A typical day or year, laid over the calendar by the local clock."""

from calendar import isleap
from datetime import date, datetime, timedelta, tzinfo
from typing import Literal

import numpy as np
import pandas as pd

from ...core.arrays import Ints
from ..spelling.dates import DAY
from .clock_changes import Timeline

Cycle = Literal["day", "year"]
TYPICAL_YEAR = 2001  # where a file without a year is placed; it has no 29 February


def unroll(typical: Timeline, cycle: Cycle, zone: tzinfo, first: datetime, hours: float) -> Timeline:
    """The typical steps on each day from `first` on. A missing 29 February repeats the day before."""
    wall = typical.starts + typical.offsets
    year = (date(1970, 1, 1) + timedelta(days=int(wall[0] // DAY))).year if cycle == "year" else TYPICAL_YEAR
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
