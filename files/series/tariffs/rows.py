"""The rows of a tariff's table as windows."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from itertools import combinations, pairwise
from typing import TypeVar

from ....core.errors import InputError
from ...spelling.calendar import Span, days_named, months_named, spans_named
from ...spelling.dates import DAY, clock_seconds, split_clocks
from ...spelling.names import bare
from ...spelling.numerals import is_number
from ...tables.table import Table
from ..labels import shown
from .columns import Roles, is_end
from .schedule import Window

Part = TypeVar("Part")
SPELLINGS = {
    "time": "07:00-22:00",
    "days": "Mon-Fri, Sat, weekend or holiday",
    "months": "Jun-Sep or Nov-Mar. 6-9 will do too, unless a spreadsheet turns it into a date",
}
_NAMES_A_WINDOW = re.compile(r"name|label|period|band|description|notes?|comments?|remarks?|bezeichnung|时段")
_WINDOW_NAME = re.compile(
    r"peak|shoulder|valley|base|standard|normal|night|\bday\b|\b([hn]t|h[pc]|p\d)\b|[峰谷平]|부하",
    re.IGNORECASE,
)


def windows_of(table: Table, roles: Roles, at: int, stamps: str | None) -> list[Window]:
    """A window for each row, with the value in the column `at`."""
    if roles.seasons and not roles.months:
        name = table.names[roles.seasons[0]]
        raise InputError(
            f"{table.path}: which months does {shown(table, roles.seasons[0])} mean? Add a column months, "
            f'with cells such as Jun-Sep, or use one season all year with where = {{ "{name}" = "..." }}.'
        )
    days = _read(table, roles.days, days_named, "days")
    months = _read(table, roles.months, months_named, "months")
    has_starts_only = len(roles.times) == 1 and not any(
        cell and spans_named(cell) for cell in table.column(roles.times[0])
    )
    if has_starts_only:
        spans = _from_starts(table, roles.times[0], list(zip(days, months, strict=True)), stamps)
    else:
        spans = _read(table, roles.times, spans_named, "time")
    values = table.numbers(at, required=True).tolist()
    names = [f"row {line}" for line in table.lines]
    return [Window(*parts) for parts in zip(names, spans, days, months, values, strict=True)]


def refuse_mixed(table: Table, windows: Sequence[Window], used: Collection[int]) -> None:
    """Refuse windows that overlap and differ in a column that may part one tariff from another."""
    for at, name in enumerate(table.names):
        cells = table.column(at)
        if at in used or len(set(cells)) == 1 or _NAMES_A_WINDOW.fullmatch(bare(name)):
            continue
        is_figure = all(is_number(cell) for cell in cells if cell) and not _numbers_groups(name, cells)
        if is_figure or all(_WINDOW_NAME.search(cell) for cell in cells if cell):
            continue
        by_label = defaultdict(list)
        for cell, window in zip(cells, windows, strict=True):
            by_label[cell].append(window)
        for ones, others in combinations(list(by_label.values())[:20], 2):
            if met := next(((a, b) for a in ones[:200] for b in others[:200] if a.meets(b)), None):
                raise InputError(
                    f"{table.path}: {met[0].name} and {met[1].name} overlap, and differ in "
                    f'{shown(table, at)}. Pick one tariff with where = {{ "{name}" = "..." }}. '
                    "If the column only names the windows, call it name."
                )


def _numbers_groups(name: str, cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and len(set(cells)) < len(cells) and "/" not in name


def _read(table: Table, columns: list[int], read: Callable[[str], Part | None], role: str) -> list[Part]:
    """What each row says in one column, or in a column of starts and one of ends."""
    is_range = len(columns) == 2 and (is_end(table.names[columns[1]]) or role == "time")
    if len(columns) > 1 and not is_range:
        raise InputError(
            f"{table.path}: several columns could hold the {role}: {table.listed(columns)}. Keep one."
        )
    parts = []
    for index, row in enumerate(table.rows):
        text = "-".join(row[at] for at in columns if row[at])
        if (part := read(text)) is None:
            cell = f"{text[:60]!r} in {table.listed(columns)}"
            raise table.error(index, f"{cell} is not understood. Write it like {SPELLINGS[role]}.")
        parts.append(part)
    return parts


def _from_starts(table: Table, at: int, days: Sequence[object], stamps: str | None) -> list[tuple[Span, ...]]:
    """Rows with one time each. On even steps each lasts a step, and otherwise until the next of its days."""
    cells = table.column(at)
    times = _seconds(table, at)
    marks_end = stamps == "end" if stamps else is_end(table.names[at]) or (DAY in times and 0 not in times)
    if marks_end:
        times = [DAY - time for time in times]  # mirrored, so that an end is a start
        table.cells.notes.append("each time marks the end of its window")
    by_days: dict[object, set[int]] = defaultdict(set)
    for which, time, cell in zip(days, times, cells, strict=True):
        by_days[which] |= {time % DAY} if cell else set()
    ends = {which: _ends(sorted(starts)) for which, starts in by_days.items()}
    spans = []
    for which, time, cell in zip(days, times, cells, strict=True):
        start, end = (time % DAY, ends[which][time % DAY]) if cell else (0, DAY)
        own = [(start, end)] if end <= DAY else [(start, DAY), (0, end - DAY)]
        spans.append(tuple((DAY - b, DAY - a) if marks_end else (a, b) for a, b in own))
    return spans


def _seconds(table: Table, at: int) -> list[int]:
    cells = table.column(at)
    if all(cell.isdecimal() and len(cell) < 3 for cell in cells) and (last := max(map(int, cells))) > 24:
        parts = 48 if last <= 48 else 96  # numbered half or quarter hours
        return [min(int(cell), parts) * DAY // parts for cell in cells]
    times = []
    for index, cell in enumerate(cells):
        clock = split_clocks(cell or "0")
        if clock is None or (time := clock_seconds(clock[0])) is None:
            raise table.error(index, f"{cell[:60]!r} is no time of day. Write it like {SPELLINGS['time']}.")
        times.append(time)
    return times


def _ends(starts: list[int]) -> dict[int, int]:
    """Where each start's window ends, past midnight for the last. A missing step is left as a hole."""
    waits = [after - start for start, after in pairwise([*starts, *(first + DAY for first in starts[:1])])]
    step = min(waits, default=DAY)
    is_even = step <= 3600 and 2 * waits.count(step) > len(waits)
    return {start: start + (step if is_even else wait) for start, wait in zip(starts, waits, strict=True)}
