"""Numbered parts of a day, such as hours 1 to 24 or settlement periods 1 to 48, as times."""

from datetime import tzinfo

import numpy as np

from ...core.arrays import Ints
from ..spelling.dates import DAY
from .clock_changes import Readings, zone_offsets
from .time_columns import Times


def place_periods(
    readings: Readings, numbers: Ints, times: Times, zone: tzinfo, stamps: str | None
) -> tuple[str, list[str]]:
    """Move each reading from midnight to its period's start. Returns what the numbers mark, and warnings."""
    first, last = int(numbers.min()), int(numbers.max())
    step = next(DAY // parts for parts in (24, 48, 96, 288) if last <= parts * 25 // 24)
    warnings = []
    if stamps is None:
        stamps = "end" if first == 1 or (first and (times.marks_end or last * step >= DAY)) else "start"
        if last * step < DAY - 3600:
            warnings.append(
                f"no day is whole, so it is assumed that each number marks the {stamps} of {step // 60} "
                'minutes. stamps = "start" or "end" settles it.'
            )
    midnight = readings.wall.copy()
    readings.wall += (numbers - (stamps == "end")) * step
    # On the day of a clock change some count 1 to 23 or 25 straight through, and others follow the clock.
    at_midnight = zone_offsets(midnight, zone, summer=True)
    change = zone_offsets(midnight + DAY, zone, summer=True) - at_midnight
    for day in np.unique(midnight[np.abs(change) > 0]):
        rows = midnight == day
        if readings.wall[rows].max() + step == day + DAY - change[rows][0]:
            readings.offsets[rows] = at_midnight[rows]
    return stamps, warnings
