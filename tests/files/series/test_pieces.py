"""A series in pieces, or from a price service, gives what one clean table would."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from swapway import InputError
from swapway.files import archives
from swapway.files.series.read import SeriesFile, read_series

START = datetime(2025, 1, 31, tzinfo=UTC)
HOUR = timedelta(hours=1)
HOURS = [(START + hour * HOUR, 30 + hour) for hour in range(48)]
DAYS = {f"{HOURS[first][0]:%Y-%m-%d}": HOURS[first : first + 24] for first in (0, 24)}


def table(hours, unit="EUR/MWh"):
    return f"time,price ({unit})\n" + "".join(f"{time:%Y-%m-%d %H:%M},{price}\n" for time, price in hours)


DAILY = {f"{day}.csv": table(hours) for day, hours in DAYS.items()}


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        (tmp_path / "prices").mkdir()
        for name, content in files.items():
            (tmp_path / "prices" / name).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        return tmp_path / "prices"

    return folder


def assert_whole(file, **keys):
    steps, warnings = read_series(SeriesFile(file, **keys), "prices", "UTC").window(START, 48)
    assert steps.edges_h.tolist() == list(range(49))
    assert steps.values * 1000 == pytest.approx([price for _, price in HOURS])
    return warnings


FOLDERS = {
    "a file a day": DAILY,
    "beside litter": {**DAILY, "README.md": "# Prices", ".DS_Store": b"\0\1", "old.csv.bak": "x"},
    "packed one by one": {f"{name}.gz": gzip.compress(text.encode()) for name, text in DAILY.items()},
    "overlapping, and named out of order": {"b.csv": table(HOURS[:30]), "a.csv": table(HOURS[20:])},
    "one saved again by a spreadsheet": {
        "a.csv": table([(time, f"{price}.0") for time, price in HOURS[:24]]),
        "b.csv": table(HOURS[24:]).replace(",", ";").replace("\n", ",0\n").replace("),0", ")"),
    },
    "dates only in the names": {
        f"prices_{day}.csv": "time,EUR/MWh\n" + "".join(f"{time:%H:%M},{price}\n" for time, price in hours)
        for day, hours in DAYS.items()
    },
    "a date in the title and hours across": {
        f"{day}.csv": f"Day Ahead Prices (EUR/MWh)\n{hours[0][0]:%m/%d/%Y}\n\nNode,"
        + ",".join(f"HE {hour}" for hour in range(1, 25))
        + "\nHUB,"
        + ",".join(str(price) for _, price in hours)
        for day, hours in DAYS.items()
    },
}


@pytest.mark.parametrize("files", FOLDERS.values(), ids=FOLDERS)
def test_a_folder_and_a_zip_of_it_are_one_series(folder, write, files):
    assert_whole(folder(files))
    assert_whole(write(zipped({f"2025/{name}": text for name, text in files.items()}), suffix=".zip"))


def test_files_without_a_header_as_omie_writes_them(folder):
    files = {
        f"marginalpdbc_{day}.1": "MARGINALPDBC;\n"
        + "".join(f"{time:%Y;%m;%d};{time.hour + 1};1.5;{price};\n" for time, price in hours)
        + "*\n"
        for day, hours in DAYS.items()
    }
    assert_whole(folder(files), column="column 6", unit="EUR/MWh")


def test_a_pattern_picks_one_of_two_areas(folder, write):
    files = {f"DK1_{name}": text for name, text in DAILY.items()}
    files |= {f"DK2_{day}.csv": table([(time, 7) for time, _ in hours]) for day, hours in DAYS.items()}
    both = folder(files)
    assert_whole(both / "DK1_*.csv")
    assert_whole(write(zipped(files), suffix=".zip") / "DK1_*")
    with pytest.raises(InputError, match="by a pattern"):
        assert_whole(both)


@pytest.mark.parametrize(
    ("second", "cause"),
    [(table(HOURS[24:], "ct/kWh"), "The columns of"), (table(HOURS[30:]), "has a gap inside the run")],
)
def test_pieces_that_do_not_fit_are_refused(folder, second, cause):
    with pytest.raises(InputError, match=cause):
        assert_whole(folder({"a.csv": table(HOURS[:24]), "b.csv": second}))


def test_a_sheet_a_month(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for hours in DAYS.values():
        sheet = book.create_sheet(f"{hours[0][0]:%b}")
        for row in [("time", "EUR/MWh"), *((time.replace(tzinfo=None), price) for time, price in hours)]:
            sheet.append(row)
    book.save(tmp_path / "year.xlsx")
    assert assert_whole(tmp_path / "year.xlsx") == []


def test_an_opendocument_sheet(write):
    form = (
        "<table:table-row>"
        '<table:table-cell office:value-type="date" office:date-value="{:%Y-%m-%dT%H:%M:%S}"/>'
        '<table:table-cell office:value-type="float" office:value="{}"/></table:table-row>'
    )
    names = (f"<table:table-cell><text:p>{name}</text:p></table:table-cell>" for name in ("time", "EUR/MWh"))
    content = (
        f'<office:document-content><table:table table:name="prices"><table:table-row>{"".join(names)}'
        f"</table:table-row>{''.join(form.format(*hour) for hour in HOURS)}"
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
        "</table:table></office:document-content>"
    )
    assert_whole(write(zipped({"META-INF/manifest.xml": "", "content.xml": content}), suffix=".ods"))


def stamp(time):
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


SERVICES = {
    "aWATTar": (
        {
            "data": [
                {
                    "start_timestamp": int(t.timestamp()) * 1000,
                    "end_timestamp": int((t + HOUR).timestamp()) * 1000,
                    "marketprice": p,
                    "unit": "Eur/MWh",
                }
                for t, p in HOURS
            ]
        },
        {},
    ),
    "Energy-Charts": (
        {
            "unix_seconds": [int(t.timestamp()) for t, _ in HOURS],
            "price": [p for _, p in HOURS],
            "unit": "EUR / MWh",
        },
        {},
    ),
    "Energi Data Service": (
        {
            "total": 96,
            "records": [
                {
                    "HourUTC": stamp(t)[:-1],
                    "HourDK": stamp(t + HOUR)[:-1],
                    "PriceArea": area,
                    "SpotPriceDKK": 7.5 * p,
                    "SpotPriceEUR": p + (area == "DK2"),
                }
                for t, p in HOURS[::-1]
                for area in ("DK1", "DK2")
            ],
        },
        {"column": "SpotPriceEUR", "where": {"PriceArea": "DK1"}, "unit": "EUR/MWh"},
    ),
    "Nord Pool": (
        {
            "deliveryDateCET": "2025-01-31",
            "deliveryAreas": ["SE3", "SE4"],
            "currency": "EUR",
            "multiAreaEntries": [
                {
                    "deliveryStart": stamp(t),
                    "deliveryEnd": stamp(t + HOUR),
                    "entryPerArea": {"SE3": p, "SE4": 9},
                }
                for t, p in HOURS
            ],
            "areaAverages": [{"areaCode": "SE3", "price": 53.5}],
        },
        {"column": "SE3", "unit": "EUR/MWh"},
    ),
    "Octopus": (
        {
            "count": 48,
            "next": None,
            "results": [
                {
                    "value_exc_vat": p / 10,
                    "value_inc_vat": p / 9,
                    "valid_from": stamp(t),
                    "valid_to": stamp(t + HOUR),
                    "payment_method": None,
                }
                for t, p in HOURS[::-1]
            ],
        },
        {"column": "exc_vat", "unit": "p/kWh"},
    ),
    "Elpriset just nu": (
        [
            {
                "SEK_per_kWh": p / 90,
                "EUR_per_kWh": p / 1000,
                "EXR": 11.1,
                "time_start": f"{stamp(t + HOUR)[:-1]}+01:00",
                "time_end": f"{stamp(t + 2 * HOUR)[:-1]}+01:00",
            }
            for t, p in HOURS
        ],
        {"column": "EUR"},
    ),
    "pandas": (
        {"columns": ["EUR/MWh"], "index": [stamp(t) for t, _ in HOURS], "data": [[p] for _, p in HOURS]},
        {},
    ),
}


@pytest.mark.parametrize(("document", "keys"), SERVICES.values(), ids=SERVICES)
def test_json_from_price_services(write, document, keys):
    assert assert_whole(write(json.dumps(document), suffix=".json"), **keys) == []


@pytest.mark.parametrize(
    "packed",
    [
        gzip.compress(b"0" * 9000),
        zipped({"a": "0" * 9000}),
        zipped({n: zipped({"a": "0" * 3000}) for n in "ab"}),
    ],
    ids=["gzip", "zip", "zips in a zip share the limit"],
)
def test_the_limit_on_size_holds_after_unpacking(write, monkeypatch, packed):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 5000)
    with pytest.raises(InputError, match="Too many unpacked bytes"):
        assert_whole(write(packed))


def test_a_name_in_a_zip_is_only_a_name(tmp_path, folder):
    (tmp_path / "other.csv").write_text("mine")
    assert_whole(folder({"all.zip": zipped({"../other.csv": table(HOURS)})}) / "all.zip")
    assert (tmp_path / "other.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("start", "suffix", "named"),
    [
        (b"\x89HDF\r\n\x1a\n", ".omx", "an OMX matrix .* openmatrix"),
        (b"CDF\x01", ".nc", "NetCDF"),
        (b"PAR1\x15", ".parquet", "Parquet"),
        (b"%PDF-1.7", ".pdf", "a PDF"),
        (b'<?xml version="1.0"?><Publication_MarketDocument>', ".xml", "ENTSO-E"),
    ],
)
def test_what_is_not_read_is_named(write, start, suffix, named):
    with pytest.raises(InputError, match=named):
        assert_whole(write(start + b" " * 100, suffix=suffix))
