"""The files that a user's class reads while it is made, such as a policy's weights."""

import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from ...core.errors import RunError
from ...core.guard import is_installed
from ...files.own_folder import sha256

_BUNDLED = Path(__file__).resolve().parents[2] / "scenario"
_NOT_THE_USERS = "/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", _BUNDLED
_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


@contextmanager
def data_read() -> Iterator[dict[str, str]]:
    """Provide a dict that, after the block, has the hash of each user's data file read in it, by path."""
    _listen()
    paths, digests = set[str](), {}
    token = _opened.set(paths)
    try:
        yield digests
    finally:
        _opened.reset(token)
    digests |= {path: sha256(Path(path)) for path in paths if _is_users_data(Path(path).resolve())}


def require_unchanged(digests: Mapping[str, str]) -> None:
    """Raise if a file has changed. A missing file is skipped: another machine may keep it elsewhere."""
    for path, wanted in digests.items():
        if os.path.isfile(path) and sha256(Path(path)) != wanted:
            raise RunError(
                f"{path}, which your code reads, is not as it was when the study began. Put it back and "
                "resume, or start the study anew (--overwrite)."
            )


@cache
def _listen() -> None:
    """Install the audit hook. Python cannot remove it, so this is done once, and only for a user's code."""
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (paths := _opened.get()) is None:
        return
    path, _, flags = arguments
    # A library reads its settings and caches only when first imported, so they would count only sometimes.
    in_library_import = any(
        frame.f_code.co_name == "<module>"
        and getattr(frame.f_globals.get("__spec__"), "_initializing", False)
        and is_installed(frame.f_code.co_filename)
        for frame, _ in traceback.walk_stack(None)
    )
    if not (isinstance(path, int) or flags & (os.O_WRONLY | os.O_RDWR) or in_library_import):
        paths.add(os.fsdecode(path))


def _is_users_data(path: Path) -> bool:
    is_code = path.suffix in (".py", ".pyc") or path.parent.suffix in (".egg-info", ".dist-info")
    is_others = any(map(path.is_relative_to, _NOT_THE_USERS)) or is_installed(str(path))
    return path.is_file() and not is_code and not is_others
