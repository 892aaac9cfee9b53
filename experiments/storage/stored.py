"""A finished study on disk: Parquet and JSON, which plain pandas opens too."""

import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...files.writing import write_csv, write_json, write_parquet
from ...sim.results import FORMAT, Run, open_run, read_json
from ..study import Study
from .folder import MANIFEST, TABLES, clear, example_folder, locked, require_empty

_FIELDS = "controllers", "varied", "seed", "replications", "max_p95_wait_min", "precision"


def open_results(folder: str | os.PathLike[str]) -> Run | Study:
    """The run or the study that is stored in a folder."""
    path = Path(folder)
    if not (path / "summary.json").is_file():
        if (path / MANIFEST).is_file():
            raise InputError(f"{path} holds an unfinished study. Give its command again to finish it.")
        raise InputError(f"{path} holds no Swapway result: there is no summary.json in it.")
    summary = read_json(path / "summary.json")
    if summary.get("kind") != "study":
        return open_run(path)
    try:
        fields = {name: summary[name] for name in _FIELDS} | {"controllers": tuple(summary["controllers"])}
        tables: dict[str, Any] = {name: pd.read_parquet(path / f"{name}.parquet") for name in TABLES}
        examples = {name: open_run(example_folder(path, name)) for name in summary["examples"]}
    except (KeyError, TypeError, OSError, ValueError) as error:
        raise InputError(f"{path} does not hold a whole study: {type(error).__name__}: {error}") from None
    return Study(scenario=read_json(path / "scenario.json"), examples=examples, **fields, **tables)


def save_study(study: Study, folder: Path, csv: bool, overwrite: bool) -> Path:
    with locked(folder):
        if not overwrite:
            require_empty(folder)
        clear(folder)
        for name, run in study.examples.items():
            run.save(example_folder(folder, name), overwrite=True)
        write_study(study, folder, csv)
    return folder


def write_study(study: Study, folder: Path, csv: bool) -> None:
    """All but the examples, into a folder that the caller has locked."""
    csv = csv or (folder / "runs.csv").exists()
    clear(folder)
    tables = {name: getattr(study, name) for name in TABLES}
    for name, table in tables.items():
        write_parquet(folder / f"{name}.parquet", table)
    if csv:
        for name, table in (tables | {"summary": study.summary(), "paired": study.paired()}).items():
            write_csv(folder / f"{name}.csv", table)
    write_json(folder / "scenario.json", study.scenario)
    write_json(folder / "summary.json", summary_of(study))


def summary_of(study: Study) -> dict[str, Any]:
    """The contents of `summary.json`."""
    points = {
        tuple(values.values()): {"values": values, "controllers": {}, "paired": {}, "gaps": {}}
        for values in study.points
    }
    for part, table in ("controllers", study.summary()), ("paired", study.paired()), ("gaps", study.gaps()):
        for row in records(table):
            point = points[tuple(row.pop(key) for key in study.varied)]
            entry, figure = point[part].setdefault(row.pop("controller"), {}), row.pop("figure", None)
            entry.update({figure: {end: row[end] for end in ("mean", "low", "high")}} if figure else row)
    return (
        {"format": FORMAT, "kind": "study"}
        | {name: getattr(study, name) for name in _FIELDS}
        | {"examples": list(study.examples), "failures": records(study.failures)}
        | {"saturation": records(study.saturation()), "points": list(points.values())}
    )


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, which has null where a table has NaN."""
    return [
        {
            str(name): None if isinstance(cell, float) and math.isnan(cell) else cell
            for name, cell in row.items()
        }
        for row in table.to_dict("records")
    ]
