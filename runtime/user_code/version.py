"""The version of one of the user's classes: its code, the modules that it imports, and the data it reads."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...control.registry import has_foresight
from ...scenario.user_classes import UserClass
from ..fingerprints import Walk, digest
from .data_files import data_read
from .drift import Drift
from .modules import Source, UserModules

# By the last part of the key that names a class: what messages call it, and the method that it must have.
_ROLES = {
    "controller": ("Controller", "plan(snapshot)"),
    "driver": ("Driver", "choose(vehicle, offers, rng)"),
    "queue": ("Queue", "priority(visit)"),
    "model": ("Wear model", "rate(soc, power_kw)"),
}


@dataclass(frozen=True, eq=False)
class CodeVersion:
    of: UserClass
    fingerprint: str
    sources: Mapping[str, Source]
    drift: Drift
    data: Mapping[str, str]
    """The digests of the files that it reads while it is made, by path."""
    warnings: list[str]
    foresight: bool
    takes_extra: bool


def code_version(own: UserClass, key: str, extra: Mapping[str, Any]) -> CodeVersion:
    """Work out a class's version. It is instantiated once, so that a wrong one is refused early."""
    kind = own.given if isinstance(own.given, type) else type(own.given)
    package = "" if own.file else (own.where or kind.__module__).partition(".")[0]
    modules, walk = UserModules(own_package="" if package in sys.stdlib_module_names else package), Walk()
    with data_read() as data:
        with modules.in_use():
            made = own.make(*_ROLES[key.rpartition(".")[2]], extra)
            named = [sys.modules.get(own.where), type(made)] if own.where else own.given
            itself = walk.digest(named) if own.code is None else digest(own.code)
        if own.code is not None:
            modules.follow(Source(str(own.file), own.code, None).compiled(), "", walk.texts)
        for function in walk.functions:
            modules.follow(function.__code__, function.__globals__.get("__package__") or "", walk.texts)
        for name in sorted({*walk.modules, *modules.sources}):
            modules.add(name, walk.texts)
        drift = Drift(modules.sources)  # it imports anew what was in memory, which shows the data read then
    libraries = [_library_digest(name) for name in sorted(walk.modules - modules.sources.keys())]
    fingerprint = digest([itself, drift.of_files, drift.digests, libraries, *sorted(data.values())])
    warnings = [
        f"{file} loads code by a path or a computed name, so {own.name} may run code whose version the study "
        "cannot tell. Name that module in an import statement."
        for file in dict.fromkeys(modules.unfollowed)
    ]
    if drift.digests:
        remedy = "To run the file, reload the module or restart."
        warnings.append(f"{drift.describe()} {own.name} runs as it is in memory. {remedy}")
    traits = has_foresight(made), own.gets_extra(made)
    return CodeVersion(own, fingerprint, modules.sources, drift, data, warnings, *traits)


def _library_digest(module: str) -> str:
    """The hash of an installed module from which the user's object has a class or a function."""
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    is_library = module.partition(".")[0] not in {*sys.stdlib_module_names, "__main__", "swapway"}
    return digest(file.read_bytes()) if is_library and file.suffix == ".py" and file.is_file() else ""
