"""What is read first of an appraisal or a design: the cost, who is served, and what to be wary of."""

import math
from calendar import month_name
from collections.abc import Iterator
from typing import Any

from ...planning.appraisal.appraisal import Appraisal
from ...planning.design.design import Design
from ..words import counted, listed, number, percent, printable
from . import appraisal as text
from .appraisal import brief, money_cell, station_names, value
from .content import Answer, Tile


def answer(result: Appraisal) -> Answer:
    name = printable(result.scenario["settings"]["name"])
    year = f"the year {result.year}" if result.year else "a year"
    subject = f"{year} under {printable(result.controller)} · seed {result.seed}"
    repeated, alerts = list(map(printable, result.repeated)), list(_warnings(result))
    if isinstance(result, Design) and not result.met:
        targets = f"{result.serve * 100:g}% with a P95 wait of {result.max_p95_wait_min:g} min"
        headline = f"No design was found that serves {targets}."
        nearest = f"The nearest try has {counted(len(result.sites), 'station')}, and is not a recommendation."
        lead = [printable(result.reason), nearest, *_served(result), *repeated]
        return Answer(name, subject, headline, " ".join(lead), _service_tiles(result), alerts)
    unit, means = text.currency(result), {name: value(ends["mean"]) for name, ends in result.totals.items()}
    means["cost_per_kwh"] = means["yearly_cost"] / (means["sold_kwh"] or math.nan)
    count = len(result.sites)
    costs = f"{counted(count, 'station')} {'costs' if count == 1 else 'cost'}"
    yearly = f"{costs} {brief(means['yearly_cost'])} {unit} a year"
    per_swap, per_kwh = number(means["cost_per_swap"], 2), number(means["cost_per_kwh"], 3)
    each = f"A swap costs {per_swap} {unit}, or {per_kwh} {unit} for each kWh that drivers take"
    headline = f"{each}: {yearly}." if means["swaps"] else f"Nobody swaps, and {yearly}."
    lead = [*repeated, *_served(result), _waited(result), *_paying(result, means)]

    def tile(metric: str, title: str, shown: str) -> Tile:
        return Tile(title, shown, unit, money_cell(metric, result.totals.get(metric)).small)

    tiles = [
        tile("cost_per_swap", "Cost per swap", per_swap),
        tile("cost_per_kwh", "Cost per kWh", per_kwh),
        tile("yearly_cost", "Yearly cost", brief(means["yearly_cost"]).replace(" million", "M")),
        tile("capital", "Capital", brief(means["capital"]).replace(" million", "M")),
        *_service_tiles(result),
    ]
    return Answer(name, subject, headline, " ".join(lead), tiles, alerts)


def _service_tiles(result: Appraisal) -> list[Tile]:
    worst = _longest_wait(result)
    minutes, where = value(worst["p95_wait_min"]), station_names(result)[worst["station"]]
    wait = ("no swap", "") if math.isnan(minutes) else (number(minutes, 1), "min")
    return [
        Tile("Served", _share(result.served_share), detail="of the trips that need a swap"),
        Tile("Longest P95 wait", *wait, f"at {where}"),
    ]


def _share(share: float) -> str:
    """Nearly all is not rounded up to all."""
    return percent(min(share, 0.999) if share < 1 else share)


def _served(result: Appraisal) -> Iterator[str]:
    if not result.unserved:
        yield "Every trip that needs a swap is served."
        return
    unserved = f"{number(result.unserved, 0)} a year {'is' if result.unserved == 1 else 'are'} not"
    if isinstance(result, Design) and result.served_share < result.serve:  # its reason has given the share
        yield f"Of the trips that need a swap, {unserved} served."
    else:
        yield f"{_share(result.served_share)} of the trips that need a swap are served, and {unserved}."
    if not (rows := result.service.to_dict("records")):
        return

    def worst(*keys: str) -> tuple[Any, float, float]:
        """The group with the largest share unserved, that share, and its share of all who are unserved."""
        groups = text.trips_by(result, *keys)
        label, (needing, unserved) = max(groups.items(), key=lambda item: item[1][1] / item[1][0])
        return label, unserved / needing, unserved / result.unserved

    kinds, flows = (len({row[key] for row in rows}) for key in ("days", "flow"))
    if kinds > 1:
        (kind,), _, of_all = worst("days")
        yield f"{'All' if of_all == 1 else percent(of_all)} of them travel on {printable(kind)} days."
    if kinds > 1 or flows > 1:
        (kind, flow), share, _ = worst("days", "flow")
        when = f" on {printable(kind)} days" * (kinds > 1)
        who = f'The flow "{text.flow_name(result, flow)}" fares' if flows > 1 else "Drivers fare"
        yield f"{who} worst{when}, with {percent(share)} unserved."
    (month,), share, _ = worst("month")
    yield f"The worst month is {month_name[month]}, with {percent(share)} unserved."


def _longest_wait(result: Appraisal) -> dict[Any, Any]:
    """Of the rows of `waits`, the one furthest above its target. A missing percentile is an endless one."""

    def excess(row: dict[Any, Any]) -> tuple[float, float]:
        minutes, target_min = value(row["p95_wait_min"]), value(row["target_min"])
        over = minutes - target_min if minutes > target_min else 0.0
        return (math.inf, math.inf) if math.isnan(minutes) else (over, minutes)

    return max(result.waits.to_dict("records"), key=excess)


def _waited(result: Appraisal) -> str:
    worst, name = _longest_wait(result), station_names(result)
    minutes, target_min = value(worst["p95_wait_min"]), value(worst["target_min"])
    where = f"at {name[worst['station']]}"
    where += f" on {printable(worst['days'])} days" if len(set(result.waits["days"])) > 1 else ""
    if math.isnan(minutes):
        leaving = percent(worst["no_swap_share"])
        return f"{leaving} of the visits {where} end without a swap, which misses any wait target."
    longest = f"The longest P95 wait is {number(minutes, 1)} min, {where}"
    if minutes > target_min + 1e-9:
        return f"{longest}, which misses the target of {target_min:g} min."
    if result.max_p95_wait_min is None:
        return f"{longest}."
    own = ", or within the day's own target" * ({*result.waits["target_min"]} != {result.max_p95_wait_min})
    return f"At each station, 95% of swaps start within {result.max_p95_wait_min:g} min{own}. {longest}."


def _paying(result: Appraisal, means: dict[str, float]) -> Iterator[str]:
    """Only what follows from prices that the scenario has set."""
    if text.has_own_prices(result) and means["swaps"]:
        costs, years = result.costs, means["payback_years"]
        never = f"not paid back within {costs['life_years']:g} years"
        back = never if math.isnan(years) else f"paid back in {number(years, 1)} years"
        prices = f"{costs['fee_per_swap']:g} a swap and {costs['price_per_kwh']:g} a kWh"
        yield f"If drivers pay {prices}, the capital is {back}."


def _warnings(result: Appraisal) -> Iterator[str]:
    if result.overloaded:
        names = listed([station_names(result)[node] for node in result.overloaded])
        yield (
            f"The queue at {names} keeps growing for weeks. Its growth counts as trips that are not served, "
            "and as each month starts afresh, the true waits are longer still."
        )
    if result.stranded:
        yield f"{counted(result.stranded, 'vehicle')} a year are stranded on the way."
    if len(quiet := result.waits.loc[result.waits["few_visits"]]):
        days = listed(list(map(printable, quiet["days"].unique())))
        stations = counted(len(set(quiet["station"])), "station")
        yield f"On {days} days, {stations} had too few visits for an interval of the wait."
    if not text.is_advice(result):
        return
    if len(result.assumed) == len(result.costs):
        yield "Every cost and fee is an assumed default, meant in dollars or euros. Set yours in [costs]."
    elif result.assumed:
        yield f"These keys of [costs] have their assumed defaults: {listed(result.assumed)}."
    if isinstance(result, Design) and result.command:
        yield f"This command repeats the simulated year and its results:\n{printable(result.command)}"
