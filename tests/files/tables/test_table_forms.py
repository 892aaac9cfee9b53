"""However a table was saved, it gives the values of the clean one."""

import gzip
import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from swapway import InputError
from swapway.core.limits import MAX_FILE_BYTES
from swapway.files import archives
from swapway.files.series.read import SeriesFile, read_series
from swapway.files.spelling.numerals import to_number
from swapway.files.tables import cells

VALUES = [12.5, -3.25, 1022.75, 0.0, 80.5, 41.0]
START = datetime(2024, 5, 13)
HEADER = "time,price (EUR/MWh)"
ROWS = [f"2024-05-13 {hour:02}:00,{value}" for hour, value in enumerate(VALUES)]
CLEAN = "\n".join([HEADER, *ROWS, ""])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def assert_clean(file, **keys):
    timeline = read_series(SeriesFile(file, **keys), "prices", "UTC").timeline
    assert timeline.starts.astype("datetime64[s]").tolist() == [START + timedelta(hours=h) for h in range(6)]
    assert timeline.values * 1000 == pytest.approx(VALUES)


def book(**sheets):
    result, stream = openpyxl.Workbook(), io.BytesIO()
    result.remove(result.active)
    for title, rows in sheets.items():
        page = result.create_sheet(title)
        for row in rows:
            page.append(row)
    result.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((code, "Preis Österreich") for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Preis Österreich €"),
        ("cp1252", "Marché côté Sud"),
        ("cp1251", "Цена покупки"),
        ("gbk", "日前出清电价"),
        ("gb18030", "电价"),
        ("big5", "臺灣電力價格"),
        ("cp949", "육지 계통한계가격"),
        ("cp932", "エリアプライス東京"),
    ],
)
def test_encodings_keep_a_column_findable_by_its_name(write, encoding, name):
    rows = [f"time,{name} (EUR/MWh),other (EUR/MWh)", *(f"{row},1" for row in ROWS)]
    assert_clean(write("\n".join(rows), encoding), column=name)


def test_a_guessed_code_page_is_told_and_can_be_set(inspect):
    content = CLEAN.replace("price", "Łódź").encode("cp1250")
    assert "set encoding" in inspect(content)["warnings"][0]
    found = inspect(content, encoding="cp1250")
    assert (found["column"], found["warnings"]) == ("Łódź (EUR/MWh)", [])


FORMS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": "time   price_eur_mwh\n" + "\n".join(ROWS).replace(" ", "T").replace(",", "   "),
    "a declared separator": "sep=;\n" + GERMAN,
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in GERMAN.split("\n")),
    "each whole row quoted": "\n".join(f'"{line}"' for line in CLEAN.splitlines()),
    "points for thousands": GERMAN.replace("1022", "1.022"),
    "commas for thousands": CLEAN.replace("1022.75", '"1,022.75"'),
    "spaces for thousands": GERMAN.replace("1022", "1\u202f022"),
    "a typeset minus": CLEAN.replace(",-", ",−"),
    "a currency sign": CLEAN.replace(":00,", ":00,€"),
    "a unit in every cell": "time,price\n" + "".join(f"{row} EUR/MWh\n" for row in ROWS),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRCRLF": CLEAN.replace("\n", "\r\r\n"),
    "capitals": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "titles": "Day-ahead prices\nExported 2024-06-01 10:15, version 2\n\n" + CLEAN,
    "a title with a date in its own cell": "From,2024-05-01\nTo,2024-05-31\n" + CLEAN,
    "units under the header": "\n".join(["time,price", ",EUR/MWh", *ROWS]),
    "units under every name": "\n".join(["time,price", "[UTC],[EUR/MWh]", *ROWS]),
    "the unit in the title": "\n".join(["All prices in EUR/MWh", "time,price", *ROWS]),
    "the unit in a column": "time,price,unit\n" + "".join(f"{row},EUR/MWh\n" for row in ROWS),
    "footers": CLEAN + "Total,1153.5\n\nSource: the exchange, 2024\n",
    "a footer with a date": CLEAN + "\n2024-06-01 10:15\n",
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n "),
    "blank columns": ",," + CLEAN.replace("\n", ",,\n,,"),
    "a pandas index": "\n".join([f",{HEADER}", *(f"{at},{row}" for at, row in enumerate(ROWS))]),
    "an R index": "\n".join([HEADER, *(f'"{at + 1}",{row}' for at, row in enumerate(ROWS))]),
    "files joined end to end": "\n".join([HEADER, *ROWS[:4], HEADER, *ROWS[2:]]),
    "unsorted rows": "\n".join([HEADER, *(ROWS[at] for at in (3, 0, 5, 1, 4, 2))]),
    "the value first": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.split("\n")),
    "a line break in a name": CLEAN.replace("price (EUR/MWh)", '"price\n(EUR/MWh)"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_text(write, form):
    assert_clean(write(FORMS[form]))


def test_a_table_without_a_header_needs_only_its_unit(write):
    assert_clean(write("\n".join(ROWS)), unit="EUR/MWh")


@pytest.mark.parametrize(
    "rows",
    [
        [[START + timedelta(hours=hour), value] for hour, value in enumerate(VALUES)],
        [[START, time(hour), value] for hour, value in enumerate(VALUES)],
        [[45425 + hour / 24, value] for hour, value in enumerate(VALUES)],
        [line.split(";") for line in GERMAN.splitlines()[1:]],
    ],
    ids=["times", "dates and times apart", "serial numbers", "text"],
)
def test_workbooks(write, rows):
    header = [*["date", "time"][: len(rows[0]) - 1], "price (EUR/MWh)"]
    assert_clean(write(book(About=[["Made for a test"]], Data=[["Prices"], [], header, *rows])))


def test_several_sheets_with_tables_ask_for_sheet(write):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    file = write(book(Old=rows[:4], New=rows), suffix=".xlsx")
    with pytest.raises(InputError, match=r"'Old', 'New'\. Set sheet"):
        assert_clean(file)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        assert_clean(file, sheet="Neww")
    assert_clean(file, sheet="new")


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [("1'234.5", ".", 1234.5), ("(12.5)", ".", -12.5), ("12,5-", ",", -12.5), ("1,5E3", ",", 1500)],
)
def test_numbers(cell, mark, value):
    assert to_number(cell, mark) == value


def test_a_mark_that_may_group_thousands_asks_for_decimal(inspect):
    content = "time;price EUR/MWh\n2024-05-13 00:00;1.250\n2024-05-13 01:00;1.750\n"
    with pytest.raises(InputError, match=r"'1\.250' may be a decimal mark .* Set decimal"):
        inspect(content)
    assert inspect(content, decimal=",")["mean"] == pytest.approx(1.5)
    assert inspect(content, decimal=".")["mean"] == pytest.approx(0.0015)


def test_several_columns_ask_for_column(inspect):
    content = "time,price north (EUR/MWh),price (EUR/MWh)\n" + "".join(f"{row},7\n" for row in ROWS)
    with pytest.raises(InputError, match=r"several columns could hold the prices.*Set column"):
        inspect(content)
    with pytest.raises(InputError, match="fits several columns"):
        inspect(content, column="MWh")
    with pytest.raises(InputError, match="fits no column"):
        inspect(content, column="south")
    assert inspect(content, column="NORTH")["max"] == pytest.approx(1.02275)
    assert inspect(content, column="price")["max"] == pytest.approx(0.007)


def test_long_form_asks_for_where(inspect):
    content = f"{HEADER},zone\n" + "".join(f"{row},A\n{row[:16]},7,B\n" for row in ROWS)
    with pytest.raises(InputError, match=r"Set where .* zone \(A, B\)"):
        inspect(content)
    with pytest.raises(InputError, match=r"no row fits where\.zone = 'C'"):
        inspect(content, where={"zone": "C"})
    assert inspect(content, where={"zone": "b"})["mean"] == pytest.approx(0.007)


@pytest.mark.parametrize(
    ("kind", "name", "factor"),
    [
        *(("prices", name, 0.001) for name in ("€/MWh", "price_usd_per_mwh", "$/MWHr", "zone C (EUR/MWh)")),
        *(("prices", name, 1) for name in ("EUR/kWh", "price_per_kwh", "电价(元/千瓦时)")),
        *(("prices", name, 0.01) for name in ("ct/kWh", "Rate (p/kWh)", "cents per kWh", "öre/kWh", "¢/kWh")),
        ("traffic", "count", 2),
        ("traffic", "flow (veh/h)", 1),
        ("traffic", "veh/15 min", 4),
        ("solar", "P (W)", 0.001),
        ("solar", "yield (kWh/kWp)", 2),
        ("solar", "output %", 0.01),
    ],
)
def test_units_of_half_hourly_values(inspect, kind, name, factor):
    found = inspect(f"time,{name}\n2024-05-13 00:00,30\n2024-05-13 00:30,50\n", kind)
    assert found["mean"] == pytest.approx(40 * factor)


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "no column of dates"),
        (CLEAN.replace(" (EUR/MWh)", ""), {}, "names no unit. Set unit"),
        (CLEAN, {"unit": "barrels"}, "'barrels' is not known"),
        (CLEAN, {"encoding": "klingon"}, "unknown encoding"),
        (CLEAN, {"colum": "price"}, "Did you mean 'column'"),
        (CLEAN, {"day_first": "maybe"}, "not true or false"),
        (CLEAN.replace("80.5", "80,5"), {}, "row 6: there are more cells than column names"),
        (CLEAN.replace("80.5", '"80.5'), {}, "row 6: a cell does not end"),
        ('{"prices": [1, 2]}', {}, "is JSON"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], {}, "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), {}, "not a readable workbook"),
        (book(Data=[[1, 2]])[:600], {}, "damaged or cut short"),
        (bytes(range(256)), {}, "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals_name_the_cause(inspect, content, settings, message):
    with pytest.raises(InputError, match=message):
        inspect(content, **settings)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        assert_clean(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        cells.read_cells(tmp_path)


def test_a_changed_file_is_read_again(write):
    file = write(CLEAN.replace("80.5", "999.25"))
    read_series(SeriesFile(file), "prices", "UTC")
    file.write_text(CLEAN)
    assert_clean(file)


def test_a_file_above_the_limit_is_refused_by_its_size(write):
    with (file := write("")).open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match=r"Too many bytes .* the limit is 200,000,000"):
        assert_clean(file)


def test_limits_on_cells_and_unpacked_bytes(inspect, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 10)
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match=r"Too many cells .* the limit is 10\."):
        inspect(CLEAN)
    with pytest.raises(InputError, match="Too many unpacked bytes"):
        inspect(book(Data=[[1, 2]]))


def test_a_workbook_with_xml_entities_is_refused(inspect):
    stream = io.BytesIO(book(Data=[[1, 2]]))
    with zipfile.ZipFile(stream, "a") as archive:
        archive.writestr("xl/extra.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(InputError, match="declares XML entities"):
        inspect(stream.getvalue())
