"""Origin-destination demand: a matrix with or without labels, a long table, or TNTP."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, suggestion
from ..files.spelling.names import bare, key, natural_order, node_name
from ..files.spelling.numerals import is_missing, is_number
from ..files.tables.cells import Cells, read_cells
from ..files.tables.table import name_bare_columns, table_with
from .formats import tntp
from .formats.od_matrix import Entries, read_matrix, trip_counts

_SUFFIXES = ("", "_id", "_node", "_node_id", "_zone", "_zone_id", "_no", "_name")
_ORIGIN = [stem + end for end in _SUFFIXES for stem in ("origin", "from", "o", "orig", "source", "start")]
_ORIGIN += ["von", "起点"]
_DESTINATION = [
    stem + end for end in _SUFFIXES for stem in ("destination", "to", "d", "dest", "target", "end")
]
_DESTINATION += ["nach", "终点"]
_TRIPS = ["trips", "demand", "volume", "flow", "count", "vehicles", "value", "weight", "share"]


@dataclass(frozen=True, eq=False)
class OdTable:
    """One entry for each pair of different nodes that has trips, in the order of their names."""

    origins: list[str]
    destinations: list[str]
    trips: Floats
    self_trips: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_od(
    file: Path,
    nodes: Sequence[str] | None,
    *,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> OdTable:
    """`nodes` are those of the network; without them, names are not checked."""
    if tntp.is_tntp(file):
        entries, warnings = tntp.read_trips(file)
        notes = ["TNTP"]
    else:
        cells = read_cells(
            file, sheet, decimal=decimal, encoding=encoding, usual_sheets=("od", "demand", "trips")
        )
        if not _has_long_header(cells):
            _name_three_columns(cells)
        entries = _long_table(cells, column) if _has_long_header(cells) else read_matrix(cells, nodes)
        notes, warnings = cells.notes, cells.warnings

    totals: dict[tuple[str, str], float] = defaultdict(float)
    for origin, destination, trips in entries:
        if trips > 0:
            totals[origin, destination] += trips
    names = sorted({name for pair in totals for name in pair}, key=natural_order)
    if nodes is not None and (unknown := sorted(set(names) - set(nodes), key=natural_order)):
        raise InputError(
            f"{file}: node {unknown[0]!r} is not in the network. {suggestion(unknown[0], nodes)}"
        )
    rank = {name: index for index, name in enumerate(names)}
    pairs = sorted((pair for pair in totals if pair[0] != pair[1]), key=lambda p: (rank[p[0]], rank[p[1]]))
    if not pairs:
        raise InputError(f"{file} has no trips between two different nodes.")
    self_trips = math.fsum(totals.get((name, name), 0.0) for name in names)
    if self_trips:
        notes.append(f"{self_trips:,.10g} trips from a node to itself are dropped")
    origins, destinations = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    trips = np.array([totals[pair] for pair in pairs])
    return OdTable(origins, destinations, trips, self_trips, tuple(notes), tuple(warnings))


def _has_long_header(cells: Cells) -> bool:
    origins, destinations = set(map(key, _ORIGIN)), set(map(key, _DESTINATION))
    for row in cells.rows[:50]:
        names = {bare(cell) for cell in row[:50]}
        # A matrix of nodes A to Z has columns O and D too, and then rows of those names.
        labels = {bare(other[0]) for other in cells.rows[:50] if other is not row}
        if (names & origins) - labels and (names & destinations) - labels:
            return True
    return False


def _name_three_columns(cells: Cells) -> None:
    """Three columns in which an origin comes again, or the second holds names, can be no matrix."""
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
            cells.warnings.append(f"{cells.path}: {', '.join(top)} are read as {', '.join(names)}.")


def _long_table(cells: Cells, column: str | None) -> Entries:
    table = table_with(cells, _ORIGIN + _DESTINATION + _TRIPS)
    origin, destination, count = (table.known(names) for names in (_ORIGIN, _DESTINATION, _TRIPS))
    others = [
        at for at in range(len(table.names)) if at not in (origin, destination) and any(table.column(at))
    ]
    if column is not None:
        count = table.find(column, "column", prefer=others)
    elif count is None and len(others) == 1:
        count = others[0]
    elif count is None and others:
        raise InputError(f"{table.path}: the trips could be in {table.listed(others)}. Set column to one.")
    if origin is None or destination is None or count is None:
        raise InputError(
            f"{table.path} needs columns origin, destination and trips. It has {table.listed()}."
        )
    cells.notes.append(f"a long table with the trips in {table.names[count]!r}")
    distinct = table.keep(sorted({tuple(row): index for index, row in enumerate(table.rows)}.values()))
    if repeats := len(table.rows) - len(distinct.rows):
        cells.warnings.append(f"{table.path}: {repeats} repeated rows are counted once.")
    origins, destinations = (list(map(node_name, distinct.texts(at))) for at in (origin, destination))
    trips = trip_counts(distinct, [count])[:, 0]
    for pair, rows in Counter(zip(origins, destinations, strict=True)).most_common(1):
        if rows > 1:
            cells.warnings.append(f"{table.path}: different rows for one pair, such as {pair}, are added up.")
    return list(zip(origins, destinations, trips.tolist(), strict=True))
