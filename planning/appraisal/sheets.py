"""Tables of numbers, text and formulas as the sheets of a workbook. Text is never taken for a formula."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import xlsxwriter

FIRST_ROW = 5  # the first row of a table's body, below a title, a note, a blank line and the headings
WHOLE, FINE, SHARE, YEAR, ANY = "#,##0", "#,##0.000", "0.0%", "0", "General"


class Value(NamedTuple):
    """A cell with a number format. XlsxWriter calculates nothing, so a formula comes with its value."""

    value: Any
    formula: str = ""
    shown: str = WHOLE
    is_input: bool = False


class Sheet(NamedTuple):
    name: str
    note: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    """The table's rows, whose cells are text, whole numbers and `Value`s."""


def write_sheets(path: Path, title: str, sheets: Sequence[Sheet], names: Mapping[str, str]) -> None:
    """Write a workbook. `names` maps the defined names that formulas may use to their cells."""
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that one result always gives one file
        for name, cell in names.items():
            book.define_name(name, f"={cell}")
        for sheet in sheets:
            _write_sheet(book, sheet, f"{title}: {sheet.name.lower()}")


def _write_sheet(book: xlsxwriter.Workbook, content: Sheet, title: str) -> None:
    sheet, formats = book.add_worksheet(content.name), dict[str, Any]()

    def write(row: int, column: int, cell: Any, **style: Any) -> None:
        cell = cell if isinstance(cell, Value) else Value(cell)
        style |= {"num_format": cell.shown, "font_color": "#0000ff" if cell.is_input else "#000000"}
        if (key := repr(style)) not in formats:
            formats[key] = book.add_format(style)
        value = (
            cell.value.encode(errors="replace").decode() if isinstance(cell.value, str) else float(cell.value)
        )
        if cell.formula:
            sheet.write_formula(row, column, f"={cell.formula}", formats[key], value)  # pyright: ignore
        elif isinstance(value, str):
            sheet.write_string(row, column, value, formats[key])
        else:
            sheet.write_number(row, column, value, formats[key])

    write(0, 0, title, bold=True, font_size=14)
    write(1, 0, content.note, italic=True)
    for column, heading in enumerate(content.headings):
        texts = [row[column] for row in content.rows if column < len(row) and isinstance(row[column], str)]
        write(
            FIRST_ROW - 2,
            column,
            heading,
            bold=True,
            bottom=1,
            text_wrap=True,
            align="left" if texts else "right",
        )
        sheet.set_column(column, column, min(max([12, *map(len, texts)]) + 2, 40))
    for number, row in enumerate(content.rows, FIRST_ROW - 1):
        for column, cell in enumerate(row):
            write(number, column, cell)
    sheet.freeze_panes(FIRST_ROW - 1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
