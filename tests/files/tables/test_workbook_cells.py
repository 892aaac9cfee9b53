"""What a workbook's cells hold beyond plain values: formulas, merged cells and the dates of 1904."""

from datetime import datetime
from struct import pack

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from swapway import InputError
from swapway.cli.file_description import describe_file


@pytest.fixture
def book(tmp_path):
    def book(rows, merged=None, epoch=CALENDAR_WINDOWS_1900, times=None):
        workbook = openpyxl.Workbook()
        workbook.epoch, sheet = epoch, workbook.active
        for row in rows:
            sheet.append(row)
        if merged:
            sheet.merge_cells(merged)
        for (cell,) in sheet[times] if times else ():
            cell.number_format = "h:mm"
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return book


def test_a_merged_cell_counts_for_each_of_its_rows(book, small):
    file = book([["node", "batteries", "grid_kw"], ["A", 8, 100], ["B", 40, None]], merged="C2:C3")
    stations = small({"stations": {"file": str(file)}}).stations
    assert [(station.batteries, station.grid_kw) for station in stations.values()] == [(8, 100), (40, 100)]


def test_a_formula_without_a_stored_value_is_not_a_blank(book, small):
    with pytest.raises(InputError, match=r"=2\*50 has no stored value"):
        small({"stations": {"file": str(book([["node", "grid_kw"], ["A", "=2*50"], ["B", 300]]))}})
    with pytest.raises(InputError, match=r"=100\*5 has no stored value"):
        describe_file(book([[None, "W", "E"], ["W", 0, "=100*5"], ["E", 10, 0]]), "od", {})


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904], ids=["1900", "1904"])
def test_dates_and_the_days_last_hour_in_either_calendar(book, epoch):
    ends = [["time", "EUR/MWh"], *([(hour + 1) / 24, 50 + hour] for hour in range(24))]
    read = describe_file(book(ends, epoch=epoch, times="A2:A25"), "prices", {})
    assert (read["values"], read["max"]) == (24, pytest.approx(0.073))
    dated = [["time", "EUR/MWh"], *([datetime(2024, 5, 13, hour), 50] for hour in range(24))]
    assert (
        describe_file(book(dated, epoch=epoch), "prices", {})["first_start_utc"]
        == "2024-05-13T00:00:00+00:00"
    )


def xls(rows):
    """A workbook of Excel 97 with one sheet, in the least container that holds it: ten sectors."""

    def record(kind, body=b""):
        return pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        if isinstance(value, str):
            return record(0x204, pack("<4HB", row, column, 0, len(value), 0) + value.encode())
        return record(0x203, pack("<3Hd", row, column, 0, value))

    def entry(name, kind, child, start, size):
        links = pack("<HBB3i", 2 * len(name) + 2, kind, 1, -1, -1, child)
        return name.encode("utf-16-le").ljust(64, b"\0") + links + bytes(36) + pack("<iQ", start, size)

    begin_book, begin_sheet = (record(0x809, pack("<HH12x", 0x600, kind)) for kind in (5, 16))
    head = begin_book + record(0x85, pack("<IHBB", 42, 0, 6, 0) + b"prices") + record(0x0A)
    cells = b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    stream = (head + begin_sheet + cells + record(0x0A)).ljust(4096, b"\0")
    header = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += pack("<9i", 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chains = pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header.ljust(512, b"\xff") + chains.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


def test_a_workbook_of_excel_97_as_nord_pool_wrote_them(inspect):
    rows = [["Elspot Prices in EUR/MWh"], ["", "Hours", "SE3", "SE4"]]
    rows += [["18-03-2024", f"{hour:02} - {(hour + 1) % 24:02}", 30 + 2 * hour, 9.5] for hour in range(24)]
    read = inspect(xls(rows), column="SE3")
    assert (read["values"], read["first_start_utc"]) == (24, "2024-03-18T00:00:00+00:00")
    assert read["mean"] == pytest.approx(0.053)
