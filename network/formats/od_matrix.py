"""A matrix of trips, with node names above it, beside it, both or neither."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.words import counted
from ...files.spelling.names import fold, node_name
from ...files.spelling.numerals import is_missing, is_number
from ...files.tables.cells import Cells
from ...files.tables.table import Table, is_summary, is_unit_row, warn_of_short_rows
from .od_corner import rows_are_destinations

Entries = list[tuple[str, str, float]]
Nodes = Sequence[str] | None


def read_matrix(cells: Cells, nodes: Nodes) -> Entries:
    """Origin, destination and trips of each cell that is not zero."""
    table = _block(cells)
    table.rows = [
        list(map(_in_digits, table.rows[0])),
        *([_in_digits(row[0]), *row[1:]] for row in table.rows[1:]),
    ]
    top, side = table.rows[0], table.column(0)
    height, width = len(side), len(top)
    if top[-1] == "" and _same(top[:-1], side[1:]):  # a header without the corner cell
        top = ["", *top[:-1]]
    has_both = _has_corner(table, top, nodes)
    has_side = has_both or _are_words(side[1:]) or (width == height + 1 and _are_nodes(side, nodes))
    has_top = has_both or _are_words(top[1:]) or (height == width + 1 and _are_nodes(top, nodes))

    body = table.keep(range(has_top, height))
    counts = trip_counts(body, range(has_side, width))
    origins = list(map(node_name, body.texts(0))) if has_side else []
    spelling = {fold(name): name for name in origins}  # a header is often in capitals
    labels = map(node_name, top[has_side:] if has_top else [])
    destinations = [name if name in origins else spelling.get(fold(name), name) for name in labels]
    if not (has_side and has_top):
        if counts.shape[0] != counts.shape[1]:
            raise InputError(
                f"{cells.path}: a matrix of {height} rows and {width} columns needs node names above and "
                "beside it. A long table needs the header origin, destination, trips."
            )
        origins = destinations = origins or destinations or _numbered(cells, height, nodes)
    for names in (origins, destinations):
        if "" in names or len(set(names)) < len(names):
            raise InputError(f"{cells.path}: the matrix has a blank or repeated label. Name each node once.")
    if has_top and rows_are_destinations(cells, table.lines[0], top[0] if has_side else ""):
        origins, destinations, counts = destinations, origins, counts.T
        cells.notes.append(f"a matrix of {len(destinations)} destinations (rows) by {len(origins)} origins")
    else:
        cells.notes.append(f"a matrix of {len(origins)} origins (rows) by {len(destinations)} destinations")
    rows, columns = (axis.tolist() for axis in np.nonzero(counts))
    return [(origins[r], destinations[c], float(counts[r, c])) for r, c in zip(rows, columns, strict=True)]


def trip_counts(table: Table, columns: Iterable[int]) -> Floats:
    """Blanks are zeros. The decimal mark is judged from all the columns together."""
    chosen = list(columns)
    flat = [row[at] for row in table.rows for at in chosen]
    counts = table.cells.numbers(flat)
    unknown = [index for index in np.flatnonzero(~(counts >= 0)).tolist() if flat[index] not in ("", "-")]
    for index in unknown:
        if not is_missing(flat[index]):
            row, column = divmod(index, len(chosen))
            raise table.error(
                row, f"{flat[index]!r} ({table.names[chosen[column]]}) is not a number of trips."
            )
    if unknown:
        table.cells.warnings.append(
            f"{table.path}: {counted(len(unknown), 'cell')} like {flat[unknown[0]]!r} "
            f"{'count' if unknown[1:] else 'counts'} as 0."
        )
    return np.nan_to_num(counts).reshape(len(table.rows), len(chosen))


def _block(cells: Cells) -> Table:
    """The matrix and its labels, without titles, footers, totals and empty columns."""
    rows = cells.rows
    headings = {cell for row in rows[:20] for cell in row[1:] if cell}

    def belongs(row: list[str]) -> bool:
        # A node from which nobody sets out may have a row with its name alone.
        has_content = any(map(is_number, row[1:])) or is_number(row[0]) or row[0] in headings
        return has_content and not is_summary(row[0])

    data = [index for index, row in enumerate(rows) if belongs(row)]
    reach = [max(at for at, cell in enumerate(rows[index]) if cell) + 1 for index in data]
    width = max(reach, default=0)
    above = [row for row in range(data[0] if data else 0) if not is_unit_row(rows[row]) or row == 0]
    if above and sum(map(bool, rows[above[-1]])) >= max(2, width - 2):
        first, side = rows[data[0]], {rows[index][0] for index in data[1:]}
        has_labels = len(side) > 1 and side <= set(first[1:]) and not is_number(first[0])
        # A pivot table has a caption above its labels.
        if not (has_labels and sum(map(bool, rows[above[-1]])) < sum(map(bool, first))):
            data.insert(0, above[-1])
    table = Table.of(cells, [], data)
    columns = [
        at for at in range(len(table.names)) if any(table.column(at)) and not is_summary(table.rows[0][at])
    ]
    if len(data) > 2:
        columns = _labels_first(table, columns)
    if len(columns) < 2 or len(data) < 2:
        raise InputError(f"{cells.path} holds neither a matrix nor columns origin, destination and trips.")
    _check_lengths(table, [cells.rows[index] for index in data], max(columns) + 1)
    table.rows = [[row[at] for at in columns] for row in table.rows]
    table.names = [table.names[at] for at in columns]
    return table


def _check_lengths(table: Table, written: list[list[str]], width: int) -> None:
    """Refuse a row with more numbers than the first and most others have, and warn of one with fewer."""
    lengths = [len(row) for row in written]
    lacks_corner = _same(written[0], table.column(0)[1:])
    lengths[0] += lacks_corner
    usual, count = Counter(lengths).most_common(1)[0]
    if 2 * count > len(written) and table.cells.separator is not None:
        for index, row in enumerate(written):
            if any(map(is_number, row[max(usual, lengths[0]) :])):
                cause = f"there are {len(row)} cells, and {usual} in most rows."
                raise table.error(index, f"{cause} Quote any cell that holds the separator.")
    warn_of_short_rows(table.keep(range(lacks_corner, len(written))), width)


def _labels_first(table: Table, columns: list[int]) -> list[int]:
    """The column that names the origins goes first. Any other without a number holds notes."""
    bodies = {at: table.column(at)[1:] for at in columns}
    wordy = [at for at, body in bodies.items() if not any(map(is_number, body)) and _are_words(body)]
    figures = [at for at in columns if at not in wordy]
    labels = max(columns[:1] + wordy, key=lambda at: len(set(bodies[at]) & set(table.rows[0])), default=None)
    if labels is None or len(figures) < 2:
        return columns
    if notes := [at for at in wordy if at != labels]:
        table.cells.warnings.append(f"{table.path}: no use is made of {table.listed(notes)}.")
    return [labels, *(at for at in figures if at != labels)]


def _has_corner(table: Table, top: list[str], nodes: Nodes) -> bool:
    """Whether the first row and column are labels that meet in a corner cell, even if all are numbers."""
    labels, side = top[1:], table.column(0)[1:]
    shared = set(map(node_name, labels)) & set(map(node_name, side))
    if not is_number(top[0]) and 2 * len(shared) > len(labels) and not _has_blank_diagonal(table):
        return True  # a label that is blank, repeated or misspelt is refused later
    if len(set(labels)) < len(labels):
        return False
    if is_number(top[0]):
        # A symmetric matrix also begins with a row that equals its first column, but has a row a node.
        return _same(labels, side) and _are_nodes(labels, nodes) and len(top) != len(nodes or ())
    return _are_nodes(labels, nodes) and _are_nodes(side, nodes)


def _in_digits(cell: str) -> str:
    """A zone's number in plain digits, where numpy wrote 1.0e+00 or someone typed it in full width."""
    if not re.fullmatch(r"[０-９]+|\d(\.\d+)?[eE]\+\d\d?", cell) or not float(cell).is_integer():
        return cell
    return f"{float(cell):.0f}"


def _has_blank_diagonal(table: Table) -> bool:
    return all(is_missing(row[at]) for at, row in enumerate(table.rows[: len(table.names)]))


def _numbered(cells: Cells, size: int, nodes: Nodes) -> list[str]:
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


def _are_nodes(labels: Sequence[str], nodes: Nodes) -> bool:
    """Whether numbers are names rather than trips. Without a network, names are known by rising."""
    names = list(map(node_name, labels))
    if nodes is not None:
        return len(set(names)) == len(names) and 2 * len(set(names) & set(nodes)) > len(names)
    return all(map(str.isdecimal, names)) and names == sorted(set(names), key=lambda name: (len(name), name))


def _are_words(labels: Sequence[str]) -> bool:
    return 2 * sum(not is_number(label) and not is_missing(label) for label in labels) > len(labels)


def _same(labels: Sequence[str], others: Sequence[str]) -> bool:
    return sorted(map(node_name, labels)) == sorted(map(node_name, others))
