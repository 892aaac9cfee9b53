"""Means with Student intervals, over independent replications."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

CONFIDENCE = 0.95


def intervals(table: pd.DataFrame, by: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """One row per group and metric: `mean`, `low`, `high` and `runs`. One run alone has no interval."""
    groups = table.groupby(list(by), sort=False)[list(metrics)]
    means = pd.DataFrame(groups.mean())
    mean, spread, runs = (np.asarray(part, float).ravel() for part in (means, groups.std(), groups.count()))
    half = stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * spread / np.sqrt(runs)
    labels = means.index.repeat(len(metrics)).to_frame(index=False)
    return labels.assign(
        figure=list(metrics) * len(means), mean=mean, low=mean - half, high=mean + half, runs=runs.astype(int)
    )


def matched(
    runs: pd.DataFrame, keys: Sequence[str], baseline: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The other controllers' runs, and row for row the baseline's run that met the same vehicles."""
    on, is_baseline = [*keys, "replication"], runs["controller"] == baseline
    base = runs.loc[is_baseline]
    others = runs.loc[~is_baseline].merge(base[on], on=on)
    return others, others[on].merge(base, on=on, how="left")


def shared(runs: pd.DataFrame, among: Sequence[str]) -> pd.DataFrame:
    """The rows of those replications that every group finished. The columns `among` make the groups.

    A group that failed on the busy days would otherwise seem the cheapest. One that finished so few that it
    would leave the others nothing to be compared on, or no interval, is left out.
    """
    groups = [group for _, group in runs.groupby(list(among), sort=False)]
    groups.sort(key=len, reverse=True)
    while len(groups) > 1:
        common = set.intersection(*(set(group["replication"]) for group in groups))
        if len(common) >= min(len(groups) - 1, len(groups[0]), 2):
            kept = pd.concat(groups).sort_index()
            return kept.loc[kept["replication"].isin(list(common))]
        groups.pop()
    return groups[0] if groups else runs


def ratios(table: pd.DataFrame, by: Sequence[str], above: pd.Series, below: pd.Series) -> pd.DataFrame:
    """Like `intervals`, for the sum of `above` over the sum of `below`, by the delta method.

    A mean of each replication's own ratio would give a quiet one too much weight.
    """
    groups = [table[key] for key in by]
    mean_above, mean_below = (
        pd.Series(part.groupby(groups, sort=False).transform("mean")) for part in (above, below)
    )
    ratio = mean_above / mean_below.where(mean_below > 0)
    return intervals(table.assign(ratio=ratio + (above - ratio * below) / mean_below), by, ["ratio"])
