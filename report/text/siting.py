"""A siting in words and tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...planning.siting.site import Siting
from ..words import counted, listed, number, percent, printable
from .content import Answer, Row, TextTable, Tile, cells
from .run import period

_COUNTS = "needing", "unserved"


def stop(siting: Siting) -> str:
    """The word for what drivers come for: "swap", or "stop" if some can plug in."""
    classes = siting.scenario["settings"]["demand"].get("classes") or {}
    return "stop" if any("plug" in own.get("uses", ()) for own in classes.values()) else "swap"


def answer(siting: Siting) -> Answer:
    needing = f"of the trips that need a {stop(siting)}"
    count, unserved = len(siting.sites), number(siting.unserved, 1)
    stations = f"{counted(count, 'station')} {'serves' if count == 1 else 'serve'}"
    headline = f"{stations} {percent(siting.served_share)} {needing}."
    if not siting.needing:
        headline = f"No trip needs a {stop(siting)}, so any sites will do."
    lead = [f"Of {number(siting.needing, 1)} such trips, {unserved} are left unserved.", _proof(siting)]
    if siting.own_unserved is not None:
        own, left = counted(siting.own_stations, "station"), number(siting.own_unserved, 1)
        result = f"leave {left} unserved" if round(siting.own_unserved, 1) else "serve every trip"
        lead.append(f"The scenario's own {own} would {result}.")
    lead.append("This counts range alone, and ignores queues and power.")
    tiles = [
        Tile("Stations", number(count, 0), detail=f"of {counted(siting.candidates, 'candidate')}"),
        Tile("Served", percent(siting.served_share), detail=needing),
        Tile("Unserved", unserved, "trips", f"proven bound: {number(siting.unserved_bound, 1)}"),
        Tile("Out of reach", number(siting.least_unserved, 1), "trips", "with a station at every candidate"),
    ]
    alerts = []
    if siting.no_road:
        alerts.append(f"No road joins the ends of {number(siting.no_road, 1)} trips, which are left out.")
    if idle := len(siting.stations.query("swaps == 0 and not kept")):
        alerts.append(f"No trip stops at {idle} of the new sites: fewer stations would serve as many.")
    name = printable(siting.scenario["settings"]["name"])
    hours = period(siting.scenario)
    if (siting.scenario["settings"].get("design") or {}).get("days"):
        hours = f"{siting.scenario['settings']['time']['hours']:g} average hours of the year"
    return Answer(name, f"{hours} · expected trips", headline, " ".join(lead), tiles, alerts)


def _proof(siting: Siting) -> str:
    kept = [printable(name) for name in siting.stations.loc[siting.stations["kept"], "name"]]
    keeps = f" that keeps {listed(kept) if len(kept) <= 3 else 'the kept stations'}" * bool(kept)
    best = f"No other choice of {counted(len(siting.sites), 'site')}{keeps} leaves fewer"
    if siting.unserved_bound < siting.unserved:
        best += f" than {number(siting.unserved_bound, 1)}"
    best += " unserved."
    if siting.serve is None:
        return best
    share = f"{siting.serve * 100:g}%"
    if siting.fewest_proven:
        return f"{best} Fewer stations cannot serve {share}."
    return f"{best} No fewer stations were found that serve {share}, though that is not proven."


def busiest_first(stations: pd.DataFrame) -> list[dict[Any, Any]]:
    """The rows of a siting's or a design's stations, the busiest first."""
    return stations.sort_values("swaps", ascending=False, kind="stable").to_dict("records")


def site_name(row: Mapping[Any, Any]) -> str:
    return printable(row["name"]) + " (kept)" * row["kept"]


def sites(siting: Siting, most: int | None = None) -> TextTable:
    busiest = busiest_first(siting.stations)
    rows = [
        Row(
            cells(
                site_name(row), printable(row["station"]), number(row["swaps"], 1), number(row["depend"], 1)
            )
        )
        for row in busiest[:most]
    ]
    note = "Drivers stop at the last station in reach. Dependent trips would be unserved without the site."
    note += f" The {len(rows)} busiest of {len(busiest)}." * (len(rows) < len(busiest))
    columns = cells("Site", "Node", f"{stop(siting).capitalize()}s", "Dependent trips")
    return TextTable("Sites", note, columns, rows, names=2)


def unserved_trips(siting: Siting, most: int) -> list[TextTable]:
    """The table of the `most` largest groups of unserved trips, or no table if every trip is served."""
    if not (left := siting.unserved_trips.to_dict("records")):
        return []
    names = ["origin", "destination", *["pack"] * bool(siting.scenario["settings"].get("packs"))]
    rows = [
        Row(cells(*(printable(row[name]) for name in names), *(number(row[key], 1) for key in _COUNTS)))
        for row in left[:most]
    ]
    note = "Their charge at entry reaches no station, or they meet a gap that is too long."
    note += f" The {most} largest of {len(left):,} groups." * (len(left) > most)
    columns = cells(*["From", "To", "Pack"][: len(names)], f"Need a {stop(siting)}", "Unserved")
    return [TextTable("Trips that stay unserved", note, columns, rows, names=len(names))]
