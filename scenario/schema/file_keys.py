"""The keys that say how to read any table's file."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from .fields import Table


class FileKeys(Table):
    """How to read a table's file. Each is needed only where a message asks for it."""

    sheet: str | None = None
    """Sheet of a workbook. Default: the only one with a table."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: the one that the numbers show."""
    encoding: str | None = None
    """The text's encoding, such as `cp1250` or `gbk`. Default: detected."""

    @property
    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in FileKeys.model_fields}

    def table(self, named: "str | TableFile", **beside: Any) -> "TableFile":
        """Combine a file that one of this table's keys names with all the keys for reading it.

        The keys for reading may stand beside that key, as in `trips = "a.xlsx"` and `sheet = "May"`, or in
        it, as in `trips = { file = "a.xlsx", sheet = "May" }`. Keys inside it take precedence.
        """
        own: dict[str, Any] = (
            {"file": named} if isinstance(named, str) else named.model_dump(exclude_none=True)
        )
        beside = {**self.reading, "columns": getattr(self, "columns", None), **beside}
        columns = (beside["columns"] or {}) | own.get("columns", {})
        return TableFile.model_validate(beside | own | {"columns": columns})


class TableFile(FileKeys):
    """A table's file together with the keys for reading it."""

    file: str
    columns: dict[str, str] = Field(default_factory=dict)


File = Annotated[
    Annotated[str, Tag("<path>")] | Annotated[TableFile, Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, dict | TableFile) else "<path>"),
]

NAMING_FILES = "file", "nodes", "od", "trips", "candidates"
"""The keys, in any table, whose text may be the path of a file."""
