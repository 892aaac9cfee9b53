"""Prices, traffic counts, logs of arrivals and sunshine from a publisher's file."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ...core.errors import InputError
from ..spelling.units import Kind
from ..tables.cells import Cells
from ..tables.pieces import version_of
from ..tables.table import Table
from .arrivals import ArrivalLog, is_log, read_log
from .dated_rows import dated_table
from .joining import read_joined
from .legend import is_mean_of_step_before, longitude
from .series_file import SeriesFile
from .stamp_meaning import understand_times
from .tariffs.columns import tariff_table
from .tariffs.tariff import Tariff, read_tariff
from .time_columns import read_times
from .time_series import TimeSeries, Understood
from .timeline import Cycle
from .values import among_repeats, read_values, refuse_long_form, report_unused, select, unit_of, value_column
from .weather import weather_table


def read_series(spec: SeriesFile, kind: Kind, default_timezone: str) -> TimeSeries | Tariff:
    """The series in money per kWh, vehicles per hour or kW per kWp. A log is counted by the hour."""
    version = version_of(spec.file)
    where = tuple((name, str(value)) for name, value in (spec.where or {}).items())
    series = _read(replace(spec, where=None, start=None, factor=1.0), where, kind, default_timezone, version)
    return replace(series, start=spec.start, factor=spec.factor)


def read_arrivals(spec: SeriesFile, default_timezone: str) -> ArrivalLog:
    """The times of a log that has a row for each arrival."""
    series = read_series(spec, "traffic", default_timezone)
    if not isinstance(series, TimeSeries) or series.cycle:
        raise InputError(f"{spec.file} has no dates. Give each arrival a time such as 2024-05-13 14:07.")
    if series.log is None:
        raise InputError(
            f"{spec.file} looks like a table of counts, not a log with a row for each arrival. Use it as "
            "per_hour. If it is a log, set column to its column of times."
        )
    return replace(series.log, warnings=series.warnings)


@lru_cache(maxsize=32)
def _read(
    spec: SeriesFile, where: tuple[tuple[str, str], ...], kind: Kind, default_timezone: str, version: object
) -> TimeSeries | Tariff:
    """Cached, since a sweep loads its scenario for every point. `version` changes when the file does."""
    if spec.stamps not in (None, "start", "end"):
        raise InputError(f'{spec.file}: stamps is {spec.stamps!r}. It must be "start" or "end".')
    spec = replace(spec, where=dict(where))
    understand = partial(_understand, spec=spec, kind=kind, default_timezone=default_timezone)
    return read_joined(spec, understand)


def _understand(cells: Cells, spec: SeriesFile, kind: Kind, default_timezone: str) -> TimeSeries | Tariff:
    """Read the cells as a weather year, a tariff, a log, or rows that each have a time and a value."""
    east = None
    if kind == "solar" and (weather := weather_table(cells, spec)):
        table, cycle, east = weather
        spec = replace(spec, column=None, time_column=None, timezone=None)  # the table obeys these already
    elif table := tariff_table(cells, kind):
        return read_tariff(select(table, spec.where), spec, kind, default_timezone)
    else:
        table, cycle = dated_table(cells, may_be_log=kind == "traffic")
        table = select(table, spec.where)
    if kind == "traffic" and is_log(table, spec.column, spec.time_column):
        log = read_log(table, spec, default_timezone)
        how = Understood(
            log.time_column, log.time_column, "arrivals counted by the hour", "start", cells.notes
        )
        return TimeSeries(log.path, kind, log.by_hour(), log.zone, cycle, how, log.warnings, log=log)
    series = _series(table, cycle, spec, kind, default_timezone)
    return replace(series, longitude=longitude(table) if east is None else east)


def _series(
    table: Table, cycle: Cycle | None, spec: SeriesFile, kind: Kind, default_timezone: str
) -> TimeSeries:
    times = read_times(table, spec.time_column)
    at = value_column(table, times.columns, spec.column, kind)
    if spec.stamps is None and is_mean_of_step_before(table.names[at]):
        spec = replace(spec, stamps="end")
    values = read_values(table, at, kind)
    timing = understand_times(table, times, values, spec, default_timezone, kind, cycle)
    timeline = timing.timeline
    refuse_long_form(table, timeline, {at, *times.columns})
    if np.isnan(timeline.values).all():
        raise InputError(f"{spec.file}: column {table.names[at]!r} has no values. Set column to another.")
    # Where rows with the same time agree in their value, nothing is lost by reading them as one series.
    differing = among_repeats(table, times.columns, at) if timeline.conflicts else []
    report_unused(table, {at, *times.columns}, differing)

    unit = unit_of(table, at, spec.unit, kind)
    timeline.values *= unit.factor / ((timeline.ends - timeline.starts) / 3600 if unit.per_step else 1)
    if timeline.repeats:
        table.note(f"{timeline.repeats:,} repeated rows are counted once")
    if len(timeline.steps) > 1:
        table.warn(f"the step changes among {', '.join(f'{s / 60:g}' for s in timeline.steps)} minutes.")
    how = Understood(table.names[at], times.header, unit.name, timing.stamps, table.cells.notes)
    warnings, labels = tuple(table.cells.warnings), table.listed(differing)
    return TimeSeries(spec.file, kind, timeline, timing.zone, cycle, how, warnings, unit.currency, labels)
