"""Origin-destination demand: a matrix with or without labels, a long table, or TNTP."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...files.spelling.names import natural_order
from ...files.spelling.numerals import is_missing, is_number
from ...files.tables.cells import Cells, read_cells
from ...files.tables.table import name_bare_columns
from ..geometry.points import Place
from . import tntp
from .od_matrix import read_matrix
from .od_rows import has_long_header, read_long_table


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
        if not (columns or has_long_header(cells)):
            _name_three_columns(cells)
        if columns or has_long_header(cells):
            entries = read_long_table(cells, nodes, column, columns or {})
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
