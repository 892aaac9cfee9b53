"""The tables of an appraisal or a design."""

import math
from calendar import month_name
from collections.abc import Mapping
from typing import Any

from ...planning.appraisal.appraisal import Appraisal
from ...planning.design.design import Design
from ..words import counted, decimals, number, percent, printable
from .content import Cell, Row, TextTable, cells
from .siting import busiest_first, site_name
from .sizing import wait_cell

_NAMES = {
    "repayment": "Repayment and interest",
    "running": "Running",
    "energy": "Energy",
    "demand_charge": "Demand charge",
    "replacement": "Replacing worn batteries",
    "rewards": "Rewards",
    "yearly_cost": "Yearly cost",
    "swaps": "Swaps a year",
    "cost_per_swap": "Cost per swap",
    "cost_per_kwh": "Cost per kWh",
    "break_even_fee": "Break-even fee",
    "revenue": "Yearly revenue",
    "net_present_value": "Net present value",
    "payback_years": "Payback, years",
}
_BY_STATION = "yearly_cost", "cost_per_swap", "break_even_fee", "net_present_value", "payback_years"
_PLACES = {"cost_per_swap": 2, "break_even_fee": 2, "cost_per_kwh": 3}
_ITEMS = {
    "site": "Sites",
    "bays": "Bays",
    "chargers": "Chargers",
    "batteries": "Batteries",
    "connection": "Grid connections, kW",
    "solar": "Solar plants, kWp",
}
_INTERVALS = "Each ± gives a 95% interval for the chance in traffic, not for errors in prices or demand."


def currency(result: Appraisal) -> str:
    return printable(result.scenario["settings"]["currency"])


def value(stored: Any) -> float:
    """A stored number, with NaN for one that is missing or endless."""
    return math.nan if stored is None or stored == math.inf else float(stored)


def money_cell(metric: str, ends: Mapping[str, Any] | None) -> Cell:
    mean, low, high = (value(ends and ends[end]) for end in ("mean", "low", "high"))
    if metric == "payback_years":
        longest = "never" if math.isnan(high) else number(high, 1)
        interval = "" if math.isnan(low) or number(low, 1) == longest else f"({number(low, 1)} to {longest})"
        return Cell("never" if math.isnan(mean) else number(mean, 1), interval)
    places, half = _PLACES.get(metric, 0), high - mean
    return Cell(number(mean, places), f"± {number(half, places)}" if round(half, places) > 0 else "")


def brief(amount: float) -> str:
    return f"{number(amount / 1e6, 2)} million" if abs(amount) >= 1e6 else number(amount, decimals([amount]))


def is_advice(result: Appraisal) -> bool:
    """A design that missed its targets recommends nothing, and has no money to show."""
    return not isinstance(result, Design) or result.met


def has_own_prices(result: Appraisal) -> bool:
    return not {"fee_per_swap", "price_per_kwh"}.intersection(result.assumed)


def station_names(result: Appraisal) -> dict[str, str]:
    return dict(zip(result.stations["station"], map(printable, result.stations["name"]), strict=True))


def sizes_text(row: Mapping[Any, Any]) -> str:
    bays, batteries = counted(row["bays"], "bay"), f"{row['batteries']} batteries"
    chargers = counted(row["chargers"], "charger")
    grid = "no grid limit" if math.isnan(value(row["grid_kw"])) else f"{number(row['grid_kw'], 0)} kW"
    return f"{bays}, {batteries}, {chargers}, {grid}, {counted(row['swaps'], 'swap')} a day"


def stations(result: Appraisal, most: int | None = None) -> TextTable:
    keys, busiest = ("bays", "batteries", "chargers", "grid_kw", "swaps"), busiest_first(result.stations)
    rows = [
        Row(cells(site_name(row), *(number(value(row[key]), 0) for key in keys))) for row in busiest[:most]
    ]
    if len(busiest) > 1:
        sums = (number(sum(value(row[key]) for row in busiest), 0) for key in keys)
        rows.append(Row(cells(f"All {len(busiest)}", *sums), strong=True))
    note = f"The {most} busiest." if most and most < len(busiest) else ""
    columns = cells("Station", "Bays", "Batteries", "Chargers", "Grid kW", "Swaps a day")
    title = "The network to build" if isinstance(result, Design) else "Stations"
    return TextTable(title if is_advice(result) else "The nearest try", note, columns, rows)


def purchases(result: Appraisal) -> TextTable:
    rows = [
        Row(cells(_ITEMS[item], number(quantity, 0), number(cost / quantity, 0), number(cost, 0)))
        for item, quantity, cost in result.purchases.itertuples(index=False)
        if quantity
    ]
    rows.append(Row([*cells("Capital", "", ""), money_cell("capital", result.totals["capital"])], True))
    unlimited = result.stations["grid_kw"].isna().to_numpy().any()
    note = "A station with no grid limit pays for a connection for all that it can draw." * bool(unlimited)
    return TextTable("What the capital buys", note, cells("", "Quantity", "Each", currency(result)), rows)


def money(result: Appraisal) -> TextTable:
    costs, totals = result.costs, result.totals
    rows = [
        Row([Cell(name), money_cell(metric, totals[metric])], metric in ("yearly_cost", "cost_per_swap"))
        for metric, name in _NAMES.items()
        if metric in totals and (metric != "rewards" or totals[metric]["mean"])
    ]
    note = (
        f"Over {costs['life_years']:g} years at {costs['discount_rate'] * 100:g}%, with drivers paying "
        f"{costs['fee_per_swap']:g} a swap and {costs['price_per_kwh']:g} a kWh. "
    )
    note += "" if has_own_prices(result) else "Those prices are assumed, and so are the last four rows. "
    note += _INTERVALS
    return TextTable("Money", note, [Cell(""), Cell(currency(result))], rows)


def money_by_station(result: Appraisal) -> TextTable:
    ends = {(row["station"], row["figure"]): row for row in result.money.to_dict("records")}
    metrics = "capital", *_BY_STATION
    rows = [
        Row([Cell(site_name(row)), *(money_cell(name, ends[row["station"], name]) for name in metrics)])
        for row in busiest_first(result.stations)
    ]
    note = f"In {currency(result)}. A station that does not pay by itself may carry trips that pay elsewhere."
    return TextTable(
        "Money by station", note, cells("Station", "Capital", *map(_NAMES.__getitem__, _BY_STATION)), rows
    )


def targets(result: Design) -> TextTable:
    rows = [
        Row(
            cells(f"{target_min:g} min", number(value(cost), 0), number(value(fee), 2)),
            strong=math.isclose(target_min, value(result.max_p95_wait_min)),
        )
        for target_min, cost, fee in result.targets.itertuples(index=False)
    ]
    note = "On the same sites. The other targets are estimates from queueing theory, and are not simulated."
    if result.targets["yearly_cost"].isna().to_numpy().any():
        note += " A dash is beyond the limits on sizes."
    if len(result.sites) > 1 and not result.equal:
        equal = brief(result.equal_yearly_cost)
        note += f" With each station as large as the largest, a year would cost about {equal}."
    return TextTable(
        "A stricter or looser wait", note, cells("P95 wait", "Yearly cost", "Break-even fee"), rows
    )


def waits(result: Appraisal) -> TextTable:
    rows, has_targets = [], bool(result.waits["target_min"].notna().to_numpy().any())
    for station in busiest_first(result.stations):
        for row in result.waits.loc[result.waits["station"] == station["station"]].to_dict("records"):
            named = cells(site_name(station), printable(row["days"]))
            target_min, missed = value(row["target_min"]), value(row["days_missed"])
            judged = cells(f"{target_min:g}", f"{missed:.0%}") if target_min >= 0 else cells("–", "–")
            rows.append(Row([*named, wait_cell(row), *(judged if has_targets else ())]))
    note = "In minutes, over all the days of a kind. A visit that ends without a swap is an endless wait."
    note += " A day is missed if its own percentile is too long." * has_targets
    columns = cells("Station", "Days", "P95 wait", *(("Target", "Days missed") if has_targets else ()))
    return TextTable("Waits", note, columns, rows, names=2)


def months(result: Appraisal) -> TextTable:
    names, rows = station_names(result), []
    for row in result.months.to_dict("records"):
        sums = (number(row[key], 0) for key in ("swaps", "energy", "demand_charge"))
        minutes = value(row["p95_wait_min"])
        wait = Cell("no swap" if math.isnan(minutes) else number(minutes, 1), f"at {names[row['station']]}")
        rows.append(Row([*cells(month_name[row["month"]], *sums, percent(row["served_share"])), wait]))
    columns = cells("Month", "Swaps", "Energy", "Demand charge", "Served", "Longest P95 wait")
    return TextTable(
        "Month by month", f"Money is in {currency(result)}, and waits in minutes.", columns, rows
    )


def trips_by(result: Appraisal, *keys: str) -> dict[tuple[Any, ...], tuple[int, int]]:
    """By these columns of `service`: the trips that need a swap, where there are any, and those unserved."""
    groups: Any = result.service.query("needing > 0").groupby(list(keys), sort=False)
    return {group: (own["needing"].sum(), own["unserved"].sum()) for group, own in groups}


def flow_name(result: Appraisal, name: str) -> str:
    """A flow that has no name of its own goes by its number, which says less than its ends."""
    flows = result.scenario["settings"]["demand"]["flows"]
    own = flows[int(name)] if name.isdecimal() and int(name) < len(flows) else {}
    ends = own.get("origin"), own.get("destination")
    is_unnamed = not own.get("name") and all(isinstance(end, str) for end in ends)
    return printable("{} to {}".format(*ends) if is_unnamed else name)


def service(result: Appraisal) -> TextTable:
    rows, groups = [], trips_by(result, "days", "flow") if len(result.service) else {}
    for (kind, flow), (needing, unserved) in groups.items():
        counts = number(needing, 0), number(unserved, 0), percent(1 - unserved / needing)
        rows.append(Row(cells(printable(kind), flow_name(result, flow), *counts)))
    note = "Counted from the simulated trips, each on the day on which it set out."
    return TextTable("Trips", note, cells("Days", "Flow", "Need a swap", "Unserved", "Served"), rows, names=2)


def prices(result: Appraisal) -> TextTable:
    rows = [
        Row(cells(key, "assumed" if key in result.assumed else "the scenario", f"{price:,.10g}"))
        for key, price in result.costs.items()
    ]
    return TextTable("Prices", "The keys of [costs].", cells("Key", "From", "Value"), rows, names=2)
