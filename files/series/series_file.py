"""A series' file, and the keys that say how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class SeriesFile:
    """A series' file with the user's keys for reading it. `start` is the scenario's key `from`."""

    file: Path
    sheet: str | None = None
    column: str | None = None
    time_column: str | None = None
    where: Mapping[str, str] | None = None
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None
    day_first: bool | None = None
    start: datetime | None = None
    factor: float = 1.0
    decimal: str | None = None
    encoding: str | None = None
