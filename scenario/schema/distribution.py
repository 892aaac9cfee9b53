"""A key whose value is drawn at random."""

import math
from statistics import NormalDist
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from ...core.arrays import Floats
from .fields import LARGEST, NonNegative, Number, Positive, Table


class Distribution(Table):
    """A number, or one of `choice`, `uniform`, `normal`, `exponential` and `lognormal`."""

    choice: Annotated[list[Number], Field(min_length=1)] | None = None
    """Values to draw from."""
    weights: list[NonNegative] | None = None
    """One weight per value of `choice`; equal by default."""
    uniform: tuple[Number, Number] | None = None
    """The lowest and the highest value."""
    normal: tuple[Number, NonNegative] | None = None
    """Mean and standard deviation; draws are clipped to the range that the key allows."""
    exponential: Positive | None = None
    """The mean."""
    lognormal: tuple[Positive, NonNegative] | None = None
    """Mean and standard deviation of the values themselves, not of their logarithm."""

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
        kinds = self.choice, self.uniform, self.normal, self.exponential, self.lognormal
        if sum(kind is not None for kind in kinds) != 1:
            raise ValueError("needs exactly one of choice, uniform, normal, exponential and lognormal")
        weights = self.weights
        if weights is not None and (len(weights) != len(self.choice or ()) or not any(weights)):
            raise ValueError("needs one weight for each value of choice, not all of them zero")
        if self.uniform and self.uniform[0] > self.uniform[1]:
            raise ValueError("needs the lower end of uniform first")
        return self

    @property
    def stated(self) -> list[float]:
        """The values that the user wrote, which must all be possible."""
        if moments := self.normal or self.lognormal:
            return [moments[0]]
        return [self.exponential] if self.exponential else list(self.choice or self.uniform or ())

    @property
    def mean(self) -> float:
        """The mean, for a quantity that cannot be negative: a normal's draws below zero count as zero."""
        if self.choice:
            return float(self.probabilities @ self.choice)
        if self.normal and self.normal[1]:
            (mean, deviation), unit = self.normal, NormalDist()
            return mean * unit.cdf(mean / deviation) + deviation * unit.pdf(mean / deviation)
        return sum(self.stated) / len(self.stated)

    def share_up_to(self, value: float) -> float:
        """The share of the draws that are at most `value`: the cumulative distribution function."""
        if self.choice:
            return float(self.probabilities[np.array(self.choice) <= value].sum())
        if self.uniform and self.uniform[0] < self.uniform[1]:
            low, high = self.uniform
            return min(max((value - low) / (high - low), 0.0), 1.0)
        if self.normal and self.normal[1]:
            return NormalDist(*self.normal).cdf(value)
        if self.exponential:
            return -math.expm1(-max(value, 0.0) / self.exponential)
        if self.lognormal and self.lognormal[1]:
            return NormalDist(*_of_logarithm(*self.lognormal)).cdf(math.log(value)) if value > 0 else 0.0
        return float(value >= self.stated[0])

    @property
    def probabilities(self) -> Floats:
        weights = np.array(self.weights or [1.0] * len(self.choice or ()))
        return weights / weights.sum()

    def quantiles(self, shares: Floats, low: float = 0.0, high: float = math.inf) -> Floats:
        """The values below which these shares of all draws lie. Uniform shares give a sample."""
        if self.uniform:
            values = self.uniform[0] + shares * (self.uniform[1] - self.uniform[0])
        elif self.normal:
            values = self.normal[0] + self.normal[1] * _normal_quantiles(shares)
        elif self.exponential:
            values = -self.exponential * np.log1p(-shares)
        elif self.lognormal:
            mean, deviation = _of_logarithm(*self.lognormal)
            values = np.exp(mean + deviation * _normal_quantiles(shares))
        else:
            values = np.array(self.choice)[pick(self.probabilities, shares)]
        return np.minimum(np.maximum(values, low), high)  # np.clip takes far longer for a single draw


def _normal_quantiles(shares: Floats) -> Floats:
    inverse = NormalDist().inv_cdf
    return np.array([inverse(max(share, 1e-300)) for share in shares])


def _of_logarithm(mean: float, deviation: float) -> tuple[float, float]:
    """The mean and standard deviation of a lognormal's logarithm, from those of the values themselves."""
    variance = 2 * math.log(math.hypot(1, deviation / mean))
    return math.log(mean) - variance / 2, math.sqrt(variance)


def _never_negative(drawn: Distribution) -> Distribution:
    if min(drawn.stated) < 0:
        raise ValueError("cannot be negative")
    return drawn


Duration = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[Distribution, AfterValidator(_never_negative), Tag("<drawn>")],
    Discriminator(lambda value: "<drawn>" if isinstance(value, dict | Distribution) else "<number>"),
]
"""A length of time: a plain number, which stays one, or a distribution."""


def pick(probabilities: Floats, shares: Floats) -> np.ndarray:
    """For each share in [0, 1), the index of the outcome that it falls on."""
    cumulative = np.cumsum(probabilities)
    return np.searchsorted(cumulative[:-1] / cumulative[-1], shares, side="right")
