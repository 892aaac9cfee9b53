"""Stretches of one span of time, laid out in another: a day repeated, or a week in a missing one's place."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, ranges
from .steps import Steps

SLACK_H = 1e-9


class Splice(NamedTuple):
    """Stretch `i` lies from `starts_h[i]` to `ends_h[i]`, and is a copy of the source from `sources_h[i]` on.

    The stretches are in order. They do not overlap, and may leave gaps.
    """

    starts_h: Floats
    ends_h: Floats
    sources_h: Floats

    @classmethod
    def of(cls, starts_h: ArrayLike, ends_h: ArrayLike, sources_h: ArrayLike) -> Self:
        return cls(*(np.atleast_1d(np.asarray(each, float)) for each in (starts_h, ends_h, sources_h)))

    def repeated(self, from_h: float, to_h: float, anchor_h: float) -> "Splice":
        """Over and over between two hours, so that one repeat begins at `anchor_h`. It must begin at 0."""
        period_h = self.ends_h[-1]
        shifts_h = anchor_h + period_h * np.arange(
            (from_h - anchor_h) // period_h, (to_h - anchor_h) / period_h
        )
        starts_h, ends_h = (np.add.outer(shifts_h, each).ravel() for each in (self.starts_h, self.ends_h))
        sources_h = np.tile(self.sources_h, len(shifts_h)) + np.maximum(from_h - starts_h, 0.0)
        starts_h, ends_h = starts_h.clip(from_h, to_h), ends_h.clip(from_h, to_h)
        return Splice(*(each[ends_h - starts_h > SLACK_H] for each in (starts_h, ends_h, sources_h)))

    def until(self, end_h: float) -> "Splice":
        kept = self.starts_h < end_h - SLACK_H
        return Splice(self.starts_h[kept], np.minimum(self.ends_h[kept], end_h), self.sources_h[kept])

    def moments(self, hours: Floats) -> tuple[Floats, Ints]:
        """Where these hours of the source fall, and which one each is. They must be in order."""
        until_h = self.sources_h + self.ends_h - self.starts_h
        which, stretch = ranges(*np.searchsorted(hours + SLACK_H, [self.sources_h, until_h]))
        return self.starts_h[stretch] + np.maximum(hours[which] - self.sources_h[stretch], 0.0), which

    def steps(self, source: Steps) -> tuple[Floats, Floats]:
        """Where each step starts, and its value."""
        starts_h = np.union1d(self.starts_h, self.moments(source.edges_h)[0])
        stretch = np.searchsorted(self.starts_h, starts_h, side="right") - 1
        return starts_h, source.at(starts_h + (self.sources_h - self.starts_h)[stretch] + 2 * SLACK_H)


def joined(parts: list[tuple[Floats, Floats]], end_h: float) -> Steps:
    """One series from the starts and values of splices that together leave no gap."""
    starts_h, values = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(starts_h, kind="stable")
    order = order[np.diff(starts_h[order], append=end_h) > SLACK_H]
    order = order[np.diff(values[order], prepend=np.nan) != 0]
    return Steps(np.concatenate([[0.0], starts_h[order][1:], [end_h]]), values[order])
