"""Who was served in a simulated year, and how long they waited."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...runtime.steady_state.metrics import TRIP_COUNTS
from ..sizing.trials import days_missed, tallies
from ..sizing.verdicts import Verdict, verdict
from ..year import MONTHS
from .simulated import SimulatedYear, served_share

YEAR_RISK = 0.025  # that the true percentile lies above its interval


def service_table(simulated: SimulatedYear) -> pd.DataFrame:
    year, counts = simulated.year, defaultdict[tuple[str, int, str], Any](lambda: np.zeros(3, int))
    for day, record in simulated.days.items():
        kind, month = year.kinds[year.calendar.kind_of[day]], int(year.calendar.months[day]) + 1
        for flow, own in record["flows"].items():
            counts[kind.name, month, flow] += own
    rows = [
        (*key, *own.tolist(), served_share(*own[:2].tolist())) for key, own in counts.items() if own.any()
    ]
    return pd.DataFrame(rows, columns=pd.Index(["days", "month", "flow", *TRIP_COUNTS, "served_share"]))


def waits_table(simulated: SimulatedYear) -> pd.DataFrame:
    year, rows = simulated.year, []
    targets_min = year.targets_min(year.scenario.settings.control.max_p95_wait_min)
    for number, (kind, target_min) in enumerate(zip(year.kinds, targets_min, strict=True)):
        days = simulated.of_kind(number)
        for station in year.scenario.stations:
            missed = math.nan if target_min is None else days_missed(days, station, target_min)
            labels = {"days": kind.name, "station": station, "target_min": target_min}
            rows.append(labels | _waits(days, station).columns() | {"days_missed": missed})
    return pd.DataFrame(rows).astype({"target_min": float})


def months_table(
    simulated: SimulatedYear, monthly: Mapping[str, Floats], service: pd.DataFrame
) -> pd.DataFrame:
    year, rows = simulated.year, []
    for month in range(MONTHS):
        days = [record for day, record in simulated.days.items() if year.calendar.months[day] == month]
        waits = {station: _waits(days, station) for station in year.scenario.stations}
        worst = max(waits, key=lambda station: (waits[station].p95, waits[station].no_swap_share))
        trips = service.loc[service["month"] == month + 1]
        rows.append(
            {"month": month + 1}
            | {name: float(monthly[name][month].sum()) for name in ("swaps", "energy", "demand_charge")}
            | {"served_share": served_share(int(trips["needing"].sum()), int(trips["unserved"].sum()))}
            | {"station": worst, "p95_wait_min": waits[worst].columns()["p95_wait_min"]}
        )
    return pd.DataFrame(rows)


def _waits(days: Sequence[dict[str, Any]], station: str) -> Verdict:
    return verdict(tallies(days, station), 1, YEAR_RISK, strict=True)
