"""The waits that count in a run's totals: of every visit, whether it was served or not."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.tolerances import SAME_TIME_H


class Visits(NamedTuple):
    station: np.ndarray
    wait_min: Floats


def counted_visits(served: Sequence[Any], abandoned: Any, warmup_h: float, close_h: float) -> Visits:
    """The visits that began after the warm-up, and those that are still waiting when the run ends.

    `served` are the swaps and the sessions. The tables may be a `Run`'s, or columns of arrays.
    """
    tables = *served, abandoned
    station, arrive_h = (
        np.concatenate([table[name] for table in tables]) for name in ("station", "arrive_h")
    )
    until_h = np.concatenate([*(table["start_h"] for table in served), abandoned["end_h"]])
    counted = (arrive_h >= warmup_h - SAME_TIME_H) | (until_h >= close_h - SAME_TIME_H)
    return Visits(station[counted], (until_h - arrive_h)[counted] * 60)


def wait_metrics(waits_min: Floats) -> dict[str, float]:
    waits_min = waits_min if len(waits_min) else np.zeros(1)
    return {
        "mean_wait_min": float(waits_min.mean()),
        "p95_wait_min": float(np.percentile(waits_min, 95)),
        "max_wait_min": float(waits_min.max()),
    }
