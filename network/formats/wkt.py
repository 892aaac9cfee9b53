"""The links' lines, from the well-known text that GMNS and OSMnx write."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise

from ...core.words import counted
from ..build import Draft, Shape
from ..geometry.lengths import straight_lines

_LINE = re.compile(r"(?:SRID=\d+;)?(?:MULTI)?LINESTRING ?Z?M? ?\( ?\(?([^()]+)\) ?\)?", re.IGNORECASE)


def add_shapes(draft: Draft, texts: Iterable[str]) -> None:
    """Give each link its line, turned to run from its start. One that does not join its ends is left out."""
    unfit = 0
    for index, (text, ends) in enumerate(zip(texts, straight_lines(draft), strict=True)):
        if ends and text:
            if shape := _fitted(_line(text), ends):
                draft.links[index] = draft.links[index]._replace(shape=shape)
            else:
                unfit += 1
    if unfit:
        links = counted(unfit, "link is", "links are")
        draft.notes.append(f"{links} drawn straight, as the geometry does not join the nodes")


def _line(text: str) -> Shape:
    if not (match := _LINE.fullmatch(text.strip())):
        return ()
    try:
        return tuple((float(x), float(y)) for x, y, *_ in map(str.split, match[1].split(",")))
    except ValueError:
        return ()


def _fitted(shape: Shape, ends: Shape) -> Shape:
    if len(shape) < 2:
        return ()
    gap, shape = min(
        (math.dist(line[0], ends[0]) + math.dist(line[-1], ends[1]), line) for line in (shape, shape[::-1])
    )
    return shape if gap <= sum(math.dist(*step) for step in pairwise(shape)) < math.inf else ()
