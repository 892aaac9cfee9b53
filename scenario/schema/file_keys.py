"""The keys that say how to read any table's file."""

from typing import Any, Literal

from .fields import Table


class FileKeys(Table):
    """How to read a table's file. Each is needed only where a message asks for it."""

    sheet: str | None = None
    """Sheet of a workbook. Default: the only one with a table."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: the one that the numbers show."""
    encoding: str | None = None
    """Such as `cp1250` or `gbk`. Default: detected."""

    @property
    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in FileKeys.model_fields}


NAMING_FILES = "file", "nodes", "od", "trips", "candidates"
"""The keys, in any table, whose text may be the path of a file."""
