"""A GeoPackage: an SQLite database with a table for each layer."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from ...core.errors import InputError
from ..geometry.coordinates import checked_crs
from .gdal import add_features, private_copy
from .layer import Layer
from .packing import chosen_layer

MARK = b"SQLite format 3\x00"
_CATALOGUE = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys")
_LAYERS = """
    SELECT table_name, geometry_type_name, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) ORDER BY table_name
"""


def read_geopackage(data: bytes, log: bytes | None, path: Path, wanted: str | None) -> Layer:
    """`log` is the `-wal` file, in which a GIS keeps the saved edits for as long as the file is open there.

    SQLite merges it into our copy.
    """
    with private_copy({".gpkg": data} | ({".gpkg-wal": log} if log else {})) as copy:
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
        add_features(layer, copy, name)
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
