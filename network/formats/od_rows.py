"""Demand as a long table: an origin and a destination to a row, with its trips or as one surveyed trip."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ...core.errors import InputError
from ...core.words import counted
from ...files.spelling.names import bare, fold, key, words
from ...files.spelling.numerals import is_number
from ...files.tables.cells import Cells
from ...files.tables.records import Records
from ..geometry.points import END_COLUMNS, END_NAMES, Place, read_ends
from .od_matrix import trip_counts

_TRIPS = ["demand", "volume", "flow", "count", "vehicles", "value", "weight", "share"]
_NO_COUNT = re.compile(
    r"(\bid|\bindex|^no|^nr|^respondent|^year|^hour|^date)$|\b(distance|length|duration|time|cost|speed)\b"
)
_OTHER_UNIT = re.compile(
    r"[(\[](in )?(km|mi|miles|m|min|s|h|kg|t|tonnes|kwh|kw|eur|usd|[$€£]|\w+[- ]?km)[)\]]"
)
_THOUSANDS = re.compile(r"thousands?\b|\btsd\b|(?<![\d.,])(1[ ,.]?|')000s?\b(?![ ,.]?000)")


def has_long_header(cells: Cells) -> bool:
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


def read_long_table(
    cells: Cells, nodes: Sequence[str] | None, column: str | None, columns: Mapping[str, str]
) -> list[tuple[Place, Place, float]]:
    """Origin, destination and trips of each row. Rows that repeat count each time, as in a survey."""
    named = {**columns, "trips": ""} if column else columns
    records = Records(cells, text={**END_NAMES, **END_COLUMNS, "trips": _TRIPS}, numbers={}, named=named)
    table, known = records.table, None if nodes is None else set(nodes)
    origins, destinations = (read_ends(records, end, known) for end in END_NAMES)
    if column:
        records.at["trips"] = table.find(column, "column", prefer=records.unused)
    elif "trips" not in columns:
        _settle_trips_column(records)

    if "trips" in records.at:
        header = records.header("trips")
        factor = 1000 if _THOUSANDS.search(fold(header)) else 1
        trips = (trip_counts(table, [records.at["trips"]])[:, 0] * factor).tolist()
        scaled = ", times 1,000" if factor > 1 else ""
        cells.notes.append(f"a long table with the trips in {header!r}{scaled}")
        if repeats := len(trips) - len(set(zip(origins, destinations, strict=True))):
            rows = counted(repeats, "row is", "rows are")
            cells.warnings.append(
                f"{table.path}: {rows} for the same pair as an earlier one. Each counts, and "
                f"their {header!r} are added up."
            )
    else:
        trips = [1.0] * len(origins)
        cells.notes.append("a survey, in which each row is one trip")
    records.tell_use()
    return list(zip(origins, destinations, trips, strict=True))


def _settle_trips_column(records: Records) -> None:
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
