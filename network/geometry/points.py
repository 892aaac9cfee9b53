"""Places given by their coordinates, and the columns that hold those, in decimals or degrees and minutes."""

import math
import re
from collections.abc import Container
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...files.spelling.names import key, words
from ...files.spelling.numerals import is_missing, is_number, to_number
from ...files.tables.records import Aliases, Records
from ...files.tables.table import Table
from .coordinates import in_writing
from .road_index import offset_km, position

LATITUDES = ("lat", "latitude", "lattitude", "latitud", "latitudine", "breitengrad", "纬度", "위도")
LONGITUDES = ("lon", "longitude", "longtitude", "longitud", "longitudine", "long", "lng", "längengrad")
LONGITUDES += ("经度", "경도")
_ENDS = {
    "origin": ("origin", "from", "o", "orig", "start", "pickup"),
    "destination": ("destination", "to", "d", "dest", "end", "dropoff"),
}
_ANGLE = r"([-+]?\d{1,3}\.\d+|[-+]?\d{1,3})"
_WKT = re.compile(rf"point ?z? ?\( ?{_ANGLE} {_ANGLE}( \S+)? ?\)", re.IGNORECASE)
_PAIR = re.compile(r"[(\[]?([-+]?\d{1,3}\.\d+) ?[,;] ?([-+]?\d{1,3}\.\d+)[)\]]?")

SITE_COLUMNS: Aliases = {"lat": (*LATITUDES, "y", "y_coord"), "lon": (*LONGITUDES, "x", "x_coord")}
_SUFFIXES = ("", "_node", "_node_id", "_id", "_zone", "_zone_id", "_no", "_name")
END_NAMES: Aliases = {
    end: [*(stem + suffix for suffix in _SUFFIXES for stem in stems), *others]
    for end, stems, others in (
        ("origin", ("origin", "from", "o", "orig", "source", "start"), ("von", "起点")),
        ("destination", ("destination", "to", "d", "dest", "target", "end"), ("nach", "终点")),
    )
}
END_COLUMNS: Aliases = {
    f"{end}_{axis}": [
        spelt for word in spellings for name in names for spelt in (f"{word}_{name}", f"{name}_{word}")
    ]
    for end, spellings in _ENDS.items()
    for axis, names in SITE_COLUMNS.items()
}

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW+-]?) ?{_PART}"
    rf"(?:[°º˚d: ] *(?:{_PART}(?:['′’m: ] *(?:{_PART} ?(?:[\"″”]|''|′′)?)?)?)?)?"
    r" ?([NSEW]?)"
)


class Point(NamedTuple):
    """A place that is not yet on the roads."""

    lat: float
    lon: float
    name: str = ""

    def __str__(self) -> str:
        return self.name or self.written

    @property
    def written(self) -> str:
        return in_writing(self.lon, self.lat)


Place = str | Point
"""A node's name, or a point."""


def lies_at(graph: nx.DiGraph, node: str, point: Point | None, within_km: float) -> bool:
    """Whether the graph has this node and, if both have coordinates, the point is `within_km` of it."""
    if node not in graph:
        return False
    there = position(graph, node) if graph.graph.get("geographic") else None
    return point is None or there is None or bool(abs(offset_km((point.lon, point.lat), there)) <= within_km)


def has_points(records: Records, prefix: str = "") -> bool:
    return f"{prefix}lat" in records.at and f"{prefix}lon" in records.at


def find_points(records: Records) -> None:
    """Look further for the sites' coordinates: under longer headers, or both in one column."""
    table = records.table
    for axis, spellings in (("lat", LATITUDES), ("lon", LONGITUDES)):
        found = [at for at in records.unused if set(spellings) & set(words(table.names[at]))]
        if axis not in records.at and axis not in records.named and len(found) == 1:
            records.at[axis] = found[0]
    if has_points(records) or {"lat", "lon"} & records.named.keys():
        return
    for at in range(len(table.names)):
        if any(table.column(at)) and all(_both(cell, "") for cell in table.column(at) if cell):
            for name in [name for name, taken in records.at.items() if taken == at]:
                del records.at[name]
            records.at |= {"lat": at, "lon": at}
            return


def read_points(records: Records, names: list[str], prefix: str = "") -> list[Point | None]:
    """Each row's coordinates under its entry of `names`, or None if it has none."""
    if not has_points(records, prefix):
        return [None] * len(names)
    table, lat, lon = records.table, records.at[f"{prefix}lat"], records.at[f"{prefix}lon"]
    if lat != lon:
        pairs = [(p["y"], p["x"]) if p else None for p in points(table, lon, lat, geographic=True)]
    else:
        pairs = [_both(cell, table.names[lat]) for cell in table.column(lat)]
        for index, pair in enumerate(pairs):
            if pair and (abs(pair[0]) > 90 or abs(pair[1]) > 180):
                raise table.error(index, f"{table.rows[index][lat]!r} is no latitude and longitude.")
    return [pair and Point(*pair, name) for pair, name in zip(pairs, names, strict=True)]


def read_places(records: Records, nodes: list[str], names: list[str], prefix: str = "") -> list[Place]:
    """Each row's place: its entry in `nodes`, or if that is blank its coordinates, named as in `names`."""
    if all(nodes):
        records.ignore(f"{prefix}lat", f"{prefix}lon")
        return list(nodes)
    what = prefix.rstrip("_") or ("node" if "node" in records.at else "site")
    return _filled(records, nodes, read_points(records, names, prefix), what)


def read_ends(records: Records, end: str, nodes: Container[str] | None) -> list[Place]:
    """Each row's origin or destination. Beside coordinates, a name that may be no node is only a label."""
    prefix, names = f"{end}_", records.texts(end)
    if not has_points(records, prefix):
        if end not in records.at:
            raise InputError(records.lacks(end, f", or {prefix}lat and {prefix}lon"))
        return read_places(records, names, names, prefix)
    header = key(records.header(end)) if end in records.at else ""
    is_an_id = header.endswith(("id", "no", "zone")) and "node" not in header and end not in records.named
    has_other_words = any(name not in (nodes or ()) for name in names if name)
    if is_an_id or has_other_words or f"{prefix}lat" in records.named:
        found = read_points(records, names, prefix)
        return _filled(records, ["" if p else name for p, name in zip(found, names, strict=True)], found, end)
    return read_places(records, names, names, prefix)


def _filled(records: Records, nodes: list[str], found: list[Point | None], what: str) -> list[Place]:
    places: list[Place] = []
    for index, (node, point) in enumerate(zip(nodes, found, strict=True)):
        if (place := node or point) is None:
            cause = f"{what!r} is blank, and there are no" if what in records.at else f"the {what} has no"
            raise records.table.error(index, f"{cause} coordinates. Fill it in or remove the row.")
        places.append(place)
    return places


def _both(cell: str, header: str) -> tuple[float, float] | None:
    """The latitude and longitude in a cell such as "51.2, 10.0", or "POINT (10.0 51.2)"."""
    if point := _WKT.fullmatch(cell):
        return float(point[2]), float(point[1])
    if pair := _PAIR.fullmatch(cell):
        first, second = float(pair[1]), float(pair[2])
        return (second, first) if re.search("xy|(lon|lng).*lat", key(header)) else (first, second)
    return None


def points(table: Table, x: int, y: int, *, geographic: bool) -> list[dict[str, Any]]:
    """Each row's x and y; nothing for a row that leaves them blank."""
    if geographic:
        xs, ys = _degrees(table, x, 180), _degrees(table, y, 90)
    else:
        xs, ys = _axis(table, x), _axis(table, y)
    return [
        {} if math.isnan(a + b) else {"x": a, "y": b} for a, b in zip(xs.tolist(), ys.tolist(), strict=True)
    ]


def _axis(table: Table, at: int) -> Floats:
    is_angle = any("°" in cell for cell in table.column(at))
    return _degrees(table, at, 180) if is_angle else table.numbers(at)


def _degrees(table: Table, at: int, limit: int) -> Floats:
    column = table.column(at)
    values = np.full(len(column), np.nan)
    for index, cell in enumerate(column):
        if is_missing(cell):
            continue
        # An angle has no thousands, so either mark is its decimal mark.
        values[index] = to_number(cell.replace(",", ".")) if is_number(cell) else _sexagesimal(cell)
        if not abs(values[index]) <= limit:
            raise table.error(
                index,
                f"{table.names[at]!r} is {cell!r}. Write up to {limit} degrees, as 35.16 or 35°09'36\"N.",
            )
    return values


def _sexagesimal(cell: str) -> float:
    match = _DEGREES.fullmatch(cell.replace("−", "-"))
    if not match:
        return math.nan
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if minutes >= 60 or seconds > 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if {before, after} & {"S", "W", "-"} else 1)
