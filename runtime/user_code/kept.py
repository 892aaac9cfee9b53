"""The user's modules as they were when a study began. It imports them from here, never from the disk."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from ...core.guard import is_installed
from ..fingerprints import digest, is_script

_SWAPWAY = __name__.partition(".")[0]
_one_at_a_time = threading.RLock()  # a Dask worker's threads share sys.modules


class Source(NamedTuple):
    file: str | None
    """None for a package that is only a folder."""
    code: bytes
    folders: list[str] | None
    """Where a package's modules are. None for a plain module."""

    def compiled(self) -> CodeType:
        return compile(self.code, self.file or "<package>", "exec", dont_inherit=True)


class KeptModules(Loader):
    """Sources by module name, and the importer that serves them.

    A module is the user's if it lies outside Python's library and the installed packages, or belongs to
    `own_package`, which has the controller's class.
    """

    def __init__(self, own_package: str = "") -> None:
        self.own_package = own_package
        self.sources: dict[str, Source] = {}
        self._imported: dict[str, ModuleType] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_imported": {}}

    @property
    def fingerprint(self) -> str:
        return digest(sorted((name, digest(source.code)) for name, source in self.sources.items()))

    def apart(self) -> "KeptModules":
        """The same sources, none of them imported yet."""
        copy = KeptModules(self.own_package)
        copy.sources = dict(self.sources)
        return copy

    def keep(self, name: str, folders: Sequence[str] | None = None) -> bool:
        """Read a module, without running it, if it is the user's. `folders` are where to look for it."""
        if name in self.sources:
            return True
        package = name.partition(".")[0]
        if package in (_SWAPWAY, "__main__"):
            return False
        if (module := sys.modules.get(name)) is not None:
            if is_script(name):
                return False
            file, inside = getattr(module, "__file__", None), getattr(module, "__path__", None)
        elif spec := _on_disk(name, folders):
            file, inside = spec.origin if spec.has_location else None, spec.submodule_search_locations
        else:
            return False
        place = file or next(iter(inside or ()), None)
        if not place or (file and not file.endswith(".py")):
            return False
        if package != self.own_package and is_installed(place):
            return False
        try:
            code = Path(file).read_bytes() if file else b""
        except OSError:
            if module is None:  # as in a zip file
                return False
            code = b""
        self.sources[name] = Source(file, code, None if inside is None else list(inside))
        return True

    @contextmanager
    def in_use(self, *, alone: bool = False) -> Iterator[None]:
        """Serve imports. What they bring in is put away afterwards, so no later study finds it stale.

        Modules that this process has imported itself stay in use, unless `alone` hides them meanwhile.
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
                self._put_away()
                sys.modules.update(hidden)

    def _put_away(self) -> None:
        for name, module in list(self._imported.items()):
            if sys.modules.get(name) is module:
                package, _, last = name.rpartition(".")
                if package not in self._imported and _package_names(name).get(last) is module:
                    del _package_names(name)[last]
                del sys.modules[name]

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not self.keep(fullname, path):
            return None
        file, _, folders = self.sources[fullname]
        # A module may look for data beside its file, which another machine can have in another place.
        if file and not Path(file).exists() and (here := _on_disk(fullname, path)) and here.origin:
            file, folders = here.origin, here.submodule_search_locations or folders
        spec = ModuleSpec(fullname, self, origin=file)
        spec.has_location, spec.submodule_search_locations = file is not None, folders and list(folders)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        exec(self.sources[name].compiled(), vars(module))
        self._imported[name] = sys.modules.get(name, module)  # a module may put another in its place


def _package_names(name: str) -> dict[str, Any]:
    return getattr(sys.modules.get(name.rpartition(".")[0]), "__dict__", {})


def _on_disk(name: str, folders: Sequence[str] | None) -> ModuleSpec | None:
    """What Python's own importers find."""
    for finder in sys.meta_path:
        if isinstance(finder, KeptModules) or not hasattr(finder, "find_spec"):
            continue
        try:
            if spec := finder.find_spec(name, folders):
                return spec
        except KeyError:  # Python cannot describe a bare folder in a package that is not imported
            inside = [Path(folder, name.rpartition(".")[2]) for folder in folders or ()]
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = [str(folder) for folder in inside if folder.is_dir()]
            return spec
    return None
