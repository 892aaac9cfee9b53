"""The features of GeoJSON as the records of a table, such as a list of sites."""

from collections.abc import Iterator
from typing import Any

from ...spelling.numerals import Exact


def is_collection(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and document.get("type") == "FeatureCollection"
        and isinstance(document.get("features"), list)
    )


def feature_records(collection: dict[str, Any]) -> list[dict[str, Any]]:
    """Each feature's properties, with its `lon` and `lat`. An area lies at its middle."""
    records = []
    for feature in collection["features"]:
        parts = [
            feature.get(name) if isinstance(feature, dict) else None for name in ("properties", "geometry")
        ]
        properties, geometry = (part if isinstance(part, dict) else {} for part in parts)
        axes = zip(*_positions(geometry.get("coordinates")), strict=True)
        middle = (Exact(f"{(min(axis) + max(axis)) / 2:.7f}") for axis in axes)
        records.append(properties | dict(zip(("lon", "lat"), middle, strict=False)))
    return records


def _positions(coordinates: Any) -> Iterator[tuple[float, float]]:
    match coordinates:
        case [Exact() as x, Exact() as y, *_]:
            yield float(x), float(y)
        case list():
            for part in coordinates:
                yield from _positions(part)
