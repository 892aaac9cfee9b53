"""The 95th percentile of the waits over the visits of all replications, with an interval.

A mean of each replication's own percentile is biased, and gives a quiet day the weight of a busy one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..core.arrays import Floats
from ..runtime.wait_tallies import LEVEL
from .statistics import CONFIDENCE

POOLED_P95 = "pooled_p95_wait_min"


class Percentile(NamedTuple):
    mean: float
    """The estimate, under the name that it has for every other metric."""
    low: float
    high: float


def wait_table(tallies: Sequence[dict[str, Any]], runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Build `Study.waits` from each `tally` with its labels. The labels take their types from `runs`."""
    types = {name: runs[name].dtype for name in (*keys, "controller", "replication")}
    types |= {"station": "str", "wait_min": float, "visits": np.int64}
    table = pd.DataFrame(tallies, columns=pd.Index(types))
    return table.explode(["wait_min", "visits"], ignore_index=True).astype(types)


def pooled_p95(waits: pd.DataFrame, finished: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The pooled percentile of each group, in rows like those of `intervals`. It is 0 without visits.

    `waits` is a `Study.waits`, and `finished` has a row for each replication of each group.
    """
    table = finished.groupby(list(by), sort=False).agg(runs=("replication", "nunique")).reset_index()
    group_labels, row_labels = (pd.MultiIndex.from_frame(rows.filter(by)) for rows in (table, waits))
    groups = group_labels.get_indexer(row_labels)
    order = np.lexsort((waits["wait_min"], groups))
    wait_min, visits, replication = (
        waits[name].to_numpy()[order] for name in ("wait_min", "visits", "replication")
    )
    edges = np.searchsorted(groups[order], np.arange(len(table) + 1))
    found = [
        percentile(wait_min[start:end], visits[start:end], replication[start:end], runs)
        for start, end, runs in zip(edges[:-1], edges[1:], table["runs"], strict=True)
    ]
    estimates = pd.DataFrame(found, columns=pd.Index(Percentile._fields), dtype=float)
    return table[list(by)].assign(figure=POOLED_P95).join(estimates).assign(runs=table["runs"])


def percentile(wait_min: Floats, visits: np.ndarray, replication: np.ndarray, runs: int) -> Percentile:
    """The percentile and its interval by Woodruff's method. Waits are sorted, and the last may be infinite.

    The share of visits that wait longer than the estimate has a Student interval over replications, which
    are independent where visits are not. The percentiles at the ends of that interval bound the estimate.
    """
    if not len(wait_min):
        return Percentile(0.0, *[0.0 if runs > 1 else np.nan] * 2)
    so_far = np.cumsum(visits)

    def at(level: float) -> float:
        """What `np.percentile` would give, were each visit listed."""
        rank = np.clip(level, 0, 1) * (so_far[-1] - 1)
        below, above = wait_min[np.searchsorted(so_far, [np.floor(rank), np.ceil(rank)], side="right")]
        return float(above if np.isinf(above) else below + (above - below) * (rank % 1))

    estimate = at(LEVEL)
    visited, unit = np.unique(replication, return_inverse=True)
    if runs < 2:
        return Percentile(estimate, np.nan, np.nan)
    if len(visited) < 2:  # no spread can be estimated
        return Percentile(estimate, at(0), at(1))
    counts, longer = np.bincount(unit, visits), np.bincount(unit, visits * (wait_min > estimate))
    residuals = longer - counts * longer.sum() / counts.sum()
    error = np.sqrt(runs / (runs - 1) * residuals @ residuals) / counts.sum()
    half = stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * error
    return Percentile(estimate, at(LEVEL - half), at(LEVEL + half))
