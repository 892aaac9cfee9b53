"""The base of the results of `site`, `design` and `appraise`: stations on roads, in memory and on disk."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from ...core.errors import InputError
from ...files.own_folder import InputFiles, OwnFolder, Writer
from ...scenario.scenario import Scenario
from ...sim.result_files import FORMAT, opening, read_result, records, result_files, stored_json
from ...sim.results import described, inputs_of
from ...sim.tables import road_tables
from .building import name_of
from .written import ROADS, network_files, network_names

_ROAD_TABLES = "nodes", "links"
_WRITTEN = "summary.json", "scenario.json", "nodes.parquet", "links.parquet"


@dataclass(frozen=True, eq=False, repr=False)
class Proposal:
    """A result that has stations. The fields that a subclass adds are the keys of its `summary.json`."""

    KIND: ClassVar[str]
    MORE_FILES: ClassVar[tuple[str, ...]] = ()
    """The names of the files that `_more_files` may write."""

    scenario: dict[str, Any]
    """As in a `Run`: the scenario that was asked about."""
    nodes: pd.DataFrame
    links: pd.DataFrame
    """The roads, as in a `Run`."""
    inputs: InputFiles = field(default_factory=InputFiles, kw_only=True)
    """The scenario's input files, which saving must never overwrite."""
    built: Scenario | None = field(default=None, kw_only=True)
    """The scenario with these stations. For a stored result, load the folder's `scenario.toml` instead."""

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        values = {name: getattr(self, name) for name in self._own_fields()}
        tables = {name: records(value) for name, value in values.items() if isinstance(value, pd.DataFrame)}
        return {"format": FORMAT, "kind": self.KIND} | values | tables

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write to a folder `stations.csv`, a `scenario.toml` that runs as it is, and what the report needs.

        An earlier result there is replaced only if `overwrite` says so.
        """
        if (built := self.built) is None:
            raise InputError("A stored result cannot be saved again. Copy its folder.")
        own = self.require_room(Path(folder), built, self.inputs, overwrite)
        labels = dict(zip(self.nodes["node"], self.nodes["label"], strict=True))
        files = network_files(built, {node: labels[node] for node in built.stations}, own.path)
        files |= self._more_files()
        files |= result_files(self.summary(), self.scenario, {"nodes": self.nodes, "links": self.links})
        own.write(files, outdated=["report.html", ROADS, *self.MORE_FILES])
        return own.path

    def _more_files(self) -> dict[str, Writer]:
        return {}

    @classmethod
    def require_room(cls, path: Path, scenario: Scenario, inputs: InputFiles, overwrite: bool) -> OwnFolder:
        """Refuse a folder in which saving would replace a result unasked, or a file of the user's."""
        folder, names = OwnFolder(path, inputs), [*_WRITTEN, *cls.MORE_FILES, *network_names(scenario)]
        kind = stored_json(path / "summary.json", "format kind").get("kind", cls.KIND)
        if kind != cls.KIND or (path / "study.json").exists():
            raise InputError(f"{path} holds a result of another command. Choose another folder.")
        folder.require_room(names)
        if not overwrite:
            folder.require_absent(names)
        return folder

    @classmethod
    def opened(cls, folder: Path, summary: dict[str, Any]) -> Self:
        kinds = {own.name: own.type for own in fields(cls)}
        optional = [own.name for own in fields(cls) if own.kw_only]  # older results lack these
        with opening(folder, cls.KIND):
            values: dict[str, Any] = {
                name: pd.DataFrame(summary[name]) if kinds[name] is pd.DataFrame else summary[name]
                for name in cls._own_fields()
                if name in summary or name not in optional
            }
            return cls(**values, **read_result(folder, _ROAD_TABLES))

    @classmethod
    def _own_fields(cls) -> list[str]:
        return [own.name for own in fields(cls)[len(fields(Proposal)) :]]


def proposed(scenario: Scenario, built: Scenario) -> dict[str, Any]:
    """The fields of a `Proposal`."""
    roads = road_tables(built)
    labels = {node: name_of(scenario, node) for node in built.stations}
    nodes = roads["nodes"]
    nodes["label"] = [labels.get(*pair) for pair in zip(nodes["node"], nodes["label"], strict=True)]
    return roads | {"scenario": described(scenario), "inputs": inputs_of(scenario), "built": built}
