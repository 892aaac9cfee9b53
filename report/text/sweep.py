"""A sweep in words and tables."""

import math
from collections import Counter

from ...experiments.study import NO_MONEY
from ..metrics import UNIT_COSTS, metric_heading, metric_name, places_for
from ..views.study import Estimates, Point, point_text, value_text
from ..words import counted, listed, number, printable
from . import rewards, saturation, used_stock
from .content import Answer, Cell, Row, TextTable, Tile, cells
from .costs import estimate_cell
from .study import INTERVALS, name_cell, study_answer, wait_note


def answer(data: Estimates) -> Answer:
    """The headline is on saturation if an arrival rate is swept, else on the reward, else on the cost."""
    if data.study.runs.empty:
        return study_answer(data, "Every replication failed.")
    swept = [f"{counted(len(data.study.varied[key]), 'value')} of {printable(key)}" for key in data.keys]
    metric, costs = _costs(data)
    if stock_warning := used_stock.warning(data):
        on_system_cost = 1 if metric in UNIT_COSTS else 0
        costs[on_system_cost] += f" {used_stock.CAVEAT}"
    covers, (reward, tiles) = f"The sweep covers {listed(swept)}.", rewards.verdict(data)
    if data.rate:
        (headline, *lead), tiles, alerts = saturation.verdict(data)
        return study_answer(data, headline, [*lead, covers, *costs, *reward], tiles, *alerts, *stock_warning)
    headline, *lead = [*reward, covers, *costs] if reward else [costs[0], covers, *costs[1:]]
    tiles = tiles or [_best_tile(data, one, metric) for one in data.study.runs["controller"].unique()]
    return study_answer(data, headline, [*lead, *saturation.misses(data)], tiles, *stock_warning)


def main_metrics(data: Estimates) -> list[str]:
    """The wait, and then the costs."""
    return [data.target_wait, "system_cost", *filter(data.recorded, UNIT_COSTS)]


def _costs(data: Estimates) -> tuple[str, list[str]]:
    """The cost metric that the headline is about, and sentences on the costs, the first on that metric."""
    rankings = [(ranked, point) for point in data.points() if (ranked := data.ranked(point))]
    ((best, wins),) = Counter(ranked[0] for ranked, _ in rankings).most_common(1)
    system = _span(data, best, "system_cost")
    if any(len(ranked) > 1 for ranked, _ in rankings):
        where = "every point" if wins == len(data.points()) else f"{wins} of {len(data.points())} points"
        won = [(ranked[1], point) for ranked, point in rankings if ranked[0] == best and len(ranked) > 1]
        unsure = sum(not data.shared.saving(best, second, point).low > 0 for second, point in won)
        chance = f", though at {'each' if unsure == wins else unsure} of them its lead is not significant"
        system = f"{printable(best)} has the lowest mean system cost at {where}{chance * bool(unsure)}."
    unit_cost = next(filter(data.recorded, UNIT_COSTS), "")
    if not (per_unit := _span(data, best, unit_cost)):
        return "system_cost", [system]
    (low, _), (high, _) = _extremes(data, best, "system_cost")
    # The system cost leaves out what the stations themselves cost.
    if any(key.startswith("costs.") for key in data.keys) or high - low < NO_MONEY:
        return unit_cost, [per_unit, system]
    return "system_cost", [system, per_unit]


def _extremes(data: Estimates, controller: str, metric: str) -> list[tuple[float, Point]]:
    """The lowest and the highest mean, each with its point. Empty if the controller has none."""
    comparable = data.across_points(controller)
    costs = [(comparable.of(controller, metric, point).mean, point) for point in data.points()]
    found = sorted((pair for pair in costs if not math.isnan(pair[0])), key=lambda pair: pair[0])
    return found[:1] + found[-1:]


def _span(data: Estimates, controller: str, metric: str) -> str:
    if not (extremes := _extremes(data, controller, metric)):
        return ""
    (low, at_low), (high, at_high) = extremes
    places = places_for(metric, [high])
    start, lowest = f"Under {printable(controller)}, the {_in_sentence(metric)}", number(low, places)
    if high - low < NO_MONEY:
        return f"{start} is {lowest} {data.currency} throughout."
    highest = f"{number(high, places)} {data.currency} at {point_text(at_high)}"
    return f"{start} runs from {highest} down to {lowest} {data.currency} at {point_text(at_low)}."


def _in_sentence(metric: str) -> str:
    name = metric_name(metric)
    return name[0].lower() + name[1:]


def _best_tile(data: Estimates, controller: str, metric: str) -> Tile:
    cost, point = next(iter(_extremes(data, controller, metric)), (math.nan, {}))
    name = f"Lowest {_in_sentence(metric) if metric in UNIT_COSTS else 'cost'} of {printable(controller)}"
    return Tile(name, number(cost, places_for(metric, [cost])), data.currency, point_text(point))


def by_point(data: Estimates, metric: str, most: int) -> TextTable:
    points, names = data.points(), data.study.controllers
    shown = points[:most]
    places = places_for(metric, (data.of(name, metric, point).mean for point in shown for name in names))

    def cell(name: str, point: Point) -> Cell:
        own = estimate_cell(data.of(name, metric, point), places)
        return own._replace(small=", ".join(filter(None, [own.small, data.runs_text(name, point)])))

    rows = [Row([*cells(*map(value_text, at.values())), *(cell(name, at) for name in names)]) for at in shown]
    note = wait_note(data) if "p95" in metric else INTERVALS
    note += f" The first {most} of {len(points):,} points." if len(points) > most else ""
    columns = [*cells(*map(printable, data.keys)), *(name_cell(data, name) for name in names)]
    return TextTable(metric_heading(metric, data.currency), note, columns, rows, len(data.keys))
