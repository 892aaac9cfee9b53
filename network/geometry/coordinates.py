"""Coordinates in any system, brought to longitude and latitude, and distances on the globe."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..build import Draft
from .road_index import EARTH_RADIUS_KM

DECIMALS = 7  # decimal places of a degree, which is about a centimetre

# WGS 84, and ETRS89 and NAD83, which are within two metres of it.
_DEGREES = re.compile(
    r"(.*epsg\b.*[:/])?(4326|4258|4269|4979)|.*crs:?84|wgs ?_?84|\+proj=longlat .*wgs84.*", re.IGNORECASE
)
# PROJ would open the file or the address that one of these names.
_REFERENCES = re.compile(
    r"(grids|file|model|init)\s*=|parameterfile|pipeline|proj-based|^\s*\{", re.IGNORECASE
)


def geo_library(name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f'{purpose} needs the extra geo. Install it with pip install ".[geo]" in your clone of Swapway.'
        ) from None


def locate(draft: Draft, stated: str | None, declared: str | None = None) -> None:
    """Bring the nodes and shapes to degrees, by the user's coordinate system or else the file's.

    Roads with lengths of their own can do without a map, so a file's system that fails is only a warning.
    """
    placed = [place for place in draft.places.values() if "x" in place]
    if draft.geographic or not placed:
        return
    positions = np.array([(place["x"], place["y"]) for place in placed])
    if not (crs := stated or declared):
        draft.geographic = looks_like_degrees(positions)
        return
    bends = np.array([point for link in draft.links for point in link.shape]).reshape(-1, 2)
    try:
        degrees = to_degrees(np.concatenate([positions, bends]), crs, draft)
    except InputError as error:
        if stated:
            raise
        draft.geographic = looks_like_degrees(positions)
        if not draft.geographic:
            draft.warnings.append(f"{error} Until then, no place can be given by its coordinates.")
        return
    points = map(tuple, degrees.tolist())
    for place in placed:
        place["x"], place["y"] = next(points)
    if len(bends):
        draft.links = [link._replace(shape=tuple(islice(points, len(link.shape)))) for link in draft.links]
    draft.geographic = True


def to_degrees(points: Floats, crs: str, draft: Draft) -> Floats:
    """Longitudes and latitudes. `crs` is an EPSG code, a PROJ string or WKT, and x comes first in all."""
    crs, name = checked_crs(crs, draft.source), "degrees"
    if not _DEGREES.fullmatch(crs):
        pyproj = geo_library("pyproj", f"{draft.source}: the coordinate system {crs[:60]!r}")
        try:
            with _offline(pyproj):
                system = pyproj.CRS.from_user_input(crs)
                to_wgs84 = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
                converted = np.column_stack(to_wgs84.transform(*points.T.tolist()))
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{draft.source}: the coordinate system {crs[:60]!r} is not known. "
                'Set crs to its code, as "EPSG:25832".'
            ) from None
        name = crs if system.name == "unknown" else system.name
        if system.is_projected and looks_like_degrees(points):
            draft.warn(f"the coordinates look like degrees and are read so, not as {name}.")
            return points
        points = converted.round(DECIMALS)
        draft.notes.append(f"coordinates converted from {name}")
    if not fits_globe(points):
        raise InputError(
            f"{draft.source}: the coordinates do not lie on the globe if they are {name}, with the "
            'longitude or easting first. Set crs to their system, as "EPSG:25832".'
        )
    return points


def checked_crs(crs: str, source: str) -> str:
    """A coordinate system as PROJ takes it, unless it would make PROJ open something."""
    # Early OSMnx and GeNet write the dictionary that pyproj once took, as {'init': 'epsg:25832'}.
    by_code = r"""^(?:\+init=|\{['"]init['"]: ?['"])(epsg:\d+).*|^(\d+)(\.0)?$"""
    crs = re.sub(by_code, lambda match: match[1] or f"EPSG:{match[2]}", crs.strip(), flags=re.IGNORECASE)
    if _REFERENCES.search(re.sub(r"\+nadgrids=@null(?![^\s\"])", "", crs)):
        raise InputError(
            f"{source}: the coordinate system refers to another file, which is not opened. "
            'Give it by its code, as "EPSG:25832".'
        )
    return crs


@contextmanager
def _offline(pyproj: Any) -> Iterator[None]:
    """PROJ downloads the grids of datums where a user's settings allow it."""
    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(was_online)


def advice_to_locate(graph: nx.DiGraph) -> str:
    """What a user can do about roads that have no longitudes and latitudes."""
    if nx.get_node_attributes(graph, "x"):
        return 'Their x and y are in a system that is not known: set network.crs to it, as "EPSG:25832"'
    return "Give them in network.nodes"


def fits_globe(points: Floats) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


def looks_like_degrees(points: Floats) -> bool:
    """Whether plain x and y are degrees, rather than a small sketch in round numbers."""
    return fits_globe(points) and bool((points[:, 0].round(2) != points[:, 0]).any())


def in_writing(lon: float, lat: float) -> str:
    """Coordinates as text, such as "51.21000N 10.01000E". It names a place that has no name."""
    north, east = "NS"[lat < 0], "EW"[lon < 0]
    return f"{abs(lat):.5f}{north} {abs(lon):.5f}{east}"


def great_circle_km(starts: Floats, ends: Floats) -> Floats:
    (lon, lat), (to_lon, to_lat) = np.radians(starts).T, np.radians(ends).T
    haversine = (
        np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
