"""The one way that Swapway changes the disk: it replaces or deletes only what it recorded as its own.

Each folder has a record of the files that Swapway wrote there, against which a file is tested first.
"""

import hashlib
import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from filelock import FileLock

from ..core.errors import InputError

RECORD = ".swapway.json"
_KIND = "the files that Swapway wrote in this folder"
_GROWING = "lines that start with "

Record = dict[str, list[str]]
"""By a file's name, the marks by which it is known: one as a rule, the old and the new one while it is being
replaced, and none once it has been given up. A mark is a SHA-256, or comes from `growing_mark`."""

_LOCK = ".swapway.lock"
_SCRATCH = ".swapway-{}.tmp"
_ANY_SCRATCH = _SCRATCH.format("[0-9a-f]" * 32)

Writer = Callable[[Path], object]
"""Writes one whole file at the path that it is given."""
Recogniser = Callable[[Path], Iterable[str]]
"""Names the files in a folder whose contents show that Swapway wrote them. Version 0.1 kept no record."""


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


@dataclass(frozen=True)
class InputFiles:
    """The files that a result was made from: by path, or by SHA-256 in a stored result, which has none."""

    paths: frozenset[Path] = frozenset()
    hashes: frozenset[str] = frozenset()

    def __contains__(self, file: Path) -> bool:
        if not file.is_file():
            return False
        if self.hashes and sha256(file) in self.hashes:
            return True
        return any(path.exists() and path.samefile(file) for path in self.paths)


@dataclass(frozen=True)
class OwnFolder:
    """A folder that Swapway writes in, and may share with the user's files."""

    path: Path
    inputs: InputFiles = InputFiles()
    recognise: Recogniser = lambda _: ()

    def owns(self, name: str) -> bool:
        """Whether the file is there, is as Swapway left it, and is no input."""
        file = self.path / name
        return is_ordinary(file) and has_mark(file, self._record().get(name, ())) and file not in self.inputs

    def has_room(self, name: str) -> bool:
        return not os.path.lexists(self.path / name) or self.owns(name)

    def require_room(self, names: Iterable[str]) -> None:
        """Raise unless these files may be written. Call it before the work, so that none is done in vain."""
        self._require_writable()
        record = self._record()
        for name in names:
            if self.has_room(name):
                continue
            if (file := self.path / name) in self.inputs:
                what = "is one of the scenario's inputs"
            elif record.get(name):
                what = "has changed since Swapway wrote it"
            else:
                what = "is not recorded as a file that Swapway wrote"
            raise InputError(f"{file} {what}, so it is never replaced. Move it, or write somewhere else.")

    def require_absent(self, names: Iterable[str]) -> None:
        """Raise if the folder holds any of these files. It is for users who have not asked to overwrite."""
        if taken := next((name for name in names if os.path.lexists(self.path / name)), None):
            raise InputError(
                f"{self.path} already holds {taken}. Choose another folder, or ask to overwrite "
                "(--overwrite), which replaces only what Swapway wrote."
            )

    def write(self, files: Mapping[str, Writer], outdated: Iterable[str] = ()) -> None:
        """Write `files`, and delete those of `outdated` that Swapway wrote.

        Nothing is replaced until all are written in full. The last of `files` marks a complete set: its old
        version is deleted first, and its new one is put in place last.
        """
        self.require_room(files)
        with self._changing() as record:
            written = {name: self._scratch(writer) for name, writer in files.items()}
            self.require_room(files)  # the user has had time to save a file
            gone = [name for name in outdated if name not in files]
            record |= {name: [] for name in gone if self.path / name in self.inputs}
            gone = [name for name in gone if self.owns(name)]
            marks = {name: [sha256(scratch)] for name, scratch in written.items()}
            # Whenever a kill comes, each file is either the old or the new one, and both are on record.
            self._keep(record | {name: record.get(name, []) + mark for name, mark in marks.items()})
            last = list(files)[-1:] if len(files) > 1 else []
            for name in last + gone:
                (self.path / name).unlink(missing_ok=True)
            for name, scratch in written.items():
                scratch.replace(self.path / name)
            record |= marks

    def for_named_file(self, name: str) -> "OwnFolder":
        """The folder for a file that the user named. An empty one, as from `tempfile`, may be filled."""
        file = self.path / name
        if not file.is_file() or file.stat().st_size:
            return self
        return replace(self, recognise=lambda path: [*self.recognise(path), name])

    def delete(self, names: Iterable[str]) -> None:
        """Delete those of these files that Swapway wrote, in this order."""
        names = [name for name in names if os.path.lexists(self.path / name)]
        if names and self._record():
            self.write({}, names)

    def vacate(self, names: Iterable[str]) -> None:
        """Delete these files, and then the folder if it is empty. No other process may be using it."""
        self.delete(names)
        if set(os.listdir(self.path)) == {RECORD, _LOCK} and not read_record(self.path):
            (self.path / RECORD).unlink()
            (self.path / _LOCK).unlink()
            self.path.rmdir()

    @contextmanager
    def growing(self, name: str, line_start: str) -> Iterator[None]:
        """Let the block append to a file. Until it ends, the file is recognised by how its lines start."""
        file, mark = self.path / name, [growing_mark(line_start)]
        with self._changing() as record:
            file.open("ab").close()
            record[name] = mark
        try:
            yield
        finally:
            with suppress(OSError), self._changing() as record:  # on a full disk, the mark above stays
                record[name] = [sha256(file)] if has_mark(file, mark) else []

    def lock(self, name: str, timeout_s: float) -> FileLock:
        """A lock on an empty file, which stays. The system frees it when its process dies."""
        self._require_writable(name)
        self.path.mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / name, timeout=timeout_s)

    def _require_writable(self, lock: str = _LOCK) -> None:
        folder = self.path
        nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"{folder} cannot be a folder, as a file is in the way. Choose another.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{folder} cannot be written to. Choose another folder.")
        if os.path.lexists(file := folder / lock) and (not is_ordinary(file) or file.stat().st_size):
            raise InputError(f"{file} is not Swapway's lock file. Move it, or choose another folder.")

    def _record(self) -> Record:
        return self._recognised | read_record(self.path)

    @cached_property
    def _recognised(self) -> Record:
        names = [name for name in self.recognise(self.path) if is_ordinary(self.path / name)]
        return {name: [sha256(self.path / name)] for name in names}

    @contextmanager
    def _changing(self) -> Iterator[Record]:
        """Lock the folder's record, hand it to the block, and then store the block's changes to it."""
        with self.lock(_LOCK, timeout_s=-1):
            try:
                yield (record := self._record())
                self._keep({name: record[name] for name in record if os.path.lexists(self.path / name)})
            finally:
                for scratch in self.path.glob(_ANY_SCRATCH):  # those of a process that was killed, too
                    with suppress(OSError):
                        scratch.unlink()

    def _keep(self, record: Record) -> None:
        text = json.dumps({"kind": _KIND, "files": record}, indent=2, sort_keys=True) + "\n"
        self._scratch(lambda path: path.write_text(text, encoding="utf-8")).replace(self.path / RECORD)

    def _scratch(self, writer: Writer) -> Path:
        scratch = self.path / _SCRATCH.format(uuid.uuid4().hex)
        writer(scratch)
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        return scratch
