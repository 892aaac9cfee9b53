"""A key whose value changes with time."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Discriminator, Field, Tag

from ...files.spelling.calendar import days_named, months_named, spans_named
from .fields import Moment, Number, Table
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
    """The values' unit, such as `EUR/MWh`, `ct/kWh` or `W`."""
    day_first: bool | None = None
    """Whether 01/02 is the first of February."""
    start: Moment | None = Field(None, alias="from")
    """The file's local time that stands for the run's start."""
    factor: Number = 1.0
    """Multiplies the values."""


def _spelt(read: Callable[[str], object], examples: str) -> BeforeValidator:
    """A validator for a tariff window's times, days or months. A list is joined with commas."""

    def checked(value: Any) -> str:
        text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        if not read(text):
            raise ValueError(f"should be like {examples}")
        return text

    return BeforeValidator(checked)


Weekdays = Annotated[str, _spelt(days_named, '"Mon-Fri", "weekend" or "Sun, holiday"')]
Months = Annotated[str, _spelt(months_named, '"Jun-Sep", "Nov-Mar" or "6-9"')]


class TariffWindow(Table):
    """A price or other value for some times. A list of these is a [tariff](tariffs.md)."""

    price: Number = Field(validation_alias=AliasChoices("price", "value"))
    """Per kWh. In a series that is no price, such as `stations.grid_kw`, write `value`."""
    time: Annotated[str, _spelt(spans_named, '"07:00-22:00"')] = ""
    """Such as `07:00-22:00`, by the local clock. Default: all day."""
    days: Weekdays = ""
    """Such as `Mon-Fri`, `weekend` or `holiday`. Default: all."""
    months: Months = ""
    """Such as `Jun-Sep` or `6-9`. Default: all."""
    name: str | None = None
    """Usable in dotted keys. Default: its number."""


def _series_kind(value: Any) -> str:
    if isinstance(value, dict | SeriesTable):
        return "<file>"
    if not isinstance(value, list | tuple):
        return "<number>"
    return "<windows>" if any(isinstance(entry, dict | TariffWindow) for entry in value) else "<hours>"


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
    | Annotated[list[TariffWindow], Tag("<windows>")]
    | Annotated[SeriesTable, Tag("<file>")],
    Discriminator(_series_kind),
]
