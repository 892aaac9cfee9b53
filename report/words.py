"""Numbers and names as people read them. Users' text stays text wherever it is shown."""

import math
import re
from collections.abc import Iterable

from ..core.words import counted as counted, listed as listed

# Control codes steer terminals, and the direction overrides reorder the text that follows them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Plotly reads tags and entities, fills in %{...}, and hands $...$ to MathJax.
_PLOTLY_MARKUP = {ord(sign): f"&#{ord(sign)};" for sign in "&<>%$"}
NOT_RECORDED = "not recorded"
"""Stands for a metric that a stored result is too old to have."""


def printable(text: object) -> str:
    return _UNPRINTABLE.sub(" ", str(text))


def shortened(text: object, most: int = 22) -> str:
    """Cut out the middle of a long name, because long names often differ only at their end."""
    whole = printable(text)
    return whole if len(whole) <= most else f"{whole[: most - 7]}…{whole[-6:]}"


def literal(text: object) -> str:
    """Text that plotly shows as it is."""
    return printable(text).translate(_PLOTLY_MARKUP)


def label(text: object) -> str:
    """A name for an axis or a legend."""
    return literal(shortened(text))


def decimals(values: Iterable[float]) -> int:
    """How many places a column needs for about three digits in its largest value."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return 0 if largest >= 100 or not largest else 1 if largest >= 10 else 2


def number(value: float, places: int | None = None) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{value:z,.{decimals([value]) if places is None else places}f}".replace("-", "−")


def percent(share: float) -> str:
    return f"{number(share * 100, 2 if 0 < abs(share) < 0.01 else 1)}%"
