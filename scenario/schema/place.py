"""A key that names a node of the roads, or gives a place by its coordinates."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from .fields import Node, Number, Table


class Coordinates(Table):
    """A place is a node's name, or a point such as `{ lat = 51.21, lon = 10.01, name = "Alpha" }`."""

    lat: Annotated[Number, Field(ge=-90, le=90)]
    """Degrees north."""
    lon: Annotated[Number, Field(ge=-180, le=180)]
    """Degrees east."""
    name: Node | None = None
    """Shown in results. Default: its node's."""


def _place_kind(value: Any) -> str:
    return "<point>" if isinstance(value, dict | Coordinates) else "<node>"


Place = Annotated[
    Annotated[Node, Tag("<node>")] | Annotated[Coordinates, Tag("<point>")], Discriminator(_place_kind)
]
