"""A series of a scenario over the hours of its run, from a number, a typical day, a tariff or a file."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.steps import Steps
from ..files.series.read import read_arrivals, read_series
from ..files.series.series_file import SeriesFile
from ..files.series.tariffs.schedule import Schedule, Window
from ..files.series.time_series import shines_at_midnight
from ..files.spelling.calendar import days_named, months_named, spans_named
from ..files.spelling.money import currency_in
from ..files.spelling.units import Kind
from ..files.spelling.zones import zone_named
from ..files.tables.pieces import files_named
from .inputs import Inputs, at_key
from .schema.series import Series, SeriesTable, TariffWindow
from .schema.time import Time

_CLOCKS_CHANGE_IN = (3, 4, 9, 10, 11)  # the months, and nearly always on a Sunday


def series_steps(
    inputs: Inputs, key: str, series: Series, kind: Kind, hours: float, *, currency: str | None = None
) -> Steps:
    """A series over `hours`, whatever form its key has. `currency` is the scenario's, if it states one."""
    with at_key(key):
        if isinstance(series, SeriesTable):
            steps = _from_file(inputs, key, series, kind, hours, currency)
        elif not isinstance(series, list):
            steps = Steps.constant(series, hours)
        elif windows := [entry for entry in series if isinstance(entry, TariffWindow)]:
            steps = _from_windows(inputs, key, windows, kind, hours)
        else:
            steps = _by_hour_of_day(inputs, np.array(series), hours)
            inputs.typical_day(kind)
        if kind != "prices" and steps.values.min() < 0:
            raise InputError(f"cannot be negative, and falls to {steps.values.min():g}.")
    if kind == "solar" and isinstance(series, SeriesTable | list) and _is_light_at_midnight(inputs, steps):
        inputs.warnings.append(
            f"{key}: there is sun at midnight in {inputs.zone}. Check that time.timezone is the stations' "
            "zone, and a file's column and timezone."
        )
    return steps


def arrival_hours(inputs: Inputs, key: str, table: SeriesTable, hours: float) -> Floats:
    """When the arrivals of a log fall within the run, in order, in hours from its start."""
    with at_key(key):
        log = read_arrivals(_file(inputs, table), inputs.zone)
        arrivals_h, warnings = inputs.arrivals(key, log, table.start, hours)
    inputs.note(table.file, *files_named(inputs.path(table.file)))
    inputs.understood(
        key, [table.file, f"times from {log.time_column!r}, in {log.zone}", *log.notes], warnings
    )
    return arrivals_h


def clock_warnings(time: Time, start: datetime, hours: float) -> list[str]:
    """Warn if `time.start` has a fixed offset from UTC, and the clocks may change during the run."""
    if not (time.start.tzinfo and time.timezone.startswith(("UTC+", "UTC-"))):
        return []
    days = pd.date_range(start.date(), periods=int(start.hour + hours) // 24 + 1)
    if not any(day.month in _CLOCKS_CHANGE_IN and day.day_name() == "Sunday" for day in days):
        return []
    return [
        f"time.start: its offset, {time.timezone}, holds for the whole run. If the clocks change for "
        'summer time, set time.timezone to a name such as "Europe/Berlin".'
    ]


def _file(inputs: Inputs, table: SeriesTable) -> SeriesFile:
    return SeriesFile(**{**dict(table), "file": inputs.path(table.file)})


def _from_file(
    inputs: Inputs, key: str, table: SeriesTable, kind: Kind, hours: float, currency: str | None
) -> Steps:
    series = read_series(_file(inputs, table), kind, inputs.zone)
    steps, warnings = inputs.window(key, series, hours)
    ours = currency_in(currency or "")
    if ours and series.currency not in (None, ours) and table.factor == 1:
        warnings.append(
            f"{table.file} is in {series.currency}, but currency is {currency}, and nothing is converted. "
            "Set factor to the rate of exchange."
        )
    inputs.note(table.file, *files_named(inputs.path(table.file)))
    inputs.understood(key, [table.file, *series.notes()], warnings)
    return steps


def _from_windows(inputs: Inputs, key: str, written: list[TariffWindow], kind: Kind, hours: float) -> Steps:
    if kind in ("traffic", "solar"):
        raise InputError(
            "windows in the scenario are for prices, limits and factors. "
            "Put these in a table with days and months."
        )
    windows = [
        Window(
            f"window {entry.name or number!r}",
            spans_named(entry.time) or (),
            days_named(entry.days) or frozenset(),
            months_named(entry.months) or frozenset(),
            entry.price,
        )
        for number, entry in enumerate(written)
    ]
    steps, warnings = Schedule(windows).steps(inputs.start, hours, zone_named(inputs.zone), inputs.holidays)
    inputs.warnings += [f"{key}: {warning}" for warning in warnings]
    return steps


def _is_light_at_midnight(inputs: Inputs, sun: Steps) -> bool:
    hours = np.arange(0.25, sun.edges_h[-1], 0.5)
    times = pd.DatetimeIndex(pd.Timestamp(inputs.start) + pd.to_timedelta(hours, unit="h"))
    return shines_at_midnight(pd.Series(times).dt.hour.to_numpy() * 3600.0, sun.at(hours))


def _by_hour_of_day(inputs: Inputs, values: Floats, hours: float) -> Steps:
    # Every zone's offset is a whole number of quarter hours, so local hours begin on this grid.
    start = pd.Timestamp(inputs.start.astimezone(UTC))
    quarters = pd.Series(pd.date_range(start.floor("15min"), periods=int(hours * 4) + 2, freq="15min"))
    hour = quarters.dt.tz_convert(inputs.start.tzinfo).dt.hour.to_numpy()
    begins_h = np.maximum((quarters - start).dt.total_seconds().to_numpy() / 3600, 0.0)
    keep = (np.diff(hour, prepend=-1) != 0) & (begins_h < hours)
    return Steps(np.append(begins_h[keep], hours), values[hour[keep]])
