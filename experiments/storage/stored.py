"""A finished study on disk: Parquet and JSON, which plain pandas opens too."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...files.writing import write_csv, write_json, write_parquet
from ...sim.results import Run, open_run, read_json
from .folder import MANIFEST, TABLES, clear, example_folder, locked, require_empty


@dataclass(frozen=True)
class StoredStudy:
    """What a finished study's folder holds."""

    summary: dict[str, Any]
    scenario: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    """By name. Those that are not in `TABLES` are derived from these, and only written as CSV."""
    examples: dict[str, Run]


def read_summary(folder: Path) -> dict[str, Any]:
    """The `summary.json` of a run or a study."""
    if not (folder / "summary.json").is_file():
        if (folder / MANIFEST).is_file():
            raise InputError(f"{folder} holds an unfinished study. Give its command again to finish it.")
        raise InputError(f"{folder} holds no Swapway result: there is no summary.json in it.")
    return read_json(folder / "summary.json")


def read_study(folder: Path, summary: dict[str, Any]) -> StoredStudy:
    tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in TABLES}
    examples = {name: open_run(example_folder(folder, name)) for name in summary["examples"]}
    return StoredStudy(summary, read_json(folder / "scenario.json"), tables, examples)


def save_study(study: StoredStudy, folder: Path, csv: bool, overwrite: bool) -> Path:
    with locked(folder):
        if not overwrite:
            require_empty(folder)
        clear(folder)
        for name, run in study.examples.items():
            run.save(example_folder(folder, name), overwrite=True)
        write_tables(study, folder, csv)
    return folder


def write_tables(study: StoredStudy, folder: Path, csv: bool) -> None:
    """All but the examples, into a folder that the caller has locked."""
    csv = csv or (folder / "runs.csv").exists()
    clear(folder)
    for name in TABLES:
        write_parquet(folder / f"{name}.parquet", study.tables[name])
    if csv:
        for name, table in study.tables.items():
            write_csv(folder / f"{name}.csv", table)
    write_json(folder / "scenario.json", study.scenario)
    write_json(folder / "summary.json", study.summary)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, which has null where a table has NaN."""
    return [
        {
            str(name): None if isinstance(cell, float) and math.isnan(cell) else cell
            for name, cell in row.items()
        }
        for row in table.to_dict("records")
    ]
