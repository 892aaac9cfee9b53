"""Copying spans of time from one clock to another, such as a day that is repeated all year."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, ranges
from .steps import Steps
from .tolerances import SAME_TIME_H

Moments = tuple[Floats, Ints]
"""When events happen, in order, and for each the number of the source's event that it copies."""


class Splice(NamedTuple):
    """Span `i` lies from `starts_h[i]` to `ends_h[i]`, and is a copy of the source from `sources_h[i]` on.

    The spans are in order and may leave gaps. `Splice.of([0, 24], [24, 48], [0, 0])` is the first day twice.
    """

    starts_h: Floats
    ends_h: Floats
    sources_h: Floats

    @classmethod
    def of(cls, starts_h: ArrayLike, ends_h: ArrayLike, sources_h: ArrayLike) -> Self:
        return cls(*(np.atleast_1d(np.asarray(each, float)) for each in (starts_h, ends_h, sources_h)))

    @classmethod
    def cycle(cls, source_h: float, period_h: float, from_h: float, to_h: float, anchor_h: float) -> "Splice":
        """Repeat one period of the source between two hours. One repeat begins at `anchor_h`."""
        repeats = np.arange((from_h - anchor_h) // period_h, (to_h - anchor_h) / period_h)
        starts_h = anchor_h + period_h * repeats
        sources_h = source_h + np.maximum(from_h - starts_h, 0.0)
        return cls(np.maximum(starts_h, from_h), starts_h + period_h, sources_h).until(to_h)

    def until(self, end_h: float) -> "Splice":
        ends_h = np.minimum(self.ends_h, end_h)
        kept = ends_h - self.starts_h > SAME_TIME_H
        return Splice(self.starts_h[kept], ends_h[kept], self.sources_h[kept])

    def moments(self, hours: Floats) -> Moments:
        """Copy the events at these hours of the source to the new clock. The hours must be in order."""
        until_h = self.sources_h + self.ends_h - self.starts_h
        which, span = ranges(*np.searchsorted(hours + SAME_TIME_H, [self.sources_h, until_h]))
        return self.starts_h[span] + np.maximum(hours[which] - self.sources_h[span], 0.0), which

    def steps(self, source: Steps) -> tuple[Floats, Floats]:
        """Where each step of a series starts once it is copied, and its value."""
        starts_h = np.union1d(self.starts_h, self.moments(source.edges_h)[0])
        span = np.searchsorted(self.starts_h, starts_h, side="right") - 1
        return starts_h, source.at(starts_h + (self.sources_h - self.starts_h)[span] + 2 * SAME_TIME_H)


def joined(parts: list[tuple[Floats, Floats]], end_h: float) -> Steps:
    """Join the `steps` of several splices, which together must leave no gap, into one series."""
    starts_h, values = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(starts_h, kind="stable")
    order = order[np.diff(starts_h[order], append=end_h) > SAME_TIME_H]
    order = order[np.append(True, values[order][1:] != values[order][:-1])]
    return Steps(np.concatenate([[0.0], starts_h[order][1:], [end_h]]), values[order])
