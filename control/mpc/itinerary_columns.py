"""The generated columns, x. Each is one itinerary of a group, with a stay for each battery that it leaves."""

import numpy as np

from ...core.arrays import Floats, Ints
from .battery_stays import Paths
from .rows import Rows
from .sets import Sets
from .sparse import ABSENT, Entries, between_slots

LEAST_COEFFICIENT = 1e-9  # HiGHS drops smaller ones


def column_entries(
    sets: Sets, rows: Rows, itineraries: Ints, jobs: Ints, column: Ints, turn_slot: Floats, paths: Paths
) -> Entries:
    """The coefficients of one new column for each itinerary, numbered from zero.

    The last three arguments have an item for each of the `jobs`: its column, when its driver takes a ready
    battery, and what the battery that is left does.
    """
    station, count = sets.job_station[jobs], len(itineraries)
    station_period, drawing = (station[paths.stay], paths.period), column[paths.stay]
    releases = np.flatnonzero(sets.is_release[itineraries])
    entries = Entries.joined(
        Entries(rows.energy[station_period], drawing, paths.draw_kwh),
        Entries(rows.charger[station_period], drawing, paths.busy_h),
        _ready_entries(rows, station, column, paths.ready_slot, 1.0),
        _ready_entries(rows, station, column, turn_slot, -1.0),
        Entries(rows.job_bay[jobs], column, np.ones(len(jobs))),
        Entries(rows.itinerary_group[itineraries], np.arange(count), np.ones(count)),
        # A release also counts in the group of the battery that it takes, which then has no stay.
        Entries(rows.group[sets.takes_from[itineraries[releases]]], releases, np.ones(len(releases))),
    )
    exist = (entries.rows != ABSENT) & (np.abs(entries.values) > LEAST_COEFFICIENT)
    return Entries(*(part[exist] for part in entries))


def _ready_entries(rows: Rows, station: Ints, column: Ints, slot: Floats, batteries: float) -> Entries:
    """+1 for a battery made ready and -1 for a refill, shared between the slots on both sides."""
    counted = slot != ABSENT
    station, column = station[counted], column[counted]
    before, share_after = between_slots(slot[counted], rows.ready.shape[1])
    return Entries.joined(
        Entries(rows.ready[station, before], column, batteries * (1 - share_after)),
        Entries(rows.ready[station, before + 1], column, batteries * share_after),
    )
