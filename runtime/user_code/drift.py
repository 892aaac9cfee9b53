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

from ..fingerprints import Walk, digest
from .modules import Source, UserModules

Name = tuple[str, ...]
"""A module's name and a name in it, and then the attribute if that is a class."""

_left_by_runs: dict[tuple[str, Name, str | None], str | None] = {}
"""Maps the hash of what a study left in a variable, such as a cache, to the hash of what it found there."""


class Drift:
    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._sources = sources
        self.of_files = digest(sorted((name, digest(source.text)) for name, source in sources.items()))
        # What another importer has rewritten, as pytest does, cannot be compared with its file.
        loaders = {name: getattr(sys.modules.get(name), "__loader__", None) for name in sources}
        self._modules = [name for name, loader in loaders.items() if type(loader) is SourceFileLoader]
        members, self._found, fresh = self._members(), self._in_memory(), self._imported_anew()
        if names := _differing(self._found, fresh):
            # A clock reading or an unseeded generator differs on every import, and is no change.
            names -= _differing(fresh, self._imported_anew())
        self.digests = [(name, self._found.get(name)) for name in sorted(names)]
        self.values = {
            name: members[name] for name in sorted(names & members.keys()) if _is_data(members[name])
        }
        """The variables that differ, which a worker can be given."""
        self.code = sorted(names - self.values.keys())
        """The functions and classes that differ, and what only the file has. Their old text is gone."""

    def describe(self) -> str:
        """A sentence on what differs."""
        names = [*self.code, *self.values]
        shown = ", ".join(".".join(name) for name in names[:3]) + " and more" * (len(names) > 3)
        files = ", ".join(dict.fromkeys(str(self._sources[name[0]].file) for name in names))
        return f"This process has another {shown} than {files}: one of them was changed after the import."

    def note_leftovers(self) -> None:
        """Call this after replications in this process, so that what they changed is not taken for drift."""
        now = self._in_memory()
        for name in _differing(now, self._found):
            _left_by_runs[self.of_files, name, now.get(name)] = self._found.get(name)

    def _in_memory(self) -> dict[Name, str | None]:
        digests = self._digests().items()
        return {name: _left_by_runs.get((self.of_files, name, now), now) for name, now in digests}

    def _imported_anew(self) -> dict[Name, str]:
        with UserModules(self._sources).in_use(alone=True):
            for name in self._modules:
                with suppress(Exception, SystemExit):  # then all of it differs
                    import_module(name)
            return self._digests()

    def _digests(self) -> dict[Name, str]:
        digests = {}
        for name, value in self._members().items():
            with suppress(RecursionError):
                digests[name] = Walk(self._sources).digest(value)
        return digests

    def _members(self) -> dict[Name, Any]:
        present = filter(sys.modules.__contains__, self._modules)
        return dict(pair for name in present for pair in _inside((name,), sys.modules[name]))


def assign(values: Mapping[Name, Any]) -> None:
    """Give a worker's modules the values that they have in the study's own process."""
    for (module, *classes, last), value in values.items():
        setattr(reduce(getattr, classes, import_module(module)), last, value)


def _differing(these: Mapping[Name, object], those: Mapping[Name, object]) -> set[Name]:
    return {name for name in (*these, *those) if these.get(name) != those.get(name)}


def _inside(home: Name, holder: object) -> Iterator[tuple[Name, Any]]:
    """The members of a module, and of the classes that it defines."""
    for key, value in list(vars(holder).items()):
        is_pythons = key == "_abc_impl" or (key[:2] == key[-2:] == "__" and not callable(value))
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
