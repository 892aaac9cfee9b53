"""Formats that are not read, known by their first bytes, each with a way to one that is."""

import re
from pathlib import Path

from ..core.errors import InputError

_UNPACK = "Unpack it, and name the file or folder"
_OMX = (
    "Export a matrix as CSV. With the Python packages openmatrix and pandas: "
    "f = openmatrix.open_file(FILE); zones = f.map_entries(f.list_mappings()[0]); "
    'pandas.DataFrame(f[MATRIX][:], zones, zones).to_csv("od.csv")'
)
_NETCDF = (
    "Export one place's series as CSV. With the Python packages xarray and netCDF4: "
    'xarray.open_dataset(FILE)[VARIABLE].to_dataframe().to_csv("series.csv")'
)
_OSM = (
    "Export its main roads as GeoJSON, with GDAL: ogr2ogr roads.geojson FILE lines "
    "-where \"highway IN ('motorway', 'motorway_link')\""
)
_WITH_PANDAS = 'Export it as CSV. In Python: pandas.read_{}(FILE).to_csv("table.csv")'

# Pattern of the first bytes, the endings that the name must have if any, what it is, and the advice.
_FORMATS: list[tuple[bytes, tuple[str, ...], str, str]] = [
    (rb"\x89HDF", (".omx",), "an OMX matrix (HDF5)", _OMX),
    (rb"\x89HDF", (".nc", ".nc4"), "NetCDF", _NETCDF),
    (rb"\x89HDF", (), "HDF5, as OMX and NetCDF files are", f"If it is OMX: {_OMX}"),
    (rb"CDF[\x01\x02\x05]", (), "NetCDF", _NETCDF),
    (rb"GRIB...[\x01\x02]", (), "GRIB weather data", "Download the place's series as CSV or EPW"),
    (rb" \d{5} ", (".tm2",), "a weather year in TMY2", "Download the place's year as TMY3 or EPW"),
    (rb"\0\0\0.\n\tOSMHeader", (), "an OpenStreetMap extract (PBF)", _OSM),
    (rb"PAR1\x15", (), "Parquet", _WITH_PANDAS.format("parquet")),
    (rb"ARROW1\0", (), "Arrow (Feather)", _WITH_PANDAS.format("feather")),
    (rb"SQLite format 3\0", (), "a database (SQLite or GeoPackage)", "Export the table as CSV"),
    (rb"\0\x01\0\0Standard (Jet|ACE)", (), "an Access database", "Export the table as CSV or .xlsx"),
    (rb"\0\0\x27\x0a", (), "a shapefile", "Export its table as CSV, with latitude and longitude for points"),
    (rb"\x03.[\x01-\x0c]", (".dbf",), "a dBASE table", "Open it in a spreadsheet, and save it as .xlsx"),
    (rb"MATLAB \d\.\d MAT-file", (), "a MATLAB file", "Export the table as CSV, with writetable"),
    (rb"\x80[\x02-\x05]", (".pkl", ".pickle"), "a Python pickle, which can run code", "Export it as CSV"),
    (rb"%PDF-", (), "a PDF document", "Copy its table into a spreadsheet, and save that as .xlsx"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", (), "a picture", "Give the figures as CSV or .xlsx"),
    (rb"7z\xbc\xaf", (), "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", (), "a RAR archive", _UNPACK),
    (rb".{257}ustar[\0 ]", (), "a tar archive", _UNPACK),
    (rb"BZh\d1AY&SY", (), "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\0", (), "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", (), "a Zstandard archive", _UNPACK),
    (
        rb"version https://git-lfs",
        (),
        "a pointer to a file in Git LFS",
        "Fetch the file itself, with git lfs pull",
    ),
]


def refuse_unread_format(data: bytes, path: Path) -> None:
    for start, endings, what, advice in _FORMATS:
        if re.match(start, data[:300], re.DOTALL) and (not endings or path.suffix.lower() in endings):
            raise InputError(f"{path} is {what}, which is not read as a table. {advice}.")


def refuse_xml(text: str, path: Path) -> None:
    """XML has no one layout for a table, so the advice goes by the kind of document."""
    head = text[:3000]
    if not re.match(r"\s*<(\?xml|!--|!DOCTYPE|[\w:]+ [^<>]*=\s*[\"']|(\w+)>\s*<)", head):
        return
    if re.search(r"<osm\b", head):
        what, advice = "an OpenStreetMap extract (XML)", _OSM
    elif re.search("office:spreadsheet|opendocument", head):
        what, advice = "a workbook in XML", "Open it in a spreadsheet, and save it as .xlsx"
    elif "MarketDocument" in head:
        what, advice = "an ENTSO-E market document (XML)", "Download the same data as CSV"
    else:
        what, advice = "XML", "Download or export the data as CSV, .xlsx or JSON"
    raise InputError(f"{path} is {what}, which is not read as a table. {advice}.")
