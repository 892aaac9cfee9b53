"""One plan's linear program, solved by column generation.

A column is one way of a group, with the whole stay of each battery that it leaves at a station.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from ...core.arrays import Floats, Ints
from .choices import Choices, spans
from .frame import Frame
from .master import Master, SolveFailed
from .stays import Priced, Stays

SMOOTHING = 0.5  # the weight of the best duals so far in those that the next columns are made for
WIDE = 0.3
TOLERANCE = 1e-6


class Quote(NamedTuple):
    """What everything costs at one set of duals."""

    duals: Floats
    stays: Priced
    value: Floats
    """By way, with its cheapest stays."""
    bound: float
    """No plan of the ways that were allowed costs less (the Lagrangian bound)."""


class Program:
    def __init__(self, choices: Choices, frame: Frame) -> None:
        self.choices, self.frame, self.stays = choices, frame, Stays(choices)
        self._control = choices.snapshot.rules.control
        self.master = Master(frame, self._control.mpc_iterations)
        self.allowed = choices.takes < 0
        """By way. Releases are let in later, to see what they add."""
        self.cut_short = False
        self.column_way: Ints = np.zeros(0, dtype=int)
        self.moves: list[tuple[Ints, Ints, Ints]] = []
        """Columns, their calls in the first period, and the first action of each call's battery."""
        self._way_row: Ints = frame.links + choices.way_group
        self._by_way, self._by_frame_column = frame.way_entries.T, frame.matrix.T

    def quote(self, duals: Floats, resting: bool = False) -> Quote:
        """Only the duals of the link rows are taken as given. Each group's is its least value."""
        choices, frame, links = self.choices, self.frame, duals[: self.frame.links]
        stays = self.stays.price(-duals[frame.power], duals[frame.pool], resting)
        value = choices.way_cost - self._by_way @ links
        value += np.bincount(choices.call_way, stays.value[self.stays.of_call], minlength=len(value))
        # A battery that releases compete for may be dearer than its own stay.
        releases = np.flatnonzero(self.allowed & (choices.takes >= 0))
        taken, least, net = choices.takes[releases], np.full(len(self.master.right), np.inf), value.copy()
        least[frame.links + taken] = np.minimum(duals[frame.links + taken], value[choices.first_way[taken]])
        net[releases] -= least[frame.links + taken]
        np.minimum.at(least, self._way_row[self.allowed], net[self.allowed])
        least[: frame.links] = links
        slack = np.minimum(frame.cost - self._by_frame_column @ links, 0.0) @ frame.upper
        return Quote(least, stays, value, float(least @ self.master.right + slack))

    def margins(self, quote: Quote) -> Floats:
        """By way: how much dearer it is than its group's best allowed one."""
        takes = self.choices.takes
        battery = np.where(takes >= 0, quote.duals[self.frame.links + takes], 0.0)
        return quote.value - battery - quote.duals[self._way_row]

    def offer(self, quote: Quote, ways: Ints | None = None, always: bool = False) -> int:
        """Add columns for these ways, by default each group's best; unless `always`, only those that gain."""
        if ways is None:
            ways = np.flatnonzero(self.allowed & (self.margins(quote) <= TOLERANCE))
        calls, owner = spans(self.choices.first_call, ways)
        rows, columns, values = self._entries(quote, ways, calls, owner)
        # A way's value is its cost less what its entries in the link rows are worth at the quoted duals.
        worth = values * quote.duals[rows] * (rows < self.frame.links)
        cost = quote.value[ways] + np.bincount(columns, worth, len(ways))
        gains = always | (
            cost - np.bincount(columns, values * self.master.duals[rows], len(ways)) < -TOLERANCE
        )
        number, kept, count = np.cumsum(gains) - 1, gains[columns], int(gains.sum())
        entries = values[kept], (rows[kept], number[columns[kept]])
        self.master.add(cost[gains], csc_array(entries, shape=(len(self.master.right), count)))
        stays = self.stays.of_call[calls]
        soon = gains[owner] & (self.stays.period[stays] == 0)
        first = quote.stays.first[stays[soon]]
        self.moves.append((len(self.column_way) + number[owner[soon]], calls[soon], first))
        self.column_way = np.append(self.column_way, ways[gains])
        return count

    def _entries(self, quote: Quote, ways: Ints, calls: Ints, owner: Ints) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and values of these ways with their cheapest stays."""
        choices, frame, own = self.choices, self.frame, self.frame.way_entries
        station, paths = choices.station[calls], self.stays.paths(quote.stays, self.stays.of_call[calls])
        joins, releases = paths.joins_at >= 0, np.flatnonzero(choices.takes[ways] >= 0)
        places, own_column = spans(own.indptr, ways)
        parts = (
            (frame.power[station[paths.stay], paths.period], owner[paths.stay], paths.draw_kwh),
            (frame.pool[station[joins], paths.joins_at[joins]], owner[joins], np.ones(joins.sum())),
            (own.indices[places], own_column, own.data[places]),
            (self._way_row[ways], np.arange(len(ways)), np.ones(len(ways))),
            (frame.links + choices.takes[ways[releases]], releases, np.ones(len(releases))),
        )
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return rows, columns, values.astype(float)

    def solve(self, best: Quote) -> Quote:
        """Generate columns until the cost is proven within `mpc_gap`. Returns the quote of the best bound."""
        master, rested = self.master, False
        for rounds_left in reversed(range(self._control.mpc_rounds)):
            if not master.run(best.duals):
                break
            size = max(abs(master.cost), np.abs(self.frame.cost) @ master.frame_values)
            for weight in (SMOOTHING, 0.0):
                quote = self.quote(weight * best.duals + (1 - weight) * master.duals)
                best = max(best, quote, key=lambda quote: quote.bound)
                if master.cost + master.outside - best.bound <= self._control.mpc_gap * size + TOLERANCE:
                    return best
                if rounds_left and not rested and master.outside > TOLERANCE and master.width > WIDE:
                    # The grid cannot serve everyone. Stays at rest let the program keep within it at once.
                    rested = bool(self.offer(self.quote(best.duals, resting=True), always=True))
                if not rounds_left or self.offer(quote):
                    break
            else:
                if master.outside <= TOLERANCE:
                    return best
                master.width *= 4
        if master.outside > self.frame.hurry:
            raise SolveFailed("stopped at a plan that counts on energy or batteries that it does not have")
        self.cut_short = True
        return best

    @property
    def taking(self) -> Floats:
        """By way: how many of its group take it."""
        return np.bincount(self.column_way, self.master.weights, minlength=len(self.allowed)).astype(float)

    def settle(self, groups: Ints, counts: Floats, quote: Quote) -> Quote:
        """Hold these groups to `counts`, by way."""
        ways, _ = spans(self.choices.first_way, groups)
        self.allowed[ways] = counts[ways] > 0
        self.master.bar(np.flatnonzero(~self.allowed[self.column_way]))
        ways = ways[counts[ways] > 0]
        for way in ways[:-1][np.diff(self.choices.way_group[ways]) == 0].tolist():
            columns = np.flatnonzero(self.column_way == way)
            self._way_row[way] = self.master.split_off(int(self._way_row[way]), columns, float(counts[way]))
        quote = self.quote(quote.duals)
        self.offer(quote, ways, always=True)
        return quote
