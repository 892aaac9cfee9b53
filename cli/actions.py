"""The commands that need no workers. Each imports what it uses, as the libraries are slow to load."""

import os
import re
import shutil
import webbrowser
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, suggestion
from ..scenario.examples import example_files, example_names
from .output import Output, tell
from .values import settings

if TYPE_CHECKING:
    from ..experiments.study import Study
    from ..scenario.scenario import Scenario
    from ..sim.results import Run

RESULTS = Path("results")
_FILE_KEYS = "file", "nodes", "od", "trips"


def run(source: str, sets: list[str], controller: str, seed: int, replication: int, output: Output) -> None:
    scenario = loaded(source, sets)
    from ..files.writing import require_folder
    from ..sim.results import require_room
    from ..sim.simulate import simulate

    usual = RESULTS / folder_name(scenario.name, controller.rpartition(":")[2])
    if output.out:
        require_room(output.out, output.overwrite)
    else:
        require_folder(RESULTS)
    result = simulate(scenario, controller, seed, replication=replication)
    folder = output.out or (usual if output.overwrite else _new_folder(usual))
    result.save(folder, csv=output.csv, overwrite=output.overwrite)
    present(result, result.summary(), folder, output)


def report(folder: Path, output: Output) -> None:
    from ..experiments.study import open_results
    from ..files.writing import require_absent, require_folder
    from ..sim.results import read_json

    result, target = open_results(folder), output.out or folder
    if not output.no_report:
        require_folder(target)
        if target.exists() and not (output.overwrite or target.samefile(folder)):
            require_absent(target, ["report.html"])
        target.mkdir(parents=True, exist_ok=True)
    present(result, read_json(folder / "summary.json"), folder, output, target)


def check(source: str, sets: list[str], output: Output) -> None:
    from ..scenario.survey.summary import survey
    from .check import print_description

    description = survey(loaded(source, sets))
    if output.json:
        output.print_json(description)
    else:
        print_description(description, output.console())


def inspect(file: Path, kind: str, sets: list[str], output: Output) -> None:
    from .inspect import describe_file

    description = describe_file(file, kind, settings(sets))
    for warning in description.get("warnings", ()):
        tell(f"Warning: {warning}")
    if output.json:
        output.print_json(description)
        return
    width = max(map(len, description))
    for key, value in description.items():
        if key == "warnings":
            continue
        for number, item in enumerate(value if isinstance(value, list) else [value]):
            shown = f"{item:,.10g}" if type(item) in (int, float) else item
            output.print(f"{'' if number else key:{width}}  {shown}")


def init(example: str | None, folder: Path, output: Output) -> None:
    names = example_names()
    if example is None:
        texts = {name: example_files(name)[0].read_text(encoding="utf-8") for name in names}
        listed = {name: text.partition("\n")[0].lstrip("# ") for name, text in texts.items()}
        if output.json:
            output.print_json(listed)
        else:
            output.print("\n".join(f"{name:10}{about}" for name, about in listed.items()))
            tell("\nCopy one to edit with: swapway init EXAMPLE [DIR]")
        return
    if example not in names:
        raise InputError(f"{example!r} is no bundled example. {suggestion(example, names)}")
    copies = {folder / file.name: file for file in example_files(example)}
    if not output.overwrite and (taken := next(filter(os.path.lexists, copies), None)):
        raise InputError(f"{taken} already exists. Choose another folder, or use --overwrite.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for copy, file in copies.items():
            shutil.copyfile(file, copy)
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Choose another folder.") from None
    if output.json:
        output.print_json({"files": list(map(str, copies))})
    else:
        output.print("\n".join(map(str, copies)))
        tell(f"\nEdit it, then try: swapway check {next(iter(copies))}")


def loaded(source: str, sets: list[str]) -> "Scenario":
    overrides = {key: located(source, key, value) for key, value in settings(sets).items()}
    from ..scenario.loading import load

    scenario = load(source, overrides)
    for warning in scenario.warnings:
        tell(f"Warning: {warning}")
    return scenario


def located(source: str, key: str, value: Any) -> Any:
    """A file named on the command line may lie in the working folder, if none is beside the scenario."""
    if isinstance(value, dict):
        return {name: located(source, name, item) for name, item in value.items()}
    if isinstance(value, list):
        return [located(source, key, item) for item in value]
    if key.rpartition(".")[2] not in _FILE_KEYS or not isinstance(value, str) or not os.path.exists(value):
        return value
    beside = os.path.isfile(source) and (Path(source).resolve().parent / value).exists()
    return value if beside else os.path.abspath(value)


def present(
    result: "Run | Study", summary: object, folder: Path, output: Output, page_in: Path | None = None
) -> None:
    if output.json:
        output.print_json(summary)
    else:
        from ..report.terminal import print_summary

        print_summary(result, output.console())
    publish(result, folder, output, page_in)


def publish(result: "Run | Study", folder: Path, output: Output, page_in: Path | None = None) -> None:
    """Write the page, and say where everything is."""
    tell(f"\nResults: {folder}")
    if output.no_report:
        return
    from ..report.page.html import write_report

    page = write_report(result, (page_in or folder) / "report.html")
    tell(f"Report:  {page}")
    if output.open and not webbrowser.open(page.resolve().as_uri()):
        tell("Warning: no browser was found to open it.")


def folder_name(*parts: str) -> str:
    return "-".join(re.sub(r"[\W_]+", "-", part)[:40].strip("-") or "scenario" for part in parts)


def _new_folder(usual: Path) -> Path:
    """Made here and now, so that runs side by side never share one."""
    folder, numbers = usual, count(2)
    while True:
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            return folder
        folder = usual.with_name(f"{usual.name}-{next(numbers)}")
