"""The middle level's solver: a swarm over a station's power, shared out by the Hungarian method (eqs. 23-25).

`costs` is always the matrix of eq. 23 in Zeng et al. 2023, by battery (row) and share (column). Each column
is one charge level more than the one before it, so the sum of the batteries' columns, the *total*, measures
the station's power.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Floats, Ints
from ..snapshot import Snapshot
from .swarm import SAME_COST, Point, minimise

IMPOSSIBLE = 1e7  # the cost of a share that a battery cannot take; finite, as the Hungarian method needs
LEAST_SLOPE = 1e-6  # so that the shadow prices differ even if all costs are flat
SLOPE_DIGITS = 9  # slopes that agree to so many digits tie, and the earlier battery goes first
_POSITIVE_PRICES = np.geomspace(1.01, 2e-3, 12)  # assumed to be fine enough, and to end as good as at zero
SHADOW_PRICES = np.concatenate([_POSITIVE_PRICES, [0.0], -_POSITIVE_PRICES[::-1]])
"""The prices on a station's power that are tried, as multiples of the steepest slope of any battery's cost.

At the first every battery takes its least share, and at the last its greatest.
"""


class ShareSearch:
    """Looks for the shares that minimise eq. 9: the batteries' own `costs`, plus the station's `bill`.

    `amounts[battery, share]` lists what the bill depends on, such as the energy drawn. The bill is given the
    sums of these over the batteries, with one row for each candidate, and returns a cost for each row.

    Making the search finds a greedy solution: the *merit order* gives each further share to the battery for
    which it is cheapest, until one more does not pay. `swarm` starts from there.
    """

    def __init__(self, costs: Floats, amounts: Floats, bill: Callable[[Floats], Floats]) -> None:
        self._costs, self._bill = costs, bill
        self._cells = np.concatenate([costs[:, :, None], amounts], axis=2)
        responses = _responses(costs)
        # With a convex bill the best total lies between the neighbours of the best response, so search there.
        best = int(self._objective(self._sums(responses)).argmin())
        low, middle, high = responses[[max(best - 1, 0), best, min(best + 1, len(responses) - 1)]]
        self._low_shares = low
        self._step_battery, step_share, self._step_slope = _steps_between(costs, low, middle, high)

        # A step changes one battery's cell, so running sums price every total from `low` to `high` at once.
        changes = (
            self._cells[self._step_battery, step_share + 1] - self._cells[self._step_battery, step_share]
        )
        sums = np.concatenate([self._sums(low[None]), changes]).cumsum(axis=0)
        by_steps = self._objective(sums).tolist()
        # The first number of steps from which one more does not pay.
        bottom = bisect_left(
            range(len(changes)), True, key=lambda n: by_steps[n + 1] > by_steps[n] - SAME_COST
        )
        at_best = int((middle - low).sum())
        self._start = bottom if by_steps[bottom] < by_steps[at_best] - SAME_COST else at_best
        self.greedy: tuple[Ints, float] = self._shares_after(self._start), by_steps[self._start]
        """The merit order's shares, and their cost."""

    def swarm(self, snapshot: Snapshot) -> tuple[Ints, float]:
        """The best shares that the swarm finds, and their cost.

        A particle is a total, counted in steps from the lowest. The merit order splits it into shares, and
        the Hungarian method gives those to the batteries.
        """
        shares_of: dict[Point, Ints] = {}

        def costs_of(particles: list[Point]) -> list[float]:
            """The objective at each of these totals."""
            assigned = [self._assigned(steps) for (steps,) in particles]
            shares_of.update(zip(particles, assigned, strict=True))
            return self._objective(self._sums(np.array(assigned))).tolist()

        best, cost = minimise(costs_of, (0,), (len(self._step_battery),), (self._start,), snapshot)
        return shares_of[best], cost

    def _assigned(self, steps: int) -> Ints:
        """The shares after so many steps, each with the battery that the Hungarian method gives it to."""
        last_slope = self._step_slope[max(steps - 1, 0)] if len(self._step_slope) else 0.0
        return assign(self._costs, self._shares_after(steps), last_slope)

    def _shares_after(self, steps: int) -> Ints:
        """By battery: its share after so many steps of the merit order."""
        return self._low_shares + np.bincount(self._step_battery[:steps], minlength=len(self._costs))

    def _sums(self, shares: Ints) -> Floats:
        """For each row of shares: the batteries' costs and then their amounts, each added up."""
        batteries, columns, terms = self._cells.shape
        cells = shares.T + np.arange(0, batteries * columns, columns)[:, None]
        return self._cells.reshape(-1, terms).take(cells, axis=0).sum(axis=0)

    def _objective(self, sums: Floats) -> Floats:
        """Eq. 9, for each row of sums."""
        return sums[:, 0] + self._bill(sums[:, 1:])


def assign(costs: Floats, shares: Ints, slope: float = 0.0) -> Ints:
    """Eqs. 23-25: give each battery one of the shares, for the least cost in all.

    Subtracting a number from a whole column, as eq. 24 does, leaves the best assignment as it is. We subtract
    the share times the `slope` of the costs, so that batteries prefer different columns and it ends sooner.
    """
    _, taken = linear_sum_assignment(costs.take(shares, axis=1) - slope * shares)
    return shares[taken]


def _responses(costs: Floats) -> Ints:
    """By falling shadow price, battery: the share that it would choose for itself. No row comes twice."""
    both_possible = np.maximum(costs[:, 1:], costs[:, :-1]) < IMPOSSIBLE
    steepest = np.abs(costs[:, 1:] - costs[:, :-1])[both_possible].max(initial=0.0) + LEAST_SLOPE
    responses = (costs + (steepest * SHADOW_PRICES)[:, None, None] * np.arange(costs.shape[1])).argmin(axis=2)
    totals = responses.sum(axis=1)
    return responses[np.concatenate([[True], totals[1:] > totals[:-1]])]


def _steps_between(costs: Floats, low: Ints, middle: Ints, high: Ints) -> tuple[Ints, Ints, Floats]:
    """The single steps from the shares `low` through `middle` up to `high`, cheapest first.

    For each step it returns the battery, the share that it leaves, and the slope by which it is ranked.
    """
    columns = np.arange(costs.shape[1])
    battery, share = np.nonzero((columns >= low[:, None]) & (columns < high[:, None]))
    before, last = costs[battery, share], np.where(share < middle[battery], middle[battery], high[battery])
    # Where a battery's cost is concave, a step is judged together with those that must follow it.
    slope_to_last = (costs[battery, last] - before) / (last - share)
    slopes = np.full(costs.shape, -np.inf)
    slopes[battery, share] = np.minimum(costs[battery, share + 1] - before, slope_to_last)
    # No step comes before an earlier one of the same battery.
    rising = np.maximum.accumulate(slopes, axis=1)[battery, share]
    order = rising.round(SLOPE_DIGITS).argsort(kind="stable")
    return battery[order], share[order], rising[order]
