"""A key whose value is drawn at random."""

import math
from statistics import NormalDist
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    model_validator,
)

from ...core.arrays import Floats
from .fields import LARGEST, NonNegative, Number, Table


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
