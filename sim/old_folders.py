"""Recognising Swapway's own files in a run's folder from version 0.1, which kept no record of them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..files.own_folder import is_ordinary, read_record
from ..files.writing import csv_bytes
from .result_files import stored_json

# The tables of format 1, each with the columns by which it is told from another table of its name.
_RUN_TABLES = {
    "trips": "vehicle flow vehicle_class depart_h arrive_h road_wear outcome",
    "legs": "vehicle from_node to_node soc_start soc_end wear_cost",
    "swaps": "vehicle station kind battery_in battery_out payment",
    "abandoned": "vehicle station arrive_h end_h",
    "charging": "station battery power_kw soc_start soc_end wear_cost",
    "grid": "station import_kwh export_kwh solar_kwh b2b_kwh cost",
    "marginal": "station start_h marginal_cost",
    "outages": "station kind start_h end_h",
    "nodes": "node label x y",
    "links": "from_node to_node length_km hours",
}
_PAGE_FOOTER = b"<p>Simulated with Swapway. This page is one file and needs no network.</p>"


def recognised_run(folder: Path) -> Iterator[str]:
    if unrecorded_json(folder, "summary.json", "controller totals stations").get("kind") == "run":
        yield from recognised_result(folder, _RUN_TABLES)


def recognised_result(folder: Path, tables: Mapping[str, str]) -> Iterator[str]:
    """The files that runs and studies both have, given that the summary is Swapway's."""
    yield "summary.json"
    if stored_json(folder / "scenario.json", "settings input_hashes versions"):
        yield "scenario.json"
    if is_ordinary(page := folder / "report.html"):
        text = page.read_bytes().rstrip()
        if _PAGE_FOOTER in text and text.endswith(b"</html>"):
            yield page.name
    for name, columns in tables.items():
        table = stored_table(folder / f"{name}.parquet")
        if set(columns.split()) <= set(table.columns):
            yield f"{name}.parquet"
            if is_csv_of(table, folder / f"{name}.csv"):
                yield f"{name}.csv"


def unrecorded_json(folder: Path, name: str, keys: str) -> dict[str, Any]:
    """Read a JSON file of format 1 that the folder's record does not list. Otherwise return {}."""
    data = {} if name in read_record(folder) else stored_json(folder / name, keys)
    return data if data.get("format") == 1 else {}


def stored_table(path: Path) -> pd.DataFrame:
    """Read a Parquet file, or return an empty table if it is missing or unreadable."""
    with suppress(OSError, ValueError):
        if path.is_file():
            return pd.read_parquet(path)
    return pd.DataFrame()


def is_csv_of(table: pd.DataFrame, path: Path) -> bool:
    return is_ordinary(path) and path.read_bytes() == csv_bytes(table)
