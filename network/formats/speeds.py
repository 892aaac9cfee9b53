"""The links' speeds, from a column of speeds or of driving times."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.words import counted
from ...files.spelling import units
from ...files.spelling.names import fold, words
from ...files.spelling.numerals import to_number
from ...files.tables.table import Table
from ..build import Draft
from . import osm_tags

PER_HOUR = {"hours": 1, "minutes": 60, "seconds": 3600}
_TIME_UNITS = {"hours": "h|hrs?|hours?", "minutes": "mins?|minutes?", "seconds": "s|secs?|seconds?"}
_ODD_SPEED_UNITS = re.compile(r"\w ?(/|\bper\b) ?(s|min|h|day)|\b(knots?|kn|kts?|fps|fpm|mpm|ms)\b")


def speed_factor(draft: Draft, name: str, declared: str, length_unit: str) -> float:
    """The km/h in one unit of a column of speeds: by its name, the file's unit, or the unit of length."""
    for text in (name, declared):
        if factor := units.speed_factor(text):
            return factor
        if _ODD_SPEED_UNITS.search(fold(text).replace("_", " ")):
            raise InputError(f"{draft.source}: the unit in {text!r} is not known. Give km/h, mph or m/s.")
    factor, unit = (units.KM_PER["mi"], "mph") if length_unit in ("mi", "ft") else (1.0, "km/h")
    draft.warn(f"{name!r} names no unit and is read in {unit}. A unit in its name settles it.")
    return factor


def warn_of_codes(draft: Draft, name: str, codes: Sequence[str], count: int) -> None:
    """Name the entries of a column of speeds that are too high to be used. `count` is that of all roads."""
    if codes:
        draft.warn(
            f"the speeds in {name!r} are not used on {len(codes):,} of {counted(count, 'road')}, where they "
            f"come to {osm_tags.CODE_KMH} km/h or more, as {min(codes)!r} does. Such a road counts as having "
            "no speed. Check the unit, and give km/h, mph or m/s in the name."
        )


def column_factor(draft: Draft, name: str, cells: Iterable[str], declared: str, length_unit: str) -> float:
    """As `speed_factor`, but without its warning if no plain number in the column could be a speed."""
    if any(0 < to_number(cell) < osm_tags.CODE_KMH for cell in set(cells)):
        return speed_factor(draft, name, declared, length_unit)
    return units.speed_factor(name) or 1.0


def add_speeds(draft: Draft, table: Table, at: int, declared: str, length_unit: str) -> None:
    """Set the links' speeds from a column. A blank or zero leaves the link without one."""
    name, cells = table.names[at], table.column(at)
    factors = [units.speed_factor(re.sub(r"[\d.,]+", " ", cell)) for cell in cells]
    tagged = {}
    for index, (row, link) in enumerate(zip(table.rows, draft.links, strict=True)):
        if written := re.fullmatch(r"([\d.,]+) ?[a-zA-Z/]+", row[at]):  # such as "55 mph"
            if factors[index] is None:
                raise table.error(index, f"the unit in {row[at]!r} is not known. Give km/h, mph or m/s.")
            row[at] = written[1]
        elif fold(name) == "maxspeed" and re.search(r"[\[;|a-zA-Z]", row[at]):  # a list, or "DE:urban"
            tagged[index], row[at] = osm_tags.speed_kmh(row[at], 1.0, link.road_class) or 0.0, ""
    speeds = table.numbers(at)
    if (speeds < 0).any():
        raise table.error(int(np.argmax(speeds < 0)), "the speed is negative. Correct it or leave it blank.")
    pairs = list(zip(speeds.tolist(), factors, strict=True))
    bare = (str(speed) for speed, own in pairs if own is None)
    factor = column_factor(draft, name, bare, declared, length_unit)
    speeds_kmh = [tagged.get(index, speed * (own or factor)) for index, (speed, own) in enumerate(pairs)]
    codes = [cell for cell, kmh in zip(cells, speeds_kmh, strict=True) if kmh >= osm_tags.CODE_KMH]
    warn_of_codes(draft, name, codes, len(cells))
    set_speeds(draft, [kmh if kmh < osm_tags.CODE_KMH else 0.0 for kmh in speeds_kmh])
    if any(link.speed_kmh for link in draft.links):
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
