"""A table of nodes: which columns hold their names, labels and coordinates."""

import difflib
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...files.spelling.names import bare, node_name
from ...files.spelling.numerals import is_number
from ...files.tables.cells import Cells, read_cells
from ...files.tables.table import Table, table_with
from ...files.text import read_text
from ..build import Draft
from ..geometry.points import LATITUDES, LONGITUDES, points
from .keys import NODE_COLUMNS, Keys

_IDS = ["node_id", "node", "nodes", "id", "node_no", "no", "number", "object_id", "osmid", "code"]
_IDS += ["节点", "编号"]
_LABELS = ["name", "label", "node_name", "名称"]
_AXES = {
    "lon": ["longitude", *LONGITUDES],
    "lat": ["latitude", *LATITUDES],
    "x": ["x", "x_coord", "x_coordinate", "easting"],
    "y": ["y", "y_coord", "y_coordinate", "northing"],
}


def tntp_rows(text: str) -> list[tuple[int, list[str]]]:
    """The rows of a TNTP table with their line numbers, without comments and tags."""
    rows = enumerate((line.replace(";", " ").split() for line in text.split("\n")), 1)
    return [(line, row) for line, row in rows if row and not row[0].startswith(("~", "<", "#"))]


def _node_cells(path: Path, keys: Keys) -> Cells:
    """A table of nodes, be it TNTP or not."""
    if path.suffix.lower() == ".tntp":
        rows = {line: row[:3] for line, row in tntp_rows(read_text(path)) if is_number(row[0])}
        return Cells(path, [["node", "x", "y"], *rows.values()], [0, *rows])
    try:
        return read_cells(path, **keys.nodes_reading, usual_sheets=("nodes", "node"))
    except InputError as error:
        raise InputError(str(error).replace("Set sheet,", "Set nodes_sheet,")) from None


def add_node_table(draft: Draft, path: Path, keys: Keys) -> bool:
    """Add the nodes of a table, with their labels and any coordinates. Says whether it has coordinates."""
    cells = _node_cells(path, keys)
    named = [name for role, name in keys.columns.items() if role in NODE_COLUMNS]
    table = table_with(cells, [*named, *_IDS, *_LABELS, *(name for axis in _AXES.values() for name in axis)])
    linked = {node for link in draft.links for node in link[:2]}
    at = keys.column(table, "node")
    if at is None:
        candidates = [at for name in _IDS + _LABELS if (at := table.known([name])) is not None] + [0]
        # Links may name their nodes by number or by name: the column that agrees with them is meant.
        at = max(candidates, key=lambda at: len(linked & set(map(node_name, table.column(at)))))
    names = [node_name(cell) for cell in table.texts(at)]
    if not linked & set(names):
        raise InputError(f"{table.path} lists none of the links' nodes. Set columns.node to their column.")
    draft.notes.append(f"nodes from {table.path.name}, by {table.names[at]!r}")
    if axes := _axes(table, keys):
        x, y, draft.geographic = axes
        places = points(table, x, y, geographic=draft.geographic)
        draft.places = {}
        draft.notes.append(f"coordinates from {table.listed([x, y])}")
    else:
        places = [dict(draft.places.get(name, {})) for name in names]
        if not draft.places:
            draft.warnings.append(
                f"{table.path} has no columns lon and lat, or x and y, so no coordinates. "
                "columns.lon and columns.lat name them."
            )
    label = keys.column(table, "name", _LABELS)
    listed: dict[str, dict[str, Any]] = {}
    for index, (name, place) in enumerate(zip(names, places, strict=True)):
        if label is not None and table.rows[index][label]:
            place["label"] = table.rows[index][label]
        if listed.setdefault(name, place) != place:
            raise table.error(index, f"node {name!r} is listed a second time, and differently. Keep one.")
    draft.places |= listed
    if absent := sorted(linked - set(names)):
        draft.warnings.append(f"{table.path} lacks {len(absent)} of the links' nodes, such as {absent[0]!r}.")
    draft.warnings += cells.warnings
    draft.files.append(table.path)
    draft.has_node_table = True
    return axes is not None


def _axes(table: Table, keys: Keys) -> tuple[int, int, bool] | None:
    """The columns of x and y, and whether their names say that they are degrees."""
    pairs = [("lon", "lat"), ("x", "y")]
    for pair in [pair for pair in pairs if keys.columns.keys() & pair] or pairs:
        x, y = (_axis_column(table, keys, role) for role in pair)
        if x is not None and y is not None:
            return x, y, pair == pairs[0]
        if keys.columns.keys() & pair:
            raise InputError(f"{table.path}: set both columns.{pair[0]} and columns.{pair[1]}.")
    return None


def _axis_column(table: Table, keys: Keys, role: str) -> int | None:
    at = keys.column(table, role, _AXES[role])
    if at is None and role in ("lon", "lat"):
        # The start must be right, since "altitude" is as near to "latitude" as any misspelling.
        alike = {bare(name): at for at, name in enumerate(table.names) if bare(name).startswith(role[:2])}
        if len(near := difflib.get_close_matches(_AXES[role][0], alike, cutoff=0.8)) == 1:
            return alike[near[0]]
    return at
