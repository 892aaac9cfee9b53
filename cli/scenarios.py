"""The scenario that a command line names, with its --set values."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.collector import lasting_imports
from .output import warn
from .repeating import running
from .values import settings

if TYPE_CHECKING:
    from ..scenario.scenario import Scenario


def loaded(source: str, sets: list[str] | None, needs_stations: bool = True) -> "Scenario":
    with lasting_imports():
        from ..scenario.loading import load, load_for_design

    overrides = {key: located(source, key, value) for key, value in settings(sets or []).items()}

    scenario = (load if needs_stations else load_for_design)(source, overrides)
    warn(*scenario.warnings)
    running.get().scenario = scenario
    return scenario


def located(source: str, key: str, value: Any) -> Any:
    """Resolve a file name in a --set value: beside the scenario, or else in the working folder."""
    from ..scenario.schema.classes import NAMING_CLASSES
    from ..scenario.schema.file_keys import NAMING_FILES

    if key.partition(".")[0] == "extra":  # the user's own keys mean nothing to Swapway
        return value
    if isinstance(value, dict):
        return {name: located(source, name, item) for name, item in value.items()}
    if isinstance(value, list):
        return [located(source, key, item) for item in value]
    if not isinstance(value, str):
        return value
    file = value.rpartition(":")[0] if key.rpartition(".")[2] in NAMING_CLASSES else value
    if key.rpartition(".")[2] not in (*NAMING_FILES, *NAMING_CLASSES) or not os.path.exists(file):
        return value
    beside = os.path.isfile(source) and (Path(source).resolve().parent / file).exists()
    return value if beside else os.path.abspath(file) + value.removeprefix(file)
