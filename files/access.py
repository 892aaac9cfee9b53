"""The one way in which readers reach the disk, so that a scenario can keep its files as they were read."""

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


class KeptFiles:
    """What the disk has answered so far. While these are `in_use`, it is not asked the same again."""

    def __init__(self) -> None:
        self.answers: dict[tuple[str, Path], Any] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _kept.set(self)
        try:
            yield
        finally:
            _kept.reset(token)


_kept: ContextVar[KeptFiles | None] = ContextVar("kept", default=None)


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
