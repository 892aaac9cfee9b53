"""A matrix of trips, with node names above it, beside it, both or neither."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.words import counted
from ...files.spelling.names import fold, node_name, words
from ...files.spelling.numerals import is_missing, is_number
from ...files.tables.cells import Cells
from ...files.tables.table import Table, is_summary, is_unit_row, warn_of_short_rows

Entries = list[tuple[str, str, float]]
Nodes = Sequence[str] | None

_ORIGIN = re.compile(
    r"o|from|orig(in[es]?|en|em)?|sources?|start|entry|productions?|von|quelle|de|desde|da|van"
    r"|[起出]发?点?地?|始发地?|[発出]地|출발지?|기점|откуда"
)
_DESTINATION = re.compile(
    r"d|to|dest(inations?|ino|inazione)?|targets?|end|exit|attractions?|nach|ziel|vers|à|a|hasta|naar"
    r"|[终讫]点|到达地?|目的地|着地|도착지?|종점|куда"
)
_FILLER = re.compile(r"(zone|node|taz|station|place|town|name|id|bezirk|zelle)s?|no|nr|city|in|are")
_RATE = re.compile(r"\b(trips|veh\w*|cars|kfz) ?(/|a |per ) ?\w+", re.IGNORECASE)
_DOWN = re.compile(r"[↓⬇▼⇓]|\b(rows?|zeilen?|down)\b", re.IGNORECASE)
_ACROSS = re.compile(r"[→➡►▶⇒]|->|\b(col(umn)?s?|spalten?|across)\b", re.IGNORECASE)
_SETTLE = r"Write 'from \ to' in the corner if the rows are origins, or 'to \ from' if they are destinations."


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
    if has_top and _rows_are_destinations(cells, table.lines[0], top[0] if has_side else ""):
        origins, destinations, counts = destinations, origins, counts.T
        cells.notes.append(f"a matrix of {len(destinations)} destinations (rows) by {len(origins)} origins")
    else:
        cells.notes.append(f"a matrix of {len(origins)} origins (rows) by {len(destinations)} destinations")
    rows, columns = (axis.tolist() for axis in np.nonzero(counts))
    return [(origins[r], destinations[c], float(counts[r, c])) for r, c in zip(rows, columns, strict=True)]


def trip_counts(table: Table, columns: Iterable[int]) -> Floats:
    """The trips in these columns, with 0 for blanks. The decimal mark is judged from all of them together."""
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
        cells = counted(len(unknown), "cell")
        table.warn(f"{cells} like {flat[unknown[0]]!r} {'count' if unknown[1:] else 'counts'} as 0.")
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
    """The columns with that of the origins first. Any other without numbers is left out, with a warning."""
    bodies = {at: table.column(at)[1:] for at in columns}
    wordy = [at for at, body in bodies.items() if not any(map(is_number, body)) and _are_words(body)]
    numeric = [at for at in columns if at not in wordy]
    labels = max(columns[:1] + wordy, key=lambda at: len(set(bodies[at]) & set(table.rows[0])), default=None)
    if labels is None or len(numeric) < 2:
        return columns
    if notes := [at for at in wordy if at != labels]:
        table.warn(f"no use is made of {table.listed(notes)}.")
    return [labels, *(at for at in numeric if at != labels)]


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
    """The nodes of a matrix without labels. The network's must be numbered straight through from 1 or 0."""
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
    """Whether numbers are names of nodes, not trips. Without a network, they are names if they rise."""
    names = list(map(node_name, labels))
    if nodes is not None:
        return len(set(names)) == len(names) and 2 * len(set(names) & set(nodes)) > len(names)
    return all(map(str.isdecimal, names)) and names == sorted(set(names), key=lambda name: (len(name), name))


def _are_words(labels: Sequence[str]) -> bool:
    return 2 * sum(not is_number(label) and not is_missing(label) for label in labels) > len(labels)


def _same(labels: Sequence[str], others: Sequence[str]) -> bool:
    return sorted(map(node_name, labels)) == sorted(map(node_name, others))


def _rows_are_destinations(cells: Cells, header_line: int, corner: str) -> bool:
    """Rows are origins unless the words in or around the corner cell say otherwise. If unclear, it warns."""
    ends = _ends_in(_RATE.sub("", corner))
    if len(ends) == 2 and ends[0] != ends[1]:
        is_turned, is_clear = _by_both_words(corner, starts_with_destination=ends[0])
    else:
        top = cells.lines.index(header_line)
        # pandas names the rows in a line of its own under the header. A pivot table names the columns above.
        below = [row[0] for row in cells.rows[top + 1 : top + 2] if not any(row[1:])]
        above = [cell for row in cells.rows[max(0, top - 1) : top] for cell in row[1:]]
        said = [*_lone_ends(below), *(not end for end in _lone_ends(above))]
        if said:
            is_turned, is_clear = said[0], True
        elif lone := _lone_ends([corner]):
            is_turned = lone[0] != bool(_ACROSS.search(corner))
            is_clear = not is_turned or bool(_ACROSS.search(corner) or _DOWN.search(corner))
        else:
            return False
    if not is_clear:
        cells.warn(
            f"by the corner cell {corner!r}, the rows are taken to be "
            f"{'destinations' if is_turned else 'origins'}. {_SETTLE}"
        )
    return is_turned


def _by_both_words(corner: str, *, starts_with_destination: bool) -> tuple[bool, bool]:
    """Whether the rows are destinations, and whether that is clear. The first word is usually the rows'."""
    down, across = _DOWN.search(corner), _ACROSS.search(corner)
    if down and across:
        return starts_with_destination == (down.start() < across.start()), True
    if "\\" in corner:
        return starts_with_destination, True
    if "\n" in corner:  # in a cell with a diagonal line, the upper word belongs to the columns
        return False, starts_with_destination
    # "Trips to and from the coast" says nothing of rows.
    return starts_with_destination and len(_content_words(corner)) == 2, not starts_with_destination


def _ends_in(text: str) -> list[bool]:
    """For each word that names an end of a trip, whether that is the destination."""
    return [
        bool(_DESTINATION.fullmatch(word))
        for word in words(text)
        if _ORIGIN.fullmatch(word) or _DESTINATION.fullmatch(word)
    ]


def _lone_ends(texts: list[str]) -> list[bool]:
    """As `_ends_in`, for cells that name only an end, as "To zone" does and "Trips to work" does not."""
    return [end for found in map(_content_words, texts) if len(found) == 1 for end in _ends_in(found[0])]


def _content_words(text: str) -> list[str]:
    for mark in (_RATE, _DOWN, _ACROSS):
        text = mark.sub(" ", text)
    return [word for word in words(text) if not _FILLER.fullmatch(word)]
