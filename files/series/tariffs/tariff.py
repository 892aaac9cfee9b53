"""A tariff that has been read from a table, and the stretch of it that a run uses."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

from ....core.errors import InputError
from ....core.steps import Steps
from ...spelling.units import Kind
from ...spelling.zones import zone_named
from ...tables.table import Table
from ..labels import report_unused
from ..legend import plant_kwp
from ..series_file import SeriesFile
from ..stamp_meaning import zone_of_times
from ..time_series import OUR_UNITS
from ..typical_periods import TYPICAL_YEAR
from ..values import unit_of, value_column
from .columns import calendar_columns, roles_of
from .rows import refuse_mixed, windows_of
from .schedule import Schedule, Window


@dataclass(frozen=True, eq=False)
class Tariff:
    """The schedule's values are in our units. `start` is the local time that stands for a run's start."""

    path: Path
    kind: Kind
    schedule: Schedule
    zone: tzinfo
    understood: dict[str, Any]
    warnings: tuple[str, ...]
    currency: str | None
    start: datetime | None = None
    factor: float = 1.0

    def window(
        self, run_start: datetime, hours: float, holidays: Collection[date] = ()
    ) -> tuple[Steps, list[str]]:
        """The steps from 0 to `hours` after the run's start, and the warnings that bear on them."""
        origin = (
            run_start if self.start is None else self.start.replace(tzinfo=self.start.tzinfo or self.zone)
        )
        steps, doubts = self.schedule.steps(origin, hours, self.zone, holidays)
        return steps.scaled(self.factor), [*self.warnings, *(f"{self.path}: {doubt}" for doubt in doubts)]

    def describe(self) -> dict[str, Any]:
        """The mean is over the time of a day, or of a year without holidays."""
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
            **self.understood,
            "warnings": list(self.warnings),
        }

    def notes(self) -> list[str]:
        """How the file was read, in a few phrases."""
        read = self.understood
        return [f"column {read['column']!r}, {read['unit']}", f"times in {self.zone}", *read["notes"]]


def read_tariff(table: Table, spec: SeriesFile, kind: Kind, default_timezone: str) -> Tariff:
    """The table holds the rows that `where` has picked."""
    if spec.column is None:
        table = _stacked(table)
    settled = {table.find(name, "where") for name in spec.where or ()}
    if spec.column is not None:
        settled.add(table.find(spec.column, "column"))
    roles = roles_of(table, settled)
    if spec.time_column is not None and len(roles.times) > 2:
        roles.times[:] = [table.find(spec.time_column, "time_column")]
    at = value_column(table, roles.columns, spec.column, kind)
    unit = unit_of(table, at, spec.unit, kind)
    kwp = (plant_kwp(table) if kind == "solar" and "m2" not in unit.name else None) or 1.0
    windows = [
        replace(window, value=window.value * unit.factor / kwp / (_hours(window) if unit.per_step else 1))
        for window in windows_of(table, roles, at, spec.stamps)
    ]
    refuse_mixed(table, windows, {at, *roles.columns})
    try:
        schedule = Schedule(windows)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None

    header = " and ".join(table.names[column] for column in roles.times)
    zone = zone_of_times(table, header, spec.timezone) or zone_named(default_timezone)
    doubts = report_unused(table, {at, *roles.columns})
    by = table.listed([*roles.times, *roles.days, *roles.months]) or "nothing"
    notes = [
        *table.cells.notes,
        f"{len(windows):,} windows by {by}, which repeat; they are shown in {TYPICAL_YEAR}",
    ]
    understood = {"column": table.names[at], "time_column": header, "unit": unit.name, "stamps": "start"}
    warnings = (*table.cells.warnings, *(f"{table.path}: {doubt}" for doubt in doubts))
    return Tariff(table.path, kind, schedule, zone, understood | {"notes": notes}, warnings, unit.currency)


def _hours(window: Window) -> float:
    return sum(end - start for start, end in window.spans) / 3600


def _stacked(table: Table) -> Table:
    """A column of values for each kind of day, month or time of day becomes a row for each."""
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
    return Table(table.cells, names, rows, [table.lines[index] for index, _ in filled], table.remarks)
