"""What Excel's workbooks, .xlsx and .xls, have in common.

Calamine reads the values and the merged cells. It gives errors and formulas without a value as blanks, and it
spends memory on a whole sheet before its size is known. So each sheet is scanned first.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ....core.errors import InputError
from ..sheet import CellCount, Merge, Rows, Sheet, cell_text, spread_merged


@dataclass
class SheetScan:
    """A sheet's height and width, and the errors and uncomputed formulas that calamine gives as blanks."""

    height: int = 0
    width: int = 0
    not_blank: dict[tuple[int, int], str] = field(default_factory=dict)

    def reach(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)

    def put_back(self, rows: Rows) -> None:
        for (row, column), text in self.not_blank.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text


def sheets_of(data: bytes, path: Path, scan: Callable[[int], SheetScan]) -> list[Sheet]:
    book, count = CalamineWorkbook.from_filelike(io.BytesIO(data)), CellCount(path)

    def read(index: int) -> Rows:
        with damage_named(path):
            found = scan(index)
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
def damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise InputError(f"{path} is locked with a password. Save it without one.") from None
    except BaseException as error:  # a panic inside calamine is no Exception
        raise InputError(f"{path} is not a readable workbook ({error}). Save it as .xlsx or CSV.") from None
