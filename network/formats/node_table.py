"""Where the nodes are: tables of nodes, and coordinates in decimals or in degrees and minutes."""

import math
import re
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...files.spelling.names import node_name
from ...files.spelling.numerals import is_missing, is_number, to_number
from ...files.tables.cells import Cells
from ...files.tables.table import Table, table_with
from ..build import Draft, fits_globe

_IDS = ["node_id", "node", "id", "node_no", "no", "number", "object_id", "osmid", "code", "节点", "编号"]
_LABELS = ["name", "label", "node_name", "名称"]
_AXES = [
    (["longitude", "lon", "long", "lng", "经度", "경도"], ["latitude", "lat", "纬度", "위도"]),
    (["x", "x_coord", "x_coordinate", "easting"], ["y", "y_coord", "y_coordinate", "northing"]),
]
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW+-]?) ?{_PART}"
    rf"(?:[°º˚d: ] *(?:{_PART}(?:['′’m: ] *(?:{_PART} ?(?:[\"″”]|''|′′)?)?)?)?)?"
    r" ?([NSEW]?)"
)
_EARTH_RADIUS_KM = 6371.0


def add_node_table(draft: Draft, cells: Cells) -> None:
    """Add the nodes of a table, with their coordinates and labels."""
    table = table_with(cells, [*_IDS, *_LABELS, *(name for pair in _AXES for axis in pair for name in axis)])
    linked = {node for link in draft.links for node in link[:2]}
    candidates = [at for name in _IDS + _LABELS if (at := table.known([name])) is not None] + [0]
    # Links may name their nodes by number or by name: the column that agrees with them is meant.
    at = max(candidates, key=lambda at: len(linked & set(map(node_name, table.column(at)))))
    names = [node_name(cell) for cell in table.texts(at)]
    if not linked & set(names):
        raise InputError(f"{table.path} lists none of the links' nodes. Name the column with them node_id.")
    places: list[dict[str, Any]] = [{} for _ in names]
    for index, (xs, ys) in enumerate(_AXES):
        x, y = table.known(xs), table.known(ys)
        if x is not None and y is not None:
            places = points(table, x, y, geographic=index == 0)
            draft.geographic = index == 0
            break
    else:
        draft.warnings.append(f"{table.path} has no columns lon and lat, or x and y, so no coordinates.")
    label = table.known(_LABELS)
    listed: dict[str, dict[str, Any]] = {}
    for index, (name, place) in enumerate(zip(names, places, strict=True)):
        if label is not None and table.rows[index][label]:
            place["label"] = table.rows[index][label]
        if listed.setdefault(name, place) != place:
            raise table.error(index, f"node {name!r} is listed a second time, and differently. Keep one.")
    draft.places = listed
    if absent := sorted(linked - set(names)):
        draft.warnings.append(f"{table.path} lacks {len(absent)} of the links' nodes, such as {absent[0]!r}.")
    draft.geographic = draft.geographic or _looks_geographic(draft)
    draft.notes.append(f"nodes from {table.path.name}, by {table.names[at]!r}")
    draft.warnings += cells.warnings
    draft.files.append(table.path)


def points(table: Table, x: int, y: int, *, geographic: bool) -> list[dict[str, Any]]:
    """Each row's x and y; nothing for a row that leaves them blank."""
    xs, ys = (
        (_degrees(table, x, 180), _degrees(table, y, 90))
        if geographic
        else (_axis(table, x), _axis(table, y))
    )
    return [
        {} if math.isnan(a + b) else {"x": a, "y": b} for a, b in zip(xs.tolist(), ys.tolist(), strict=True)
    ]


def detour(draft: Draft) -> float | None:
    """The median ratio of a link's length to the straight line between its ends."""
    ratios = []
    for link in draft.links:
        a, b = draft.places.get(link.start, {}), draft.places.get(link.end, {})
        if "x" in a and "x" in b:
            east = ((a["x"] - b["x"] + 180) % 360 - 180) * math.cos(math.radians((a["y"] + b["y"]) / 2))
            if (straight := _EARTH_RADIUS_KM * math.radians(math.hypot(east, a["y"] - b["y"]))) > 1e-6:
                ratios.append(link.length_km / straight)
    return float(np.median(ratios)) if ratios else None


def _looks_geographic(draft: Draft) -> bool:
    """Whether plain x and y are degrees, rather than a small sketch in round numbers."""
    return fits_globe(draft.places) and any(
        round(p["x"], 2) != p["x"] for p in draft.places.values() if "x" in p
    )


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
