"""A layer of a map, as GeoJSON, a GeoPackage and a shapefile all hand it over."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...core.arrays import Floats


class Feature(NamedTuple):
    """A road, or a point. Properties are text, and blank ones are absent."""

    properties: dict[str, str]
    parts: list[Floats]
    """Each a row of x and y for every vertex."""


@dataclass
class Layer:
    path: Path
    crs: str | None
    lines: list[Feature] = field(default_factory=list)
    points: list[Feature] = field(default_factory=list)
    others: int = 0
    """How many features are areas, or have no geometry."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def as_text(properties: dict[str, object]) -> dict[str, str]:
    texts = ((name, str(value).strip()) for name, value in properties.items() if value is not None)
    return {name: text for name, text in texts if text not in ("", "nan")}
