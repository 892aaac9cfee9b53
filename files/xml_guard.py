"""A guard for XML, whose entities can blow a small file up to gigabytes."""

from pathlib import Path
from typing import IO, Any, NoReturn
from xml.parsers import expat
from zipfile import ZipFile

from ..core.errors import InputError
from .archives import chunks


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
