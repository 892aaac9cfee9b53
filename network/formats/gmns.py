"""The General Modeling Network Specification: `link.csv`, and the tables that lie beside it."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...core.words import counted
from ...files.spelling.names import key, node_name
from ...files.spelling.numerals import is_missing
from ...files.tables.cells import read_cells
from ...files.tables.table import Table, table_with
from ..build import Draft
from ..geometry.lengths import drawn_lengths, straight_lines
from ..road_classes import CLOSED
from .packing import sibling

# GMNS leaves the names of uses to each network. These are the usual ones.
_CARS = re.compile(r"all|any|autos?|automobiles?|cars?|sov|drive|da|passenger|pc|mv|(motor)?vehicles?|ev")
_OTHERS = re.compile(
    r"walk(ing)?|foot|ped(estrian)?s?|bikes?|bicycles?|(e?scooter|truck|taxi|tram|train)s?|bus(es)?|transit"
    r"|pt|(light)?rail(way)?|subway|metro|ferry|aeroway|hgv|freight|hov\d*|emergency|none|(cable|street|rail)cars?"
    r"|gondola|funicular"
)


class Companions:
    """The tables beside a file of links. Any may be absent, and all are if the file is not GMNS."""

    def __init__(self, links: Table, encoding: str | None) -> None:
        self._links, self._encoding = links, encoding
        self.is_gmns = None not in (links.known(["from_node_id"]), links.known(["link_id"]))
        self.files: list[Path] = []
        self.config = next(iter(self._rows("config.csv", "long_length", "speed", "crs")), {})

    def path(self, name: str) -> Path | None:
        return sibling(self._links.path, name) if self.is_gmns else None

    def open_rows(self, at: int | None, classes: Sequence[str]) -> tuple[list[bool], list[str]]:
        """Whether cars may use each link, by its allowed uses or else its class, and the unknown uses."""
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
        is_open = [
            (cell in for_cars or cell in unknown) if allowed[cell] else kind != CLOSED
            for cell, kind in zip(cells, classes, strict=True)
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

    def bar_turns(self, draft: Draft, table: Table, ends: Sequence[tuple[str, str]]) -> None:
        """A link that `movement.csv` leads into a junction goes on only by the links listed there."""
        rows = self._rows("movement.csv", "node_id", "ib_link_id", "ob_link_id")
        if not rows or (at := table.known(["link_id"])) is None:
            return
        links = dict(zip(map(node_name, table.column(at)), ends, strict=True))
        onward: dict[tuple[str, str], set[str]] = defaultdict(set)
        for node, *pair in (map(node_name, row.values()) for row in rows):
            if all(node in links.get(name, ()) for name in pair):
                before, after = (links[name][links[name][0] == node] for name in pair)
                onward[before, node].add(after)
        draft.allow_turns(lambda turn: turn[:2] not in onward or turn[2] in onward[turn[:2]])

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
        """Spaces part the uses too, except within a name such as "cable car"."""
        entries = re.split(r"[,;|/]", text)
        parted = ([e] if key(e) in groups or _OTHERS.fullmatch(key(e)) else e.split() for e in entries)
        return [key(use) for entry in parted for use in entry if key(use)]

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
    links = counted(len(missing), "link has no length and is", "links have no length and are")
    draft.warn(f"{links} measured on the map, where bends may be missing.")
    return [index for index, shape in zip(missing, shapes, strict=True) if not shape]
