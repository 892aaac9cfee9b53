"""Which modules a controller may import, at once or in the middle of a run, read from its bytecode."""

import dis
import pkgutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType

from .kept import KeptModules

_BY_NAME = {"import_module", "__import__"}
_BY_PATH = {"run_path", "run_module", "spec_from_file_location", "SourceFileLoader"}
_STACK_KEEPING = {"EXTENDED_ARG", "PUSH_NULL", "PRECALL"}


class Search:
    """Adds to `kept` the user's modules that some code imports, those that they import, and so on.

    `words` are the texts that the controller holds, of which one may be the name of a module to import.
    """

    def __init__(self, kept: KeptModules, words: Iterable[str]) -> None:
        self.unfollowed: list[str] = []
        """Files that load code in a way that cannot be followed."""
        self._kept, self._words = kept, set(words)
        self._read: set[str] = set()

    def module(self, name: str, beside: str | None = None) -> bool:
        """Whether it is the user's. It is also sought `beside` a file that may put its folder on the path."""
        package = name.rpartition(".")[0]
        if not all(name.split(".")):
            return False
        if package and name not in sys.modules:
            folders = self.module(package, beside) and self._kept.sources[package].folders
            found = bool(folders) and self._kept.keep(name, folders or None)
        else:
            found = self._kept.keep(name)
            if not found and beside and not package and Path(beside).with_name(f"{name}.py").is_file():
                folder = str(Path(beside).parent)
                found = name not in sys.stdlib_module_names and self._kept.keep(name, [folder])
        if found and name not in self._read:
            self._read.add(name)
            self._follow(name)
        return found

    def code(self, code: CodeType, package: str = "") -> None:
        """`package` is the one from which its relative imports start."""
        blocks = list(_blocks(code))
        names = {name for block in blocks for name in block.co_names}
        beside = code.co_filename if {"sys", "path"} <= names and code.co_filename.endswith(".py") else None
        computed = False
        for name in (name for block in blocks for name in _imports(block)):
            if name is None:
                computed = True
            else:
                self.module(_absolute(name, package), beside)
        if names & _BY_PATH or (computed and not self._guess(blocks, package, beside)):
            self.unfollowed.append(code.co_filename)

    def _follow(self, name: str) -> None:
        source, package = self._kept.sources[name], name.rpartition(".")[0]
        self.module(package)
        with suppress(SyntaxError, ValueError):  # it shows when the module is imported, if it ever is
            self.code(source.compiled(), package if source.folders is None else name)
        # A module in memory may hold others that its file no longer names.
        for value in list(getattr(sys.modules.get(name), "__dict__", {}).values()):
            if isinstance(value, ModuleType) and not value.__name__.startswith(f"{name}."):
                self.module(value.__name__)

    def _guess(self, blocks: list[CodeType], package: str, beside: str | None) -> bool:
        """Keep what a computed name may stand for: a text at hand, or a module of a package so named."""
        words = self._words | {word for block in blocks for word in _texts(block.co_consts)}
        names = {word.partition(":")[0].strip(".") for word in words}
        names = {name for name in names if all(part.isidentifier() for part in name.split("."))}
        if package:
            names |= {f"{package}.{name}" for name in names}
        found = [name for name in sorted(names) if self.module(name, beside)]
        for name in found:
            for inner in pkgutil.iter_modules(self._kept.sources[name].folders or []):
                self.module(f"{name}.{inner.name}")
        return bool(found)


def _blocks(code: CodeType) -> Iterator[CodeType]:
    """It, and the functions and classes inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def _imports(block: CodeType) -> Iterator[str | None]:
    """Names of modules, or of what may be one. None stands for a name that is computed."""
    steps = [step for step in dis.get_instructions(block) if step.opname not in _STACK_KEEPING]
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, members = steps[place - 2].argval, steps[place - 1].argval
            name = "." * level + step.argval
            yield name
            yield from (f"{name}.{member}" if step.argval else name + member for member in members or ())
        elif step.opname.startswith("LOAD_") and step.opname != "LOAD_CONST" and step.argval in _BY_NAME:
            argument, *after = steps[place + 1 : place + 3]
            is_literal = argument.opname == "LOAD_CONST" and after and after[0].opname == "CALL"
            yield str(argument.argval) if is_literal else None


def _texts(constants: Iterable[object]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _texts(constant)


def _absolute(name: str, package: str) -> str:
    try:
        return resolve_name(name, package)
    except ImportError:
        return ""
