"""Whether the rows of a matrix of trips are its origins, by the words in and around its corner cell."""

import re

from ...files.spelling.names import words
from ...files.tables.cells import Cells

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


def rows_are_destinations(cells: Cells, header_line: int, corner: str) -> bool:
    """Rows are origins unless the file says otherwise. What it leaves open gets a warning."""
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
        cells.warnings.append(
            f"{cells.path}: by the corner cell {corner!r}, the rows are taken to be "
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
    return starts_with_destination and len(_telling_words(corner)) == 2, not starts_with_destination


def _ends_in(text: str) -> list[bool]:
    """For each word that names an end of a trip, whether that is the destination."""
    return [
        bool(_DESTINATION.fullmatch(word))
        for word in words(text)
        if _ORIGIN.fullmatch(word) or _DESTINATION.fullmatch(word)
    ]


def _lone_ends(texts: list[str]) -> list[bool]:
    """The same for cells that say nothing else, as "To zone" does and "Trips to work" does not."""
    return [end for found in map(_telling_words, texts) if len(found) == 1 for end in _ends_in(found[0])]


def _telling_words(text: str) -> list[str]:
    for mark in (_RATE, _DOWN, _ACROSS):
        text = mark.sub(" ", text)
    return [word for word in words(text) if not _FILLER.fullmatch(word)]
