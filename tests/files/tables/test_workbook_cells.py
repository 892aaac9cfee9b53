"""What a workbook's cells hold beyond plain values: formulas, merged cells and the dates of 1904."""

from datetime import datetime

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
