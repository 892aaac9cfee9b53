"""What a station pays the utility: for energy, and for its highest power."""

from typing import TypeVar

from ...core.arrays import Floats

HOURS_PER_MONTH = 730

Amount = TypeVar("Amount", float, Floats)


def energy_cost(import_kwh: Amount, price: Amount, export_kwh: Amount, export_price: Amount) -> Amount:
    """The price of imports includes the fee."""
    return import_kwh * price - export_kwh * export_price


def peak_price_per_kw(per_month: float, hours: float) -> float:
    """What each kW of a station's peak costs over so many hours."""
    return per_month * hours / HOURS_PER_MONTH
