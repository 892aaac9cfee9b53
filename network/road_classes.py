"""Classes of road: which of them cars use, and how fast where the file gives no speed."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from statistics import harmonic_mean

from ..files.spelling.names import key, words

# As in the car profile of OSRM, except that a motorway is driven at the scenario's speed.
_KMH = {
    "motorway": float("inf"),
    "trunk": 85.0,
    "primary": 65.0,
    "secondary": 55.0,
    "tertiary": 40.0,
    "motorway_link": 45.0,
    "trunk_link": 40.0,
    "primary_link": 30.0,
    "secondary_link": 25.0,
    "tertiary_link": 20.0,
    "unclassified": 25.0,
    "residential": 25.0,
    "service": 15.0,
    "living_street": 10.0,
}
# The words of transport models and national maps, with the nearest class of OpenStreetMap.
_OTHER_WORDS = {
    "motorway": "freeway expressway interstate autobahn",
    "motorway_link": "ramp on_ramp off_ramp freeway_ramp slip_road",
    "primary": "arterial major_arterial principal_arterial",
    "secondary": "minor_arterial",
    "tertiary": "collector major_collector minor_collector",
    "residential": "local local_road local_street",
}
_SPELLINGS = {key(name): name for name in _KMH}
_SPELLINGS |= {key(word): name for name, others in _OTHER_WORDS.items() for word in others.split()}
_PATHS = re.compile(
    r"(foot|cycle|bike|bridle|bus|busguide|race|walk)way|(foot|bike|cycle|shareduse)?path|(side|cross)walk"
    r"|pedestrian|steps|track(grade\d)?|rail(way)?|lightrail|tram|subway"
)
# In anyone else's table, these may be roads that a study is about.
_NO_ROADS_IN_OSM = re.compile(
    r"corridor|platform|elevator|escape|construction|proposed|planned|abandoned|disused|razed|restarea"
    r"|services|busstop|viaferrata|ladder"
)
_OSM_COLUMNS = ("highway", "fclass")
_COLUMN = re.compile(r"(?<!sub)class|type|kind|category|highway|func|hierarch|^road$")

CLOSED = "closed to cars"


def class_column(names: Sequence[str], cells: Callable[[str], Sequence[str]]) -> str:
    """The column that holds classes of road, judged by its values: `fclass` may as well hold numbers."""
    shares = {}
    for name in names:
        if _COLUMN.search(key(name)) and (filled := [cell for cell in cells(name) if cell]):
            if key(name) in _OSM_COLUMNS and has_osm_words(filled):
                return name
            known = sum(bool(road_class(cell)) for cell in filled)
            shares[name] = known / len(filled), known
    best = max(sorted(shares), key=shares.__getitem__, default="")
    return best if best and shares[best][0] >= 0.5 else ""


def classes_in(name: str, cells: Sequence[str]) -> list[str]:
    is_osm = is_osm_column(name, cells)
    return [road_class(cell, is_osm=is_osm) for cell in cells]


def is_osm_column(name: str, cells: Sequence[str]) -> bool:
    return key(name) in _OSM_COLUMNS and has_osm_words(cells)


def has_osm_words(cells: Sequence[str]) -> bool:
    """Whether at least half of the cells are spelt as OpenStreetMap spells its classes."""
    counts = Counter(cell for cell in cells if cell)
    firsts = ((re.split("[;,]", cell)[0].strip("[]' "), count) for cell, count in counts.items())
    known = sum(count for word, count in firsts if word.islower() and _is_osm_word(word))
    return 2 * known >= max(counts.total(), 1)


def _is_osm_word(word: str) -> bool:
    return word in (*_KMH, "road", "unknown") or road_class(word, is_osm=True) == CLOSED


@lru_cache(maxsize=4096)
def road_class(cell: str, *, is_osm: bool = False) -> str:
    """OpenStreetMap's name for the class in a cell, `CLOSED`, or "" if it is not known.

    OSMnx lists the classes of the ways that it has merged. Such a road gets them all, as "a;b".
    """
    found = set()
    for entry in filter(None, map(key, re.split("[;,]", cell))):
        if _PATHS.fullmatch(entry) or (is_osm and _NO_ROADS_IN_OSM.fullmatch(entry)):
            return CLOSED
        if entry in _SPELLINGS:
            found.add(_SPELLINGS[entry])
        elif is_osm and entry not in ("nan", "none"):  # such as highway=road, which nobody has classed yet
            found.add("unclassified")
    return ";".join(sorted(found))


@lru_cache(maxsize=4096)
def class_speed_kmh(name: str, motorway_kmh: float) -> float:
    """The speed of a class of road, at most a motorway's. A road without a class counts as a motorway."""
    speeds = [min(_KMH.get(part, motorway_kmh), motorway_kmh) for part in name.split(";")]
    return harmonic_mean(speeds) if speeds[1:] else speeds[0]


def is_ramp(name: str) -> bool:
    return bool(name) and all("link" in words(part) for part in name.split(";"))
