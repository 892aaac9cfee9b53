"""Tables with one thing to a row, such as stations or trips."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence

from ...core.errors import InputError
from ..spelling.names import bare, key, node_name
from .cells import Cells
from .table import Table, table_with

Aliases = Mapping[str, Sequence[str]]


def read_records(
    cells: Cells, *, text: Aliases, numbers: Aliases, required: Sequence[str]
) -> list[dict[str, str | float]]:
    """One dict a row, keyed by our column names, without its blank cells and with its line as "row".

    `text` and `numbers` map each of our column names to the other names that it may have.
    """
    spellings = {name: [name, *aliases] for name, aliases in {**text, **numbers}.items()}
    table = table_with(cells, [alias for names in spellings.values() for alias in names])
    columns = _match(table, spellings)
    _refuse_near_misses(table, columns, spellings, numbers)
    for name in required:
        if name not in columns:
            raise InputError(f"{table.path} needs a column {name!r}. It has {table.listed()}.")
    if not table.rows:
        raise InputError(f"{table.path} has no rows under its header.")

    records: list[dict[str, str | float]] = [{"row": line} for line in table.lines]
    for name, at in columns.items():
        if name in text:
            column = table.texts(at) if name in required else table.column(at)
            values = [node_name(cell) if cell else None for cell in column]
        else:
            values = [None if math.isnan(v) else v for v in _numbers(table, at, name, name in required)]
        for record, value in zip(records, values, strict=True):
            if value is not None:
                record[name] = value
    cells.notes.append(f"{len(records):,} rows with {', '.join(columns)}")
    unused = [at for at in range(len(table.names)) if at not in columns.values() and any(table.column(at))]
    if unused:
        cells.warnings.append(f"{table.path}: no use is made of {table.listed(unused)}.")
    return records


def _match(table: Table, spellings: Aliases) -> dict[str, int]:
    """Our own names are matched first, so that an alias never takes the column of another name."""
    columns = {name: at for name in spellings if (at := table.known([name])) is not None}
    for name, aliases in spellings.items():
        for alias in aliases:
            at = None if name in columns else table.known([alias])
            if at is not None and at not in columns.values():
                columns[name] = at
    return columns


def _refuse_near_misses(
    table: Table, columns: Mapping[str, int], spellings: Aliases, numbers: Aliases
) -> None:
    absent = {key(alias): name for name in spellings if name not in columns for alias in spellings[name]}
    for at, header in enumerate(table.names):
        if at in columns.values():
            continue
        close = difflib.get_close_matches(key(header), absent, n=1, cutoff=0.8)
        # "grid (MW)" or plain "grid" is meant for grid_kw, and ignoring it would drop a limit.
        stems = [
            name for name in numbers if name not in columns and key(name.rsplit("_", 1)[0]) == bare(header)
        ]
        if close or stems:
            meant = absent[close[0]] if close else stems[0]
            raise InputError(f"{table.path}: unknown column {header!r}. Did you mean {meant!r}?")


def _numbers(table: Table, at: int, name: str, required: bool) -> list[float]:
    """A column's values, with percentages as shares."""
    header = table.names[at]
    for ours, other in (("_kw", "mw"), ("_kwp", "mwp"), ("_h", "min"), ("_min", "h"), ("_min", "s")):
        if name.endswith(ours) and key(header) == bare(header) + other:
            raise InputError(f"{table.path}: column {header!r} is in another unit than {name!r}. Convert it.")
    written_unit = re.compile(rf"(?<=\d) ?(%|{name.rpartition('_')[2]})$", re.IGNORECASE)
    percent = [row[at].endswith("%") or "%" in header for row in table.rows]
    for row in table.rows:
        row[at] = written_unit.sub("", row[at])
    values = table.numbers(at, required=required).tolist()
    for line, row, value in zip(table.lines, table.rows, values, strict=True):
        if row[at] and math.isnan(value):
            table.cells.warnings.append(
                f"{table.path}, row {line}: {row[at]!r} in {header!r} counts as blank."
            )
            break
    return [value / 100 if is_percent else value for value, is_percent in zip(values, percent, strict=True)]
