"""The keys of `[battery]`, which `[packs.NAME]` has too."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .fields import Positive, Share, Table


class Battery(Table):
    capacity_kwh: Annotated[Positive, Field(ge=0.1, le=100_000)] = 75.0
    """The energy that a full battery holds."""
    soc_min: Share = 0.1
    """No vehicle plans to fall below it, and no battery is discharged below it."""
    soc_max: Share = 0.95
    """Charging stops here."""
    soc_ready: Share = 0.9
    """A refill hands out at least this. Default: 0.05 below `soc_max`."""
    efficiency: Annotated[Share, Field(ge=0.01)] = 0.95
    """One way, between the meter and the battery."""
    charge_curve: list[tuple[Share, Positive]] | None = None
    """Pairs of an SOC and the most kW that a battery takes up to it, such as `[[0.8, 60], [0.95, 11]]`."""
    charge_curve_shape: Literal["steps", "linear"] = "steps"
    """With `linear`, the pairs of `charge_curve` are points joined by lines, as curves are published."""

    @model_validator(mode="before")
    @classmethod
    def _ready_follows_max(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(top := keys.get("soc_max"), int | float) and 0.05 < top <= 1:
            return {"soc_ready": round(top - 0.05, 12), **keys}
        return keys

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.soc_min < self.soc_ready <= self.soc_max:
            given = f"{self.soc_min}, {self.soc_ready}, {self.soc_max}"
            raise ValueError(f"needs soc_min < soc_ready <= soc_max, and has {given}")
        return self

    @model_validator(mode="after")
    def _curve_is_whole(self) -> Self:
        if self.charge_curve is None:
            return self
        socs = [soc for soc, _ in self.charge_curve]
        if socs != sorted(set(socs)):
            raise ValueError("needs the SOCs of charge_curve in rising order")
        if not socs or socs[-1] < self.soc_max:
            raise ValueError(f"needs a charge_curve whose last SOC is at least soc_max, {self.soc_max:g}")
        return self
