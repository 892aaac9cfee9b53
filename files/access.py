"""The one way in which readers reach the disk.

It lets a scenario keep its files as they were when it was loaded, whatever becomes of them on the disk.
"""

import hashlib
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import InputError
from ..core.limits import MAX_FILE_BYTES, check_limit

Answer = TypeVar("Answer")
_kept: ContextVar["LoadedFiles | None"] = ContextVar("kept", default=None)

PICKLED_BYTES = 1_000_000  # every point of a study is sent to the workers, and they need no files


def _asked(question: str, path: Path, ask: Callable[[Path], Answer]) -> Answer:
    if (kept := _kept.get()) is None:
        return ask(path)
    if (question, path) not in kept.answers:
        kept.answers[question, path] = ask(path)
    return kept.answers[question, path]


def read_bytes(path: Path) -> bytes:
    """A whole file, if it is an ordinary one and within the limit."""
    return _asked("bytes", path, _read_bytes)


def exists(path: Path) -> bool:
    return _asked("exists", path, os.path.exists)


def is_folder(path: Path) -> bool:
    return _asked("is a folder", path, os.path.isdir)


def list_folder(path: Path) -> list[Path]:
    """What a folder holds, by name."""
    return list(_asked("entries", path, _list_folder))


def _list_folder(path: Path) -> list[Path]:
    try:
        return sorted(path.iterdir())
    except (OSError, ValueError) as error:
        raise InputError(f"The folder {path} cannot be read: {error}.") from None


def _read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file.")
        check_limit(f"bytes in {path}", status.st_size, MAX_FILE_BYTES)
        return path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}.") from None


class LoadedFiles:
    """The files that a scenario has read, with their hashes.

    A pickled copy holds only the smallest files. It reads the others again if it needs them, and refuses any
    that have changed.
    """

    def __init__(self) -> None:
        self.answers: dict[tuple[str, Path], Any] = {}
        self._hashes: dict[Path, str] = {}
        self._by_hash: dict[str, bytes] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Within this block, the disk is not asked again what it has answered once."""
        token = _kept.set(self)
        try:
            yield
        finally:
            _kept.reset(token)

    @property
    def paths(self) -> list[Path]:
        """Every file that was read."""
        return sorted({*self._hashes, *(path for question, path in self.answers if question == "bytes")})

    def continued(self) -> "LoadedFiles":
        """A copy for a changed scenario, so that files which only the copy reads do not become ours."""
        copy = LoadedFiles()
        copy.answers, copy._hashes, copy._by_hash = dict(self.answers), dict(self._hashes), self._by_hash
        return copy

    def hash(self, path: Path) -> str:
        """The SHA-256 of the bytes that the readers get."""
        with self.in_use():
            content = read_bytes(path)
        if path in self._hashes and self._by_hash.get(self._hashes[path]) is content:
            return self._hashes[path]
        found = hashlib.sha256(content).hexdigest()
        if self._hashes.setdefault(path, found) != found:
            raise InputError(f"{path} has changed since the scenario was loaded. Load the scenario again.")
        # The points of a sweep that read the same file hold it once.
        self.answers["bytes", path] = self._by_hash.setdefault(found, content)
        return found

    def __getstate__(self) -> dict[str, Any]:
        answers, room = dict(self.answers), PICKLED_BYTES
        sizes = {asked: len(answer) for asked, answer in answers.items() if isinstance(answer, bytes)}
        for asked in sorted(sizes, key=sizes.__getitem__):
            room -= sizes[asked]
            if room < 0:
                del answers[asked]
        return vars(self) | {"answers": answers, "_by_hash": {}}
