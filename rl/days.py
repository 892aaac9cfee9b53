"""Other days of the same scenario, for training on some and testing on the rest."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.limits import whole
from ..scenario.scenario import Scenario
from ..scenario.schema.series import SeriesTable


def on_day(scenario: Scenario, day: int) -> Scenario:
    """Return the scenario shifted `day` days later, or earlier if `day` is negative.

    `time.start` moves, and so does the key `from` of every series that has one, so that prices, sunshine and
    traffic move together. A file that does not cover that day is refused.
    """
    settings, shift = scenario.settings, timedelta(days=whole("day", day, -36_500))
    starts = {"time.start": settings.time.start} | dict(_series_starts(settings, ()))
    try:
        moved = scenario.changed({key: start + shift for key, start in starts.items()})
    except InputError as error:
        raise InputError(f"Day {day} of {scenario.name!r}: {error}") from None
    return replace(moved, roads=scenario.roads)  # reuses the cached routes


def _series_starts(value: Any, path: tuple[object, ...]) -> Iterator[tuple[str, datetime]]:
    """Find each series that sets `from`, its start in its file, and yield the dotted key and the value."""
    if isinstance(value, SeriesTable):
        if value.start:
            parts = (f'"{part}"' if "." in str(part) else str(part) for part in (*path, "from"))
            yield ".".join(parts), value.start
    elif isinstance(value, list | dict) or hasattr(value, "model_fields_set"):
        for key, part in enumerate(value) if isinstance(value, list) else dict(value).items():
            yield from _series_starts(part, (*path, key))


def split_days(days: int, test_share: float = 0.2, seed: int = 0) -> tuple[list[int], list[int]]:
    """Split the days 0 to `days` - 1 into a training list and a test list.

    Whole weeks are held out, at random by `seed`, until they make up `test_share`. So both lists have every
    day of the week, and few test days lie next to a training day, which would have much the same prices.
    """
    days = whole("days", days, 14)
    if not 0 < test_share < 1:
        raise InputError(f"test_share must lie between 0 and 1, and is {test_share!r}.")
    weeks = np.random.default_rng(whole("seed", seed, 0)).permutation(days // 7)
    held_out = set(weeks[: np.clip(round(test_share * len(weeks)), 1, len(weeks) - 1)].tolist())
    train = [day for day in range(days) if day // 7 not in held_out]
    test = [day for day in range(days) if day // 7 in held_out]
    return train, test
