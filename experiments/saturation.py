"""The arrival rate at which a controller stops meeting a waiting-time target."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..runtime.specification import SCALE
from ..runtime.wait_tallies import LEVEL
from ..scenario.keys import key_parts
from .statistics import intervals

COARSE = 0.1  # a step of the sweep is coarse if it is wider than this share of its upper end


class Limit(NamedTuple):
    """A row of `Study.saturation`."""

    last_met: float
    first_missed: float = math.nan
    scale: float = math.nan
    vehicles_per_h: float = math.nan
    cause: str = ""
    station: str = ""
    coarse: bool = False
    undecided: tuple[float, ...] = ()


def wait_target(minutes: object) -> float:
    if not isinstance(minutes, Real) or not 0 <= float(minutes) < math.inf:
        raise InputError(f"max_p95_wait_min should be a number of minutes from 0 up, not {minutes!r}.")
    return float(minutes)


def too_many_left(left_queue: Any, served: Any) -> Any:
    """Whether the drivers who left the queue alone exceed the share that the target lets wait too long."""
    return left_queue > (1 - LEVEL) * (left_queue + served) + 1e-9


def rate_key(varied: Mapping[str, Sequence[Any]]) -> str | None:
    """The swept key that sets an arrival rate. Of several: `demand.scale`, else the one with most values."""

    def is_rate(key: str) -> bool:
        parts = key_parts(key)
        # After `per_hour` may come a file's `factor`, or one hour of a typical day.
        of_flow = parts[:2] == ["demand", "flows"] and parts[3:4] == ["per_hour"]
        return (key == SCALE or of_flow) and not isinstance(varied[key][0], str | bool)

    rates = filter(is_rate, varied)
    return max(rates, key=lambda key: (len(varied[key]) > 1, key == SCALE, len(varied[key])), default=None)


def saturation(
    runs: pd.DataFrame,
    station_waits: pd.DataFrame | None,
    varied: Mapping[str, Sequence[Any]],
    time: Mapping[str, Any],
    max_p95_wait_min: float,
) -> pd.DataFrame:
    """The table of `Study.saturation`. Without `station_waits`, as in version 0.1, it uses the runs' own."""
    rate = rate_key(varied)
    by, rows = [*(key for key in varied if key != rate), "controller"], []
    columns = pd.Index([*by, *Limit._fields])
    if rate is None:
        return pd.DataFrame(columns=columns)
    if station_waits is None:
        station_waits = intervals(runs, [*varied, "controller"], ["p95_wait_min"]).assign(station="")
    waits = dict(iter(station_waits.groupby(by, sort=False)))
    for labels, group in runs.groupby(by, sort=False):
        first = group.iloc[0]
        hours, warmup = (first.get(f"time.{key}", time[key]) for key in ("hours", "warmup_hours"))
        limit = _limit(group, rate, waits[labels].pivot_table("mean", rate, "station"), max_p95_wait_min)
        limit = limit._replace(
            vehicles_per_h=_trips_at(limit.scale, group, rate) / (hours - warmup),
            undecided=_undecided(waits[labels], rate, max_p95_wait_min),
        )
        rows.append([*first[by], *limit])
    return pd.DataFrame(rows, columns=columns)


def _trips_at(value: float, runs: pd.DataFrame, rate: str) -> float:
    if rate == SCALE:  # all trips are in proportion to it, so every replication tells how many
        scales = float(runs[rate].to_numpy().sum())
        return value * float(runs["trips"].to_numpy().sum()) / scales if scales else math.nan
    trips: Any = runs.groupby(rate)["trips"].mean()
    return float(np.interp(value, trips.index, trips))


def _undecided(waits: pd.DataFrame, rate: str, target_min: float) -> tuple[float, ...]:
    """The swept values at which the intervals of the waits cannot tell whether the target is met."""
    worst: Any = waits.groupby(rate)[["low", "high"]].max()
    return tuple(worst.index[(worst["low"] <= target_min) & (target_min < worst["high"])].tolist())


def _limit(runs: pd.DataFrame, rate: str, waits_min: pd.DataFrame, target_min: float) -> Limit:
    """Find where the target is first missed. `waits_min` goes by rising swept value and by station."""
    # A vehicle that is still on its way when the run ends is no failure. Version 0.1 could not tell.
    stuck = runs["lost"] - runs["infeasible"] - runs["stranded"] if "lost" in runs else runs["unfinished"]
    failures: Any = runs.assign(unfinished=stuck).groupby(rate)[["stranded", "unfinished"]].sum()
    if "left_queue" in runs:  # their waits were short only because they left
        visits: Any = runs.filter([rate, "left_queue", "swaps", "sessions"]).groupby(rate).sum()
        failures["left_queue"] = too_many_left(
            visits["left_queue"], visits["swaps"] + visits.get("sessions", 0)
        )
    met = math.nan
    for value in waits_min.index:
        waits, coarse = waits_min.loc[value], bool(met < (1 - COARSE) * value - 1e-9)
        if len(over := waits[waits > target_min]):
            # Waits do not rise in a straight line, so only a fine step tells which of several passed first.
            only = over.index[0] if len(over) == 1 else ""
            if math.isnan(met):
                return Limit(met, value, cause="wait", station=only)
            before = waits_min.loc[met, over.index]
            crossings = met + (value - met) * (target_min - before) / (over - before)
            station = only if coarse else crossings.idxmin()
            return Limit(met, value, crossings.min(), cause="wait", station=station, coarse=coarse)
        for cause in failures.columns:
            if failures.at[value, cause]:
                return Limit(met, value, math.nan if math.isnan(met) else value, cause=cause, coarse=coarse)
        met = value
    return Limit(met)
