"""The links' speeds, from a column of speeds or of driving times."""

import math
import re

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...files.spelling import units
from ...files.spelling.names import fold, words
from ...files.tables.table import Table
from ..build import Draft
from . import osm_tags

PER_HOUR = {"hours": 1, "minutes": 60, "seconds": 3600}
_TIME_UNITS = {"hours": "h|hrs?|hours?", "minutes": "mins?|minutes?", "seconds": "s|secs?|seconds?"}
_ODD_SPEED_UNITS = re.compile(r"\w ?(/|\bper\b) ?(s|min|h|day)|\b(knots?|kn|kts?|fps|fpm|mpm|ms)\b")


def speed_factor(draft: Draft, name: str, declared: str, length_unit: str) -> float:
    """Km/h in one unit of a column: by its name, or as the file declares, or else as the lengths suggest."""
    for text in (name, declared):
        if factor := units.speed_factor(text):
            return factor
        if _ODD_SPEED_UNITS.search(fold(text).replace("_", " ")):
            raise InputError(f"{draft.source}: the unit in {text!r} is not known. Give km/h, mph or m/s.")
    factor, unit = (units.KM_PER["mi"], "mph") if length_unit in ("mi", "ft") else (1.0, "km/h")
    draft.warn(f"{name!r} names no unit and is read in {unit}. A unit in its name settles it.")
    return factor


def add_speeds(draft: Draft, table: Table, at: int, declared: str, length_unit: str) -> None:
    """Blank and zero speeds are left to the scenario's."""
    name = table.names[at]
    factors = [units.speed_factor(re.sub(r"[\d.,]+", " ", cell)) for cell in table.column(at)]
    tagged = {}
    for index, row in enumerate(table.rows):
        if written := re.fullmatch(r"([\d.,]+) ?[a-zA-Z/]+", row[at]):  # such as "55 mph"
            if factors[index] is None:
                raise table.error(index, f"the unit in {row[at]!r} is not known. Give km/h, mph or m/s.")
            row[at] = written[1]
        elif fold(name) == "maxspeed" and re.search(r"[\[;|a-z]", row[at]):  # a list, or "signals"
            tagged[index], row[at] = osm_tags.speed_kmh(row[at]) or 0.0, ""
    speeds = table.numbers(at)
    if (speeds < 0).any():
        raise table.error(int(np.argmax(speeds < 0)), "the speed is negative. Correct it or leave it blank.")
    if not (speeds > 0).any() and not any(tagged.values()):
        return
    pairs = list(zip(speeds.tolist(), factors, strict=True))
    bare = any(speed > 0 and own is None for speed, own in pairs)
    factor = speed_factor(draft, name, declared, length_unit) if bare else 1.0
    set_speeds(
        draft, [tagged.get(index, speed * (own or factor)) for index, (speed, own) in enumerate(pairs)]
    )
    draft.notes.append(f"speeds from {name!r}")


def add_timed_speeds(draft: Draft, table: Table, at: int) -> None:
    if (unit := time_unit(table, at)) is None:
        raise InputError(
            f"{table.path}: {table.names[at]!r} names no unit. Add (h), (min) or (s) to its name."
        )
    set_speeds(draft, (lengths_per_time(draft, table, at) * PER_HOUR[unit]).tolist())
    draft.notes.append(f"speeds from the times in {table.names[at]!r}, in {unit}")


def time_unit(table: Table, at: int) -> str | None:
    """The key of `PER_HOUR` that a column's name has, if any. A fraction of one, as "0.01 h", is none."""
    name = table.names[at]
    named = (unit for unit, form in _TIME_UNITS.items() if any(re.fullmatch(form, w) for w in words(name)))
    return None if re.search(r"\d ?[hms]", name) else next(named, None)


def lengths_per_time(draft: Draft, table: Table, at: int) -> Floats:
    """Each link's km over its entry in a column of times, and NaN where either is zero."""
    times, km = table.numbers(at), np.array([link.length_km for link in draft.links])
    if (times < 0).any():
        raise table.error(int(np.argmax(times < 0)), "the time is negative. Correct it or leave it blank.")
    return km / np.where((times > 1e-9) & (km > 0), times, np.nan)


def set_speeds(draft: Draft, speeds_kmh: list[float]) -> None:
    draft.links = [
        link._replace(speed_kmh=speed if 0 < speed < math.inf else None)
        for link, speed in zip(draft.links, speeds_kmh, strict=True)
    ]
