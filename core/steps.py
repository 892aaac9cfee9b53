"""A quantity that is constant in steps over the hours of a run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Steps:
    """`values[i]` holds from `edges_h[i]` up to `edges_h[i + 1]`, in hours from the run's start."""

    edges_h: Floats
    values: Floats

    @classmethod
    def constant(cls, value: float, hours: float) -> "Steps":
        return cls(np.array([0.0, hours]), np.array([float(value)]))

    def at(self, hours: ArrayLike) -> Floats:
        """The value at each time; the first and the last step extend outwards."""
        return self.values[np.searchsorted(self.edges_h[1:-1], hours, side="right")]

    @cached_property
    def cumulative(self) -> Floats:
        """The integral up to each edge."""
        return np.concatenate([[0.0], np.cumsum(self.values * np.diff(self.edges_h))])

    def integrals(self, edges_h: ArrayLike) -> Floats:
        """The integral between each pair of neighbouring times; nothing lies outside the steps."""
        return np.diff(np.interp(np.asarray(edges_h, dtype=float), self.edges_h, self.cumulative))

    def means(self, edges_h: ArrayLike) -> Floats:
        return self.integrals(edges_h) / np.diff(edges_h)

    def limits(self, edges_h: Floats) -> Floats:
        """Like `means`, but for a limit, which may be infinite. A constant limit is returned exactly."""
        first = np.searchsorted(self.edges_h[1:-1], edges_h[:-1], side="right")
        last = np.searchsorted(self.edges_h[1:-1], edges_h[1:], side="left")
        means = self.values[first]
        for at in np.flatnonzero(last > first).tolist():
            within_h = np.clip(self.edges_h[first[at] : last[at] + 2], edges_h[at], edges_h[at + 1])
            means[at] = np.average(self.values[first[at] : last[at] + 1], weights=np.diff(within_h))
        return means

    def scaled(self, factor: float) -> "Steps":
        return Steps(self.edges_h, self.values * factor)
