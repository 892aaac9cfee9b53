"""Battery wear in money per hour. The accounts and every controller use these same rates.

Power is positive while charging, and negative while discharging or driving. A rate is the mean over a
segment in which the SOC moves evenly from `soc` to `soc_end`. Arguments broadcast.
"""

import math
from functools import cached_property, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, PrivateAttr, Tag

from ...core.arrays import Floats
from ...core.guard import BadAnswer, guarded
from ..user_classes import OF_TOML
from .ageing import Values, calendar_squared_per_h, cycle_squared_per_cycle, mean_power
from .battery import Battery
from .classes import ClassKey
from .fields import NonNegative, Number, Positive, Table

PRICE_PER_KWH = 100.0  # assumed: per kWh of a pack's capacity
DUTY_SOC, DUTY_C_RATE = 0.5, 0.5  # assumed: where a pack rests, and how fast it cycles, in its usual duty
PAPER_INTERVAL_MIN = 60
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # exact for polynomials up to degree 15


class Throughput(Table):
    """Wear by the energy moved, dearer at high power, plus calendar ageing. The defaults are assumed."""

    model: Literal["throughput"] = "throughput"
    per_kwh: NonNegative = 0.017
    """Cost of a kWh in or out. The default is for a pack at 100 per kWh that lasts 3,000 full cycles, and
    follows `costs.battery_per_kwh`."""
    c_rate_factor: NonNegative = 0.5
    """Surcharge on `per_kwh` at a power of one capacity per hour."""
    calendar_per_h: NonNegative = 0.05
    """Cost of an hour at full charge; proportional to SOC. The default follows `costs.battery_per_kwh`."""

    def of(self, battery: Battery, price_per_kwh: float) -> "Throughput":
        """Return this model with the defaults that follow from the battery's price."""
        if price_per_kwh == PRICE_PER_KWH:
            return self
        unset = {"per_kwh", "calendar_per_h"} - self.model_fields_set
        return self.model_copy(
            update={key: getattr(self, key) * (price_per_kwh / PRICE_PER_KWH) for key in unset}
        )

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        size = np.abs(kw)
        cycling = size * self.per_kwh * (1 + self.c_rate_factor * size / capacity_kwh)
        return np.asarray(cycling + self.calendar_per_h * (soc + soc_end) / 2)


class Lfp(Table):
    """The [ageing of LFP cells](wear.md#lfp) as Naumann et al. measured it. The defaults are assumed."""

    model: Literal["lfp"] = "lfp"
    pack_price: NonNegative | None = None
    """What a new pack costs. Default: its capacity at `costs.battery_per_kwh`, or else at 100."""
    temperature_c: Annotated[Number, Field(ge=0, le=60)] = 25.0
    """The cells' temperature, in degrees Celsius."""
    end_of_life_loss: Annotated[Positive, Field(le=0.5)] = 0.2
    """The share of its capacity that a pack has lost when it is replaced."""
    cycles_per_day: Annotated[Positive, Field(le=12)] = 1.0
    """A pack's usual duty, in full cycles. Under it, a pack's wear over its life is exactly its price."""
    depth: Annotated[Positive, Field(le=1)] | None = None
    """The depth of a cycle. Default: `soc_max` less `soc_min`."""

    def of(self, battery: Battery, price_per_kwh: float) -> "Lfp":
        """Return this model with the defaults that follow from the battery and its price."""
        defaults = {
            "pack_price": price_per_kwh * battery.capacity_kwh,
            "depth": round(battery.soc_max - battery.soc_min, 12),
        }
        return Lfp.model_validate(defaults | self.model_dump(exclude_none=True))

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        per_calendar, per_cycle, depth = self._prices
        c_rate = np.abs(kw) / capacity_kwh
        cycling = cycle_squared_per_cycle(c_rate, depth) * c_rate / 2
        return np.asarray(
            per_calendar * calendar_squared_per_h(soc, soc_end, self.temperature_c) + per_cycle * cycling
        )

    @cached_property
    def _prices(self) -> tuple[float, float, float]:
        """The prices of squared calendar loss and of squared cycle loss in the usual duty, and the depth."""
        assert self.pack_price is not None and self.depth is not None
        calendar = math.sqrt(24 * calendar_squared_per_h(DUTY_SOC, DUTY_SOC, self.temperature_c))
        cycle = math.sqrt(self.cycles_per_day * cycle_squared_per_cycle(DUTY_C_RATE, self.depth))
        share = calendar / (calendar + cycle)
        price = self.pack_price / self.end_of_life_loss**2
        return price / share, price / (1 - share), self.depth


class _PaperWear(Table):
    a1: NonNegative = 0.2336e-8
    """The paper's alpha 1."""
    a2: NonNegative = 0.1024e-1
    """The paper's alpha 2."""
    soc_at: Literal["start", "throughout"] = "start"
    """Whether a segment or link wears at its first SOC, as in the paper, or at each that it passes."""

    def _emptiness(self, soc: Values, soc_end: Values) -> Values:
        """(1 - SOC) to the fifth."""
        return (1 - soc) ** 5 if self.soc_at == "start" else mean_power(1 - soc, 1 - soc_end, 5)


class Zeng(_PaperWear):
    """Our reading of Zeng et al. 2023, eqs. 5, 11 and 26: two terms, and fast charging as a surcharge."""

    model: Literal["zeng"] = "zeng"
    scale: NonNegative = 1000.0
    """A calibration to the magnitude of the paper's Table 3."""

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        base = self.a1 * np.abs(np.minimum(kw, slow_kw)) ** 5 + self.a2 * self._emptiness(soc, soc_end)
        return self.scale * base * np.maximum(kw / slow_kw, 1.0)


class ZengPrinted(_PaperWear):
    """Zeng et al. 2023, eqs. 5, 11 and 26, exactly as printed."""

    model: Literal["zeng-printed"] = "zeng-printed"
    scale: NonNegative = 1.0
    """Multiplies the result; the paper has no such factor."""

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        base = self.a1 * (np.abs(np.minimum(kw, slow_kw)) ** 5 + self.a2 * self._emptiness(soc, soc_end))
        return self.scale * base * np.where(np.greater(kw, slow_kw), kw / slow_kw - 1, 1.0)


class OwnWear(Table):
    """Your own [wear model](extending.md#wear). Its keys go under `[extra]`."""

    model: ClassKey
    """Your class with `rate(soc, power_kw)`."""
    _extra: dict[str, Any] = PrivateAttr(default_factory=dict)

    def with_extra(self, extra: dict[str, Any]) -> "OwnWear":
        copy = OwnWear(model=self.model)
        copy._extra = extra
        return copy

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        """The mean of the user's rate, which is for one SOC, over each segment, by Gaussian quadrature."""
        shape = np.broadcast(kw, soc, soc_end, slow_kw).shape
        kw, start, end = (np.broadcast_to(part, shape).astype(float).ravel() for part in (kw, soc, soc_end))
        who, model, mean = f"Wear model {self.model.name}", self._made, np.zeros(len(kw))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True) if len(kw) else ():
            # A planner also prices moves past empty or full, which it then rules out.
            ask = partial(_checked_rates, model, (start + (end - start) * (node + 1) / 2).clip(0, 1), kw)
            mean += weight / 2 * guarded(who, "rate, which is given arrays", None, ask)
        return mean.reshape(shape)

    @cached_property
    def _made(self) -> Any:
        """The user's model, made on first use so that loading a scenario runs none of the user's code."""
        return self.model.make("Wear model", "rate(soc, power_kw)", self._extra)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"__dict__": {"model": self.model}}  # a worker makes its own


def _checked_rates(model: Any, soc: Floats, kw: Floats) -> Floats:
    rates = np.asarray(model.rate(soc.copy(), kw.copy()))
    if rates.shape != soc.shape or rates.dtype.kind not in "iuf":
        got = f"an array of {rates.dtype} of shape {rates.shape}" if rates.ndim else repr(rates.item())
        raise BadAnswer(f"it returned {got}, not an array of numbers of the shape of soc, {soc.shape}")
    for at in np.flatnonzero(~(np.isfinite(rates) & (rates >= 0)))[:1]:
        raise BadAnswer(
            f"it returned {rates[at]:g} at soc {soc[at]:.3g} and power_kw {kw[at]:.4g}. A rate is finite and "
            "not negative, also while discharging or driving, when power_kw is negative"
        )
    return rates


def _model(value: Any) -> str:
    name = value.get("model", "throughput") if isinstance(value, dict) else getattr(value, "model", "")
    is_own = ":" in name if isinstance(name, str) else not isinstance(name, OF_TOML)
    return "<own>" if is_own else f"<{name}>"


Wear = Annotated[
    Annotated[Throughput, Tag("<throughput>")]
    | Annotated[Lfp, Tag("<lfp>")]
    | Annotated[Zeng, Tag("<zeng>")]
    | Annotated[ZengPrinted, Tag("<zeng-printed>")]
    | Annotated[OwnWear, Tag("<own>")],
    Discriminator(
        _model,
        custom_error_type="wear_model",
        custom_error_message="model should be 'throughput', 'lfp', 'zeng', 'zeng-printed' or file.py:Class",
    ),
]


def wear_warnings(wear: Wear, interval_min: float) -> list[str]:
    if isinstance(wear, _PaperWear) and wear.soc_at == "start" and interval_min != PAPER_INTERVAL_MIN:
        return [
            f"wear: {wear.model} takes the SOC at the start of each step, so its sums depend on "
            "time.interval_min, and the paper's is 60. "
            'Set wear.soc_at = "throughout" for wear that does not depend on it.'
        ]
    return []
