"""Links from a table with a row for each. TNTP and GMNS are such tables with rules of their own."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...files.spelling import units
from ...files.spelling.names import fold, node_name
from ...files.tables.cells import Cells
from ...files.tables.table import Table, name_bare_columns, table_with
from ..build import Draft, Link
from ..geometry.points import LATITUDES, LONGITUDES, points
from .keys import Keys

_STEMS = [("from", "to"), ("source", "target"), ("start", "end"), ("origin", "destination"), ("init", "term")]
_SUFFIXES = ("", "_node", "_node_id", "_node_no", "_id", "_no", "_number", "_name")
# The two ends are looked for in pairs: a lone "source" is more likely where the data came from.
PAIRS = [(start + suffix, end + suffix) for suffix in _SUFFIXES for start, end in _STEMS]
PAIRS += [("u", "v"), ("a", "b"), ("a_node", "b_node"), ("node_a", "node_b"), ("node1", "node2")]
PAIRS += [("tail", "head"), ("src", "dst"), ("von", "nach"), ("起点", "终点"), ("i", "j")]
PAIRS += [("origine", "destination"), ("origen", "destino"), ("de", "vers"), ("van", "naar")]
PAIRS += [("f_node", "t_node"), ("f_jnctid", "t_jnctid")]
ALIASES = {
    "from": [start for start, _ in PAIRS],
    "to": [end for _, end in PAIRS],
    "length": ["length_km", "distance_km", "length", "distance", "km", "dist", "len", "miles", "länge"],
    "speed": ["speed_kmh", "speed_kph", "speed_mph", "free_speed", "speed", "speed_limit", "maxspeed"],
    "oneway": ["directed", "one_way", "two_way", "bidirectional"],
    "uses": ["allowed_uses"],
    "geometry": ["geometry", "wkt"],
    "time": [],
}
_PARTS = {
    "length": r"length|länge|longueur|lengte|dist(anc|anz|$|[ _])|距离|长度|里程|거리|\bkm\b(?!/)",
    "speed": r"speed|geschwindigkeit|vitesse|velocidad|速度",
}
_END_COORDINATES = [("{}1", "{}2"), ("from_{}", "to_{}"), ("start_{}", "end_{}"), ("{}_from", "{}_to")]


def link_table(cells: Cells, keys: Keys) -> tuple[Table, dict[str, int]]:
    """The table of links, and the index of its column for each role, such as "from", "to" and "length"."""
    name_bare_columns(cells, ["from", "to", "length"])
    named = [name for role, name in keys.columns.items() if role in ALIASES]
    table = table_with(cells, [*named, *(alias for names in ALIASES.values() for alias in names)])
    pair = next((pair for pair in PAIRS if all(table.known([name]) is not None for name in pair)), None)
    paired = {"from": pair[:1], "to": pair[1:]} if pair else {}
    found = {}
    for role, aliases in {**ALIASES, **paired}.items():
        at = keys.column(table, role, aliases)
        if at is None and role in _PARTS:
            like = [at for at, header in enumerate(table.names) if re.search(_PARTS[role], fold(header))]
            at = like[0] if len(like) == 1 else None
        if at is not None:
            found[role] = at
        elif role in ("from", "to"):
            raise lacking(table, role)
    if "length" in found:
        _lift_length_unit(table, found["length"])
    return table, found


def lacking(table: Table, role: str) -> InputError:
    return InputError(
        f"{table.path}: no column is clearly {role!r}. Set columns.{role} to one of {table.listed()}."
    )


def length_unit_of(table: Table, found: Mapping[str, int], keys: Keys) -> str | None:
    """The unit in the header of the lengths. An unknown one, such as "100 m", is an error."""
    if "length" not in found:
        return None
    name = table.names[found["length"]]
    if re.search(r"(?<![a-z\d.])10+[ ,.']?0* ?(k?m|mi|f)|\b0[.,]0*1\b", fold(name)) and not keys.length_unit:
        raise InputError(f'{table.path}: the unit of {name!r} is not known. Give "km", "mi", "m" or "ft".')
    return units.length_unit(name)


def _lift_length_unit(table: Table, at: int) -> None:
    """Put into the column's name a unit that stands in each of its cells, or in a title."""
    written = [re.fullmatch(r"(.*\d) ?([a-zA-Z]+)", cell) for cell in table.column(at)]
    found = {match and units.length_unit(match[2]) for match in written}
    if len(found) == 1 and None not in found:
        for row, match in zip(table.rows, filter(None, written), strict=True):
            row[at] = match[1]
    elif not units.length_unit(table.names[at]):
        titles = (re.search(r"(?:length|distance)s? (?:are )?in (\w+)", fold(line)) for line in table.remarks)
        found = {units.length_unit(title[1]) for title in titles if title}
    if len(found) == 1 and None not in found:
        table.names[at] += f" [{found.pop()}]"


def ends_of(table: Table, found: Mapping[str, int]) -> list[tuple[str, str]]:
    starts, ends = (map(node_name, table.texts(found[end])) for end in ("from", "to"))
    return list(zip(starts, ends, strict=True))


def draft_of_table(table: Table, found: Mapping[str, int], *, lengths_required: bool = True) -> Draft:
    """The links as listed, their lengths still in the file's unit, or NaN."""
    ends = ends_of(table, found)
    if "length" in found:
        lengths = table.numbers(found["length"], required=lengths_required)
    elif lengths_required:
        raise lacking(table, "length")
    else:
        lengths = np.full(len(ends), np.nan)
    if (lengths < 0).any():
        raise table.error(int(np.argmax(lengths < 0)), "the length is negative. Give the road's length.")
    links = [Link(*pair, length) for pair, length in zip(ends, lengths.tolist(), strict=True)]
    draft = Draft(str(table.path), links, _end_places(table, ends), files=[table.path])
    draft.geographic = bool(draft.places)
    roles = ", ".join(f"{role} is {table.names[at]!r}" for role, at in found.items())
    draft.notes += [*table.cells.notes, roles]
    draft.warnings += table.cells.warnings
    return draft


def _end_places(table: Table, ends: list[tuple[str, str]]) -> dict[str, dict[str, Any]]:
    """The nodes' coordinates from columns such as `from_lon`. Where rows disagree, the majority decides."""
    for patterns in _END_COORDINATES:
        axes = [
            table.known(map(form.format, names)) for form in patterns for names in (LONGITUDES, LATITUDES)
        ]
        if len(found := [at for at in axes if at is not None]) == 4:
            votes = Counter(
                (pair[side], point["x"], point["y"])
                for side, columns in enumerate((found[:2], found[2:]))
                for pair, point in zip(ends, points(table, *columns, geographic=True), strict=True)
                if point
            )
            ranked = sorted(votes, key=lambda vote: (votes[vote], vote))
            return {node: {"x": x, "y": y} for node, x, y in ranked}
    return {}
