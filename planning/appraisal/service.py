"""Who was served in a simulated year, and how long they waited."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...runtime.steady_state.metrics import TRIP_COUNTS
from ..sizing.trials import days_missed, tallies
from ..sizing.verdicts import Tally, Verdict, verdict
from ..year import MONTHS
from .simulated import SimulatedYear, served_share

YEAR_RISK = 0.025  # the probability that the true percentile lies above its interval


class Weakest(NamedTuple):
    """How well a year serves, and where its wait lies furthest above the target, or else is longest."""

    served_share: float
    p95_wait_min: float
    """The worst P95 wait. It is NaN if so many visits end without a swap or a charge that it is undefined."""
    station: str
    days: str
    misses_target: bool
    """Whether a wait is above its target, or a queue keeps growing."""


def weakest(simulated: SimulatedYear) -> Weakest:
    return weakest_of(waits_table(simulated), simulated.served_share, simulated.overloaded)


def weakest_of(waits: pd.DataFrame, share: float, overloaded: Sequence[str]) -> Weakest:
    row = longest_wait(waits)
    minutes, target_min = row["p95_wait_min"], row["target_min"]
    misses = bool(overloaded) or math.isnan(minutes) or minutes > target_min + 1e-9
    return Weakest(share, minutes, row["station"], row["days"], misses)


def longest_wait(waits: pd.DataFrame) -> dict[Any, Any]:
    """The row of `waits` that lies furthest above its target. A NaN percentile counts as infinite."""

    def excess(row: dict[Any, Any]) -> tuple[float, float]:
        minutes, target_min = row["p95_wait_min"], row["target_min"]
        over = minutes - target_min if minutes > target_min else 0.0
        return (math.inf, math.inf) if math.isnan(minutes) else (over, minutes)

    return max(waits.astype({"p95_wait_min": float, "target_min": float}).to_dict("records"), key=excess)


def trips_by_month(simulated: SimulatedYear) -> Floats:
    """By month: the trips that need a stop, and those of them that are not served."""
    counts = np.zeros((MONTHS, 2))
    for day, record in simulated.days.items():
        counts[simulated.year.calendar.months[day]] += sum(
            np.array(own[:2]) for own in record["flows"].values()
        )
    return counts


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
        for station in year.scenario.stations if days else ():  # a sample may lack a kind
            missed = math.nan if target_min is None else days_missed(days, station, target_min)
            labels = {"days": kind.name, "station": station, "target_min": target_min}
            rows.append(labels | _waits(days, station).columns() | {"days_missed": missed})
    return pd.DataFrame(rows).astype({"target_min": float})


def services_table(simulated: SimulatedYear) -> pd.DataFrame:
    """The waits of the whole network, by vehicle class and service."""
    found, rows = defaultdict[tuple[str, str], list[Tally]](list), []
    for run in simulated.runs:
        for vehicle_class, service, waits in run.records[0]["services"]:
            found[vehicle_class, service].append(waits)
    for key, own in sorted(found.items()):
        waits_min, visits = (np.concatenate([each[name] for each in own]) for name in ("wait_min", "visits"))
        p95_min = verdict(own, 1, YEAR_RISK, strict=False).columns()["p95_wait_min"]
        rows.append((*key, int(visits.sum()), float(np.average(waits_min, weights=visits)), p95_min))
    return pd.DataFrame(
        rows, columns=pd.Index(["vehicle_class", "service", "visits", "mean_wait_min", "p95_wait_min"])
    )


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
            | {
                name: float(monthly[name][month].sum())
                for name in ("swaps", "sessions", "energy", "demand_charge")
            }
            | {"served_share": served_share(int(trips["needing"].sum()), int(trips["unserved"].sum()))}
            | {"station": worst, "p95_wait_min": waits[worst].columns()["p95_wait_min"]}
        )
    return pd.DataFrame(rows)


def _waits(days: Sequence[dict[str, Any]], station: str) -> Verdict:
    return verdict(tallies(days, station), 1, YEAR_RISK, strict=True)
