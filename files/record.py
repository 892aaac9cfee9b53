"""A folder's record of the files that Swapway wrote there, and the test of a file against that record."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from ..core.errors import InputError

RECORD = ".swapway.json"
_KIND = "the files that Swapway wrote in this folder"
_GROWING = "lines that start with "

Record = dict[str, list[str]]
"""By a file's name, the marks by which it is known: one as a rule, the old and the new one while it is being
replaced, and none once it has been given up. A mark is a SHA-256, or comes from `growing_mark`."""


def read_record(folder: Path) -> Record:
    path = folder / RECORD
    if not (path.exists() or path.is_symlink()):
        return {}
    try:
        stored = json.loads(path.read_bytes()) if path.is_file() else {}
        if stored["kind"] == _KIND:
            return {name: list(map(str, marks)) for name, marks in stored["files"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path} is damaged, or is not Swapway's record. Move it, or choose another folder.")


def record_text(record: Record) -> str:
    return json.dumps({"kind": _KIND, "files": record}, indent=2, sort_keys=True) + "\n"


def is_ordinary(path: Path) -> bool:
    """Swapway writes no links, so a link is never its own, whatever it leads to."""
    return path.is_file() and not path.is_symlink()


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def growing_mark(line_start: str) -> str:
    """The mark of a file that is being appended to, whose hash would be out of date after a crash."""
    return _GROWING + line_start


def has_mark(path: Path, marks: Iterable[str]) -> bool:
    return is_ordinary(path) and any(
        has_only_lines(path, mark.removeprefix(_GROWING))
        if mark.startswith(_GROWING)
        else mark == sha256(path)
        for mark in marks
    )


def has_only_lines(path: Path, line_start: str) -> bool:
    with path.open("rb") as file:
        return all(starts_like(line, line_start) for line in file)


def starts_like(line: bytes, line_start: str) -> bool:
    """Whether a line starts so, allowing that a crash has cut it short or a power cut has left zeros."""
    start = line_start.encode()
    return line.startswith((start, b"\0")) or start.startswith(line)
