"""How the modules in this process's memory differ from their files.

Python runs a module once and keeps it, so a notebook can hold `KW = 60` long after the file says 1.5. What
is in memory is what `simulate` runs, so a study runs it too. To find the differences, the files are
imported once more, apart, and the two are compared name by name.
"""

import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import reduce
from importlib import import_module
from importlib.machinery import SourceFileLoader
from typing import Any

from ..fingerprints import member_digest
from .kept import KeptModules

Name = tuple[str, ...]
"""A module's name and a name in it, and then the attribute if that is a class."""

Digests = dict[Name, str]

_fresh_imports: dict[tuple[object, ...], Digests] = {}
_left_by_runs: dict[tuple[str, Name, str | None], str | None] = {}
"""From what a study left in a variable, such as a cache, to what it found there."""


class Drift:
    def __init__(self, kept: KeptModules) -> None:
        self._kept, self._version = kept, kept.fingerprint
        # What another importer has rewritten, as pytest does, cannot be held against its file.
        self._modules = [
            name
            for name, module in list(sys.modules.items())
            if name in kept.sources and type(getattr(module, "__loader__", None)) is SourceFileLoader
        ]
        members, self._found = _members(self._modules), self._in_memory()
        names = _differing(self._found, self._fresh(1))
        if names:  # a clock reading or an unseeded generator differs on every import, and is no change
            names = sorted(set(names) - set(_differing(self._fresh(1), self._fresh(2))))
        self.digests = [(name, self._found.get(name)) for name in names]
        self.values = {name: members[name] for name in names if name in members and _is_data(members[name])}
        """The variables that differ, which a worker can be given."""
        self.code = [name for name in names if name not in self.values]
        """The functions and classes that differ, and what only the file has. Their old text is gone."""

    def describe(self) -> str:
        """A sentence on what differs, or nothing."""
        if not (names := [*self.code, *self.values]):
            return ""
        shown = ", ".join(".".join(name) for name in names[:3]) + (" and more" if len(names) > 3 else "")
        files = ", ".join(dict.fromkeys(str(self._kept.sources[name[0]].file) for name in names))
        return f"This process has another {shown} than {files}: one of them was changed after the import."

    def note_leftovers(self) -> None:
        """After replications in this process: what they did to the modules makes no new version of them."""
        now = self._in_memory()
        for name in _differing(now, self._found):
            _left_by_runs[self._version, name, now.get(name)] = self._found.get(name)

    def _in_memory(self) -> Digests:
        own = self._digests()
        found = {name: _left_by_runs.get((self._version, name, now), now) for name, now in own.items()}
        return {name: digest for name, digest in found.items() if digest is not None}

    def _fresh(self, attempt: int) -> Digests:
        files = [self._kept.sources[name].file for name in self._modules]
        if (key := (self._version, attempt, *files)) not in _fresh_imports:
            with self._kept.apart().in_use(alone=True):
                for name in self._modules:
                    with suppress(Exception, SystemExit):  # then all of it differs
                        import_module(name)
                _fresh_imports[key] = self._digests()
        return _fresh_imports[key]

    def _digests(self) -> Digests:
        members = _members(self._modules).items()
        return {name: member_digest(value, self._kept.sources) for name, value in members}


def assign(values: Mapping[Name, Any]) -> None:
    """Give a worker's modules the values that they have in the study's own process."""
    for (module, *classes, last), value in values.items():
        setattr(reduce(getattr, classes, import_module(module)), last, value)


def _differing(these: Digests, those: Digests) -> list[Name]:
    return sorted(name for name in these | those if these.get(name) != those.get(name))


def _members(modules: list[str]) -> dict[Name, Any]:
    return dict(
        pair for name in modules if name in sys.modules for pair in _inside((name,), sys.modules[name])
    )


def _inside(home: Name, holder: object) -> Iterator[tuple[Name, Any]]:
    for key, value in list(vars(holder).items()):
        is_pythons = key == "_abc_impl" or (
            key.startswith("__") and key.endswith("__") and not callable(value)
        )
        if is_pythons or sys.modules.get(f"{home[0]}.{key}", holder) is value:  # or a package's module
            continue
        name = (*home, key)
        if isinstance(value, type) and (value.__module__, *value.__qualname__.split(".")) == name:
            yield (*name, "__bases__"), value.__bases__
            yield from _inside(name, value)
        yield name, value


def _is_data(value: object) -> bool:
    is_classes = isinstance(value, tuple) and any(isinstance(item, type) for item in value)
    return not (callable(value) or hasattr(type(value), "__get__") or is_classes or isinstance(value, Enum))
