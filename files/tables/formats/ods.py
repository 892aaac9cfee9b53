"""OpenDocument spreadsheets (.ods), whose XML holds each value in plain form.

Calamine sees neither their merged cells nor their errors, and counts no repeated cell before making it.
"""

import re
from datetime import datetime, timedelta
from pathlib import Path
from xml.parsers import expat

from ....core.errors import InputError
from ....core.limits import check_limit
from ...archives import open_zip
from ...xml_file import parse_xml, refuse_entities
from ..sheet import MAX_ROWS, CellCount, Merge, Rows, Sheet, Uncomputed, cell_text, spread_merged

Attributes = dict[str, str]
_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_SPACES = {"text:s": " ", "text:tab": " ", "text:line-break": "\n", "text:p": "\n"}
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def is_ods(data: bytes, path: Path) -> bool:
    with open_zip(data, path) as archive:
        return "content.xml" in archive.namelist()


def read_ods(data: bytes, path: Path) -> list[Sheet]:
    content = _Content(path)
    with open_zip(data, path) as archive:
        try:
            with archive.open("content.xml") as stream:
                refuse_entities(stream, path)
            parse_xml(archive, "content.xml", content.start, content.text, content.end)
        except (expat.ExpatError, LookupError, OverflowError) as error:
            raise InputError(f"{path} is not a readable workbook ({error}). Save it as .xlsx.") from None
    return content.sheets


class _Content:
    """Follows the sheets' XML. Blank rows and cells are only counted, as a sheet may end in millions."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = CellCount(path)
        self.sheets: list[Sheet] = []
        self.style = ""
        self.hidden_styles: set[str] = set()
        self.rows: Rows = []
        self.merges: list[Merge] = []
        self.row: list[str] = []
        self.row_at = self.column_at = self.row_repeats = 0
        self.cell: Attributes = {}
        self.shown: list[str] = []
        self.in_comment = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag in _CELL_TAGS:
            self.cell, self.shown = attributes, []
        elif tag in _SPACES:
            self.text(_SPACES[tag])
        elif tag == "table:table-row":
            self.row, self.column_at = [], 0
            self.row_repeats = _times(attributes, "table:number-rows-repeated")
        elif tag == "table:table":
            self.rows, self.merges, self.row_at = [], [], 0
            is_hidden = attributes.get("table:style-name") in self.hidden_styles
            self.sheets.append(Sheet(attributes.get("table:name", ""), self.rows.copy, is_hidden=is_hidden))
        elif tag == "office:annotation":
            self.in_comment = True
        elif tag == "style:style":
            self.style = attributes.get("style:name", "")
        elif attributes.get("table:display") == "false":
            self.hidden_styles.add(self.style)

    def text(self, content: str) -> None:
        if not self.in_comment:
            self.shown.append(content)

    def end(self, tag: str) -> None:
        if tag in _CELL_TAGS:
            self._end_cell()
        elif tag == "table:table-row":
            self._end_row()
        elif tag == "table:table":
            spread_merged(self.rows, self.merges, self.path)
        elif tag == "office:annotation":
            self.in_comment = False

    def _end_cell(self) -> None:
        at, repeats = self.column_at, _times(self.cell, "table:number-columns-repeated")
        self.column_at += repeats
        value = _value(self.cell, "".join(self.shown))
        self.count.add((self.column_at - len(self.row)) * self.row_repeats if value else 1)
        if not value:
            return
        self.row += [""] * (at - len(self.row)) + [value] * repeats
        height = _times(self.cell, "table:number-rows-spanned")
        width = _times(self.cell, "table:number-columns-spanned")
        if height * width > 1:
            self.merges.append(Merge(self.row_at, at, self.row_at + height - 1, at + width - 1))

    def _end_row(self) -> None:
        if self.row:
            check_limit(f"rows in {self.path}", self.row_at + self.row_repeats, MAX_ROWS)
            self.count.add(self.row_at - len(self.rows))
            self.rows += [[] for _ in range(self.row_at - len(self.rows))]
            self.rows += [list(self.row) for _ in range(self.row_repeats)]
        self.row_at += self.row_repeats


def _times(attributes: Attributes, name: str) -> int:
    return max(int(attributes[name]), 1) if name in attributes else 1


def _value(cell: Attributes, shown: str) -> str:
    kind = cell.get("office:value-type")
    if cell.get("calcext:value-type") == "error":
        return shown.strip() or "#ERROR!"
    if kind in ("float", "percentage", "currency") and cell.get("office:value"):
        return cell_text(float(cell["office:value"]))
    if kind == "date" and cell.get("office:date-value"):
        return cell_text(datetime.fromisoformat(cell["office:date-value"]))
    if kind == "time" and (span := _DURATION.fullmatch(cell.get("office:time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in span.groups())
        return cell_text(timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds))
    if kind == "boolean":
        return str(cell.get("office:boolean-value", "").lower() == "true")
    # LibreOffice saves a formula's empty text with no type, but with an empty paragraph.
    if "table:formula" in cell and kind != "string" and not shown:
        return Uncomputed(re.sub(r"^\w+:", "", cell["table:formula"]) or "=")
    return (cell.get("office:string-value") or shown).strip()
