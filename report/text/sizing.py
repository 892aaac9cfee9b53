"""A sizing in words and tables."""

import math
from collections.abc import Mapping
from typing import Any

from ...planning.sizing.sizing import Sizing
from ..words import counted, number, percent, printable
from .content import Answer, Cell, Row, TextTable, Tile, cells

_MOST_CAUSES = 5


def answer(sizing: Sizing) -> Answer:
    study, stations, total = sizing.study, sizing.stations, sum(sizing.batteries.values())
    controller, fresh = printable(study.controllers[0]), counted(study.replications, "fresh replication")
    target = f"a P95 wait of {study.max_p95_wait_min:g} min at each station"
    if sizing.met:
        headline = f"{number(total, 0)} {'battery meets' if total == 1 else 'batteries meet'} {target}."
        lead = (
            f"That is confirmed under {controller}, on {fresh}. The result's scenario.toml has these sizes."
        )
    else:
        headline, lead = f"No size was found that meets {target}.", printable(sizing.reason)
    worst = max(stations.to_dict("records"), key=lambda row: (math.isnan(row["high"]), row["high"]))
    wait, passed = wait_cell(worst), len(stations) - stations["station"].isin(sizing.causes["station"]).sum()
    tiles = [
        Tile("Target", "Met" if sizing.met else "Not met", detail=f"{passed} of {len(stations)} confirmed"),
        Tile("Batteries", number(total, 0), detail="in all" if sizing.met else "in the last try"),
        Tile("P95 wait", wait.text, "min", f"{wait.small} at {printable(worst['name'])}"),
        Tile("Days that miss it", f"{sizing.days_missed:.0%}", detail="at the worst station"),
    ]
    alerts = [printable(text) for text in sizing.causes["text"].tolist()[1:_MOST_CAUSES]]
    if sizing.unserved:
        alerts.append(
            f"{percent(sizing.unserved_share)} of the trips, {number(sizing.unserved, 1)} a run, are never "
            "served: they cannot start, or are stranded. No size changes that; see swapway site."
        )
    name = printable(study.scenario["settings"]["name"])
    return Answer(name, f"sizes under {controller} · seed {study.seed}", headline, lead, tiles, alerts)


def sizes(sizing: Sizing) -> TextTable:
    rows = [
        Row(
            [
                *cells(printable(row["name"]), number(row["batteries"], 0)),
                wait_cell(row, 2),
                Cell(f"{row['days_missed']:.0%}"),
                *cells(*(number(row[size], 0) for size in ("bays", "chargers", "grid_kw"))),
            ]
        )
        for row in sizing.stations.to_dict("records")
    ]
    note = "Waits are pooled over all replications, so single days may miss a target that is met."
    if sizing.stations["few_visits"].to_numpy().any():
        note += " A station with few visits has no interval, and is judged by its longest wait."
    columns = cells("Station", "Batteries", "P95 wait, min", "Days missed", "Bays", "Chargers", "Grid kW")
    return TextTable("The sizes" if sizing.met else "The sizes that were tried last", note, columns, rows)


def trials(sizing: Sizing) -> TextTable:
    rows = [
        Row(
            cells(
                f"{own['trial'].iloc[0]}. {own['stage'].iloc[0].capitalize()}",
                printable(own["controller"].iloc[0]),
                number(own["replications"].iloc[0], 0),
                number(own["batteries"].to_numpy().sum(), 0),
                f"{own['passed'].sum()} of {len(own)}",
            )
        )
        for _, own in sizing.trials.groupby("trial")
    ]
    note = "Each step of the search simulates the same traffic. A confirmation simulates fresh traffic."
    columns = cells("Trial", "Controller", "Replications", "Batteries", "Stations passed")
    return TextTable("Trials", note, columns, rows, names=2)


def wait_cell(row: Mapping[Any, Any], places: int = 1) -> Cell:
    """A P95 wait with its interval, from a row that has a verdict's columns."""
    p95, low, high = (math.nan if row[end] is None else row[end] for end in ("p95_wait_min", "low", "high"))
    if math.isnan(high):
        return Cell(number(p95, places), f"{percent(row['no_swap_share'])} leave without a swap")
    interval = f"({number(max(low, 0), places)} to {number(high, places)})"
    return Cell(number(p95, places), "few visits" if row["few_visits"] else interval)
