"""What a user may say about a file of roads."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

from ...files.tables.cells import Reading
from ...files.tables.table import Table
from ..road_classes import class_column

NodeColumn = Literal["node", "name", "lon", "lat", "x", "y"]
Column = Literal["from", "to", "length", "speed", "time", "oneway", "class", "uses", "geometry", NodeColumn]
COLUMNS: tuple[str, ...] = get_args(Column)
NODE_COLUMNS: tuple[str, ...] = get_args(NodeColumn)


@dataclass(frozen=True)
class Keys:
    """The keys of `[network]` that readers need."""

    nodes: Path | None = None
    two_way: bool | None = None
    length_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    layer: str | None = None
    crs: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    nodes_reading: Reading = field(default_factory=Reading)
    """The `sheet`, `decimal` and `encoding` of the table in `nodes`."""

    def column(self, table: Table, role: str, aliases: Iterable[str] = ()) -> int | None:
        """The column that the user named for a role, or else one with a usual name."""
        if role in self.columns:
            return table.find(self.columns[role], f"columns.{role}")
        return table.known(aliases)

    def name(self, table: Table, role: str, aliases: Iterable[str] = ()) -> str | None:
        return None if (at := self.column(table, role, aliases)) is None else table.names[at]

    def classes(self, table: Table, cells: Callable[[str], Sequence[str]]) -> tuple[str, list[str]]:
        """The name and the cells of the column with the classes of road, or "" and blanks if there is none.

        `cells` gives a column by its name, and blanks for "". The user's "" does without such a column.
        """
        if name := self.columns.get("class"):
            name = table.names[table.find(name, "columns.class")]
        elif name is None:
            name = class_column(table.names, cells)
        return name, list(cells(name))
