"""Reading a year of 15-minute prices in several layouts, and a map of 50,000 road segments."""

import json
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from importlib.util import find_spec
from itertools import count, groupby
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

import swapway
from swapway.files.series.read import SeriesFile, read_series

from .gauge import Row, cpu_seconds

ZONE = "Europe/Berlin"
STEPS = 366 * 96
TARGET_S = 1.0
SEGMENTS, SITES = 50_000, 200
ROADS_TARGET_S = 15.0
UTM = "EPSG:32632"
LAYOUTS: dict[str, tuple[str, Callable[[datetime, datetime, float], str]]] = {
    "ISO stamps": ("time,price (EUR/MWh)", lambda start, _, price: f"{start.isoformat()},{price:.2f}"),
    "a range in one cell": (
        '"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"',
        lambda start, end, price: f'"{start:%d/%m/%Y %H:%M} - {end:%d/%m/%Y %H:%M}","DE","{price:.2f}"',
    ),
    "17 zones with decimal commas": (
        "Datum von;Datum bis;Price [€/MWh];" + ";".join(f"Zone {zone} [€/MWh]" for zone in range(16)),
        lambda start, end, price: (
            f"{start:%d.%m.%Y %H:%M};{end:%d.%m.%Y %H:%M}" + f";{price:.2f}".replace(".", ",") * 17
        ),
    ),
}


def measure() -> list[Row]:
    return [*_prices(), *_roads()]


def _row(what: str, seconds: float, target_s: float) -> Row:
    return what, f"{seconds:.2f} s", f"under {target_s:g} s", seconds < target_s


def _prices() -> list[Row]:
    first = datetime(2024, 1, 1, tzinfo=ZoneInfo(ZONE)).astimezone(UTC)
    times = [(first + timedelta(minutes=15 * step)).astimezone(ZoneInfo(ZONE)) for step in range(STEPS + 1)]
    steps = [(times[step], times[step + 1], step * 7919 % 25_013 / 100) for step in range(STEPS)]
    layouts = {
        name: {"year.csv": "\n".join([header, *(spell(*step) for step in steps)])}
        for name, (header, spell) in LAYOUTS.items()
    }
    header, spell = LAYOUTS["ISO stamps"]
    layouts["a file a day"] = {
        f"{day}.csv": "\n".join([header, *(spell(*step) for step in own)])
        for day, own in groupby(steps, lambda step: step[0].date())
    }
    records = [{"time": start.isoformat(), "price": price} for start, _, price in steps]
    layouts["JSON"] = {"year.json": json.dumps({"unit": "EUR/MWh", "data": records})}
    return [
        _row(f"A year of 15-minute prices, {name}", _seconds_to_read(files, times[0]), TARGET_S)
        for name, files in layouts.items()
    ]


def _seconds_to_read(files: dict[str, str], start: datetime) -> float:
    with tempfile.TemporaryDirectory() as top:
        folders = (Path(top, str(number)) for number in count())

        def load() -> None:
            # New files each time, since a file that has been read is remembered.
            (folder := next(folders)).mkdir()
            for name, text in files.items():
                (folder / name).write_text(text, encoding="utf-8")
            steps, _ = read_series(SeriesFile(folder, column="price"), "prices", ZONE).window(
                start, STEPS / 4
            )
            if len(steps.values) != STEPS:
                raise AssertionError(f"{len(steps.values)} of {STEPS} prices were read")

        return cpu_seconds(load)[0]


def _roads() -> list[Row]:
    """A whole scenario: a grid of two-way roads with five vertices to a segment, and sites by coordinates."""
    side, degrees = 159, 0.05  # the least square grid with so many segments
    corners = [(5 + column * degrees, 45 + row * degrees) for row in range(side) for column in range(side)]
    ends = [(at, at + 1) for at in range(side**2) if (at + 1) % side]
    ends = [*ends, *((at, at + side) for at in range(side**2 - side))][:SEGMENTS]
    lines = [np.linspace(corners[one], corners[other], 5).round(7).tolist() for one, other in ends]
    sites = [{"lon": lon + degrees / 2, "lat": lat + 0.001} for lon, lat in corners[:: side // 3][:SITES]]
    flow = {"origin": sites[0], "destination": sites[-1], "per_hour": 1}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, file in _maps(lines, Path(folder)).items():
            keys = {"network": {"file": str(file)}, "stations": {"at": sites}, "demand": {"flows": [flow]}}
            (seconds,) = cpu_seconds(partial(swapway.load, keys), repeats=1)
            rows.append(
                _row(f"{SEGMENTS:,} road segments and {SITES} sites, {name}", seconds, ROADS_TARGET_S)
            )
    return rows


def _maps(lines: list[list[list[float]]], folder: Path) -> dict[str, Path]:
    """The lines as GeoJSON and, if the extra geo is installed, as a GeoPackage and a shapefile in UTM."""
    tags = {"highway": "trunk", "maxspeed": "100"}
    ways = [
        {"type": "Feature", "properties": tags, "geometry": {"type": "LineString", "coordinates": line}}
        for line in lines
    ]
    files = {"GeoJSON": folder / "roads.geojson"}
    files["GeoJSON"].write_text(json.dumps({"type": "FeatureCollection", "features": ways}))
    if find_spec("pyogrio"):
        import pyogrio
        import pyproj
        import shapely

        to_utm = pyproj.Transformer.from_crs(4326, UTM, always_xy=True)
        wkb = shapely.to_wkb(shapely.linestrings(np.transpose(to_utm.transform(*np.transpose(lines)))))
        fields = [np.full(len(lines), value, dtype=object) for value in tags.values()]
        for name, suffix in (("GeoPackage", ".gpkg"), ("shapefile", ".shp")):
            files[name] = folder / f"roads{suffix}"
            pyogrio.raw.write(files[name], wkb, fields, list(tags), geometry_type="LineString", crs=UTM)
    return files
