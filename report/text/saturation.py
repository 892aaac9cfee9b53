"""Where a sweep meets the waiting-time target and where it misses it, in words and a table."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...experiments.pooled_waits import POOLED_P95
from ...experiments.saturation import SCALE, too_many_left
from ..views.run import rows_where
from ..views.study import WORST_P95, Estimates, Point, point_text, value_text
from ..words import counted, listed, number, printable
from .content import Cell, Row, TextTable, Tile, cells
from .study import name_cell, wait_note

_CAUSES = {
    "wait": "waits",
    "unfinished": "unfinished trips",
    "stranded": "stranded vehicles",
    "left_queue": "drivers who give up",
}
_NONE_LOST = "with no vehicle lost on its way"
_MOST_NAMED = 4


def verdict(data: Estimates) -> tuple[list[str], list[Tile], list[str]]:
    """The sentences, tiles and alerts on a sweep of an arrival rate, at the first values of the other keys.

    Here and below, a `limit` is one controller's row of `Study.saturation`.
    """
    assert data.rate
    held = next(point for point in data.points([data.rate]) if len(data.at(data.saturation, point)))
    found = data.at(data.saturation, held).to_dict("records")
    rivals = [limit for limit in found if limit["controller"] not in data.study.foresight] or found
    limits = sorted(
        rivals, key=lambda limit: (_surely_met(data, limit), _saturation_rate(limit)), reverse=True
    )
    headline = (_undecided_sentence if _is_undecided(limits[0]) else _limit_sentence)(data, limits)
    sentences = [f"At {point_text(held)}: " * bool(held) + headline, *_explanations(data, limits[0])]
    alerts = [*_coarse(data), *(_undecided_alert(data, limit) for limit in found if limit["undecided"])]
    return sentences, [_tile(data, limit) for limit in found], alerts


def _rate(data: Estimates, values: float | str) -> str:
    text = values if isinstance(values, str) else f"{values:g}"
    if data.rate != SCALE:
        return f"{printable(data.rate)} = {text}"
    return "the scenario's own demand" if text == "1" else f"{text} times the demand"


def _unit(data: Estimates) -> str:
    if data.rate == SCALE:
        return "× demand"
    return "× the flow" if str(data.rate).endswith(".factor") else "per hour"


def _values(data: Estimates) -> list[float]:
    return sorted(data.study.varied[str(data.rate)])


def _target(data: Estimates) -> str:
    everywhere = " at every station" * (data.target_wait == WORST_P95)
    return f"95% of waits within {data.study.max_p95_wait_min:g} min{everywhere}"


def _keep(data: Estimates, limits: list[Any]) -> str:
    return f"{_names(limits)} keep{'s' * (len(limits) == 1)} {_target(data)}"


def _names(limits: list[Any]) -> str:
    return listed([printable(limit["controller"]) for limit in limits])


def _saturation_rate(limit: Any) -> float:
    """The rate up to which the estimates meet the target, for ranking."""
    if not limit["cause"]:
        return math.inf
    return -math.inf if math.isnan(limit["last_met"]) else limit["scale"]


def _is_undecided(limit: Any) -> bool:
    """Whether an interval includes the target at a value that the limit rests on."""
    missed = limit["first_missed"] if limit["cause"] else math.inf
    return any(at < missed or (at == missed and limit["cause"] == "wait") for at in limit["undecided"])


def _surely_met(data: Estimates, limit: Any) -> float:
    """The highest swept value up to which all intervals lie within the target."""
    first_open = min(limit["undecided"], default=math.inf)
    sure = [value for value in _values(data) if value <= limit["last_met"] and value < first_open]
    return max(sure, default=-math.inf)


def _undecided_sentence(data: Estimates, limits: list[Any]) -> str:
    """What the intervals show to be met, what they leave open, and what they show to be missed."""
    best = limits[0]
    sure, first_open, missed = _surely_met(data, best), best["undecided"][0], best["first_missed"]
    in_order = sorted(limits, key=lambda limit: data.study.controllers.index(limit["controller"]))
    open_ = [limit for limit in in_order if first_open in limit["undecided"]]
    values = [value for value in best["undecided"] if all(value in limit["undecided"] for limit in open_)]
    verb = "is" if len(open_) == 1 else "are"
    undecided = f"At {_rate(data, _listed(values))}, {_names(open_)} {verb} undecided"
    if sure == -math.inf:
        sentences = [f"{undecided} against the target of {_target(data)}."]
    else:
        tied = [limit for limit in in_order if _surely_met(data, limit) == sure]
        sentences = [f"{_keep(data, tied)} at {_rate(data, sure)}.", f"{undecided}."]
    missing = [one for one in open_ if one["first_missed"] == missed and missed not in one["undecided"]]
    if missing:
        sentences.append(f"{_names(missing)} miss{'es' * (len(missing) == 1)} it at {_rate(data, missed)}.")
    return " ".join(sentences)


def _listed(values: Iterable[float]) -> str:
    return listed([f"{value:g}" for value in values])


def _limit_sentence(data: Estimates, limits: list[Any]) -> str:
    """How much demand the best controller serves within the target. `limits` has the best first."""
    best = limits[0]
    met, missed = best["last_met"], best["first_missed"]
    if math.isnan(met):
        return f"Even the lowest demand swept misses the target of {_target(data)}, {_NONE_LOST}."

    def is_tied(limit: Any) -> bool:
        if _is_undecided(limit) or limit["last_met"] != met:
            return False
        # Across a wide step, the interpolation is too rough to rank by.
        return _saturation_rate(limit) == _saturation_rate(best) or (
            best["coarse"] and limit["cause"] == best["cause"]
        )

    keep, is_scale = _keep(data, list(filter(is_tied, limits))), data.rate == SCALE
    if not best["cause"]:
        if met < _values(data)[-1]:
            return f"{keep} up to {_rate(data, met)}. Beyond that, too few replications finished to tell."
        highest = f"a scale of {met:g}" if is_scale else _rate(data, met)
        return f"{keep} at every demand swept, up to {highest}."
    beyond = f"{missed:g}{' times' * is_scale}"
    if best["cause"] != "wait":
        return f"{keep} at {_rate(data, met)}; {beyond} brings {_CAUSES[best['cause']]}."
    if not best["coarse"]:
        return f"{keep} up to {_crossing(data, best)}."
    vehicles = number(best["vehicles_per_h"] * met / best["scale"] if best["scale"] else math.nan, 0)
    return f"{keep} at {_rate(data, met)}{f' ({vehicles} vehicles an hour)' * is_scale}, but not at {beyond}."


def _crossing(data: Estimates, limit: Any) -> str:
    vehicles, value = number(limit["vehicles_per_h"], 0), number(limit["scale"], 2)
    return f"about {vehicles} vehicles an hour, {_rate(data, value)}"


def _explanations(data: Estimates, best: Any) -> Iterator[str]:
    """Where waits end the best controller's range: at which station, and how the rate was found."""
    if best["cause"] != "wait":
        return
    if _is_undecided(best) and (not best["coarse"] or best["first_missed"] in best["undecided"]):
        fine = not best["coarse"] and best["last_met"] >= 0
        where = _crossing(data, best) if fine else _rate(data, best["first_missed"])
        yield f"By the estimates alone, {printable(best['controller'])} misses the target at {where}."
    if best["station"]:
        yield f"The waits pass the target first at {data.station_name(best['station'])}."
    elif data.target_wait == WORST_P95:
        yield (
            f"Several stations miss the target at {_rate(data, best['first_missed'])}"
            f"{' by those estimates' * (best['first_missed'] in best['undecided'])}, "
            "and this sweep cannot tell which does so first."
        )
    if not best["coarse"] and (met := best["last_met"]) >= 0:
        yield f"That rate is a mean over the run, interpolated between {met:g} and {best['first_missed']:g}."


def _coarse(data: Estimates) -> list[str]:
    wide = rows_where(data.saturation, data.saturation["coarse"])
    steps = sorted(set(zip(wide["last_met"], wide["first_missed"], strict=True)))
    if not steps:
        return []
    between = " or ".join(f"between {low:g} and {high:g}" for low, high in steps)
    unit = _unit(data).replace("× demand", "× the demand").replace("×", "times")
    return [f"The sweep is coarse: saturation may lie anywhere {between} {unit}. Sweep again there."]


def _undecided_alert(data: Estimates, limit: Any) -> str:
    values, name = _listed(limit["undecided"]), printable(limit["controller"])
    return (
        f"At {_rate(data, values)}, the 95% interval of the wait under {name} includes the target. "
        f"So {name} is undecided there, and needs more replications."
    )


def _tile(data: Estimates, limit: Any) -> Tile:
    name, unit = printable(limit["controller"]), _unit(data)
    met, missed = limit["last_met"], limit["first_missed"]
    if _is_undecided(limit):
        sure, first_open = _surely_met(data, limit), f"{limit['undecided'][0]:g}"
        if sure == -math.inf:
            return Tile(name, "undecided", detail=f"even at {first_open} {unit}")
        return Tile(name, f"over {sure:g}", unit, f"undecided at {first_open}")
    if not limit["cause"]:
        throughout = "throughout" if met == _values(data)[-1] else "where replications finished"
        return Tile(name, f"over {met:g}", unit, f"meets the target {throughout}")
    if math.isnan(met):
        return Tile(name, f"under {missed:g}", unit, "never meets the target")
    if limit["coarse"]:
        return Tile(name, f"{met:g} to {missed:g}", unit, "saturates in between")
    detail = f"saturates at {number(limit['vehicles_per_h'])} vehicles/h"
    return Tile(name, f"{limit['scale']:.2f}", unit, detail)


def misses(data: Estimates) -> Iterator[str]:
    """For a sweep of no arrival rate: the points at which each controller misses the target, or may."""
    target_min, points = data.study.max_p95_wait_min, data.points()

    def at(some: list[Point]) -> str:
        if len(some) == len(points) > 1:
            return "every point"
        return "; ".join(map(point_text, some)) if len(some) <= _MOST_NAMED else counted(len(some), "point")

    for name in data.study.controllers:
        groups: dict[str, list[Point]] = {"missed": [], "undecided": []}
        for point in points:
            wait = data.of(name, data.target_wait, point)
            gave_up, *served = (
                data.of(name, count, point).mean for count in ("left_queue", "swaps", "sessions")
            )
            left = too_many_left(gave_up, np.nansum(served))
            if not left and wait.low <= target_min < wait.high:
                groups["undecided"].append(point)
            elif left or wait.mean > target_min:
                groups["missed"].append(point)
        found = [f"{what} at {at(some)}" for what, some in groups.items() if some]
        if found:
            yield f"Under {printable(name)}, the target of {_target(data)} is {', and '.join(found)}."


def table(data: Estimates) -> TextTable:
    others, rows = [key for key in data.keys if key != data.rate], []
    is_undecided = any(data.saturation["undecided"])
    for limit in data.saturation.to_dict("records"):
        names = [*cells(*(value_text(limit[key]) for key in others)), name_cell(data, limit["controller"])]
        swept = ["–" if math.isnan(limit[key]) else f"{limit[key]:g}" for key in ("last_met", "first_missed")]
        swept += [", ".join(f"{value:g}" for value in limit["undecided"]) or "–"] * is_undecided
        about = "coarse" * limit["coarse"]
        found = Cell(number(limit["scale"], 2), about), Cell(number(limit["vehicles_per_h"], 1))
        where = f" at {data.station_name(limit['station'])}" if limit["station"] else ""
        rows.append(Row([*names, *cells(*swept), *found, Cell(_CAUSES.get(limit["cause"], "–") + where)]))
    minutes = f"at most {data.study.max_p95_wait_min:g} min"
    note = f"The target is a pooled P95 wait of {minutes} at every station, {_NONE_LOST}."
    if not data.recorded(POOLED_P95):
        note = f"The target is a P95 wait of {minutes}, with every trip completed. {wait_note(data)}"
    note += " Waits for a plug count too, but not the time that a plug loses for lack of power." * data.ever(
        "sessions"
    )
    note += " Over 5% of the drivers leaving a queue misses it too." * data.ever("left_queue")
    note += " Where waits end it, the saturation point is interpolated between two swept values."
    note += " At an undecided value, the interval of a wait includes the target." * is_undecided
    note += " It rests on the replications that the controllers share." * (data.shared is not data)
    headings = "Last met", "First missed", *["Undecided at"] * is_undecided, "Saturates at"
    columns = [*cells(*map(printable, others), "Controller"), *(Cell(name, _unit(data)) for name in headings)]
    columns += [Cell("Arrivals", "per hour"), Cell("Cause")]
    return TextTable("Saturation", note, columns, rows, len(others) + 1)
