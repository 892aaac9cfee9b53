"""Words for messages at every layer."""

from collections.abc import Sequence


def counted(count: float, one: str, many: str = "") -> str:
    """A count with the words that agree with it: "1 link is", "2 links are". By default `many` adds an s."""
    return f"{count:z,.0f} {one if round(count) == 1 else many or one + 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)
