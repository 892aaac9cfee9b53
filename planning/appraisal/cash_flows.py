"""A network's money over its life: what is bought when, each year's cash flow, and what follows from those.

Money moves at the ends of years. A stage is bought at the end of the year before it begins, so the first row
of the cash flows has only capital, and row `t` is discounted by (1 + rate)^-t, as in a spreadsheet.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...scenario.laws.costs import Usage, annuity_factor, equipment, unit_prices, yearly_parts
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs

SOLD = "swaps", "sold_kwh", "sessions", "plug_kwh"
OPERATING = "running", "energy", "demand_charge", "replacement", "rewards"
Sums = Mapping[str, Floats]
"""One year's sums by station: the fields of `Usage`, those of `SOLD`, and `delay_cost`."""
Metrics = dict[str, Floats]
"""Arrays by metric. The last axis has the stations, and then the whole network."""


class Stage(NamedTuple):
    """The network that stands from a `year` on, and what it uses and sells in each year until the next."""

    year: int
    scenario: Scenario
    sums: Sums

    @property
    def costs(self) -> Costs:
        return self.scenario.settings.costs or Costs()


class Purchase(NamedTuple):
    year: int
    station: str
    item: str
    quantity: float
    price: float
    cost: float


class Rows(NamedTuple):
    """The stage, share of a year and discount factor of each row of the cash flows."""

    stage: Ints
    share: Floats
    """The share of the year in operation: 0 in the first row, and a part where the life ends mid-year."""
    discount: Floats


def rows_of(costs: Costs, years: Sequence[int]) -> Rows:
    ends = np.arange(math.ceil(costs.life_years) + 1)
    discount = (1 + costs.discount_rate) ** -ends.astype(float)
    share = np.minimum(ends, 1.0)
    if costs.life_years % 1:  # so that the rows add up to the annuity factor
        share[-1] = (annuity_factor(costs) - share[:-1] @ discount[:-1]) / discount[-1]
    return Rows((np.searchsorted(np.subtract(years, years[0]), ends) - 1).clip(0), share, discount)


def stage_weights(costs: Costs, years: Sequence[int]) -> tuple[Floats, Floats]:
    """By stage: the weights of its yearly bills and of its capital in the levelised yearly cost.

    The levelised cost is the constant yearly payment that has the same present value over the life. Capital
    counts less its residual value at the end.
    """
    rows, ages = rows_of(costs, years), np.subtract(years, years[0])
    bills = np.bincount(rows.stage, rows.share * rows.discount, len(years))
    capital = rows.discount[ages] - ages / costs.life_years * rows.discount[-1]
    return bills / bills.sum(), capital / annuity_factor(costs)


@dataclass(frozen=True, eq=False)
class Life:
    stages: Sequence[Stage]
    paid: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By station: the equipment that is there before the first stage."""

    @property
    def costs(self) -> Costs:
        """The first stage's `[costs]`. The life, discount rate, tax rate and grant hold for all stages."""
        return self.stages[0].costs

    @property
    def years(self) -> list[int]:
        return [stage.year for stage in self.stages]

    @cached_property
    def stations(self) -> dict[str, int]:
        """Each station's column. The last stage has them all."""
        return {node: column for column, node in enumerate(self.stages[-1].scenario.stations)}

    def purchases(self) -> Iterator[Purchase]:
        """What each stage adds, at that stage's prices."""
        owned = {(node, item): count for node, own in self.paid.items() for item, count in own.items()}
        for stage in self.stages:
            prices = unit_prices(stage.costs, stage.scenario.packs)
            for node, spec in stage.scenario.stations.items():
                for item, quantity in equipment(spec).items():
                    if (more := quantity - owned.get((node, item), 0)) > 0:
                        owned[node, item] = quantity
                        yield Purchase(stage.year, node, item, more, prices[item], more * prices[item])

    @cached_property
    def by_stage(self) -> Metrics:
        """By stage: its `capital`, and the sums of one of its years."""
        names = "capital", *OPERATING, *SOLD, "wear", "delay_cost", "fees", "for_energy"
        found = {name: np.zeros((len(self.stages), len(self.stations) + 1)) for name in names}
        for purchase in self.purchases():
            found["capital"][self.years.index(purchase.year), self.stations[purchase.station]] += (
                purchase.cost
            )
        for number, stage in enumerate(self.stages):
            costs, scenario = stage.costs, stage.scenario
            for at, (node, spec) in enumerate(scenario.stations.items()):
                own = {name: float(values[at]) for name, values in stage.sums.items()}
                own |= yearly_parts(
                    costs, spec, scenario.packs, Usage(*(own[name] for name in Usage._fields))
                )
                own["fees"] = costs.fee_per_swap * own["swaps"]
                own["for_energy"] = costs.price_per_kwh * own["sold_kwh"]
                own["for_energy"] += costs.plug_price * own["plug_kwh"]
                for name in names[1:]:
                    found[name][number, self.stations[node]] = own[name]
        for values in found.values():
            values[:, -1] = values[:, :-1].sum(axis=1)
        return found | {
            "revenue": found["fees"] + found["for_energy"],
            "operating_cost": np.sum([found[name] for name in OPERATING], axis=0),
        }

    @cached_property
    def rows(self) -> Rows:
        return rows_of(self.costs, self.years)

    @cached_property
    def flows(self) -> Metrics:
        """The cash flows by row. A loss has a negative tax, as it offsets the owner's other profits."""
        rows, life, bought = self.rows, self.costs.life_years, self.by_stage["capital"]
        ages, share = np.subtract(self.years, self.years[0]), rows.share[:, None]
        revenue, operating = (
            self.by_stage[name][rows.stage] * share for name in ("revenue", "operating_cost")
        )
        capital, grant, residual = (np.zeros_like(revenue) for _ in range(3))
        capital[ages], grant[0, -1], residual[-1] = bought, self.costs.grant, ages / life @ bought
        depreciation = (np.cumsum(bought, axis=0)[rows.stage] - grant[0]) / life * share
        tax = self.costs.tax_rate * (revenue - operating - depreciation)
        return {
            "capital": capital,
            "grant": grant,
            "revenue": revenue,
            "operating_cost": operating,
            "depreciation": depreciation,
            "tax": tax,
            "residual_value": residual,
            "net": revenue - operating - tax - capital + grant + residual,
        }

    @cached_property
    def metrics(self) -> Metrics:
        """The money metrics. Yearly sums are levelised, so with a single stage they are its year's sums."""
        bills, bought = stage_weights(self.costs, self.years)
        level = {name: bills @ values for name, values in self.by_stage.items()}
        repayment = bought @ self.by_stage["capital"]
        yearly_cost, value = repayment + level["operating_cost"], self.rows.discount @ self.flows["net"]
        swaps, kwh = (
            np.where(own > 0, own, np.nan) for own in (level["swaps"], level["sold_kwh"] + level["plug_kwh"])
        )
        # By how much the yearly revenue could fall before the net present value is zero.
        margin = value / (1 - self.costs.tax_rate) / annuity_factor(self.costs)
        return {
            "capital": self.by_stage["capital"].sum(axis=0),
            "repayment": repayment,
            **{name: level[name] for name in OPERATING},
            "yearly_cost": yearly_cost,
            **{name: level[name] for name in (*SOLD, "delay_cost")},
            # A station that has plugs too shares its site and its bills, so a swap has no cost of its own.
            "cost_per_swap": np.where(level["sessions"] > 0, np.nan, yearly_cost / swaps),
            "cost_per_kwh": yearly_cost / kwh,
            "break_even_fee": (level["fees"] - margin) / swaps,
            "break_even_price": (level["for_energy"] - margin) / kwh,
            "revenue": level["revenue"],
            "cash_flow": level["revenue"] - level["operating_cost"],
            "net_present_value": value,
        }

    def returns(self, more_cash: Floats | float = 0.0) -> Metrics:
        """Payback and rate of return, with `more_cash` added to each year's cash flow. NaN if none."""
        flows, share = self.flows, self.rows.share[:, None]
        more = share * more_cash * (1 - self.costs.tax_rate)
        earned = flows["revenue"] - flows["operating_cost"] - flows["tax"] + more
        rates = [rates_of_return(net) for net in (flows["net"] + more).T]
        columns = zip((flows["capital"] - flows["grant"]).T, earned.T, strict=True)
        return {
            "payback_years": np.array([self._payback_years(*own) for own in columns]),
            "rate_of_return": np.array([own[0] if len(own) == 1 else math.nan for own in rates]),
        }

    def _payback_years(self, spent: Floats, earned: Floats) -> float:
        """The years until the undiscounted balance stays positive, if cash comes in evenly within a year."""
        balance = np.cumsum(earned - spent)
        if balance[-1] < 0:
            return math.nan
        if not len(owing := np.flatnonzero(balance < 0)):
            return 0.0
        last = int(owing[-1])
        years = last - balance[last] / earned[last + 1] * self.rows.share[last + 1]
        return years if years <= self.costs.life_years + 1e-9 else math.nan


def rates_of_return(net: Floats) -> list[float]:
    """Every internal rate of return of these yearly cash flows. A later stage can cause several.

    Flows that begin with money coming in have none: a root would be the cost of a loan, and no return.
    """
    net = np.where(abs(net) > 1e-12 * abs(net).max(), net, 0.0)
    if net[np.argmax(net != 0)] > 0:
        return []
    # The net present value is a polynomial in 1 / (1 + rate).
    roots = np.roots(net[::-1])
    real = roots.real[(abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return sorted((1 / real - 1).tolist())
