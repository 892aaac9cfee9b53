"""The value of an assumption of a business case, as tables and figures write it."""

from ...planning.appraisal.labels import COSTS, FACTORS
from ..words import number, printable


def assumed_value(assumption: str, value: float | str, currency: str = "") -> str:
    """An assumption's value as text. A factor is a change in percent. With a `currency`, prices get units."""
    if isinstance(value, str):
        return printable(value)
    if assumption in FACTORS:
        return f"{'+' * (value > 1)}{number((value - 1) * 100, 0)}%"
    unit = COSTS.get(assumption.removeprefix("costs."), ("", ""))[1]
    if unit.startswith("%"):
        return f"{value * 100:.3g}{unit if currency else '%'}"
    shown = number(value, 0) if abs(value) >= 1000 else f"{value:.4g}"
    return f"{shown} {unit.format(currency=currency)}".strip() if currency else shown
