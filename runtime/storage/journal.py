"""Finished replications, one JSON line each. A line counts only once it is whole."""

import json
import os
import time
from pathlib import Path
from typing import Any

from ...files.own_folder import starts_like

Key = tuple[str, str, int]
"""A point's fingerprint, a controller's name and a replication."""

SYNC_S = 1.0
LINE_START = '{"point":'


class Journal:
    """A study's finished replications, in memory only if there is no path. `anew` ignores the file."""

    def __init__(self, path: Path | None = None, anew: bool = False) -> None:
        self._lines: dict[Key, bytes] = {}  # unparsed lines take a quarter of the memory
        self._path, self._file = path, None
        self._synced = 0.0
        self._whole_bytes = 0  # the length of the file's complete lines
        self._unended = b""
        if path is not None and path.is_file() and not anew:
            with path.open("rb") as file:
                for line in file:
                    self._recall(line)

    def __contains__(self, key: Key) -> bool:
        return key in self._lines

    def __getitem__(self, key: Key) -> dict[str, Any]:
        return json.loads(self._lines[key])

    @property
    def controllers(self) -> set[str]:
        return {name for _, name, _ in self._lines}

    def add(self, key: Key, values: dict[str, Any], metrics: dict[str, Any]) -> None:
        record = dict(zip(("point", "controller", "replication"), key, strict=True))
        line = json.dumps(record | {"values": values} | metrics, separators=(",", ":")).encode() + b"\n"
        if self._path is not None:
            self._append(self._path, line)
        self._lines[key] = line

    def close(self) -> None:
        if file := self._file:
            self._file = None
            with file:
                os.fsync(file.fileno())

    def _append(self, path: Path, line: bytes) -> None:
        if self._file is None:
            self._file = path.open("ab", buffering=0)
            if starts_like(self._unended, LINE_START):
                self._file.truncate(self._whole_bytes)  # what a kill or a full disk left of the last line
            else:
                line = b"\n" + line  # the user wrote it, so it stays
        while line:
            line = line[self._file.write(line) :]
        # A written line survives a crash. Syncing guards against a power cut, which loses a second at most.
        if time.monotonic() > self._synced + SYNC_S:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _recall(self, line: bytes) -> None:
        if not line.endswith(b"\n"):
            self._unended = line
            return
        self._whole_bytes += len(line)
        try:
            record = json.loads(line)
            if record["totals"] and record["stations"]:
                self._lines[record["point"], record["controller"], record["replication"]] = line
        except (ValueError, KeyError, TypeError):
            pass  # a damaged line is a replication that has yet to run
