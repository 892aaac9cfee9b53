"""A tariff from a table with a row for each window, and its values over the hours of a run."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, TypeVar

from ....core.errors import InputError
from ....core.steps import Steps
from ...spelling.calendar import Span, days_named, months_named, spans_named
from ...spelling.dates import DAY, clock_seconds, split_clocks
from ...spelling.names import bare
from ...spelling.numerals import is_number
from ...spelling.units import Kind
from ...spelling.zones import zone_named
from ...tables.table import Table
from ..legend import zone_of_times
from ..series_file import SeriesFile
from ..time_series import OUR_UNITS, Understood
from ..timeline import TYPICAL_YEAR
from ..values import report_unused, shown, unit_of, value_column
from .columns import Roles, calendar_columns, is_end, roles_of
from .schedule import Schedule, Window

Part = TypeVar("Part")
_SPELLINGS = {
    "time": "07:00-22:00",
    "days": "Mon-Fri, Sat, weekend or holiday",
    "months": "Jun-Sep or Nov-Mar. 6-9 will do too, unless a spreadsheet turns it into a date",
}
_NAMES_A_WINDOW = re.compile(r"name|label|period|band|description|notes?|comments?|remarks?|bezeichnung|时段")
_WINDOW_NAME = re.compile(
    r"peak|shoulder|valley|base|standard|normal|night|\bday\b|\b([hn]t|h[pc]|p\d)\b|[峰谷平]|부하",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Tariff:
    """A tariff in the unit of `OUR_UNITS`. `start` is the local time at which a run starts."""

    path: Path
    kind: Kind
    schedule: Schedule
    zone: tzinfo
    understood: Understood
    warnings: tuple[str, ...]
    currency: str | None
    start: datetime | None = None
    factor: float = 1.0

    def window(
        self, run_start: datetime, hours: float, holidays: Collection[date] = ()
    ) -> tuple[Steps, list[str]]:
        """The steps from 0 to `hours` after the run's start, and any warnings about that period."""
        start = self.start or run_start
        origin = start.replace(tzinfo=start.tzinfo or self.zone)
        steps, warnings = self.schedule.steps(origin, hours, self.zone, holidays)
        return steps.scaled(self.factor), [*self.warnings, *(f"{self.path}: {text}" for text in warnings)]

    def describe(self) -> dict[str, Any]:
        """What `inspect` prints. The mean is over a day, or over a year without holidays if days differ."""
        first = datetime(TYPICAL_YEAR, 1, 1, tzinfo=self.zone)
        days = 1 if self.schedule.is_daily else 365
        steps, _ = self.schedule.steps(first, 24 * days, self.zone, ())
        windows = self.schedule.windows
        values = [window.value * self.factor for window in windows]
        return {
            "values": len(windows),
            "step_min": min(map(_hours, windows)) * 60,
            "first_start_utc": first.astimezone(UTC).isoformat(),
            "last_end_utc": (first + timedelta(days=days)).astimezone(UTC).isoformat(),
            "mean": float(steps.cumulative[-1]) / (24 * days) * self.factor,
            "min": min(values),
            "max": max(values),
            "values_in": OUR_UNITS[self.kind],
            "timezone": str(self.zone),
            "gaps": 0,
            "repeated_rows": len(windows) - len({replace(window, name="") for window in windows}),
            **self.understood._asdict(),
            "warnings": list(self.warnings),
        }

    def notes(self) -> list[str]:
        """How the file was read, in a few phrases."""
        read = self.understood
        return [f"column {read.column!r}, {read.unit}", f"times in {self.zone}", *read.notes]


def read_tariff(table: Table, spec: SeriesFile, kind: Kind, default_timezone: str) -> Tariff:
    """Read a tariff from the rows that `where` has picked."""
    if spec.column is None:
        table = _stacked(table)
    chosen = {table.find(name, "where") for name in spec.where or ()}
    if spec.column is not None:
        chosen.add(table.find(spec.column, "column"))
    roles = roles_of(table, chosen)
    if spec.time_column is not None and len(roles.times) > 2:
        roles.times[:] = [table.find(spec.time_column, "time_column")]
    at = value_column(table, roles.columns, spec.column, kind)
    unit = unit_of(table, at, spec.unit, kind)
    windows = [
        replace(window, value=window.value * unit.factor / (_hours(window) if unit.per_step else 1))
        for window in _windows_of(table, roles, at, spec.stamps)
    ]
    _refuse_mixed(table, windows, {at, *roles.columns})
    try:
        schedule = Schedule(windows)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None

    header = " and ".join(table.names[column] for column in roles.times)
    zone = zone_of_times(table, header, spec.timezone) or zone_named(default_timezone)
    report_unused(table, {at, *roles.columns})
    by = table.listed([*roles.times, *roles.days, *roles.months]) or "nothing"
    table.note(f"{len(windows):,} windows by {by}, which repeat; they are shown in {TYPICAL_YEAR}")
    understood = Understood(table.names[at], header, unit.name, "start", table.cells.notes)
    return Tariff(table.path, kind, schedule, zone, understood, tuple(table.cells.warnings), unit.currency)


def _hours(window: Window) -> float:
    return sum(end - start for start, end in window.spans) / 3600


def _stacked(table: Table) -> Table:
    """Turn a column of values for each kind of day, month or time of day into a row for each."""
    if not (columns := calendar_columns(table)):
        return table
    others = [at for at in range(len(table.names)) if at not in columns]
    units = {"".join(re.findall(r"[(\[].*", table.names[at])) for at in columns} - {""}
    if len(units) > 1:
        raise InputError(f"{table.path}: the columns {table.listed(columns)} differ in their units. Use one.")
    role = next(iter(columns.values()))[0]
    names = [*(table.names[at] for at in others), role, " ".join(["value", *units])]
    filled = [(index, at) for index, row in enumerate(table.rows) for at in columns if row[at]]
    rows = [
        [*(table.rows[i][other] for other in others), columns[at][1], table.rows[i][at]] for i, at in filled
    ]
    return replace(table, names=names, rows=rows, lines=[table.lines[index] for index, _ in filled])


def _windows_of(table: Table, roles: Roles, at: int, stamps: str | None) -> list[Window]:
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


def _refuse_mixed(table: Table, windows: Sequence[Window], used: Collection[int]) -> None:
    """Refuse overlapping windows that differ in a label, since they may belong to different tariffs."""
    for at, name in enumerate(table.names):
        cells = table.column(at)
        if at in used or len(set(cells)) == 1 or _NAMES_A_WINDOW.fullmatch(bare(name)):
            continue
        is_numeric = all(is_number(cell) for cell in cells if cell) and not _numbers_groups(name, cells)
        if is_numeric or all(_WINDOW_NAME.search(cell) for cell in cells if cell):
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
            raise table.error(index, f"{cell} is not understood. Write it like {_SPELLINGS[role]}.")
        parts.append(part)
    return parts


def _from_starts(table: Table, at: int, days: Sequence[object], stamps: str | None) -> list[tuple[Span, ...]]:
    """Windows for rows that give one time each: a step long if evenly spaced, or else until the next."""
    cells = table.column(at)
    times = _seconds(table, at)
    marks_end = stamps == "end" if stamps else is_end(table.names[at]) or (DAY in times and 0 not in times)
    if marks_end:
        times = [DAY - time for time in times]  # mirrored, so that an end is a start
        table.note("each time marks the end of its window")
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
            raise table.error(index, f"{cell[:60]!r} is no time of day. Write it like {_SPELLINGS['time']}.")
        times.append(time)
    return times


def _ends(starts: list[int]) -> dict[int, int]:
    """Where each start's window ends, which may be past midnight. A missing step stays uncovered."""
    spacings = [after - start for start, after in pairwise([*starts, *(first + DAY for first in starts[:1])])]
    step = min(spacings, default=DAY)
    is_even = step <= 3600 and 2 * spacings.count(step) > len(spacings)
    return {
        start: start + (step if is_even else spacing) for start, spacing in zip(starts, spacings, strict=True)
    }
