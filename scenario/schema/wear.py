"""Battery wear in money per hour. The books and every controller use these same rates.

Power is positive while charging, and negative while discharging or driving. Arguments broadcast.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Tag

from ...core.arrays import Floats
from .fields import NonNegative, Table

Values = float | Floats


class Throughput(Table):
    """Wear by the energy moved, dearer at high power, plus calendar ageing. The defaults are assumed."""

    model: Literal["throughput"] = "throughput"
    per_kwh: NonNegative = 0.017
    """Cost of a kWh in or out: a pack at 100 per kWh that lasts 3,000 full cycles."""
    c_rate_factor: NonNegative = 0.5
    """Surcharge on `per_kwh` at a power of one capacity per hour."""
    calendar_per_h: NonNegative = 0.05
    """Cost of an hour at full charge; proportional to SOC."""

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        size = np.abs(kw)
        cycling = size * self.per_kwh * (1 + self.c_rate_factor * size / capacity_kwh)
        return np.asarray(cycling + self.calendar_per_h * (soc + soc_end) / 2)


class _Fifth(Table):
    a1: NonNegative = 0.2336e-8
    """The paper's alpha 1."""
    a2: NonNegative = 0.1024e-1
    """The paper's alpha 2."""


class Zeng(_Fifth):
    """Our reading of eqs. 5, 11 and 26: two separate terms, and fast charging as a surcharge."""

    model: Literal["zeng"] = "zeng"
    scale: NonNegative = 1000.0
    """A calibration to the magnitude of the paper's Table 3."""

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        base = self.a1 * np.abs(np.minimum(kw, slow_kw)) ** 5 + self.a2 * (1 - soc) ** 5
        return self.scale * base * np.maximum(kw / slow_kw, 1.0)


class ZengPrinted(_Fifth):
    """Eqs. 5, 11 and 26 exactly as printed."""

    model: Literal["zeng-printed"] = "zeng-printed"
    scale: NonNegative = 1.0
    """Multiplies the result; the paper has no such factor."""

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        base = self.a1 * (np.abs(np.minimum(kw, slow_kw)) ** 5 + self.a2 * (1 - soc) ** 5)
        return self.scale * base * np.where(np.greater(kw, slow_kw), kw / slow_kw - 1, 1.0)


def _model(value: Any) -> str:
    name = value.get("model", "throughput") if isinstance(value, dict) else getattr(value, "model", "")
    return f"<{name}>"


Wear = Annotated[
    Annotated[Throughput, Tag("<throughput>")]
    | Annotated[Zeng, Tag("<zeng>")]
    | Annotated[ZengPrinted, Tag("<zeng-printed>")],
    Discriminator(
        _model,
        custom_error_type="wear_model",
        custom_error_message="model should be 'throughput', 'zeng' or 'zeng-printed'",
    ),
]
