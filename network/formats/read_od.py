"""Origin-destination demand: a long table with a pair or a single trip to a row, a matrix, or TNTP."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Unpack

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...core.words import counted
from ...files.spelling.names import bare, fold, key, natural_order, words
from ...files.spelling.numerals import is_missing, is_number
from ...files.tables.cells import Cells, Reading, read_cells
from ...files.tables.records import Records
from ...files.tables.table import name_bare_columns
from ..geometry.points import END_COLUMNS, END_NAMES, Place, read_ends
from . import tntp
from .od_matrix import read_matrix, trip_counts

_TRIPS = ["demand", "volume", "flow", "count", "vehicles", "value", "weight", "share"]
_NO_COUNT = re.compile(
    r"(\bid|\bindex|^no|^nr|^respondent|^year|^hour|^date)$|\b(distance|length|duration|time|cost|speed)\b"
)
_OTHER_UNIT = re.compile(
    r"[(\[](in )?(km|mi|miles|m|min|s|h|kg|t|tonnes|kwh|kw|eur|usd|[$€£]|\w+[- ]?km)[)\]]"
)
_THOUSANDS = re.compile(r"thousands?\b|\btsd\b|(?<![\d.,])(1[ ,.]?|')000s?\b(?![ ,.]?000)")


@dataclass(frozen=True, eq=False)
class OdTable:
    """One entry for each pair of different places that has trips, in the order of their names."""

    origins: list[Place]
    destinations: list[Place]
    trips: Floats
    self_trips: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_od(
    file: Path,
    nodes: Sequence[str] | None,
    *,
    column: str | None = None,
    columns: Mapping[str, str] | None = None,
    **reading: Unpack[Reading],
) -> OdTable:
    """`nodes` are those of the network; without them, names are not checked."""
    if tntp.is_tntp(file):
        entries, warnings = tntp.read_trips(file)
        notes = ["TNTP"]
    else:
        cells = read_cells(file, ("od", "demand", "trips"), **reading)
        if not (columns or _has_long_header(cells)):
            _name_three_columns(cells)
        if columns or _has_long_header(cells):
            entries = _read_long_table(cells, nodes, column, columns or {})
        else:
            entries = read_matrix(cells, nodes)
            if column:
                cells.warnings.append(f"{file} is a matrix, so column has no effect.")
        notes, warnings = cells.notes, cells.warnings

    counts: dict[tuple[Place, Place], list[float]] = defaultdict(list)
    for origin, destination, trips in entries:
        if trips > 0:
            counts[origin, destination].append(trips)
    totals = {pair: math.fsum(trips) for pair, trips in counts.items()}  # exact, so in any order the same
    names = sorted({name for pair in totals for name in pair}, key=lambda n: (natural_order(str(n)), repr(n)))
    known = set(nodes or ())
    if nodes is not None and (unknown := [n for n in names if isinstance(n, str) and n not in known]):
        raise InputError(
            f"{file}: node {unknown[0]!r} is not in the network. {suggestion(unknown[0], nodes)}"
        )
    rank = {name: index for index, name in enumerate(names)}
    pairs = sorted((pair for pair in totals if pair[0] != pair[1]), key=lambda p: (rank[p[0]], rank[p[1]]))
    if not pairs:
        raise InputError(f"{file} has no trips between two different nodes.")
    self_trips = math.fsum(totals.get((name, name), 0.0) for name in names)
    if self_trips:
        trips_are = "trip from a node to itself is" if self_trips == 1 else "trips from a node to itself are"
        notes.append(f"{self_trips:,.10g} {trips_are} dropped")
    origins, destinations = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    trips = np.array([totals[pair] for pair in pairs])
    return OdTable(origins, destinations, trips, self_trips, tuple(notes), tuple(warnings))


def _name_three_columns(cells: Cells) -> None:
    """Name three columns origin, destination and trips if they cannot be a matrix, as origins repeat."""
    top, *rows = cells.rows
    if any(len(row) != 3 for row in cells.rows) or not all(is_number(row[2]) for row in rows):
        return
    comes_again = len(rows) > 3 and len({row[0] for row in rows}) < len(rows)
    if comes_again or (rows and not any(is_number(row[1]) or is_missing(row[1]) for row in rows)):
        names = ["origin", "destination", "trips"]
        if is_number(top[2]):
            name_bare_columns(cells, names)
        else:
            cells.rows[0] = names
            cells.warn(f"{', '.join(top)} are read as {', '.join(names)}.")


def _has_long_header(cells: Cells) -> bool:
    def headers_of(end: str) -> set[str]:
        return {key(name) for name in (*END_NAMES[end], *END_COLUMNS[f"{end}_lat"])}

    origins, destinations = headers_of("origin"), headers_of("destination")
    for row, below in pairwise([*cells.rows[:50], [""]]):
        if not below[0] and sum(map(bool, below)) > sum(map(bool, row)):
            continue  # the two words are a caption over the labels of a matrix
        names = {bare(cell) for cell in row[:50]}
        # A matrix of nodes A to Z has columns O and D too, and then rows of those names.
        labels = {bare(other[0]) for other in cells.rows[:50] if other is not row}
        if (names & origins) - labels and (names & destinations) - labels:
            return True
    return False


def _read_long_table(
    cells: Cells, nodes: Sequence[str] | None, column: str | None, columns: Mapping[str, str]
) -> list[tuple[Place, Place, float]]:
    """Origin, destination and trips of each row. Rows that repeat count each time, as in a travel survey."""
    named = {**columns, "trips": ""} if column else columns
    records = Records(cells, text={**END_NAMES, **END_COLUMNS, "trips": _TRIPS}, numbers={}, named=named)
    table, known = records.table, None if nodes is None else set(nodes)
    origins, destinations = (read_ends(records, end, known) for end in END_NAMES)
    if column:
        records.at["trips"] = table.find(column, "column", prefer=records.unused)
    elif "trips" not in columns:
        _choose_trips_column(records)

    if "trips" in records.at:
        header = records.header("trips")
        factor = 1000 if _THOUSANDS.search(fold(header)) else 1
        trips = (trip_counts(table, [records.at["trips"]])[:, 0] * factor).tolist()
        scaled = ", times 1,000" if factor > 1 else ""
        cells.notes.append(f"a long table with the trips in {header!r}{scaled}")
        if repeats := len(trips) - len(set(zip(origins, destinations, strict=True))):
            rows = counted(repeats, "row is", "rows are")
            table.warn(
                f"{rows} for the same pair as an earlier one. Each counts, and their {header!r} are added up."
            )
    else:
        trips = [1.0] * len(origins)
        cells.notes.append("a travel survey, in which each row is one trip")
    records.report_columns()
    return list(zip(origins, destinations, trips, strict=True))


def _choose_trips_column(records: Records) -> None:
    """Without a usual header, the trips are in the only column of numbers that could count them."""
    table = records.table
    found = [records.at["trips"]] if "trips" in records.at else []
    found = found or [
        at
        for at in records.unused
        if any(map(is_number, table.column(at))) and not _NO_COUNT.search(" ".join(words(table.names[at])))
    ]
    remedy = 'Set columns.trips to the one with the trips, or to "" if each row is one trip.'
    if len(found) > 1:
        raise InputError(f"{table.path}: the trips could be in {table.listed(found)}. {remedy}")
    if found and _OTHER_UNIT.search(fold(table.names[found[0]])):
        raise InputError(f"{table.path}: the unit of {table.listed(found)} is none of trips. {remedy}")
    if found:
        records.at["trips"] = found[0]
