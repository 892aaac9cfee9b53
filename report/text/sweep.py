"""A sweep in words and tables."""

import math
from collections import Counter
from typing import Any

from ...experiments.pooled_waits import POOLED_P95
from ...experiments.saturation import SCALE
from ..views.run import rows_where
from ..views.study import WORST_P95, Estimates, Point, point_text, value_text
from ..words import counted, figure_heading, listed, number, places_for, printable
from . import rewards
from .content import Answer, Cell, Row, Table, Tile, cells
from .study import INTERVALS, alerts, estimate_cell, name_cell, subject, wait_note

_CAUSES = {"wait": "waits", "unfinished": "unfinished trips", "stranded": "stranded vehicles"}


def answer(data: Estimates) -> Answer:
    name = printable(data.study.scenario["settings"]["name"])
    if data.study.runs.empty:
        return Answer(name, subject(data), "Every replication failed.", "", [], alerts(data))
    swept = listed(
        [f"{counted(len(values), 'value')} of {printable(key)}" for key, values in data.study.varied.items()]
    )
    headline, lead = _cheapest(data), f"The sweep covers {swept}."
    # A point where every replication failed has nothing to say.
    held = next(point for point in data.points([SCALE]) if len(data.at(data.study.runs, point)))
    doubts, verdict = alerts(data), rewards.verdict(data)
    if SCALE in data.keys:
        found = data.at(data.saturation, held).to_dict("records")
        limits = sorted(found, key=_reach, reverse=True)
        tiles = [_limit_tile(limit) for limit in found]
        where = f"At {point_text(held)}: " if held else ""
        headline, lead = where + _limit_sentence(data, limits), f"{lead} {headline}"
        if limits[0]["cause"] == "wait" and not limits[0]["coarse"] and (low := limits[0]["last_met"]) >= 0:
            between = f"the scales {low:g} and {limits[0]['first_missed']:g}"
            lead = f"That rate is a mean over the run, interpolated between {between}. {lead}"
        if station := limits[0]["station"]:
            lead = f"The waits pass the target first at {data.station_name(station)}. {lead}"
        lead += f" {verdict.headline} {verdict.certainty}" if verdict else ""
        doubts = [*_coarse(data), *_undecided(data, held, limits[0]), *doubts]
    elif verdict:
        lead = f"{verdict.certainty} {lead} {headline}"
        headline, tiles = verdict.headline, verdict.tiles
    else:
        tiles = [_best_tile(data, controller) for controller in data.study.runs["controller"].unique()]
    return Answer(name, subject(data), headline, lead, tiles, doubts)


def _coarse(data: Estimates) -> list[str]:
    wide = rows_where(data.saturation, data.saturation["coarse"])
    steps = sorted(set(zip(wide["last_met"], wide["first_missed"], strict=True)))
    if not steps:
        return []
    between = " or ".join(f"between {low:g} and {high:g}" for low, high in steps)
    return [
        f"The sweep is coarse: saturation may lie anywhere {between} times the demand. Sweep again there."
    ]


def _undecided(data: Estimates, held: Point, limit: Any) -> list[str]:
    """The swept values that the headline rests on, where the wait's interval has the target inside it."""
    target_min, scales = data.study.max_p95_wait_min, [limit["last_met"]]
    scales += [limit["first_missed"]] * (limit["cause"] == "wait")
    waits = {
        scale: data.of(limit["controller"], data.target_wait, {**held, SCALE: scale}) for scale in scales
    }
    open_ = [f"{scale:g}" for scale, wait in waits.items() if wait.low <= target_min < wait.high]
    if not open_:
        return []
    return [
        f"At {listed(open_)} times the demand, the 95% interval of the wait under "
        f"{printable(limit['controller'])} includes the target. More replications would decide it."
    ]


def _reach(limit: Any) -> float:
    """The demand up to which the target holds, for ranking."""
    if not limit["cause"]:
        return math.inf
    return -math.inf if math.isnan(limit["last_met"]) else limit["scale"]


def _limit_sentence(data: Estimates, limits: list[Any]) -> str:
    best, target = limits[0], f"95% of waits within {data.study.max_p95_wait_min:g} min"
    target += " at every station" * (data.target_wait == WORST_P95)
    if math.isnan(best["last_met"]):
        return f"Even the lowest demand swept misses the target of {target}, with no vehicle lost on its way."
    # Across a wide step, the interpolation is too rough to rank by.
    same = ("last_met", "first_missed", "cause") if best["coarse"] else ()
    tied = [
        printable(row["controller"])
        for row in limits
        if _reach(row) == _reach(best) or (same and all(row[key] == best[key] for key in same))
    ]
    keep = f"{listed(tied)} keep{'s' * (len(tied) == 1)} {target}"
    if not best["cause"]:
        return f"{keep} at every demand swept, up to a scale of {best['last_met']:g}."
    if best["cause"] != "wait":
        trouble = f"{best['first_missed']:g} times brings {_CAUSES[best['cause']]}"
        return f"{keep} at {best['last_met']:g} times the demand; {trouble}."
    if best["coarse"]:
        per_scale = best["vehicles_per_h"] / best["scale"] if best["scale"] else math.nan
        low, high = (f"{best[end]:g}" for end in ("last_met", "first_missed"))
        rate = number(best["last_met"] * per_scale, 0)
        return f"{keep} at {low} times the demand ({rate} vehicles an hour), but not at {high} times."
    rate = f"{number(best['vehicles_per_h'], 0)} vehicles an hour"
    return f"{keep} up to about {rate}, {best['scale']:.2f} times the demand."


def _limit_tile(limit: Any) -> Tile:
    name = printable(limit["controller"])
    if not limit["cause"]:
        return Tile(name, f"over {limit['last_met']:g}", "× demand", "meets the target throughout")
    if math.isnan(limit["last_met"]):
        return Tile(name, f"under {limit['first_missed']:g}", "× demand", "never meets the target")
    if limit["coarse"]:
        return Tile(
            name, f"{limit['last_met']:g} to {limit['first_missed']:g}", "× demand", "saturates in between"
        )
    return Tile(
        name,
        f"{limit['scale']:.2f}",
        "× demand",
        f"saturates at {number(limit['vehicles_per_h'])} vehicles/h",
    )


def _extremes(data: Estimates, controller: str) -> list[tuple[float, str]]:
    costs = [(data.of(controller, "system_cost", point).mean, point_text(point)) for point in data.points()]
    found = sorted((pair for pair in costs if not math.isnan(pair[0])), key=lambda pair: pair[0])
    return [found[0], found[-1]]


def _best_tile(data: Estimates, controller: str) -> Tile:
    cost, where = _extremes(data, controller)[0]
    return Tile(f"Lowest cost of {printable(controller)}", number(cost), data.currency, where)


def _cheapest(data: Estimates) -> str:
    rankings = [ranked for point in data.points() if (ranked := data.ranked(point))]
    ((best, wins),) = Counter(ranked[0] for ranked in rankings).most_common(1)
    if max(map(len, rankings)) > 1:
        where = "every point" if wins == len(data.points()) else f"{wins} of {len(data.points())} points"
        return f"{printable(best)} has the lowest mean system cost at {where}."
    (low, at_low), (high, _) = _extremes(data, best)
    if low == high:
        return f"Under {printable(best)}, the system cost is {number(low)} {data.currency} throughout."
    span = f"from {number(high)} down to {number(low)} {data.currency}"
    return f"Under {printable(best)}, the system cost runs {span}, at {at_low}."


def saturation(data: Estimates) -> Table:
    others, rows = [key for key in data.keys if key != SCALE], []
    for limit in data.saturation.to_dict("records"):
        names = [*cells(*(value_text(limit[key]) for key in others)), name_cell(data, limit["controller"])]
        swept = ("–" if math.isnan(limit[key]) else f"{limit[key]:g}" for key in ("last_met", "first_missed"))
        about = "coarse" * limit["coarse"]
        found = Cell(number(limit["scale"], 2), about), Cell(number(limit["vehicles_per_h"], 1))
        where = f" at {data.station_name(limit['station'])}" if limit["station"] else ""
        rows.append(Row([*names, *cells(*swept), *found, Cell(_CAUSES.get(limit["cause"], "–") + where)]))
    minutes = f"at most {data.study.max_p95_wait_min:g} min"
    if data.recorded(POOLED_P95):
        note = (
            f"The target is a pooled P95 wait of {minutes} at every station, with no vehicle lost on its way."
        )
    else:
        note = (
            f"The target is a P95 wait of {minutes}, with no trip stranded or unfinished. {wait_note(data)}"
        )
    note += " Where waits end it, the saturation point is interpolated between two swept values."
    columns = cells(*map(printable, others), "Controller")
    columns += [Cell(name, "× demand") for name in ("Last met", "First missed", "Saturates at")]
    return Table(
        "Saturation", note, [*columns, Cell("Arrivals", "per hour"), Cell("Cause")], rows, len(others) + 1
    )


def by_point(data: Estimates, figure: str, most: int) -> Table:
    points, names = data.points(), data.study.controllers
    values = [[data.of(name, figure, point) for name in names] for point in points[:most]]
    places = places_for(figure, (own.mean for row in values for own in row))
    rows = [
        Row([*cells(*map(value_text, point.values())), *(estimate_cell(own, places) for own in row)])
        for point, row in zip(points, values, strict=False)
    ]
    note = wait_note(data) if "p95" in figure else INTERVALS
    note += f" The first {most} of {len(points):,} points." if len(points) > most else ""
    columns = [*cells(*map(printable, data.keys)), *(name_cell(data, name) for name in names)]
    return Table(figure_heading(figure, data.currency), note, columns, rows, len(data.keys))
