"""From simulated days to a year's accounts, with intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...core.arrays import Floats
from ...scenario.laws.costs import Usage, annuity_factor, capital, yearly_parts
from ...scenario.schema.costs import Costs
from ...scenario.schema.design import DayKind
from ..settling.repeating import DAY_H
from ..sizing.outcome import MONTHS
from ..sizing.trials import Sample
from ..statistics import CONFIDENCE

Figures = dict[str, Floats]
"""Each by station, and last for the network."""


class _Kind(NamedTuple):
    keys: DayKind
    sums: dict[str, Floats]
    """By replication and station: what the year's days of this kind come to."""
    peaks_kw: Floats
    """By replication, day and station. A run of days in a row counts as one day, with its highest peak."""
    per_kw: float


class Accounts:
    def __init__(self, kinds: Sequence[DayKind], samples: Sequence[Sample]) -> None:
        scenario = samples[0].scenario
        self._specs, self._costs = list(scenario.stations.values()), scenario.settings.costs or Costs()
        self._capacity_kwh, self._runs = scenario.settings.battery.capacity_kwh, len(samples[0].records)
        self._kinds = [_kind(keys, sample) for keys, sample in zip(kinds, samples, strict=True)]

    def figures(self, without: int | None = None) -> Figures:
        """From all replications, or all but one."""
        taken, costs = np.arange(self._runs) != without, self._costs
        year = {name: sum(kind.sums[name][taken].mean(axis=0) for kind in self._kinds) for name in _SUMS}
        bills = np.column_stack([year["energy"], self._demand_charge(taken), year["wear"], year["rewards"]])
        parts = [
            yearly_parts(costs, spec, self._capacity_kwh, Usage(*own))
            for spec, own in zip(self._specs, bills.tolist(), strict=True)
        ]
        own = {"capital": [capital(costs, spec, self._capacity_kwh) for spec in self._specs]}
        own |= {name: [each[name] for each in parts] for name in parts[0]}
        own |= {"yearly_cost": [sum(each.values()) for each in parts], "swaps": year["swaps"]}
        sums = {
            name: np.append(each, np.sum(each))
            for name, each in (own | {"sold_kwh": year["sold_kwh"]}).items()
        }
        for_energy = costs.price_per_kwh * sums["sold_kwh"]
        swaps = np.where(sums["swaps"], sums["swaps"], np.nan)
        revenue = costs.fee_per_swap * sums["swaps"] + for_energy
        cash_flow = revenue - (sums["yearly_cost"] - sums["repayment"])
        return sums | {
            "cost_per_swap": sums["yearly_cost"] / swaps,
            "break_even_fee": (sums["yearly_cost"] - for_energy) / swaps,
            "revenue": revenue,
            "cash_flow": cash_flow,
            "net_present_value": cash_flow * annuity_factor(costs) - sums["capital"],
        }

    def table(self) -> pd.DataFrame:
        """By `station` and `figure`: `mean`, `low` and `high`, by the jackknife. The network's name is empty.

        Payback has the interval that follows from the cash flow's, and is NaN where it never comes.
        """
        runs, means, ends = self._runs, self.figures(), {}
        others = [self.figures(without) for without in range(runs)]
        for name, mean in means.items():
            error = np.std([each[name] for each in others], axis=0) * math.sqrt(runs - 1)
            half = stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * error * (error > 1e-9 * np.abs(mean))
            ends[name] = mean, mean - half, mean + half
        mean, low, high = (means["capital"] / np.where(cash > 0, cash, np.nan) for cash in ends["cash_flow"])
        ends["payback_years"] = mean, high, low
        stations = [*(spec.name for spec in self._specs), ""]
        rows = [
            (station, name, *(float(end[at]) for end in own))
            for at, station in enumerate(stations)
            for name, own in ends.items()
        ]
        return pd.DataFrame(rows, columns=pd.Index(["station", "figure", "mean", "low", "high"]))

    def _demand_charge(self, taken: np.ndarray) -> Floats:
        """Each month pays for the highest peak of its days, at the rate of the kind that it has most of."""
        peaks_kw = [kind.peaks_kw[taken].reshape(-1, len(self._specs)) for kind in self._kinds]
        charge = np.zeros(len(self._specs))
        for month in range(MONTHS):
            days = [kind.keys.days_in(month) for kind in self._kinds]
            draws = [count / (kind.keys.in_a_row or 1) for kind, count in zip(self._kinds, days, strict=True)]
            charge += self._kinds[int(np.argmax(days))].per_kw * expected_highest(peaks_kw, draws)
        return charge


def expected_highest(samples: Sequence[Floats], draws: Sequence[float]) -> Floats:
    """By column: the mean of the highest of so many draws from each sample's rows, or 0 if there is none.

    A part of a draw is one that happens with that chance.
    """
    values = np.concatenate(samples)
    order = np.argsort(values, axis=0, kind="stable")
    source = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])[order]
    at_most = np.ones((len(values) + 1, values.shape[1]))
    for number, (sample, count) in enumerate(zip(samples, draws, strict=True)):
        one = np.vstack([np.zeros(values.shape[1]), np.cumsum(source == number, axis=0) / len(sample)])
        whole, part = divmod(count, 1)
        at_most *= one**whole * (1 - part + part * one)
    return np.sum(np.take_along_axis(values, order, axis=0) * np.diff(at_most, axis=0), axis=0)


_SUMS = "energy", "wear", "rewards", "swaps", "sold_kwh"


def _kind(keys: DayKind, sample: Sample) -> _Kind:
    """A stock that ends fuller or emptier than it began is put back as it was, at the mean price."""
    scenario, by_station = sample.scenario, []
    for name in scenario.stations:
        energy, _, wear = np.outer(scenario.restocking[name], sample.column(name, "stock_used_kwh"))
        bills = sample.column(name, "energy_cost") + energy, sample.column(name, "wear_cost") + wear
        by_station.append(
            [*bills, *(sample.column(name, each) for each in ("rewards", "refills", "sold_kwh"))]
        )
    sums = np.transpose(by_station, (1, 2, 0)) * keys.per_year * DAY_H / sample.days.hours
    peaks_kw = np.stack([sample.column(name, "day_peaks_kw") for name in scenario.stations], axis=-1)
    if keys.in_a_row:
        peaks_kw = peaks_kw.max(axis=1, keepdims=True)
    return _Kind(
        keys, dict(zip(_SUMS, sums, strict=True)), peaks_kw, scenario.settings.grid.demand_charge_per_kw
    )
