"""The keys of `[time]`."""

from datetime import date, datetime, timezone
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from .fields import Moment, NonNegative, Positive, Table, Zone


def _written_as_date(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("should be a date, such as 2024-12-25")
    return value


Date = Annotated[date, BeforeValidator(_written_as_date)]


class Time(Table):
    start: Moment = datetime(2024, 1, 1)
    """Local time of hour 0."""
    timezone: Zone = "UTC"
    """The zone of `start`, of tariffs and series by hour of the day, and of files that name none.
    Default: the offset in `start`, or else UTC."""
    holidays: list[Date] = Field(default_factory=list)
    """The dates on which a [tariff](tariffs.md)'s windows for holidays hold."""
    hours: Positive = 24.0
    """How long vehicles enter."""
    tail_hours: NonNegative | None = None
    """How much later the run ends. Default: the longest trip plus an hour, rounded up to an interval."""
    interval_min: Annotated[Positive, Field(ge=1, le=1440)] = 60.0
    """Time between two plans of the control center."""
    warmup_hours: NonNegative = 0.0
    """A whole number of intervals at the start that is simulated but left out of the totals."""

    @model_validator(mode="before")
    @classmethod
    def _zone_from_offset(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or "timezone" in keys or "start" not in keys:
            return keys
        try:
            offset = TypeAdapter(datetime).validate_python(keys["start"]).utcoffset()
        except ValidationError:
            return keys  # the key's own check says what is wrong
        return keys | {"timezone": str(timezone(offset))} if offset else keys

    @model_validator(mode="after")
    def _warmup_fits(self) -> Self:
        intervals = self.warmup_hours * 60 / self.interval_min
        if self.warmup_hours >= self.hours or abs(intervals - round(intervals)) > 1e-9:
            raise ValueError("warmup_hours must be less than hours, and a whole number of intervals")
        return self
