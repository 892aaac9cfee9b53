"""Whether a table of traffic is a log, with a row for each arrival, or has a count for each step."""

import re
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ..spelling.dates import DAY, clock_seconds, date_seconds
from ..spelling.names import words
from ..tables.table import Table
from .time_columns import Times, read_times
from .values import is_index, named_like, number_columns

_IDENTIFIES = re.compile(
    r"\b(id|uid|vin|serial|session|transaction|order|ticket|index|row)\b|^(no|nr|number)$|[编序]号"
)
_MEASURES = re.compile(
    r"\b([km]?wh?|energy|energie|so[ch]|power|duration|dauer|stay|cost|price|fee|odometer)\b|电量"
)
_COUNTS = re.compile(r"\b(counts?|number of|arrivals|swaps|sessions|visits|vehicles|cars|anzahl)\b")
_USUAL_STEPS = np.array([10, 15, 20, 30, 60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600, 7200, 10800])


def is_log(table: Table, column: str | None, time_column: str | None) -> bool:
    """An id is never a count, and an amount of energy hardly. Any other column is one on even steps."""
    trial = replace(table, cells=replace(table.cells, warnings=[]))  # a later reading gives the warnings
    try:
        times = read_times(trial, time_column)
    except InputError:
        if time_column is None:
            raise
        times = read_times(trial, None)  # a log's time_column may hold times of day alone
    numeric = number_columns(table, times.columns)
    if column is not None:
        numeric = [at for at in [table.find(column, "column", prefer=numeric)] if at not in times.columns]
    names = {at: " ".join(words(table.names[at])) for at in numeric}
    ids = {at for at in numeric if _is_id(table, at, names[at])}
    possible = [at for at in numeric if at not in ids and not _MEASURES.search(names[at])]
    is_named = named_like(table, possible, "traffic") or any(_COUNTS.search(names[at]) for at in possible)
    distinct = _distinct(times)
    is_even = bool(times.periods) or _follow_evenly(distinct)
    on_steps = is_even or np.mean(distinct % 300 == distinct[0] % 300) > 0.9  # or on round marks of the clock

    def warn(doubt: str) -> None:
        table.cells.warnings.append(f"{table.path}: {doubt}")

    if possible and (on_steps or is_named or column is not None):
        if not on_steps and not any(stamp and stamp.end_clock for stamp in times.stamps):
            warn(
                "the times are uneven, but each row is read as the count of a step. "
                "If each is one arrival, set column to the column of times."
            )
        return False
    if len(numeric) == 1 and not ids and (is_even or (on_steps and column is not None)):
        warn(
            f"{table.listed(numeric)} is not named like a count, but is read as one. "
            "If each row is one arrival, set column to the column of times."
        )
        return False
    if numeric and (column is not None or on_steps or possible):
        warn(f"each row counts as one arrival, and {table.listed(numeric)} is not taken for a count.")
    elif on_steps and column is None:
        warn("each row counts as one arrival, though the times are evenly spaced. No column holds counts.")
    return True


def _is_id(table: Table, at: int, name: str) -> bool:
    if _COUNTS.search(name):
        return False
    if table.names[at] == "column 1" and len(table.names) == 2 and is_index(table, at):
        cells = table.column(at)  # counts without a header may all differ too, but do not run on by one
        return all(len(cell) < 20 for cell in cells) and set(np.diff(list(map(int, cells)))) == {1}
    return bool(_IDENTIFIES.search(name)) or is_index(table, at)


def _distinct(times: Times) -> Ints:
    """The times in seconds, near enough to judge their spacing."""
    parts = ((date_seconds(s.date, True) or date_seconds(s.date, False), s.clock) for s in times.stamps if s)
    return np.unique([(day or 0) + (clock_seconds(clock) or 0) for day, clock in parts])


def _follow_evenly(times: Ints) -> bool:
    """Whether the times mostly follow each other by a usual step."""
    if len(times) < 2:
        return True
    waits = np.diff(times)
    steps = np.append(_USUAL_STEPS, DAY)
    step = steps[np.argmin(np.abs(steps - np.median(waits)))]
    return bool(np.mean(np.abs(waits - step) <= min(step / 5, 180)) > 0.7)
