"""One sheet of an .xlsx workbook, as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Collection
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ...core.errors import InputError, suggestion
from ...core.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit
from ..spelling.names import fold
from ..spelling.numerals import Exact
from ..xml_guard import refuse_entities

_MAX_ROWS = 1_048_576  # Excel's own


def read_sheet(
    data: bytes, path: Path, sheet: str | None, usual: Collection[str]
) -> tuple[list[list[str]], str]:
    """The rows of the named sheet, or else of the only one with a table, and a note of which it was."""
    import openpyxl  # slow to import, and most files are text

    try:
        _check_archive(data, path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            page = _choose(book.worksheets, path, sheet, usual)
            return _rows(page, path), f"a workbook, sheet {page.title!r}"
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML and its own parsers raise
        raise InputError(f"{path} is not a readable workbook ({error}). Save it as .xlsx or CSV.") from None


def _check_archive(data: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{path} is an archive or an .ods file. Unpack it, or save it as .xlsx or CSV.")
        # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
        check_limit(f"unpacked bytes in {path}", sum(m.file_size for m in members), MAX_UNPACKED_BYTES)
        for member in members:
            with archive.open(member) as stream:
                refuse_entities(stream, path)


def _choose(pages: list[Any], path: Path, sheet: str | None, usual: Collection[str]) -> Any:
    titles = [page.title for page in pages]
    if sheet is not None:
        for page in pages:
            if fold(page.title) == fold(sheet):
                return page
        raise InputError(f"{path} has no sheet {sheet!r}. {suggestion(sheet, titles)}")
    shown = [page for page in pages if page.sheet_state == "visible"] or pages
    tables = [page for page in shown if _holds_table(page)] if len(shown) > 1 else shown
    tables = [page for page in tables if fold(page.title) in usual] or tables
    if len(tables) > 1:
        listed = ", ".join(repr(page.title) for page in tables)
        raise InputError(f"{path} has tables on several sheets: {listed}. Set sheet, or keep only one.")
    return (tables or shown)[0]


def _holds_table(page: Any) -> bool:
    """Whether a good share of the first rows hold figures, unlike a cover sheet or a description."""
    page.reset_dimensions()
    rows = [[str(v) for v in row if v is not None] for row in page.iter_rows(max_row=200, values_only=True)]
    rows = [row for row in rows if len(row) > 1]
    figures = sum(any(not cell.strip("0123456789.,+- ") for cell in row) for row in rows)
    return len(rows) > 1 and 2 * figures >= len(rows)


def _rows(page: Any, path: Path) -> list[list[str]]:
    page.reset_dimensions()  # many programs write a wrong size
    rows: list[list[str]] = []
    cells = 0
    for row in page.iter_rows(values_only=True):
        cells += len(row)
        if cells > MAX_CELLS or len(rows) >= _MAX_ROWS:
            check_limit(f"cells in {path}", cells, MAX_CELLS)
            check_limit(f"rows in {path}", len(rows) + 1, _MAX_ROWS)
        rows.append([_text(value) for value in row])
    return rows


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime) and value.year <= 1900:  # how a time of 24:00 is stored
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()
