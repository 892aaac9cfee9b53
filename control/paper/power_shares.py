"""The middle level's solver: a swarm over a station's power, shared out by the Hungarian method (eqs. 23-25).

`costs` is always the matrix of eq. 23, by battery (row) and share (column). Each column is one charge level
more than the one before it, so the sum of the batteries' columns measures the station's power.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Floats, Ints
from ..snapshot import Snapshot
from .swarm import Point, minimise

IMPOSSIBLE = 1e7  # the cost of a share that a battery cannot take; finite, as the Hungarian method needs
SHADOW_PRICES = 12  # assumed: how many shadow prices are tried on each side of zero
# The range of those prices, as multiples of the steepest slope of any battery's cost:
HIGHEST_PRICE = 1.01  # here every battery takes its least share, and at minus this its greatest
LOWEST_PRICE = 2e-3  # assumed: as good as zero
LEAST_SLOPE = 1e-6  # so that the prices differ even if all costs are flat
SLOPE_DIGITS = 9  # slopes that agree to so many digits tie, and the earlier battery goes first


def best_shares(costs: Floats, bill: Callable[[Ints], float], snapshot: Snapshot) -> tuple[Ints, float]:
    """Choose a share for each battery, to minimise their `costs` plus the `bill`. Return them and that sum.

    A particle is the sum of the shares. The merit order splits it into shares, and `assign` gives them out.
    """
    batteries, merit_order = np.arange(len(costs)), MeritOrder(costs)

    def total_cost(shares: Ints) -> float:
        """The objective (eq. 9)."""
        return float(costs[batteries, shares].sum()) + bill(shares)

    shares_of: dict[Point, Ints] = {}

    def particle_cost(particle: Point) -> float:
        """The objective at a total power. Its shares are kept."""
        shares_of[particle] = assign(costs, merit_order.shares(particle[0]))
        return total_cost(shares_of[particle])

    # With a convex bill the best total lies between the neighbours of the best price's, so search there.
    totals, first = np.unique(merit_order.totals, return_index=True)
    best = int(np.argmin([total_cost(shares) for shares in merit_order.responses[first]]))
    low, high = int(totals[max(best - 1, 0)]), int(totals[min(best + 1, len(totals) - 1)])
    greedy_cost = cache(lambda total: total_cost(merit_order.shares(total)))
    # The first total from which one more share costs no less.
    bottom = low + bisect_left(range(low, high), True, key=lambda at: greedy_cost(at + 1) >= greedy_cost(at))
    start = min(int(totals[best]), bottom, key=greedy_cost)
    shares = shares_of[minimise(particle_cost, [low], [high], (start,), snapshot)]
    return shares, total_cost(shares)


def assign(costs: Floats, shares: Ints) -> Ints:
    """Eqs. 23-25: give each battery one of the shares, for the least cost in all."""
    _, taken = linear_sum_assignment(costs[:, shares])
    return shares[taken]


class MeritOrder:
    """The order in which batteries take more power, as a shadow price on the station's power falls."""

    def __init__(self, costs: Floats) -> None:
        self._costs = costs
        both_possible = np.maximum(costs[:, 1:], costs[:, :-1]) < IMPOSSIBLE
        steepest = float(np.abs(np.diff(costs))[both_possible].max(initial=0.0)) + LEAST_SLOPE
        positive = steepest * np.geomspace(HIGHEST_PRICE, LOWEST_PRICE, SHADOW_PRICES)
        prices = np.concatenate([positive, [0.0], -positive[::-1]])
        self.responses: Ints = (costs + prices[:, None, None] * np.arange(costs.shape[1])).argmin(axis=2)
        """By falling price, battery: the share that the battery would choose for itself."""
        self.totals: Ints = self.responses.sum(axis=1)
        """By falling price: the sum of those shares."""
        self._steps: dict[int, Ints] = {}

    def shares(self, total: int) -> Ints:
        """Split a total into shares: start at the responses just below it, and add the cheapest steps."""
        above = int(np.searchsorted(self.totals, total))
        below = max(above - 1, 0)
        if above not in self._steps:
            self._steps[above] = self._steps_between(self.responses[below], self.responses[above])
        steps = self._steps[above][: total - self.totals[below]]
        return self.responses[below] + np.bincount(steps, minlength=len(self._costs))

    def _steps_between(self, low: Ints, high: Ints) -> Ints:
        """Order the single steps from the shares `low` up to `high`, cheapest first. Each is its battery."""
        costs, columns = self._costs, np.arange(self._costs.shape[1])
        # By step:
        battery, share = np.nonzero((columns >= low[:, None]) & (columns < high[:, None]))
        own_slope = costs[battery, share + 1] - costs[battery, share]
        # Where a battery's cost is concave, a step is judged together with those that must follow it.
        slope_to_high = (costs[battery, high[battery]] - costs[battery, share]) / (high[battery] - share)
        slopes = np.full(costs.shape, -np.inf)
        slopes[battery, share] = np.minimum(own_slope, slope_to_high)
        # No step comes before an earlier one of the same battery.
        rising = np.maximum.accumulate(slopes, axis=1)[battery, share]
        return battery[np.argsort(rising.round(SLOPE_DIGITS), kind="stable")]
