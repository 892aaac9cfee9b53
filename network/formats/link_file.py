"""Roads from a text file or a workbook of links: a plain edge list, or GMNS."""

import math
from collections.abc import Mapping
from pathlib import Path

from ...files.spelling import units
from ...files.tables.cells import read_cells
from ...files.tables.table import Table
from ..build import Draft
from ..coordinates import locate
from ..lengths import convert_lengths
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
    is_open, odd_uses = beside.open_rows(found.get("uses"))
    table = listed.keep(index for index, kept in enumerate(is_open) if kept)
    draft = edge_list.draft_of_table(table, found, lengths_required=not beside.is_gmns)
    draft.notes[:0] = ["GMNS"] if beside.is_gmns else []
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
    _add_directions(draft, table, found, keys.two_way, directed_format=beside.is_gmns)
    draft.files += beside.files
    return draft


def _add_directions(
    draft: Draft, table: Table, found: Mapping[str, int], two_way: bool | None, *, directed_format: bool
) -> None:
    at = found.get("oneway")
    if two_way is not None or at is None or not any(cells := table.column(at)):
        directions.add_unflagged(draft, bool(two_way) if directed_format else two_way)
        return
    name, blank = table.names[at], "true" if directed_format else "false"
    meanings = directions.ways_of(name, [*cells, blank])
    ways = []
    for index, cell in enumerate(cells):
        if (way := meanings[cell or blank]) is None:
            raise table.error(index, f"{name!r} is {cell!r}. Write true or false.")
        ways.append(way)
    directions.add_flagged(draft, ways)
    draft.notes.append(f"links are one-way or two-way as {name!r} says")
