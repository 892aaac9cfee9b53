"""The result of one run, in memory and on disk."""

import os
import platform
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..files.own_folder import InputFiles, OwnFolder
from ..files.writing import as_csv
from ..scenario.scenario import Scenario
from .old_folders import recognised_run
from .result_files import FORMAT, opening, read_json, read_result, result_files
from .services import SERVICE_COLUMNS, typed_frame

_FIRST_TABLES = (
    "trips",
    "legs",
    "swaps",
    "abandoned",
    "charging",
    "grid",
    "marginal",
    "outages",
    "nodes",
    "links",
)
_LATER_TABLES = {  # versions 0.1 and 0.2 did not store these
    "sessions": "vehicle station arrive_h start_h end_h soc_in soc_out kwh payment break_h slowed_h pack",
    "plugging": "station vehicle start_h end_h power_kw soc_start soc_end wear_cost pack",
    "services": SERVICE_COLUMNS,
}
TABLES = (*_FIRST_TABLES, *_LATER_TABLES)
_ALWAYS_WRITTEN = ("summary.json", "scenario.json", *(f"{table}.parquet" for table in TABLES))
_CSV_FILES = tuple(f"{table}.csv" for table in TABLES)
RUN_FILES = (*_ALWAYS_WRITTEN, *_CSV_FILES, "report.html")
_SUMMARY_FIELDS = "controller", "seed", "replication", "totals", "stations"
_LATER_FIELDS = "refusals", "foresight", "caveats"  # versions 0.1 and 0.2 did not store these
LONG_WAITS = (
    "Some waits cost over half as much as a lost trip, so losing a driver may look cheaper "
    "than serving one. Raise demand.lost_trip_cost before you rank by the system cost."
)
_LIBRARIES = ("swapway", "mesa", "simpy", "networkx", "numpy", "scipy", "pandas", "highspy")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def described(scenario: Scenario, long_waits: float = 0) -> dict[str, Any]:
    """The contents of `scenario.json`. If a finished run's `long_waits` is not 0, it adds a warning."""
    geographic = bool(scenario.roads.graph.graph.get("geographic"))
    return scenario.describe() | {
        "geographic": geographic,
        "versions": versions(),
        "warnings": [*scenario.warnings, *([LONG_WAITS] if long_waits else [])],
    }


def inputs_of(*scenarios: Scenario) -> InputFiles:
    return InputFiles(frozenset(path for scenario in scenarios for path in scenario.source.files.paths))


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
    sessions: pd.DataFrame = field(default_factory=lambda: _empty("sessions"), kw_only=True)
    plugging: pd.DataFrame = field(default_factory=lambda: _empty("plugging"), kw_only=True)
    services: pd.DataFrame = field(default_factory=lambda: _empty("services"), kw_only=True)
    refusals: dict[str, int] = field(default_factory=dict, kw_only=True)
    """How many of the controller's itineraries were refused, by reason, the commonest first."""
    foresight: bool = field(default=False, kw_only=True)
    """Whether the controller was told the future, as `oracle` is."""
    caveats: list[str] = field(default_factory=list, kw_only=True)
    """With foresight: what may let another controller cost less in this run."""
    inputs: InputFiles = field(default_factory=InputFiles, kw_only=True)
    """The scenario's input files, which saving must never overwrite."""

    def __repr__(self) -> str:
        name, cost = self.scenario["settings"]["name"], self.totals["system_cost"]
        return f"<Run of {name!r} under {self.controller}, seed {self.seed}: system cost {cost:,.2f}>"

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        fields = *_SUMMARY_FIELDS, *_LATER_FIELDS
        return {"format": FORMAT, "kind": "run"} | {name: getattr(self, name) for name in fields}

    def save(self, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False) -> Path:
        """Write the run to `folder`, which it returns. With `csv`, the tables are written as CSV too.

        An earlier result there is replaced only with `overwrite`, and a file of your own never.
        """
        target = run_folder(Path(folder), self.inputs)
        require_room_for_run(target, csv, overwrite)
        tables = {name: getattr(self, name) for name in TABLES}
        files = {f"{name}.csv": as_csv(table) for name, table in tables.items() if csv}
        target.write(files | result_files(self.summary(), self.scenario, tables), outdated=RUN_FILES)
        return target.path


def run_folder(path: Path, inputs: InputFiles) -> OwnFolder:
    return OwnFolder(path, inputs, recognised_run)


def require_room_for_run(folder: OwnFolder, csv: bool, overwrite: bool) -> None:
    """Refuse a folder in which saving a run would replace a result unasked, or a file of the user's."""
    for name in "runs.parquet", "study.json":
        if (folder.path / name).exists():
            raise InputError(f"{folder.path} holds a study ({name}). Choose another folder for a single run.")
    folder.require_room([*_ALWAYS_WRITTEN, *(_CSV_FILES if csv else ())])
    if not overwrite:
        folder.require_absent(RUN_FILES)


def open_run(folder: Path) -> Run:
    summary = read_json(folder / "summary.json")
    with opening(folder, "run"):
        fields = {name: summary[name] for name in _SUMMARY_FIELDS}
        fields |= {name: summary[name] for name in _LATER_FIELDS if name in summary}
        stored = [name for name in _LATER_TABLES if "sessions" in summary["totals"]]
        return Run(**fields, **read_result(folder, [*_FIRST_TABLES, *stored]))


def _empty(table: str) -> pd.DataFrame:
    texts = "station", "pack", "vehicle_class", "service"
    types = {
        name: "str" if name in texts else int if name == "vehicle" else float
        for name in _LATER_TABLES[table].split()
    }
    return typed_frame([], types)
