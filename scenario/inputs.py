"""A scenario's files, read while noting their hashes and warnings."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

from ..core.errors import InputError
from .schema.time import Time


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Say where bad input was met."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


class Inputs:
    def __init__(self, folder: Path, time: Time) -> None:
        self.folder = folder
        self.zone = time.timezone
        zone = ZoneInfo(time.timezone)
        self.start = time.start.astimezone(zone) if time.start.tzinfo else time.start.replace(tzinfo=zone)
        if self.start.astimezone(UTC).astimezone(zone).time() != self.start.time():
            raise InputError(
                f"time.start: the clocks in {time.timezone} skip {time.start}. Start an hour later."
            )
        self.hashes: dict[str, str] = {}
        self.notes: dict[str, list[str]] = {}
        self.warnings: list[str] = []

    def path(self, name: str) -> Path:
        """Where a file lies. Windows separators are read on any system."""
        if "\0" in name:
            raise InputError(f"{name!r} is no file name.")
        path = self.folder / Path(name.replace("\\", "/")).expanduser()
        return self.folder / name if (self.folder / name).exists() else path

    def note(self, name: str, path: Path | None = None) -> None:
        """Keep the hash of a file that has been read."""
        with (path or self.path(name)).open("rb") as file:
            self.hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()

    def understood(self, key: str, notes: Iterable[str], warnings: Iterable[str]) -> None:
        """Keep what was made of a key's file, and any doubts about it."""
        self.notes[key] = list(notes)
        self.warnings += [f"{key}: {warning}" for warning in warnings]
