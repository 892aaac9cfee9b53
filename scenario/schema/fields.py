"""The kinds of value that scenario keys take: numbers, distributions and series."""

import difflib
import math
import re
from datetime import date, datetime, time
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from ...core.arrays import Floats
from ...files.spelling.names import node_name
from ...files.spelling.zones import iana_zone


class Table(BaseModel):
    """A table of a scenario file."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _midnight(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("should be a date and time, such as 2024-05-11T00:00:00")
    return datetime.combine(value, time()) if type(value) is date else value


def _in_our_era(moment: datetime) -> datetime:
    if not 1900 <= moment.year <= 2200:
        raise ValueError("should lie in the years 1900 to 2200")
    return moment


def _known_zone(name: str) -> str:
    if iana_zone(name) is None:
        close = difflib.get_close_matches(name.title(), sorted(available_timezones()), n=1, cutoff=0.75)
        raise ValueError(f"should be a zone's name, such as {(close or ['Europe/Berlin'])[0]!r}")
    return name


LARGEST = 1e12  # far above any real value, and small enough that no product of two overflows
Number = Annotated[float, BeforeValidator(_no_bool), Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST), BeforeValidator(_no_bool)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_no_bool)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_bool)]
Count = Annotated[int, Field(ge=1, le=int(LARGEST)), BeforeValidator(_no_bool)]
Limit = Annotated[NonNegative | None, BeforeValidator(lambda value: None if value == math.inf else value)]
Format = Annotated[Literal[1], BeforeValidator(_no_bool)]
Moment = Annotated[datetime, BeforeValidator(_midnight), AfterValidator(_in_our_era)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Node = Annotated[str, AfterValidator(node_name)]


class Distribution(Table):
    """A number, or one of `choice`, `uniform` and `normal`."""

    choice: Annotated[list[Number], Field(min_length=1)] | None = None
    """Values to draw from."""
    weights: list[NonNegative] | None = None
    """One weight per value of `choice`; equal by default."""
    uniform: tuple[Number, Number] | None = None
    """The lowest and the highest value."""
    normal: tuple[Number, NonNegative] | None = None
    """Mean and standard deviation; draws are clipped to the range that the key allows."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        if isinstance(value, dict | Distribution):
            return value
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= LARGEST:
            raise ValueError("should be a number, { uniform = [a, b] }, { normal = [mean, sd] } or a choice")
        return {"choice": [value]}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.choice, self.uniform, self.normal)) != 1:
            raise ValueError("needs exactly one of choice, uniform and normal")
        if self.weights is not None and (
            len(self.weights) != len(self.choice or ()) or not any(self.weights)
        ):
            raise ValueError("needs one weight for each value of choice, not all of them zero")
        if self.uniform and self.uniform[0] > self.uniform[1]:
            raise ValueError("needs the lower end of uniform first")
        return self

    @property
    def stated(self) -> list[float]:
        """The values that the user wrote, which must all be possible."""
        return [self.normal[0]] if self.normal else list(self.choice or self.uniform or ())

    @property
    def probabilities(self) -> Floats:
        weights = np.array(self.weights or [1.0] * len(self.choice or ()))
        return weights / weights.sum()

    def quantiles(self, shares: Floats, low: float = 0.0, high: float = math.inf) -> Floats:
        """The values below which these shares of all draws lie. Uniform shares give a sample."""
        if self.uniform:
            values = self.uniform[0] + shares * (self.uniform[1] - self.uniform[0])
        elif self.normal:
            inverse = NormalDist().inv_cdf
            values = self.normal[0] + self.normal[1] * np.array([inverse(max(p, 1e-300)) for p in shares])
        else:
            values = np.array(self.choice)[pick(self.probabilities, shares)]
        return np.clip(values, low, high)


def pick(probabilities: Floats, shares: Floats) -> np.ndarray:
    """For each share in [0, 1), the index of the outcome that it falls on."""
    cumulative = np.cumsum(probabilities)
    return np.searchsorted(cumulative[:-1] / cumulative[-1], shares, side="right")


class FileKeys(Table):
    """How to read a table's file. Each is needed only where a message asks for it."""

    sheet: str | None = None
    """Sheet of a workbook. Default: the only one with a table."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: the one that the numbers show."""
    encoding: str | None = None
    """Such as `cp1250` or `gbk`. Default: detected."""

    @property
    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in FileKeys.model_fields}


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
