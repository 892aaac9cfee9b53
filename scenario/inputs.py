"""A scenario's files, read while noting their hashes and warnings."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.steps import Steps
from ..files.access import LoadedFiles, exists
from ..files.series.arrivals import ArrivalLog
from ..files.series.tariffs.tariff import Tariff
from ..files.series.time_series import TimeSeries
from ..files.spelling.zones import zone_named
from .schema.time import Time


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Put `key` before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


class Inputs:
    """Where a scenario's files lie, and what has been learnt from them so far."""

    def __init__(self, folder: Path, time: Time, files: LoadedFiles) -> None:
        self.folder = folder
        self.files = files
        self.zone = time.timezone
        self.holidays = frozenset(time.holidays)
        zone = zone_named(time.timezone)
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
        return self.folder / name if exists(self.folder / name) else path

    def note(self, name: str, *paths: Path) -> None:
        """Record the hash of an input under `name`: that of the file so named, or of all these `paths`."""
        hashes = [(path.name, self.files.hash(path)) for path in paths or [self.path(name)]]
        if len(hashes) == 1:
            self.hashes[name] = hashes[0][1]
        else:  # each file's name is hashed too, as it may hold the date
            self.hashes[name] = hashlib.sha256(json.dumps(sorted(hashes)).encode()).hexdigest()

    # `YearInputs` (year_series.py) overrides the next three methods to read a whole year.

    def window(self, key: str, series: TimeSeries | Tariff, hours: float) -> tuple[Steps, list[str]]:
        """A series' steps over the hours of the run, and any warnings about that period."""
        return series.window(self.start, hours, self.holidays)

    def arrivals(
        self, key: str, log: ArrivalLog, start: datetime | None, hours: float
    ) -> tuple[Floats, list[str]]:
        return log.window(start or self.start, hours)

    def typical_day(self, kind: str) -> None:
        """Called when a series of this kind is one day, repeated. Only `YearInputs` keeps a record of it."""

    def understood(self, key: str, notes: Iterable[str], warnings: Iterable[str]) -> None:
        """Record how a key's file was read, for `check`, and any warnings about it."""
        self.notes[key] = list(notes)
        self.warnings += [f"{key}: {warning}" for warning in warnings]
