"""The result of one run, in memory and on disk."""

import json
import os
import platform
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..files.writing import require_absent, require_folder, write_csv, write_json, write_parquet
from ..scenario.scenario import Scenario

FORMAT = 1
TABLES = ("trips", "legs", "swaps", "abandoned", "charging", "grid", "marginal", "outages", "nodes", "links")
_LIBRARIES = ("swapway", "mesa", "simpy", "networkx", "numpy", "scipy", "pandas", "pyswarm", "highspy")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def described(scenario: Scenario) -> dict[str, Any]:
    """The contents of `scenario.json`."""
    geographic = bool(scenario.roads.graph.graph.get("geographic"))
    return scenario.describe() | {
        "geographic": geographic,
        "versions": versions(),
        "warnings": list(scenario.warnings),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One simulated world under one controller. Times are hours from the start."""

    controller: str
    seed: int
    replication: int
    totals: dict[str, float]
    stations: dict[str, dict[str, float]]
    scenario: dict[str, Any]
    """Every key with its value, the hashes of the input files, the libraries' versions and the warnings."""
    trips: pd.DataFrame
    legs: pd.DataFrame
    swaps: pd.DataFrame
    abandoned: pd.DataFrame
    charging: pd.DataFrame
    grid: pd.DataFrame
    marginal: pd.DataFrame
    outages: pd.DataFrame
    nodes: pd.DataFrame
    links: pd.DataFrame

    def __repr__(self) -> str:
        name, cost = self.scenario["settings"]["name"], self.totals["system_cost"]
        return f"<Run of {name!r} under {self.controller}, seed {self.seed}: system cost {cost:,.2f}>"

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        fields = "controller", "seed", "replication", "totals", "stations"
        return {"format": FORMAT, "kind": "run"} | {name: getattr(self, name) for name in fields}

    def save(self, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False) -> Path:
        """Write the run to a folder. An earlier result there is replaced only if `overwrite` says so."""
        path = Path(folder)
        require_room(path, overwrite)
        path.mkdir(parents=True, exist_ok=True)
        # The summary goes first and comes last, so a folder that has one is whole.
        for name in ("summary.json", "report.html", *(f"{table}.csv" for table in TABLES if overwrite)):
            (path / name).unlink(missing_ok=True)
        for name in TABLES:
            write_parquet(path / f"{name}.parquet", getattr(self, name))
            if csv:
                write_csv(path / f"{name}.csv", getattr(self, name))
        write_json(path / "scenario.json", self.scenario)
        write_json(path / "summary.json", self.summary())
        return path


def require_room(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which saving a run would replace something unasked."""
    require_folder(folder)
    if (folder / "runs.parquet").exists() or (folder / "study.json").exists():
        raise InputError(f"{folder} holds a study. Choose another folder for a single run.")
    if not overwrite:
        tables = (f"{table}.{suffix}" for table in TABLES for suffix in ("parquet", "csv"))
        require_absent(folder, ["summary.json", "scenario.json", "report.html", *tables])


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


def open_run(folder: Path) -> Run:
    summary, scenario = read_json(folder / "summary.json"), read_json(folder / "scenario.json")
    try:
        fields = {name: summary[name] for name in ("controller", "seed", "replication", "totals", "stations")}
        tables: dict[str, Any] = {name: pd.read_parquet(folder / f"{name}.parquet") for name in TABLES}
    except (KeyError, OSError, ValueError) as error:
        raise InputError(f"{folder} does not hold a whole run: {type(error).__name__}: {error}") from None
    return Run(scenario=scenario, **fields, **tables)
