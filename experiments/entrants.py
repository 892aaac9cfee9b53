"""A study's controllers, in a form that can be sent to a worker and recognised on resuming."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ..control.registry import BUILT_IN, ControllerLike, controller_name, make_controller
from ..core.errors import InputError
from .fingerprints import digest, object_digest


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
        exec(compile(self.code, self.path, "exec"), vars(module))
        return getattr(module, self.attribute)


@dataclass(frozen=True)
class Entrant:
    name: str
    controller: ControllerLike | Script
    fingerprint: str


def entrants(controllers: ControllerLike | Iterable[ControllerLike]) -> list[Entrant]:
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


def _entrant(name: str, controller: ControllerLike) -> Entrant:
    made = make_controller(controller)
    if not isinstance(controller, str):
        return Entrant(name, controller, object_digest(controller))
    if controller in BUILT_IN:
        return Entrant(name, controller, "built in")
    where, _, attribute = controller.rpartition(":")
    if not where.endswith(".py"):
        return Entrant(name, controller, object_digest(type(made)))
    code = Path(where).read_bytes()
    return Entrant(name, Script(where, code, attribute), digest(code))
