"""Which part of a table holds the series: its column, its unit, and the rows that `where` picks.

Columns that tell rows apart, such as a zone or a direction, are either picked by or reported.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...core.words import and_more, rows_named
from ..spelling.money import money_factor
from ..spelling.names import bare, fold, node_name, words
from ..spelling.numerals import is_missing, is_number
from ..spelling.units import VEHICLES_PER_STEP, Kind, Unit, series_unit, shows_a_unit
from ..tables.table import Table
from .legend import explanations, plant_kwp
from .timeline import Timeline

# For each kind, the names that its column may have, the likeliest first.
_COLUMN_HINTS = {
    "prices": [r"price|preis|prix|precio|prezzo|pris|tariff|\blb?mp\b|\brrp\b|价|가격|/ ?[km]wh"],
    "traffic": [r"traffic|volume|flow|count\b|vehicles|\bveh\b|kfz|流量|교통량"],
    "power": [r"limit|grid|connection", r"\b[km]w\b"],
    "factor": [r"factor|consumption"],
    "solar": [
        r"\bpv\b|solar|kwp|^p$|光伏",
        r"\bac\b.*\boutput|\boutput\b.*\bac\b",
        r"\bpoa\b|^g\(i\)|\bgti\b|global tilted",
        r"\bghi\b|^g\(h\)|global ?(hor|irr|rad|str)|shortwave|allsky sfc sw dwn|\bssrd\b",
        r"irradia|radiation|strahlung|insolation|辐[照射]|일사",
    ],
}
_NOT_SUNSHINE = re.compile(
    r"zenith|azimuth|angle|elevation|altitude|height|\btime\b|clear ?sky|source|uncert|flag|extraterr|temp"
)
_UNIT_EXAMPLES = {
    "prices": '"EUR/MWh", "USD/kWh" or "ct/kWh"',
    "traffic": '"veh/step" or "veh/h"',
    "solar": '"W/m2", or "W", "kW" or "kWh" for 1 kWp',
    "power": '"kW" or "MW"',
    "factor": '"%"',
}

_SAMPLE_ROWS = 500
_MOST_GROUPS = 12  # a column with more different numbers is a measurement
_NAMES_A_SERIES = re.compile(
    r"\b(zone|area|region|country|p?node|hub|market|product|location|site|station|detector|counter|plant"
    r"|direction|lane|class|scenario|currency|gebiet|richtung|standort)\b|方向|站"
)


def number_columns(table: Table, time_columns: Collection[int]) -> list[int]:
    def holds_numbers(at: int) -> bool:
        for rows in (table.rows[:: max(1, len(table.rows) // 50)], table.rows):  # all, if it is mostly blank
            if sample := list(islice((row[at] for row in rows if not is_missing(row[at])), 100)):
                return 2 * sum(map(is_number, sample)) > len(sample)
        return False

    return [at for at in range(len(table.names)) if at not in time_columns and holds_numbers(at)]


def named_like(table: Table, columns: Collection[int], kind: Kind) -> list[int]:
    """The columns whose names are the likeliest for this kind of series."""
    names = {at: fold(table.names[at]).replace("_", " ") for at in columns}
    if kind == "solar":
        names = {at: name for at, name in names.items() if not _NOT_SUNSHINE.search(name)}
    fitting = ([at for at in names if re.search(hint, names[at])] for hint in _COLUMN_HINTS[kind])
    return next(filter(None, fitting), [])


def value_column(table: Table, time_columns: Collection[int], wanted: str | None, kind: Kind) -> int:
    numeric = number_columns(table, time_columns)
    if wanted is not None:
        return table.find(wanted, "column", prefer=numeric)
    numeric = [at for at in numeric if not is_index(table, at)] or numeric
    likely = named_like(table, numeric, kind)
    if len(likely) == 1 or len(numeric) == 1:
        return (likely or numeric)[0]
    if not numeric:
        raise InputError(f"{table.path} has no column of numbers among {table.listed()}.")
    raise InputError(
        f"{table.path}: several columns could hold the {kind}: {table.listed(likely or numeric)}. "
        "Set column to a unique part of one's name."
    )


def is_index(table: Table, at: int) -> bool:
    """Whether a column identifies rows or places, like the unnamed first one that pandas and R write."""
    if table.names[at] == "column 1":
        return all(map(str.isdecimal, column := table.column(at))) and len(set(column)) == len(column)
    return words(table.names[at])[-1:] == ["id"]


def read_values(table: Table, at: int, kind: Kind) -> Floats:
    """A column's numbers. A bad cell gives NaN and a warning, not an error, as the run may not need it."""
    column = table.column(at)
    values = table.cells.numbers(column)
    if bad := [index for index in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(column[index])]:
        rows = rows_named([table.lines[index] for index in bad])
        table.warn(f"{column[bad[0]][:40]!r} is not a number, so there is no value in {rows}.")
    if kind != "prices" and (negative := np.flatnonzero(values < 0).tolist()):
        # Counters mark a failure with -1; a solar plant really does draw a little at night.
        values[negative], outcome = (0.0, "zero") if kind == "solar" else (np.nan, "missing")
        rows = rows_named([table.lines[index] for index in negative])
        table.warn(f"the negative value in {rows} counts as {outcome}.")
    return values


def unit_of(table: Table, at: int, stated: str | None, kind: Kind) -> Unit:
    """The unit of a column of values. That of a solar plant's output is per kWp of the plant."""
    unit = _named_unit(table, at, stated, kind)
    if kind == "solar" and "m2" not in unit.name and (kwp := plant_kwp(table)):
        table.note(f"the values are divided by the plant's {kwp:g} kWp")
        return replace(unit, factor=unit.factor / kwp)
    return unit


def _named_unit(table: Table, at: int, stated: str | None, kind: Kind) -> Unit:
    """The unit that the user states, or else that of the header, a column of units, a legend or a title."""
    name, examples = table.names[at], _UNIT_EXAMPLES[kind]
    own = series_unit(name, kind)
    if stated is not None:
        if (unit := series_unit(stated, kind)) is None:
            raise InputError(f"{table.path}: unit = {stated!r} is not known. Use one like {examples}.")
        if own and not np.isclose(own.factor, unit.factor, atol=0):
            table.warn(f"unit = {stated!r} overrules the unit in {name!r}.")
        return unit
    if own:
        return own
    # Cents in the header are not overruled by a title's EUR/MWh.
    if shows_a_unit(name, kind) or (kind == "prices" and money_factor(name) not in (None, 1)):
        raise InputError(f"{table.path}: the unit in {name!r} is not clear. Set unit, such as {examples}.")
    columns = [
        other for other, header in enumerate(table.names) if re.search("unit|einheit|单位", bare(header))
    ]
    in_column = {row[other] for other in columns for row in table.rows}
    in_legend = explanations(table, name)
    in_title = [r for r in table.remarks if kind == "prices" and "/" in r]
    for texts in (in_column, in_legend, in_title):
        units = {(u.factor, u.per_step): u for text in sorted(texts) if (u := series_unit(text, kind))}
        if len(units) == 1:
            return units.popitem()[1]
        if units and texts is in_column:
            raise InputError(f"{table.path} has rows in several units. Pick those of one with where.")
    if kind == "traffic":
        return VEHICLES_PER_STEP
    if kind == "factor":
        return Unit("a factor", 1.0)
    raise InputError(f"{table.path}: column {name!r} names no unit. Set unit, such as {examples}.")


def select(table: Table, where: Mapping[str, str] | None) -> Table:
    """The rows that `where` picks."""
    for name, value in (where or {}).items():
        table = _rows_with(table, name, value)
    return table


def _rows_with(table: Table, name: str, value: str) -> Table:
    column = table.column(table.find(name, "where"))
    matching = {cell for cell in set(column) if fold(node_name(cell)) == fold(node_name(value))}
    if not matching:
        hint = suggestion(value, dict.fromkeys(column))
        raise InputError(f"{table.path}: no row fits where.{name} = {value!r}. {hint}")
    return table.keep(index for index, cell in enumerate(column) if cell in matching)


def refuse_long_form(table: Table, timeline: Timeline, used: set[int]) -> None:
    """Refuse a table that has several series under one another, and say how to pick one."""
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


def among_repeats(table: Table, time_columns: Collection[int], value_column: int) -> list[int]:
    """The columns of labels that differ between rows with the same time."""
    by_time = defaultdict(list)
    for row in table.rows:
        by_time[tuple(row[at] for at in time_columns)].append(row)
    repeats = [rows for rows in by_time.values() if len(rows) > 1]
    return [
        at
        for at in range(len(table.names))
        if at != value_column
        and any(row[at] != rows[0][at] for rows in repeats for row in rows)
        and _is_label(table, at)
    ]


def report_unused(table: Table, used: Collection[int], differing: Collection[int] = ()) -> None:
    """Warn of unused columns that may mark separate series, such as a zone, and note any other labels."""
    others = []
    for at, name in enumerate(table.names):
        names_series = at in differing or _NAMES_A_SERIES.search(" ".join(words(name)))
        if at in used or not (names_series or not is_number(table.rows[0][at])) or not _is_label(table, at):
            continue
        if names_series:
            table.warn(
                f"the rows differ in {shown(table, at)}, but are read as one series. where picks some."
            )
        elif not all(is_number(cell) or is_missing(cell) for cell in set(table.column(at))):
            others.append(at)
    if others:
        table.note(f"the rows also differ in {table.listed(others)}, which is not used")


def shown(table: Table, at: int) -> str:
    """A column's name with its first few labels."""
    labels = [label[:30] for label in dict.fromkeys(table.column(at))]
    return f"{table.names[at]!r} ({and_more(labels, 5)})"


def _is_label(table: Table, at: int) -> bool:
    """Whether a column sorts the rows into groups. A measurement or a row's number does not."""
    first = {row[at] for row in table.rows[:_SAMPLE_ROWS] if not is_missing(row[at])}
    if len(first) > _MOST_GROUPS and all(map(is_number, first)):
        return False
    cells = set(table.column(at))
    if not all(map(is_number, filled := [cell for cell in cells if not is_missing(cell)])):
        return 1 < len(cells) < len(table.rows)
    return all(map(str.isdecimal, filled)) and 1 < len(filled) <= min(len(table.rows) / 4, _MOST_GROUPS)
