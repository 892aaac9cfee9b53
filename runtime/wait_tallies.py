"""The waits of one replication, in the small form in which a worker sends them back."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats

LEVEL = 0.95
GROUP_WIDTH = 0.01  # waits within this share of each other are stored as one
_DECIMALS = 4  # decimal places of a wait in minutes


def tally(waits_min: Floats, no_swap: np.ndarray | None = None) -> dict[str, list[float]]:
    """A station's waits in groups of nearly equal ones: the mean of each, and how many visits it has.

    `no_swap` marks the visits that ended without a swap. If any did, each group counts its own too.
    """
    waits_min = np.round(waits_min, _DECIMALS)
    with np.errstate(divide="ignore"):  # those who did not wait are a group of their own
        steps = np.floor(np.log(np.maximum(waits_min, 0)) / np.log1p(GROUP_WIDTH))
    _, group, visits = np.unique(steps, return_inverse=True, return_counts=True)
    means = np.bincount(group, waits_min) / visits
    groups = {"wait_min": np.round(means, _DECIMALS).tolist(), "visits": visits.tolist()}
    if no_swap is not None and no_swap.any():
        groups["no_swap"] = np.bincount(group[no_swap], minlength=len(visits)).tolist()
    return groups


def went_without_swap(abandoned: pd.DataFrame) -> np.ndarray:
    """By row of a run's `abandoned`: whether the driver left, was sent away or still waited at the end.

    A release that was called off is no such visit, since that driver needed no battery.
    """
    return (abandoned["cause"] != "called_off").to_numpy()


def own_p95(waits_min: Floats, no_swap: np.ndarray) -> float | None:
    """The 95th percentile of a few waits, such as a day's. None if too many visits ended without a swap."""
    if not len(waits_min):
        return 0.0
    if no_swap.sum() > len(waits_min) - 1 - np.ceil(LEVEL * (len(waits_min) - 1)):
        return None
    return float(np.quantile(np.where(no_swap, waits_min.max(), waits_min), LEVEL))
