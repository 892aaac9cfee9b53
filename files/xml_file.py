"""XML, read piece by piece.

Entities can blow a small file up to gigabytes, so they are refused. No DTD or schema is fetched.
"""

import io
import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, NoReturn
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from ..core.errors import InputError
from ..core.limits import MAX_CELLS, check_limit
from .archives import chunks
from .text import decode, encoding_warnings

_DEEPEST = 100  # no format of roads nests more than a few elements


class _RootReached(Exception):
    pass


def parse_xml(archive: ZipFile, name: str, start: Any, text: Any = None, end: Any = None) -> None:
    """Stream a workbook's part through expat, with these handlers for start tags, text and end tags."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = start, text, end
    for chunk in chunks(archive, name):
        parser.Parse(chunk)
    parser.Parse(b"", True)


def refuse_entities(stream: IO[bytes], path: Path) -> None:
    """Read up to the root element, since entities can only be declared before it."""

    def refuse(*_: object) -> NoReturn:
        raise InputError(f"{path} declares XML entities, which are not read. Remove its DOCTYPE.")

    def stop(*_: object) -> NoReturn:
        raise _RootReached

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = stop
    try:
        parser.ParseFile(stream)
    except (_RootReached, expat.ExpatError):
        return  # what is not XML is for the real reader to refuse or skip


class XmlFile(NamedTuple):
    path: Path
    data: bytes
    """The file's content in UTF-8, without a declaration."""
    warnings: list[str]

    @classmethod
    def of(cls, data: bytes, path: Path, encoding: str | None) -> "XmlFile":
        # An editor that saves in another encoding leaves the declaration as it was, so the bytes decide.
        text, used = decode(data, path, encoding)
        check_limit(f"tags in {path}", text.count("<"), MAX_CELLS)
        data = re.sub(r"^\s*<\?xml[^>]*\?>", "", text).encode()
        refuse_entities(io.BytesIO(data), path)
        return cls(path, data, [] if encoding else encoding_warnings(path, used, "set encoding"))

    @property
    def root(self) -> str:
        return _name(next(self._events())[1])

    def elements(self, paths: Collection[str]) -> Iterator[tuple[str, ElementTree.Element]]:
        """Each element at one of these paths below the root, such as "nodes/node". The rest is forgotten."""
        above: list[tuple[str, ElementTree.Element]] = []
        inside = 0  # how many wanted elements are open
        for event, element in self._events():
            if event == "start":
                path = f"{above[-1][0]}/{_name(element)}".lstrip("/") if above else ""
                above.append((path, element))
                check_limit(f"nested elements in {self.path}", len(above), _DEEPEST)
                inside += path in paths
                continue
            if (path := above.pop()[0]) in paths:
                inside -= 1
                yield path, element
            if above and not inside:
                del above[-1][1][:]

    def text(self, element: ElementTree.Element, name: str) -> str:
        if not (value := element.get(name)):
            raise InputError(f"{self.path}: the {_name(element)} {element.get('id', '')!r} has no {name}.")
        return value

    def number(self, element: ElementTree.Element, name: str, least: float = -math.inf) -> float:
        text = self.text(element, name)
        try:
            if least <= (value := float(text)) and abs(value) < 1e100:
                return value
        except ValueError:
            pass
        raise InputError(
            f"{self.path}: the {_name(element)} {element.get('id', '')!r} has {name}={text[:40]!r}. "
            f"Write a number{' of 0 or more' if least == 0 else ''} there."
        )

    def _events(self) -> Iterator[tuple[str, ElementTree.Element]]:
        try:
            yield from ElementTree.iterparse(io.BytesIO(self.data), ("start", "end"))
        except ElementTree.ParseError as error:
            raise InputError(f"{self.path} is not readable XML ({error}). Is it cut short?") from None


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
