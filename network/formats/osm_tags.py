"""What the tags of OpenStreetMap say about a road."""

import re
from collections.abc import Mapping
from functools import lru_cache
from statistics import fmean

from ...files.spelling import units
from ...files.spelling.names import truth
from ...files.spelling.numerals import to_number
from ..road_classes import CLOSED, is_ramp

Tags = Mapping[str, str]

CODE_KMH = 300  # this or a higher number, such as 999, is a code and no speed
OTHER_SPEED_TAGS = ("maxspeed:advisory", "maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")

_OTHER_LINES = ("railway", "waterway", "aerialway", "route", "boundary", "barrier", "power", "man_made")
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the first that a road has decides
_BARRED = ("no", "private", "agricultural", "forestry", "emergency", "bus", "psv")
_PAIR = r'"((?:[^"\\]|\\.)+)"=>"((?:[^"\\]|\\.)*)"'
_HSTORE, _WHOLE_HSTORE = re.compile(_PAIR), re.compile(rf"{_PAIR}(, ?{_PAIR})*")
_PACKED = ("other_tags", "all_tags")
_DBASE_BYTES = 254
# GDAL writes "_" for ":" in the name of a column, and a shapefile keeps ten letters of it.
_WHOLE_NAMES = {
    spelt: name
    for name in ("motor_vehicle", "maxspeed:forward", "maxspeed:backward", *OTHER_SPEED_TAGS)
    for written in (name, name.replace(":", "_"))
    for spelt in (written, written[:10])
}

# The legal limits that a value such as "RO:motorway" stands for, as OSRM's car profile has them: the usual
# one for each kind of road, and the countries and regions that differ.
_NO_LIMIT_KMH, _WALK_KMH, _MPH = 140.0, 6.0, units.KM_PER["mi"]
_LEGAL_KMH: dict[str, tuple[float, dict[float, str]]] = {
    "urban": (50, {30: "be-bru", 40: "ph", 60: "by ru za"}),
    "rural": (90, {70: "be-bru be-vlg", 80: "ca-on ch dk fr nl no ph", 100: "at de za"}),
    "trunk": (110, {90: "es", 100: "at ch nl ro", 120: "pl"}),
    "expressway": (110, {120: "pl"}),
    "motorway": (130, {100: "ph", 110: "by no ru", 70 * _MPH: "gb uk", 120: "be ch", 140: "bg de pl"}),
    "nsl_single": (60 * _MPH, {}),
    "nsl_dual": (70 * _MPH, {}),
    "nsl_restricted": (30 * _MPH, {}),
    "living_street": (20, {7: "de"}),
    "bicycle_road": (30, {}),
    "walk": (_WALK_KMH, {}),
}
_LEGAL = re.compile(rf"\b([a-z]{{2}}(?:-[a-z]+)?):({'|'.join(_LEGAL_KMH)})\b")


def tags_of(properties: Tags) -> dict[str, str]:
    """The properties in lower case, with those that GDAL packs into `other_tags`."""
    tags = {_WHOLE_NAMES.get(name.lower(), name.lower()): value for name, value in properties.items()}
    return {name: value for packed in _PACKED for name, value in _HSTORE.findall(tags.get(packed, ""))} | tags


def cut_column(tags: Tags, *, is_dbase: bool) -> str | None:
    """The column of packed tags that has lost its end, if any."""
    for name in _PACKED:
        if (text := tags.get(name, "")).startswith('"'):
            is_full = is_dbase and len(text.encode()) >= _DBASE_BYTES
            if is_full or not _WHOLE_HSTORE.fullmatch(text):
                return name
    return None


def is_open(tags: Tags, road_class: str) -> bool:
    """Whether a line is a road that anyone may drive on. Railways, rivers and bus routes are not."""
    if not road_class and any(name in tags for name in _OTHER_LINES):
        return False
    access = next((tags[name] for name in _ACCESS if name in tags), "")
    return road_class != CLOSED and access not in _BARRED


def implies_one_way(tags: Tags, road_class: str) -> bool:
    return tags.get("junction") in ("roundabout", "circular") or road_class in ("motorway", "motorway_link")


def level(tags: Tags) -> float:
    """0 on the ground, above that on a bridge, and below it in a tunnel."""
    if "layer" in tags and abs(layer := to_number(tags["layer"])) > 0:
        return layer
    bridge, tunnel = (name in tags and truth(tags[name]) is not False for name in ("bridge", "tunnel"))
    return bridge - tunnel


@lru_cache(maxsize=4096)
def speed_kmh(text: str, factor: float = 1.0, road_class: str = "") -> float | None:
    """The speed in "50", "45 mph", "80|100" or "DE:urban", or the mean of a list. "signals" has none.

    Each entry of a list has its own unit, and `factor` is the km/h in one that names none.
    """
    speeds = []
    for entry in re.split(r"[;,]" if text.startswith("[") else r";|, ", text):
        lanes = [speed for speed in _numbers_kmh(entry, factor) if 0 < speed < CODE_KMH]
        if speed := fmean(lanes) if lanes else _implied_kmh(entry.strip("[]'\" "), road_class):
            speeds.append(speed)
    return fmean(speeds) if speeds else None


@lru_cache(maxsize=4096)
def is_code(text: str, factor: float = 1.0) -> bool:
    """Whether a cell has only numbers that are too high for a speed."""
    return min(_numbers_kmh(text, factor), default=0) >= CODE_KMH


def _numbers_kmh(text: str, factor: float) -> list[float]:
    numbers = re.findall(r"(?<![\d.-])\d+(?:\.\d+)?", text.replace(",", "."))
    is_british = re.match(r"(gb|uk):", text, re.IGNORECASE)  # as "GB:zone20"
    unit = _MPH if is_british else units.speed_factor(re.sub(r"[\d.]+", " ", text)) or factor
    return [float(number) * unit for number in numbers]


def _implied_kmh(word: str, road_class: str) -> float | None:
    """The speed of a word such as "walk" or "DE:urban". None on a ramp, as cars cannot reach the limit."""
    if word.lower() == "walk":
        return _WALK_KMH
    if is_ramp(road_class):
        return None
    if word == "none":  # "None" is how Python writes a blank
        return _NO_LIMIT_KMH if road_class in ("", "motorway", "trunk") else None
    if legal := _LEGAL.search(word.lower()):
        usual, others = _LEGAL_KMH[legal[2]]
        places = legal[1], legal[1][:2]
        return next((kmh for place in places for kmh, own in others.items() if place in own.split()), usual)
    return None
