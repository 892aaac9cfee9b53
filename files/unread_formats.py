"""Formats that are not read, known by their first bytes, each with a way to one that is."""

import re
import shlex
from pathlib import Path

from ..core.errors import InputError

_UNPACK = "Unpack it, and name the file or folder"
# Advice may end in a command, on a line of its own. FILE stands for the path in Python, and PATH in a shell.
_OMX = (
    "Export a matrix as CSV. With the Python packages openmatrix and pandas, this lists the matrices and "
    "exports the first. Its zones are numbered from 1 unless the file names them:\n"
    "import openmatrix, pandas; f = openmatrix.open_file(FILE); "
    "names = f.list_matrices(); print(names); trips = f[names[0]][:]; "
    "lookups = [pandas.Index(f.map_entries(name)).astype(str) for name in f.list_mappings()]; "
    "zones = [next((z for z in lookups if z.is_unique and len(z) == n), range(1, n + 1)) "
    "for n in trips.shape]; "
    "pandas.DataFrame(trips, *zones).to_csv('od.csv', index_label='from/to'); f.close()"
)
_NETCDF = (
    "Export it as CSV, and pick a series from that with column and where. With the Python packages xarray "
    "and netCDF4:\nimport xarray; xarray.open_dataset(FILE).to_dataframe().to_csv('series.csv')"
)
_OSM = (
    "Export its main roads as GeoJSON, with GDAL:\n"
    "ogr2ogr roads.geojson PATH lines -where \"highway IN ('motorway', 'motorway_link')\""
)
_WITH_PANDAS = (
    "Export it as CSV. With the Python packages pandas and pyarrow:\n"
    "import pandas; table = pandas.read_{}(FILE); "
    "table.to_csv('table.csv', index=not isinstance(table.index, pandas.RangeIndex))"
)
_RATE_DATABASE = re.compile(r'"energy(ratestructure|RateStrux)"|energyratestructure/period')
_RATE_WINDOWS = (
    "Write its periods as windows in the scenario. Each entry of energyratestructure is a period, numbered "
    "from 0, and its price is rate plus adj. If it has tiers, take the one that the station's use falls in. "
    "energyweekdayschedule and energyweekendschedule give the period of each hour, in a row for each month. "
    "A flat demand rate goes in grid.demand_charge_per_kw. For example, with 0.11 in period 0, and 0.25 in "
    "period 1 on weekdays in the hours 16 to 20 of June to September:\n"
    "grid.price_per_kwh = [{ price = 0.11 }, "
    '{ price = 0.25, days = "Mon-Fri", time = "16:00-21:00", months = "Jun-Sep" }]'
)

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
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", (), "a picture", "Give the numbers as CSV or .xlsx"),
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
            raise _refusal(path, what, advice)


def refuse_rate_database(text: str, path: Path) -> None:
    if _RATE_DATABASE.search(text[:200_000]):
        raise _refusal(path, "a tariff from the US Utility Rate Database (URDB)", _RATE_WINDOWS)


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
    raise _refusal(path, what, advice)


def _refusal(path: Path, what: str, advice: str) -> InputError:
    quoted = {"FILE": repr(str(path)), "PATH": shlex.quote(str(path))}
    advice = re.sub("FILE|PATH", lambda name: quoted[name[0]], advice) if "\n" in advice else f"{advice}."
    return InputError(f"{path} is {what}, which is not read as a table. {advice}")
