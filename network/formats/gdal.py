"""GeoPackages and shapefiles, through GDAL, which only ever sees our own copy of bytes that were checked."""

import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.limits import MAX_CELLS, MAX_LINES, MAX_VERTICES, check_limit
from ...files.text import decode
from ..geometry.coordinates import checked_crs, geo_library
from .layer import Feature, Layer, as_text
from .packing import Bundle, chosen_layer

GEOPACKAGE_MARK = b"SQLite format 3\x00"
_CATALOGUE = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys")
_LAYERS = """
    SELECT table_name, geometry_type_name, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) ORDER BY table_name
"""

_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_LINE_TYPES = (3, 13, 23)  # plain, with heights and with measures


@contextmanager
def _private_copy(contents: Mapping[str, bytes]) -> Iterator[Path]:
    """Write a file for each suffix into an empty temporary folder for GDAL, and yield the first."""
    with tempfile.TemporaryDirectory() as folder:
        for suffix, content in contents.items():
            Path(folder, f"roads{suffix}").write_bytes(content)
        yield Path(folder, f"roads{next(iter(contents))}")


def _add_features(layer: Layer, copy: Path, name: str | None = None, encoding: str | None = None) -> None:
    purpose = f"{layer.path}: this format"
    pyogrio, shapely = geo_library("pyogrio", purpose), geo_library("shapely", purpose)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about heights, measures and versions, which are not read
            info = pyogrio.read_info(copy, layer=name, encoding=encoding, force_feature_count=True)
            check_limit(f"features in {layer.path}", info["features"], MAX_LINES)
            check_limit(f"cells in {layer.path}", info["features"] * len(info["fields"]), MAX_CELLS)
            meta, _, wkb, columns = pyogrio.raw.read(
                copy, layer=name, encoding=encoding, force_2d=True, datetime_as_string=True
            )
            geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    except InputError:
        raise
    except Exception as error:  # pyogrio passes on whatever GDAL and the codecs raise
        cause = str(error).replace(str(copy.parent), "")[:200]
        raise InputError(f"{layer.path} cannot be read ({cause}). Export it again.") from None
    check_limit(f"vertices in {layer.path}", int(shapely.get_num_coordinates(geometries).sum()), MAX_VERTICES)

    parts, owners = shapely.get_parts(geometries, return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
    points = shapely.get_coordinates(parts[is_line])
    if not np.isfinite(points).all():
        raise InputError(f"{layer.path} has coordinates that are no numbers. Export it again.")
    lines = np.split(points, np.cumsum(shapely.get_num_points(parts[is_line])))[:-1]
    fields, values = meta["fields"].tolist(), [column.tolist() for column in columns]
    features: dict[int, Feature] = {}
    for owner, line in zip(owners[is_line].tolist(), lines, strict=True):
        if owner not in features:
            properties = {field: column[owner] for field, column in zip(fields, values, strict=True)}
            features[owner] = Feature(as_text(properties), [])
        features[owner].parts.append(line)
    layer.lines += features.values()
    layer.others += len(geometries) - len(features)


def read_geopackage(data: bytes, log: bytes | None, path: Path, wanted: str | None) -> Layer:
    """A GeoPackage is an SQLite database with a table for each layer.

    `log` is its `-wal` file, where a GIS keeps saved edits while the file is open. SQLite merges it in.
    """
    with _private_copy({".gpkg": data} | ({".gpkg-wal": log} if log else {})) as copy:
        try:
            with closing(sqlite3.connect(copy)) as database:
                database.execute("PRAGMA trusted_schema = OFF")
                _drop_queries(database, path)
                systems = _line_layers(database, path)
        except sqlite3.Error as error:
            raise InputError(f"{path} is not a readable GeoPackage ({error}). Export it again.") from None
        name = chosen_layer(systems, wanted, path)
        layer = Layer(path, systems[name], notes=[f"a GeoPackage, layer {name!r}"])
        layer.notes += [f"with the edits in {path.name}-wal"] if log else []
        _add_features(layer, copy, name)
    return layer


def _drop_queries(database: sqlite3.Connection, path: Path) -> None:
    """Leave only stored rows in our copy. A view may run without end, and a virtual table may name a file."""
    schema = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
    for kind, name, page, sql in schema:
        if kind == "view":
            database.execute('DROP VIEW "{}"'.format(name.replace('"', '""')))
        elif kind == "table" and not page and not _is_spatial_index(sql):
            raise InputError(
                f"{path} has the virtual table {name!r}, which is not opened. Export the roads alone."
            )
    database.commit()


def _is_spatial_index(sql: str) -> bool:
    form = r'CREATE VIRTUAL TABLE ("[^"]+"|\[[^\]]+\]|\w+)\s+USING\s+rtree\s*\([\w\s,"]+\)'
    return bool(re.fullmatch(form, sql.strip(), re.IGNORECASE))


def _line_layers(database: sqlite3.Connection, path: Path) -> dict[str, str | None]:
    """The coordinate system of each layer that may hold lines."""
    tables = {
        name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    }
    if not tables.issuperset(_CATALOGUE):
        raise InputError(f"{path} is an SQLite database, but not a GeoPackage. Export the roads as one.")
    for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):  # GDAL may show any of them to PROJ
        for cell in row:
            checked_crs(str(cell), str(path))
    systems: dict[str, str | None] = {}
    for name, kind, authority, code, definition in database.execute(_LAYERS):
        if str(name).lower() in tables and not re.search("POINT|POLYGON|SURFACE", str(kind).upper()):
            is_defined = not re.match(r'undefined|None|\w+\["undefined', str(definition), re.IGNORECASE)
            own = str(definition) if is_defined else None
            systems[name] = f"EPSG:{code}" if str(authority).upper() == "EPSG" else own
    return systems


def holds_lines(shp_or_shx: bytes) -> bool:
    """Both files have the same header."""
    return int.from_bytes(shp_or_shx[32:36], "little") in _LINE_TYPES


def read_shapefile(bundle: Bundle, name: str, path: Path, encoding: str | None) -> Layer:
    """A shapefile has its lines in `.shp` and `.shx`, properties in `.dbf` and coordinate system in `.prj`.

    `name` is the `.shp` in the bundle, and `path` is how messages call it.
    """
    found = {suffix: bundle.beside(name, suffix) for suffix in (".shp", ".shx", ".dbf", ".cpg")}
    contents = {suffix: content for suffix, content in found.items() if content}
    shp = contents.get(".shp", b"")
    if not shp.startswith(_SHAPEFILE_MARK):
        raise InputError(f"{path} is not a shapefile, whatever its name. Export it again.")
    if 2 * int.from_bytes(shp[24:28], "big") > len(shp):
        raise InputError(f"{path} is shorter than its header says. Is it cut short?")
    if ".shx" not in contents:
        raise InputError(f"{path} needs its .shx beside it. A shapefile is several files: copy them all.")
    # GDAL does not get the .prj, so that only a system that we have checked reaches PROJ.
    prj = bundle.beside(name, ".prj")
    layer = Layer(path, decode(prj, path.with_suffix(".prj"))[0] if prj else None, notes=["a shapefile"])
    if (dbf := contents.get(".dbf")) is None:
        layer.warnings.append(f"{path} has no .dbf beside it, so its roads have no speeds or directions.")
    elif _declared_size(dbf) > len(dbf):
        raise InputError(f"{path}: its .dbf is shorter than its header says. Is it cut short?")
    with _private_copy(contents) as copy:
        _add_features(layer, copy, encoding=encoding)
    return layer


def _declared_size(dbf: bytes) -> int:
    records, header, record = (int.from_bytes(dbf[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    return max(32, header + records * record)
