"""A study's example runs: each controller's first replication, stored as a run of its own.

A sweep has them at its first point and, in folders such as `asap.busiest`, at its busiest.

An example can always be run again. So where the user has changed one, the study is not refused: the changed
files stay, and the example goes to a new folder beside them, such as `asap.again-1`.
"""

import os
import re
from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product, starmap
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError
from ...files.own_folder import InputFiles, OwnFolder
from ...sim.results import RUN_FILES, Run, open_run, run_folder
from ..fingerprints import digest

EXAMPLES = "example-runs"


class Example(NamedTuple):
    controller: str
    busiest: bool = False


def require_room_for_examples(study: OwnFolder) -> None:
    """Refuse a study's folder in which the subfolder for example runs cannot be written."""
    path = study.path / EXAMPLES
    if path.is_symlink() or (path.exists() and not path.is_dir()):
        raise InputError(
            f"{path} is in the way of the study's example runs. Move it, or write somewhere else."
        )
    OwnFolder(path).require_room([])


def open_example(study: Path, example: Example) -> Run:
    return open_run(_folder(study, example, max(_numbers(study, example), default=0)))


def save_example(run: Run, study: Path, example: Example, inputs: InputFiles) -> None:
    run = replace(run, inputs=inputs)
    number = max(_numbers(study, example), default=0)
    if not (latest := _folder(study, example, number)).is_symlink():
        with suppress(InputError):
            run.save(latest, overwrite=True)
            return
    run.save(_folder(study, example, number + 1))


def delete_examples(study: OwnFolder, controllers: Iterable[str], but: Container[Example] = ()) -> None:
    examples = starmap(Example, product(controllers, (False, True)))
    for example in (example for example in examples if example not in but):
        for number in _numbers(study.path, example):
            path = _folder(study.path, example, number)
            if path.is_dir() and not path.is_symlink():
                with suppress(InputError):  # with a damaged record, nothing there is Swapway's
                    run_folder(path, study.inputs).vacate(RUN_FILES)


def _folder(study: Path, example: Example, number: int) -> Path:
    """An example's folder, with a name that is valid and unique on any file system."""
    controller = example.controller
    plain = re.sub(r"[^a-z0-9]+", "-", controller.lower())[-40:].strip("-")
    name = plain if plain == controller else f"{plain}-{digest(controller)[:8]}"
    name += ".busiest" * example.busiest
    return study / EXAMPLES / (f"{name}.again-{number}" if number else name)


def _numbers(study: Path, example: Example) -> list[int]:
    """The numbers of the example's existing folders. The highest is the one in use."""
    first = _folder(study, example, 0)
    pattern = re.compile(rf"{re.escape(first.name)}(?:\.again-([1-9][0-9]*))?")
    names = os.listdir(first.parent) if first.parent.is_dir() else []
    return [int(match[1] or 0) for name in names if (match := pattern.fullmatch(name))]
