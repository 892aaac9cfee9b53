"""Whether a station's waits meet a target, with a stated risk of saying so wrongly.

A visit that ended without a swap counts as an infinite wait, so it misses every target.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from ...core.arrays import Floats
from ...experiments.pooled_waits import percentile
from ...runtime.wait_tallies import LEVEL

ALLOWED = 1 - LEVEL
Tally = Mapping[str, Sequence[float]]
"""The visits of one replication or one day, from `wait_tallies.tally`."""


class Verdict(NamedTuple):
    p95: float
    """The pooled 95th percentile, in minutes. Like its bounds, it is infinite if too many get no swap."""
    low: float
    high: float
    few_visits: bool = False
    """Whether there are too few visits to bound the percentile. `high` is then the longest wait seen."""
    no_swap_share: float = 0.0
    """The share of the visits that ended without a swap."""

    def columns(self) -> dict[str, Any]:
        """The verdict as a table's columns. An infinite wait becomes NaN, which JSON stores as null."""
        waits = {"p95_wait_min": self.p95, "low": self.low, "high": self.high}
        finite = {name: math.nan if math.isinf(minutes) else minutes for name, minutes in waits.items()}
        return finite | {"few_visits": self.few_visits, "no_swap_share": self.no_swap_share}

    def words(self) -> str:
        """A clause such as "the p95 wait is 4.20 min (3.10 to 5.60)"."""
        leaving = f"{self.no_swap_share:.1%} leave without a swap"
        if math.isinf(self.p95):
            return leaving
        if math.isinf(self.high):
            return f"the p95 wait is {self.p95:.2f} min, and {leaving}"
        return f"the p95 wait is {self.p95:.2f} min ({max(self.low, 0):.2f} to {self.high:.2f})"


def verdict(tallies: Sequence[Tally], days: float, risk: float, strict: bool) -> Verdict:
    """The P95 wait with its bounds, from one tally for each replication of so many `days`.

    `high` is the shortest wait that at most 5% of visits exceed, and `risk` is the chance that this is
    wrong. A `strict` bound also allows for how little a few replications say of their own spread; a search
    does without that. With too few visits or replications for a bound, `high` is the longest wait seen.
    """
    waits, visits, replication = _judged(tallies)
    if not len(waits):
        return Verdict(0.0, 0.0, 0.0)
    order = np.argsort(waits, kind="stable")
    pooled = percentile(waits[order], visits[order], replication[order], len(tallies))
    levels, level = np.unique(waits, return_inverse=True)
    counts = np.zeros((len(tallies), len(levels)))
    np.add.at(counts, (replication, level), visits)
    longer = counts.sum(axis=1, keepdims=True) - np.cumsum(counts, axis=1)
    is_safe = _most_longer(longer, counts.sum(axis=1), days, risk, strict) <= ALLOWED
    first_safe = 0 if is_safe.all() else np.flatnonzero(~is_safe)[-1] + 1
    high = max(levels[min(first_safe, len(levels) - 1)], pooled.high if strict else pooled.mean)
    few_visits = first_safe == len(levels) and visits.sum() < ample_visits(risk)
    no_swap_share = visits[np.isinf(waits)].sum() / visits.sum()
    return Verdict(pooled.mean, pooled.low, float(high), bool(few_visits), float(no_swap_share))


def visits_late(target_min: float, tallies: Sequence[Tally]) -> float:
    """How many visits waited longer than the target, or ended without a swap or a charge."""
    waits, visits, _ = _judged(tallies)
    return float(visits[waits > target_min + 1e-9].sum())


def ample_visits(risk: float) -> float:
    """Enough visits for a bound: twice the n for which 0.95^n, the chance of no long wait, is the `risk`."""
    return 2 * math.log(risk) / math.log(LEVEL)


def replications_needed(days: float, risk: float) -> int:
    """The fewest replications that give a `strict` verdict a bound at any station. See `_most_longer`."""
    worth_each, needed = max(days, 1) / ALLOWED, ample_visits(risk) / 2
    return next(runs for runs in count(2) if runs * worth_each * _discount(runs, risk) > needed)


def _judged(tallies: Sequence[Tally]) -> tuple[Floats, Floats, np.ndarray]:
    """Groups of visits: the wait that is judged, how many they are, and the number of their tally."""
    waits, visits = [], []
    for own in tallies:
        no_swap = np.asarray(own.get("no_swap", 0.0))
        waits.append(np.append(own["wait_min"], np.inf))
        visits.append(np.append(own["visits"] - no_swap, no_swap.sum()))
    replication = np.repeat(np.arange(len(tallies)), [len(own) for own in visits])
    seen = np.concatenate(visits) > 0
    return np.concatenate(waits)[seen], np.concatenate(visits)[seen], replication[seen]


def _discount(runs: int, risk: float) -> float:
    """The share of the effective sample size that is left when so few replications estimate the spread."""
    return float(ndtri(risk) / stdtrit(runs - 1, risk)) ** 2


def _most_longer(longer: Floats, visits: Floats, days: float, risk: float, strict: bool) -> Floats:
    """For each column of counts by replication, an upper bound on its share (Korn and Graubard's).

    Long waits come in bunches, so the effective sample size is the visits divided by the size of a bunch,
    which the spread between replications shows. One more bunch, of 5% of a day's visits, is assumed.
    Without it, a sample that happens to have no long wait would look certain.
    """
    runs, total, seen = len(visits), visits.sum(), longer.sum(axis=0)
    share, assumed = seen / total, max(ALLOWED * total / runs / max(days, 1), 1.0)
    bunch = np.full(len(share), assumed)
    if runs > 1:
        spread = runs / (runs - 1) * np.sum((longer - np.outer(visits, share)) ** 2, axis=0)
        bunch = np.maximum((spread + assumed**2) / (seen * (1 - share) + assumed), 1.0)
    worth = total / bunch * (_discount(runs, risk) if strict else 1.0)
    return betaincinv(share * worth + 1, (1 - share) * worth, 1 - risk)
