"""A key whose value changes with time."""

import re
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
)

from .fields import Moment, Number
from .file_keys import FileKeys


class SeriesTable(FileKeys):
    """A series in a file. All but `file` is needed only where the file leaves it open."""

    file: str
    """Path, relative to the scenario."""
    column: str | None = None
    """The column's name, or a unique part of it."""
    time_column: str | None = None
    """The column of the stamps, where several hold dates."""
    where: dict[str, str] | None = None
    """Column = value, to pick one series out of a long table."""
    timezone: str | None = None
    """Zone of the stamps; the scenario's if the file names none."""
    stamps: Literal["start", "end"] | None = None
    """Whether a stamp marks the start or the end of its step."""
    unit: str | None = None
    """Such as `EUR/MWh`, `ct/kWh` or `W`."""
    day_first: bool | None = None
    """Whether 01/02 is the first of February."""
    start: Moment | None = Field(None, alias="from")
    """The file's local time that stands for the run's start."""
    factor: Number = 1.0
    """Multiplies the values."""


def _series_kind(value: Any) -> str:
    if isinstance(value, dict | SeriesTable):
        return "<file>"
    return "<hours>" if isinstance(value, list | tuple) else "<number>"


def _no_file_name(value: Any) -> Any:
    if isinstance(value, str) and re.search(r"\.[A-Za-z]", value):
        raise ValueError(f'should be a number, 24 values, or {{ file = "{value}" }}')
    return value


def _whole_day(values: list[float]) -> list[float]:
    if len(values) != 24:
        raise ValueError(f"needs 24 values, one per hour of the day, and has {len(values)}")
    return values


Series = Annotated[
    Annotated[Number, BeforeValidator(_no_file_name), Tag("<number>")]
    | Annotated[list[Number], AfterValidator(_whole_day), Tag("<hours>")]
    | Annotated[SeriesTable, Tag("<file>")],
    Discriminator(_series_kind),
]
