"""The keys of `[time]`."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from .fields import Moment, NonNegative, Positive, Table, Zone


class Time(Table):
    start: Moment = datetime(2024, 1, 1)
    """Local time of hour 0."""
    timezone: Zone = "UTC"
    """The zone of `start`, of series by hour of the day, and of files that name none."""
    hours: Positive = 24.0
    """How long vehicles enter."""
    tail_hours: NonNegative | None = None
    """How much later the books close. Default: the longest trip plus an hour, rounded up to an interval."""
    interval_min: Annotated[Positive, Field(ge=1, le=1440)] = 60.0
    """Time between two plans of the control center."""
    warmup_hours: NonNegative = 0.0
    """A whole number of intervals at the start that is simulated but left out of the figures."""

    @model_validator(mode="after")
    def _warmup_fits(self) -> Self:
        intervals = self.warmup_hours * 60 / self.interval_min
        if self.warmup_hours >= self.hours or abs(intervals - round(intervals)) > 1e-9:
            raise ValueError("warmup_hours must be less than hours, and a whole number of intervals")
        return self
