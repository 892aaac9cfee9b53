"""The tables of a web page. Many an exchange's ".xls" download is one."""

import re
from html.parser import HTMLParser
from pathlib import Path

from ....core.errors import InputError
from ....core.limits import MAX_CELLS, check_limit
from ..sheet import CellCount, Merge, Rows, Sheet, spread_merged

_START = re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|body|style|div|table)\b", re.I)


def is_web_page(text: str) -> bool:
    return bool(_START.match(text[:1000]))


def read_web_page(text: str, path: Path) -> list[Sheet]:
    check_limit(f"cells in {path}", text.count("<td") + text.count("<TD"), MAX_CELLS)
    page = _Page(path)
    try:
        page.feed(text)
        page.close()
    except AssertionError as error:  # how the parser refuses a broken declaration
        raise InputError(f"{path} is not a readable web page ({error}). Download it again.") from None
    tables = [table for table in page.tables if len(table.rows) > 1]
    if not tables:
        raise InputError(f"{path} is a web page without a table. Download the data itself, as CSV or .xlsx.")
    return [Sheet(str(number), table.read, "a web page, table") for number, table in enumerate(tables, 1)]


class _PageTable:
    def __init__(self, count: CellCount) -> None:
        self.count = count
        self.rows: Rows = []
        self.merges: list[Merge] = []
        self.covered_to: dict[int, int] = {}  # by column, the last row that a cell above reaches
        self.open_cell: int | None = None

    def add_cell(self, height: int, width: int) -> None:
        top, row = len(self.rows) - 1, self.rows[-1]
        before = len(row)
        while self.covered_to.get(len(row), -1) >= top:
            row.append("")
        self.open_cell = left = len(row)
        self.count.add(left - before + width)
        row += [""] * width
        if height * width > 1:
            self.merges.append(Merge(top, left, top + height - 1, left + width - 1))
            self.covered_to |= dict.fromkeys(range(left, left + width), top + height - 1)

    def read(self) -> Rows:
        rows = [[" ".join(cell.split()) for cell in row] for row in self.rows]
        spread_merged(rows, self.merges, self.count.path)
        return rows


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.count = CellCount(path)
        self.tables: list[_PageTable] = []
        self.open: list[_PageTable] = []  # a page may lay out one table inside another

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open.append(_PageTable(self.count))
            self.tables.append(self.open[-1])
        elif self.open and tag == "tr":
            self.open[-1].rows.append([])
            self.open[-1].open_cell = None
        elif self.open and self.open[-1].rows and tag in ("td", "th"):
            spans = {name: int(span[:4]) for name, span in attrs if span and span.isdecimal()}
            self.open[-1].add_cell(spans.get("rowspan") or 1, spans.get("colspan") or 1)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag == "table":
            self.open.pop()
        elif self.open and tag in ("td", "th", "tr"):
            self.open[-1].open_cell = None

    def handle_data(self, data: str) -> None:
        if self.open and (at := self.open[-1].open_cell) is not None:
            self.open[-1].rows[-1][at] += data
