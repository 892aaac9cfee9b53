"""Whether a station's waits meet a target, with a stated risk of saying so wrongly."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from ...core.arrays import Floats
from ..pooled_waits import LEVEL, percentile

ALLOWED = 1 - LEVEL
Tally = Mapping[str, Sequence[float]]


class Verdict(NamedTuple):
    p95: float
    """The pooled 95th percentile, in minutes."""
    low: float
    high: float
    few_visits: bool = False
    """Too few to bound the percentile. `high` is then the longest wait that was seen."""


def verdict(tallies: Sequence[Tally], days: float, risk: float, strict: bool) -> Verdict:
    """From one tally for each replication of so many `days`. The true percentile is above `high` at `risk`.

    `high` is the shortest wait that, with this confidence, at most 5% of visits exceed. It is `strict` if it
    allows for how little a few replications say of their own spread; a search does without that.
    """
    waits, visits = (np.concatenate([own[name] for own in tallies]) for name in ("wait_min", "visits"))
    if not len(waits):
        return Verdict(0.0, 0.0, 0.0)
    replication = np.repeat(np.arange(len(tallies)), [len(own["visits"]) for own in tallies])
    order = np.argsort(waits, kind="stable")
    pooled = percentile(waits[order], visits[order], replication[order], len(tallies))
    levels, level = np.unique(waits, return_inverse=True)
    counts = np.zeros((len(tallies), len(levels)))
    np.add.at(counts, (replication, level), visits)
    longer = counts.sum(axis=1, keepdims=True) - np.cumsum(counts, axis=1)
    too_many = np.flatnonzero(_most_longer(longer, counts.sum(axis=1), days, risk, strict) > ALLOWED)
    first_safe = too_many[-1] + 1 if len(too_many) else 0
    high = max(levels[min(first_safe, len(levels) - 1)], pooled.high if strict else pooled.mean)
    return Verdict(pooled.mean, pooled.low, float(high), bool(first_safe == len(levels)))


def longer_than(target_min: float, tallies: Sequence[Tally]) -> float:
    """How many visits waited longer."""
    return float(
        sum(np.dot(own["visits"], np.greater(own["wait_min"], target_min + 1e-9)) for own in tallies)
    )


def visits_needed(risk: float) -> float:
    """With fewer, not even a sample in which nobody waits can bound the percentile."""
    return float(np.log(risk) / np.log(LEVEL))


def _most_longer(longer: Floats, visits: Floats, days: float, risk: float, strict: bool) -> Floats:
    """For each column of counts by replication, an upper bound on its share (Korn and Graubard's).

    Long waits come in bunches, so visits are worth fewer independent ones: by the size of a bunch, which the
    spread between replications shows. One bunch of a day's allowance is assumed besides, or a sample that
    happens to have none would look certain.
    """
    runs, total, seen = len(visits), visits.sum(), longer.sum(axis=0)
    share, assumed = seen / total, max(ALLOWED * total / runs / max(days, 1), 1.0)
    bunch = np.full(len(share), assumed)
    if runs > 1:
        spread = runs / (runs - 1) * np.sum((longer - np.outer(visits, share)) ** 2, axis=0)
        bunch = np.maximum((spread + assumed**2) / (seen * (1 - share) + assumed), 1.0)
    worth = total / bunch * ((ndtri(risk) / stdtrit(runs - 1, risk)) ** 2 if strict else 1.0)
    return betaincinv(share * worth + 1, (1 - share) * worth, 1 - risk)
