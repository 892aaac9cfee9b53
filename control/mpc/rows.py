"""The program's rows: one function for each family. Every row is an equation.

The variables in the docstrings are those of `station_columns` and `itinerary_columns`, which give each
column its coefficients. s is a station, p a period, t a slot and g a group.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from .sets import Sets
from .sparse import Numbering


class Rows:
    """The numbers of each family's rows. The *linking* rows, which all groups share, come first."""

    def __init__(self, sets: Sets) -> None:
        numbering = Numbering()
        self.energy = energy_rows(sets, numbering)
        self.ready = ready_rows(sets, numbering)
        self.peak = peak_rows(sets, numbering)
        self.bay = bay_rows(sets, numbering)
        self.linking = numbering.count
        """How many linking rows there are."""
        self.group = group_rows(sets, numbering)

        self.right_side: Floats = np.zeros(numbering.count)
        self.right_side[self.energy] = sets.horizon.solar_kwh
        self.right_side[self.group] = sets.group_size

        self.swap_bay: Ints = self.bay[sets.swap_station, sets.horizon.period_at(sets.arrive_h)]
        """By swap: the bay row that it counts in, if any."""


def energy_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and period: the energy at the meter balances, in kWh.

    batteries' draw[s, p] + export[s, p] + spill[s, p] - imports[s, p] - extra_import[s, p] = solar[s, p]
    """
    return numbering.add(np.ones((len(sets.specs), sets.horizon.periods), dtype=bool))


def ready_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and slot: each refill takes a ready battery, or adds to the backlog.

    batteries made ready[s, t] - refills[s, t] + net[s, t - 1] - net[s, t] = 0,
    where net = held + safety_stock - backlog
    """
    return numbering.add(np.ones((len(sets.specs), len(sets.horizon.slots_h)), dtype=bool))


def peak_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and period, where the connection allows a higher peak: import above the peak raises it.

    extra_import[s, p] <= hours[p] * peak_rise[s], with `headroom` as its slack
    """
    return numbering.add(sets.horizon.most_import_kwh > within_peak_kwh(sets))


def bay_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and period: the swaps fill tranches of the bays' time, each with more waiting than the last.

    swaps[s, p] - sum over k of bay_use[s, p, k] = 0

    There is a row only where some vehicle has a choice, since other waiting is the same in every plan.
    The family has one more period, with no rows, for the swaps after the horizon.
    """
    has_choice = np.diff(sets.first_itinerary)[sets.swap_group] > 1
    wanted = np.zeros((len(sets.specs), sets.horizon.periods + 1), dtype=bool)
    wanted[sets.swap_station[has_choice], sets.horizon.period_at(sets.arrive_h[has_choice])] = True
    wanted[:, -1] = False
    return numbering.add(wanted)


def group_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By group: each member takes one column (the convexity rows).

    sum of x over g's columns + sum of x over the releases that take a battery of g = size[g]
    """
    return numbering.add(np.ones(len(sets.group_size), dtype=bool))


def within_peak_kwh(sets: Sets) -> Floats:
    """By station and period: the most that can be imported without adding to the demand charge."""
    horizon = sets.horizon
    if not horizon.charge_per_kw:
        return horizon.most_import_kwh
    peak_kw = np.array([[state.peak_kw] for state in sets.snapshot.stations.values()])
    return np.minimum(horizon.most_import_kwh, peak_kw * horizon.hours)
