"""What is read first of an appraisal or a design: the cost, who is served, and what to be wary of."""

import math
from calendar import month_name
from collections.abc import Iterator
from typing import Any

from ...planning.appraisal.appraisal import Appraisal
from ...planning.appraisal.labels import COSTS
from ...planning.appraisal.service import longest_wait
from ...planning.design.alternatives import NAMES
from ...planning.design.design import Design
from ..words import counted, listed, number, percent, printable
from . import alternatives, appraisal as text
from .appraisal import brief, mean, money_cell, station_names, value, visit
from .business_case import verdict
from .content import Answer, Tile


def answer(result: Appraisal) -> Answer:
    name = printable(result.scenario["settings"]["name"])
    repeated, alerts, foot = (
        list(map(printable, result.repeated)),
        list(_warnings(result)),
        list(_foot(result)),
    )
    foot += alternatives.failures(design) if (design := alternatives.compared(result)) else []
    subject = f"the year {result.year}" if result.year else "a year"
    if len(result.stages) > 1:
        subject = "{1} to {0}".format(*result.cash_flows["year"].to_numpy()[[-1, 1]])
    if isinstance(result, Design) and not result.met:
        targets = f"{result.serve * 100:g}% with a P95 wait of {result.max_p95_wait_min:g} min"
        headline = f"No design was found that serves {targets}."
        closest = f"The closest design has {counted(len(result.sites), 'station')}. It is not recommended."
        lead = [printable(result.reason), closest, *_served_at_last(result), *repeated]
        return Answer(name, subject, headline, " ".join(lead), _service_tiles(result), alerts, foot)
    unit, count, yearly_cost = text.currency(result), len(result.sites), mean(result, "yearly_cost")
    yearly = (
        f"{counted(count, 'station')} {'costs' if count == 1 else 'cost'} {brief(yearly_cost)} {unit} a year"
    )
    # Version 0.2 stored no cost per kWh.
    per_kwh = (
        mean(result, "cost_per_kwh") if result.year else yearly_cost / (mean(result, "sold_kwh") or math.nan)
    )
    each = {"cost_per_swap": number(mean(result, "cost_per_swap"), 2), "cost_per_kwh": number(per_kwh, 3)}
    if "plug" in (sold := text.services_sold(result)):
        how = "by swap or at a plug" if "swap" in sold else "at a plug"
        headline = f"Each kWh that drivers take {how} costs {each['cost_per_kwh']} {unit}: {yearly}."
        del each["cost_per_swap"]
    else:
        swap = f"A swap costs {each['cost_per_swap']} {unit}, or {each['cost_per_kwh']} {unit} for each kWh"
        headline = f"{swap} that drivers take: {yearly}." if sold else f"Nobody stops, and {yearly}."
    service = [*_served_at_last(result), _waited(result)]
    lead = [*verdict(result), *repeated, *service, *_earlier_stages(result)]
    if design:
        chosen = f"With {NAMES[design.build].lower()}, {headline[0].lower()}{headline[1:]}"
        headline, lead = alternatives.headline(design), [*alternatives.verdict(design), chosen, *lead]

    def tile(metric: str) -> Tile:
        heading, cell = text.metric_heading(result, metric), money_cell(metric, result.totals.get(metric))
        is_sum = metric in ("yearly_cost", "capital", "net_present_value")
        shown = (
            brief(mean(result, metric)).replace(" million", "M") if is_sum else each.get(metric, cell.text)
        )
        own_unit = unit if metric == "yearly_cost" else heading.small
        detail = f"{cell.small} {own_unit}" if cell.small.startswith("±") else cell.small
        return Tile(heading.text, shown, own_unit * (cell.text not in ("never", "none")), detail)

    has_returns = text.has_own_prices(result) and text.services_sold(result)
    returns = ["net_present_value", *["payback_years"] * (mean(result, "capital") > 0)]
    returns = returns if has_returns else ["yearly_cost"]
    tiles = [*map(tile, [*each, "capital", *returns]), *_service_tiles(result)]
    return Answer(name, subject, headline, " ".join(lead), tiles, alerts, foot)


def _service_tiles(result: Appraisal) -> list[Tile]:
    worst = longest_wait(result.waits)
    minutes, where = worst["p95_wait_min"], station_names(result)[worst["station"]]
    wait = (f"no {visit(result)}", "") if math.isnan(minutes) else (number(minutes, 1), "min")
    of_trips = f"of the trips that need a {visit(result)}{text.of_last_stage(result)}"
    return [
        Tile("Served", _share(result.served_share), "", of_trips),
        Tile("Longest P95 wait", *wait, f"at {where}{text.of_last_stage(result)}"),
    ]


def _share(share: float) -> str:
    """A share as a percentage. One just below 1 is shown as 99.9%, never as 100.0%."""
    return percent(min(share, 0.999) if share < 1 else share)


def _served_at_last(result: Appraisal) -> list[str]:
    first, *rest = _served(result)
    return [f"In the last stage, {first[0].lower()}{first[1:]}" if len(result.stages) > 1 else first, *rest]


def _served(result: Appraisal) -> Iterator[str]:
    if not result.unserved:
        yield f"Every trip that needs a {visit(result)} is served."
        return
    unserved = f"{number(result.unserved, 0)} a year {'is' if result.unserved == 1 else 'are'} not"
    # A design's reason has given the share already, unless it is about an earlier stage.
    if isinstance(result, Design) and result.served_share < result.serve and len(result.stages) < 2:
        yield f"Of the trips that need a {visit(result)}, {unserved} served."
    else:
        share = _share(result.served_share)
        yield f"{share} of the trips that need a {visit(result)} are served, and {unserved}."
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


def _waited(result: Appraisal) -> str:
    worst, name = longest_wait(result.waits), station_names(result)
    minutes, target_min = value(worst["p95_wait_min"]), value(worst["target_min"])
    where = f"at {name[worst['station']]}"
    where += f" on {printable(worst['days'])} days" if len(set(result.waits["days"])) > 1 else ""
    if math.isnan(minutes):
        leaving = percent(worst["no_swap_share"])
        return f"{leaving} of the visits {where} end without a {visit(result)}, which misses any wait target."
    longest = f"The longest P95 wait is {number(minutes, 1)} min, {where}"
    if minutes > target_min + 1e-9:
        return f"{longest}, which misses the target of {target_min:g} min."
    if result.max_p95_wait_min is None:
        return f"{longest}."
    own = ", or within the day's own target" * ({*result.waits["target_min"]} != {result.max_p95_wait_min})
    within = f"within {result.max_p95_wait_min:g} min{own}"
    return f"At each station, 95% of {visit(result)}s start {within}. {longest}."


def _earlier_stages(result: Appraisal) -> Iterator[str]:
    """Sentences on each earlier stage that misses its target, or serves fewer trips than the last."""
    for row in result.stages.to_dict("records")[:-1]:
        if row["misses_target"]:
            minutes, where = value(row["p95_wait_min"]), station_names(result)[row["station"]]
            wait = f"the P95 wait is {number(minutes, 1)} min" if minutes >= 0 else "too many leave unserved"
            yield f"The stage of {row['year']} is too small: {wait} at {where}."
        if row["served_share"] < result.served_share - 0.001:
            yield f"The stage of {row['year']} serves {_share(row['served_share'])}."


def _warnings(result: Appraisal) -> Iterator[str]:
    if result.overloaded:
        names = listed([station_names(result)[node] for node in result.overloaded])
        yield (
            f"The queue at {names} keeps growing for weeks. Its growth counts as trips that are not served, "
            "and as each month starts afresh, the true waits are longer still. If it lacks power, it may "
            "serve many more trips than are counted here, so do not rely on its share served or its money."
        )
    if result.stranded:
        yield f"{counted(result.stranded, 'vehicle')} a year are stranded on the way."
    if len(quiet := result.waits.loc[result.waits["few_visits"]]):
        days = listed(list(map(printable, quiet["days"].unique())))
        stations = counted(len(set(quiet["station"])), "station")
        yield f"On {days} days, {stations} had too few visits for an interval of the wait."
    if warnings := len(result.scenario.get("warnings", ())):
        yield f"The scenario has {counted(warnings, 'warning')}, given at the end."
    if text.is_advice(result) and (assumed := _assumed(result)):
        names = listed([COSTS[key][0].lower() for key in assumed])
        is_all = len(assumed) == len(text.prices_in_use(result))
        yield (
            "Every cost and fee is an assumed default, meant in dollars or euros."
            if is_all
            else f"These are assumed defaults: {names}."
        )


def _foot(result: Appraisal) -> Iterator[str]:
    """The technical remarks at the page's foot: the seed, keys and commands."""
    calendar = f" on the calendar of {result.year}" if len(result.stages) > 1 else ""
    yield f"Simulated{calendar} under {printable(result.controller)}, with seed {result.seed}."
    if text.is_advice(result) and (assumed := _assumed(result)):
        yield f"Set your own prices with these keys of [costs]: {listed(assumed)}."
    if isinstance(result, Design) and result.met and result.command:
        yield f"This command repeats the simulated year and its results:\n{printable(result.command)}"


def _assumed(result: Appraisal) -> list[str]:
    return [key for key in text.prices_in_use(result) if key in result.assumed]
