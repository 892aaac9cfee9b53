"""A comparison in words and tables."""

import math
from collections.abc import Sequence

from ...experiments.pooled_waits import POOLED_P95
from .. import words
from ..metrics import BILL_PARTS, UNIT_COSTS, metric_name, places_for, unit_of
from ..theme import station_colours
from ..views.services import served
from ..views.study import Estimate, Estimates
from ..words import NOT_RECORDED, decimals, listed, number, percent, printable
from . import services, used_stock
from .content import MOST_TILES, Answer, Cell, Row, TextTable, Tile, cells, metric_cell
from .costs import cost_table, estimate_cell
from .run import PROBLEMS
from .study import INTERVALS, name_cell, study_answer, wait_note

_SERVICE = "swaps", "releases", "rewards", "operator_cost", "mean_wait_min", POOLED_P95, "import_kwh"
_CHOICES = "refused_releases", "left_queue", "detours", "surcharges", "own_kwh", "partial_refills"
_IF_ANY = "plug_kwh", *_CHOICES, "b2b_kwh", "solar_kwh", "export_kwh", *PROBLEMS


def answer(whole: Estimates) -> Answer:
    """Which controller is cheapest and by how much, on the replications that all ranked ones finished."""
    data, ranked = whole.shared, whole.ranked({})
    if not ranked:
        return study_answer(whole, "Every replication failed.")
    best, first = ranked[0], data.study.controllers[0]

    def tile(metric: str, detail: str = "") -> Tile:
        own, name = data.of(best, metric, {}), metric_cell(metric, data.currency)
        value = estimate_cell(own, places_for(metric, [own.mean]))
        return Tile(
            f"{name.text}, {words.shortened(best)}",
            value.text,
            name.small,
            " ".join([value.small, detail]).strip(),
        )

    tiles = [
        tile("system_cost", "for operator and drivers"),
        bills := tile("total_cost", "for the stations alone"),
        tile(data.wait),
        tile("swaps"),
    ]
    if len(ranked) == 1:
        cost = _money(data, data.of(best, "system_cost", {}))
        headline, lead = f"Under {printable(best)}, the system cost is {cost}.", []
    else:
        rival = first if first in ranked[1:] else ranked[1]
        headline, saving = _headline(data, best, rival), data.saving(best, rival, {})
        lead = [f"On the same vehicles, it saves {_money(data, saving)} against {printable(rival)}."]
        if rival != ranked[1]:
            ahead = data.saving(best, ranked[1], {})
            by_chance = ", which is not significant" if ahead.mean and not ahead.low > 0 else ""
            second = f"Against {printable(ranked[1])}, the next best"
            lead.append(f"{second}, it saves {_money(data, ahead)}{by_chance}.")
        share = data.saving_share(best, rival, {})
        tiles.insert(1, _share_tile(f"Saving against {words.shortened(rival)}", share))
    if (gap := data.gap(best, {})).mean >= 0:  # or else an alert says why it is no yardstick
        tiles[-1] = _share_tile("Gap to the oracle", gap)
    if unranked := [printable(name) for name in data.study.foresight if name not in ranked]:
        verbs = "knows the future and is" if len(unranked) == 1 else "know the future and are"
        lead.append(f"{listed(unranked)} {verbs} not ranked.")
    if len(data.study.controllers) > 1 and data.share_note:
        lead.append(data.share_note.strip())
    if data.ever("sessions"):
        tiles.append(tile("sessions"))
        lead.append(services.sentence(served(data.study), best))
    for metric in filter(data.recorded, UNIT_COSTS):
        tiles.append(unit_cost := tile(metric))
        cost = " ".join(filter(None, [unit_cost.value, unit_cost.detail, unit_cost.unit]))
        lead.append(
            f"With building and running the stations, {unit_of(metric)} under {printable(best)} costs {cost}."
        )
    if len(tiles) > MOST_TILES:
        tiles.remove(bills)
    if (count := data.finished(best, {})) < data.study.replications:
        lead.append(f"These numbers rest on {count} of the {data.study.replications} replications.")
    if count > 1:
        lead.append("Each ± gives a 95% interval.")
    if stock_warning := used_stock.warning(whole):
        headline += f" {used_stock.CAVEAT}"
    return study_answer(whole, headline, lead, tiles, *stock_warning)


def _headline(data: Estimates, best: str, rival: str) -> str:
    saving = data.saving(best, rival, {})
    share = data.saving_share(best, rival, {}).mean / 100
    best, rival = printable(best), printable(rival)
    if saving.mean == 0:
        return f"{best} and {rival} have the same system cost."
    if not saving.low > 0:  # also where one replication gives no interval
        return f"{best} has the lowest mean system cost, but its lead over {rival} is not significant."
    by = f"{percent(share)} " if math.isfinite(share) else ""
    net = " apart from through traffic" if by and data.ever("through_cost") else ""
    return f"{best} has the lowest system cost, {by}below {rival}{net}."


def _money(data: Estimates, amount: Estimate) -> str:
    places = decimals([amount.mean, amount.half])
    return " ".join(filter(None, [number(amount.mean, places), amount.margin(places), data.currency]))


def _share_tile(name: str, share: Estimate) -> Tile:
    places = 2 if abs(share.mean) < 1 else 1
    return Tile(name, number(share.mean, places), "%", share.margin(places))


def overview(data: Estimates, brief: bool = False) -> TextTable:
    """A row for each controller, with its cost, its saving and its waits."""
    names, first, note = data.study.controllers, data.study.controllers[0], INTERVALS
    places = decimals(own.mean for own in _across(data, "system_cost"))
    columns = {Cell("Controller"): [name_cell(data, name) for name in names]}

    def add(heading: Cell, values: Sequence[Estimate], digits: int) -> None:
        columns[heading] = [estimate_cell(value, digits) for value in values]

    add(Cell("System cost", data.currency), _across(data, "system_cost"), places)
    if data.shared is not data:
        add(Cell("On shared runs", data.currency), _across(data.shared, "system_cost"), places)
        note += " The second column has only the replications that the ranked controllers share."
    if len(names) > 1:
        add(Cell("Saving", "%"), [data.saving_share(name, first, {}) for name in names], 2)
        note += f" Savings are against {printable(first)}, on the same vehicles.{data.share_note}"
        if data.yardstick:
            add(Cell("Gap to oracle", "%"), [data.gap(name, {}) for name in names], 2)
    for metric in "total_cost", *["mean_wait_min"] * (not brief), data.wait:
        add(metric_cell(metric, data.currency), _across(data, metric), 1 if "wait" in metric else places)
    best = data.ranked({})[:1] if len(names) > 1 else []
    rows = [Row(row, name in best) for name, *row in zip(names, *columns.values(), strict=True)]
    return TextTable("At a glance", f"{note} {wait_note(data)}", list(columns), rows)


def _row(names: Sequence[Cell], values: Sequence[Estimate], places: int, strong: bool = False) -> Row:
    return Row([*names, *(estimate_cell(value, places) for value in values)], strong)


def _across(data: Estimates, metric: str) -> list[Estimate]:
    return [data.of(name, metric, {}) for name in data.study.controllers]


def _columns(data: Estimates, unit: str = "") -> list[Cell]:
    return [Cell("", unit), *(name_cell(data, name) for name in data.study.controllers)]


def costs(data: Estimates) -> TextTable:
    by_metric = {metric: _across(data, metric) for metric in data.metrics}
    return cost_table(_columns(data, data.currency), by_metric, INTERVALS)


def service(data: Estimates) -> TextTable:
    metrics = [*_SERVICE, *filter(data.ever, (*_IF_ANY, *UNIT_COSTS))]
    metrics[1:1] = ["sessions"] * data.ever("sessions")
    if data.target_wait != POOLED_P95:
        metrics.insert(metrics.index(POOLED_P95) + 1, data.target_wait)
    note = f"{INTERVALS} {wait_note(data)}"
    return _metrics_table(data, "Swaps, waits and energy", note, metrics)


def choices(data: Estimates) -> TextTable:
    """The rows of `service` that only some scenarios have. It may have none."""
    return _metrics_table(data, "Drivers and stations", "", list(filter(data.ever, _CHOICES)))


def _metrics_table(data: Estimates, title: str, note: str, metrics: Sequence[str]) -> TextTable:
    rows = []
    for metric in metrics:
        name, values = metric_cell(metric, data.currency, explained=True), _across(data, metric)
        row = _row([name], values, places_for(metric, (own.mean for own in values)))
        rows.append(row if data.recorded(metric) else Row([name, *[Cell(NOT_RECORDED)] * len(values)]))
    return TextTable(title, note, _columns(data), rows)


def stations(data: Estimates) -> TextTable:
    """The table of costs by station (Zeng et al. 2023, Table 3)."""
    study = data.study
    found = data.keyed(study.station_summary(), "station")
    colours = station_colours(list(study.stations["station"].unique()))
    parts = [part for part in BILL_PARTS if part != "demand_charge" or data.ever(part)]
    places, rows = decimals(own.mean for own in _across(data, "total_cost")), []
    for part in *parts, "total_cost":
        rows.append(_row(cells(metric_name(part), "All"), _across(data, part), places, strong=True))
        for station, colour in colours.items() if part in parts else ():
            values = [found.get((controller, station, part), Estimate()) for controller in study.controllers]
            rows.append(
                _row(
                    [Cell(metric_name(part)), Cell(data.station_name(station), colour=colour)], values, places
                )
            )
    columns = [Cell("Cost", data.currency), Cell("Station"), *_columns(data)[1:]]
    note = f"Table 3 of Zeng et al. 2023, which calls energy PPC and wear BDC. {INTERVALS}"
    return TextTable("Costs by station", note, columns, rows, names=2)
