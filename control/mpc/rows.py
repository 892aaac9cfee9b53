"""The program's rows: one function for each family. Every row is an equation.

The variables in the docstrings are those of `station_columns` and `itinerary_columns`, which give each
column its coefficients. s is a station, p a period, t a slot, w a window, m a month and g a group.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from .sets import Sets
from .sparse import ABSENT, Numbering


class Rows:
    """The numbers of each family's rows. The *linking* rows, which all groups share, come first."""

    def __init__(self, sets: Sets) -> None:
        numbering = Numbering()
        self.energy = energy_rows(sets, numbering)
        self.ready = ready_rows(sets, numbering)
        self.peak = peak_rows(sets, numbering)
        self.charger = charger_rows(sets, numbering)
        self.bay = bay_rows(sets, numbering)
        self.linking = numbering.count
        """How many linking rows there are."""
        self.group = group_rows(sets, numbering)
        self.itinerary_group: Ints = self.group[sets.itinerary_group]
        """By itinerary: its group's row, or one of its own once it is fixed to a number of vehicles."""

        self.right_side: Floats = np.zeros(numbering.count)
        self.right_side[self.energy] = sets.horizon.solar_kwh - sets.horizon.own_kwh
        self.right_side[self.peak[self.peak != ABSENT]] = paid_room_kw(sets)[self.peak != ABSENT]
        self.right_side[self.charger[self.charger != ABSENT]] = charger_hours(sets)[self.charger != ABSENT]
        self.right_side[self.group] = sets.group_size

        self.job_bay: Ints = np.full(len(sets.job_station), ABSENT)
        """By job: the bay row that it counts in, if any."""
        self.job_bay[: sets.swaps] = self.bay[sets.swap_station, sets.horizon.period_at(sets.arrive_h)]


def energy_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and period: the energy at the meter balances, in kWh.

    batteries' draw[s, p] + export[s, p] + spill[s, p] - imports[s, p] = solar[s, p] - own use[s, p]
    """
    return numbering.add(np.ones((len(sets.specs), sets.horizon.periods), dtype=bool))


def ready_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and slot: each refill takes a ready battery, when its turn comes.

    batteries made ready[s, t] - refills[s, t] + net[s, t - 1] - net[s, t] = 0,
    where net = held + safety_stock
    """
    return numbering.add(np.ones((len(sets.specs), len(sets.horizon.slots_h)), dtype=bool))


def peak_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and window of the meter, where the connection allows a higher peak: import raises it.

    sum over p of weight[w, p] imports[s, p] + headroom[s, w] - peak_rise[s, m] = paid peak less import so far
    """
    return numbering.add(most_window_kw(sets) > paid_room_kw(sets))


def charger_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By period, at stations with fewer chargers than batteries: the chargers' hours suffice.

    batteries' hours on a charger[s, p] + idle_chargers[s, p] = chargers[s] * hours[p]
    """
    scarce = np.array([[spec.chargers < spec.batteries] for spec in sets.specs])
    return numbering.add(np.repeat(scarce, sets.horizon.periods, axis=1))


def bay_rows(sets: Sets, numbering: Numbering) -> Ints:
    """By station and period: the swaps fill tranches of the bays' time, each with more waiting than the last.

    swaps[s, p] + bay_queue[s, p - 1] - sum over k of bay_use[s, p, k] - bay_queue[s, p] = 0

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


def paid_room_kw(sets: Sets) -> Floats:
    """By station and window: what can still be imported in it without adding to the demand charge."""
    charge = sets.horizon.demand_charge
    return charge.peak_kw[:, charge.month] - charge.so_far_kw


def most_window_kw(sets: Sets) -> Floats:
    """By station and window: what the connection can still add to its mean power."""
    return sets.horizon.most_import_kwh @ sets.horizon.demand_charge.weights.T


def charger_hours(sets: Sets) -> Floats:
    """By station and period: the hours that all its chargers offer together."""
    return np.outer([spec.chargers for spec in sets.specs], sets.horizon.hours)
