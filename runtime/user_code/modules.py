"""The user's modules as they were when a study began.

A study imports them from these texts and never from the disk. So an edit does not reach a study under way,
and a worker needs no copy of the files.
"""

import dis
import pkgutil
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

from ...core.guard import is_installed
from ..fingerprints import code_blocks, is_script

_one_at_a_time = threading.RLock()  # a Dask worker's threads share sys.modules
_BY_NAME = {"import_module", "__import__"}
_BY_PATH = {"run_path", "run_module", "spec_from_file_location", "SourceFileLoader"}


class Source(NamedTuple):
    file: str | None
    """None for a package that is only a folder."""
    text: bytes
    folders: list[str] | None
    """Where a package's modules are. None for a plain module."""

    def compiled(self) -> CodeType:
        return compile(self.text, self.file or "<package>", "exec", dont_inherit=True)


class UserModules(Loader):
    """Sources by module name, and the importer that serves them.

    A module is the user's if it lies outside Python's library and the installed packages, or belongs to
    `own_package`, which has the user's class.
    """

    def __init__(self, sources: Mapping[str, Source] = {}, own_package: str = "") -> None:
        self.sources, self._own_package = dict(sources), own_package
        self.unfollowed: list[str] = []
        """Files that load code in a way that `follow` cannot see through."""
        self._imported: dict[str, ModuleType] = {}
        self._followed: set[str] = set()

    @contextmanager
    def in_use(self, *, alone: bool = False) -> Iterator[None]:
        """Serve imports, and afterwards hide what they brought in, so that no later study finds it stale.

        Modules that this process has imported by itself stay in use, unless `alone` hides them meanwhile.
        """
        with _one_at_a_time:
            hidden = {name: sys.modules.pop(name) for name in self.sources if alone and name in sys.modules}
            for name, module in sorted(self._imported.items()):
                if sys.modules.setdefault(name, module) is module:
                    _package_names(name).setdefault(name.rpartition(".")[2], module)
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                for name, module in sorted(self._imported.items()):  # a package before its modules
                    if sys.modules.get(name) is module:
                        _package_names(name).pop(name.rpartition(".")[2], None)
                        del sys.modules[name]
                sys.modules.update(hidden)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not self._read(name, path):
            return None
        file, _, folders = self.sources[name]
        # A module may look for data beside its file, which another machine can have in another place.
        if file and not Path(file).exists() and (here := _on_disk(name, path)) and here.origin:
            file, folders = here.origin, here.submodule_search_locations or folders
        spec = ModuleSpec(name, self, origin=file)
        spec.has_location, spec.submodule_search_locations = file is not None, folders and list(folders)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        exec(self.sources[name].compiled(), vars(module))
        self._imported[name] = sys.modules.get(name, module)  # a module may put another in its place

    def add(self, name: str, texts: set[str]) -> bool:
        """Add a module and its imports if it is the user's, and say if it is. For `texts` see `follow`."""
        package = name.rpartition(".")[0]
        folders = self.sources[package].folders if package and self.add(package, texts) else None
        if not name or (package and not folders) or not self._read(name, folders):
            return False
        if name not in self._followed:
            self._followed.add(name)
            source = self.sources[name]
            # The error shows when the module is imported, if it ever is.
            with suppress(SyntaxError, ValueError):
                self.follow(source.compiled(), package if source.folders is None else name, texts)
        return True

    def follow(self, code: CodeType, package: str, texts: set[str]) -> None:
        """Add the modules that this code may import, also in the middle of a run. None of them is run.

        Relative imports start from `package`. Where the code calls `import_module`, any text in it or among
        the `texts` that the user's object holds may be the name of a module, or of the package it is in.
        """
        blocks = list(code_blocks(code))
        for name in (name for block in blocks for name in _imports(block)):
            with suppress(ImportError):
                self.add(resolve_name(name, package), texts)
        names = {name for block in blocks for name in block.co_names}
        guessed = []
        if names & _BY_NAME:
            constants = [constant for block in blocks for constant in block.co_consts]
            constants += [item for group in constants if isinstance(group, tuple) for item in group]
            words = {text.partition(":")[0].strip(".") for text in (*texts, *constants) if type(text) is str}
            words = {word for word in words if word.replace(".", "_").isidentifier()}
            words |= {f"{package}.{word}" for word in words if package}
            guessed = [word for word in sorted(words) if self.add(word, texts)]
        for name in guessed:
            for inner in pkgutil.iter_modules(self.sources[name].folders or []):
                self.add(f"{name}.{inner.name}", texts)
        importing = [block for block in blocks if block.co_name != "<module>" and any(_imports(block))]
        moves_path = any({"sys", "path"} <= set(block.co_names) for block in importing)
        if names & _BY_PATH or (names & _BY_NAME and not guessed) or moves_path:
            self.unfollowed.append(code.co_filename)

    def _read(self, name: str, folders: Sequence[str] | None) -> bool:
        """Keep a module's text if it is the user's. `folders` are where to look for it."""
        top, module = name.partition(".")[0], sys.modules.get(name)
        if name in self.sources or top in ("swapway", "__main__") or (module and is_script(name)):
            return name in self.sources
        if (spec := getattr(module, "__spec__", None) or _on_disk(name, folders)) is None:
            return False
        file, inside = spec.origin if spec.has_location else None, spec.submodule_search_locations
        place = file or next(iter(inside or ()), None)
        if not place or (file and not (file.endswith(".py") and Path(file).is_file())):
            return False
        if top == self._own_package or not is_installed(place):
            text = Path(file).read_bytes() if file else b""
            self.sources[name] = Source(file, text, None if inside is None else list(inside))
        return name in self.sources


def _imports(block: CodeType) -> Iterator[str]:
    """The names in its import statements. Bytecode is read, because a notebook's functions have no file."""
    steps = [step for step in dis.get_instructions(block) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield (name := "." * level.argval + step.argval)
            yield from (name + "." * bool(step.argval) + member for member in members.argval or ())


def _package_names(name: str) -> dict[str, object]:
    return getattr(sys.modules.get(name.rpartition(".")[0]), "__dict__", {})


def _on_disk(name: str, folders: Sequence[str] | None) -> ModuleSpec | None:
    """The module's spec as Python's own importers find it."""
    finders = [one for one in sys.meta_path if hasattr(one, "find_spec") and not isinstance(one, UserModules)]
    try:
        return next(filter(None, (finder.find_spec(name, folders) for finder in finders)), None)
    except KeyError:  # Python cannot describe a bare folder in a package that is not imported
        inside = [Path(folder, name.rpartition(".")[2]) for folder in folders or ()]
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = [str(folder) for folder in inside if folder.is_dir()]
        return spec
