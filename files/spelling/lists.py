"""Long lists, cut short for a message."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def first_few(items: Sequence[Item], most: int, show: Callable[[Item], str] = str) -> str:
    """Such as "A, B, ..."."""
    return ", ".join(map(show, items[:most])) + (", ..." if len(items) > most else "")


def and_more(items: Sequence[Item], most: int, show: Callable[[Item], str] = str) -> str:
    """Such as "A, B and 7 more"."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(show, items[:most])) + more


def rows_named(lines: Sequence[int]) -> str:
    return f"row{'s' if len(lines) > 1 else ''} {and_more(sorted(lines), 6)}"
