"""A finished study on disk: Parquet and JSON, which plain pandas opens too."""

import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from ..files.errors import InputError
from ..files.safe import write_csv, write_json, write_parquet
from ..sim.results import FORMAT, Run, open_run, read_json, require_folder
from .fingerprints import digest
from .study import Study

MANIFEST, JOURNAL, EXAMPLES = "study.json", "replications.jsonl", "example-runs"
_TABLES = "runs", "stations", "failures"
_FIELDS = "controllers", "varied", "seed", "replications", "max_p95_wait_min", "precision"
# The summary is removed first and written last, so a folder that has one is whole.
_DERIVED = (
    *("summary.json", "sizing.json", "report.html", "scenario.json"),
    *(f"{name}.parquet" for name in _TABLES),
    *(f"{name}.csv" for name in (*_TABLES, "summary", "paired")),
)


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
        tables: dict[str, Any] = {name: pd.read_parquet(path / f"{name}.parquet") for name in _TABLES}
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
    tables = {name: getattr(study, name) for name in _TABLES}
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


def example_folder(folder: Path, controller: str) -> Path:
    """Named so that any file system takes it, and tells it from the others."""
    plain = re.sub(r"[^a-z0-9]+", "-", controller.lower())[-40:].strip("-")
    return folder / EXAMPLES / (plain if plain == controller else f"{plain}-{digest(controller)[:8]}")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The sole right to write a study there. The system takes it back from a process that dies."""
    require_folder(folder)
    if (folder / "trips.parquet").exists():
        raise InputError(f"{folder} holds a single run. Choose another folder for a study.")
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another process is writing to {folder}. Let it finish, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def require_empty(folder: Path) -> None:
    if taken := next((name for name in (*_DERIVED, JOURNAL, EXAMPLES) if (folder / name).exists()), None):
        raise InputError(
            f"{folder} already holds {taken}. Choose another folder, or ask to overwrite (--overwrite)."
        )


def clear(folder: Path, replications_too: bool = False) -> None:
    """Remove what a study writes, and nothing else."""
    for name in (*_DERIVED, *((JOURNAL, MANIFEST) if replications_too else ())):
        (folder / name).unlink(missing_ok=True)
        for scratch in folder.glob(f".{name}.*.tmp"):
            scratch.unlink()
    if replications_too and (folder / EXAMPLES).exists():
        shutil.rmtree(folder / EXAMPLES)
