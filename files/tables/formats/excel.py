"""Excel's workbooks, .xlsx and .xls.

Calamine reads the values and the merged cells. It gives errors and formulas without a value as blanks,
and it spends memory on a whole sheet before its size is known. So each sheet is surveyed first.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ....core.errors import InputError
from ..sheet import CellCount, Merge, Rows, Sheet, cell_text, spread_merged
from .survey import Survey
from .xls_survey import survey_xls
from .xlsx_survey import XlsxParts


def read_xlsx(data: bytes, path: Path) -> list[Sheet]:
    with _damage_named(path):
        parts = XlsxParts(data, path)
        return _sheets(data, path, CellCount(path), parts.survey)


def read_xls(data: bytes, path: Path) -> list[Sheet]:
    with _damage_named(path):
        surveys = survey_xls(data, path)  # all at once, since calamine reads all sheets at once
        return _sheets(data, path, CellCount(path), surveys.__getitem__)


def _sheets(data: bytes, path: Path, count: CellCount, survey: Callable[[int], Survey]) -> list[Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(index: int) -> Rows:
        with _damage_named(path):
            found = survey(index)
            count.add(found.height * found.width)
            page = book.get_sheet_by_index(index)
            rows = [list(map(cell_text, row)) for row in page.to_python(skip_empty_area=False)]
            found.put_back(rows)
            spread_merged(rows, [Merge(*first, *last) for first, last in page.merged_cell_ranges or ()], path)
            return rows

    return [
        Sheet(about.name, partial(read, index), is_hidden=about.visible != SheetVisibleEnum.Visible)
        for index, about in enumerate(book.sheets_metadata)
        if about.typ == SheetTypeEnum.WorkSheet
    ]


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise InputError(f"{path} is locked with a password. Save it without one.") from None
    except BaseException as error:  # a panic inside calamine is no Exception
        raise InputError(f"{path} is not a readable workbook ({error}). Save it as .xlsx or CSV.") from None
