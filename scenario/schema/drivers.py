"""The keys that say how drivers decide. They go under `[demand]`, and a flow may have its own."""

from typing import Self

from pydantic import model_validator

from .classes import ClassKey
from .distribution import Distribution
from .fields import Share, Table


class DriverKeys(Table):
    least_reward: Distribution | None = None
    """The least reward for which a driver who has opted in accepts a release. Default: any."""
    follow_share: Share | None = None
    """Share of the drivers who stop where the control center says; the others choose. Default: all."""
    patience_min: Distribution | None = None
    """How long a driver waits before driving on, if a later station is in reach. Default: no end."""
    driver: ClassKey | None = None
    """Your own class that [chooses the stops](extending.md#drivers). Default: the built-in driver."""

    @model_validator(mode="after")
    def _none_is_negative(self) -> Self:
        for key in ("least_reward", "patience_min"):
            if (drawn := getattr(self, key)) and min(drawn.stated) < 0:
                raise ValueError(f"{key} cannot be negative")
        return self

    def or_else(self, common: "DriverKeys") -> "DriverKeys":
        """Return these keys, with the values of `common` for those that are not set."""
        given = {key: getattr(self, key) for key in DriverKeys.model_fields}
        return DriverKeys(
            **{key: getattr(common, key) if given[key] is None else given[key] for key in given}
        )
