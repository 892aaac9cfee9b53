"""The money of simulated years: what their stations used and sold, and its tables with intervals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...core.arrays import Floats
from ...experiments.statistics import CONFIDENCE
from ...scenario.laws.costs import battery_value
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ...scenario.schema.wear import Lfp, Throughput
from ..sizing.trials import Sample
from ..year import MONTHS
from .cash_flows import OPERATING, SOLD, Life, Metrics, Purchase, Stage, Sums
from .simulated import SimulatedYear

WEEK_DAYS = 7
OUTLIER = 4  # a step between two months' peaks above so many times the median is seasonal, not random


def sums_of(sample: Sample) -> dict[str, Floats]:
    """The sums of a mean replication, without the demand charge, and with used stock recharged."""

    def mean(metric: str) -> Floats:
        return np.array([sample.column(node, metric).mean() for node in sample.scenario.stations])

    energy, _, wear = np.transpose(list(sample.scenario.restocking.values())) * mean("stock_used_kwh")
    own = {"energy": mean("energy_cost") + energy, "wear": mean("wear_cost") + wear, "swaps": mean("refills")}
    return own | {name: mean(name) for name in ("rewards", "delay_cost", "import_kwh", *SOLD[1:])}


def peaks_kw(sample: Sample) -> Floats:
    return np.array([sample.column(node, "peak_kw").mean() for node in sample.scenario.stations])


def money_metrics(scenario: Scenario, year: Sums) -> Metrics:
    """The money metrics of a network that is built at once, and has these sums in every year."""
    return Life([Stage(0, scenario, year)]).metrics


def monthly_sums(simulated: SimulatedYear) -> dict[str, Floats]:
    """The year's sums by month and station. Each month pays for its own peak."""
    year = simulated.year
    sums: dict[str, Floats] = {}
    peaks = np.zeros((MONTHS, len(year.scenario.stations)))
    for part, run in zip(simulated.parts, simulated.runs, strict=True):
        peaks[part.month] = np.maximum(peaks[part.month], peaks_kw(run))
        for name, values in sums_of(run).items():
            sums.setdefault(name, np.zeros_like(peaks))[part.month] += values
    return sums | {"peak_kw": peaks, "demand_charge": peaks * year.demand_charges_per_kw[:, None]}


def yearly_sums(simulated: SimulatedYear) -> dict[str, Floats]:
    """The year's sums by station. The peak is the highest of the year."""
    monthly = monthly_sums(simulated)
    return {name: own.sum(axis=0) for name, own in monthly.items()} | {
        "peak_kw": monthly["peak_kw"].max(axis=0)
    }


def battery_values(scenario: Scenario) -> Floats:
    """By station: what all its batteries cost."""
    costs = scenario.settings.costs or Costs()
    return np.array([battery_value(costs, spec, scenario.packs) for spec in scenario.stations.values()])


def wear_follows_price(scenario: Scenario) -> bool | None:
    """Whether the cost of wear is proportional to the battery price. None if only a part of it is."""
    wear, given = scenario.settings.wear, scenario.source.keys.get("wear", {})
    if isinstance(wear, Throughput):
        own = {key in given for key in ("per_kwh", "calendar_per_h")}
        return None if len(own) > 1 else not own.pop()
    return isinstance(wear, Lfp) and "pack_price" not in given


def money_table(life: Life, simulated: Sequence[SimulatedYear]) -> pd.DataFrame:
    """The money metrics by `station` and `figure`: `mean`, `low` and `high`. The network's name is empty.

    Payback and the rate of return have the intervals that follow from the cash flow's.
    """
    # All stages meet the same random numbers, so they deviate together.
    deviations = [[*_monthly_deviations(own), *_weekly_deviations(own)] for own in simulated]
    moved = [
        replace(life, stages=list(map(_moved, life.stages, steps))).metrics
        for steps in zip(*deviations, strict=False)
    ]
    ends = {}
    for name, mean in life.metrics.items():
        error = np.sqrt(np.nansum([(each[name] - mean) ** 2 for each in moved], axis=0))
        half = ndtri((1 + CONFIDENCE) / 2) * error * (error > 1e-9 * np.abs(mean))
        ends[name] = mean, mean - half, mean + half
    mean, less, more = (life.returns(cash - ends["cash_flow"][0]) for cash in ends["cash_flow"])
    ends["payback_years"] = mean["payback_years"], more["payback_years"], less["payback_years"]
    ends["rate_of_return"] = mean["rate_of_return"], less["rate_of_return"], more["rate_of_return"]
    rows = [
        (station, name, *(float(end[at]) for end in own))
        for at, station in enumerate([*life.stations, ""])
        for name, own in ends.items()
    ]
    return pd.DataFrame(rows, columns=pd.Index(["station", "figure", "mean", "low", "high"]))


def life_tables(life: Life) -> dict[str, pd.DataFrame]:
    """The fields `building`, `purchases`, `operation` and `cash_flows` of an `Appraisal`."""
    building = pd.DataFrame(life.purchases(), columns=pd.Index(Purchase._fields))
    names = *SOLD, "revenue", "wear", *OPERATING, "operating_cost"
    operation = [
        {"year": stage.year, "station": node}
        | {name: float(life.by_stage[name][number, life.stations[node]]) for name in names}
        for number, stage in enumerate(life.stages)
        for node in stage.scenario.stations
    ]
    by_item: Any = building.groupby("item", sort=False)[["quantity", "cost"]]
    flows = {name: own[:, -1] for name, own in life.flows.items()}
    years = life.years[0] - 1 + np.arange(len(life.rows.share))
    return {
        "building": building,
        "purchases": by_item.sum().reset_index(),
        "operation": pd.DataFrame(operation),
        "cash_flows": pd.DataFrame(
            {"year": years} | flows | {"present_value": flows["net"] * life.rows.discount}
        ),
    }


def _moved(stage: Stage, steps: Sums) -> Stage:
    return stage._replace(
        sums={**stage.sums, **{name: stage.sums[name] + step for name, step in steps.items()}}
    )


def _weekly_deviations(simulated: SimulatedYear) -> Iterator[Sums]:
    """By week: how far its sales lay from a fit to its expected traffic, and what that cost.

    The weeks are taken as independent, so the squares of what each does to a metric add up to its variance.
    """
    year, columns = simulated.year, list(product(("refills", *SOLD[1:]), simulated.year.scenario.stations))
    residuals = np.zeros((len(year.calendar.kind_of), len(columns)))
    for kind in range(len(year.kinds)):
        days = simulated.of_kind(kind)
        seen = np.array([[day["counted"][node][name] for name, node in columns] for day in days])
        expected = year.entering(kind).T
        fit, _, rank, _ = np.linalg.lstsq(expected, seen, rcond=1e-9)
        unbiased = np.sqrt(len(days) / max(len(days) - rank, 1))
        residuals[year.calendar.days_of(kind)] = (seen - expected @ fit) * unbiased
    energy, _, wear = np.mean([list(run.scenario.restocking.values()) for run in simulated.runs], axis=0).T
    for week in np.add.reduceat(residuals, np.arange(0, len(residuals), WEEK_DAYS)):
        sold = dict(zip(SOLD, week.reshape(len(SOLD), -1), strict=True))
        yield sold | {
            "energy": (sold["sold_kwh"] + sold["plug_kwh"]) * energy,
            "wear": sold["sold_kwh"] * wear,
        }


def _monthly_deviations(simulated: SimulatedYear) -> Iterator[Sums]:
    """Each month's random deviation of the demand charge. A step between months has twice its variance."""
    charges = monthly_sums(simulated)["demand_charge"]
    steps = charges - np.roll(charges, 1, axis=0)
    most = OUTLIER * np.median(abs(steps), axis=0)
    return ({"demand_charge": step} for step in steps.clip(-most, most) / np.sqrt(2))
