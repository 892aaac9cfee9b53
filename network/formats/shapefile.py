"""A shapefile: the lines in `.shp` and `.shx`, their properties in `.dbf`, their system in `.prj`."""

from pathlib import Path

from ...core.errors import InputError
from ...files.text import decode
from .gdal import add_features, private_copy
from .layer import Layer
from .packing import Bundle

MARK = b"\x00\x00\x27\x0a"
_LINE_TYPES = (3, 13, 23)  # plain, with heights and with measures


def holds_lines(shp_or_shx: bytes) -> bool:
    """Both files have the same header."""
    return int.from_bytes(shp_or_shx[32:36], "little") in _LINE_TYPES


def read_shapefile(bundle: Bundle, name: str, path: Path, encoding: str | None) -> Layer:
    """`name` is the `.shp` in the bundle, and `path` is how messages call it."""
    found = {suffix: bundle.beside(name, suffix) for suffix in (".shp", ".shx", ".dbf", ".cpg")}
    contents = {suffix: content for suffix, content in found.items() if content}
    shp = contents.get(".shp", b"")
    if not shp.startswith(MARK):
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
    with private_copy(contents) as copy:
        add_features(layer, copy, encoding=encoding)
    return layer


def _declared_size(dbf: bytes) -> int:
    records, header, record = (int.from_bytes(dbf[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    return max(32, header + records * record)
