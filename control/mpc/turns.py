"""When a driver gets a battery: on arrival, or later. Only then does the one that is left come in."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from .battery_stays import CheapestStays, Stays
from .sets import Sets
from .sparse import ABSENT, at_slots

UNSERVED_H = 1.0  # assumed: a driver who still waits at the horizon's end waits this much longer


class CheapestTurns(NamedTuple):
    """By job. The batteries in stock have a stay, and no turn."""

    value: Floats
    """The job's waiting cost, plus the price of the ready battery taken and the value of its stay."""
    stay: Ints
    slot: Floats
    """The slot at which it takes a ready battery, or `ABSENT`. It may lie between two slots."""
    penalty: Floats
    """The part of its value that only deters waiting, and that nobody will pay."""


class Turns:
    """A refill's *turn* is its arrival, any later slot, or the time after the horizon.

    At most stations nobody gains by waiting, so a station's later turns are listed when first they could pay.
    """

    def __init__(self, sets: Sets, stays: Stays) -> None:
        self._sets, self._stays, horizon, rules = sets, stays, sets.horizon, sets.snapshot.rules
        self._turns_h = np.append(horizon.slots_h, horizon.slots_h[-1] + UNSERVED_H)
        self._lost_cost = np.zeros(len(self._turns_h))
        """By turn: a driver who is stuck in a queue when the run ends has lost the trip."""
        self._lost_cost[-1] = rules.lost_trip_cost * (horizon.edges_h[-1] >= rules.close_h)

        self._refills = np.flatnonzero(sets.refills)
        self._slot_on_arrival = np.full(len(sets.job_station), float(ABSENT))
        self._slot_on_arrival[self._refills] = sets.due_slot[self._refills]

        self._is_listed = np.zeros(len(sets.specs), dtype=bool)
        self.swaps: Ints = np.zeros(0, dtype=int)
        """The swaps whose later turns are listed."""
        self.later_cost: Floats = np.zeros((0, len(self._turns_h)))
        """By listed swap and turn. Infinite for a turn that it cannot have."""
        self.later_stay: Ints = np.zeros((0, len(self._turns_h)), dtype=int)

    def list_where_waiting_pays(self, per_ready: Floats) -> None:
        """List the later turns wherever the price of a ready battery falls by more than the wait costs."""
        cost = _with_last_turn(per_ready) + self._sets.wait_cost_per_h * self._turns_h + self._lost_cost
        pays = (np.diff(cost) < 0).any(axis=1)
        for station in np.flatnonzero(pays).tolist():
            self.list_later_turns(station)

    def list_later_turns(self, station: int) -> None:
        """Give each of the station's refills a cost and a stay for each turn, unless it has them."""
        if self._is_listed[station]:
            return
        sets, turns_h = self._sets, self._turns_h
        swaps = self._refills[sets.swap_station[self._refills] == station]
        wait_h = turns_h - sets.arrive_h[swaps, None]
        possible = (wait_h > 0) & (wait_h <= sets.longest_wait_h[swaps, None])
        stay = np.zeros(possible.shape, dtype=int)
        swap, turn = np.nonzero(possible)
        start_h = turns_h[turn] + sets.specs[station].swap_h
        stay[possible] = self._stays.add(np.full(len(swap), station), sets.job_level[swaps[swap]], start_h)
        cost = np.where(possible, sets.wait_cost_per_h * wait_h + self._lost_cost, np.inf)
        self._is_listed[station], self.swaps = True, np.append(self.swaps, swaps)
        self.later_cost = np.vstack([self.later_cost, cost])
        self.later_stay = np.vstack([self.later_stay, stay])

    def cheapest(self, per_ready: Floats, stays: CheapestStays) -> CheapestTurns:
        """Each refill's turn with the least waiting + per_ready[turn] + value of a stay that starts then."""
        sets, refills = self._sets, self._refills
        stay, slot = self._stays.of_job.copy(), self._slot_on_arrival.copy()
        value, penalty = stays.value[stay], np.zeros(len(stay))
        value[refills] += at_slots(per_ready, sets.swap_station[refills], slot[refills])
        if len(self.swaps):
            later = self.later_cost + stays.value[self.later_stay]
            later += _with_last_turn(per_ready)[sets.swap_station[self.swaps]]
            listed = np.flatnonzero(later.min(axis=1) < value[self.swaps])
            waiting, turn = self.swaps[listed], later[listed].argmin(axis=1)
            value[waiting], stay[waiting] = later[listed, turn], self.later_stay[listed, turn]
            slot[waiting] = np.where(turn < per_ready.shape[1], turn, ABSENT)
            margin_per_h = sets.wait_cost_per_h - sets.snapshot.rules.time_value_per_h
            penalty[waiting] = margin_per_h * (self._turns_h[turn] - sets.arrive_h[waiting])
        return CheapestTurns(value, stay, slot, penalty)


def _with_last_turn(per_ready: Floats) -> Floats:
    """The prices of a ready battery, with one more turn after the horizon, where the price is zero."""
    return np.column_stack([per_ready, np.zeros(len(per_ready))])
