"""A comparison in words and tables."""

import math
from collections.abc import Sequence

from ..experiments.study import ORACLE
from .content import Answer, Cell, Row, Table, Tile, cells
from .estimates import Estimate, Estimates
from .run_text import SYSTEM_COST
from .study_text import INTERVALS, alerts, estimate_cell, name_cell, subject
from .theme import station_colours
from .view import View
from .words import COST_PARTS, COST_ROWS, decimals, figure_name, figure_unit, number, percent, printable

_SERVICE = "swaps", "releases", "rewards", "mean_wait_min", "p95_wait_min", "import_kwh"
_IF_ANY = "b2b_kwh", "solar_kwh", "export_kwh", "infeasible", "stranded", "unfinished", "failed_solves"


def answer(data: Estimates) -> Answer:
    name, ranked = printable(data.study.scenario["settings"]["name"]), data.ranked({})
    if not ranked:
        return Answer(name, subject(data), "Every replication failed.", "", [], alerts(data))
    best, first = ranked[0], data.study.controllers[0]

    def tile(figure: str, places: int | None = None) -> Tile:
        own = data.of(best, figure, {})
        places = decimals([own.mean]) if places is None else places
        detail = f"{own.margin(places)} under {printable(best)}".strip()
        return Tile(figure_name(figure), number(own.mean, places), figure_unit(figure, data.currency), detail)

    tiles = [tile("system_cost"), tile("total_cost"), tile("p95_wait_min", 1), tile("swaps", 0)]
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
            doubt = ", which may be chance" if ahead.low <= 0 < ahead.high else ""
            lead.append(
                f"Against {printable(ranked[1])}, the next best, it saves {_money(data, ahead)}{doubt}."
            )
        tiles.insert(1, _share_tile("Saving", data.share(saving, rival, {}), f"against {printable(rival)}"))
    if math.isfinite((gap := data.gap(best, {})).mean):
        tiles[-1] = _share_tile("Gap to the oracle", gap, f"under {printable(best)}")
    if data.study.replications > 1:
        lead.append("Each ± gives a 95% interval.")
    return Answer(name, subject(data), headline, " ".join(lead), tiles, alerts(data))


def _headline(data: Estimates, best: str, rival: str) -> str:
    saving = data.saving(best, rival, {})
    share = data.share(saving, rival, {}).mean / 100
    best, rival = printable(best), printable(rival)
    if saving.mean == 0:
        return f"{best} and {rival} have the same system cost."
    if not saving.mean > 0 or saving.low <= 0:
        return f"{best} has the lowest mean system cost, but its lead over {rival} may be chance."
    by = f"{percent(share)} " if math.isfinite(share) else ""
    return f"{best} has the lowest system cost, {by}below {rival}."


def _money(data: Estimates, amount: Estimate) -> str:
    places = decimals([amount.mean, amount.half])
    return " ".join(filter(None, [number(amount.mean, places), amount.margin(places), data.currency]))


def _share_tile(name: str, share: Estimate, detail: str) -> Tile:
    places = 2 if abs(share.mean) < 1 else 1
    return Tile(name, number(share.mean, places), "%", f"{share.margin(places)} {detail}".strip())


def overview(data: Estimates) -> Table:
    names, first = data.study.controllers, data.study.controllers[0]
    places = decimals(data.of(name, "system_cost", {}).mean for name in names)
    columns = [
        (Cell("System cost", data.currency), places, [data.of(name, "system_cost", {}) for name in names])
    ]
    note = INTERVALS
    if len(names) > 1:
        shares = [data.share(data.saving(name, first, {}), first, {}) for name in names]
        columns.append((Cell("Saving", "%"), 2, shares))
        note += f" Savings are against {printable(first)}, on the same vehicles."
    if ORACLE in names and len(names) > 1:
        columns.append((Cell("Gap to oracle", "%"), 2, [data.gap(name, {}) for name in names]))
    for figure, digits in (("total_cost", places), ("mean_wait_min", 1), ("p95_wait_min", 1)):
        heading = Cell(figure_name(figure), figure_unit(figure, data.currency))
        columns.append((heading, digits, [data.of(name, figure, {}) for name in names]))
    rows = [
        Row(
            [name_cell(data, name), *(estimate_cell(values[index], digits) for _, digits, values in columns)],
            strong=len(names) > 1 and [name] == data.ranked({})[:1],
        )
        for index, name in enumerate(names)
    ]
    return Table("Controllers", note, [Cell("Controller"), *(column[0] for column in columns)], rows)


def _row(names: Sequence[Cell], values: Sequence[Estimate], places: int, strong: bool = False) -> Row:
    return Row([*names, *(estimate_cell(value, places) for value in values)], strong)


def _across(data: Estimates, figure: str) -> list[Estimate]:
    return [data.of(name, figure, {}) for name in data.study.controllers]


def _controllers(data: Estimates) -> list[Cell]:
    return [name_cell(data, name) for name in data.study.controllers]


def costs(data: Estimates) -> Table:
    places = decimals(own.mean for part in COST_ROWS for own in _across(data, part))
    rows = [
        _row(cells(figure_name(part)), _across(data, part), places, part not in COST_PARTS)
        for part in COST_ROWS
    ]
    return Table("Costs", f"{SYSTEM_COST} {INTERVALS}", [Cell("", data.currency), *_controllers(data)], rows)


def service(data: Estimates) -> Table:
    rows = []
    for figure in (*_SERVICE, *(name for name in _IF_ANY if data.study.runs[name].any())):
        values, name = _across(data, figure), Cell(figure_name(figure), figure_unit(figure, data.currency))
        rows.append(_row([name], values, decimals(own.mean for own in values)))
    return Table("Swaps, waits and energy", INTERVALS, [Cell(""), *_controllers(data)], rows)


def stations(data: Estimates) -> Table:
    """The paper's Table 3."""
    study = data.study
    found = data.keyed(study.station_summary(), "controller", "station", "figure")
    colours = station_colours(list(study.stations["station"].unique()))
    names = next((View(run).names for run in study.examples.values()), {})
    parts = [part for part in COST_PARTS[:3] if part != "demand_charge" or study.runs[part].any()]
    places, rows = decimals(own.mean for own in _across(data, "total_cost")), []
    for station, colour in colours.items():
        for part in parts:
            name = (
                Cell(names.get(station, printable(station)), colour=colour) if part == parts[0] else Cell("")
            )
            values = [found.get((controller, station, part), Estimate()) for controller in study.controllers]
            rows.append(_row([name, Cell(figure_name(part))], values, places))
    for part in (*parts, "total_cost"):
        name = "All" if part == parts[0] else ""
        rows.append(_row(cells(name, figure_name(part)), _across(data, part), places, strong=True))
    note = f"The form of Table 3 in Zeng et al. 2023, where energy is PPC and wear is BDC. {INTERVALS}"
    return Table(
        "Costs by station", note, [Cell("Station"), Cell("", data.currency), *_controllers(data)], rows, 2
    )
