"""The tables in a JSON document, as price and weather services send them.

A table is a list of records or of rows, parallel lists, an object whose keys are times, or the features of
GeoJSON. Each is a sheet, titled by the keys that lead to it. Links to further pages are never followed.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.limits import MAX_CELLS, check_limit
from ...spelling.dates import split_stamp
from ...spelling.numerals import ExactNumber
from ...text import json_documents
from ..sheet import CellCount, Rows, Sheet

Record = dict[str, Any]
_DECODER = json.JSONDecoder(parse_float=ExactNumber, parse_int=ExactNumber, parse_constant=str)
_START = re.compile(r'\s*(\{\s*["}]|\[\s*([{\[]|\]\s*$))')
_UNIT_KEY = re.compile(r"(.*?)[-_ .]?units?", re.IGNORECASE)
_ZONE_KEY = re.compile(r"time_?zone|tz", re.IGNORECASE)
_PRICE_UNIT = re.compile(r"[^\s(\[]{1,8} ?/ ?[kM]Wh")
_UNIX_TIME = re.compile(r"(\d{9,10})(?:000)?(?:\.0+)?")  # in seconds or milliseconds
_SMALL_SHARE = 1 / 4  # a table is small if it has less than this share of the longest table's rows
_FEW_LABELS = 20


def is_json(text: str) -> bool:
    return bool(_START.match(text[:1000]))


def read_json(text: str, path: Path) -> list[Sheet]:
    check_limit(f"cells in {path}", text.count(","), MAX_CELLS)
    found: dict[str, list[Record]] = defaultdict(list)
    around: dict[str, Record] = {}
    count = CellCount(path)
    try:
        documents = list(json_documents(text, _DECODER))
        if _is_collection(document := documents[0] if len(documents) == 1 else documents):
            document = {"features": _feature_records(document)}
        for title, records, facts in _tables(document, "", {}, {}, count):
            found[title] += records
            around[title] = facts
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not whole JSON: {error}. Download it again.") from None
    except RecursionError:
        raise InputError(f"{path} is JSON that is nested too deeply to hold a table.") from None
    count = CellCount(path)
    tables = {title: _rows(records, count) for title, records in found.items() if any(records)}
    if not tables:
        raise InputError(f"{path} is JSON without a table. It begins: {' '.join(text[:150].split())}")
    # Beside the data, services send daily means and lists of areas. These are read only if named.
    longest = max(map(len, tables.values())) - 1
    long = [rows for rows in tables.values() if len(rows) - 1 > _SMALL_SHARE * longest]
    timed = [rows for rows in long if any(map(_is_time, rows[1]))]
    shown = {tuple(rows[0]) for rows in timed or long}
    return [
        Sheet(
            title or "top", _described(rows, around[title]).copy, "JSON, table", tuple(rows[0]) not in shown
        )
        for title, rows in tables.items()
    ]


def _tables(
    node: Any, title: str, labels: Record, facts: Record, count: CellCount
) -> Iterator[tuple[str, list[Record], Record]]:
    """Each table's title, its records, and the plain fields of the objects around it.

    `labels` are the fields of the record that a table lies in, such as its day or area.
    """
    node = _as_parallel(node) if isinstance(node, dict) else node
    if isinstance(node, list):
        records = _listed(node, facts)
        inner = [(title, item) for item in node if _holds_list(item)]
    else:
        records = _parallel(node) or _keyed_by_time(node, title.rpartition(".")[2] or "value")
        facts = facts | _flat(node) | {"columns": node.get("columns")}
        inner = [] if records else [(f"{title}.{name}".lstrip("."), item) for name, item in node.items()]
    count.add(len(records) * len(labels))
    if records:
        yield title, [labels | record for record in records] if labels else records, facts
    for name, item in inner:
        if isinstance(item, dict | list):
            own = _flat(item) if isinstance(node, list) and isinstance(item, dict) else {}
            yield from _tables(item, name, labels | own, facts, count)


def _as_parallel(node: Record) -> Record:
    """The forms that pandas writes, "split" and "columns", as parallel lists. Any other stays as it is."""
    if node.keys() == {"columns", "index", "data"} and all(isinstance(v, list) for v in node.values()):
        rows = [row for row in node["data"] if isinstance(row, list)]
        columns = zip(map(str, node["columns"]), map(list, zip(*rows, strict=False)), strict=False)
        index = node["index"]
        return ({"time": index} if index and _is_time(index[0]) else {}) | dict(columns)
    first = next(iter(node.values()), None)
    if not (isinstance(first, dict) and "0" in first):
        return node
    if all(isinstance(v, dict) and list(v) == list(first) for v in node.values()):
        return {name: list(column.values()) for name, column in node.items()}
    return node


def _holds_list(item: Any) -> bool:
    kinds = set(map(type, item.values())) if isinstance(item, dict) else ()
    return list in kinds or (dict in kinds and any(map(_holds_list, item.values())))


def _flat(node: Record, prefix: str = "") -> Record:
    """The plain fields of an object and of the objects in it."""
    if not prefix and {dict, list}.isdisjoint(map(type, node.values())):
        return node
    fields = {}
    for name, value in node.items():
        if isinstance(value, dict):
            fields |= _flat(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            fields[prefix + name] = value
    return fields


def _listed(items: list[Any], facts: Record) -> list[Record]:
    """[{"time": ..., "price": ...}, ...] or [[time, price], ...]."""
    names = facts.get("columns") if _is_plain_list(facts.get("columns")) else []
    named = dict(enumerate(map(str, names or [])))

    def record(item: Record | list[Any]) -> Record:
        if isinstance(item, dict):
            return item
        return {named.get(at, f"column {at + 1}"): value for at, value in enumerate(item)}

    return [_flat(record(item)) for item in items if isinstance(item, dict | list)]


def _parallel(node: Record) -> list[Record]:
    """{"time": [...], "price": [...]}, where more columns may be listed as {"name": ..., "data": [...]}."""
    columns = {name: value for name, value in node.items() if _is_plain_list(value)}
    for value in node.values():
        for item in value if columns and isinstance(value, list) else ():
            if isinstance(item, dict) and _is_plain_list(item.get("data")) and "name" in item:
                columns[str(item["name"])] = item["data"]
    times = next((column for column in columns.values() if _is_time(column[0])), None)
    length = len(times) if times else max(map(len, columns.values()), default=0)
    columns = {name: column for name, column in columns.items() if len(column) == length}
    holds_records = any(
        isinstance(v, list) and len(v) > length and not _is_plain_list(v) for v in node.values()
    )
    if len(columns) < 2 or (holds_records and not times):
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _keyed_by_time(node: Record, name: str) -> list[Record]:
    """{time: price, ...} or {time: {"price": ...}, ...}."""
    if len(node) < 2 or not all(map(_is_time, node)) or any(isinstance(v, list) for v in node.values()):
        return []
    return [{"time": time} | _flat(v if isinstance(v, dict) else {name: v}) for time, v in node.items()]


def _is_plain_list(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(isinstance(v, dict | list) for v in value)


def _is_time(value: Any) -> bool:
    return isinstance(value, str) and bool(_UNIX_TIME.fullmatch(value) or split_stamp(value))


def _rows(records: list[Record], count: CellCount) -> Rows:
    """The header and the rows. A nested field goes by its last key, where that is clear."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    count.add(len(keys) * len(records))
    short = [key.rpartition(".")[2] for key in keys]
    names = short if len(set(short)) == len(short) else keys
    columns = [_with_times([_text(record.get(key)) for record in records]) for key in keys]
    return [names, *map(list, zip(*columns, strict=True))]


def _text(value: Any) -> str:
    return value if isinstance(value, ExactNumber) else "" if value is None else str(value).strip()


def _with_times(column: list[str]) -> list[str]:
    """Turn a column of Unix times into stamps. They are told from long ids by being whole minutes."""
    seconds = {}
    for cell in filter(None, column):
        match = _UNIX_TIME.fullmatch(cell)
        if not match or int(match[1]) % 60:
            return column
        seconds[cell] = int(match[1])
    written = np.datetime_as_string(np.array(list(seconds.values()), "datetime64[s]"), timezone="UTC")
    stamps = dict(zip(seconds, written.tolist(), strict=True))
    return [stamps.get(cell, "") for cell in column]


def _described(rows: Rows, facts: Record) -> Rows:
    """The rows, with the units that the document states in their header, and its time zone as a title."""
    header, *data = rows
    units: dict[str, str] = {}  # by the name of their column, or "" for any
    zones = []
    for key, fact in facts.items():
        *outer, last = key.split(".")
        if not isinstance(fact, str):
            continue
        if outer and _UNIT_KEY.fullmatch(outer[-1]):  # "hourly_units": {"price": ...}
            units[last] = fact
        elif _UNIT_KEY.fullmatch(last):
            units[outer[-1] if outer and outer[-1] in header else _stem(last)] = fact
        elif _ZONE_KEY.fullmatch(last):
            zones.append([f"time zone: {fact}"])
    for at, name in enumerate(header):
        cells = {row[at] for row in data}
        if _UNIT_KEY.fullmatch(name) and _stem(name) in header and len(cells) == 1:  # "price-units"
            units[_stem(name)] = cells.pop()
        elif len(cells) <= _FEW_LABELS and len(written := set(map(_price_unit, cells))) == 1:
            units[""] = units.get("") or written.pop()  # "title": "PVPC (€/MWh)"
    if units.get("") and not any(map(_UNIT_KEY.fullmatch, header)):
        header, data = [*header, "unit"], [[*row, units[""]] for row in data]
    header = [f"{name} [{units[name]}]" if name and units.get(name) else name for name in header]
    return [*zones, header, *data]


def _stem(key: str) -> str:
    """What a key such as "price-units" gives the unit of."""
    match = _UNIT_KEY.fullmatch(key)
    return match[1] if match else key


def _price_unit(label: str) -> str:
    return found[0] if (found := _PRICE_UNIT.search(label[:200])) else ""


def _is_collection(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and document.get("type") == "FeatureCollection"
        and isinstance(document.get("features"), list)
    )


def _feature_records(collection: Any) -> list[dict[str, Any]]:
    """Each feature's properties, with its `lon` and `lat`. An area lies at its middle."""
    records = []
    for feature in collection["features"]:
        parts = [
            feature.get(name) if isinstance(feature, dict) else None for name in ("properties", "geometry")
        ]
        properties, geometry = (part if isinstance(part, dict) else {} for part in parts)
        axes = zip(*_positions(geometry.get("coordinates")), strict=True)
        middle = (ExactNumber(f"{(min(axis) + max(axis)) / 2:.7f}") for axis in axes)
        records.append(properties | dict(zip(("lon", "lat"), middle, strict=False)))
    return records


def _positions(coordinates: Any) -> Iterator[tuple[float, float]]:
    match coordinates:
        case [ExactNumber() as x, ExactNumber() as y, *_]:
            yield float(x), float(y)
        case list():
            for part in coordinates:
                yield from _positions(part)
