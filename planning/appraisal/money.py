"""A year's money, from what its stations used and sold, with intervals."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...core.arrays import Floats
from ...experiments.statistics import CONFIDENCE
from ...scenario.laws.costs import Usage, annuity_factor, capital, capital_parts, connection_kw, yearly_parts
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ..sizing.trials import Sample
from ..year import MONTHS
from .simulated import SimulatedYear

WEEK_DAYS = 7
OUTLIER = 4  # times the median: a larger step between two months' peaks is the season's, and not chance
Sums = Mapping[str, Floats]
"""By station: the fields of `Usage`, `swaps` and `sold_kwh`."""
Metrics = dict[str, Floats]
"""Each by station, and last for the network."""


def sums_of(sample: Sample) -> dict[str, Floats]:
    """A mean replication's sums, without the demand charge. Stock that it used up is charged again."""

    def mean(metric: str) -> Floats:
        return np.array([sample.column(node, metric).mean() for node in sample.scenario.stations])

    energy, _, wear = np.transpose(list(sample.scenario.restocking.values())) * mean("stock_used_kwh")
    return {
        "energy": mean("energy_cost") + energy,
        "wear": mean("wear_cost") + wear,
        "rewards": mean("rewards"),
        "swaps": mean("refills"),
        "sold_kwh": mean("sold_kwh"),
    }


def peaks_kw(sample: Sample) -> Floats:
    return np.array([sample.column(node, "peak_kw").mean() for node in sample.scenario.stations])


def money_metrics(scenario: Scenario, year: Sums) -> Metrics:
    costs = scenario.settings.costs or Costs()
    specs, bills = scenario.stations.values(), np.column_stack([year[name] for name in Usage._fields])
    parts = [
        yearly_parts(costs, spec, scenario.packs, Usage(*own))
        for spec, own in zip(specs, bills.tolist(), strict=True)
    ]
    own = {"capital": [capital(costs, spec, scenario.packs) for spec in specs]}
    own |= {name: [each[name] for each in parts] for name in parts[0]}
    own |= {"yearly_cost": [sum(each.values()) for each in parts]}
    own |= {name: year[name].tolist() for name in ("swaps", "sold_kwh")}
    sums = {name: np.append(each, np.sum(each)) for name, each in own.items()}
    swaps, sold_kwh = (np.where(sums[name] > 0, sums[name], np.nan) for name in ("swaps", "sold_kwh"))
    for_energy = costs.price_per_kwh * sums["sold_kwh"]
    revenue = costs.fee_per_swap * sums["swaps"] + for_energy
    cash_flow = revenue - (sums["yearly_cost"] - sums["repayment"])
    return sums | {
        "cost_per_swap": sums["yearly_cost"] / swaps,
        "cost_per_kwh": sums["yearly_cost"] / sold_kwh,
        "break_even_fee": (sums["yearly_cost"] - for_energy) / swaps,
        "revenue": revenue,
        "cash_flow": cash_flow,
        "net_present_value": cash_flow * annuity_factor(costs) - sums["capital"],
    }


def monthly_sums(simulated: SimulatedYear) -> dict[str, Floats]:
    """By month and station. Each month pays for its own peak."""
    year = simulated.year
    sums: dict[str, Floats] = {}
    peaks = np.zeros((MONTHS, len(year.scenario.stations)))
    for part, run in zip(simulated.parts, simulated.runs, strict=True):
        peaks[part.month] = np.maximum(peaks[part.month], peaks_kw(run))
        for name, values in sums_of(run).items():
            sums.setdefault(name, np.zeros_like(peaks))[part.month] += values
    return sums | {"demand_charge": peaks * year.demand_charges_per_kw[:, None]}


def money_table(simulated: SimulatedYear, monthly: Mapping[str, Floats]) -> pd.DataFrame:
    """By `station` and `figure`: `mean`, `low` and `high`. The network's name is empty.

    Payback has the interval that follows from the cash flow's. It is NaN past the stations' life.
    """
    scenario, year = simulated.year.scenario, {name: own.sum(axis=0) for name, own in monthly.items()}
    means, ends = money_metrics(scenario, year), {}
    moved = [
        money_metrics(scenario, year | {name: year[name] + step for name, step in steps.items()})
        for steps in (*_weekly_deviations(simulated), *_monthly_deviations(monthly["demand_charge"]))
    ]
    for name, mean in means.items():
        error = np.sqrt(np.nansum([(each[name] - mean) ** 2 for each in moved], axis=0))
        half = ndtri((1 + CONFIDENCE) / 2) * error * (error > 1e-9 * np.abs(mean))
        ends[name] = mean, mean - half, mean + half
    least_cash = means["capital"] / (scenario.settings.costs or Costs()).life_years
    pays = (np.where((cash > 0) & (cash >= least_cash), cash, np.nan) for cash in ends["cash_flow"])
    mean, low, high = (means["capital"] / cash for cash in pays)
    ends["payback_years"] = mean, high, low
    rows = [
        (station, name, *(float(end[at]) for end in own))
        for at, station in enumerate([*scenario.stations, ""])
        for name, own in ends.items()
    ]
    return pd.DataFrame(rows, columns=pd.Index(["station", "figure", "mean", "low", "high"]))


def _weekly_deviations(simulated: SimulatedYear) -> Iterator[Sums]:
    """By week: how far its swaps lay from a fit to its expected traffic, and what that cost.

    The weeks are taken as independent, so the squares of what each does to a metric add up to its variance.
    """
    year, columns = simulated.year, list(product(("refills", "sold_kwh"), simulated.year.scenario.stations))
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
        swaps, kwh = week.reshape(2, -1)
        yield {"swaps": swaps, "sold_kwh": kwh, "energy": kwh * energy, "wear": kwh * wear}


def _monthly_deviations(charges: Floats) -> Iterator[Sums]:
    """For the demand charge. Its step from one month to the next has twice the variance of either."""
    steps = charges - np.roll(charges, 1, axis=0)
    most = OUTLIER * np.median(abs(steps), axis=0)
    return ({"demand_charge": step} for step in steps.clip(-most, most) / np.sqrt(2))


def purchases(scenario: Scenario) -> pd.DataFrame:
    """By `item`: the `quantity` that all stations have, and its `cost`. The costs add up to the capital."""
    costs = scenario.settings.costs or Costs()
    specs = scenario.stations.values()
    counts = [(1, own.bays, own.chargers, own.batteries, connection_kw(own), own.solar_kwp) for own in specs]
    cost = pd.DataFrame([capital_parts(costs, spec, scenario.packs) for spec in specs]).sum().astype(float)
    return pd.DataFrame({"item": cost.index, "quantity": np.sum(counts, 0, float), "cost": cost.to_numpy()})
