"""The generated columns, x. Each is one itinerary of a group, with a stay for each battery that it leaves.

There is one function for their coefficients in each family of rows.
"""

import numpy as np
from scipy.sparse import csc_array

from ...core.arrays import Ints
from .battery_stays import Paths
from .rows import Rows
from .sets import Sets
from .sparse import ABSENT, Entries, spans

LEAST_COEFFICIENT = 1e-9  # HiGHS drops smaller ones


class ItineraryColumns:
    """Makes the coefficients of columns, given their itineraries and the paths of their batteries."""

    def __init__(self, sets: Sets, rows: Rows) -> None:
        self._sets, self._rows = sets, rows
        entries = Entries.joined(refill_entries(sets, rows), bay_entries(sets, rows))
        large = np.abs(entries.values) > LEAST_COEFFICIENT
        entries = Entries(*(part[large] for part in entries))
        self.of_swaps: csc_array = entries.matrix(rows.linking, len(sets.itinerary_group))
        """By linking row and itinerary: the coefficients that do not depend on the stays."""
        self.group_row: Ints = rows.group[sets.itinerary_group]
        """By itinerary. One that is fixed to a number of vehicles may get a row of its own."""

    def entries(self, itineraries: Ints, calls: Ints, column: Ints, paths: Paths) -> Entries:
        """For one new column per itinerary, numbered from zero. `column` and `paths` go by `calls`."""
        station = self._sets.call_station[calls]
        places, swap_column = spans(self.of_swaps.indptr, itineraries)
        return Entries.joined(
            draw_entries(self._rows, station, column, paths),
            made_ready_entries(self._rows, station, column, paths),
            Entries(self.of_swaps.indices[places], swap_column, self.of_swaps.data[places].astype(float)),
            group_entries(self.group_row, itineraries),
            release_entries(self._sets, self._rows, itineraries),
        )


def refill_entries(sets: Sets, rows: Rows) -> Entries:
    """Ready rows: -1 for each refill, shared between the slots before and after it."""
    last_slot = rows.ready.shape[1] - 1
    before = np.minimum(sets.due_slot.astype(int), last_slot - 1)
    share_after = (sets.due_slot - before) * sets.refills
    return Entries.joined(
        Entries(rows.ready[sets.swap_station, before], sets.swap_itinerary, share_after - sets.refills),
        Entries(rows.ready[sets.swap_station, before + 1], sets.swap_itinerary, -share_after),
    )


def bay_entries(sets: Sets, rows: Rows) -> Entries:
    """Bay rows: +1 for each swap."""
    counted = rows.swap_bay != ABSENT
    return Entries(rows.swap_bay[counted], sets.swap_itinerary[counted], np.ones(counted.sum()))


def draw_entries(rows: Rows, station: Ints, column: Ints, paths: Paths) -> Entries:
    """Energy rows: the kWh that each battery draws at the meter, negative while it discharges."""
    return Entries(rows.energy[station[paths.stay], paths.period], column[paths.stay], paths.draw_kwh)


def made_ready_entries(rows: Rows, station: Ints, column: Ints, paths: Paths) -> Entries:
    """Ready rows: +1 for each battery, at the slot at which it is made ready."""
    made = paths.ready_slot != ABSENT
    return Entries(rows.ready[station[made], paths.ready_slot[made]], column[made], np.ones(made.sum()))


def group_entries(group_row: Ints, itineraries: Ints) -> Entries:
    """Group rows: +1 in that of the itinerary's own group."""
    return Entries(group_row[itineraries], np.arange(len(itineraries)), np.ones(len(itineraries)))


def release_entries(sets: Sets, rows: Rows, itineraries: Ints) -> Entries:
    """Group rows: +1 in that of the battery that a release takes, which then has no stay."""
    releases = np.flatnonzero(sets.is_release[itineraries])
    return Entries(rows.group[sets.takes_from[itineraries[releases]]], releases, np.ones(len(releases)))
