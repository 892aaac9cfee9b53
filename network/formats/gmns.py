"""The General Modeling Network Specification: `link.csv`, and the tables that lie beside it."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from ...files.spelling.names import key, node_name
from ...files.spelling.numerals import is_missing
from ...files.tables.cells import read_cells
from ...files.tables.table import Table, table_with
from ..build import Draft
from ..lengths import drawn_lengths, straight_lines
from .packing import sibling

# GMNS leaves the names of uses to each network. These are the usual ones.
_CARS = re.compile(r"all|any|autos?|automobiles?|cars?|sov|drive|da|passenger|pc|mv|(motor)?vehicles?|ev")
_OTHERS = re.compile(
    r"walk(ing)?|foot|ped(estrian)?s?|bikes?|bicycles?|(e?scooter|truck|taxi|tram|train)s?|bus(es)?|transit"
    r"|pt|(light)?rail(way)?|subway|metro|ferry|aeroway|hgv|freight|hov\d*|emergency|none"
)
_PATHS = re.compile(r"sidewalk|crosswalk|bikeway|cycleway|footway|(foot|bike|shareduse)?path|rail(way)?")


class Companions:
    """The tables beside a file of links. Any may be absent, and all are if the file is not GMNS."""

    def __init__(self, links: Table, encoding: str | None) -> None:
        self._links, self._encoding = links, encoding
        self.is_gmns = None not in (links.known(["from_node_id"]), links.known(["link_id"]))
        self.files: list[Path] = []
        self.config = next(iter(self._rows("config.csv", "long_length", "speed", "crs")), {})

    def path(self, name: str) -> Path | None:
        return sibling(self._links.path, name) if self.is_gmns else None

    def open_rows(self, at: int | None) -> tuple[list[bool], list[str]]:
        """Whether cars may use each link, by its allowed uses, and the uses that left it in doubt."""
        table = self._links
        groups = {
            key(row["use_group"]): row["uses"] for row in self._rows("use_group.csv", "use_group", "uses")
        }
        cells = [""] * len(table.rows) if at is None else table.column(at)
        allowed = {cell: _uses(cell, groups) for cell in set(cells)}
        for_cars = {cell for cell, uses in allowed.items() if any(map(_CARS.fullmatch, uses))}
        unknown = {
            cell: odd
            for cell, uses in allowed.items()
            if cell not in for_cars and (odd := [use for use in uses if not _OTHERS.fullmatch(use)])
        }
        kind = table.known(["facility_type"]) if self.is_gmns else None
        kinds = [""] * len(cells) if kind is None else table.column(kind)
        is_open = [
            (cell in for_cars or cell in unknown) if allowed[cell] else not _PATHS.fullmatch(key(kind))
            for cell, kind in zip(cells, kinds, strict=True)
        ]
        return is_open, sorted({use for odd in unknown.values() for use in odd})

    def geometries(self, table: Table, at: int | None) -> list[str]:
        """Each link's line: its own, or the one in `geometry.csv` that it names."""
        own = [""] * len(table.rows) if at is None else table.column(at)
        if all(own) or (by_id := table.known(["geometry_id"])) is None:
            return own
        rows = self._rows("geometry.csv", "geometry_id", "geometry")
        shared = dict(sorted((node_name(row["geometry_id"]), row["geometry"]) for row in rows))
        return [
            text or shared.get(node_name(row[by_id]), "") for text, row in zip(own, table.rows, strict=True)
        ]

    def _rows(self, file: str, *names: str) -> list[dict[str, str]]:
        if not (path := self.path(file)):
            return []
        self.files.append(path)
        table = table_with(read_cells(path, encoding=self._encoding), names)
        found = {name: table.known([name]) for name in names}
        return [
            {name: "" if at is None or is_missing(row[at]) else row[at] for name, at in found.items()}
            for row in table.rows
        ]


def _uses(cell: str, groups: Mapping[str, str]) -> set[str]:
    """The uses in a list, with each group replaced by its members, which may be groups too."""

    def listed(text: str) -> list[str]:
        return [key(use) for use in re.split(r"[,;|/\s]+", text) if key(use)]

    uses, opened = set(), set()
    waiting = [] if is_missing(cell) and key(cell) != "none" else listed(cell)
    while waiting:
        use = waiting.pop()
        if use not in groups:
            uses.add(use)
        elif use not in opened:
            opened.add(use)
            waiting += listed(groups[use])
            uses.update({use} & set(listed(groups[use])))
    return uses


def measure_missing_lengths(draft: Draft) -> list[int]:
    """GMNS lets a link go without a length. Returns the links for which the map gives none either."""
    missing = [index for index, link in enumerate(draft.links) if math.isnan(link.length_km)]
    if not missing or not draft.geographic:
        return missing
    straight = straight_lines(draft)
    shapes = [draft.links[index].shape or straight[index] for index in missing]
    for index, km in zip(missing, drawn_lengths(shapes, geographic=True).tolist(), strict=True):
        draft.links[index] = draft.links[index]._replace(length_km=km)
    draft.warn(
        f"{len(missing)} links have no length and are measured on the map, where bends may be missing."
    )
    return [index for index, shape in zip(missing, shapes, strict=True) if not shape]
