"""A study's example runs: each controller's first replication, stored as a run of its own.

An example can always be run again. So where the user has changed one, the study is not refused: the changed
files stay, and the example goes to a new folder beside them, such as `asap.again-1`.
"""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...files.own_folder import InputFiles, OwnFolder
from ...sim.results import RUN_FILES, Run, open_run, run_folder
from ..fingerprints import digest

EXAMPLES = "example-runs"


def require_room_for_examples(study: OwnFolder) -> None:
    path = study.path / EXAMPLES
    if path.is_symlink() or (path.exists() and not path.is_dir()):
        raise InputError(
            f"{path} is in the way of the study's example runs. Move it, or write somewhere else."
        )
    OwnFolder(path).require_room([])


def open_example(study: Path, controller: str) -> Run:
    return open_run(_folder(study, controller, max(_numbers(study, controller), default=0)))


def save_example(run: Run, study: Path, controller: str, inputs: InputFiles) -> None:
    run = replace(run, inputs=inputs)
    number = max(_numbers(study, controller), default=0)
    if not (latest := _folder(study, controller, number)).is_symlink():
        with suppress(InputError):
            run.save(latest, overwrite=True)
            return
    run.save(_folder(study, controller, number + 1))


def delete_examples(study: OwnFolder, controllers: Iterable[str]) -> None:
    for controller in controllers:
        for number in _numbers(study.path, controller):
            path = _folder(study.path, controller, number)
            if path.is_dir() and not path.is_symlink():
                with suppress(InputError):  # with a damaged record, nothing there is Swapway's
                    run_folder(path, study.inputs).vacate(RUN_FILES)


def _folder(study: Path, controller: str, number: int) -> Path:
    """Named so that any file system takes it, and tells it from the others."""
    plain = re.sub(r"[^a-z0-9]+", "-", controller.lower())[-40:].strip("-")
    name = plain if plain == controller else f"{plain}-{digest(controller)[:8]}"
    return study / EXAMPLES / (f"{name}.again-{number}" if number else name)


def _numbers(study: Path, controller: str) -> list[int]:
    """Of the controller's folders that exist. The highest is the one in use."""
    first = _folder(study, controller, 0)
    pattern = re.compile(rf"{first.name}(?:\.again-([1-9][0-9]*))?")
    names = os.listdir(first.parent) if first.parent.is_dir() else []
    return [int(match[1] or 0) for name in names if (match := pattern.fullmatch(name))]
