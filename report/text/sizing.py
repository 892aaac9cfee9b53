"""A sizing in words and tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...planning.sizing.sizing import Sizing
from ..words import counted, number, percent, printable
from .content import Answer, Cell, Row, TextTable, Tile, cells

_MOST_CAUSES = 5


def answer(sizing: Sizing) -> Answer:
    study, stations, total = sizing.study, sizing.stations, sum(sizing.batteries.values())
    controller, fresh = printable(study.controllers[0]), counted(study.replications, "fresh replication")
    target = f"a P95 wait of {study.max_p95_wait_min:g} min at each station"
    plugs, when = _plugs(stations), "in all" if sizing.met else "in the last try"
    if sizing.met:
        stock = [f"{number(total, 0)} {'battery' if total == 1 else 'batteries'}"] * bool(total)
        stock += [counted(plugs, "plug")] * bool(plugs)
        headline = f"{' and '.join(stock)} {'meets' if total + plugs == 1 else 'meet'} {target}."
        lead = (
            f"That is confirmed under {controller}, on {fresh}. The result's scenario.toml has these sizes."
        )
    else:
        headline, lead = f"No size was found that meets {target}.", printable(sizing.reason)
    worst = max(stations.to_dict("records"), key=lambda row: (math.isnan(row["high"]), row["high"]))
    wait, passed = wait_cell(worst), len(stations) - stations["station"].isin(sizing.causes["station"]).sum()
    tiles = [
        Tile("Target", "Met" if sizing.met else "Not met", detail=f"{passed} of {len(stations)} confirmed"),
        *(Tile(name, number(n, 0), detail=when) for name, n in (("Batteries", total), ("Plugs", plugs)) if n),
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


def _plugs(table: pd.DataFrame) -> int:
    return int(table.filter(["plugs"]).to_numpy().sum())


def by_pack(row: Mapping[Any, Any], key: str) -> Cell:
    """A size, with each pack's part of it if the row has several, such as `batteries.truck`."""
    parts = {name.removeprefix(f"{key}."): count for name, count in row.items() if name.startswith(f"{key}.")}
    named = ", ".join(f"{number(count, 0)} {printable(pack)}" for pack, count in parts.items() if count)
    return Cell(number(math.nan if row[key] is None else row[key], 0), f"({named})" * bool(named))


def sizes(sizing: Sizing) -> TextTable:
    others = {"bays": "Bays", "chargers": "Chargers", "plugs": "Plugs", "grid_kw": "Grid kW"}
    others = {key: name for key, name in others.items() if key != "plugs" or _plugs(sizing.stations)}
    rows = [
        Row(
            [
                Cell(printable(row["name"])),
                by_pack(row, "batteries"),
                wait_cell(row, 2),
                Cell(f"{row['days_missed']:.0%}"),
                *(by_pack(row, key) for key in others),
            ]
        )
        for row in sizing.stations.to_dict("records")
    ]
    note = "Waits are pooled over all replications, so single days may miss a target that is met."
    note += " At a plug, time lost to a lack of power counts as waiting." * ("plugs" in others)
    if sizing.stations["few_visits"].to_numpy().any():
        note += " A station with few visits has no interval, and is judged by its longest wait."
    columns = cells("Station", "Batteries", "P95 wait, min", "Days missed", *others.values())
    return TextTable("The sizes" if sizing.met else "The sizes that were tried last", note, columns, rows)


def trials(sizing: Sizing) -> TextTable:
    keys = ["batteries", *["plugs"] * bool(_plugs(sizing.trials))]
    rows = [
        Row(
            cells(
                f"{own['trial'].iloc[0]}. {own['stage'].iloc[0].capitalize()}",
                printable(own["controller"].iloc[0]),
                number(own["replications"].iloc[0], 0),
                *(number(own[key].to_numpy().sum(), 0) for key in keys),
                f"{own['passed'].sum()} of {len(own)}",
            )
        )
        for _, own in sizing.trials.groupby("trial")
    ]
    note = "Each step of the search simulates the same traffic. A confirmation simulates fresh traffic."
    columns = cells("Trial", "Controller", "Replications", *map(str.capitalize, keys), "Stations passed")
    return TextTable("Trials", note, columns, rows, names=2)


def wait_cell(row: Mapping[Any, Any], places: int = 1) -> Cell:
    """A P95 wait with its interval, from a row that has a verdict's columns."""
    p95, low, high = (math.nan if row[end] is None else row[end] for end in ("p95_wait_min", "low", "high"))
    if math.isnan(high):
        return Cell(number(p95, places), f"{percent(row['no_swap_share'])} leave without a swap")
    interval = f"({number(max(low, 0), places)} to {number(high, places)})"
    return Cell(number(p95, places), "few visits" if row["few_visits"] else interval)
