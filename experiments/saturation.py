"""The arrival rate at which a controller stops meeting a waiting-time target."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from ..core.errors import InputError

SCALE = "demand.scale"
_COLUMNS = "controller", "last_met", "first_missed", "scale", "vehicles_per_h", "cause"


def wait_target(minutes: object) -> float:
    if not isinstance(minutes, Real) or not 0 <= float(minutes) < math.inf:
        raise InputError(f"max_p95_wait_min should be a number of minutes from 0 up, not {minutes!r}.")
    return float(minutes)


def saturation(
    runs: pd.DataFrame, keys: Sequence[str], time: Mapping[str, Any], max_p95_wait_min: float
) -> pd.DataFrame:
    others = [key for key in keys if key != SCALE]
    rows = []
    for _, group in runs.groupby([*others, "controller"], sort=False) if SCALE in keys else ():
        first = group.iloc[0]
        hours, warmup = (first.get(f"time.{key}", time[key]) for key in ("hours", "warmup_hours"))
        last_met, first_missed, scale, cause = _crossing(group, max_p95_wait_min)
        scales = float(group[SCALE].to_numpy().sum())
        per_scale = float(group["trips"].to_numpy().sum()) / (hours - warmup) / scales if scales else math.nan
        rows.append(
            [*first[[*others, "controller"]], last_met, first_missed, scale, scale * per_scale, cause]
        )
    return pd.DataFrame(rows, columns=pd.Index([*others, *_COLUMNS]))


def _crossing(runs: pd.DataFrame, target_min: float) -> tuple[float, float, float, str]:
    means = pd.DataFrame(runs.groupby(SCALE)[["p95_wait_min", "unfinished", "stranded"]].mean())
    met = met_wait = math.nan
    for scale, wait, unfinished, stranded in means.itertuples():
        if wait > target_min:
            return met, scale, met + (scale - met) * (target_min - met_wait) / (wait - met_wait), "wait"
        # The waits are of those who were served, so they alone would flatter a station that serves few.
        if unfinished or stranded:
            return (
                met,
                scale,
                math.nan if math.isnan(met) else scale,
                "stranded" if stranded else "unfinished",
            )
        met, met_wait = scale, wait
    return met, math.nan, math.nan, ""
