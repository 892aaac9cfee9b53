"""A scenario's files as they were when it was loaded, whatever becomes of them on the disk."""

import hashlib
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..files.access import KeptFiles, read_bytes

PICKLED_BYTES = 1_000_000  # every point of a study is sent to the workers, and they need no files


class LoadedFiles(KeptFiles):
    """The files that a scenario has read, with their hashes.

    A pickle takes the smallest along. The others are read again if they are needed, and refused if
    they have changed.
    """

    def __init__(self) -> None:
        super().__init__()
        self._hashes: dict[Path, str] = {}
        self._by_hash: dict[str, bytes] = {}

    @property
    def paths(self) -> list[Path]:
        """Every file that was read."""
        return sorted({*self._hashes, *(path for question, path in self.answers if question == "bytes")})

    def continued(self) -> "LoadedFiles":
        """A copy for a changed scenario. A file that only the copy reads does not bind this one."""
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
