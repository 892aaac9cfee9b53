"""Networks that come as several files: side by side, or in a zip or a folder."""

from collections.abc import Callable, Collection
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ...core.errors import InputError, suggestion
from ...files.access import list_folder, read_bytes
from ...files.archives import open_zip, read_member
from ...files.spelling.names import fold, words

_ROAD_WORDS = {"road", "roads", "edges", "links", "link", "motorways", "highways"}


class Bundle(NamedTuple):
    """The files in a zip or a folder."""

    path: Path
    names: list[str]
    read: Callable[[str], bytes]
    files: list[Path]
    """What has been read from the disk so far."""

    def ending(self, *suffixes: str) -> list[str]:
        """The names with one of these suffixes, without the hidden `._` copies that macOS makes."""
        shown = (name for name in self.names if not PurePosixPath(name).name.startswith("._"))
        return [name for name in shown if name.lower().endswith(suffixes)]

    def beside(self, name: str, suffix: str) -> bytes | None:
        wanted = (name.rpartition(".")[0] + suffix).lower()
        return next((self.read(other) for other in self.names if other.lower() == wanted), None)


def folder_bundle(folder: Path) -> Bundle:
    files: list[Path] = []

    def read(name: str) -> bytes:
        files.append(folder / name)
        return read_bytes(folder / name)

    return Bundle(folder, [path.name for path in list_folder(folder)], read, files)


def zip_bundle(data: bytes, path: Path) -> Bundle:
    """A zip file as a bundle. Only the members that are asked for are unpacked, and into memory."""
    with open_zip(data, path) as archive:
        names = sorted(archive.namelist())

    def read(name: str) -> bytes:
        with open_zip(data, path) as archive:
            return read_member(archive, archive.getinfo(name), path)

    return Bundle(path, names, read, [path])


def sibling(path: Path, name: str) -> Path | None:
    """The file of this name beside it, in any letter case, as on the Windows machine that it came from."""
    try:
        return next((other for other in list_folder(path.parent) if other.name.lower() == name.lower()), None)
    except InputError:
        return None


def chosen_layer(layers: Collection[str], wanted: str | None, source: object) -> str:
    """The layer of lines that the user named, or the only one, or the only one that is called roads."""
    if not layers:
        raise InputError(f"{source} has no layer of lines. Roads must be lines, not points or areas.")
    if wanted is not None:
        spelt = {name: (name, PurePosixPath(name).name, PurePosixPath(name).stem) for name in layers}
        found = [name for name in layers if fold(wanted) in map(fold, spelt[name])]
        if not found:
            raise InputError(f"{source} has no layer of lines {wanted!r}. {suggestion(wanted, layers)}")
    else:
        called_roads = [name for name in layers if _ROAD_WORDS & set(words(PurePosixPath(name).name))]
        found = called_roads or list(layers)
    if len(found) > 1:
        raise InputError(f"{source} has several layers of lines: {', '.join(found[:20])}. Set layer to one.")
    return found[0]
