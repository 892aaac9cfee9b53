"""What the readers make of one file, for `swapway inspect`."""

from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any, cast, get_args

import networkx as nx

from ..core.errors import InputError, suggestion
from ..files.series.read import SeriesFile, read_series
from ..files.spelling.units import Kind
from ..network.build import links_with_speed
from ..network.formats.read_od import read_od
from ..network.formats.read_roads import read_network

_SERIES_KEYS = {"column": str, "where": dict, "timezone": str, "stamps": str, "unit": str, "day_first": bool}
_SERIES_KEYS |= {"time_column": str, "from": datetime, "factor": float}
_READING_KEYS = {"sheet": str, "decimal": str, "encoding": str}
_NETWORK_KEYS = {"nodes": Path, "nodes_sheet": str, "two_way": bool, "length_unit": str, "columns": dict}
_NETWORK_KEYS |= {"layer": str, "crs": str}
_NETWORK_KEYS |= {f"nodes.{key}": str for key in _READING_KEYS}
_KEYS: dict[str, dict[str, type]] = dict.fromkeys(get_args(Kind), _SERIES_KEYS)
_KEYS |= {"network": _NETWORK_KEYS, "od": {"column": str, "columns": dict}}
_EXPECTED = {bool: "true or false", float: "a number", datetime: "a time such as 2024-05-13T00:00:00"}


def describe_file(file: Path, kind: str, settings: Mapping[str, object]) -> dict[str, Any]:
    """What a file holds and how it was read, ready for JSON. A series that names no zone is in UTC."""
    if kind not in _KEYS:
        raise InputError(f"Unknown kind {kind!r}. {suggestion(kind, _KEYS)}")
    options = _options(settings, _KEYS[kind] | _READING_KEYS)
    if kind in get_args(Kind):
        spec = SeriesFile(file, start=options.pop("from", None), **options)
        summary = read_series(spec, cast(Kind, kind), "UTC").describe()
    else:
        summary = _network(file, options) if kind == "network" else _od(file, options)
    return {"file": str(file), "kind": kind, **summary}


def _network(file: Path, options: dict[str, Any]) -> dict[str, Any]:
    if "nodes" in options and not options["nodes"].exists() and (file.parent / options["nodes"]).exists():
        options["nodes"] = file.parent / options["nodes"]
    of_links = {**options, "sheet": options.pop("nodes_sheet", None)}
    of_nodes = {key: options.pop(f"nodes.{key}", of_links.get(key)) for key in _READING_KEYS}
    graph = read_network(file, nodes_reading=of_nodes, **options)
    return {
        "nodes": len(graph),
        "links": graph.graph["links_read"],
        "length_km": graph.graph["length_read_km"],
        "distinct_links": graph.number_of_edges(),
        "distinct_length_km": graph.size(weight="length_km"),
        "links_with_speed": links_with_speed(graph),
        "nodes_with_coordinates": len(nx.get_node_attributes(graph, "x")),
        "parts": nx.number_weakly_connected_components(graph),
        "notes": graph.graph["notes"],
        "warnings": graph.graph["warnings"],
    }


def _od(file: Path, options: dict[str, Any]) -> dict[str, Any]:
    table = read_od(file, None, **options)
    return {
        "trips": float(table.trips.sum()) + table.self_trips,
        "self_trips": table.self_trips,
        "trips_between_nodes": float(table.trips.sum()),
        "pairs": len(table.trips),
        "nodes": len({*table.origins, *table.destinations}),
        "notes": list(table.notes),
        "warnings": list(table.warnings),
    }


def _options(settings: Mapping[str, object], types: Mapping[str, type]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for dotted, value in settings.items():
        name, dot, inner = (dotted, "", "") if dotted in types else dotted.partition(".")
        if name not in types or (dot and types[name] is not dict):
            raise InputError(f"--set {dotted}: unknown key. {suggestion(dotted, types)}")
        if types[name] is not dict:
            options[name] = _converted(name, value, types[name])
            continue
        table = {inner: value} if dot else value
        if not isinstance(table, Mapping):
            raise InputError(f"--set {name}: give one entry at a time, as {name}.NAME=VALUE.")
        options.setdefault(name, {}).update({str(key): str(entry) for key, entry in table.items()})
    return options


def _converted(name: str, value: object, wanted: type) -> object:
    if wanted in (str, Path):
        return wanted(str(value))
    is_number = isinstance(value, int | float) and abs(value) < 1e100
    if wanted is float and is_number and not isinstance(value, bool):
        return value
    if wanted is datetime and isinstance(value, date):
        return datetime.fromisoformat(value.isoformat())
    if wanted is bool and isinstance(value, bool):
        return value
    raise InputError(f"--set {name}: {value!r} is not {_EXPECTED[wanted]}.")
