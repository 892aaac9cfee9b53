"""A design in words and tables."""

import math
from collections.abc import Mapping
from typing import Any

from ...experiments.design.design import Design
from ..words import counted, decimals, listed, number, percent, printable
from .content import Answer, Cell, Row, Table, Tile, cells
from .siting import busiest_first, site_name
from .sizing import wait_cell

YEARLY_PARTS = {
    "repayment": "Repaying it, with interest",
    "running": "Running",
    "energy": "Energy",
    "demand_charge": "Demand charge",
    "replacement": "Replacing worn batteries",
    "rewards": "Rewards",
}
_BY_STATION = {
    "capital": "Capital",
    "yearly_cost": "Yearly cost",
    "cost_per_swap": "Cost per swap",
    "break_even_fee": "Break-even fee",
    "net_present_value": "Net present value",
    "payback_years": "Payback, years",
}
_PER_SWAP = "cost_per_swap", "break_even_fee"
_INTERVALS = "Each ± gives a 95% interval for the chance in traffic, not for doubt about prices or demand."


def currency(design: Design) -> str:
    return printable(design.scenario["settings"]["currency"])


def _value(value: Any) -> float:
    return math.nan if value is None else float(value)


def _cell(figure: str, ends: Mapping[str, Any]) -> Cell:
    mean, low, high = (_value(ends[end]) for end in ("mean", "low", "high"))
    if figure == "payback_years":
        longest = "never" if math.isnan(high) else number(high, 1)
        interval = "" if math.isnan(low) else f"({number(low, 1)} to {longest})"
        return Cell("never" if math.isnan(mean) else number(mean, 1), interval)
    places = 2 if figure in _PER_SWAP else 0
    return Cell(number(mean, places), f"± {number(high - mean, places)}" if high > mean else "")


def _brief(value: float) -> str:
    return f"{number(value / 1e6, 2)} million" if abs(value) >= 1e6 else number(value, decimals([value]))


def answer(design: Design) -> Answer:
    unit, costs, totals = currency(design), design.costs, design.totals
    means = {figure: _value(ends["mean"]) for figure, ends in totals.items()}
    count, target = len(design.sites), f"{design.max_p95_wait_min:g} min"
    cost, fee = _brief(means["yearly_cost"]), number(means["break_even_fee"], 2)
    ending = "s" if count == 1 else ""
    headline = (
        f"{counted(count, 'station')} cost{ending} {cost} {unit} a year, "
        f"and break{ending} even at a fee of {fee} {unit} a swap."
    )
    by_itself = ", which covers the cost by itself" * (means["break_even_fee"] < 0)
    lead = [
        f"That is with {costs['price_per_kwh']:g} {unit} for each kWh on top{by_itself}.",
        f"{percent(design.served_share)} of the trips that need a swap are served, and "
        f"{number(design.unserved, 0)} a year are not.",
    ]
    if design.met:
        own = (
            "" if {*design.waits["target_min"]} == {design.max_p95_wait_min} else ", or its day's own target"
        )
        fresh = counted(design.replications, "fresh replication")
        lead.append(f"At each station, 95% of swaps start within {target}{own}: confirmed on {fresh}.")
    else:
        headline = f"No design was found that meets a P95 wait of {target}. This one came nearest."
    at_fee = f"at a fee of {costs['fee_per_swap']:g} {unit}"
    payback = _cell("payback_years", totals["payback_years"])

    def tile(figure: str, detail: str = "") -> Tile:
        value = (
            number(means[figure], 2)
            if figure in _PER_SWAP
            else _brief(means[figure]).replace(" million", "M")
        )
        return Tile(
            _BY_STATION[figure], value, unit, f"{_cell(figure, totals[figure]).small} {detail}".strip()
        )

    tiles = [*map(tile, ("capital", "yearly_cost", *_PER_SWAP)), tile("net_present_value", at_fee)]
    tiles.append(Tile("Payback", payback.text, "years" * (payback.text != "never"), payback.small))
    subject = f"a year under {printable(design.controller)} · seed {design.seed}"
    name = printable(design.scenario["settings"]["name"])
    return Answer(name, subject, headline, " ".join(lead), tiles, _alerts(design))


def _alerts(design: Design) -> list[str]:
    alerts = [] if design.met else [printable(design.reason)]
    if len(design.assumed) == len(design.costs):
        alerts.append(
            "Every cost and fee is an assumed default, meant in dollars or euros. Set yours in [costs]."
        )
    elif design.assumed:
        alerts.append(f"These keys of [costs] have their assumed defaults: {listed(design.assumed)}.")
    if design.stranded:
        alerts.append(f"Outages strand about {counted(design.stranded, 'vehicle')} a year besides.")
    if quiet := design.waits.loc[design.waits["few_visits"], "station"].nunique():
        alerts.append(
            f"{counted(quiet, 'station')} had too few visits for an interval, and went by the longest wait."
        )
    return alerts


def sizes_text(row: Mapping[Any, Any]) -> str:
    bays, batteries = counted(row["bays"], "bay"), f"{row['batteries']} batteries"
    chargers = counted(row["chargers"], "charger")
    grid = "no grid limit" if math.isnan(_value(row["grid_kw"])) else f"{number(row['grid_kw'], 0)} kW"
    return f"{bays}, {batteries}, {chargers}, {grid}, {counted(row['swaps'], 'swap')} a day"


def stations(design: Design, most: int | None = None) -> Table:
    figures, busiest = ("bays", "batteries", "chargers", "grid_kw", "swaps"), busiest_first(design.stations)
    rows = [
        Row(cells(site_name(row), *(number(_value(row[key]), 0) for key in figures)))
        for row in busiest[:most]
    ]
    if len(busiest) > 1:
        sums = (number(sum(_value(row[key]) for row in busiest), 0) for key in figures)
        rows.append(Row(cells(f"All {len(busiest)}", *sums), strong=True))
    note = f"The {most} busiest." if most and most < len(busiest) else ""
    columns = cells("Station", "Bays", "Batteries", "Chargers", "Grid kW", "Swaps a day")
    return Table("The network to build", note, columns, rows)


def money(design: Design) -> Table:
    costs = design.costs
    names = {"capital": "Capital"} | YEARLY_PARTS | {"yearly_cost": "Yearly cost", "swaps": "Swaps a year"}
    names |= {figure: _BY_STATION[figure] for figure in _PER_SWAP} | {"revenue": "Yearly revenue"}
    names |= {figure: _BY_STATION[figure] for figure in ("net_present_value", "payback_years")}
    rows = [
        Row([Cell(name), _cell(figure, design.totals[figure])], figure in ("yearly_cost", "break_even_fee"))
        for figure, name in names.items()
        if figure != "rewards" or design.totals[figure]["mean"]
    ]
    note = (
        f"Over {costs['life_years']:g} years at {costs['discount_rate'] * 100:g}%, with drivers paying "
        f"{costs['fee_per_swap']:g} a swap and {costs['price_per_kwh']:g} a kWh. {_INTERVALS}"
    )
    return Table("Money", note, [Cell(""), Cell(currency(design))], rows)


def money_by_station(design: Design) -> Table:
    ends = {(row["station"], row["figure"]): row for row in design.money.to_dict("records")}
    rows = [
        Row([Cell(site_name(row)), *(_cell(figure, ends[row["station"], figure]) for figure in _BY_STATION)])
        for row in busiest_first(design.stations)
    ]
    note = f"In {currency(design)}. A station that does not pay by itself may carry trips that pay elsewhere."
    return Table("Money by station", note, cells("Station", *_BY_STATION.values()), rows)


def targets(design: Design) -> Table:
    rows = [
        Row(
            cells(f"{target_min:g} min", number(_value(cost), 0), number(_value(fee), 2)),
            strong=math.isclose(target_min, design.max_p95_wait_min),
        )
        for target_min, cost, fee in design.targets.itertuples(index=False)
    ]
    note = "On the same sites. The other targets are estimates from queueing theory, and are not simulated."
    if design.targets["yearly_cost"].isna().to_numpy().any():
        note += " A dash is beyond the limits on sizes."
    if len(design.sites) > 1 and not design.equal:
        equal = _brief(design.equal_yearly_cost)
        note += f" With each station as large as the largest, a year would cost about {equal}."
    return Table("A stricter or looser wait", note, cells("P95 wait", "Yearly cost", "Break-even fee"), rows)


def waits(design: Design) -> Table:
    rows = []
    for station in busiest_first(design.stations):
        for row in design.waits.loc[design.waits["station"] == station["station"]].to_dict("records"):
            named = cells(site_name(station), printable(row["days"]), f"{row['target_min']:g}")
            rows.append(Row([*named, wait_cell(row), Cell(f"{row['days_missed']:.0%}")]))
    note = (
        "In minutes, pooled over the fresh replications. A day is missed if its own percentile is too long."
    )
    return Table("Waits", note, cells("Station", "Days", "Target", "P95 wait", "Days missed"), rows, names=2)


def prices(design: Design) -> Table:
    rows = [
        Row(cells(key, "assumed" if key in design.assumed else "the scenario", f"{value:,.10g}"))
        for key, value in design.costs.items()
    ]
    return Table("Prices", "The keys of [costs].", cells("Key", "From", "Value"), rows, names=2)
