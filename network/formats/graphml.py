"""A networkx graph, as a user hands it over or as GraphML holds it. OSMnx makes both."""

import io
import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from ...core.errors import InputError
from ...core.limits import MAX_NODES, check_limit
from ...files.spelling import units
from ...files.spelling.names import node_name
from ...files.spelling.numerals import to_number
from ...files.tables.table import Table
from ...files.xml_file import XmlFile
from ..build import Draft, Link
from ..geometry.coordinates import fits_globe, locate
from ..geometry.lengths import ASK_FOR_UNIT, add_shapes
from ..road_classes import CLOSED, classes_in
from . import directions, osm_tags, speeds
from .keys import Keys

_LENGTHS = ("length_km", "distance_km", "km", "length_m", "length_mi", "length", "distance", "weight")
_SPEEDS = ("speed_kmh", "speed_kph", "speed_mph", "maxspeed")
_Edge = tuple[str, str, str, Any]  # its start, end, class of road and attributes
_DEGREES = (("lon", "lat"), ("longitude", "latitude"))


def read_graphml(file: XmlFile, keys: Keys) -> Draft:
    check_limit(f"nodes in {file.path}", file.data.count(b"<node "), MAX_NODES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys
            graph = nx.read_graphml(io.BytesIO(file.data), force_multigraph=True)
    except Exception as error:  # networkx passes on whatever XML and its own conversions raise
        raise InputError(f"{file.path} is not readable GraphML ({error}). Save it again.") from None
    draft = draft_of(graph, str(file.path), keys)
    draft.notes.insert(0, "GraphML")
    return draft


def draft_of(graph: nx.Graph, source: str, keys: Keys) -> Draft:
    check_limit(f"nodes in {source}", len(graph), MAX_NODES)
    draft = Draft(source, places={node_name(node): _place(data) for node, data in graph.nodes(data=True)})
    if len(draft.places) < len(graph):
        raise InputError(f'{source} has nodes whose names are the same as text, like 7 and "7". Rename one.')
    listed = [(node_name(start), node_name(end), data) for start, end, data in graph.edges(data=True)]
    header = Table.of_names(Path(source), (n for *_, data in listed for n in data if isinstance(n, str)))
    column, cells = keys.classes(header, lambda name: [str(data.get(name) or "") for *_, data in listed])
    draft.notes += [f"classes of road from {column!r}"] if column else []
    classed = [
        (a, b, kind, data) for (a, b, data), kind in zip(listed, classes_in(column, cells), strict=True)
    ]
    edges = [edge for edge in classed if edge[2] != CLOSED]
    made_by = str(graph.graph.get("created_with", ""))
    is_osmnx = "osmnx" in made_by.lower() or any("osmid" in data for *_, data in edges)
    _add_links(draft, edges, header, keys, keys.length_unit or ("m" if is_osmnx else None))
    draft.leave_out([(start, end) for start, end, kind, _ in classed if kind == CLOSED])
    if any(lines := [str(data.get("geometry", "")) for *_, data in edges]):
        add_shapes(draft, lines)
    if any(x in data for _, data in graph.nodes(data=True) for x, _ in _DEGREES):
        points = [(place["x"], place["y"]) for place in draft.places.values() if "x" in place]
        draft.geographic = bool(points) and fits_globe(np.array(points))
    if crs := keys.crs or graph.graph.get("crs"):
        locate(draft, keys.crs, str(crs))
    if not graph.is_directed():
        draft.links += [link.reverse() for link in draft.links]
    directions.note_ways(draft, two_way=not graph.is_directed())
    return draft


def _add_links(draft: Draft, edges: list[_Edge], header: Table, keys: Keys, unit: str | None) -> None:
    names = header.names
    with_length = [
        name for name in names if re.match("length|dist", name.lower()) and units.length_unit(name)
    ]
    with_speed = [name for name in names if "speed" in name.lower() and units.speed_factor(name)]
    own_length, own_speed = keys.name(header, "length"), keys.name(header, "speed")
    lengths = [own_length] if own_length else [*_LENGTHS[:-1], *with_length, _LENGTHS[-1]]
    factors = {name: units.speed_factor(name) or 1.0 for name in (*_SPEEDS, *with_speed)}
    if own_speed:
        factors = {own_speed: factors.get(own_speed) or speeds.speed_factor(draft, own_speed, "", unit or "")}
    elif "speed" in names and factors.keys().isdisjoint(names):
        draft.warn("'speed' names no unit and is not used. Call it speed_kmh or speed_mph.")
    unit_of = {name: units.length_unit(name) or unit for name in lengths}
    found: dict[str, str] = {}
    for start, end, kind, data in edges:
        name = next((name for name in lengths if name in data), None)
        length = to_number(str(data[name])) if name else math.nan
        if name is None or not length >= 0:
            raise InputError(
                f"{draft.source}: the link from {start} to {end} needs a length_km or length of 0 or more."
            )
        if (own_unit := unit_of[name]) is None:
            raise InputError(f"{draft.source}: {name!r} has no unit. {ASK_FOR_UNIT}")
        found[name] = own_unit
        given = (osm_tags.speed_kmh(str(data[name]), factors[name], kind) for name in factors if name in data)
        speed_kmh = next(filter(None, given), None)
        draft.links.append(Link(start, end, length * units.KM_PER[own_unit], speed_kmh, road_class=kind))
    for name, factor in factors.items():
        cells = [str(data[name]) for *_, data in edges if name in data]
        speeds.warn_of_codes(draft, name, [c for c in cells if osm_tags.is_code(c, factor)], len(edges))
    draft.notes += [f"lengths from {name!r}, in {unit}" for name, unit in sorted(found.items())]


def _place(data: Mapping[str, Any]) -> dict[str, Any]:
    place: dict[str, Any] = {}
    pairs = [(data.get(x), data.get(y)) for x, y in (*_DEGREES, ("x", "y"))]
    if isinstance(data.get("pos"), tuple | list) and len(data["pos"]) == 2:
        pairs.append(tuple(data["pos"]))
    for pair in pairs:
        x, y = (to_number(str(value)) for value in pair)
        if not place and math.isfinite(x + y):
            place = {"x": x, "y": y}
    if label := data.get("label") or data.get("name"):
        place["label"] = str(label)
    return place
