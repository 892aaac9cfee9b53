"""The result of one run, in memory and on disk."""

import json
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
from ..files.writing import as_csv, as_json, as_parquet
from ..scenario.scenario import Scenario
from .vouching import vouched_run

FORMAT = 1
TABLES = ("trips", "legs", "swaps", "abandoned", "charging", "grid", "marginal", "outages", "nodes", "links")
_ALWAYS_WRITTEN = ("summary.json", "scenario.json", *(f"{table}.parquet" for table in TABLES))
_CSV_FILES = tuple(f"{table}.csv" for table in TABLES)
RUN_FILES = (*_ALWAYS_WRITTEN, *_CSV_FILES, "report.html")
_SUMMARY_FIELDS = "controller", "seed", "replication", "totals", "stations"
_LATER_FIELDS = "refusals", "foresight", "caveats"  # versions 0.1 and 0.2 did not store these
LONG_WAITS = (
    "Some waits cost over half as much as a lost trip (long_waits), so losing a driver may look cheaper "
    "than serving one. Raise demand.lost_trip_cost before you rank by the system cost."
)
_LIBRARIES = ("swapway", "mesa", "simpy", "networkx", "numpy", "scipy", "pandas", "pyswarm", "highspy")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def described(scenario: Scenario, long_waits: float = 0) -> dict[str, Any]:
    """The contents of `scenario.json`. A finished run gives its count of `long_waits`, which is a warning."""
    geographic = bool(scenario.roads.graph.graph.get("geographic"))
    return scenario.describe() | {
        "geographic": geographic,
        "versions": versions(),
        "warnings": [*scenario.warnings, *([LONG_WAITS] if long_waits else [])],
    }


def inputs_of(*scenarios: Scenario) -> InputFiles:
    return InputFiles(frozenset(path for scenario in scenarios for path in scenario.source.files.paths))


def stored_inputs(description: dict[str, Any]) -> InputFiles:
    return InputFiles(hashes=frozenset(description.get("input_hashes", {}).values()))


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
    refusals: dict[str, int] = field(default_factory=dict, kw_only=True)
    """The refused itineraries by their reason, the commonest first."""
    foresight: bool = field(default=False, kw_only=True)
    """Whether the controller was told the future, as `oracle` is."""
    caveats: list[str] = field(default_factory=list, kw_only=True)
    """With foresight: what may let another controller cost less in this run."""
    inputs: InputFiles = field(default_factory=InputFiles, kw_only=True)
    """The files that saving must leave alone."""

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
        own = run_folder(Path(folder), self.inputs)
        require_room_for_run(own, csv, overwrite)
        files = {f"{name}.parquet": as_parquet(getattr(self, name)) for name in TABLES}
        files |= {f"{name}.csv": as_csv(getattr(self, name)) for name in TABLES if csv}
        # The summary is last, so a folder that has one is whole.
        files |= {"scenario.json": as_json(self.scenario), "summary.json": as_json(self.summary())}
        own.write(files, outdated=RUN_FILES)
        return own.path


def run_folder(path: Path, inputs: InputFiles) -> OwnFolder:
    return OwnFolder(path, inputs, vouched_run)


def require_room_for_run(folder: OwnFolder, csv: bool, overwrite: bool) -> None:
    """Refuse a folder in which saving a run would replace a result unasked, or a file of the user's."""
    for name in "runs.parquet", "study.json":
        if (folder.path / name).exists():
            raise InputError(f"{folder.path} holds a study ({name}). Choose another folder for a single run.")
    folder.require_room([*_ALWAYS_WRITTEN, *(_CSV_FILES if csv else ())])
    if not overwrite:
        folder.require_absent(RUN_FILES)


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
        fields = {name: summary[name] for name in _SUMMARY_FIELDS}
        fields |= {name: summary[name] for name in _LATER_FIELDS if name in summary}
        tables: dict[str, Any] = {name: pd.read_parquet(folder / f"{name}.parquet") for name in TABLES}
    except (KeyError, OSError, ValueError) as error:
        raise InputError(f"{folder} does not hold a whole run: {type(error).__name__}: {error}") from None
    return Run(scenario=scenario, inputs=stored_inputs(scenario), **fields, **tables)
