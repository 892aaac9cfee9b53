"""The keys of `[network]`."""

from typing import Annotated

from pydantic import Field

from ...network.build import USUAL_SPEED_KMH
from ...network.formats.keys import Column
from .fields import NonNegative, Number, Positive
from .file_keys import File, FileKeys


class Network(FileKeys):
    corridor_km: dict[str, Number] | None = None
    """Node = km post, for one two-way road."""
    file: str | None = None
    """In place of `corridor_km`: an edge list, or roads in one of the [formats](roads.md)."""
    layer: str | None = None
    """The roads' layer in a GeoPackage, or their shapefile in a zip or a folder."""
    crs: str | None = None
    """The coordinate system, such as `EPSG:25832`, where the file names none or a wrong one."""
    nodes: File | None = None
    """A table of the nodes' coordinates and names."""
    nodes_sheet: str | None = None
    """Sheet of `nodes`, if that is a workbook."""
    two_way: bool | None = None
    """Whether each row of an edge list, or each line of a map, stands for both directions."""
    length_unit: str | None = None
    """`km`, `mi`, `m` or `ft`, where the file does not say."""
    columns: dict[Column, str] | None = None
    """The links' columns for `from`, `to`, `length`, `speed`, `time`, `oneway`, `class`, `uses` and
    `geometry`, and the nodes' for `node`, `name`, `lon`, `lat`, `x` and `y`."""
    speed_kmh: Annotated[Positive, Field(ge=1)] = USUAL_SPEED_KMH
    """Speed on links that have none of their own. A [lesser class of road](roads.md#speeds) is slower."""
    snap_km: NonNegative = 2.0
    """How far a place given by coordinates may be from the road."""
    drop_far_sites: bool = False
    """Whether stations and candidates beyond `snap_km` are left out, as those of a national list may be."""
    max_detour_min: NonNegative = 0.0
    """How much slower than its fastest route a vehicle may drive, to reach a station."""
