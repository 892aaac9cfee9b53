"""Links from a table: its columns, its direction rule, and the units of length and speed."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ...core.errors import InputError, suggestion
from ...files.spelling import units
from ...files.spelling.names import fold, key, node_name, truth
from ...files.tables.cells import Cells
from ...files.tables.table import Table, name_bare_columns, table_with
from ..build import Draft, Link
from .node_table import detour, points

_STEMS = [("from", "to"), ("source", "target"), ("start", "end"), ("origin", "destination"), ("init", "term")]
_SUFFIXES = ("", "_node", "_node_id", "_node_no", "_id", "_no", "_number", "_name")
# The two ends are looked for in pairs: a lone "source" is more likely where the data came from.
_PAIRS = [(start + suffix, end + suffix) for suffix in _SUFFIXES for start, end in _STEMS]
_PAIRS += [("u", "v"), ("a", "b"), ("a_node", "b_node"), ("node_a", "node_b"), ("node1", "node2")]
_PAIRS += [("tail", "head"), ("src", "dst"), ("von", "nach"), ("起点", "终点"), ("i", "j")]
_PAIRS += [("origine", "destination"), ("origen", "destino"), ("de", "vers"), ("van", "naar")]
_ALIASES = {
    "from": [start for start, _ in _PAIRS],
    "to": [end for _, end in _PAIRS],
    "length": ["length_km", "distance_km", "length", "distance", "km", "dist", "len", "miles", "länge"],
    "speed": ["speed_kmh", "speed_kph", "speed_mph", "free_speed", "speed", "speed_limit", "maxspeed"],
}
_PARTS = {
    "length": r"length|länge|longueur|lengte|dist(anc|anz|$|[ _])|距离|长度|里程|거리|\bkm\b(?!/)",
    "speed": r"speed|geschwindigkeit|vitesse|velocidad|速度",
}
_END_COORDINATES = [("{}1", "{}2"), ("from_{}", "to_{}"), ("start_{}", "end_{}"), ("{}_from", "{}_to")]


def link_table(cells: Cells, columns: Mapping[str, str]) -> tuple[Table, dict[str, int]]:
    """The table, and which of its columns are from, to, length and, if it has one, speed."""
    for name in columns:
        if name not in _ALIASES:
            raise InputError(f"{cells.path}: unknown key columns.{name}. {suggestion(name, _ALIASES)}")
    name_bare_columns(cells, ["from", "to", "length"])
    table = table_with(cells, [*columns.values(), *(alias for names in _ALIASES.values() for alias in names)])
    pair = next((pair for pair in _PAIRS if all(table.known([name]) is not None for name in pair)), None)
    paired = {"from": pair[:1], "to": pair[1:]} if pair else {}
    found = {}
    for name, aliases in {**_ALIASES, **paired}.items():
        at = table.find(columns[name], f"columns.{name}") if name in columns else table.known(aliases)
        if at is None and name in _PARTS:
            like = [at for at, header in enumerate(table.names) if re.search(_PARTS[name], fold(header))]
            at = like[0] if len(like) == 1 else None
        if at is not None:
            found[name] = at
        elif name != "speed":
            raise InputError(
                f"{table.path}: no column is clearly {name!r}. Set columns.{name} to one of {table.listed()}."
            )
    _lift_length_unit(table, found["length"])
    return table, found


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


def draft_of_table(table: Table, columns: Mapping[str, int]) -> Draft:
    """The links as listed, their lengths still in the file's unit."""
    starts, ends = ([node_name(cell) for cell in table.texts(columns[end])] for end in ("from", "to"))
    lengths = table.numbers(columns["length"], required=True)
    if (lengths < 0).any():
        raise table.error(int(np.argmax(lengths < 0)), "the length is negative. Give the road's length.")
    draft = Draft(str(table.path), list(map(Link, starts, ends, lengths.tolist())), files=[table.path])
    roles = ", ".join(f"{name} is {table.names[at]!r}" for name, at in columns.items())
    draft.notes += [*table.cells.notes, roles]
    draft.warnings += table.cells.warnings
    for patterns in _END_COORDINATES:
        axes = [
            table.known(pattern.format(name) for name in names)
            for pattern in patterns
            for names in (("lon", "long", "lng", "longitude"), ("lat", "latitude"))
        ]
        if len(found := [at for at in axes if at is not None]) == 4:
            draft.places = dict(zip(ends, points(table, *found[2:], geographic=True), strict=True))
            draft.places |= zip(starts, points(table, *found[:2], geographic=True), strict=True)
            draft.geographic = True
    return draft


def convert_lengths(draft: Draft, stated: str | None, declared: str | None) -> str:
    """Bring the lengths to km from the user's unit, or else the file's, checked against the map."""
    ratio = detour(draft) if draft.geographic else None
    fitting = [unit for unit, km in units.KM_PER.items() if ratio and 0.9 <= ratio * km <= 1.9]
    unit = stated or declared
    if unit is None:
        hint = f" The coordinates suggest {' or '.join(fitting)}." if fitting else ""
        raise InputError(
            f'{draft.source} names no unit of length. Set length_unit to "km", "mi", "m" or "ft".{hint}'
        )
    if ratio is not None and not 0.5 <= ratio * units.KM_PER[unit] <= 10:
        doubt = f"in {unit}, links would be {ratio * units.KM_PER[unit]:.4g} times as long as the crow flies"
        if not stated and len(fitting) == 1:
            unit = fitting[0]
            draft.warn(f"{doubt}, so lengths are read in {unit}, which fits. length_unit settles it.")
        else:
            draft.warn(f"{doubt}. Check length_unit and the coordinates.")
    elif ratio is None and declared not in (None, unit):
        draft.warn(f"the file says {declared}, but lengths are read in {unit}, as length_unit says.")
    draft.links = [link._replace(length_km=link.length_km * units.KM_PER[unit]) for link in draft.links]
    draft.notes.append(f"lengths in {unit}")
    return unit


def add_speeds(draft: Draft, table: Table, at: int, declared: str, length_unit: str) -> None:
    """Blank and zero speeds are left to the scenario's."""
    factors = [units.speed_factor(re.sub(r"[\d.,]+", " ", cell)) for cell in table.column(at)]
    for row in table.rows:
        if written := re.fullmatch(r"([\d.,]+) ?[a-zA-Z/]+", row[at]):  # such as "55 mph"
            row[at] = written[1]
    speeds = table.numbers(at)
    if (speeds < 0).any():
        raise table.error(int(np.argmax(speeds < 0)), "the speed is negative. Correct it or leave it blank.")
    if not (speeds > 0).any():
        return
    factor = units.speed_factor(table.names[at]) or units.speed_factor(declared)
    if factor is None:
        factor, name = (units.KM_PER["mi"], "mph") if length_unit in ("mi", "ft") else (1.0, "km/h")
        draft.warn(f"{table.names[at]!r} names no unit and is read in {name}. A unit in its name settles it.")
    set_speeds(draft, [speed * (own or factor) for speed, own in zip(speeds.tolist(), factors, strict=True)])
    draft.notes.append(f"speeds from {table.names[at]!r}")


def set_speeds(draft: Draft, speeds_kmh: list[float]) -> None:
    draft.links = [
        link._replace(speed_kmh=speed if 0 < speed < math.inf else None)
        for link, speed in zip(draft.links, speeds_kmh, strict=True)
    ]


def add_directions(draft: Draft, table: Table, two_way: bool | None, *, directed_format: bool) -> None:
    """Add the way back for roads that are listed once."""
    flag = table.known(["directed", "one_way", "two_way", "bidirectional"])
    listed = {link[:2] for link in draft.links if link.start != link.end}
    single = sum((end, start) not in listed for start, end in listed)
    if two_way is None and flag is not None and any(table.column(flag)):
        means_two_way = key(table.names[flag]).startswith(("two", "bi"))
        for index, (link, cell) in enumerate(zip(list(draft.links), table.column(flag), strict=True)):
            value = truth(cell) if cell else directed_format
            if value is None:
                raise table.error(index, f"{table.names[flag]!r} is {cell!r}. Write true or false.")
            if value == means_two_way and (link.end, link.start) not in listed:
                draft.links.append(link.reverse())
        draft.notes.append(f"links are one-way or two-way as {table.names[flag]!r} says")
        return
    if two_way is None and not directed_format and single:
        two_way = single == len(listed)
        if two_way:
            draft.warn("no link is listed both ways, so every road is taken as two-way. two_way settles it.")
        else:
            draft.warn(
                f"{single} of {len(listed)} links have no way back and stay one-way. two_way settles it."
            )
    if two_way:
        draft.add_reverse_links()
    draft.notes.append("every link is two-way" if two_way else "links are one-way, as listed")
