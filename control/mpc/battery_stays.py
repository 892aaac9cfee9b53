"""The heart of the pricing problem: a battery's cheapest *stay*, at given prices of energy and readiness.

In each period a battery takes one *action*. The first actions are *moves*, one to each level, which end
with the period. The others make it ready by one of the period's slots, and end the stay. After the last
period comes one more, in which it is counted as ready or is valued as it is.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ..planning.b2b_timing import too_late
from ..planning.horizon import SLOTS_PER_PERIOD, TINY_H
from .sets import Sets
from .sparse import ABSENT

HOUR_DIGITS = 9  # times that agree to this many decimals are the same
NO_TIME_H = 10 * TINY_H  # more than that rounding can make of no time at all
PAST_THE_END_H = 1.0  # stays that start after the horizon are alike, so most share this one time
MID_PERIOD_COST = 1e-3
"""Of being made ready inside a period. It breaks ties in favour of even power, as the grid's limit holds
at each instant."""


class CheapestStays(NamedTuple):
    """The dynamic program's answer."""

    value: Floats
    """By stay: its cost, with its energy paid for and its readiness credited at the given prices."""
    first_action: Ints
    """By stay."""
    action: Ints
    """By period, station and level."""
    cost_to_go: Floats
    """By period, station and level: the value from that period's end on."""


class Paths(NamedTuple):
    """What some stays do. The first three arrays have an item for each period in which one of them draws."""

    stay: Ints
    """Its place among the stays that were asked for."""
    period: Ints
    draw_kwh: Floats
    ready_slot: Ints
    """By stay: when it is made ready, or `ABSENT`."""


class Stays:
    """Calls that leave a battery at the same station, level and time share one stay."""

    def __init__(self, sets: Sets) -> None:
        self._horizon, self._levels, self._ready_level = sets.horizon, sets.levels, sets.ready_level
        horizon, levels = sets.horizon, sets.levels
        self.moves = len(levels)
        """How many of the actions are moves."""
        self.end_level = self._end_levels()
        """By station, level and action."""
        self.draw_kwh: Floats = levels.draw_kwh[np.arange(len(levels))[:, None], self.end_level]
        """By station, level and action: at the meter."""
        first_slots = np.array([horizon.edge_slot(edge) for edge in range(horizon.periods + 1)])
        self.ready_slot: Ints = np.minimum(
            first_slots[:, None] + np.arange(SLOTS_PER_PERIOD), first_slots[-1]
        )
        """By period, and action after the moves."""
        self._end_cost = np.array([levels.left_to_do(s, r, horizon) for s, r in enumerate(sets.ready_level)])
        """By station and level: of a battery that is left so at the horizon's end."""
        self.costs = self._whole_period_costs()
        """By period, then station, level and action."""

        start_h = np.round(np.minimum(sets.call_start_h, horizon.edges_h[-1] + PAST_THE_END_H), HOUR_DIGITS)
        state = sets.call_station * len(levels) + sets.call_level
        # As complex numbers, pairs sort much faster than as the rows of an array.
        distinct, self.of_call = np.unique(state + 1j * start_h, return_inverse=True)
        self.station, self.level = np.divmod(distinct.real.astype(int), len(levels))
        self.period = horizon.period_at(distinct.imag)
        """By stay, like `station` and `level`: where it starts."""
        self.first_costs = self._action_costs(self.station, self.level, distinct.imag.astype(float))
        """By stay and action, in what is left of its first period."""
        self._first_draw_kwh = self.draw_kwh[self.station, self.level]

    def _end_levels(self) -> Ints:
        levels = np.arange(self.moves)
        end = np.empty((len(self._ready_level), len(levels), self.moves + SLOTS_PER_PERIOD), dtype=int)
        end[:, :, : self.moves] = levels
        end[:, :, self.moves :] = np.maximum(levels, self._ready_level[:, None])[:, :, None]
        return end

    def _whole_period_costs(self) -> list[Floats]:
        """Stations with the same chargers and ready level, and periods of one length, share their costs."""
        horizon, (stations, levels, _) = self._horizon, self.end_level.shape
        traits = np.column_stack([self._levels.limits, self._ready_level])
        _, examples, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        station, level = np.repeat(examples, levels), np.tile(np.arange(levels), len(examples))
        period_kinds: list[object] = [
            (period < horizon.near, round(hours, HOUR_DIGITS))
            for period, hours in enumerate(horizon.hours.tolist())
        ]
        period_kinds.append("after the horizon")
        made: dict[object, Floats] = {}
        for period_kind, start_h in zip(period_kinds, horizon.edges_h, strict=True):
            if period_kind not in made:
                costs = self._action_costs(station, level, np.full(len(level), start_h))
                made[period_kind] = costs.reshape(len(examples), levels, -1)[kind.reshape(stations)]
        return [made[period_kind] for period_kind in period_kinds]

    def _action_costs(self, station: Ints, level: Ints, start_h: Floats) -> Floats:
        """By battery and action, for batteries that can take power from these times. Infinite if barred."""
        horizon = self._horizon
        period = horizon.period_at(start_h)
        hours = self.done_h(period[:, None], np.arange(self.moves + SLOTS_PER_PERIOD)) - start_h[:, None]
        hours[np.abs(hours) < NO_TIME_H] = 0.0
        costs = self._levels.cost(station[:, None], level[:, None], self.end_level[station, level], hours)

        left_h, period_h = hours[:, 0], horizon.hours[np.minimum(period, horizon.periods - 1)]
        discharges = self.draw_kwh[station, level] < 0
        costs[too_late(left_h, period_h)[:, None] & discharges] = np.inf

        # Only the near periods have slots inside them.
        costs[:, self.moves + 1 :] += np.where(period < horizon.near, MID_PERIOD_COST, np.inf)[:, None]

        beyond = np.flatnonzero(period == horizon.periods)
        costs[beyond, level[beyond]] = self._end_cost[station[beyond], level[beyond]]
        return costs

    def done_h(self, period: Ints, action: Ints) -> Floats:
        """When these actions end."""
        horizon = self._horizon
        ready_h = horizon.slots_h[self.ready_slot[period, np.maximum(action - self.moves, 0)]]
        period_end_h = horizon.edges_h[np.minimum(period + 1, horizon.periods)]
        return np.where(action < self.moves, period_end_h, ready_h)

    def cheapest(self, per_kwh: Floats, per_ready: Floats, resting: bool = False) -> CheapestStays:
        """One backward dynamic program for all stations. The prices go by station, and period or slot.

        V[p, level] = least over the actions of: cost + per_kwh[p] * draw + what follows,
        which is V[p + 1, new level] after a move, and -per_ready[slot] after being made ready.

        If `resting`, no battery may take or give energy.
        """
        (stations, levels, actions), periods = self.end_level.shape, self._horizon.periods
        per_kwh = np.column_stack([per_kwh, np.zeros(stations)])
        follows = np.zeros((periods + 1, stations, actions))
        follows[:, :, self.moves :] = -per_ready[:, self.ready_slot].swapaxes(0, 1)
        action = np.zeros((periods + 1, stations, levels), dtype=int)

        # Much of a plan's time goes here, so the loop reuses one array and indexes it flat.
        total = np.empty((stations, levels, actions))
        flat_start = np.arange(stations * levels) * actions
        for period in range(periods, 0, -1):
            np.multiply(self.draw_kwh, per_kwh[:, period, None, None], out=total)
            total += np.where(self.draw_kwh, np.inf, self.costs[period]) if resting else self.costs[period]
            total += follows[period, :, None, :]
            best = total.argmin(axis=2, out=action[period])
            least = total.ravel()[flat_start + best.ravel()]
            follows[period - 1, :, : self.moves] = least.reshape(stations, levels)

        # The same step for each stay's first period, of which it may have only a part.
        total = self._first_draw_kwh * per_kwh[self.station, self.period, None]
        total += np.where(self._first_draw_kwh, np.inf, self.first_costs) if resting else self.first_costs
        total += follows[self.period, self.station]
        first = total.argmin(axis=1)
        return CheapestStays(total[np.arange(len(first)), first], first, action, follows[:, :, : self.moves])

    def paths(self, cheapest: CheapestStays, stays: Ints) -> Paths:
        """Follow these stays' cheapest actions forward, all at once."""
        periods = self._horizon.periods
        which, station, level = np.arange(len(stays)), self.station[stays], self.level[stays]
        period, action = self.period[stays], cheapest.first_action[stays]
        steps = [(which, station, period, level, action)]
        while (goes_on := np.flatnonzero((action < self.moves) & (period < periods))).size:
            which, station = which[goes_on], station[goes_on]
            period, level = period[goes_on] + 1, action[goes_on]
            action = cheapest.action[period, station, level]
            steps.append((which, station, period, level, action))
        which, station, period, level, action = map(np.concatenate, zip(*steps, strict=True))

        made_ready, ready_slot = action >= self.moves, np.full(len(stays), ABSENT)
        ready_slot[which[made_ready]] = self.ready_slot[period[made_ready], action[made_ready] - self.moves]
        draw_kwh = self.draw_kwh[station, level, action]
        draws = draw_kwh != 0
        return Paths(which[draws], period[draws], draw_kwh[draws], ready_slot)
