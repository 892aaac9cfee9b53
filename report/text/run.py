"""A run in words and tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...sim.foresight import NO_OPTIMUM, no_yardstick
from ..metrics import UNIT_COSTS, derived, metric_unit, unit_of
from ..views.clock import Clock
from ..views.run import View, rows_where
from ..views.sampling import column, hours_with
from ..views.services import served
from ..views.study import Estimate
from ..words import counted, decimals, number, printable
from . import services
from .content import MOST_TILES, Answer, Cell, Row, TextTable, Tile, cells, metric_cell
from .costs import cost_table

PROBLEMS = {
    "stranded": ("vehicle", "ran out of charge on the road"),
    "infeasible": ("trip", "did not set out, as no chain of stations covers the way"),
    "unfinished": ("trip", "had not ended when the run did"),
    "still_waiting": ("driver", "still stood in a queue when the run ended, so the waits are understated"),
    "lost": ("trip", "counted as lost in all, at a price that the system cost includes"),
    "failed_solves": ("solve", "failed or hit a limit, and the best safe plan was used"),
}
PLAN_COUNTS = "itineraries", "refused_itineraries", "impossible_orders"
_NO_WAIT_MIN = 0.05  # it would be written as 0.0
_MOST_RELEASES = 200


def period(scenario: dict[str, Any]) -> str:
    hours, clock = scenario["settings"]["time"]["hours"], Clock(scenario)
    count, unit = (hours / 24, "day") if hours > 48 and hours % 24 == 0 else (hours, "hour")
    warmup = f", counted from hour {clock.warmup_h:g}" if clock.warmup_h else ""
    return f"{count:g} {unit}{'s' * (count != 1)} from {clock.texts(0, '%a %d %b %Y %H:%M')[0]}{warmup}"


def answer(view: View) -> Answer:
    run, currency = view.run, view.currency
    totals, controller = run.totals, printable(run.controller)
    cost, visits, trips = (
        f"{number(totals['system_cost'])} {currency}",
        sum(view.served.values()),
        totals["trips"],
    )
    headline = f"Under {controller}, the system cost was {cost}, and {_service(view)}."
    if not visits and run.abandoned.empty:
        verb = "stopped" if view.has_plugs else "swapped"
        headline = f"No vehicle {verb} under {controller}, and the system cost was {cost}."
    arrived = "all" if totals["arrived"] == trips else number(totals["arrived"], 0)
    lead = f"{counted(trips, 'vehicle')} entered{f', and {arrived} arrived' * (trips > 0)}."
    if visits and len(run.stations) > 1:
        busiest = view.busiest_first()[0]
        share = view.served[busiest] / visits
        lead += f" {view.names[busiest]}, the busiest of {len(run.stations)} stations,"
        lead += f" had {share:.0%} of the stops." if view.has_plugs else f" made {share:.0%} of the swaps."
    mix = services.sentence(served(run), run.controller) if view.has_plugs else ""
    lead = " ".join([lead, *[mix] * bool(mix), *_longer_waits(view), *_choices(view)])

    def tile(metric: str, detail: str, places: int | None = None) -> Tile:
        name = metric_cell(metric, currency)
        return Tile(name.text, number(totals[metric], places), name.small, detail)

    tiles = [
        tile("system_cost", "for operator and drivers"),
        tile("total_cost", "for the stations alone"),
        tile("swaps", counted(totals["releases"], "release"), 0),
        tile("mean_wait_min", f"95% within {_minutes(totals['p95_wait_min'])}" if visits else "", 1),
        tile(
            "import_kwh",
            f"and {number(totals['b2b_kwh'], 0)} kWh from battery to battery" * (totals["b2b_kwh"] >= 1),
        ),
    ]
    if view.has_plugs:
        tiles.insert(3, tile("sessions", f"{number(totals['plug_kwh'], 0)} kWh", 0))
    for metric in UNIT_COSTS.keys() & totals.keys():
        tiles.insert(2, tile(metric, "with building and running the stations", UNIT_COSTS[metric]))
        lead += (
            f" With building and running the stations, {unit_of(metric)} cost {tiles[2].value} {currency}."
        )
    alerts = [
        f"{counted(totals[key], noun)} {what}." for key, (noun, what) in PROBLEMS.items() if totals.get(key)
    ]
    alerts += refusals(totals, run.refusals)
    if run.caveats:
        alerts.append(printable(no_yardstick(run.controller, run.caveats)))
    elif run.foresight:
        lead += f" {controller} knew the future, but {NO_OPTIMUM}."
    replication = f"replication {run.replication}" if run.replication else "one replication"
    subject = f"under {controller} · {period(run.scenario)} · {replication} · seed {run.seed}"
    return Answer(printable(view.settings["name"]), subject, headline, lead, tiles[:MOST_TILES], alerts)


def refusals(totals: Mapping[str, float], reasons: Mapping[str, int]) -> Iterator[str]:
    """Sentences on the controller's refused stops and orders. Versions 0.1 and 0.2 did not record them."""
    if refused := totals.get("refused_itineraries"):
        given = totals["itineraries"]
        which = ("All" if refused == given > 1 else f"{number(refused, 0)} of") + f" {number(given, 0)}"
        sentence = f"{which} itineraries were refused, and those vehicles kept the stops that they had."
        if reasons:
            sentence += f" The commonest reason: {printable(max(reasons, key=reasons.__getitem__))}."
        yield sentence
    if orders := totals.get("impossible_orders"):
        yield (
            f"{counted(orders, 'order')} to a battery asked for more power than the station's fast_kw or "
            "discharge_kw, and got only that."
        )


def _service(view: View) -> str:
    """The headline's words on waiting. Drivers who were not served come first: a percentile hides them."""
    totals, stuck = view.run.totals, view.still_waiting()
    if len(stuck):
        longest = _minutes(float(np.max(stuck["end_h"] - stuck["arrive_h"])) * 60)
        drivers = counted(len(stuck), "driver was", "drivers were")
        return f"{drivers} still waiting at the end, after up to {longest}"
    wait_min = totals["p95_wait_min"]
    if left := totals.get("left_queue"):
        return f"{counted(left, 'driver')} left a queue {_unserved(view)}"
    soon = f"within {_minutes(wait_min)}" if wait_min >= _NO_WAIT_MIN else "at once"
    # The percentile also counts waits for a plug, and those that were cut short.
    if view.has_plugs or (len(view.run.abandoned) and "max_wait_min" in totals):
        return f"95% of waits ended {soon}"
    return f"95% of swaps began {soon}"


def _unserved(view: View) -> str:
    return "unserved" if view.has_plugs else "without a swap"


def _longer_waits(view: View) -> Iterator[str]:
    """Sentences on what the overall percentile hides: the worst station, the longest wait and queue."""
    totals, stations = view.run.totals, view.run.stations
    worst = max(stations, key=lambda name: stations[name]["p95_wait_min"])
    if (wait_min := stations[worst]["p95_wait_min"]) > totals["p95_wait_min"] + 1:
        yield f"At {view.names[worst]}, the P95 wait was {_minutes(wait_min)}."
    if totals.get("max_wait_min", 0) >= _NO_WAIT_MIN and not totals["still_waiting"]:
        yield f"The longest wait was {_minutes(totals['max_wait_min'])}."
    count, station, at_h = view.longest_queue()
    if count:
        when = view.clock.texts(at_h)[0]
        yield f"The longest queue was {counted(count, 'vehicle')}, at {view.names[station]} on {when}."


def _choices(view: View) -> Iterator[str]:
    """What drivers decided, and the station's lesser sums, where there are any."""
    totals = view.run.totals
    if refused := totals.get("refused_releases"):
        yield f"Drivers refused {counted(refused, 'release')} and made {number(totals['releases'], 0)}."
    if totals.get("left_queue") and totals["still_waiting"]:  # or else the headline has it
        yield f"{counted(totals['left_queue'], 'driver')} left a queue {_unserved(view)}."
    if detours := totals.get("detours"):
        mean_min = column(view.counted(view.run.trips, "depart_h"), "detour_min").sum() / detours
        yield f"{counted(detours, 'trip')} took a detour, of {_minutes(mean_min)} on average."
    if partial := totals.get("partial_refills"):
        yield f"{counted(partial, 'swap was a partial refill', 'swaps were partial refills')}."
    slowed_min = column(view.counted(view.run.sessions, "arrive_h"), "slowed_h") * 60
    if count := int(np.sum(slowed_min >= _NO_WAIT_MIN)):
        sessions = counted(count, "plug session")
        yield f"A lack of power lengthened {sessions}, by {_minutes(slowed_min.sum() / count)} on average."
    if surcharges := totals.get("surcharges"):
        yield f"Surcharges came to {number(surcharges)} {view.currency}."
    if own_kwh := totals.get("own_kwh"):
        yield f"The stations themselves used {number(own_kwh)} kWh."


def _minutes(minutes: float) -> str:
    return f"{number(minutes, 1 if minutes < 100 else 0)} min"


def costs(view: View) -> TextTable:
    totals = view.run.totals
    by_part = {name: [Estimate(amount)] for name, amount in (totals | derived(totals)).items()}
    return cost_table(cells("", view.currency), by_part)


def stations(view: View, most: int | None = None) -> TextTable:
    """Each station's metrics, or with `most` only the main metrics of that many busiest stations."""
    run = view.run
    metrics = ["swaps", "energy_cost", "wear_cost", "total_cost", "mean_wait_min", "p95_wait_min"]
    names, note = list(run.stations), ""
    if most is None:
        metrics[1:1] = ["batteries", "import_kwh", "peak_kw"]
        metrics += [name for name in ("left_queue", "still_waiting") if run.totals.get(name)]
    elif len(names) > most:
        names = view.busiest_first()[:most]
        note = f"The busiest {most} of {len(run.stations)} stations."
    if view.has_plugs:
        metrics[1:1] = ["sessions", *["plugs"] * (most is None)]
        metrics = [name for name in metrics if name not in ("energy_cost", "wear_cost")]
    if any(own["demand_charge"] for own in run.stations.values()):
        note += " The bills include the demand charge."
    whole = {size: sum(own.get(size, 0) for own in run.stations.values()) for size in ("batteries", "plugs")}
    whole |= run.totals
    lines = [(Cell(view.names[name], colour=view.colours[name]), run.stations[name]) for name in names]
    lines.append((Cell("All"), whole))

    def written(metric: str, own: dict[str, float]) -> Cell:
        unit = metric_unit(metric, "money")
        places = 1 if unit == "min" else decimals([whole["total_cost"]]) if unit == "money" else 0
        return Cell(number(own.get(metric, np.nan), places))

    rows = [Row([name, *(written(metric, own) for metric in metrics)], own is whole) for name, own in lines]
    columns = [metric_cell(metric, view.currency) for metric in metrics]
    return TextTable("Stations", note.strip(), [Cell("Station"), *columns], rows)


def chargers(view: View) -> TextTable:
    """A table of how long all of a station's chargers are in use, which shows if they hold it back."""
    start_h, end_h = view.clock.warmup_h, view.clock.end_h
    rows, in_use = [], view.on_chargers()
    for name, count in view.scarce_chargers().items():
        busy_h = hours_with(rows_where(in_use, in_use["station"] == name), count, start_h, end_h)
        counts = cells(number(view.run.stations[name]["batteries"], 0), number(count, 0))
        busy = cells(number(busy_h, 1), number(100 * busy_h / (end_h - start_h), 0))
        rows.append(Row([Cell(view.names[name], colour=view.colours[name]), *counts, *busy]))
    columns = [*cells("Station", "Batteries", "Chargers"), Cell("All in use", "h"), Cell("Of the time", "%")]
    note = "While all of a station's chargers are in use, its other batteries wait for one."
    keys, *other_packs = view.packs.values()
    if other_packs:
        note = (
            "Each pack has chargers of its own, and this counts the time when those of all packs were in use."
        )
    elif (curve := keys.get("charge_curve")) and keys.get("charge_curve_shape", "steps") == "steps":
        limits = ", ".join(f"{kw:g} kW up to {soc:.0%}" for soc, kw in curve)
        note += f" A battery takes at most {limits}."
    return TextTable("Chargers", note, columns, rows)


def releases(view: View) -> TextTable:
    """The table of releases and rewards (Zeng et al. 2023, Table 4)."""
    title = "Releases and rewards"
    swaps = view.run.swaps.sort_values("start_h")
    swaps = swaps.assign(refill=swaps.groupby("vehicle")["station"].shift(-1))
    found = view.counted(rows_where(swaps, swaps["kind"] == "release"), "arrive_h")
    if found.empty:
        return TextTable(title, "No vehicle released energy.", [], [])
    found = found.assign(kwh=(found["soc_in"] - found["soc_out"]) * view.of_packs(found, "capacity_kwh"))
    note = (
        "In a release, a driver leaves a well-charged battery, takes an emptier one and refills further on, "
        "for a share of the saving that the controller predicts."
    )
    shown = found
    if len(found) > _MOST_RELEASES:
        shown = found.nlargest(_MOST_RELEASES, "reward").sort_values("start_h")
        note += f" Lists the {_MOST_RELEASES} best paid; the last row counts all."

    def place(node: Any) -> Cell:
        return Cell("–") if pd.isna(node) else Cell(view.names[node], colour=view.colours[node])

    def amounts(row: Any) -> list[Cell]:
        return cells(number(row["kwh"], 1), number(row["saving"], 2), number(row["reward"], 2))

    rows = []
    for time, (_, row) in zip(view.clock.texts(shown["start_h"]), shown.iterrows(), strict=True):
        facts = cells(str(row["vehicle"]), f"{row['soc_in']:.0%} → {row['soc_out']:.0%}")
        rows.append(Row([Cell(time), place(row["station"]), place(row["refill"]), *facts, *amounts(row)]))
    sums = amounts(found[["kwh", "saving", "reward"]].sum())
    rows.append(Row([*cells(counted(len(found), "release"), "", "", "", ""), *sums], strong=True))
    columns = cells("Local time", "Released at", "Next swap at", "Vehicle", "Charge")
    columns += [Cell("Energy", "kWh"), Cell("Saving", view.currency), Cell("Reward", view.currency)]
    return TextTable(title, note, columns, rows, names=3)
