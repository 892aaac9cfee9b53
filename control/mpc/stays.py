"""The cheapest stay of a battery in a station, at given prices of energy and of ready batteries.

In each period a battery takes one *action*. The first actions are the levels that it can move to by the
period's end. The others join the station's pool of ready batteries, at one of the period's slots.
After the last period comes one more, in which it joins the pool or is valued as it is.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ..planning.b2b_timing import too_late
from ..planning.horizon import SLOTS_PER_PERIOD, TINY_H
from .choices import Choices


class Priced(NamedTuple):
    value: Floats
    """By stay."""
    first: Ints
    """By stay: its first action."""
    action: Ints
    """By period, station and level."""
    onward: Floats
    """By period, station and level: the value from that period's start on."""


class Paths(NamedTuple):
    """Where some stays draw energy and join the pool."""

    stay: Ints
    period: Ints
    draw_kwh: Floats
    joins_at: Ints
    """By stay: the slot, or -1."""


class Stays:
    """Calls that leave a battery at the same station, level and time share one stay."""

    def __init__(self, choices: Choices) -> None:
        self._horizon, self._levels, self._targets = choices.horizon, choices.levels, choices.targets
        horizon, size, stations = self._horizon, len(self._levels), len(choices.targets)
        every = np.arange(size)
        self.end: Ints = np.empty((stations, size, size + SLOTS_PER_PERIOD), dtype=int)
        """By station, level and action: the level reached."""
        self.end[:, :, :size] = every
        self.end[:, :, size:] = np.maximum(every, self._targets[:, None])[:, :, None]
        self.draw_kwh: Floats = self._levels.draw_kwh[every[:, None], self.end]
        first_slots = np.array([horizon.edge_slot(edge) for edge in range(horizon.periods + 1)])
        self.slots: Ints = np.minimum(first_slots[:, None] + np.arange(SLOTS_PER_PERIOD), first_slots[-1])
        """By period and joining action."""
        self._last = np.array([self._levels.left_to_do(s, t, horizon) for s, t in enumerate(self._targets)])
        self.costs = self._period_costs()
        """By period: the cost by station, level and action."""

        start_h = np.minimum(choices.start_h, horizon.edges_h[-1] + 1.0)
        cell = choices.station * size + choices.level
        keys, self.of_call = np.unique(cell + 1j * np.round(start_h, 9), return_inverse=True)
        self.station, self.level = np.divmod(keys.real.astype(int), size)
        self.period = horizon.period_at(keys.imag)
        self.first_costs = self._costs(self.station, self.level, keys.imag.astype(float))
        self._first_draw_kwh = self.draw_kwh[self.station, self.level]

    def _period_costs(self) -> list[Floats]:
        horizon, (stations, size, _) = self._horizon, self.end.shape
        # Stations with the same chargers and target, and periods of the same length, have the same costs.
        kinds = np.column_stack([self._levels.limits, self._targets])
        _, examples, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        station, level = np.repeat(examples, size), np.tile(np.arange(size), len(examples))
        keys = [
            (period < horizon.near, round(hours, 9)) for period, hours in enumerate(horizon.hours.tolist())
        ]
        made: dict[object, Floats] = {}
        for key, start_h in zip([*keys, None], horizon.edges_h, strict=True):
            if key not in made:
                costs = self._costs(station, level, np.full(len(level), start_h))
                made[key] = costs.reshape(len(examples), size, -1)[kind.reshape(stations)]
        return [made[key] for key in (*keys, None)]

    def _costs(self, station: Ints, level: Ints, start_h: Floats) -> Floats:
        """Of each action, for batteries that can take power from these times on."""
        horizon, size = self._horizon, len(self._levels)
        period = horizon.period_at(start_h)
        hours = self.done_h(period[:, None], np.arange(size + SLOTS_PER_PERIOD)) - start_h[:, None]
        hours[np.abs(hours) < 10 * TINY_H] = 0.0
        costs = self._levels.cost(station[:, None], level[:, None], self.end[station, level], hours)
        late = too_late(hours[:, 0], horizon.hours[np.minimum(period, horizon.periods - 1)])
        costs[late[:, None] & (self.draw_kwh[station, level] < 0)] = np.inf
        # Of equal stays, take the one with even power: the grid's limit holds at each instant.
        costs[:, size + 1 :] += np.where(period < horizon.near, 1e-3, np.inf)[:, None]
        last = np.flatnonzero(period == horizon.periods)
        costs[last, level[last]] = self._last[station[last], level[last]]
        return costs

    def done_h(self, period: Ints, action: Ints) -> Floats:
        horizon, size = self._horizon, len(self._levels)
        joined_h = horizon.slots_h[self.slots[period, np.maximum(action - size, 0)]]
        return np.where(action < size, horizon.edges_h[np.minimum(period + 1, horizon.periods)], joined_h)

    def price(self, per_kwh: Floats, per_ready: Floats, resting: bool = False) -> Priced:
        """One backward dynamic program for all stations. The prices go by station, and period or slot.

        If `resting`, no battery may take or give energy.
        """
        (stations, size, actions), periods = self.end.shape, self._horizon.periods
        per_kwh = np.column_stack([per_kwh, np.zeros(stations)])
        after = np.zeros((periods + 1, stations, actions))
        after[:, :, size:] = -per_ready[:, self.slots].swapaxes(0, 1)
        action = np.zeros((periods + 1, stations, size), dtype=int)
        rows = np.arange(stations * size) * actions
        total = np.empty(self.end.shape)
        for period in range(periods, 0, -1):
            np.multiply(self.draw_kwh, per_kwh[:, period, None, None], out=total)
            total += np.where(self.draw_kwh, np.inf, self.costs[period]) if resting else self.costs[period]
            total += after[period, :, None, :]
            best = total.argmin(axis=2, out=action[period])
            after[period - 1, :, :size] = total.ravel()[rows + best.ravel()].reshape(stations, size)
        total = self._first_draw_kwh * per_kwh[self.station, self.period, None]
        total += np.where(self._first_draw_kwh, np.inf, self.first_costs) if resting else self.first_costs
        total += after[self.period, self.station]
        first = total.argmin(axis=1)
        return Priced(total[np.arange(len(first)), first], first, action, after[:, :, :size])

    def paths(self, priced: Priced, stays: Ints) -> Paths:
        size, periods = len(self._levels), self._horizon.periods
        which, station, level = np.arange(len(stays)), self.station[stays], self.level[stays]
        period, action = self.period[stays], priced.first[stays]
        steps = [(which, station, period, level, action)]
        while (goes_on := np.flatnonzero((action < size) & (period < periods))).size:
            which, station, period, level = (
                which[goes_on],
                station[goes_on],
                period[goes_on] + 1,
                action[goes_on],
            )
            action = priced.action[period, station, level]
            steps.append((which, station, period, level, action))
        which, station, period, level, action = map(np.concatenate, zip(*steps, strict=True))
        joins, joins_at = action >= size, np.full(len(stays), -1)
        joins_at[which[joins]] = self.slots[period[joins], action[joins] - size]
        draw_kwh = self.draw_kwh[station, level, action]
        draws = draw_kwh != 0
        return Paths(which[draws], period[draws], draw_kwh[draws], joins_at)
