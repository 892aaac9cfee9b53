"""A finished study on disk: Parquet and JSON, which plain pandas opens too."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...files.own_folder import InputFiles, OwnFolder, Writer
from ...files.writing import as_csv
from ...sim.result_files import read_json, read_result, result_files, stored_json
from ...sim.results import Run
from ..controllers import BUILT_IN_FINGERPRINT
from .examples import (
    EXAMPLES,
    Example,
    delete_examples,
    open_example,
    require_room_for_examples,
    save_example,
)
from .folder import (
    FINISHED_FILES,
    JOURNAL,
    LATER_TABLES,
    MANIFEST,
    TABLES,
    locked,
    require_room_for_study,
    result_folder,
)


@dataclass(frozen=True)
class StoredStudy:
    """What a finished study's folder holds."""

    summary: dict[str, Any]
    scenario: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    """The tables by name. Those not in `TABLES` are derived from the others, and only written as CSV."""
    examples: dict[Example, Run]
    inputs: InputFiles


def read_summary(folder: Path) -> dict[str, Any]:
    """The `summary.json` of a run or a study."""
    if not (folder / "summary.json").is_file():
        if (folder / MANIFEST).is_file():
            raise InputError(f"{folder} holds an unfinished study. Give its command again to finish it.")
        raise InputError(f"{folder} holds no Swapway result: there is no summary.json in it.")
    return read_json(folder / "summary.json")


def read_study(folder: Path, summary: dict[str, Any]) -> dict[str, Any]:
    """Those fields of a `Study` that are stored outside its summary."""
    # A file that has the name of a table which an earlier version did not keep is the user's.
    kept = [name for name in TABLES if name not in LATER_TABLES or summary.get(f"has_{name}")]
    fields = read_result(folder, kept)
    for key, busiest in ("examples", False), ("busiest_examples", True):
        fields[key] = {name: open_example(folder, Example(name, busiest)) for name in summary.get(key, ())}
    return fields | {"foresight": _foresight_in(folder, summary)}


def _foresight_in(folder: Path, summary: dict[str, Any]) -> tuple[str, ...]:
    """The controllers that were told the future. Versions 0.1 and 0.2 only recorded which were built in."""
    if "foresight" in summary:
        return tuple(summary["foresight"])
    fingerprints = stored_json(folder / MANIFEST, "controllers").get("controllers", {})
    is_own = isinstance(fingerprints, dict) and fingerprints.get("oracle") not in (None, BUILT_IN_FINGERPRINT)
    return () if is_own else ("oracle",)


def save_study(
    study: StoredStudy, path: Path, csv: bool, overwrite: bool, more: Mapping[str, Writer] | None = None
) -> Path:
    """Save a study to a folder. `more` are files to write besides those of every study."""
    folder, more = result_folder(path, study.inputs), dict(more or {})

    def check() -> None:
        require_room_for_study(folder, csv)
        require_room_for_examples(folder)
        folder.require_room(more)
        if not overwrite:
            folder.require_absent([*FINISHED_FILES, MANIFEST, JOURNAL, EXAMPLES])

    with locked(folder, check):
        check()
        earlier = controllers_in(path)
        # Another study's journal would let that study resume here, and replace this one unasked.
        folder.delete(["summary.json", *(() if _was_run_in(path, study) else (JOURNAL, MANIFEST))])
        delete_examples(folder, earlier, but=study.examples)
        for example, run in study.examples.items():
            save_example(run, path, example, study.inputs)
        folder.write(more | _files(study, folder, csv, keep_csv=False), outdated=FINISHED_FILES)
    return path


def write_tables(study: StoredStudy, path: Path, csv: bool, more: Mapping[str, Writer]) -> None:
    """Write the study without its examples to a folder that the caller has locked."""
    folder = result_folder(path, study.inputs)
    folder.write(dict(more) | _files(study, folder, csv, keep_csv=True), outdated=FINISHED_FILES)


def controllers_in(path: Path) -> set[str]:
    """The controllers of the study that a folder holds, finished or not."""
    listed = (stored_json(path / name, "format controllers") for name in (MANIFEST, "summary.json"))
    controllers = (data["controllers"] for data in listed if isinstance(data.get("controllers"), list | dict))
    return {str(name) for names in controllers for name in names}


def _files(study: StoredStudy, folder: OwnFolder, csv: bool, keep_csv: bool) -> dict[str, Writer]:
    """The writers of a study's files. With `keep_csv`, CSV files already there are brought up to date."""
    sheets = {f"{name}.csv": as_csv(table) for name, table in study.tables.items()}
    sheets = {name: sheet for name, sheet in sheets.items() if csv or (keep_csv and folder.owns(name))}
    tables = {name: table for name, table in study.tables.items() if name in TABLES}
    return sheets | result_files(study.summary, study.scenario, tables)


def _was_run_in(path: Path, study: StoredStudy) -> bool:
    held = stored_json(path / MANIFEST, "seed settings input_hashes varied")
    return (
        bool(held)
        and all(held[part] == study.scenario[part] for part in ("settings", "input_hashes"))
        and (held["seed"], held["varied"]) == (study.summary["seed"], sorted(study.summary["varied"]))
    )
