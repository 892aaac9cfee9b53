"""A study's controllers, in a form that can be sent to a worker and recognised on resuming."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, ModuleType

from ..control.registry import BUILT_IN, ControllerLike, controller_name, has_foresight, make_controller
from ..core.errors import InputError
from .fingerprints import Walk, digest
from .user_code.data_files import data_digests, files_read
from .user_code.drift import Drift
from .user_code.imports import Search
from .user_code.kept import KeptModules

BUILT_IN_FINGERPRINT = "built in"


@dataclass(frozen=True)
class Script:
    """A `file.py:Class` as it was read when the study began. Workers need no copy of the file."""

    path: str
    code: bytes
    attribute: str

    def load(self) -> ControllerLike:
        """Run it anew, as `simulate` does, so that no replication sees what another left in its globals."""
        module = ModuleType(f"swapway_controller_{digest(self.code)[:12]}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses look their module up
        exec(self.compiled(), vars(module))
        return getattr(module, self.attribute)

    def compiled(self) -> CodeType:
        return compile(self.code, self.path, "exec")


@dataclass(frozen=True)
class StudyController:
    name: str
    controller: ControllerLike | Script
    fingerprint: str
    modules: KeptModules | None = None
    """The user's modules that it imports. None for a built-in controller, like `drift`."""
    drift: Drift | None = None
    warnings: tuple[str, ...] = ()
    data: Mapping[str, str] = field(default_factory=dict)
    """The digests of the files that it reads while it is made, by path."""
    foresight: bool = False

    @property
    def built_in(self) -> str:
        """Which built-in controller it is, if any. Its `name` cannot tell: a user's may have the same."""
        return self.controller if isinstance(self.controller, str) and self.controller in BUILT_IN else ""


def study_controllers(controllers: ControllerLike | Iterable[ControllerLike]) -> list[StudyController]:
    """Each is made once here, so that a wrong one is refused before anything runs."""
    if isinstance(controllers, str):
        controllers = [name.strip() for name in controllers.split(",") if name.strip()]
    given = list(controllers) if isinstance(controllers, Iterable) else [controllers]
    if not given:
        raise InputError("Name at least one controller.")
    names = [controller_name(controller) for controller in given]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(
            f"Two controllers are called {twice!r}. List each once, or give each its own `name`."
        )
    return [_entrant(name, controller) for name, controller in zip(names, given, strict=True)]


def _entrant(name: str, controller: ControllerLike) -> StudyController:
    if isinstance(controller, str) and controller in BUILT_IN:
        return StudyController(
            name, controller, BUILT_IN_FINGERPRINT, foresight=has_foresight(make_controller(controller))
        )
    kept, walk = KeptModules(_package(controller)), Walk()
    with kept.in_use(), files_read() as making:
        made = make_controller(controller)
        runs, own_digest = _read(controller, made, walk)
    search = Search(kept, walk.words)
    if isinstance(runs, Script):
        search.code(runs.compiled())
    for function in walk.functions:
        search.code(function.__code__, function.__globals__.get("__package__") or "")
    for module in sorted({*walk.modules, *kept.sources}):
        search.module(module)
    with files_read() as importing:  # a module that was already in memory is imported once more
        drift = Drift(kept)
    data = data_digests(making | importing)
    libraries = [_file_digest(module) for module in sorted(walk.modules - kept.sources.keys())]
    fingerprint = digest([own_digest, kept.fingerprint, drift.digests, libraries, *sorted(data.values())])
    warnings = tuple(_warnings(name, drift, search))
    return StudyController(name, runs, fingerprint, kept, drift, warnings, data, has_foresight(made))


def _read(controller: ControllerLike, made: object, walk: Walk) -> tuple[ControllerLike | Script, str]:
    """What each replication makes its controller from, and the digest of that, without its imports."""
    if not isinstance(controller, str):
        return controller, walk.digest(controller)
    where, _, attribute = controller.rpartition(":")
    if not where.endswith(".py"):
        return controller, walk.digest([sys.modules.get(where), type(made)])
    code = Path(where).read_bytes()
    return Script(where, code, attribute), digest(code)


def _package(controller: ControllerLike) -> str:
    """The package that has its class, which is the user's even if it is installed."""
    if isinstance(controller, str):
        module = controller.rpartition(":")[0]
    else:
        module = (controller if isinstance(controller, type) else type(controller)).__module__
    package = module.partition(".")[0]
    return "" if module.endswith(".py") or package in sys.stdlib_module_names else package


def _file_digest(module: str) -> str:
    """Of an installed module from which an object has a class or a function."""
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    is_library = module.partition(".")[0] not in {*sys.stdlib_module_names, "__main__", "swapway"}
    return digest(file.read_bytes()) if is_library and file.suffix == ".py" and file.is_file() else ""


def _warnings(name: str, drift: Drift, search: Search) -> Iterator[str]:
    if change := drift.describe():
        yield f"{change} {name} runs as it is in memory. To run the file, reload the module or restart."
    for file in dict.fromkeys(search.unfollowed):
        yield (
            f"{file} loads code by a path or a computed name, so {name} may run code whose version the study "
            "cannot tell. Name that module in an import statement."
        )
