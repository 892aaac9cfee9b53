"""Warnings for prices so far from the usual that their unit is probably wrong."""

from typing import NamedTuple

import numpy as np

from ..core.steps import Steps
from ..files.spelling.money import PER_DOLLAR, currency_in


class Usual(NamedTuple):
    """A range in US dollars. It is assumed, and wide enough for any ordinary market."""

    lowest: float
    highest: float


PRICE = Usual(0.004, 2.0)
FEE = Usual(0.0002, 0.9)
EXPORT_PRICE = Usual(0.0005, 2.0)
_DEMAND_CHARGE = Usual(0.05, 70.0)
_HIGHEST_SPIKE = 15.0  # above the caps of the wholesale markets
_REMEDY = "Check the values, unit and currency."


def price_warnings(key: str, prices: Steps, usual: Usual, currency: str) -> list[str]:
    """Warn of an unusual mean or peak. Zero is always usual, and a negative price is judged by its size."""
    if (rate := _per_dollar(currency)) is None or not prices.values.any():
        return []
    sizes, hours = np.abs(prices.values), np.diff(prices.edges_h)
    mean, peak = np.average(sizes, weights=hours), sizes.max()
    if mean > usual.highest * rate:
        cause = f"a mean of {mean:,.1f} {currency} per kWh looks like a price per MWh or in cents"
    elif peak > _HIGHEST_SPIKE * rate:
        cause = f"a peak of {peak:,.1f} {currency} per kWh looks like a price per MWh or in cents"
    elif np.average(sizes, weights=hours * (sizes > 0)) < usual.lowest * rate:
        cause = f"a mean of {mean:.2g} {currency} per kWh is far below what is usual in that currency"
    else:
        return []
    return [f"{key}: {cause}. {_REMEDY}"]


def demand_charge_warnings(per_kw: float, currency: str) -> list[str]:
    if (rate := _per_dollar(currency)) is None or not per_kw:
        return []
    charge = f"grid.demand_charge_per_kw: {per_kw:,g} {currency} per kW and month"
    if per_kw > _DEMAND_CHARGE.highest * rate:
        return [f"{charge} looks like a charge per year, per MW or in cents. {_REMEDY}"]
    if per_kw < _DEMAND_CHARGE.lowest * rate:
        return [f"{charge} is far below what is usual in that currency. {_REMEDY}"]
    return []


def _per_dollar(currency: str) -> float | None:
    return PER_DOLLAR.get("USD" if currency == "$" else currency_in(currency) or "")
