"""What a board asks of a network: what to build when, what it returns, and what could overturn that."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...planning.appraisal.appraisal import Appraisal
from ...planning.appraisal.labels import COSTS, PRICE_ALONE, assumption_name, item_name
from ..views.assumptions import assumed_value
from ..words import counted, listed, number, percent, printable
from .appraisal import (
    INTERVALS,
    brief,
    currency,
    has_own_prices,
    mean,
    metric_rows,
    prices_in_use,
    services_sold,
    station_names,
    value,
    visit,
)
from .content import Cell, Row, TextTable, cells

_FLOWS = {
    "capital": "Capital",
    "grant": "Grant",
    "revenue": "Revenue",
    "operating_cost": "Operating cost",
    "tax": "Tax",
    "residual_value": "Value left",
    "net": "Net",
    "present_value": "Present value",
}


def verdict(result: Appraisal) -> Iterator[str]:
    """Sentences on stages and returns. Returns are given only if the scenario sets its own prices."""
    if len(result.stages) > 1:
        first, *later = result.stages.to_dict("records")
        steps = [f"{counted(first['stations'], 'station')} from {first['year']}"]
        for before, row in zip([first, *later], later, strict=False):
            added = row["stations"] - before["stations"]
            what = f"{added} more" if added else "more equipment" if row["capital"] else "nothing more"
            steps.append(f"{what} from {row['year']}")
        capital = f"{brief(mean(result, 'capital'))} {currency(result)}"
        yield f"That is a mean over {len(steps)} stages, which take {capital} to build: {listed(steps)}."
    if has_own_prices(result) and services_sold(result):
        years, life = mean(result, "payback_years"), result.costs["life_years"]
        never = f"not paid back within {life:g} years"
        back = never if math.isnan(years) else f"paid back in {number(years, 1)} years"
        has_capital = mean(result, "capital") > 0
        if has_capital:
            yield f"If drivers pay {drivers_pay(result)}, the capital is {back}."
        else:
            yield f"There is no capital to pay back, and drivers pay {drivers_pay(result)}."
        worth = f"{brief(mean(result, 'net_present_value'))} {currency(result)}"
        yield f"The net present value at {result.costs['discount_rate'] * 100:g}% is {worth}{_rates(result)}."
        ends = result.totals["net_present_value"]
        if value(ends["low"]) < 0 < value(ends["high"]):
            yield "That is so near zero that chance in the simulated traffic decides its sign."
        if counted_in := [*_grant(result), *_tax(result)]:
            yield f"{'These returns count' if has_capital else 'It counts'} {listed(counted_in)}."
    if len(result.risks):
        yield from _overturning(result)


def stages(result: Appraisal) -> TextTable:
    unit, names, rows = currency(result), station_names(result), []
    for row in result.stages.to_dict("records"):
        counts = (
            row["stations"],
            row["capital"],
            row["swaps"] + row["sessions"],
            row["revenue"],
            row["operating_cost"],
        )
        wait = Cell(number(value(row["p95_wait_min"]), 1), f"at {names[row['station']]}")
        rows.append(
            Row(
                [
                    *cells(
                        str(row["year"]), *(number(own, 0) for own in counts), percent(row["served_share"])
                    ),
                    wait,
                ]
            )
        )
    yearly = f"{unit} a year"
    columns = [
        *cells("From", "Stations"),
        Cell("Capital", unit),
        Cell(f"{visit(result).capitalize()}s", "a year"),
    ]
    columns += [
        Cell("Revenue", yearly),
        Cell("Operating cost", yearly),
        Cell("Served"),
        Cell("P95 wait", "min"),
    ]
    note = "Each stage has a simulated year, which holds until the next. The wait is the worst station's."
    return TextTable("Stages", note, columns, rows)


def building(result: Appraisal) -> TextTable:
    names, items, rows = (
        station_names(result),
        [row["item"] for row in result.purchases.to_dict("records")],
        [],
    )
    groups: Any = result.building.groupby(["year", "station"], sort=False) if items else ()
    for (year, node), own in groups:
        added = dict(zip(own["item"], own["quantity"], strict=True))
        counts = (number(added[item], 0) if item in added else "" for item in items if item != "site")
        name = Cell(names[node], "new" if "site" in added else "enlarged")
        rows.append(Row([Cell(str(year)), name, *cells(*counts, number(own["cost"].sum(), 0))]))
    headings = (printable(item_name(item)) for item in items if item != "site")
    columns = [*cells("Opens", "Station", *headings), Cell("Cost", currency(result))]
    return TextTable(
        "What to build, and when", "What each stage adds. Nothing is torn down.", columns, rows, names=2
    )


def returns(result: Appraisal) -> TextTable:
    payback = ["payback_years"] * (mean(result, "capital") > 0)
    metrics = ["capital", "net_present_value", "rate_of_return", *payback, "break_even_price"]
    rows = metric_rows(
        result, metrics + ["break_even_fee"] * ("swap" in services_sold(result)), "net_present_value"
    )
    costs = result.costs
    note = f"Over {costs['life_years']:g} years at {costs['discount_rate'] * 100:g}%"
    note += "".join(f", after {tax}" for tax in _tax(result)) or ", before tax"
    note += "".join(f", with {grant}" for grant in _grant(result))
    note += f", if drivers pay {drivers_pay(result)}. " if services_sold(result) else ". "
    note += (
        "" if has_own_prices(result) else "Those prices are assumed, and so is all that follows from them. "
    )
    if len(result.rates_of_return) > 1:
        note += f"There is no single rate of return{_rates(result)}. "
    return TextTable("Returns", note + INTERVALS, cells("", "Unit", "Value"), rows, names=2)


def cash_flows(result: Appraisal) -> TextTable:
    flows, unit = result.cash_flows, currency(result)
    names = [
        name
        for name in _FLOWS
        if name not in ("grant", "tax", "residual_value") or flows[name].to_numpy().any()
    ]
    rows = [
        Row(cells(str(row["year"]), *(number(row[name], 0) for name in names)))
        for row in flows.to_dict("records")
    ]
    rows.append(
        Row(cells("All years", *(number(flows[name].to_numpy().sum(), 0) for name in names)), strong=True)
    )
    note = "Money moves at the end of each year, so a stage is paid for in the year before it opens."
    note += " What is bought late keeps a straight-line value at the end." * ("residual_value" in names)
    note += " A loss lowers the tax on the owner's other profits." * bool((flows["tax"] < 0).to_numpy().any())
    return TextTable("Cash flows", note, [Cell("Year"), *(Cell(_FLOWS[name], unit) for name in names)], rows)


def turning_values(result: Appraisal) -> TextTable:
    unit, rows = currency(result), []
    for row in result.turning_values.to_dict("records"):
        name, at, low, high = (
            row["assumption"],
            *(value(row[key]) for key in ("value", "searched_from", "searched_to")),
        )
        searched = (
            "" if math.isnan(low) else f"from {assumed_value(name, low)} to {assumed_value(name, high, unit)}"
        )
        found = (
            Cell("nowhere" if searched else "–", searched)
            if math.isnan(at)
            else Cell(assumed_value(name, at, unit))
        )
        rows.append(Row([Cell(printable(assumption_name(name))), found]))
    note = f"The value at which the net present value is zero, with all else as assumed. {PRICE_ALONE}"
    return TextTable("Where the case turns", note, cells("Assumption", "Turns at"), rows)


def risks(result: Appraisal) -> TextTable:
    unit, rows = currency(result), []
    for row in result.risks.to_dict("records"):
        name, wait_min = row["assumption"], value(row["p95_wait_min"])
        named = cells(printable(assumption_name(name)), assumed_value(name, row["value"], unit))
        service = Cell("Service fails", _where(result, row)) if row["fails"] else Cell("Service holds")
        numbers = cells(
            number(row["net_present_value"], 0), percent(row["served_share"]), number(wait_min, 1)
        )
        rows.append(Row([*named, *numbers, service]))
    columns = [*cells("Assumption", "Value"), Cell("Net present value", unit), Cell("Served")]
    columns += [Cell("P95 wait", "min"), Cell("Service")]
    note = "Service fails where a wait misses its target, a queue keeps growing, or another 1% go unserved."
    if len(result.stages) > 1:
        note += " The share and the wait are those of the first stage that fails, or else of the last."
    if "sample" in {*result.risks["simulated"]}:
        note += " What changes the stations' work is estimated from some weeks of the year."
    return TextTable("Each risk", note, columns, rows, names=2)


def prices(result: Appraisal) -> TextTable:
    unit, by_stage, rows = currency(result), result.stage_costs or [result.costs], []
    if all(own == by_stage[0] for own in by_stage):
        by_stage = by_stage[:1]
    for key in prices_in_use(result):
        (name, per), source = COSTS[key], "assumed" if key in result.assumed else "given"
        factor = 100 if per.startswith("%") else 1
        for pack in next((own[key] for own in by_stage if isinstance(own[key], dict)), [None]):
            amounts = (own[key].get(pack) if isinstance(own[key], dict) else own[key] for own in by_stage)
            shown = ("–" if own is None else f"{own * factor:,.10g}" for own in amounts)
            rows.append(
                Row(
                    cells(
                        printable(f"{name}, {pack}" if pack else name),
                        source,
                        per.format(currency=unit),
                        *shown,
                    )
                )
            )
    headings = [f"From {year}" for year in result.stages["year"]] if len(by_stage) > 1 else ["Value"]
    note = "An assumed price is a default in dollars or euros, and no quotation."
    return TextTable(
        "Prices", note * bool(result.assumed), cells("", "Source", "Unit", *headings), rows, names=3
    )


def drivers_pay(result: Appraisal, services: Sequence[str] = ()) -> str:
    """The prices of these `services` in words, by default of those that are sold."""
    costs, unit, sold = result.costs, currency(result), services or services_sold(result)
    prices = [f"{costs['fee_per_swap']:g} {unit} a swap and {costs['price_per_kwh']:g} {unit} a kWh"] * (
        "swap" in sold
    )
    prices += [f"{costs['plug_price_per_kwh']:g} {unit} a kWh at a plug"] if "plug" in sold else []
    keys = "fee_per_swap", "price_per_kwh", "plug_price_per_kwh"
    changes = any(own[key] != costs[key] for own in result.stage_costs for key in keys)
    return ", or ".join(prices) + " at first" * changes


def _grant(result: Appraisal) -> list[str]:
    grant = result.costs.get("grant")
    return [f"a grant of {brief(grant)} {currency(result)}"] if grant else []


def _tax(result: Appraisal) -> list[str]:
    rate = result.costs.get("tax_rate")
    return [f"{rate * 100:g}% tax"] if rate else []


def _rates(result: Appraisal) -> str:
    rates = [percent(rate) for rate in result.rates_of_return]
    if len(rates) > 1:
        return f", and the case breaks even at rates of {listed(rates)}"
    return f", and the rate of return {rates[0]} a year" if rates else ""


def _overturning(result: Appraisal) -> Iterator[str]:
    usual, bars = mean(result, "net_present_value"), result.risks.to_dict("records")

    def named(rows: list[dict[Any, Any]]) -> str:
        return listed([_moved(result, row["assumption"], row["value"]) for row in rows])

    sign = "negative" if usual > 0 else "positive"
    turned = [row for row in bars if row["net_present_value"] * usual < 0]
    if turned:
        yield f"The net present value turns {sign} with {named(turned)}."
    else:
        yield f"No single risk makes the net present value {sign} within its range."
    # Where service fails already, the sentences about it have said so.
    fails_already = result.stages["misses_target"].to_numpy().any()
    if (failing := [row for row in bars if row["fails"]]) and not fails_already:
        yield f"Service would fail with {named(failing)}."


def _moved(result: Appraisal, assumption: str, to: Any) -> str:
    name = printable(assumption_name(assumption))
    return f"the {name[:1].lower()}{name[1:]} at {assumed_value(assumption, to, currency(result))}"


def _where(result: Appraisal, row: Mapping[Any, Any]) -> str:
    """Where service fails, in words: at a station for waits, or for the network for unserved trips."""
    where = "to serve some trips"
    if row["misses_target"]:
        where = f"at {station_names(result)[row['station']]}"
        where += f" on {printable(row['days'])} days" * (len({*result.waits["days"]}) > 1)
    return where + f" from {row['year']}" * (len(result.stages) > 1)
