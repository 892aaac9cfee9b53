"""The tables of an appraisal or a design."""

import math
from calendar import month_name
from collections.abc import Iterable, Mapping
from typing import Any

from ...planning.appraisal.appraisal import Appraisal
from ...planning.appraisal.labels import COSTS, item_name, price_of_item
from ...planning.design.design import Design
from ..words import counted, decimals, listed, number, percent, printable
from .content import Cell, Row, TextTable, cells
from .siting import busiest_first, site_name
from .sizing import by_pack, wait_cell

_METRICS = {
    "capital": ("Capital", "{}"),
    "repayment": ("Repayment and interest", "{} a year"),
    "running": ("Running", "{} a year"),
    "energy": ("Energy", "{} a year"),
    "demand_charge": ("Demand charge", "{} a year"),
    "replacement": ("Replacing worn batteries", "{} a year"),
    "rewards": ("Rewards", "{} a year"),
    "yearly_cost": ("Yearly cost", "{} a year"),
    "revenue": ("Revenue", "{} a year"),
    "swaps": ("Swaps", "a year"),
    "sessions": ("Charges at plugs", "a year"),
    "cost_per_swap": ("Cost per swap", "{}"),
    "cost_per_kwh": ("Cost per kWh", "{}"),
    "net_present_value": ("Net present value", "{}"),
    "rate_of_return": ("Rate of return", "% a year"),
    "payback_years": ("Payback", "years"),
    "break_even_price": ("Break-even price", "{} per kWh"),
    "break_even_fee": ("Break-even fee", "{} a swap"),
}
"""Each metric's name and unit, in which the braces stand for the currency."""
_PLACES = {"cost_per_swap": 2, "break_even_fee": 2, "cost_per_kwh": 3, "break_even_price": 3}
_SIZES = {
    "bays": Cell("Bays"),
    "batteries": Cell("Batteries"),
    "chargers": Cell("Chargers"),
    "plugs": Cell("Plugs"),
    "grid_kw": Cell("Grid", "kW"),
    "swaps": Cell("Swaps", "a day"),
    "sessions": Cell("Charges", "a day"),
}
_PAID_FOR = {"swap": ("fee_per_swap", "price_per_kwh"), "plug": ("plug_price_per_kwh",)}
_BUILT_OF = {"swap": ("bay", "charger", "battery_per_kwh"), "plug": ("plug", "plug_per_kw")}
INTERVALS = "Each ± gives a 95% interval for the chance in traffic, not for errors in prices or demand."


def currency(result: Appraisal) -> str:
    return printable(result.scenario["settings"]["currency"])


def value(stored: Any) -> float:
    """A stored number, with NaN for one that is missing or infinite."""
    return math.nan if stored is None or stored == math.inf else float(stored)


def mean(result: Appraisal, metric: str) -> float:
    return value(result.totals.get(metric, {}).get("mean"))


def money_cell(metric: str, ends: Mapping[str, Any] | None) -> Cell:
    middle, low, high = (value(ends and ends[end]) for end in ("mean", "low", "high"))
    if metric in ("payback_years", "rate_of_return"):
        factor, missing = (1, "never") if metric == "payback_years" else (100, "none")
        texts = [missing if math.isnan(own) else number(own * factor, 1) for own in (middle, low, high)]
        return Cell(texts[0], "" if texts[1] == texts[2] else f"({texts[1]} to {texts[2]})")
    places, half = _PLACES.get(metric, 0), high - middle
    return Cell(number(middle, places), f"± {number(half, places)}" if round(half, places) > 0 else "")


def metric_heading(result: Appraisal, metric: str) -> Cell:
    name, unit = _METRICS[metric]
    return Cell(name, unit.format(currency(result)))


def metric_rows(result: Appraisal, metrics: Iterable[str], *strong: str) -> list[Row]:
    """A name, a unit and a value for each. A result that an earlier version stored may lack some."""
    return [
        Row(
            [*cells(*metric_heading(result, name)[:2]), money_cell(name, result.totals[name])], name in strong
        )
        for name in metrics
        if name in result.totals
    ]


def brief(amount: float) -> str:
    return f"{number(amount / 1e6, 2)} million" if abs(amount) >= 1e6 else number(amount, decimals([amount]))


def is_advice(result: Appraisal) -> bool:
    """Whether the result is a recommendation. A design that missed its targets is not, and shows no money."""
    return not isinstance(result, Design) or result.met


def services_sold(result: Appraisal) -> list[str]:
    return [
        service for service, metric in (("swap", "swaps"), ("plug", "sessions")) if mean(result, metric) > 0
    ]


def services_compared(result: Appraisal) -> list[str]:
    """The services of the result, and those of any alternative that is shown beside it."""
    rows = result.alternatives.to_dict("records") if isinstance(result, Design) else []
    return [
        service
        for service, size in (("swap", "batteries"), ("plug", "plugs"))
        if service in services_sold(result) or any(row["met"] and row[size] for row in rows if len(rows) > 1)
    ]


def visit(result: Appraisal) -> str:
    """What a driver comes for: a swap, a charge at a plug, or either."""
    sold = services_sold(result)
    return "stop" if len(sold) > 1 else "charge" if sold == ["plug"] else "swap"


def has_own_prices(result: Appraisal) -> bool:
    return not any(key in result.assumed for service in services_sold(result) for key in _PAID_FOR[service])


def prices_in_use(result: Appraisal) -> list[str]:
    """The keys of `[costs]` that bear on it or its alternatives. Version 0.2 stored no purchases."""
    if result.cash_flows.empty:
        return list(result.costs)
    used: set[str] = {price_of_item(row["item"])[0] for row in result.purchases.to_dict("records")}
    for service in services_compared(result):
        used |= {*_PAID_FOR[service], *(() if service in services_sold(result) else _BUILT_OF[service])}
    used |= {"running_per_year", "life_years", "discount_rate"}
    return [key for key in COSTS if key in used or (key in ("tax_rate", "grant") and result.costs[key])]


def station_names(result: Appraisal) -> dict[str, str]:
    return dict(zip(result.stations["station"], map(printable, result.stations["name"]), strict=True))


def sizes_text(row: Mapping[Any, Any]) -> str:
    sizes = [
        counted(row["bays"], "bay"),
        f"{row['batteries']} batteries",
        counted(row["chargers"], "charger"),
    ]
    sizes = sizes * bool(row["batteries"]) + [counted(row.get("plugs", 0), "plug")] * bool(row.get("plugs"))
    grid = "no grid limit" if math.isnan(value(row["grid_kw"])) else f"{number(row['grid_kw'], 0)} kW"
    sold = [
        counted(row.get(key, 0), noun)
        for key, noun in (("swaps", "swap"), ("sessions", "charge"))
        if row.get(key)
    ]
    return f"{', '.join(sizes)}, {grid}, {listed(sold) if sold else 'no visit'} a day"


def stations(result: Appraisal, most: int | None = None) -> TextTable:
    busiest = busiest_first(result.stations.assign(swaps=visits_a_day(result), own=result.stations["swaps"]))
    busiest = [row | {"swaps": row["own"]} for row in busiest]
    keys = [key for key in _SIZES if key == "grid_kw" or any(row.get(key) for row in busiest)]
    rows = [Row([Cell(site_name(row)), *(by_pack(row, key) for key in keys)]) for row in busiest[:most]]
    if len(busiest) > 1:
        sums = (number(sum(value(row[key]) for row in busiest), 0) for key in keys)
        rows.append(Row(cells(f"All {len(busiest)}", *sums), strong=True))
    note = f"The {most} busiest." if most and most < len(busiest) else ""
    title = "The network to build" if isinstance(result, Design) else "Stations"
    title = (title if is_advice(result) else "The closest design") + of_last_stage(result)
    return TextTable(title, note, [Cell("Station"), *(_SIZES[key] for key in keys)], rows)


def visits_a_day(result: Appraisal) -> Any:
    """By station: swaps and charges."""
    return result.stations["swaps"] + result.stations.get("sessions", 0)


def of_last_stage(result: Appraisal) -> str:
    """A suffix such as ", from 2032" for the title of what holds only for the last stage."""
    return f", from {result.stages['year'].to_numpy()[-1]}" if len(result.stages) > 1 else ""


def purchases(result: Appraisal) -> TextTable:
    rows = [
        Row(
            cells(
                printable(item_name(item)), number(quantity, 0), number(cost / quantity, 0), number(cost, 0)
            )
        )
        for item, quantity, cost in result.purchases.itertuples(index=False)
    ]
    rows.append(Row([*cells("Capital", "", ""), money_cell("capital", result.totals["capital"])], True))
    unlimited, unit = result.stations["grid_kw"].isna().to_numpy().any(), currency(result)
    notes = ["A station with no grid limit pays for a connection for all that it can draw."] * bool(unlimited)
    is_paid = (result.scenario["settings"].get("design") or {}).get("paid")
    notes += ["What exists already is counted as paid for."] * bool(is_paid)
    if any(own != result.costs for own in result.stage_costs):
        notes.append("Where a price differs between the stages, this is its mean.")
    columns = [*cells("", "Quantity"), Cell("Each", unit), Cell("Cost", unit)]
    return TextTable("What the capital buys", " ".join(notes), columns, rows)


def money(result: Appraisal) -> TextTable:
    names = list(_METRICS)[1 : list(_METRICS).index("net_present_value")]
    shown = [
        name
        for name in names
        if name not in ("rewards", "swaps", "sessions", "cost_per_swap") or mean(result, name) > 0
    ]
    note = "Means over all the years, in which each counts by its discount. " * (len(result.stages) > 1)
    note += "Before tax and any grant. " * bool(result.costs.get("tax_rate") or result.costs.get("grant"))
    rows = metric_rows(result, shown, "yearly_cost", "cost_per_swap")
    return TextTable("A year's money", note + INTERVALS, cells("", "Unit", "Value"), rows, names=2)


def money_by_station(result: Appraisal) -> TextTable:
    ends = {(row["station"], row["figure"]): row for row in result.money.to_dict("records")}
    has_plugs = "plug" in services_sold(result)
    each = ("cost_per_kwh", "break_even_price") if has_plugs else ("cost_per_swap", "break_even_fee")
    metrics = "capital", "yearly_cost", *each, "net_present_value", "payback_years"
    rows = [
        Row([Cell(site_name(row)), *(money_cell(name, ends[row["station"], name]) for name in metrics)])
        for row in busiest_first(result.stations)
    ]
    note = "A station that does not pay by itself may carry trips that pay elsewhere."
    note += " The grant is no one station's." * bool(result.costs.get("grant"))
    columns = [Cell("Station"), *(metric_heading(result, name) for name in metrics)]
    return TextTable("Money by station", note, columns, rows)


def targets(result: Design) -> TextTable:
    shown = 3 if "swap" in services_sold(result) else 2  # without swaps there is no fee
    rows = [
        Row(
            cells(f"{target_min:g} min", number(value(cost), 0), number(value(fee), 2))[:shown],
            strong=math.isclose(target_min, value(result.max_p95_wait_min)),
        )
        for target_min, cost, fee in result.targets.itertuples(index=False)
    ]
    note = "On the same sites. The other targets are estimates from queueing theory, and are not simulated."
    if result.targets["yearly_cost"].isna().to_numpy().any():
        note += " A dash is beyond the limits on sizes."
    if len(result.sites) > 1 and not result.equal:
        equal = brief(result.equal_yearly_cost)
        note += (
            f" With each station as large as the largest, a year would cost about {equal} {currency(result)}."
        )
    columns = [
        Cell("P95 wait"),
        *(metric_heading(result, name) for name in ("yearly_cost", "break_even_fee")),
    ]
    return TextTable("A stricter or looser wait", note, columns[:shown], rows)


def waits(result: Appraisal) -> TextTable:
    rows, has_targets = [], bool(result.waits["target_min"].notna().to_numpy().any())
    for station in busiest_first(result.stations):
        for row in result.waits.loc[result.waits["station"] == station["station"]].to_dict("records"):
            named = cells(site_name(station), printable(row["days"]))
            target_min, missed = value(row["target_min"]), value(row["days_missed"])
            judged = cells(f"{target_min:g}", f"{missed:.0%}") if target_min >= 0 else cells("–", "–")
            rows.append(Row([*named, wait_cell(row), *(judged if has_targets else ())]))
    note = "Nineteen in twenty wait no longer than the P95 wait. Leaving unserved counts as an endless wait."
    note += " A day is missed if its own percentile is too long." * has_targets
    columns = [*cells("Station", "Days"), Cell("P95 wait", "min")]
    columns += [Cell("Target", "min"), Cell("Days missed")] * has_targets
    return TextTable("Waits", note, columns, rows, names=2)


def months(result: Appraisal) -> TextTable:
    names, rows = station_names(result), []
    for row in result.months.to_dict("records"):
        sums = (
            number(own, 0)
            for own in (row["swaps"] + row.get("sessions", 0), row["energy"], row["demand_charge"])
        )
        minutes = value(row["p95_wait_min"])
        wait = Cell(
            f"no {visit(result)}" if math.isnan(minutes) else number(minutes, 1),
            f"at {names[row['station']]}",
        )
        rows.append(Row([*cells(month_name[row["month"]], *sums, percent(row["served_share"])), wait]))
    bills = (Cell(name, currency(result)) for name in ("Energy", "Demand charge"))
    columns = [
        *cells("Month", f"{visit(result).capitalize()}s"),
        *bills,
        Cell("Served"),
        Cell("Longest P95 wait", "min"),
    ]
    return TextTable("Month by month", "", columns, rows)


def trips_by(result: Appraisal, *keys: str) -> dict[tuple[Any, ...], tuple[int, int]]:
    """By these columns of `service`: the trips that need a swap, where there are any, and those unserved."""
    groups: Any = result.service.query("needing > 0").groupby(list(keys), sort=False)
    return {group: (own["needing"].sum(), own["unserved"].sum()) for group, own in groups}


def flow_name(result: Appraisal, name: str) -> str:
    """A flow's name for a reader. An unnamed flow gets its origin and destination instead of its number."""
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
    counts = (Cell(name, "trips a year") for name in (f"Need a {visit(result)}", "Unserved"))
    return TextTable("Trips", note, [*cells("Days", "Flow"), *counts, Cell("Served")], rows, names=2)


def services(result: Appraisal) -> TextTable:
    rows = []
    for row in result.services.to_dict("records"):
        waits_min = (number(value(row[key]), 1) for key in ("mean_wait_min", "p95_wait_min"))
        rows.append(
            Row(cells(printable(row["vehicle_class"]), row["service"], number(row["visits"], 0), *waits_min))
        )
    columns = [
        *cells("Vehicles", "Service"),
        Cell("Visits", "a year"),
        Cell("Mean wait", "min"),
        Cell("P95 wait", "min"),
    ]
    note = "At a plug, time lost to a lack of power counts as waiting." * ("plug" in services_sold(result))
    return TextTable("Waits by vehicle and service", note, columns, rows, names=2)
