"""The command that made a result, and one that repeats it. Both are stored with it and shown on its page."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .values import as_toml, sweeps

if TYPE_CHECKING:
    from ..scenario.scenario import Scenario

AS_RUN = "as-run.toml"
# These options change nothing in a result, and a cluster's address should not go out with a page.
_LEFT_OUT = "scenario", "out", "overwrite", "json", "no_report", "open", "jobs", "cluster"


@dataclass
class Invocation:
    """The command that is running, with the options that differ from their defaults."""

    name: str
    options: Mapping[str, Any]
    scenario: "Scenario | None" = None
    """The scenario, once the command has loaded one."""


running: ContextVar[Invocation] = ContextVar("running")


@contextmanager
def invoked(name: str, options: Mapping[str, Any]) -> Iterator[None]:
    token = running.set(Invocation(name, options))
    try:
        yield
    finally:
        running.reset(token)


def command_line(words: Sequence[str]) -> str:
    """A command of Swapway's, quoted for this system's shell."""
    words = ["swapway", *words]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def record_command(description: dict[str, Any], folder: Path) -> None:
    """Store the scenario as it was run in a result's `folder`, and add both commands to its `description`.

    The description is the result's `scenario`, and is written anew to `scenario.json`.
    """
    import tomli_w

    from ..files.own_folder import OwnFolder
    from ..files.writing import as_json, as_text
    from ..planning.siting.written import portable
    from ..sim.results import inputs_of

    invocation = running.get()
    if (scenario := invocation.scenario) is None:  # a stored result is only shown again
        return
    target, options = OwnFolder(folder, inputs_of(scenario)), invocation.options

    def moved(keys: Mapping[str, Any]) -> Any:
        return portable(keys, scenario.source.folder, folder.resolve())

    made = command_line([invocation.name, options["scenario"], *_words(options)])
    description["made_by"] = {"command": made, "changes": list(options.get("sets", [])), "repeat": ""}
    files = {}
    if target.has_room(AS_RUN):  # a file of the user's stays, and the page then has only the first command
        # Files that a sweep names are found from the scenario's folder, which is now another.
        varied = sweeps(pairs := options.get("vary", []))
        relocated = {key: [moved({key: value})[key] for value in values] for key, values in varied.items()}
        vary = (
            pairs
            if relocated == varied
            else [f"{key}={as_toml(values)}" for key, values in relocated.items()]
        )
        again = folder.with_name(f"{folder.name}-again") if folder.name.strip(".") else folder / "again"
        words = [(folder / AS_RUN).as_posix(), *_words({**options, "sets": [], "vary": vary})]
        description["made_by"]["repeat"] = command_line([invocation.name, *words, "--out", again.as_posix()])
        files[AS_RUN] = as_text(tomli_w.dumps({"name": scenario.name} | moved(scenario.source.keys)))
    target.write(files | {"scenario.json": as_json(description)})


def _words(options: Mapping[str, Any]) -> Iterator[str]:
    for name, given in options.items():
        flag = "--set" if name == "sets" else f"--{name.replace('_', '-')}"
        for value in [] if name in _LEFT_OUT else given if isinstance(given, list) else [given]:
            yield from [flag] if value is True else [flag, str(value)]
