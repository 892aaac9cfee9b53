"""What a report says, apart from where it is shown. All text is plain text."""

from collections.abc import Sequence
from typing import NamedTuple

from ..metrics import metric_meaning, metric_name, metric_unit

MOST_TILES = 6
"""The most tiles that fit in one row."""


class Cell(NamedTuple):
    text: str
    small: str = ""
    """Small print after the text, such as an interval."""
    colour: str = ""
    """The colour of the station or controller that the cell names."""
    note: str = ""
    """On the page, a line under the text that explains it."""


class Row(NamedTuple):
    cells: Sequence[Cell]
    strong: bool = False


class TextTable(NamedTuple):
    title: str
    note: str
    columns: Sequence[Cell]
    rows: Sequence[Row]
    names: int = 1
    """How many of the first columns hold words. The others hold numbers."""


class Tile(NamedTuple):
    """A key number, shown large under the headline."""

    name: str
    value: str
    unit: str = ""
    detail: str = ""


class Answer(NamedTuple):
    """The top of a report: the scenario's name, what was run, and the result in words and key numbers."""

    name: str
    subject: str
    headline: str
    lead: str
    tiles: Sequence[Tile]
    alerts: Sequence[str]
    """An alert may have a second line, which is a command."""
    foot: Sequence[str] = ()
    """Technical remarks, like alerts. A page that has any puts them, and all names of keys, at its foot."""


def cells(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]


def metric_cell(metric: str, currency: str, explained: bool = False) -> Cell:
    """A metric's name with its unit, to head a column, or `explained` to head a row."""
    return Cell(metric_name(metric), metric_unit(metric, currency), note=metric_meaning(metric) * explained)
