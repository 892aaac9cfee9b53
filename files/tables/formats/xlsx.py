"""The size, errors and uncomputed formulas of the sheets of an .xlsx workbook (ECMA-376, SpreadsheetML)."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

from ....core.errors import InputError
from ....core.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit
from ...archives import chunks, open_zip
from ...xml_file import parse_xml, refuse_entities
from ..sheet import MAX_COLUMNS, MAX_ROWS, Sheet, Uncomputed
from .excel import SheetScan, damage_named, sheets_of

Attributes = dict[str, str]
_CELL_OR_TEXT = re.compile(rb"<(?:\w+:)?(?:c|si)[\s/>]")
_SHORTEST_CELL = len("<c/>")
_PLACE = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"')
_NEEDS_PARSING = re.compile(rb'<(?:f|\w+:c|c(?! r="))[\s>/]')  # a formula, or a cell in another form
_QUICK_BYTES, _QUICK_CELLS = 20_000_000, 500_000


def read_xlsx(data: bytes, path: Path) -> list[Sheet]:
    with damage_named(path):
        return sheets_of(data, path, XlsxParts(data, path).scan)


class XlsxParts:
    """The parts of a workbook, and what its sheets share."""

    def __init__(self, data: bytes, path: Path) -> None:
        self.data, self.path = data, path
        with open_zip(data, path) as archive:
            self.names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
            if "xl/workbook.xml" not in self.names:
                what = "a binary workbook (.xlsb)" if "xl/workbook.bin" in self.names else "no workbook"
                raise InputError(f"{path} is {what}. Save its table as .xlsx or CSV.")
            for member in archive.infolist():
                with archive.open(member) as stream:
                    refuse_entities(stream, path)
                if member.file_size > _SHORTEST_CELL * MAX_CELLS:
                    self._count_cells(chunks(archive, member))
        book = self._elements("xl/workbook.xml")
        links = self._elements("xl/_rels/workbook.xml.rels")
        targets = {link["Id"]: link["Target"].lower() for tag, link in links if tag == "Relationship"}
        self.sheets = [targets[sheet["id"]] for tag, sheet in book if tag == "sheet"]
        # A writer that computes nothing stores 0 for each formula, and asks Excel to compute on opening.
        self.zero_is_placeholder = any(about.get("fullCalcOnLoad") in ("1", "true") for _, about in book)
        self.text_lengths = self._text_lengths()

    def scan(self, index: int) -> SheetScan:
        part = "xl/" + self.sheets[index].lstrip("/").removeprefix("xl/")
        if found := self._scan_quickly(part):
            return found
        parser = _SheetParser(self)
        self._parse(part, parser.start, parser.text)
        parser.end_cell()
        return parser.found

    def _scan_quickly(self, part: str) -> SheetScan | None:
        """Find the size of a small sheet of plain values without parsing its XML. None for any other."""
        with open_zip(self.data, self.path) as archive:
            if archive.getinfo(self.names[part]).file_size > _QUICK_BYTES:
                return None
            xml = b"".join(chunks(archive, self.names[part]))
        has_error = b'"e"' in xml or b"'e'" in xml
        if has_error or _NEEDS_PARSING.search(xml) or not (places := _PLACE.findall(xml)):
            return None
        letters, numbers = map(set, zip(*places, strict=True))
        found = SheetScan(max(map(int, numbers)), 1 + max(_column(column.decode()) for column in letters))
        most_text = len(places) * max(self.text_lengths, default=0)
        return found if found.height * found.width <= _QUICK_CELLS and most_text <= _QUICK_BYTES else None

    def _count_cells(self, part: Iterator[bytes]) -> None:
        """Refuse a sheet with too many cells by counting its tags, which is much faster than parsing."""
        count = 0
        for chunk in part:
            plain = chunk.count(b"<c") or chunk.count(b"<si")  # without a prefix, as nearly always
            count += plain or len(_CELL_OR_TEXT.findall(chunk))
            check_limit(f"cells in {self.path}", count, MAX_CELLS)

    def _parse(self, part: str, *handlers: Callable[..., None]) -> None:
        with open_zip(self.data, self.path) as archive:
            parse_xml(archive, self.names[part], *handlers)

    def _elements(self, part: str) -> list[tuple[str, Attributes]]:
        found = []

        def start(tag: str, attributes: Attributes) -> None:
            if _local(tag) in ("sheet", "calcPr", "Relationship"):
                found.append((_local(tag), {_local(name): value for name, value in attributes.items()}))

        self._parse(part, start)
        return found

    def _text_lengths(self) -> list[int]:
        """The length of each shared string, which cells refer to by number."""
        lengths = [0]

        def start(tag: str, _: Attributes) -> None:
            if _local(tag) == "si":
                lengths.append(0)

        def text(content: str) -> None:
            lengths[-1] += len(content)

        if "xl/sharedstrings.xml" in self.names:
            self._parse("xl/sharedstrings.xml", start, text)
        return lengths[1:]


class _SheetParser:
    """Follows a sheet's XML, where a cell `c` holds a formula `f` and a value `v` or inline text `is`."""

    def __init__(self, parts: XlsxParts) -> None:
        self.parts = parts
        self.found = SheetScan()
        self.row = self.column = -1
        self.text_size = 0
        self.type = self.inside = ""
        self.held: dict[str, str] = {}  # what the cell holds, by element

    def start(self, tag: str, attributes: Attributes) -> None:
        self.inside = tag = _local(tag)
        if tag in ("v", "f", "is"):
            self.held[tag] = ""
        elif tag == "c":
            self.end_cell()
            self.type = attributes.get("t", "n")
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self.row, self.column = int(place[len(letters) :]) - 1, _column(letters)
            else:
                self.column += 1
            if self.column >= MAX_COLUMNS:
                check_limit(f"cells in a row of {self.parts.path}", self.column + 1, MAX_COLUMNS)
        elif tag == "row":
            self.end_cell()
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
            check_limit(f"rows in {self.parts.path}", self.row + 1, MAX_ROWS)
        elif tag == "extLst":  # has formulas too, but of no cell
            self.end_cell()
            self.type = ""

    def text(self, content: str) -> None:
        if self.inside in self.held:
            self.held[self.inside] += content

    def end_cell(self) -> None:
        held, self.held = self.held, {}
        if not held or not self.type:
            return
        self.found.reach(self.row, self.column)
        value = held.get("v", "").strip()
        if "f" in held and self._is_uncomputed(held, value):
            self.found.not_blank[self.row, self.column] = Uncomputed("=" + held["f"].strip())
        elif self.type == "e":
            self.found.not_blank[self.row, self.column] = value
        elif self.type == "s" and value:
            self.text_size += self.parts.text_lengths[int(value)]  # each cell gets its own copy
            if self.text_size > MAX_UNPACKED_BYTES:
                check_limit(f"unpacked bytes in {self.parts.path}", self.text_size, MAX_UNPACKED_BYTES)

    def _is_uncomputed(self, held: dict[str, str], value: str) -> bool:
        if value:
            return value == "0" and self.parts.zero_is_placeholder
        return "is" not in held and not ("v" in held and self.type == "str")  # an empty text is a result


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


@lru_cache(maxsize=MAX_COLUMNS)
def _column(letters: str) -> int:
    """A is 0, and AA is 26."""
    return sum((int(letter, 36) - 9) * 26**power for power, letter in enumerate(reversed(letters[:8]))) - 1
