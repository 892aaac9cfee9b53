"""Prices, traffic counts and sunshine from a publisher's file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ..spelling.names import bare, fold, node_name, words
from ..spelling.numerals import is_missing, is_number
from ..spelling.units import Kind, Unit, series_unit
from ..tables.cells import Cells
from ..tables.pieces import version_of
from ..tables.table import Table
from .clock_changes import Timeline
from .dated_rows import dated_table
from .joining import read_joined
from .layouts import straighten
from .legend import explanations, plant_kwp
from .stamp_meaning import rows_named, understand_times
from .time_columns import read_times
from .time_series import TimeSeries

_COLUMN_HINTS = {
    "prices": r"price|preis|prix|precio|prezzo|pris|tariff|\blb?mp\b|\brrp\b|价|가격|/ ?[km]wh",
    "traffic": r"traffic|volume|flow|count\b|vehicles|\bveh\b|kfz|流量|교통량",
    "solar": r"\bpv\b|solar|kwp|^p$|光伏",
}
_UNIT_EXAMPLES = {
    "prices": '"EUR/MWh", "USD/kWh" or "ct/kWh"',
    "traffic": '"veh/step" or "veh/h"',
    "solar": '"W", "kW" or "kWh", each for 1 kWp',
}


@dataclass(frozen=True)
class SeriesFile:
    """A file, and whatever it leaves open. `start` is the scenario's key `from`."""

    file: Path
    sheet: str | None = None
    column: str | None = None
    time_column: str | None = None
    where: Mapping[str, str] | None = None
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None
    day_first: bool | None = None
    start: datetime | None = None
    factor: float = 1.0
    decimal: str | None = None
    encoding: str | None = None


def read_series(spec: SeriesFile, kind: Kind, default_timezone: str) -> TimeSeries:
    """The series in money per kWh, vehicles per hour or kW per kWp."""
    version = version_of(spec.file)
    where = tuple((name, str(value)) for name, value in (spec.where or {}).items())
    series = _read(replace(spec, where=None, start=None, factor=1.0), where, kind, default_timezone, version)
    return replace(series, start=spec.start, factor=spec.factor)


@lru_cache(maxsize=32)
def _read(
    spec: SeriesFile, where: tuple[tuple[str, str], ...], kind: Kind, default_timezone: str, version: object
) -> TimeSeries:
    """Cached, since a sweep loads its scenario for every point. `version` changes when the file does."""
    if spec.stamps not in (None, "start", "end"):
        raise InputError(f'{spec.file}: stamps is {spec.stamps!r}. It must be "start" or "end".')
    understand = partial(_understand, spec=spec, where=where, kind=kind, default_timezone=default_timezone)
    return read_joined(spec.file, understand, spec.sheet, encoding=spec.encoding, decimal=spec.decimal)


def _understand(
    cells: Cells, spec: SeriesFile, where: tuple[tuple[str, str], ...], kind: Kind, default_timezone: str
) -> TimeSeries:
    layout = straighten(cells)
    table = dated_table(cells, layout.units)
    for name, value in where:
        table = _select(table, name, value)
    times = read_times(table, spec.time_column)
    at = _value_column(table, times.columns, spec.column, kind)
    values, warnings = _values(table, at, kind)
    timing = understand_times(
        table,
        times,
        values,
        timezone=spec.timezone,
        default_timezone=default_timezone,
        stamps=spec.stamps,
        day_first=spec.day_first,
    )
    timeline = timing.timeline
    _refuse_long_form(table, timeline, {at, *times.columns})
    if np.isnan(timeline.values).all():
        raise InputError(f"{spec.file}: column {table.names[at]!r} has no values. Set column to another.")

    unit = _unit(table, at, spec.unit, kind)
    timeline.values *= unit.factor / ((timeline.ends - timeline.starts) / 3600 if unit.per_step else 1)
    if kind == "solar" and "m2" not in unit.name and (kwp := plant_kwp(table)):
        timeline.values /= kwp
        cells.notes.append(f"the values are divided by the plant's {kwp:g} kWp")
    if timeline.repeats:
        cells.notes.append(f"{timeline.repeats:,} repeated rows are counted once")
    if len(timeline.steps) > 1:
        warnings.append(f"the step changes among {', '.join(f'{s / 60:g}' for s in timeline.steps)} minutes.")
    understood = {
        "column": table.names[at],
        "time_column": times.header,
        "unit": unit.name,
        "stamps": timing.stamps,
        "notes": cells.notes,
    }
    named = [f"{spec.file}: {warning}" for warning in timing.warnings + warnings]
    return TimeSeries(
        spec.file, kind, timeline, timing.zone, layout.cycle, understood, (*cells.warnings, *named)
    )


def _select(table: Table, name: str, value: str) -> Table:
    column = table.column(table.find(name, "where"))
    matching = {cell for cell in set(column) if fold(node_name(cell)) == fold(node_name(value))}
    if not matching:
        hint = suggestion(value, dict.fromkeys(column))
        raise InputError(f"{table.path}: no row fits where.{name} = {value!r}. {hint}")
    return table.keep(index for index, cell in enumerate(column) if cell in matching)


def _value_column(table: Table, time_columns: set[int], wanted: str | None, kind: Kind) -> int:
    def holds_numbers(at: int) -> bool:
        for rows in (table.rows[:: max(1, len(table.rows) // 50)], table.rows):  # all, if it is mostly blank
            if sample := list(islice((row[at] for row in rows if not is_missing(row[at])), 100)):
                return 2 * sum(map(is_number, sample)) > len(sample)
        return False

    numeric = [at for at in range(len(table.names)) if at not in time_columns and holds_numbers(at)]
    if wanted is not None:
        return table.find(wanted, "column", prefer=numeric)
    numeric = [at for at in numeric if not _is_index(table, at)] or numeric
    likely = [at for at in numeric if re.search(_COLUMN_HINTS[kind], fold(table.names[at]).replace("_", " "))]
    if len(likely) == 1 or len(numeric) == 1:
        return (likely or numeric)[0]
    if not numeric:
        raise InputError(f"{table.path} has no column of numbers among {table.listed()}.")
    raise InputError(
        f"{table.path}: several columns could hold the {kind}: {table.listed(likely or numeric)}. "
        "Set column to a unique part of one's name."
    )


def _is_index(table: Table, at: int) -> bool:
    """Whether a column identifies rows or places, like the unnamed first one that pandas and R write."""
    if table.names[at] == "column 1":
        return all(map(str.isdecimal, column := table.column(at))) and len(set(column)) == len(column)
    return words(table.names[at])[-1:] == ["id"]


def _values(table: Table, at: int, kind: Kind) -> tuple[Floats, list[str]]:
    """A bad cell is a gap and a warning, not an error, since the run may not need it."""
    column = table.column(at)
    values = table.cells.numbers(column)
    warnings = []
    if bad := [index for index in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(column[index])]:
        rows = rows_named([table.lines[index] for index in bad])
        warnings.append(f"{column[bad[0]][:40]!r} is not a number, so there is no value in {rows}.")
    if kind != "prices" and (negative := np.flatnonzero(values < 0).tolist()):
        # Counters mark a failure with -1; a solar plant really does draw a little at night.
        values[negative], outcome = (np.nan, "missing") if kind == "traffic" else (0.0, "zero")
        warnings.append(
            f"the negative value in {rows_named([table.lines[i] for i in negative])} counts as {outcome}."
        )
    return values, warnings


def _refuse_long_form(table: Table, timeline: Timeline, used: set[int]) -> None:
    if len(timeline.conflicts) <= len(timeline.starts) / 4:
        return
    lines = next(iter(timeline.conflicts.values()))
    clashing = set(lines)
    rows = [row for row, line in zip(table.rows, table.lines, strict=True) if line in clashing]
    differing = [
        at for at in range(len(table.names)) if at not in used and len({row[at] for row in rows}) > 1
    ]
    labels = [at for at in differing if not is_number(rows[0][at])] or differing
    # Of the columns that say the same, the one with the shortest name will do.
    by_name = sorted(labels, key=lambda at: -len(table.names[at]))
    labels = sorted({tuple(row[at] for row in rows): at for at in by_name}.values())
    choices = "; ".join(
        f"{table.names[at]} ({', '.join(list(dict.fromkeys(row[at] for row in rows))[:15])})"
        for at in labels[:6]
    )
    remedy = (
        f"Set where = {{ COLUMN = VALUE }} to pick one series by {choices}" if labels else "Keep one of each"
    )
    raise InputError(
        f"{table.path} has several values for the same time, as in {rows_named(lines)}. {remedy}."
    )


def _unit(table: Table, at: int, stated: str | None, kind: Kind) -> Unit:
    name = table.names[at]
    if stated is not None:
        if unit := series_unit(stated, kind):
            return unit
        raise InputError(
            f"{table.path}: unit = {stated!r} is not known. Use one like {_UNIT_EXAMPLES[kind]}."
        )
    if unit := series_unit(name, kind):
        return unit
    if kind == "traffic":
        return Unit("vehicles per step", 1.0, per_step=True)
    columns = [
        other for other, header in enumerate(table.names) if re.search("unit|einheit|单位", bare(header))
    ]
    in_column = {row[other] for other in columns for row in table.rows}
    in_legend = explanations(table, name)
    in_title = [r for r in table.remarks if kind == "prices" and "/" in r]
    for texts in (in_column, in_legend, in_title):
        units = {unit for text in texts if (unit := series_unit(text, kind))}
        if len(units) == 1:
            return units.pop()
    raise InputError(
        f"{table.path}: column {name!r} names no unit. Set unit, such as {_UNIT_EXAMPLES[kind]}."
    )
