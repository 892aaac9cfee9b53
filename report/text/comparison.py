"""A comparison in words and tables."""

import math
from collections.abc import Sequence

from ...experiments.pooled_waits import POOLED_P95
from ..theme import station_colours
from ..views.study import Estimate, Estimates
from ..words import (
    COST_PARTS,
    COST_ROWS,
    NET_ROWS,
    NOT_RECORDED,
    decimals,
    figure_name,
    figure_unit,
    listed,
    number,
    percent,
    places_for,
    printable,
    shortened,
)
from . import used_stock
from .content import Answer, Cell, Row, Table, Tile, cells
from .run import SYSTEM_COST, TROUBLES, cost_name
from .study import INTERVALS, OPERATOR_COST, alerts, estimate_cell, name_cell, subject, wait_note

_SERVICE = "swaps", "releases", "rewards", "operator_cost", "mean_wait_min", POOLED_P95, "import_kwh"
_CHOICES = "refused_releases", "left_queue", "detours", "surcharges", "own_kwh"
_IF_ANY = *_CHOICES, "b2b_kwh", "solar_kwh", "export_kwh", *TROUBLES


def answer(whole: Estimates) -> Answer:
    """All its numbers rest on the replications that the ranked controllers share."""
    data, ranked = whole.shared, whole.ranked({})
    name = printable(data.study.scenario["settings"]["name"])
    if not ranked:
        return Answer(name, subject(data), "Every replication failed.", "", [], alerts(whole))
    best, first = ranked[0], data.study.controllers[0]

    def tile(figure: str) -> Tile:
        own, unit = data.of(best, figure, {}), figure_unit(figure, data.currency)
        places = places_for(figure, [own.mean])
        return Tile(
            f"{figure_name(figure)}, {shortened(best)}", number(own.mean, places), unit, own.margin(places)
        )

    tiles = [tile("system_cost"), tile("total_cost"), tile(data.wait), tile("swaps")]
    if len(ranked) == 1:
        headline = (
            f"Under {printable(best)}, the system cost is {_money(data, data.of(best, 'system_cost', {}))}."
        )
        lead = []
    else:
        rival = first if first in ranked[1:] else ranked[1]
        headline, saving = _headline(data, best, rival), data.saving(best, rival, {})
        lead = [f"On the same vehicles, it saves {_money(data, saving)} against {printable(rival)}."]
        if rival != ranked[1]:
            ahead = data.saving(best, ranked[1], {})
            by_chance = ", which may be chance" if ahead.mean and not ahead.low > 0 else ""
            lead.append(
                f"Against {printable(ranked[1])}, the next best, it saves {_money(data, ahead)}{by_chance}."
            )
        tiles.insert(1, _share_tile(f"Saving against {shortened(rival)}", data.saving_share(best, rival, {})))
    if (gap := data.gap(best, {})).mean >= 0:  # or else an alert says why it is no yardstick
        tiles[-1] = _share_tile("Gap to the oracle", gap)
    if unranked := [printable(name) for name in data.study.foresight if name not in ranked]:
        verbs = "knows the future and is" if len(unranked) == 1 else "know the future and are"
        lead.append(f"{listed(unranked)} {verbs} not ranked.")
    if len(data.study.controllers) > 1 and data.share_note:
        lead.append(data.share_note.strip())
    if "cost_per_swap" in data.figures:
        tiles.append(per_swap := tile("cost_per_swap"))
        cost = " ".join(filter(None, [per_swap.value, per_swap.detail, per_swap.unit]))
        lead.append(f"With building and running the stations, a swap under {printable(best)} costs {cost}.")
    if (count := data.finished(best, {})) < data.study.replications:
        lead.append(f"These numbers rest on {count} of the {data.study.replications} replications.")
    if count > 1:
        lead.append("Each ± gives a 95% interval.")
    if stock_warning := used_stock.warning(whole):
        headline += f" {used_stock.TURNS}"
    return Answer(name, subject(data), headline, " ".join(lead), tiles, [*stock_warning, *alerts(whole)])


def _headline(data: Estimates, best: str, rival: str) -> str:
    saving = data.saving(best, rival, {})
    share = data.saving_share(best, rival, {}).mean / 100
    best, rival = printable(best), printable(rival)
    if saving.mean == 0:
        return f"{best} and {rival} have the same system cost."
    if not saving.low > 0:  # also where one replication gives no interval
        return f"{best} has the lowest mean system cost, but its lead over {rival} may be chance."
    by = f"{percent(share)} " if math.isfinite(share) else ""
    net = " apart from through traffic" if by and data.ever("through_cost") else ""
    return f"{best} has the lowest system cost, {by}below {rival}{net}."


def _money(data: Estimates, amount: Estimate) -> str:
    places = decimals([amount.mean, amount.half])
    return " ".join(filter(None, [number(amount.mean, places), amount.margin(places), data.currency]))


def _share_tile(name: str, share: Estimate) -> Tile:
    places = 2 if abs(share.mean) < 1 else 1
    return Tile(name, number(share.mean, places), "%", share.margin(places))


def overview(data: Estimates, brief: bool = False) -> Table:
    waits = [data.wait] if brief else ["mean_wait_min", data.wait]
    names, first = data.study.controllers, data.study.controllers[0]
    places = decimals(data.of(name, "system_cost", {}).mean for name in names)
    columns = [
        (Cell("System cost", data.currency), places, [data.of(name, "system_cost", {}) for name in names])
    ]
    note = INTERVALS
    if data.shared is not data:
        means = [data.shared.of(name, "system_cost", {}) for name in names]
        columns.append((Cell("On shared runs", data.currency), places, means))
        note += " The second column has only the replications that the ranked controllers share."
    if len(names) > 1:
        shares = [data.saving_share(name, first, {}) for name in names]
        columns.append((Cell("Saving", "%"), 2, shares))
        note += f" Savings are against {printable(first)}, on the same vehicles.{data.share_note}"
    if data.yardstick and len(names) > 1:
        columns.append((Cell("Gap to oracle", "%"), 2, [data.gap(name, {}) for name in names]))
    for figure, digits in (("total_cost", places), *((wait, 1) for wait in waits)):
        heading = Cell(figure_name(figure), figure_unit(figure, data.currency))
        columns.append((heading, digits, [data.of(name, figure, {}) for name in names]))
    rows = [
        Row(
            [name_cell(data, name), *(estimate_cell(values[index], digits) for _, digits, values in columns)],
            strong=len(names) > 1 and [name] == data.ranked({})[:1],
        )
        for index, name in enumerate(names)
    ]
    return Table(
        "At a glance",
        f"{note} {wait_note(data)}",
        [Cell("Controller"), *(column[0] for column in columns)],
        rows,
    )


def _row(names: Sequence[Cell], values: Sequence[Estimate], places: int, strong: bool = False) -> Row:
    return Row([*names, *(estimate_cell(value, places) for value in values)], strong)


def _across(data: Estimates, figure: str) -> list[Estimate]:
    return [data.of(name, figure, {}) for name in data.study.controllers]


def _controllers(data: Estimates) -> list[Cell]:
    return [name_cell(data, name) for name in data.study.controllers]


def _figure_row(data: Estimates, name: Cell, figure: str, places: int, strong: bool = False) -> Row:
    if not data.recorded(figure):
        return Row([name, *(Cell(NOT_RECORDED) for _ in data.study.controllers)], strong)
    return _row([name], _across(data, figure), places, strong)


def costs(data: Estimates) -> Table:
    places = decimals(own.mean for part in COST_ROWS for own in _across(data, part))
    rows = [
        _figure_row(data, cost_name(part), part, places, part not in (*COST_PARTS, "through_cost"))
        for part in (*COST_ROWS, *NET_ROWS)
    ]
    return Table("Costs", f"{SYSTEM_COST} {INTERVALS}", [Cell("", data.currency), *_controllers(data)], rows)


def service(data: Estimates) -> Table:
    figures = [*_SERVICE, *filter(data.ever, (*_IF_ANY, "cost_per_swap"))]
    if data.target_wait != POOLED_P95:
        figures.insert(figures.index(POOLED_P95) + 1, data.target_wait)
    note = f"{INTERVALS} {wait_note(data)} {OPERATOR_COST}"
    return _figures_table(data, "Swaps, waits and energy", note, figures)


def choices(data: Estimates) -> Table:
    """The rows of `service` that only some scenarios have. It may have none."""
    return _figures_table(data, "Drivers and stations", "", list(filter(data.ever, _CHOICES)))


def _figures_table(data: Estimates, title: str, note: str, figures: Sequence[str]) -> Table:
    rows = []
    for figure in figures:
        name = Cell(figure_name(figure), figure_unit(figure, data.currency))
        places = places_for(figure, (own.mean for own in _across(data, figure)))
        rows.append(_figure_row(data, name, figure, places))
    return Table(title, note, [Cell(""), *_controllers(data)], rows)


def stations(data: Estimates) -> Table:
    """The paper's Table 3."""
    study = data.study
    found = data.keyed(study.station_summary(), "controller", "station", "figure")
    colours = station_colours(list(study.stations["station"].unique()))
    parts = [part for part in COST_PARTS[:3] if part != "demand_charge" or data.ever(part)]
    places, rows = decimals(own.mean for own in _across(data, "total_cost")), []
    for part in parts:
        rows.append(_row(cells(figure_name(part)), _across(data, part), places, strong=True))
        for station, colour in colours.items():
            values = [found.get((controller, station, part), Estimate()) for controller in study.controllers]
            rows.append(_row([Cell(data.station_name(station), colour=colour)], values, places))
    rows.append(_row(cells(figure_name("total_cost")), _across(data, "total_cost"), places, strong=True))
    note = f"Table 3 of Zeng et al. 2023, which calls energy PPC and wear BDC. {INTERVALS}"
    return Table("Costs by station", note, [Cell("", data.currency), *_controllers(data)], rows)
