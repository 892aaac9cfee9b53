"""The links on the map: their lines, and the unit of their lengths, which is checked against those."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.words import counted
from ...files.spelling import units
from ..build import Draft, Shape
from .coordinates import great_circle_km

LEAST_DETOUR, MOST_DETOUR = 0.9, 1.9  # a typical road's length over that of its line on the map
_WIDER_THAN_THE_EARTH = 40_000  # coordinates beyond this are neither km nor miles
ASK_FOR_UNIT = 'Set length_unit to "km", "mi", "m" or "ft".'

_LINE = re.compile(r"(?:SRID=\d+;)?(?:MULTI)?LINESTRING ?Z?M? ?\( ?\(?([^()]+)\) ?\)?", re.IGNORECASE)


def checked_unit(stated: str | None, source: str) -> str | None:
    unit = None if stated is None else units.length_unit(stated)
    if stated is not None and unit is None:
        raise InputError(f'{source}: length_unit = {stated!r} is not known. Use "km", "mi", "m" or "ft".')
    return unit


def convert_lengths(draft: Draft, stated: str | None, declared: str | None) -> str:
    """Bring the lengths to km from the user's unit, or else the file's, checked against the map."""
    detour = _detour(draft)
    ratio = detour if draft.geographic else None
    fitting = [
        unit for unit, km in units.KM_PER.items() if ratio and LEAST_DETOUR <= ratio * km <= MOST_DETOUR
    ]
    unit = stated or declared
    if unit is None:
        hint = f" The coordinates suggest {' or '.join(fitting)}." if fitting else ""
        raise InputError(f"{draft.source} names no unit of length. {ASK_FOR_UNIT}{hint}")
    if ratio is not None and not 0.5 <= ratio * units.KM_PER[unit] <= 10:
        mismatch = (
            f"in {unit}, links would be {ratio * units.KM_PER[unit]:.4g} times as long as the crow flies"
        )
        if not stated and len(fitting) == 1:
            unit = fitting[0]
            draft.warn(f"{mismatch}, so lengths are read in {unit}, which fits. length_unit settles it.")
        else:
            draft.warn(f"{mismatch}. Check length_unit and the coordinates.")
    elif ratio is None and declared not in (None, unit):
        draft.warn(f"the file says {declared}, but lengths are read in {unit}, as length_unit says.")
    elif ratio is None and detour and not stated:
        _check_against_grid(draft, detour, unit)
    draft.links = [link._replace(length_km=link.length_km * units.KM_PER[unit]) for link in draft.links]
    draft.notes.append(f"lengths in {unit}")
    return unit


def drawn_lengths(shapes: Sequence[Shape], *, geographic: bool) -> Floats:
    """The length of each line: in km on the globe, or else in the unit of its coordinates."""
    points = np.array([point for shape in shapes for point in shape]).reshape(-1, 2)
    line = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
    starts, ends = points[:-1], points[1:]
    steps = great_circle_km(starts, ends) if geographic else np.hypot(*(ends - starts).T)
    return np.bincount(line[1:], steps * (line[:-1] == line[1:]), len(shapes)).astype(float)


def straight_lines(draft: Draft) -> list[Shape]:
    """Each link's two ends on the map, or nothing if one of them has no coordinates."""
    at = {node: (place["x"], place["y"]) for node, place in draft.places.items() if "x" in place}
    return [(at[a], at[b]) if a in at and b in at else () for a, b, *_ in draft.links]


def _detour(draft: Draft) -> float | None:
    """The median ratio of a link's length to the straight line between its ends."""
    straight = drawn_lengths(straight_lines(draft), geographic=draft.geographic).tolist()
    pairs = zip((link.length_km for link in draft.links), straight, strict=True)
    ratios = [length / line for length, line in pairs if line > 1e-6 and not math.isnan(length)]
    return float(np.median(ratios)) if ratios else None


def _check_against_grid(draft: Draft, detour: float, unit: str) -> None:
    """Refuse km or miles where lengths equal the distances between coordinates in metres or feet."""
    reach = max(max(abs(place["x"]), abs(place["y"])) for place in draft.places.values() if "x" in place)
    if unit in ("km", "mi") and reach > _WIDER_THAN_THE_EARTH and LEAST_DETOUR <= detour <= MOST_DETOUR:
        raise InputError(
            f"{draft.source} says that lengths are in {unit}, but they match the distances between its "
            f"coordinates, which look like metres or feet. {ASK_FOR_UNIT}"
        )


def add_shapes(draft: Draft, texts: Iterable[str]) -> None:
    """Give each link its line from well-known text (WKT), as GMNS and OSMnx write it.

    The line is turned to run from the link's start. One that does not join the link's ends is left out.
    """
    unfit = 0
    for index, (text, ends) in enumerate(zip(texts, straight_lines(draft), strict=True)):
        if ends and text:
            if shape := _fitted(_line(text), ends):
                draft.links[index] = draft.links[index]._replace(shape=shape)
            else:
                unfit += 1
    if unfit:
        links = counted(unfit, "link is", "links are")
        draft.notes.append(f"{links} drawn straight, as the geometry does not join the nodes")


def _line(text: str) -> Shape:
    if not (match := _LINE.fullmatch(text.strip())):
        return ()
    try:
        return tuple((float(x), float(y)) for x, y, *_ in map(str.split, match[1].split(",")))
    except ValueError:
        return ()


def _fitted(shape: Shape, ends: Shape) -> Shape:
    if len(shape) < 2:
        return ()
    gap, shape = min(
        (math.dist(line[0], ends[0]) + math.dist(line[-1], ends[1]), line) for line in (shape, shape[::-1])
    )
    return shape if gap <= sum(math.dist(*step) for step in pairwise(shape)) < math.inf else ()
