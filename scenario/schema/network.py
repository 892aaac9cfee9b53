"""The keys of `[network]`."""

from typing import Annotated, Literal

from pydantic import Field

from .fields import NonNegative, Number, Positive
from .file_keys import FileKeys


class Network(FileKeys):
    corridor_km: dict[str, Number] | None = None
    """Node = km post, for one two-way road."""
    file: str | None = None
    """In place of `corridor_km`: an edge list, or a TNTP, GMNS or GraphML network."""
    nodes: str | None = None
    """A table of the nodes' coordinates and names."""
    nodes_sheet: str | None = None
    """Sheet of `nodes`, if that is a workbook."""
    two_way: bool | None = None
    """Whether each row of an edge list stands for both directions."""
    length_unit: str | None = None
    """`km`, `mi`, `m` or `ft`, where the file does not say."""
    columns: dict[Literal["from", "to", "length", "speed"], str] | None = None
    """The edge list's columns for `from`, `to`, `length` and `speed`."""
    speed_kmh: Annotated[Positive, Field(ge=1)] = 100.0
    """Speed on links that have none of their own."""
    snap_km: NonNegative = 2.0
    """How far a place given by coordinates may be from the road."""
    max_detour_min: NonNegative = 0.0
    """How much slower than its fastest route a vehicle may drive, to reach a station."""
