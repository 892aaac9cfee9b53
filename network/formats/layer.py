"""A layer of a map in any format, and what its properties say: who may drive, which way and how fast."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, compress
from pathlib import Path
from typing import NamedTuple

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.words import counted
from ...files.spelling import units
from ...files.spelling.numerals import to_number
from ...files.tables.table import Table
from ..build import Draft
from ..geometry.lengths import ASK_FOR_UNIT
from ..road_classes import CLOSED, has_osm_words, is_osm_column, road_class
from . import directions, edge_list, osm_tags, speeds
from .keys import Keys

# A shapefile cuts names to ten letters.
_SPEEDS = ["speed_kmh", "speed_kph", "speed_mph", "maxspeed", *edge_list.ALIASES["speed"], "speed_limi"]
_LENGTHS = ["length_km", "distance_km", "length_m", "length_mi", "length_ft", "km", "miles", "length"]
# A tag such as source:maxspeed may as well hold "sign", or the date on which it was checked.
_LIMIT = re.compile(r"\d{1,3}( ?mph)?|[A-Z]{2}(-[A-Z]+)?:[\w:]+")


class Feature(NamedTuple):
    """A road, or a point. Properties are text, and blank ones are absent."""

    properties: dict[str, str]
    parts: list[Floats]
    """Each a row of x and y for every vertex."""


@dataclass
class Layer:
    path: Path
    crs: str | None
    lines: list[Feature] = field(default_factory=list)
    points: list[Feature] = field(default_factory=list)
    others: int = 0
    """How many features are areas, or have no geometry."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def as_text(properties: dict[str, object]) -> dict[str, str]:
    texts = ((name, str(value).strip()) for name, value in properties.items() if value is not None)
    return {name: text for name, text in texts if text not in ("", "nan")}


class RoadLines:
    """The lines of a layer that cars may use. Each method gives a value for each of them."""

    def __init__(self, layer: Layer, draft: Draft, keys: Keys) -> None:
        self._draft, self._keys = draft, keys
        self.lines = layer.lines
        self._tags = [osm_tags.tags_of(line.properties) for line in layer.lines]
        self._header = Table.of_names(layer.path, chain(*self._tags))
        self._warn_of_cut_tags(layer)
        name, kinds = keys.classes(self._header, self.column)
        has_osm_ids = not {"osm_id", "osmid"}.isdisjoint(self._header.names)
        self._is_osm = has_osm_words(kinds) if has_osm_ids else is_osm_column(name, kinds)
        self.classes = [road_class(cell, is_osm=self._is_osm) for cell in kinds]
        pairs = zip(self._tags, self.classes, strict=True)
        self._keep([osm_tags.is_open(*pair) if self._is_osm else pair[1] != CLOSED for pair in pairs])
        self._header = Table.of_names(layer.path, chain(*self._tags))
        if name:
            draft.notes.append(f"classes of road from {name!r}")

        self._way_column = self.name("oneway", ["oneway", *edge_list.ALIASES["oneway"]])
        cells, lettered = self.column(self._way_column), self._is_osm and name == "fclass"
        self._meanings = directions.ways_of(self._way_column or "", cells, lettered=lettered)
        directions.warn_of_closed(draft, self._way_column or "", cells, self._meanings)
        self._keep([self._meanings[cell] != directions.NEITHER for cell in cells])
        if left_out := len(layer.lines) - len(self.lines):
            lines = counted(left_out, "line is no road", "lines are no roads")
            draft.notes.append(f"{lines}, or closed to cars, and left out")

    def _keep(self, is_open: list[bool]) -> None:
        if not any(is_open):
            raise InputError(
                f"{self._draft.source}: none of its {len(is_open)} lines is a road that is open to cars."
            )
        self.lines, self._tags = list(compress(self.lines, is_open)), list(compress(self._tags, is_open))
        self.classes = list(compress(self.classes, is_open))

    def _warn_of_cut_tags(self, layer: Layer) -> None:
        is_dbase = layer.path.suffix.lower() == ".shp"
        if cut := [name for tags in self._tags if (name := osm_tags.cut_column(tags, is_dbase=is_dbase))]:
            self._draft.warn(
                f"{cut[0]!r} is cut short on {counted(len(cut), 'line')}, since a shapefile's dBASE table "
                "holds only 254 bytes in a cell. Tags such as oneway and maxspeed may be lost. Export the "
                "roads from OpenStreetMap's own file as a GeoPackage or GeoJSON."
            )

    def name(self, role: str, aliases: Iterable[str] = ()) -> str | None:
        return self._keys.name(self._header, role, aliases)

    def column(self, name: str | None) -> list[str]:
        return [tags.get(name or "", "") for tags in self._tags]

    def levels(self) -> list[float]:
        return list(map(osm_tags.level, self._tags))

    def ways(self) -> list[int] | None:
        """Each line's direction of travel, or None if the layer says nothing about directions."""
        name, meanings = self._way_column, self._meanings
        if name is None and not self._is_osm:
            return None
        odd = sorted(cell for cell, way in meanings.items() if cell and way is None)
        if self._keys.two_way is None:
            self._report_ways(name, odd, meanings)
        ways = []
        for cell, tags, kind in zip(self.column(name), self._tags, self.classes, strict=True):
            is_one_way = osm_tags.implies_one_way(tags, kind if self._is_osm else "")
            usual = directions.FORWARD if is_one_way else directions.BOTH
            ways.append(usual if (way := meanings[cell]) is None else way)
        return ways

    def _report_ways(self, name: str | None, odd: list[str], meanings: dict[str, int | None]) -> None:
        if odd and not self._is_osm:
            raise InputError(
                f"{self._draft.source}: {name!r} is {odd[0]!r} on some lines. "
                "Write yes, no or -1, or set two_way."
            )
        if odd:
            self._draft.warn(f"{name} = {odd[0]!r} is not understood, and counts as if it were not there.")
        if meanings.get("F") == directions.BOTH:
            self._draft.warn(f"F in {name!r} is read as false. If it means forward, write FT, and TF for T.")
        says = f"as {name!r} says" if name else "by their class"
        if self._is_osm and name:
            says += ", and motorways, their ramps and roundabouts are one-way without it"
        self._draft.notes.append(f"lines are one-way or two-way {says}")

    def speeds(self) -> list[tuple[float | None, float | None]]:
        """Km/h in the direction in which the line is drawn, and against it."""
        name, factor = self.name("speed", _SPEEDS), 1.0
        cells = self.column(name)
        if name and name != "maxspeed":
            factor = speeds.column_factor(self._draft, name, cells, "", self._keys.length_unit or "km")
        found, codes = [], []
        for cell, tags, kind in zip(cells, self._tags, self.classes, strict=True):
            own = tags if name in (None, "maxspeed") else {}
            others = [own[tag] for tag in osm_tags.OTHER_SPEED_TAGS if _LIMIT.fullmatch(own.get(tag, ""))]
            onward, back = own.get("maxspeed:forward", cell), own.get("maxspeed:backward", cell)
            found.append(
                (_first_speed([onward, *others], factor, kind), _first_speed([back, *others], factor, kind))
            )
            codes += [cell] if osm_tags.is_code(cell, factor) else []
        if name:
            speeds.warn_of_codes(self._draft, name, codes, len(cells))
            if any(map(any, found)):
                self._draft.notes.append(f"speeds from {name!r}")
        elif like := [name for name in self._header.names if "speed" in name and not self._is_osm]:
            self._draft.warn(f"{like[0]!r} is not used. If it holds the speeds, name it in columns.speed.")
        return found

    def stated_km(self) -> tuple[str, list[float]] | None:
        """The property with the lengths, if its unit is known, and its values, NaN where it is blank."""
        name = self.name("length", _LENGTHS)
        unit = name and (units.length_unit(name) or self._keys.length_unit)
        if name and not unit and "length" in self._keys.columns:
            raise InputError(f"{self._draft.source}: {name!r} has no unit. {ASK_FOR_UNIT}")
        if not name or not unit:
            return None
        values = (to_number(cell) for cell in self.column(name))
        return name, [value * units.KM_PER[unit] if value > 0 else math.nan for value in values]


def _first_speed(texts: list[str], factor: float, kind: str) -> float | None:
    return next(filter(None, (osm_tags.speed_kmh(text, factor, kind) for text in texts)), None)
