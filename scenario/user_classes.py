"""A user's own controller, driver, queue or wear model: how it is named, found and made for a run.

Naming a class runs none of its code. Only `UserClass.make` does.
"""

import copy
import hashlib
import importlib
import inspect
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path
from types import ModuleType
from typing import Any

from ..core.errors import InputError, suggestion
from ..core.guard import explained
from ..files.access import read_bytes

OF_TOML = str | int | float | date | time | list | dict


@dataclass(frozen=True, eq=False)
class UserClass:
    given: Any
    """`file.py:Class`, `module:Class`, a class, or an object."""
    folder: Path = Path()
    """Where the file lies. Modules are looked for there too, after those that Python finds by itself."""
    code: bytes | None = field(default=None, repr=False)
    """The text of `file.py`. It is read once and goes to the workers, which then need no copy of the file."""

    @classmethod
    def named(cls, given: Any, folder: Path) -> "UserClass":
        """Name a class, and read its file if it has one. A file's path is relative to `folder`."""
        where = given.rpartition(":")[0] if isinstance(given, str) else ""
        if not where.endswith(".py"):
            return cls(given, folder)
        path = folder / Path(where.replace("\\", "/")).expanduser()
        return cls(given, path.parent, read_bytes(path))

    @property
    def name(self) -> str:
        return name_of(self.given)

    @property
    def where(self) -> str:
        """The file or module as the user wrote it. Empty for a class or object given in Python."""
        return self.given.rpartition(":")[0] if isinstance(self.given, str) else ""

    @property
    def file(self) -> Path | None:
        return None if self.code is None else self.folder / Path(self.where.replace("\\", "/")).name

    def make(self, role: str, method: str, extra: Mapping[str, Any]) -> Any:
        """A fresh instance for one run, so that no run sees what another left in it.

        A class gets a copy of `extra` if its constructor has a parameter of that name. An object is copied.
        `role` and `method` are such as "Controller" and "plan(snapshot)", the method that it must have.
        """
        try:
            found = self.load()
            if isinstance(found, type):
                made = found(extra=copy.deepcopy(dict(extra))) if _takes_extra(found) else found()
            else:
                made = copy.deepcopy(found)
        except _NoSuchClass as error:
            raise InputError(f"{role} {self.name} could not be made: {error}") from None
        except (Exception, SystemExit) as error:
            raise InputError(f"{role} {self.name} could not be made: {explained(error)}") from error
        if not callable(getattr(made, method.partition("(")[0], None)):
            raise InputError(f"{role} {self.name} has no method {method}.")
        return made

    def gets_extra(self, made: object) -> bool:
        """Whether `make` passed `extra` to this instance."""
        return isinstance(self.given, str | type) and _takes_extra(type(made))

    def load(self) -> Any:
        """The class or object itself. A file is run anew each time, so its globals start afresh."""
        if not isinstance(self.given, str):
            return self.given
        folder = str(self.folder.absolute())
        if folder not in sys.path and not self.where.startswith("swapway."):
            sys.path.append(folder)
        module = importlib.import_module(self.where) if self.code is None else self._run(self.code)
        attribute = self.given.rpartition(":")[2]
        if not hasattr(module, attribute):
            classes = [key for key, value in vars(module).items() if isinstance(value, type)]
            raise _NoSuchClass(f"{self.where} has no {attribute!r}. {suggestion(attribute, classes)}")
        return getattr(module, attribute)

    def _run(self, code: bytes) -> ModuleType:
        module = ModuleType(f"swapway_user_{hashlib.sha256(code).hexdigest()[:12]}")
        module.__file__ = str(self.file)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        exec(compile(code, module.__file__, "exec", dont_inherit=True), vars(module))
        return module


class _NoSuchClass(LookupError):
    pass


def name_of(given: Any) -> str:
    """A class's name in results: the text that was given, its `name` attribute, or its class's name."""
    if isinstance(given, str):
        return given
    kind = given if isinstance(given, type) else type(given)
    return str(getattr(given, "name", kind.__name__))


def unused_extra(overridden: Iterable[str]) -> list[str]:
    """Warn of overrides of `extra` when no class takes it. Keys in the file may be meant for another run."""
    reason = "no controller, driver, queue or wear model of this run has a constructor that takes `extra`"
    return [f"{key} has no effect: {reason}." for key in overridden if key.partition(".")[0] == "extra"]


def _takes_extra(kind: type) -> bool:
    try:
        return "extra" in inspect.signature(kind).parameters
    except ValueError:  # a compiled class may not tell
        return False
