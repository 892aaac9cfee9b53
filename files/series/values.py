"""Which column of a table holds a series' values, and in what unit."""

import re
from collections.abc import Collection
from itertools import islice

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..spelling.lists import rows_named
from ..spelling.money import money_factor
from ..spelling.names import bare, fold, words
from ..spelling.numerals import is_missing, is_number
from ..spelling.units import VEHICLES_PER_STEP, Kind, Unit, series_unit, shows_a_unit
from ..tables.table import Table
from .legend import explanations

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


def number_columns(table: Table, time_columns: Collection[int]) -> list[int]:
    def holds_numbers(at: int) -> bool:
        for rows in (table.rows[:: max(1, len(table.rows) // 50)], table.rows):  # all, if it is mostly blank
            if sample := list(islice((row[at] for row in rows if not is_missing(row[at])), 100)):
                return 2 * sum(map(is_number, sample)) > len(sample)
        return False

    return [at for at in range(len(table.names)) if at not in time_columns and holds_numbers(at)]


def named_like(table: Table, columns: Collection[int], kind: Kind) -> list[int]:
    """Those of the columns whose names are the likeliest for this kind of series."""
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


def read_values(table: Table, at: int, kind: Kind) -> tuple[Floats, list[str]]:
    """A bad cell is a gap and a warning, not an error, since the run may not need it."""
    column = table.column(at)
    values = table.cells.numbers(column)
    warnings = []
    if bad := [index for index in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(column[index])]:
        rows = rows_named([table.lines[index] for index in bad])
        warnings.append(f"{column[bad[0]][:40]!r} is not a number, so there is no value in {rows}.")
    if kind != "prices" and (negative := np.flatnonzero(values < 0).tolist()):
        # Counters mark a failure with -1; a solar plant really does draw a little at night.
        values[negative], outcome = (0.0, "zero") if kind == "solar" else (np.nan, "missing")
        rows = rows_named([table.lines[index] for index in negative])
        warnings.append(f"the negative value in {rows} counts as {outcome}.")
    return values, warnings


def unit_of(table: Table, at: int, stated: str | None, kind: Kind) -> Unit:
    """The unit that the user states, or else that of the header, a column of units, a legend or a title."""
    name, examples = table.names[at], _UNIT_EXAMPLES[kind]
    own = series_unit(name, kind)
    if stated is not None:
        if (unit := series_unit(stated, kind)) is None:
            raise InputError(f"{table.path}: unit = {stated!r} is not known. Use one like {examples}.")
        if own and not np.isclose(own.factor, unit.factor, atol=0):
            table.cells.warnings.append(f"{table.path}: unit = {stated!r} overrules the unit in {name!r}.")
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
