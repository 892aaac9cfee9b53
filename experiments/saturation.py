"""The arrival rate at which a controller stops meeting a waiting-time target."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from ..core.errors import InputError

SCALE = "demand.scale"
COARSE = 0.1  # a step of the sweep that is wider than this share of its upper end


class Limit(NamedTuple):
    """A row of `Study.saturation`."""

    last_met: float
    first_missed: float = math.nan
    scale: float = math.nan
    vehicles_per_h: float = math.nan
    cause: str = ""
    station: str = ""
    coarse: bool = False


def wait_target(minutes: object) -> float:
    if not isinstance(minutes, Real) or not 0 <= float(minutes) < math.inf:
        raise InputError(f"max_p95_wait_min should be a number of minutes from 0 up, not {minutes!r}.")
    return float(minutes)


def saturation(
    runs: pd.DataFrame,
    station_waits: pd.DataFrame | None,
    keys: Sequence[str],
    time: Mapping[str, Any],
    max_p95_wait_min: float,
) -> pd.DataFrame:
    """Without each station's pooled waits, as in a study of release 1, the runs' own percentiles serve."""
    by, rows = [*(key for key in keys if key != SCALE), "controller"], []
    columns = pd.Index([*by, *Limit._fields])
    if SCALE not in keys:
        return pd.DataFrame(columns=columns)
    if station_waits is None:
        station_waits = runs.assign(station="", mean=runs["p95_wait_min"])
    waits = dict(iter(station_waits.groupby(by, sort=False)))
    for labels, group in runs.groupby(by, sort=False):
        first = group.iloc[0]
        hours, warmup = (first.get(f"time.{key}", time[key]) for key in ("hours", "warmup_hours"))
        limit = _limit(group, waits[labels].pivot_table("mean", SCALE, "station"), max_p95_wait_min)
        scales = float(group[SCALE].to_numpy().sum())
        per_scale = float(group["trips"].to_numpy().sum()) / (hours - warmup) / scales if scales else math.nan
        coarse = bool(limit.last_met < (1 - COARSE) * limit.first_missed - 1e-9)
        rows.append([*first[by], *limit._replace(vehicles_per_h=limit.scale * per_scale, coarse=coarse)])
    return pd.DataFrame(rows, columns=columns)


def _limit(runs: pd.DataFrame, waits_min: pd.DataFrame, target_min: float) -> Limit:
    """`waits_min` has a row for each scale, in rising order, and a column for each station."""
    # A vehicle that is simply still on its way at the close is no failure. Release 1 could not tell.
    stuck = runs["lost"] - runs["infeasible"] - runs["stranded"] if "lost" in runs else runs["unfinished"]
    failures: Any = runs.assign(unfinished=stuck).groupby(SCALE)[["stranded", "unfinished"]].sum()
    met = math.nan
    for scale in waits_min.index:
        waits = waits_min.loc[scale]
        if len(over := waits[waits > target_min]):
            if math.isnan(met):
                return Limit(met, scale, cause="wait", station=over.idxmax())
            before = waits_min.loc[met, over.index]
            crossings = met + (scale - met) * (target_min - before) / (over - before)
            return Limit(met, scale, crossings.min(), cause="wait", station=crossings.idxmin())
        for cause in failures.columns:
            if failures.at[scale, cause]:
                return Limit(met, scale, math.nan if math.isnan(met) else scale, cause=cause)
        met = scale
    return Limit(met)
