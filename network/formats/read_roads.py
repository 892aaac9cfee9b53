"""A road network from a user's files or graph. A file's content says which reader it goes to."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from ...core.errors import InputError, suggestion
from ...files.access import is_folder, read_bytes
from ...files.archives import gunzip, is_gzip, is_zip
from ...files.xml_file import XmlFile
from ..build import Draft
from ..geometry.coordinates import locate
from ..geometry.lengths import checked_unit
from . import gdal, tntp
from .geojson import read_geojson
from .graphml import draft_of, read_graphml
from .keys import COLUMNS, NODE_COLUMNS, Keys
from .line_map import draft_of_layer
from .link_file import read_link_file
from .node_table import add_node_table
from .packing import Bundle, chosen_layer, folder_bundle, sibling, zip_bundle
from .simulators import read_matsim, read_sumo

_XML_READERS = {"graphml": read_graphml, "network": read_matsim, "net": read_sumo}
_CONVERT = "Open it in QGIS and save the roads as a GeoPackage or GeoJSON."
_OTHER_XML = {
    "osm": f"OpenStreetMap's XML. {_CONVERT}",
    "kml": f"KML. {_CONVERT}",
    "gpx": f"GPX. {_CONVERT}",
    "FeatureCollection": f"GML. {_CONVERT}",
    "edges": "SUMO's plain list of edges. Make a .net.xml of it with netconvert.",
    "OpenDRIVE": "OpenDRIVE. Make a .net.xml of it with SUMO's netconvert.",
}
_OTHER_FILES = {".pbf": "OpenStreetMap's PBF", ".kmz": "KMZ", ".gdb": "a geodatabase", ".fgb": "FlatGeobuf"}
_MAP_IN_JSON = re.compile(rb'[\[{].*?"(features|coordinates|elements|arcs)"\s*:\s*\[', re.DOTALL)
_XML = re.compile(rb"<(\?xml|!|(graphml|network|net|osm|edges)[\s>])")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_MAPS = (".shp", ".gpkg", ".geojson")


def read_network(
    file: Path, *, length_unit: str | None = None, columns: Mapping[str, str] | None = None, **others: Any
) -> nx.DiGraph:
    """The graph, with what was understood in its `notes` and `warnings`, and the `files` that were read.

    The arguments are those of `Keys`.
    """
    for name in columns or {}:
        if name not in COLUMNS:
            raise InputError(f"{file}: unknown key columns.{name}. {suggestion(name, COLUMNS)}")
    keys = Keys(length_unit=checked_unit(length_unit, str(file)), columns=columns or {}, **others)
    draft = _read(file, keys)
    draft.files = list(dict.fromkeys(draft.files))
    if keys.crs and not draft.geographic:
        draft.warn("crs has no effect, as the nodes have no coordinates.")
    if (unused := sorted(keys.columns.keys() & NODE_COLUMNS)) and not draft.has_node_table:
        draft.warn(f"columns.{unused[0]} has no effect without a table in nodes.")
    return draft.graph()


def from_networkx(graph: nx.Graph, length_unit: str | None = None, crs: str | None = None) -> nx.DiGraph:
    """A user's graph, whose edges have `length_km`, or `length` in `length_unit` (metres from OSMnx)."""
    source = "the networkx graph"
    return draft_of(graph, source, Keys(length_unit=checked_unit(length_unit, source), crs=crs)).graph()


def _read(file: Path, keys: Keys) -> Draft:
    suffix = file.suffix.lower()
    if suffix in _OTHER_FILES:
        raise InputError(f"{file} is {_OTHER_FILES[suffix]}, which is not read. {_CONVERT}")
    if is_folder(file):
        if links := sibling(file / "link.csv", "link.csv"):
            return read_link_file(links, keys)
        if not (bundle := folder_bundle(file)).ending(*_MAPS):
            raise InputError(
                f"{file} is a folder without a map or the link.csv of GMNS. Name the file of links."
            )
        return _read_bundle(bundle, keys)
    if not (data := read_bytes(file)):
        raise InputError(f"{file} is empty.")
    if suffix == ".shp" or suffix in _SIDECARS:
        if not (shp := sibling(file, f"{file.stem}.shp")):
            raise InputError(
                f"{file} is part of a shapefile, whose .shp is not beside it. Copy all its files."
            )
        return _read_bundle(folder_bundle(file.parent), keys, shp.name)
    if is_zip(data) and (bundle := zip_bundle(data, file)).ending(*_MAPS):
        return _read_bundle(bundle, keys)
    log = sibling(file, f"{file.name}-wal") if data.startswith(gdal.GEOPACKAGE_MARK) else None
    if draft := _read_content(
        gunzip(data, file) if is_gzip(data) else data, log and read_bytes(log), file, keys
    ):
        draft.files[:0] = [file, log] if log else [file]
        return draft
    return tntp.read_tntp(file, keys) if tntp.is_tntp(file) else read_link_file(file, keys)


def _read_bundle(bundle: Bundle, keys: Keys, name: str | None = None) -> Draft:
    """The map of this name in a zip or a folder, or else the one that holds the roads."""
    if name is None:
        maps = [name for name in bundle.ending(*_MAPS) if _may_hold_lines(bundle, name)]
        # Looking at an index does not make it an input.
        bundle.files[:] = [path for path in bundle.files if path == bundle.path]
        is_one_package = len(maps) == 1 and maps[0].lower().endswith(".gpkg")
        name = maps[0] if is_one_package else chosen_layer(maps, keys.layer, bundle.path)
    path = bundle.path / name.lstrip("/")
    if name.lower().endswith(".shp"):
        layer = gdal.read_shapefile(bundle, name, path, keys.encoding)
        draft = _with_nodes(draft_of_layer(layer, keys), keys)
    elif not (draft := _read_content(bundle.read(name), bundle.beside(name, ".gpkg-wal"), path, keys)):
        raise InputError(f"{path} is not what its name says. Export it again.")
    draft.files[:0] = bundle.files
    return draft


def _may_hold_lines(bundle: Bundle, name: str) -> bool:
    """A shapefile's index tells what it holds, and is small."""
    index = bundle.beside(name, ".shx")
    return not index or gdal.holds_lines(index)


def _read_content(data: bytes, log: bytes | None, path: Path, keys: Keys) -> Draft | None:
    """The roads of a format that is one file, or None for a table. `log` is a GeoPackage's `-wal` file."""
    head = data[:100_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    if data.startswith(gdal.GEOPACKAGE_MARK):
        draft = draft_of_layer(gdal.read_geopackage(data, log, path, keys.layer), keys)
    elif _MAP_IN_JSON.match(head) or path.suffix.lower() == ".geojson":
        draft = draft_of_layer(read_geojson(data, path, keys.encoding), keys)
    elif _XML.match(head) or path.suffix.lower() == ".graphml":
        draft = _read_xml(XmlFile.of(data, path, keys.encoding), keys)
    else:
        return None
    return _with_nodes(draft, keys)


def _read_xml(file: XmlFile, keys: Keys) -> Draft:
    if (root := file.root) not in _XML_READERS:
        what = _OTHER_XML.get(root, f"XML with the root <{root[:40]}>, not GraphML, MATSim or SUMO.")
        raise InputError(f"{file.path} is {what}")
    draft = _XML_READERS[root](file, keys)
    draft.warnings += file.warnings
    if keys.two_way:
        draft.add_reverse_links()
        draft.notes.append("two_way adds the way back to each")
    return draft


def _with_nodes(draft: Draft, keys: Keys) -> Draft:
    """Coordinates from a user's table take the place of the file's own map."""
    if keys.nodes and add_node_table(draft, keys.nodes, keys):
        draft.links = [link._replace(shape=()) for link in draft.links]
        locate(draft, keys.crs)
    return draft
