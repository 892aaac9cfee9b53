"""GeoJSON (RFC 7946), also with the `crs` of its first edition, and with a feature to a line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import MAX_LINES, MAX_VERTICES, check_limit
from ...files.text import decode, encoding_warnings, json_documents
from .layer import Feature, Layer, as_text

_OTHER_JSON = {
    "elements": "Overpass's own JSON. In overpass turbo, choose Export and then GeoJSON",
    "arcs": "TopoJSON. Save it as GeoJSON, as QGIS can",
    "geometryType": "Esri's JSON. Ask the service for f=geojson, or save it as GeoJSON, as QGIS can",
}


def read_geojson(data: bytes, path: Path, encoding: str | None) -> Layer:
    text, used = decode(data, path, encoding)
    check_limit(f"vertices in {path}", text.count("[") + text.count("{"), MAX_VERTICES)
    layer = Layer(path, "CRS84", notes=["GeoJSON"])
    layer.warnings += [] if encoding else encoding_warnings(path, used, "set encoding")
    features = [feature for document in _documents(text, path) for feature in _features(document, layer)]
    check_limit(f"features in {path}", len(features), MAX_LINES)
    for number, feature in enumerate(features, 1):
        try:
            _add(layer, feature)
        except (AttributeError, IndexError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
            raise InputError(
                f"{path}: feature {number} is not valid GeoJSON. Each position must be two numbers, as "
                "[10.5, 50.1]."
            ) from None
    return layer


def _documents(text: str, path: Path) -> Iterator[Any]:
    try:
        for document in json_documents(text, json.JSONDecoder(strict=False)):
            yield from document if isinstance(document, list) else [document]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not readable JSON ({error}). Is it cut short?") from None


def _features(document: Any, layer: Layer) -> list[Any]:
    members = document if isinstance(document, dict) else {}
    for member, what in _OTHER_JSON.items():
        if member in members:
            raise InputError(f"{layer.path} is {what}.")
    if isinstance(crs := members.get("crs"), dict) and isinstance(named := crs.get("properties"), dict):
        # A system that is given by a link is never fetched.
        layer.crs = str(named.get("name") or named.get("code") or "") or None
    if "exceededTransferLimit" in members or "exceededTransferLimit" in str(members.get("properties")):
        layer.warnings.append(
            f"{layer.path}: the service that wrote it stopped at its limit. Roads may be missing."
        )
    if isinstance(features := members.get("features"), list):
        return features
    if "geometry" in members:
        return [members]
    if "coordinates" in members or "geometries" in members:
        return [{"geometry": members}]
    raise InputError(
        f"{layer.path} is JSON, but not GeoJSON: it has no features. Export the roads as GeoJSON."
    )


def _add(layer: Layer, feature: dict[str, Any]) -> None:
    properties = feature.get("properties") or {}
    if isinstance(properties.get("tags"), dict):  # as earlier converters of OpenStreetMap nest them
        properties = properties | properties["tags"]
    geometry = feature.get("geometry") or {}
    if lines := [_positions(line) for line in _lines(geometry) if len(line) > 1]:
        layer.lines.append(Feature(as_text(properties), lines))
    elif geometry.get("type") == "Point" and geometry["coordinates"]:
        layer.points.append(Feature(as_text(properties), [_positions([geometry["coordinates"]])]))
    else:
        layer.others += 1


def _lines(geometry: dict[str, Any]) -> list[Any]:
    match geometry.get("type"):
        case "LineString":
            return [geometry["coordinates"]]
        case "MultiLineString":
            return geometry["coordinates"]
        case "GeometryCollection":
            return [line for part in geometry["geometries"] for line in _lines(part)]
    return []


def _positions(line: list[Any]) -> Floats:
    points = np.array([(position[0], position[1]) for position in line], dtype=float)
    if points.ndim != 2 or not np.isfinite(points).all():
        raise ValueError
    return points
