"""Origin-destination demand: a matrix with or without labels, a long table, or TNTP."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..files.cells import Cells, read_cells
from ..files.errors import InputError, suggestion
from ..files.names import bare, key, natural_order, node_name
from ..files.numerals import is_missing, is_number
from ..files.steps import Floats
from ..files.table import Table, is_summary, table_with
from . import tntp

Entries = list[tuple[str, str, float]]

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
    file: Path, nodes: Sequence[str] | None, sheet: str | None = None, decimal: str | None = None
) -> OdTable:
    """`nodes` are those of the network; without them, names are not checked."""
    if tntp.is_tntp(file):
        entries, warnings = tntp.read_trips(file)
        notes = ["TNTP"]
    else:
        cells = read_cells(file, sheet, decimal=decimal)
        entries = _long_table(cells) if _has_long_header(cells) else _matrix(cells, nodes)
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


def _long_table(cells: Cells) -> Entries:
    table = table_with(cells, _ORIGIN + _DESTINATION + _TRIPS)
    origin, destination, count = (table.known(names) for names in (_ORIGIN, _DESTINATION, _TRIPS))
    others = [
        at for at in range(len(table.names)) if at not in (origin, destination) and any(table.column(at))
    ]
    if count is None and len(others) == 1:
        count = others[0]
    if origin is None or destination is None or count is None:
        raise InputError(
            f"{table.path} needs columns origin, destination and trips. It has {table.listed()}."
        )
    cells.notes.append(f"a long table with the trips in {table.names[count]!r}")
    distinct = table.keep(sorted({tuple(row): index for index, row in enumerate(table.rows)}.values()))
    if repeats := len(table.rows) - len(distinct.rows):
        cells.warnings.append(f"{table.path}: {repeats} repeated rows are counted once.")
    origins, destinations = (list(map(node_name, distinct.texts(at))) for at in (origin, destination))
    trips = _counts(distinct, [count])[:, 0]
    for pair, rows in Counter(zip(origins, destinations, strict=True)).most_common(1):
        if rows > 1:
            cells.warnings.append(f"{table.path}: different rows for one pair, such as {pair}, are added up.")
    return list(zip(origins, destinations, trips.tolist(), strict=True))


def _matrix(cells: Cells, nodes: Sequence[str] | None) -> Entries:
    table = _block(cells)
    top, first_column = table.rows[0], table.column(0)
    height, width = len(table.rows), len(top)
    if top[-1] == "" and _same(top[:-1], first_column[1:]):  # a header without the corner cell
        top = ["", *top[:-1]]
    has_side = _has_words(first_column[1:]) or _has_corner(table, top, nodes) or width == height + 1
    has_top = _has_words(top[1:]) or _has_corner(table, top, nodes) or height == width + 1
    body = table.keep(range(has_top, height))
    origins = list(map(node_name, body.texts(0))) if has_side else []
    destinations = list(map(node_name, top[has_side:])) if has_top else []
    counts = _counts(body, range(has_side, width))
    if not (has_side and has_top):
        if counts.shape[0] != counts.shape[1]:
            raise InputError(
                f"{cells.path}: a matrix of {height} rows and {width} columns needs node names above and "
                "beside it. A long table needs the header origin, destination, trips."
            )
        origins = destinations = origins or destinations or _numbered(cells, height, nodes)
    for labels in (origins, destinations):
        if "" in labels or len(set(labels)) < len(labels):
            raise InputError(f"{cells.path}: the matrix has a blank or repeated label. Name each node once.")
    cells.notes.append(f"a matrix of {len(origins)} origins (rows) by {len(destinations)} destinations")
    rows, columns = (axis.tolist() for axis in np.nonzero(counts))
    return [(origins[r], destinations[c], float(counts[r, c])) for r, c in zip(rows, columns, strict=True)]


def _block(cells: Cells) -> Table:
    """The matrix and its labels, without titles, footers, totals and empty columns."""
    rows = cells.rows

    def has_figures(index: int) -> bool:
        filled = [cell for cell in rows[index][:200] if cell]
        return (
            (any(map(is_number, rows[index][1:]))
            and not is_summary(filled[0] if filled else ""))
            or (
                len(rows[index]) > 1
                and index > 0
                and len(rows[index]) == len(rows[index - 1])
                and is_number(rows[index][0])
            )
        )

    def is_labelled_blank(index: int) -> bool:
        """Whether the row is that of a node, named in the header, from which nobody sets out."""
        return any(rows[index][0] in above[1:] for above in rows[: min(index, 20)]) and not is_summary(
            rows[index][0]
        )

    data = [i for i in range(len(rows)) if has_figures(i) or (rows[i][0] and is_labelled_blank(i))]
    if not data:
        raise InputError(f"{cells.path} holds neither a matrix nor columns origin, destination and trips.")
    width = max(max(at for at, cell in enumerate(rows[index]) if cell) for index in data) + 1
    if data[0] > 0 and sum(map(bool, rows[data[0] - 1])) >= max(2, width - 2):
        data.insert(0, data[0] - 1)
    table = Table.of(cells, [], data)
    columns = [at for at, top in enumerate(table.rows[0]) if not is_summary(top) and any(table.column(at))]
    table.rows = [[row[at] for at in columns] for row in table.rows]
    table.names = [table.names[at] for at in columns]
    if len(columns) < 2 or len(table.rows) < 2:
        raise InputError(f"{cells.path} holds neither a matrix nor columns origin, destination and trips.")
    return table


def _has_corner(table: Table, top: list[str], nodes: Sequence[str] | None) -> bool:
    """Whether the first row and column are labels that meet in a corner cell."""
    labels, side = list(map(node_name, top[1:])), table.column(0)[1:]
    if not is_number(top[0]) and not is_missing(top[0]):
        return _has_words(side) or not _has_words(labels) or len(side) == len(labels)
    if len(set(labels)) < len(labels) or (nodes is not None and not set(labels) & set(nodes)):
        return False
    if top[0] == "":
        # An unlabelled matrix may leave its diagonal blank, and then has one row for each node.
        blank_diagonal = all(row[at] == "" for at, row in enumerate(table.rows[: len(top)]))
        return _same(labels, side) or not (blank_diagonal and len(side) == len(labels))
    # A symmetric matrix also begins with a row that equals its first column.
    if nodes is not None:
        return _same(labels, side) and len(top) != len(nodes) and set(labels) <= set(nodes)
    return _same(labels, side) and labels == [str(number) for number in range(1, len(top))]


def _numbered(cells: Cells, size: int, nodes: Sequence[str] | None) -> list[str]:
    """The nodes of a matrix without labels, which only a network numbered straight through can tell."""
    for first in (1, 0):
        names = [str(number) for number in range(first, first + size)]
        if nodes is None or set(nodes) == set(names):
            cells.notes.append(f"no labels, so rows and columns are nodes {names[0]} to {names[-1]}")
            return names
    raise InputError(
        f"{cells.path}: the matrix has {size} rows and no labels, and the network's {len(nodes or ())} nodes "
        f"are not numbered 1 to {size}. Add a row and a column of node names."
    )


def _counts(table: Table, columns: Iterable[int]) -> Floats:
    """Blanks are zeros. The decimal mark is judged from all the columns together."""
    chosen = list(columns)
    flat = [row[at] for row in table.rows for at in chosen]
    counts = table.cells.numbers(flat)
    for index in np.flatnonzero(~(counts >= 0)).tolist():
        if not is_missing(flat[index]):
            row, column = divmod(index, len(chosen))
            raise table.error(
                row, f"{flat[index]!r} in {table.names[chosen[column]]} is not a number of trips."
            )
    return np.nan_to_num(counts).reshape(len(table.rows), len(chosen))


def _has_words(labels: Sequence[str]) -> bool:
    return 2 * sum(not is_number(label) and not is_missing(label) for label in labels) > len(labels)


def _same(labels: Sequence[str], others: Sequence[str]) -> bool:
    return sorted(map(node_name, labels)) == sorted(map(node_name, others))
