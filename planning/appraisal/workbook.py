"""The business case as a workbook, whose formulas repeat the sums of `cash_flows.py`.

What was simulated stands in it as plain numbers, and all money follows by formulas from the assumptions.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from ...scenario.laws.costs import battery_value, equipment, pack_of_item, unit_prices
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from .cash_flows import SOLD, rows_of
from .labels import COSTS, FACTORS, PRICE_ALONE, assumption_name, item_name, price_of_item
from .money import wear_follows_price
from .sheets import ANY, FINE, FIRST_ROW, SHARE, WHOLE, YEAR, Sheet, Value, write_sheets

WORKBOOK = "business-case.xlsx"
_NAMED = "Discount_rate", "Tax_rate", "Grant", "Electricity", "Life"  # the first rows of the assumptions
_YEARLY = "running_per_year", "fee_per_swap", "price_per_kwh", "plug_price_per_kwh"


def write_workbook(
    summary: Mapping[str, Any], stages: Mapping[int, Scenario], path: Path, more: Sequence[Sheet] = ()
) -> None:
    """Write the workbook from the `summary` of an appraisal and the scenarios of its stages."""
    case = _Case(summary, stages)
    sheets = [case.results(), case.assumptions(), case.building(), case.operation(), case.cash_flows()]
    names = {name: f"Assumptions!$D${row}" for row, name in enumerate(_NAMED, FIRST_ROW)}
    write_sheets(
        path, stages[min(stages)].name, [*sheets, *([case.risks()] if summary["risks"] else []), *more], names
    )


class _Case:
    def __init__(self, summary: Mapping[str, Any], stages: Mapping[int, Scenario]) -> None:
        self._result, self._stages, self._years = summary, stages, list(stages)
        self._unit = stages[min(stages)].settings.currency
        self._names = {row["station"]: row["name"] for row in summary["stations"]}
        self._costs = {year: own.settings.costs or Costs() for year, own in stages.items()}
        self._packs = {name: pack for own in stages.values() for name, pack in own.packs.items()}
        self._items = list(unit_prices(self._costs[self._years[0]], self._packs))

    def assumptions(self) -> Sheet:
        costs = self._costs[self._years[0]]
        rows = [
            [*self._named("discount_rate"), Value(costs.discount_rate, shown=SHARE, is_input=True)],
            [*self._named("tax_rate"), Value(costs.tax_rate, shown=SHARE, is_input=True)],
            [*self._named("grant"), Value(costs.grant, is_input=True)],
            ["Price of electricity", "% of the simulated", "", Value(1.0, shown=SHARE, is_input=True)],
            [*self._named("life_years"), Value(costs.life_years, shown=ANY)],
        ]
        for row in *self._items, *_YEARLY:
            key, name = price_of_item(row) if row in self._items else (row, COSTS[row][0])
            cells = []
            for before, year in zip([None, *self._years], self._years, strict=False):
                # A later stage follows the one before it, so that one change holds for all.
                price, follows = self._price(row, year), ""
                if row == "plug_price_per_kwh" and self._costs[year].plug_price_per_kwh is None:
                    follows = self._cell("price_per_kwh", year)
                elif before and price == self._price(row, before):
                    follows = self._cell(row, before)
                cells.append(Value(price, follows, ANY if price < 1000 else WHOLE, is_input=not follows))
            rows.append([name, *self._named(key)[1:], *cells])
        note = f"Change any blue number. The life is fixed: it sets the rows of the cash flows. {PRICE_ALONE}"
        headings = ["", "Unit", "Source", *(f"From {year}" for year in self._years)]
        return Sheet("Assumptions", note, headings, rows)

    def building(self) -> Sheet:
        rows = []
        for at, row in enumerate(self._result["building"], FIRST_ROW):
            size = f"*{self._kwh(row['item']):.15g}".removesuffix("*1")
            named = Value(row["year"], shown=YEAR), self._names[row["station"]], item_name(row["item"])
            price = Value(row["price"], self._cell(row["item"], row["year"]) + size)
            rows.append([*named, row["quantity"], price, Value(row["cost"], f"D{at}*E{at}")])
        note = "Each stage is paid for at the end of the year before it opens."
        headings = ["Opens in", "Station", "Item", "Quantity", *self._money("Each", "Cost")]
        return Sheet("Building plan", note, headings, rows)

    def operation(self) -> Sheet:
        rows, packs = [], [item for item in self._items if item.startswith("batteries")]
        for at, row in enumerate(self._result["operation"], FIRST_ROW):
            year, scenario = row["year"], self._stages[row["year"]]
            costs, spec = self._costs[year], scenario.stations[row["station"]]
            worth, held = battery_value(costs, spec, scenario.packs), equipment(spec)
            priced = (f"{held.get(own, 0) * self._kwh(own):.15g}*{self._cell(own, year)}" for own in packs)
            wear = f"J{at}*K{at}/{worth:.15g}" if worth and wear_follows_price(scenario) else f"J{at}"
            running, fee, price, plug_price = (self._cell(key, year) for key in _YEARLY)
            for_energy = row["revenue"] - costs.fee_per_swap * row["swaps"]
            cells = [
                Value(year, shown=YEAR),
                self._names[row["station"]],
                *(row[name] for name in (*SOLD, "energy", "demand_charge", "rewards", "wear")),
                Value(worth, "+".join(priced)),
                Value(row["replacement"], f"MAX({wear}-K{at}/Life,0)"),
                Value(row["operating_cost"], f"{running}+G{at}*Electricity+H{at}+I{at}+L{at}"),
                Value(for_energy, f"D{at}*{price}+F{at}*{plug_price}"),
                Value(row["revenue"], f"C{at}*{fee}+N{at}"),
            ]
            rows.append(cells)
        headings = ["From", "Station", "Swaps", "Swapped, kWh", "Charges at plugs", "Charged at plugs, kWh"]
        headings += self._money("Electricity", "Demand charge", "Rewards", "Wear", "Value of batteries")
        headings += self._money("Wear beyond their purchase", "Operating cost", "Energy sold", "Revenue")
        note = "One year of each stage. The columns up to the wear are simulated, and do not change here."
        return Sheet("Operation", note, headings, rows)

    def cash_flows(self) -> Sheet:
        flows, costs = pd.DataFrame(self._result["cash_flows"]), self._costs[self._years[0]]
        timing, rows = rows_of(costs, self._years), []
        stage_years = np.array(self._years)[timing.stage]
        by_stage: Any = pd.DataFrame(self._result["operation"]).groupby("year")
        sold = by_stage.sum(numeric_only=True).loc[stage_years]
        fees = [self._costs[year].fee_per_swap for year in stage_years] * sold["swaps"]
        kwh = (sold["sold_kwh"] + sold["plug_kwh"]).to_numpy() * timing.share
        for_energy = (sold["revenue"] - fees).to_numpy() * timing.share
        balances = (flows["net"] - flows["residual_value"]).cumsum().tolist()
        for age, row in enumerate(flows.to_dict("records")):
            at, is_last = FIRST_ROW + age, age == len(flows) - 1

            def of_stage(column: str, at: int = at) -> str:
                return f"C{at}*SUMIF(Operation!A:A,B{at},Operation!{column}:{column})"

            part = costs.life_years % 1 if is_last else 0
            growth = "(1+Discount_rate)"
            share = f"IF(Discount_rate=0,{part:.15g},({growth}-{growth}^(1-{part:.15g}))/Discount_rate)"
            residual = f"SUMPRODUCT(D{FIRST_ROW}:D{at},A{FIRST_ROW}:A{at}-A{FIRST_ROW})/Life"
            earned = row["revenue"] - row["operating_cost"] - row["tax"]
            owed = -balances[age - 1] if age else 0
            repaid = age - 1 + timing.share[age] * owed / max(earned, owed) if owed > 0 else 0
            repays = f"IF(N{at - 1}<0,{age - 1}-C{at}*N{at - 1}/MAX(F{at}-G{at}-I{at},-N{at - 1}),0)"
            rows.append(
                [
                    Value(row["year"], shown=YEAR),
                    Value(stage_years[age], shown=YEAR),
                    Value(timing.share[age], share if part else "", "0%"),
                    Value(row["capital"], f"SUMIF('Building plan'!A:A,A{at}+1,'Building plan'!F:F)"),
                    Value(row["grant"], "" if age else "Grant"),
                    Value(row["revenue"], of_stage("O")),
                    Value(row["operating_cost"], of_stage("M")),
                    Value(row["depreciation"], f"C{at}*(SUM(D{FIRST_ROW}:D{at})-D{at}-Grant)/Life"),
                    Value(row["tax"], f"Tax_rate*(F{at}-G{at}-H{at})"),
                    Value(row["residual_value"], residual if is_last else ""),
                    Value(row["net"], f"F{at}-G{at}-I{at}-D{at}+E{at}+J{at}"),
                    Value(timing.discount[age], f"(1+Discount_rate)^-{age}", FINE),
                    Value(row["present_value"], f"K{at}*L{at}"),
                    Value(balances[age], f"SUM(K{FIRST_ROW}:K{at})-J{at}"),
                    Value(repaid, repays if age else "", "0.0"),
                    Value(kwh[age], f"{of_stage('D')}+{of_stage('F')}"),
                    Value(for_energy[age], of_stage("N")),
                ]
            )
        headings = ["Year", "Stage", "Share of the year in use"]
        headings += self._money("Capital", "Grant", "Revenue", "Operating cost", "Depreciation", "Tax")
        headings += [*self._money("Value left", "Net"), "Discount factor"]
        headings += [*self._money("Present value", "Balance"), "Years in debt so far"]
        headings += ["Sold, kWh", *self._money("Energy sold")]
        note = "Money moves at the end of each year. A loss lowers the tax on the owner's other profits."
        return Sheet("Cash flows", note, headings, rows)

    def results(self) -> Sheet:
        last, unit = FIRST_ROW + len(self._result["cash_flows"]) - 1, self._unit

        def column(letter: str) -> str:
            return f"'Cash flows'!{letter}{FIRST_ROW}:{letter}{last}"

        def present(letter: str) -> str:
            return f"SUMPRODUCT({column(letter)},{column('L')})"

        def total(metric: str, formula: str, shown: str = WHOLE, missing: str = "none") -> Value:
            mean = self._result["totals"][metric]["mean"]
            return Value(missing if mean is None else mean, f'IFERROR({formula},"{missing}")', shown)

        per_kwh = f"({present('D')}-{present('J')}+{present('G')})/{present('P')}"
        break_even = f"({present('Q')}-C{FIRST_ROW + 1}/(1-Tax_rate))/{present('P')}"
        years = f"MAX({column('O')})"
        payback = f"""IF(OR('Cash flows'!N{last}<0,{years}>Life+1E-9),"never",{years})"""
        rows = [
            ["Capital", unit, total("capital", f"SUM({column('D')})")],
            ["Net present value", unit, total("net_present_value", f"SUM({column('M')})")],
            ["Payback, without interest", "years", total("payback_years", payback, "0.0", "never")],
            ["Cost of a kWh", f"{unit} per kWh", total("cost_per_kwh", per_kwh, FINE)],
            ["Break-even price", f"{unit} per kWh", total("break_even_price", break_even, FINE)],
        ]
        # A spreadsheet finds the rate that is nearest to its guess, so each of several gets a row.
        rates = self._result["rates_of_return"]
        first, second = (f"'Cash flows'!K{FIRST_ROW + age}" for age in (0, 1))
        for rate in rates or ["none"]:
            root = f"IRR({column('K')},{0.1 if isinstance(rate, str) else round(rate, 4)})"
            found = Value(rate, f'IF(IF({first}=0,{second},{first})>0,"none",IFERROR({root},"none"))', SHARE)
            rows.append(["Rate of return" + ", one of several" * (len(rates) > 1), "a year", found])
        note = "These follow from the other sheets. The break-even price is for all energy, beside any fee."
        return Sheet("Summary", note, ["", "Unit", "Value"], rows)

    def risks(self) -> Sheet:
        turning, rows = {row["assumption"]: row["value"] for row in self._result["turning_values"]}, []
        for row in self._result["risks"]:
            name, turns = row["assumption"], turning[row["assumption"]]
            shown = SHARE if name in (*FACTORS, "discount_rate") else ANY
            values = Value(row["value"], shown=shown), row["net_present_value"]
            where = self._names[row["station"]] if row["misses_target"] else "unserved trips"
            found = Value("none found" if turns is None else turns, shown=shown)
            rows.append(
                [assumption_name(name), *values, found, f"{where}, from {row['year']}" * row["fails"]]
            )
        headings = [
            "Assumption",
            "Value",
            *self._money("Net present value"),
            "It is zero at",
            "Service fails",
        ]
        note = "One assumption moves at a time. These numbers do not follow the other sheets."
        return Sheet("Risks", note, headings, rows)

    def _named(self, key: str) -> list[str]:
        name, unit = COSTS[key]
        return [name, unit.format(currency=self._unit), "assumed" * (key in self._result["assumed"])]

    def _money(self, *names: str) -> list[str]:
        return [f"{name}, {self._unit}" for name in names]

    def _kwh(self, item: str) -> float:
        """The units that an item's price applies to: a battery's kWh, and otherwise 1."""
        return self._packs[pack_of_item(item)].capacity_kwh if item.startswith("batteries") else 1.0

    def _price(self, row: str, year: int) -> float:
        if row in _YEARLY:
            return self._result["stage_costs"][self._years.index(year)][row]
        return unit_prices(self._costs[year], self._packs)[row] / self._kwh(row)

    def _cell(self, row: str, year: int) -> str:
        """Where the assumptions have the price of an item or of a key."""
        number = FIRST_ROW + len(_NAMED) + [*self._items, *_YEARLY].index(row)
        return f"Assumptions!${xl_col_to_name(3 + self._years.index(year))}${number}"
