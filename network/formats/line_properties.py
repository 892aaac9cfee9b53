"""What the properties of a map's lines say about the roads: who may drive, which way and how fast."""

import math
from collections.abc import Iterable

from ...core.errors import InputError
from ...files.spelling import units
from ...files.spelling.numerals import to_number
from ...files.tables.cells import Cells
from ...files.tables.table import Table
from ..build import Draft
from ..lengths import ASK_FOR_UNIT
from . import directions, edge_list, osm_tags, speeds
from .keys import Keys
from .layer import Layer

# A shapefile cuts names to ten letters.
_SPEEDS = ["speed_kmh", "speed_kph", "speed_mph", "maxspeed", *edge_list.ALIASES["speed"], "speed_limi"]
_LENGTHS = ["length_km", "distance_km", "length_m", "length_mi", "length_ft", "km", "miles", "length"]


class RoadLines:
    """The lines of a layer that cars may use. Each method gives a value for each of them."""

    def __init__(self, layer: Layer, draft: Draft, keys: Keys) -> None:
        self._draft, self._keys = draft, keys
        tagged = [(line, osm_tags.tags_of(line.properties)) for line in layer.lines]
        self._is_osm = any(osm_tags.road_class(tags) for _, tags in tagged)
        kept = [pair for pair in tagged if not self._is_osm or osm_tags.is_open(pair[1])]
        if not kept:
            raise InputError(f"{layer.path}: none of its {len(tagged)} lines is a road that is open to cars.")
        if len(kept) < len(tagged):
            draft.notes.append(
                f"{len(tagged) - len(kept)} lines are no roads, or closed to cars, and left out"
            )
        self.lines = [line for line, _ in kept]
        self._tags = [tags for _, tags in kept]
        names = sorted({name for tags in self._tags for name in tags})
        self._header = Table(Cells(layer.path, [], []), names, [], [], [])

    def name(self, role: str, aliases: Iterable[str] = ()) -> str | None:
        at = self._keys.column(self._header, role, aliases)
        return None if at is None else self._header.names[at]

    def column(self, name: str | None) -> list[str]:
        return [tags.get(name or "", "") for tags in self._tags]

    def levels(self) -> list[float]:
        return list(map(osm_tags.level, self._tags))

    def ways(self) -> list[int] | None:
        """The direction of travel, or None if the layer says nothing about it."""
        name = self.name("oneway", ["oneway", *edge_list.ALIASES["oneway"]])
        if name is None and not self._is_osm:
            return None
        cells = self.column(name)
        meanings = directions.ways_of(name or "", cells, lettered="fclass" in self._header.names)
        odd = sorted(cell for cell, way in meanings.items() if cell and way is None)
        if self._keys.two_way is None:
            self._doubt_ways(name, odd, meanings)
        implied = (directions.FORWARD if osm_tags.implies_one_way(t) else directions.BOTH for t in self._tags)
        return [
            usual if (way := meanings[cell]) is None else way
            for cell, usual in zip(cells, implied, strict=True)
        ]

    def _doubt_ways(self, name: str | None, odd: list[str], meanings: dict[str, int | None]) -> None:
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
        if name and name != "maxspeed" and any(to_number(cell) > 0 for cell in set(cells)):
            factor = speeds.speed_factor(self._draft, name, "", self._keys.length_unit or "km")
        found = []
        for cell, tags in zip(cells, self._tags, strict=True):
            own = tags if name in (None, "maxspeed") else {}
            onward, back = own.get("maxspeed:forward", cell), own.get("maxspeed:backward", cell)
            found.append((osm_tags.speed_kmh(onward, factor), osm_tags.speed_kmh(back, factor)))
        if name:
            self._draft.notes.append(f"speeds from {name!r}")
            if without := found.count((None, None)):
                self._draft.notes.append(f"{without} lines without a speed get speed_kmh")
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
