"""A scenario's files and series, read while noting their hashes and warnings."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..files.errors import InputError
from ..files.series import SeriesFile, read_series
from ..files.steps import Steps
from ..files.units import Kind
from .fields import Series, SeriesTable
from .schema import Time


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

    def series(self, key: str, series: Series, kind: Kind, hours: float) -> Steps:
        with at_key(key):
            if isinstance(series, SeriesTable):
                steps = self._from_file(key, series, kind, hours)
            elif isinstance(series, list):
                steps = self._by_hour_of_day(series, hours)
            else:
                steps = Steps.constant(series, hours)
            if kind != "prices" and steps.values.min() < 0:
                raise InputError(f"cannot be negative, and falls to {steps.values.min():g}.")
        return steps

    def _from_file(self, key: str, table: SeriesTable, kind: Kind, hours: float) -> Steps:
        spec = SeriesFile(**{**dict(table), "file": self.path(table.file)})
        series = read_series(spec, kind, self.zone)
        steps, warnings = series.window(self.start, hours)
        self.note(table.file)
        self.understood(key, [table.file, *series.notes()], warnings)
        return steps

    def _by_hour_of_day(self, values: list[float], hours: float) -> Steps:
        # Every zone's offset is a whole number of quarter hours, so local hours begin on this grid.
        start = pd.Timestamp(self.start.astimezone(UTC))
        quarters = pd.Series(pd.date_range(start.floor("15min"), periods=int(hours * 4) + 2, freq="15min"))
        hour = quarters.dt.tz_convert(self.start.tzinfo).dt.hour.to_numpy()
        begins_h = np.maximum((quarters - start).dt.total_seconds().to_numpy() / 3600, 0.0)
        keep = (np.diff(hour, prepend=-1) != 0) & (begins_h < hours)
        return Steps(np.append(begins_h[keep], hours), np.array(values)[hour[keep]])
