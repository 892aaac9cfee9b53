"""Words for messages at every layer."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def counted(count: float, one: str, many: str = "") -> str:
    """A count with the words that agree with it: "1 link is", "2 links are". By default `many` adds an s."""
    return f"{count:z,.0f} {one if round(count) == 1 else many or one + 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def and_more(items: Sequence[Item], most: int, show: Callable[[Item], str] = str) -> str:
    """List the first `most` items and count the rest, as in "A, B and 7 more"."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(show, items[:most])) + more


def rows_named(lines: Sequence[int]) -> str:
    return f"row{'s' if len(lines) > 1 else ''} {and_more(sorted(lines), 6)}"
