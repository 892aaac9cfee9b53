"""How every result is written and opened: `summary.json`, `scenario.json` and tables in Parquet.

Plain pandas opens them too.
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..files.own_folder import InputFiles, Writer
from ..files.writing import as_json, as_parquet

FORMAT = 1


def result_files(
    summary: Mapping[str, Any], scenario: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> dict[str, Writer]:
    """A result's files, for `OwnFolder.write`. Put any other files before them.

    The summary is written last, so a folder that has one is whole.
    """
    files = {f"{name}.parquet": as_parquet(table) for name, table in tables.items()}
    return files | {"scenario.json": as_json(scenario), "summary.json": as_json(summary)}


def read_result(folder: Path, tables: Iterable[str]) -> dict[str, Any]:
    """The fields that every result has, `scenario` and `inputs`, and these tables by name."""
    scenario = read_json(folder / "scenario.json")
    inputs = InputFiles(hashes=frozenset(scenario.get("input_hashes", {}).values()))
    read = {name: pd.read_parquet(folder / f"{name}.parquet") for name in tables}
    return {"scenario": scenario, "inputs": inputs, **read}


@contextmanager
def opening(folder: Path, kind: str) -> Iterator[None]:
    """Turn a missing or damaged part of a stored result into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, OSError, ValueError) as error:
        raise InputError(f"{folder} does not hold a whole {kind}: {type(error).__name__}: {error}") from None


def read_json(path: Path) -> dict[str, Any]:
    """A stored JSON file, refused if a later version wrote it."""
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a Swapway result: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path} is not a Swapway result.")
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path} has format {data['format']!r} and this version reads {FORMAT}. Upgrade Swapway."
        )
    return data


def stored_json(path: Path, keys: str) -> dict[str, Any]:
    """Read a JSON file that may not be Swapway's. Returns {} unless it has these space-separated `keys`."""
    with suppress(OSError, ValueError, RecursionError):
        data = json.loads(path.read_bytes()) if path.is_file() else None
        if isinstance(data, dict) and set(keys.split()) <= data.keys():
            return data
    return {}


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows for JSON, which has null where the table has NaN."""

    def cell(value: Any) -> Any:
        return None if isinstance(value, float) and math.isnan(value) else value

    return [{str(name): cell(value) for name, value in row.items()} for row in table.to_dict("records")]
