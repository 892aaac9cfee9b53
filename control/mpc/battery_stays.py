"""The core of the pricing problem: each battery's cheapest *stay*, at given prices.

A stay is what a battery does from coming into a station until it is ready to be handed out. In each period it
takes one *action*. The first actions are *moves*, one to each level, which end with the period. The others
make it ready, as soon as can be or by one of the period's quarters, and end the stay. After the last period
comes one more, in which the battery is counted as ready or is valued as it is.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.tolerances import SAME_TIME_H
from ..common.b2b_timing import too_late
from ..common.horizon import SLOTS_PER_PERIOD
from .sets import Sets, slot_of
from .sparse import ABSENT, at_slots

HOUR_DIGITS = 9  # times that agree to this many decimals are the same
NO_TIME_H = 10 * SAME_TIME_H  # a duration below this is a rounding error, and counts as zero
PAST_THE_END_H = 1.0  # stays that start after the horizon are alike, so most share this one time
MID_PERIOD_COST = 1e-3
"""The cost of being made ready inside a period. It breaks ties in favour of even power, as the grid's limit
holds at each instant."""


class Prices(NamedTuple):
    """What the linking rows' duals charge a battery, by station and then period or slot."""

    per_kwh: Floats
    per_busy_h: Floats
    per_ready: Floats


class CheapestStays(NamedTuple):
    """The dynamic program's answer."""

    value: Floats
    """By stay: its cost, with its energy paid for and its readiness credited at the given prices."""
    first_action: Ints
    """By stay: its cheapest action in its first period."""
    action: Ints
    """By period, station and level: the cheapest action."""
    follows: Floats
    """By period, station and action: the value from the action's end on."""
    prices: Prices
    """The prices, with one more period, which is free, for the time after the horizon."""


class Paths(NamedTuple):
    """What some stays do. The first four arrays have an item for each period in which one of them draws."""

    stay: Ints
    """The stay's index among those that were asked for."""
    period: Ints
    draw_kwh: Floats
    busy_h: Floats
    ready_slot: Floats
    """By stay: when it is made ready, or `ABSENT`. It may lie between two slots."""


class FirstPeriods(NamedTuple):
    """The period in which each stay starts, of which it may have only a part. Arrays go by stay, action."""

    station: Ints
    level: Ints
    start_h: Floats
    period: Ints
    soonest_slot: Floats
    costs: Floats
    draw_kwh: Floats


class Stays:
    """The stays of a program's jobs. Jobs with the same station, level and start share one stay."""

    def __init__(self, sets: Sets) -> None:
        self._horizon, self._levels, self._ready_level = sets.horizon, sets.levels, sets.ready_level
        horizon, levels = sets.horizon, sets.levels
        self._is_busy = sets.busiest_period_swaps() >= SLOTS_PER_PERIOD
        """By station: whether some period has a swap for each of its quarters. Only then may a battery be
        made ready inside a far period. Elsewhere the rows could not tell if that is before or after the one
        driver."""
        self.moves = len(levels)
        """How many of the actions are moves."""
        self.end_level = self._end_levels()
        """By station, level and action."""
        self.draw_kwh: Floats = levels.draw_kwh[np.arange(len(levels))[:, None], self.end_level]
        """By station, level and action: the energy that the action draws at the meter."""
        self.busy_h = self._least_busy_h(sets)
        """By station, level and action: the least time on a charger."""
        self._to_ready_h = self.busy_h[:, :, self.moves]
        """By station and level: the least time until a battery is ready."""
        quarters = np.arange(1, SLOTS_PER_PERIOD) / SLOTS_PER_PERIOD
        self._quarters_h = horizon.edges_h[:, None] + np.append(horizon.hours, 0.0)[:, None] * quarters
        """By period: the times of its inner quarters, at which the last three actions end."""
        self._quarter_slot = slot_of(horizon, self._quarters_h)
        self._soonest_slot = slot_of(horizon, horizon.edges_h[:, None, None] + self._to_ready_h)
        """By period, station and level: the earliest slot at which a battery can be ready."""
        self._end_cost = np.array([levels.left_to_do(s, r, horizon) for s, r in enumerate(sets.ready_level)])
        """By station and level: the cost of a battery that is still at that level at the horizon's end."""
        self.costs = self._whole_period_costs()
        """By period, then station, level and action: the action's cost."""

        self.listed = self._first_periods(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        self.of_job = self.add(sets.job_station, sets.job_level, sets.job_start_h)
        """By job: its stay, if the driver does not wait."""

    def add(self, station: Ints, level: Ints, start_h: Floats) -> Ints:
        """List the stays of batteries that can take power from these times. Returns their numbers."""
        horizon, first = self._horizon, len(self.listed.station)
        rounded_h = np.round(np.minimum(start_h, horizon.edges_h[-1] + PAST_THE_END_H), HOUR_DIGITS)
        # As complex numbers, pairs sort much faster than as the rows of an array.
        distinct, numbers = np.unique(station * self.moves + level + 1j * rounded_h, return_inverse=True)
        station, level = np.divmod(distinct.real.astype(int), self.moves)
        new = self._first_periods(station, level, distinct.imag.astype(float))
        self.listed = FirstPeriods(*map(np.concatenate, zip(self.listed, new, strict=True)))
        return first + numbers

    def _first_periods(self, station: Ints, level: Ints, start_h: Floats) -> FirstPeriods:
        period, soonest_slot = self._horizon.period_at(start_h), self._soonest_from(station, level, start_h)
        costs, draw_kwh = self._action_costs(station, level, start_h), self.draw_kwh[station, level]
        return FirstPeriods(station, level, start_h, period, soonest_slot, costs, draw_kwh)

    def _least_busy_h(self, sets: Sets) -> Floats:
        """By station, level and action: the least time on a charger. `pacing` finds the power for that."""
        levels, station = self._levels, np.arange(len(sets.specs))[:, None, None]
        charging_h = levels.least_h[station, self.end_level] - levels.least_h[:, :, None]
        discharge_kw = np.array([spec.discharge_kw or np.inf for spec in sets.specs])[station]
        return np.maximum(charging_h, (levels.kwh[:, None] - levels.kwh[self.end_level]) / discharge_kw)

    def _end_levels(self) -> Ints:
        levels = np.arange(self.moves)
        end = np.empty((len(self._ready_level), len(levels), self.moves + SLOTS_PER_PERIOD), dtype=int)
        end[:, :, : self.moves] = levels
        end[:, :, self.moves :] = np.maximum(levels, self._ready_level[:, None])[:, :, None]
        return end

    def _whole_period_costs(self) -> list[Floats]:
        """The actions' costs in each whole period. Alike stations, and periods of one length, share them."""
        horizon, (stations, levels, _) = self._horizon, self.end_level.shape
        traits = np.column_stack([self._levels.limits, self._ready_level, self._is_busy, self._end_cost])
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
        """By battery and action: its cost, if power can be taken from `start_h`. Infinite if barred."""
        horizon = self._horizon
        period = horizon.period_at(start_h)
        done_h = self.done_h(station, level, start_h)
        hours = done_h - start_h[:, None]
        hours[np.abs(hours) < NO_TIME_H] = 0.0
        costs = self._levels.cost(station[:, None], level[:, None], self.end_level[station, level], hours)

        left_h, period_h = hours[:, 0], horizon.hours[np.minimum(period, horizon.periods - 1)]
        discharges = self.draw_kwh[station, level] < 0
        costs[too_late(left_h, period_h)[:, None] & discharges] = np.inf

        has_quarters = (period < horizon.near) | ((period < horizon.periods) & self._is_busy[station])
        inside = np.where(has_quarters, MID_PERIOD_COST, np.inf)
        costs[:, self.moves + 1 :] += inside[:, None]
        costs[:, self.moves] += np.where(hours[:, self.moves] > 0, inside, 0.0)
        costs[done_h[:, self.moves] > done_h[:, 0] + NO_TIME_H, self.moves] = np.inf

        beyond = np.flatnonzero(period == horizon.periods)
        costs[beyond, level[beyond]] = self._end_cost[station[beyond], level[beyond]]
        return costs

    def done_h(self, station: Ints, level: Ints, start_h: Floats) -> Floats:
        """By battery and action: when it ends, for batteries that can take power from these times."""
        horizon, period = self._horizon, self._horizon.period_at(start_h)
        done_h = np.empty((len(period), self.moves + SLOTS_PER_PERIOD))
        done_h[:, : self.moves] = horizon.edges_h[np.minimum(period + 1, horizon.periods), None]
        done_h[:, self.moves] = start_h + self._to_ready_h[station, level]
        done_h[:, self.moves + 1 :] = self._quarters_h[period]
        return done_h

    def cheapest(self, prices: Prices, resting: bool = False) -> CheapestStays:
        """One backward dynamic program for all stations.

        V[p, level] = least over the actions of: cost + per_kwh[p] draw + per_busy_h[p] busy_h + what follows,
        which is V[p + 1, new level] after a move, and -per_ready[slot] after being made ready.

        If `resting`, no battery may take or give energy.
        """
        (stations, levels, actions), periods = self.end_level.shape, self._horizon.periods
        per_kwh, per_busy_h = (np.column_stack([each, np.zeros(stations)]) for each in prices[:2])
        prices = Prices(per_kwh, per_busy_h, prices.per_ready)
        follows, station = np.zeros((periods + 1, stations, actions)), np.arange(stations)[:, None]
        follows[:, :, self.moves + 1 :] = -at_slots(prices.per_ready, station, self._quarter_slot[:, None])
        soonest_credit = at_slots(prices.per_ready, station, self._soonest_slot)
        action = np.zeros((periods + 1, stations, levels), dtype=int)

        # Much of a plan's time goes here, so the loop reuses one array and indexes it flat.
        total = np.empty((stations, levels, actions))
        flat_start = np.arange(stations * levels) * actions
        for period in range(periods, 0, -1):
            np.multiply(self.draw_kwh, per_kwh[:, period, None, None], out=total)
            total += np.where(self.draw_kwh, np.inf, self.costs[period]) if resting else self.costs[period]
            total += follows[period, :, None, :]
            total[:, :, self.moves] -= soonest_credit[period]
            if per_busy_h[:, period].any():
                total += self.busy_h * per_busy_h[:, period, None, None]
            best = total.argmin(axis=2, out=action[period])
            least = total.ravel()[flat_start + best.ravel()]
            follows[period - 1, :, : self.moves] = least.reshape(stations, levels)

        total = self._priced(self.listed, prices, follows)
        if resting:
            total[self.listed.draw_kwh != 0] = np.inf
        first = total.argmin(axis=1)
        return CheapestStays(total[np.arange(len(first)), first], first, action, follows, prices)

    def _priced(self, first: FirstPeriods, prices: Prices, follows: Floats) -> Floats:
        """By stay and action: the dynamic program's step for the stay's first, perhaps partial, period."""
        station, period = first.station, first.period
        total = first.draw_kwh * prices.per_kwh[station, period, None]
        total += first.costs
        total += follows[period, station]
        total[:, self.moves] -= at_slots(prices.per_ready, station, first.soonest_slot)
        if prices.per_busy_h.any():
            total += self.busy_h[station, first.level] * prices.per_busy_h[station, period, None]
        return total

    def _soonest_from(self, station: Ints, level: Ints, start_h: Floats) -> Floats:
        return slot_of(self._horizon, start_h + self._to_ready_h[station, level])

    def value_from(self, station: Ints, level: Ints, start_h: Floats, cheapest: CheapestStays) -> Floats:
        """The values of stays that are not listed."""
        first = self._first_periods(station, level, start_h)
        return self._priced(first, cheapest.prices, cheapest.follows).min(axis=1)

    def paths(self, cheapest: CheapestStays, stays: Ints) -> Paths:
        """Follow these stays' cheapest actions forward, all at once."""
        periods = self._horizon.periods
        which, station, level = np.arange(len(stays)), self.listed.station[stays], self.listed.level[stays]
        period, action = self.listed.period[stays], cheapest.first_action[stays]
        steps = [(which, station, period, level, action)]
        while (continuing := np.flatnonzero((action < self.moves) & (period < periods))).size:
            which, station = which[continuing], station[continuing]
            period, level = period[continuing] + 1, action[continuing]
            action = cheapest.action[period, station, level]
            steps.append((which, station, period, level, action))
        which, station, period, level, action = map(np.concatenate, zip(*steps, strict=True))

        ready_slot = np.full(len(stays), float(ABSENT))
        soonest = action == self.moves
        by_quarter = action > self.moves
        start_h = np.maximum(self.listed.start_h[stays][which], self._horizon.edges_h[period])
        ready_slot[which[soonest]] = self._soonest_from(station[soonest], level[soonest], start_h[soonest])
        quarter = action[by_quarter] - self.moves - 1
        ready_slot[which[by_quarter]] = self._quarter_slot[period[by_quarter], quarter]
        draw_kwh = self.draw_kwh[station, level, action]
        draws = draw_kwh != 0
        busy_h = self.busy_h[station, level, action]
        return Paths(which[draws], period[draws], draw_kwh[draws], busy_h[draws], ready_slot)
