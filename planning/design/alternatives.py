"""Swapping, plugs and both side by side: which is best for the operator, and which for all."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..appraisal.sheets import FINE, FIRST_ROW, Sheet, Value
from .planner import Found

NAMES = {"swap": "Swapping alone", "plug": "Plugs alone", "both": "Swapping and plugs"}
COLUMNS = (
    "build met reason same_as stations bays batteries plugs grid_kw peak_kw capital yearly_cost kwh "
    "cost_per_kwh net_present_value drivers_h minutes_per_trip energy_credit cost_for_all "
    "revenue cost_error"
)
Row = dict[str, Any]


def row_of(found: Found, appraisal: Mapping[str, Any]) -> Row:
    """The figures by which a design is compared. Sizes are the last stage's, and money is levelised."""
    totals, stations = (
        {name: ends["mean"] for name, ends in appraisal["totals"].items()},
        appraisal["stations"],
    )
    years = [own.simulated for own in found.stages]
    hours = found.plan.level(
        [
            sum(run.column(node, "delay_h")[0] for run in own.runs for node in run.scenario.stations)
            for own in years
        ]
    )
    flows = [[counts for day in own.days.values() for counts in day["flows"].values()] for own in years]
    trips = found.plan.level([sum(needing - unserved for needing, unserved, _ in own) for own in flows])
    return {
        "stations": len(stations),
        **{
            size: float(stations[size].sum(skipna=False))
            for size in ("bays", "batteries", "plugs", "grid_kw")
        },
        "peak_kw": float(appraisal["stages"]["peak_kw"].iloc[-1]),
        **{
            name: totals[name]
            for name in ("capital", "yearly_cost", "cost_per_kwh", "net_present_value", "energy", "revenue")
        },
        "cost_error": appraisal["totals"]["yearly_cost"]["high"] - totals["yearly_cost"],
        "kwh": totals["sold_kwh"] + totals["plug_kwh"],
        "drivers_h": float(hours),
        "minutes_per_trip": float(60 * hours / max(trips, 1)),
    }


def side_by_side(rows: Sequence[Row], time_value_per_h: float) -> pd.DataFrame:
    """The table of alternatives, each with its cost for all, in which drivers' payments cancel out.

    A swap fills a battery further than a plug does, so vehicles arrive with more. That energy saves its
    price elsewhere, and is credited at what a kWh costs the alternative that sells the least.
    """
    rows = [dict(row) for row in rows]
    if met := [row for row in rows if row["met"]]:
        least = min(met, key=lambda row: row["kwh"])
        for row in met:
            row["energy_credit"] = (row["kwh"] - least["kwh"]) * least["energy"] / (least["kwh"] or math.inf)
            row["cost_for_all"] = (
                row["yearly_cost"] - row["energy_credit"] + time_value_per_h * row["drivers_h"]
            )
    return pd.DataFrame(rows, columns=pd.Index(COLUMNS.split()))


def best_for_all(table: pd.DataFrame) -> pd.DataFrame:
    """By `from_per_h`, a value of drivers' time: the `build` with the least cost for all, up to the next.

    Each alternative's cost is a straight line in that value, and this is the lowest of the lines.
    """
    rows = [row for row in table.to_dict("records") if row["met"] and not row["same_as"]]
    lines = [(row["yearly_cost"] - row["energy_credit"], row["drivers_h"], row["build"]) for row in rows]
    found = [(0.0, min(lines))] if lines else []
    while found and (quicker := [line for line in lines if line[1] < found[-1][1][1]]):
        cost, hours, _ = found[-1][1]
        found.append(min(((line[0] - cost) / (hours - line[1]), line) for line in quicker))
    return pd.DataFrame([(at, line[2]) for at, line in found], columns=pd.Index(["from_per_h", "build"]))


def sheet_of(summary: Mapping[str, Any], currency: str) -> Sheet:
    """The workbook's comparison, in which the value of drivers' time can be changed."""
    met, yearly = [row for row in summary["alternatives"] if row["met"]], f"{currency} a year"
    named = {
        "capital": ("Capital", currency),
        "cost_per_kwh": ("Cost of a kWh", f"{currency} per kWh"),
        "net_present_value": ("Net present value", currency),
        "peak_kw": ("Peak power, summed over the stations", "kW"),
        "minutes_per_trip": ("Drivers' time at stations", "min a trip"),
        "revenue": ("Revenue", yearly),
        "yearly_cost": ("Operator's cost", yearly),
        "energy_credit": ("More energy left in vehicles", yearly),
        "drivers_h": ("Drivers' time at stations", "hours a year"),
    }
    rows: list[list[Any]] = [
        [*names, *(Value(row[key] or 0.0, shown=FINE) if "per_kwh" in key else row.get(key) for row in met)]
        for key, names in named.items()
    ]
    at = FIRST_ROW + len(rows)
    rows.append(
        [
            "Value of drivers' time",
            f"{currency} an hour",
            Value(summary["time_value_per_h"], shown=FINE, is_input=True),
        ]
    )
    costs = (
        Value(row["cost_for_all"], f"{letter}{at - 3}-{letter}{at - 2}+{letter}{at - 1}*C{at}")
        for letter, row in zip("CDE", met, strict=False)
    )
    rows.append(["Cost for all", yearly, *costs])
    note = f"The other sheets are for {NAMES[summary['build']].lower()}. This one does not follow them."
    return Sheet("Alternatives", note, ["", "Unit", *(NAMES[row["build"]] for row in met)], rows)
