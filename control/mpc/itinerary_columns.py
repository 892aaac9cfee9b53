"""The generated columns, x. Each is one itinerary of a group, with a stay for each battery that it leaves.

There is one function for their coefficients in each family of rows.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from .battery_stays import Paths
from .rows import Rows
from .sets import Sets
from .sparse import ABSENT, Entries, between_slots

LEAST_COEFFICIENT = 1e-9  # HiGHS drops smaller ones


class ItineraryColumns:
    """Makes the coefficients of columns, given their itineraries and the paths of their batteries."""

    def __init__(self, sets: Sets, rows: Rows) -> None:
        self._sets, self._rows = sets, rows
        self.group_row: Ints = rows.group[sets.itinerary_group]
        """By itinerary. One that is fixed to a number of vehicles may get a row of its own."""

    def entries(
        self, itineraries: Ints, calls: Ints, column: Ints, turn_slot: Floats, paths: Paths
    ) -> Entries:
        """For one new column per itinerary, numbered from zero. The last three arguments go by `calls`."""
        rows, station = self._rows, self._sets.call_station[calls]
        entries = Entries.joined(
            draw_entries(rows, station, column, paths),
            charger_entries(rows, station, column, paths),
            ready_entries(rows, station, column, paths.ready_slot, 1.0),
            ready_entries(rows, station, column, turn_slot, -1.0),
            bay_entries(rows, calls, column),
            group_entries(self.group_row, itineraries),
            release_entries(self._sets, rows, itineraries),
        )
        exist = (entries.rows != ABSENT) & (np.abs(entries.values) > LEAST_COEFFICIENT)
        return Entries(*(part[exist] for part in entries))


def draw_entries(rows: Rows, station: Ints, column: Ints, paths: Paths) -> Entries:
    """Energy rows: the kWh that each battery draws at the meter, negative while it discharges."""
    return Entries(rows.energy[station[paths.stay], paths.period], column[paths.stay], paths.draw_kwh)


def charger_entries(rows: Rows, station: Ints, column: Ints, paths: Paths) -> Entries:
    """Charger rows: the hours for which each battery is on a charger."""
    return Entries(rows.charger[station[paths.stay], paths.period], column[paths.stay], paths.busy_h)


def ready_entries(rows: Rows, station: Ints, column: Ints, slot: Floats, batteries: float) -> Entries:
    """Ready rows: +1 for a battery made ready and -1 for a refill, shared between the slots on both sides."""
    counted = slot != ABSENT
    station, column = station[counted], column[counted]
    before, share_after = between_slots(slot[counted], rows.ready.shape[1])
    return Entries.joined(
        Entries(rows.ready[station, before], column, batteries * (1 - share_after)),
        Entries(rows.ready[station, before + 1], column, batteries * share_after),
    )


def bay_entries(rows: Rows, calls: Ints, column: Ints) -> Entries:
    """Bay rows: +1 for each swap."""
    return Entries(rows.call_bay[calls], column, np.ones(len(calls)))


def group_entries(group_row: Ints, itineraries: Ints) -> Entries:
    """Group rows: +1 in that of the itinerary's own group."""
    return Entries(group_row[itineraries], np.arange(len(itineraries)), np.ones(len(itineraries)))


def release_entries(sets: Sets, rows: Rows, itineraries: Ints) -> Entries:
    """Group rows: +1 in that of the battery that a release takes, which then has no stay."""
    releases = np.flatnonzero(sets.is_release[itineraries])
    return Entries(rows.group[sets.takes_from[itineraries[releases]]], releases, np.ones(len(releases)))
