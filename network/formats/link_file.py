"""Roads from a text file or a workbook of links.

That is a plain edge list, or the `link.csv` of the General Modeling Network Specification (GMNS) with the
tables that lie beside it.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path

from ...core.words import counted
from ...files.spelling import units
from ...files.spelling.names import key, node_name
from ...files.spelling.numerals import is_missing
from ...files.tables.cells import read_cells
from ...files.tables.table import Table, table_with
from ..build import Draft
from ..geometry.coordinates import locate
from ..geometry.lengths import add_shapes, convert_lengths, drawn_lengths, straight_lines
from ..road_classes import CLOSED, classes_in
from . import directions, edge_list, speeds
from .keys import Keys
from .node_table import add_node_table
from .packing import sibling

_SHEETS = ("links", "link", "edges", "arcs", "roads")

# GMNS leaves the names of uses to each network. These are the usual ones.
_CARS = re.compile(r"all|any|autos?|automobiles?|cars?|sov|drive|da|passenger|pc|mv|(motor)?vehicles?|ev")
_OTHERS = re.compile(
    r"walk(ing)?|foot|ped(estrian)?s?|bikes?|bicycles?|(e?scooter|truck|taxi|tram|train)s?|bus(es)?|transit"
    r"|pt|(light)?rail(way)?|subway|metro|ferry|aeroway|hgv|freight|hov\d*|emergency|none|(cable|street|rail)cars?"
    r"|gondola|funicular"
)


def read_link_file(path: Path, keys: Keys) -> Draft:
    cells = read_cells(path, _SHEETS, sheet=keys.sheet, decimal=keys.decimal, encoding=keys.encoding)
    listed, found = edge_list.link_table(cells, keys)
    beside = _GmnsTables(listed, keys.encoding)
    class_column, classes = _classes(listed, keys, is_gmns=beside.is_gmns)
    is_open, odd_uses = beside.open_rows(found.get("uses"), classes)
    flags = listed.column(found["oneway"]) if "oneway" in found else [""] * len(is_open)
    flag_column = listed.names[found["oneway"]] if "oneway" in found else ""
    meanings = directions.ways_of(flag_column, [*flags, "true", "false"])
    is_open = [
        kept and meanings[flag] != directions.NEITHER for kept, flag in zip(is_open, flags, strict=True)
    ]
    table = listed.keep(index for index, kept in enumerate(is_open) if kept)
    draft = edge_list.draft_of_table(table, found, lengths_required=not beside.is_gmns)
    draft.notes[:0] = ["GMNS"] if beside.is_gmns else []
    directions.warn_of_closed(draft, flag_column, flags, meanings)
    if class_column:
        draft.notes.append(f"classes of road from {class_column!r}")
        kinds = ("" if kind == CLOSED else kind for kind in compress(classes, is_open))
        draft.links = [link._replace(road_class=kind) for link, kind in zip(draft.links, kinds, strict=True)]
    draft.leave_out(edge_list.ends_of(listed.keep(i for i, kept in enumerate(is_open) if not kept), found))
    if odd_uses:
        draft.warn(
            f"the uses {', '.join(odd_uses[:8])} are not known, and their links are taken as open to cars. "
            "Write auto, bike or walk, or define them in use_group.csv."
        )

    if nodes := keys.nodes or beside.path("node.csv"):
        add_node_table(draft, nodes, keys)
    if any(lines := beside.geometries(table, found.get("geometry"))):
        add_shapes(draft, lines)
    locate(draft, keys.crs, beside.config.get("crs"))

    declared = edge_list.length_unit_of(table, found, keys)
    declared = declared or units.length_unit(beside.config.get("long_length", ""))
    unit = keys.length_unit or declared or "km"
    if not all(math.isnan(link.length_km) for link in draft.links):
        unit = convert_lengths(draft, keys.length_unit, declared)
    if unmeasured := _measure_missing_lengths(draft):
        if "length" not in found:
            raise edge_list.lacking(table, "length")
        raise table.error(unmeasured[0], f"{table.names[found['length']]!r} is blank. Write a number there.")

    if "time" in found:
        speeds.add_timed_speeds(draft, table, found["time"])
    elif "speed" in found:
        speeds.add_speeds(draft, table, found["speed"], beside.config.get("speed", ""), unit)
    if keys.two_way is None and flag_column and any(table.column(found["oneway"])):
        directions.add_flagged(draft, table, found["oneway"], meanings, "true" if beside.is_gmns else "false")
    else:
        directions.add_unflagged(draft, bool(keys.two_way) if beside.is_gmns else keys.two_way)
    beside.bar_turns(draft, table, edge_list.ends_of(table, found))
    draft.files += beside.files
    return draft


def _classes(table: Table, keys: Keys, *, is_gmns: bool) -> tuple[str, list[str]]:
    """The column with the classes of road, if any, and each row's class."""

    def cells(name: str) -> list[str]:
        column = table.column(table.names.index(name)) if name else [""] * len(table.rows)
        return ["" if is_missing(cell) else cell for cell in column]

    at = table.known(["facility_type"]) if is_gmns and "class" not in keys.columns else None
    name = keys.classes(table, cells)[0] if at is None or not any(table.column(at)) else table.names[at]
    return name, classes_in(name, cells(name))


class _GmnsTables:
    """The tables beside a GMNS `link.csv`. Any may be absent, and for a plain edge list all are."""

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
        """Where `movement.csv` lists the turns from a link at a junction, bar all its other turns."""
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


def _measure_missing_lengths(draft: Draft) -> list[int]:
    """Measure links without a length on the map, as GMNS allows. Returns those that cannot be."""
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
