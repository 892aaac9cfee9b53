"""A sizing in words and tables."""

import math
from collections.abc import Mapping
from typing import Any

from ..words import number, percent
from .content import Cell


def wait_cell(row: Mapping[Any, Any], places: int = 1) -> Cell:
    """A P95 wait with its interval, from a row that has a verdict's columns."""
    p95, low, high = (math.nan if row[end] is None else row[end] for end in ("p95_wait_min", "low", "high"))
    if math.isnan(high):
        return Cell(number(p95, places), f"{percent(row['no_swap_share'])} leave without a swap")
    interval = f"({number(max(low, 0), places)} to {number(high, places)})"
    return Cell(number(p95, places), "few visits" if row["few_visits"] else interval)
