"""Roads from a text file or a workbook of links: a plain edge list, or GMNS."""

import math
from collections.abc import Mapping
from itertools import compress
from pathlib import Path

from ...files.spelling import units
from ...files.spelling.numerals import is_missing
from ...files.tables.cells import read_cells
from ...files.tables.table import Table
from ..build import Draft
from ..geometry.coordinates import locate
from ..geometry.lengths import convert_lengths
from ..road_classes import CLOSED, classes_in
from . import directions, edge_list, gmns, speeds
from .keys import Keys
from .node_table import add_node_table
from .tntp import node_cells
from .wkt import add_shapes

_SHEETS = ("links", "link", "edges", "arcs", "roads")


def read_link_file(path: Path, keys: Keys) -> Draft:
    cells = read_cells(path, keys.sheet, decimal=keys.decimal, encoding=keys.encoding, usual_sheets=_SHEETS)
    listed, found = edge_list.link_table(cells, keys)
    beside = gmns.Companions(listed, keys.encoding)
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
        add_node_table(draft, node_cells(nodes, keys), keys)
    if any(lines := beside.geometries(table, found.get("geometry"))):
        add_shapes(draft, lines)
    locate(draft, keys.crs, beside.config.get("crs"))

    declared = edge_list.length_unit_of(table, found, keys)
    declared = declared or units.length_unit(beside.config.get("long_length", ""))
    unit = keys.length_unit or declared or "km"
    if not all(math.isnan(link.length_km) for link in draft.links):
        unit = convert_lengths(draft, keys.length_unit, declared)
    if unmeasured := gmns.measure_missing_lengths(draft):
        if "length" not in found:
            raise edge_list.lacking(table, "length")
        raise table.error(unmeasured[0], f"{table.names[found['length']]!r} is blank. Write a number there.")

    if "time" in found:
        speeds.add_timed_speeds(draft, table, found["time"])
    elif "speed" in found:
        speeds.add_speeds(draft, table, found["speed"], beside.config.get("speed", ""), unit)
    _add_directions(draft, table, found, meanings, keys.two_way, directed_format=beside.is_gmns)
    beside.bar_turns(draft, table, edge_list.ends_of(table, found))
    draft.files += beside.files
    return draft


def _classes(table: Table, keys: Keys, *, is_gmns: bool) -> tuple[str | None, list[str]]:
    """The column with the classes of road, if any, and each row's class."""

    def cells(name: str) -> list[str]:
        return ["" if is_missing(cell) else cell for cell in table.column(table.names.index(name))]

    at = table.known(["facility_type"]) if is_gmns and "class" not in keys.columns else None
    name = keys.class_column(table, cells) if at is None or not any(table.column(at)) else table.names[at]
    if name is None:
        return None, [""] * len(table.rows)
    return name, classes_in(name, cells(name))


def _add_directions(
    draft: Draft,
    table: Table,
    found: Mapping[str, int],
    meanings: Mapping[str, int | None],
    two_way: bool | None,
    *,
    directed_format: bool,
) -> None:
    at = found.get("oneway")
    if two_way is not None or at is None or not any(cells := table.column(at)):
        directions.add_unflagged(draft, bool(two_way) if directed_format else two_way)
        return
    name, blank = table.names[at], "true" if directed_format else "false"
    ways = []
    for index, cell in enumerate(cells):
        if (way := meanings[cell or blank]) is None:
            raise table.error(index, f"{name!r} is {cell!r}. Write true or false.")
        ways.append(way)
    directions.add_flagged(draft, ways)
    draft.notes.append(f"links are one-way or two-way as {name!r} says")
