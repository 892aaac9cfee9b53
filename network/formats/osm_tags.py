"""What the tags of OpenStreetMap say about a road. Geofabrik's shapefiles call `highway` `fclass`."""

import re
from collections.abc import Mapping
from functools import lru_cache
from statistics import fmean

from ...files.spelling import units
from ...files.spelling.names import truth
from ...files.spelling.numerals import to_number

Tags = Mapping[str, str]

_NOT_FOR_CARS = re.compile(
    r"\b(footway|cycleway|path|pedestrian|steps|bridleway|corridor|platform|elevator|busway|bus_guideway"
    r"|raceway|escape|construction|proposed|planned|abandoned|disused|razed|rest_area|services)\b"
)
_OTHER_LINES = ("railway", "waterway", "aerialway", "route", "boundary", "barrier", "power", "man_made")
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the first that a road has decides
_BARRED = ("no", "private", "agricultural", "forestry", "emergency", "bus", "psv")
_NO_LIMIT_KMH = 300  # a higher number, such as 999, is a code
_HSTORE = re.compile(r'"([^"]+)"=>"([^"]*)"')


def tags_of(properties: Tags) -> dict[str, str]:
    """The properties in lower case, with those that GDAL packs into `other_tags`."""
    tags = {name.lower(): value for name, value in properties.items()}
    return dict(_HSTORE.findall(tags.get("other_tags", ""))) | tags


def road_class(tags: Tags) -> str:
    return tags.get("highway") or tags.get("fclass", "")


def is_for_cars(highway: str) -> bool:
    return not _NOT_FOR_CARS.search(highway)


def is_open(tags: Tags) -> bool:
    """Whether a line is a road that anyone may drive on. A route only repeats its members, without tags."""
    if not (highway := road_class(tags)):
        return not any(name in tags for name in _OTHER_LINES)
    access = next((tags[name] for name in _ACCESS if name in tags), "")
    return is_for_cars(highway) and access not in _BARRED


def implies_one_way(tags: Tags) -> bool:
    is_roundabout = tags.get("junction") in ("roundabout", "circular")
    return is_roundabout or road_class(tags) in ("motorway", "motorway_link")


def level(tags: Tags) -> float:
    """0 on the ground, above that on a bridge, and below it in a tunnel."""
    if "layer" in tags and abs(layer := to_number(tags["layer"])) > 0:
        return layer
    bridge, tunnel = (name in tags and truth(tags[name]) is not False for name in ("bridge", "tunnel"))
    return bridge - tunnel


@lru_cache(maxsize=4096)
def speed_kmh(text: str, factor: float = 1.0) -> float | None:
    """The speed in "50", "45 mph" or "80|100", or the mean of a list. "none" and "signals" have none.

    Each entry of a list has its own unit, and `factor` is the km/h in one that names none.
    """
    speeds = []
    for entry in re.split(r"[;,]" if text.startswith("[") else r";|, ", text):
        numbers = re.findall(r"(?<![\d.-])\d+(?:\.\d+)?", entry.replace(",", "."))
        unit = units.speed_factor(re.sub(r"[\d.]+", " ", entry)) or factor
        if lanes := [speed for number in numbers if 0 < (speed := float(number) * unit) < _NO_LIMIT_KMH]:
            speeds.append(fmean(lanes))
    return fmean(speeds) if speeds else None
