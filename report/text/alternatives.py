"""Swapping, plugs and both, side by side in words and a table."""

import math
from collections.abc import Iterator
from typing import Any

from ...planning.appraisal.appraisal import Appraisal
from ...planning.design.alternatives import NAMES
from ...planning.design.design import Design
from ..words import listed, number, printable
from .appraisal import brief, currency, of_last_stage, services_compared, value
from .business_case import drivers_pay
from .content import Cell, Row, TextTable, cells

_ROWS = {
    "stations": ("Stations", "", 0),
    "bays": ("Swap bays", "", 0),
    "batteries": ("Batteries", "", 0),
    "plugs": ("Plugs", "", 0),
    "grid_kw": ("Grid connections", "kW", 0),
    "peak_kw": ("Peak power", "kW", 0),
    "capital": ("Capital", "{}", 0),
    "kwh": ("Energy sold", "kWh a year", 0),
    "cost_per_kwh": ("Cost per kWh", "{}", 3),
    "revenue": ("Revenue", "{} a year", 0),
    "net_present_value": ("Net present value", "{}", 0),
    "minutes_per_trip": ("Drivers' time", "min a trip", 1),
    "yearly_cost": ("Operator's cost", "{} a year", 0),
    "time_cost": ("Cost of drivers' time", "{} a year", 0),
    "credit": ("Energy left in vehicles", "{} a year", 0),
    "cost_for_all": ("Cost for all", "{} a year", 0),
}
"""The table's rows, each with its name, its unit (braces stand for the currency) and its decimals."""


def compared(result: Appraisal) -> Design | None:
    """The result, if it is a design that chose among several alternatives."""
    return result if isinstance(result, Design) and len(result.alternatives) > 1 else None


def headline(design: Design) -> str:
    best, unit = _rows(design)[design.build], currency(design)
    if len(_distinct(design)) == 1:
        return f"Build {_name(design.build)}: no better way was found to meet the targets."
    if design.chosen_by == "yearly_cost":
        cost = f"{brief(best['yearly_cost'])} {unit} a year"
        return f"Build {_name(design.build)}: at {cost}, it costs the operator least."
    worth = f"a net present value of {brief(best['net_present_value'])} {unit}"
    if best["net_present_value"] < 0:
        return f"No alternative pays. The operator loses least with {_name(design.build)}, at {worth}."
    return f"Build {_name(design.build)}: with {worth}, it is best for the operator."


def verdict(design: Design) -> Iterator[str]:
    unit, per = currency(design), " a year" * (design.chosen_by == "yearly_cost")
    others = [
        f"{brief(row[design.chosen_by])} {unit}{per} with {_name(build)}"
        for build, row in _distinct(design).items()
        if build != design.build
    ]
    if others:
        yield f"That compares with {listed(others)}."
        yield from _for_all(design)
    for build, row in _rows(design).items():
        if row["same_as"]:
            yield f"No mix of {_name(build)} was found that costs less than {_name(row['same_as'])}."
        elif not row["met"]:
            yield f"No design with {_name(build)} met the targets."


def failures(design: Design) -> list[str]:
    """Sentences for the analyst on why each failed alternative missed its targets."""
    return [
        f"{NAMES[build]}: {printable(row['reason'])}"
        for build, row in _rows(design).items()
        if not row["met"]
    ]


def table(design: Design) -> TextTable:
    unit, per_h = currency(design), design.time_value_per_h or 0.0
    met = [
        row | {"time_cost": per_h * row["drivers_h"], "credit": 0.0 - row["energy_credit"]}
        for row in _rows(design).values()
        if row["met"]
    ]
    rows = [
        Row(
            cells(name, per.format(unit), *(number(value(row[key]), places) for row in met)),
            strong=key in (design.chosen_by, "cost_for_all"),
        )
        for key, (name, per, places) in _ROWS.items()
        if any(row.get(key) for row in met)
    ]
    columns = [
        Cell(NAMES[row["build"]], f"as {_name(row['same_as'])}" if row["same_as"] else "") for row in met
    ]
    note = "Each is designed for the same trips, and every vehicle can use what it offers."
    if met:
        note += f" Drivers pay {drivers_pay(design, services_compared(design))}."
    if stage := of_last_stage(design):
        note += f" Sizes and power are those{stage[1:]}, and yearly sums are means over all years."
    note += (
        " Peak power adds up each station's highest. Drivers' time is what stops add to a trip that needs "
        f"any, beyond its breaks, at {per_h:g} {unit} an hour. Where vehicles end their trips with more "
        "energy, that is credited at its cost."
    )
    return TextTable("The alternatives", note, [*cells("", "Unit"), *columns], rows, names=2)


def _for_all(design: Design) -> Iterator[str]:
    per_h, unit = design.time_value_per_h or 0.0, f"{currency(design)} an hour"
    spans = design.best_for_all.to_dict("records")
    at = max(place for place, span in enumerate(spans) if span["from_per_h"] <= per_h)
    best = spans[at]["build"]
    choice = (
        "the same choice is best for all"
        if best == design.build
        else f"it is best for all to build {_name(best)}"
    )
    yield f"With drivers' time counted at {per_h:g} {unit}, {choice}."
    changes = [
        f"{side} {number(spans[edge]['from_per_h'], 2)} {unit} to {_name(spans[other]['build'])}"
        for side, edge, other in (("below", at, at - 1), ("above", at + 1, at + 1))
        if 0 <= other < len(spans) and math.isfinite(spans[edge]["from_per_h"])
    ]
    if changes:
        yield f"That changes {listed(changes)}."
    if close := _too_close(design, best, per_h):
        yield f"But its lead over {listed(close)} could be due to chance in the simulated traffic."
    elif not changes and (close := _too_close(design, best, 0.0)):
        yield f"At a low value of their time, its lead over {listed(close)} could be due to chance."
    elif not changes:
        yield "That holds at any value of their time."


def _too_close(design: Design, best: str, per_h: float) -> list[str]:
    """The rivals whose cost for all, at this value of time, the intervals cannot tell from that of `best`."""
    rows = _distinct(design)
    costs = {
        build: row["yearly_cost"] - row["energy_credit"] + per_h * row["drivers_h"]
        for build, row in rows.items()
    }
    errors = {build: row.get("cost_error", 0.0) for build, row in rows.items()}
    return [
        _name(build)
        for build in rows
        if build != best and costs[build] - costs[best] < math.hypot(errors[build], errors[best])
    ]


def _rows(design: Design) -> dict[str, dict[Any, Any]]:
    return {row["build"]: row for row in design.alternatives.to_dict("records")}


def _distinct(design: Design) -> dict[str, dict[Any, Any]]:
    return {build: row for build, row in _rows(design).items() if row["met"] and not row["same_as"]}


def _name(build: str) -> str:
    return NAMES[build].lower()
