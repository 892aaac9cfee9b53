"""The values of --set and --vary, from text and back to it."""

import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from ..core.errors import InputError
from ..core.limits import check_limit

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")
_MOST_VALUES = 10_000


def settings(pairs: Iterable[str]) -> dict[str, Any]:
    return {key: _value(text) for key, text in _split(pairs, "--set", "demand.scale=1.5")}


def sweeps(pairs: Iterable[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for key, text in _split(pairs, "--vary", "demand.scale=0.5,1,1.5"):
        if key in varied:
            raise InputError(f"--vary {key} is given twice. List all its values in one.")
        varied[key] = _values(key, text)
    return varied


def as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_key(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if value is None:  # the only key that can be set to nothing is a limit
        return "inf"
    return str(value) if isinstance(value, float | date) else json.dumps(value, ensure_ascii=False)


def _as_key(key: Any) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else as_toml(key)


def _split(pairs: Iterable[str], option: str, example: str) -> Iterator[tuple[str, str]]:
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{option} {pair}: write KEY=VALUE, such as {option} {example}.")
        yield key.strip(), text.strip()


def _value(text: str) -> Any:
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[-+]?(\.\d+|\d+\.)", text) else text
    return parsed["value"] if len(parsed) == 1 else text


def _values(key: str, text: str) -> list[Any]:
    items = [item.strip() for item in text.split(",")]
    if not any(map(_RANGE.fullmatch, items)) and isinstance(listed := _value(f"[{text}]"), list):
        return listed[0] if len(listed) == 1 and isinstance(listed[0], list) else listed
    if not all(items):
        raise InputError(f"--vary {key}={text}: a value is missing between two commas.")
    ranges = [_RANGE.fullmatch(item) for item in items]
    return [
        value
        for item, found in zip(items, ranges, strict=True)
        for value in (_range(key, found) if found else [_value(item)])
    ]


def _range(key: str, found: re.Match[str]) -> list[int] | list[float]:
    """Expand FIRST:LAST:STEP, with both ends. Decimals give 0.3 where floats give 0.30000000000000004."""
    texts = found.groups("1")
    first, last, step = map(Decimal, texts)
    if step == 0 or (last - first) / step < 0:
        raise InputError(f"--vary {key}={found[0]}: a range is FIRST:LAST:STEP, and this step leads nowhere.")
    count = int((last - first) / step) + 1
    check_limit(f"values in --vary {key}", count, _MOST_VALUES)
    values = [first + index * step for index in range(count)]
    are_whole = all(text.lstrip("+-").isdecimal() for text in texts)
    return list(map(int, values)) if are_whole else list(map(float, values))
