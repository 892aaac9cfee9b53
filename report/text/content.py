"""What a report says, apart from where it is shown. All text is plain text."""

from collections.abc import Sequence
from typing import NamedTuple


class Cell(NamedTuple):
    text: str
    small: str = ""
    """What follows the text quietly, such as an interval."""
    colour: str = ""
    """Of the station or controller that the cell names."""


class Row(NamedTuple):
    cells: Sequence[Cell]
    strong: bool = False


class Table(NamedTuple):
    title: str
    note: str
    columns: Sequence[Cell]
    rows: Sequence[Row]
    names: int = 1
    """How many of the first columns hold words. The others hold numbers."""


class Tile(NamedTuple):
    name: str
    value: str
    unit: str = ""
    detail: str = ""


class Answer(NamedTuple):
    """What is read first."""

    name: str
    subject: str
    headline: str
    lead: str
    tiles: Sequence[Tile]
    alerts: Sequence[str]
    """An alert may have a second line, which is a command."""


def cells(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]
