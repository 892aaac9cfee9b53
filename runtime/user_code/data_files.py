"""The files that a controller reads while it is made, such as a policy's weights."""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from ...core.errors import RunError
from ...core.guard import is_installed

_CODE = ".py", ".pyc"
_METADATA = ".egg-info", ".dist-info"
_NOT_THE_USERS = (
    *map(Path, ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib")),
    Path(__file__).resolve().parents[2] / "scenario",  # the bundled examples
)
_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


@contextmanager
def files_read() -> Iterator[set[str]]:
    """Gathers the paths that this thread opens for reading, as they were given."""
    _listen()
    paths: set[str] = set()
    token = _opened.set(paths)
    try:
        yield paths
    finally:
        _opened.reset(token)


def data_digests(paths: Iterable[str]) -> dict[str, str]:
    """By path, for those that are the user's data. Code has fingerprints of its own."""
    return {path: _digest(path) for path in sorted(paths) if _is_users_data(Path(path).resolve())}


def require_unchanged(digests: Mapping[str, str]) -> None:
    """A file that is not there is the controller's to miss: another machine may keep it elsewhere."""
    for path, wanted in digests.items():
        if os.path.isfile(path) and _digest(path) != wanted:
            raise RunError(
                f"{path}, which the controller reads, is not as it was when the study began. Put it back and "
                "go on, or start the study anew (--overwrite)."
            )


@cache
def _listen() -> None:
    """Once, and only if a study has a controller of the user's: Python cannot remove an audit hook."""
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (paths := _opened.get()) is None:
        return
    path, _, flags = arguments
    if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR) and not _importing_a_library():
        paths.add(os.fsdecode(path))


def _importing_a_library() -> bool:
    """A library reads its settings and caches only when first imported, so they would count by chance."""
    return any(
        frame.f_code.co_name == "<module>"
        and getattr(frame.f_globals.get("__spec__"), "_initializing", False)
        and is_installed(frame.f_code.co_filename)
        for frame, _ in traceback.walk_stack(None)
    )


def _is_users_data(path: Path) -> bool:
    return (
        path.suffix not in _CODE
        and not path.parent.name.endswith(_METADATA)
        and not any(map(path.is_relative_to, _NOT_THE_USERS))
        and not is_installed(str(path))
        and path.is_file()
    )


def _digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
