"""Dates, clocks, steps and gaps, and the part of a series that a run gets."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from swapway import InputError
from swapway.files.series.read import SeriesFile, read_series

BERLIN = ZoneInfo("Europe/Berlin")
START = datetime(2024, 5, 13, tzinfo=UTC)


def table(spell, header="time", count=48, minutes=60, start=START, skip=()):
    """Row i has the value i. `spell` gets the start and the end of its step."""
    times = [start + timedelta(minutes=minutes * at) for at in range(count + 1)]
    rows = [f"{spell(times[at], times[at + 1])};{at}" for at in range(count) if at not in skip]
    return "\n".join([f"{header};value per kWh", *rows])


def iso(start, _):
    return f"{start:%Y-%m-%d %H:%M}"


@pytest.fixture
def window(write):
    def window(content, hours=48, kind="prices", run_start=START, zone="UTC", **keys):
        return read_series(SeriesFile(write(content), **keys), kind, zone).window(run_start, hours)

    return window


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%d %H:%M:%S+00", "%Y-%m-%d %H:%M UTC"),
        *("%Y/%m/%d %H:%M", "%Y.%m.%d. %H:%M", "%Y%m%d%H%M", "%Y%m%d%H", "%Y%m%dT%H%M%SZ", "%Y-%m-%d %H"),
        *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M", "%d/%m/%Y %H:%M", "%d-%m-%Y %H.%M", "%d/%m/%Y %Hh%M"),
        *("%m/%d/%Y %I:%M %p", "%m/%d/%y %I %p", "%d %b %Y %H:%M", "%d-%b-%y %H:%M", "%d%b%Y:%H:%M:%S"),
        *("%B %d, %Y %H:%M", "%a, %d %b %Y %H:%M:%S GMT", "%A %d %B %Y %H:%M", "%Y年%m月%d日 %H:%M"),
        *("%a %b %d %H:%M:%S %Y", "%H:%M %d/%m/%Y", "%Y-%m-%d %H:%M:%S+00:00[UTC]", "%d. Mai %Y %H:%M"),
    ],
)
def test_spellings_of_a_stamp(window, form):
    steps, _ = window(table(lambda start, _: start.strftime(form)))
    assert (steps.edges_h.tolist(), steps.values.tolist()) == (list(range(49)), list(range(48)))


LAYOUTS = {
    "range": ("time", lambda a, b: f"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M}"),
    "range within a day": ("time", lambda a, b: f"{a:%Y-%m-%d %H:%M}-{b:%H:%M}"),
    "ISO interval": ("time", lambda a, b: f"{a:%Y-%m-%dT%H:%MZ}/{b:%Y-%m-%dT%H:%MZ}"),
    "end before start": ("end;start", lambda a, b: f"{b:%Y-%m-%d %H:%M};{a:%Y-%m-%d %H:%M}"),
    "date and time": ("date;time", lambda a, _: f"{a:%Y-%m-%d;%H:%M}"),
    "date and range": ("date;time", lambda a, b: f"{a:%Y-%m-%d;%H:%M} - {b:%H:%M}"),
    "date and HHMM": ("date;time", lambda a, _: f"{a:%Y-%m-%d};{a.hour * 100}"),
    "a date on each day's first row": (
        "date;time",
        lambda a, _: f"{a:%Y-%m-%d;%H:%M}" if a.hour == 0 else f";{a:%H:%M}",
    ),
    "hours from 0": ("date;hour", lambda a, _: f"{a:%Y-%m-%d};{a.hour}"),
    "hours from 1": ("date;hour", lambda a, _: f"{a:%Y-%m-%d};{a.hour + 1}"),
    "hours with a letter": ("date;hour", lambda a, _: f"{a:%Y-%m-%d};H{a.hour + 1:02}"),
    "hours under an unknown name": ("päivä;tunti", lambda a, _: f"{a:%Y-%m-%d};{a.hour + 1}"),
    "24:00": ("time", lambda a, _: f"{a:%Y-%m-%d} {a.hour + 1}:00"),
    "named ends": ("interval end", lambda _, b: f"{b:%Y-%m-%d %H:%M}"),
    "parts": ("year;month;day;hour", lambda a, _: f"{a.year};{a.month};{a.day};{a.hour}"),
    "Unix seconds": ("timestamp", lambda a, _: f"{a.timestamp():.0f}"),
    "Unix milliseconds": ("timestamp", lambda a, _: f"{a.timestamp() * 1000:.0f}"),
    "an offset": ("time", lambda a, _: a.astimezone(BERLIN).isoformat()),
    "an offset in the header": ("time (UTC+8)", lambda a, _: iso(a + timedelta(hours=8), None)),
    "a logger's jitter": ("time", lambda a, _: f"{a + timedelta(seconds=a.hour % 3):%Y-%m-%d %H:%M:%S}"),
    "beside a time of update": (
        "updated;time",
        lambda a, _: f"{iso(a - timedelta(hours=5), None)};{iso(a, None)}",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_time(window, layout):
    header, spell = LAYOUTS[layout]
    steps, _ = window(table(spell, header))
    assert (steps.edges_h.tolist(), steps.values.tolist()) == (list(range(49)), list(range(48)))


@pytest.mark.parametrize("minutes", [1, 5, 7, 15, 30, 120, 1440])
def test_any_step(window, minutes):
    steps, _ = window(table(iso, minutes=minutes, count=20), hours=20 * minutes / 60)
    assert steps.edges_h * 60 == pytest.approx(np.arange(21) * minutes)
    assert steps.values.tolist() == list(range(20))


@pytest.mark.parametrize(
    ("corner", "label"),
    [("per kWh", lambda h: f"{h:02} - {(h + 1) % 24:02}"), ("Hour", lambda h: h + 1), ("", "{}:00".format)],
)
def test_a_day_to_a_column(window, corner, label):
    rows = [f"{corner};14.05.2024;13.05.2024", *(f"{label(h)};{24 + h};{h}" for h in range(24)), "Max;47;23"]
    assert window("\n".join(rows), unit="EUR/kWh")[0].values.tolist() == list(range(48))


def test_values_that_look_like_clocks_may_come_first(window):
    rows = [f"{hour + 0.15},2024-05-13 {hour:02}:00" for hour in range(24)]
    steps, _ = window("\n".join(["price per kWh,time", *rows]), 24)
    assert steps.values == pytest.approx(np.arange(24) + 0.15)


def test_the_numbering_of_a_part_of_a_day_is_told(inspect):
    content = "date,hour,count\n" + "".join(f"2024-05-13,{hour},5\n" for hour in range(7, 19))
    found = inspect(content, "traffic")
    assert found["first_start_utc"].startswith("2024-05-13T07")
    assert "marks the start of 60 minutes" in found["warnings"][0]
    assert inspect(content, "traffic", stamps="end")["first_start_utc"].startswith("2024-05-13T06")


def test_monthly_prices(window):
    months = "month,price per kWh\n2024-04,1\n2024-05,2\n2024-06,3\n"
    steps, _ = window(months, run_start=datetime(2024, 5, 31, tzinfo=UTC))
    assert (steps.edges_h.tolist(), steps.values.tolist()) == ([0, 24, 48], [2, 3])


def test_a_market_that_goes_from_hours_to_quarters(window):
    quarters = table(iso, count=96, minutes=15, start=START + timedelta(days=1)).partition("\n")[2]
    steps, warnings = window(table(iso, count=24) + "\n" + quarters)
    assert np.diff(steps.edges_h).tolist() == [1] * 24 + [0.25] * 96
    assert "the step changes" in warnings[0]


def test_ends_are_told_and_stamps_settles_them(inspect):
    content = table(lambda _, end: iso(end, None))
    guessed = inspect(content)
    assert guessed["first_start_utc"] == START.isoformat()
    assert 'stamps = "end" or "start"' in guessed["warnings"][0]
    assert inspect(content, stamps="end")["warnings"] == []
    assert inspect(content, stamps="start")["first_start_utc"] == "2024-05-13T01:00:00+00:00"


def test_day_or_month_first_is_asked_where_nothing_shows_it(inspect):
    content = table(lambda a, _: f"{a:%d/%m/%Y %H:%M}", count=24, start=datetime(2024, 2, 1))
    with pytest.raises(InputError, match=r"'01/02/2024'.* Set day_first"):
        inspect(content)
    assert inspect(content, day_first=True)["first_start_utc"].startswith("2024-02-01")
    assert inspect(content, day_first=False)["first_start_utc"].startswith("2024-01-02")


def test_an_order_shown_only_by_unbroken_days_is_told(inspect):
    found = inspect(table(lambda a, _: f"{a:%m/%d/%Y %H:%M}", start=datetime(2024, 2, 1)))
    assert found["first_start_utc"].startswith("2024-02-01")
    assert "month first" in found["warnings"][0]


def test_a_day_first_that_the_dates_contradict_is_refused(inspect):
    content = table(lambda a, _: f"{a:%d/%m/%Y %H:%M}", start=datetime(2024, 5, 12))
    with pytest.raises(InputError, match=r"'13/05/2024'.*day_first"):
        inspect(content, day_first=False)


def test_two_columns_of_times_are_told_and_time_column_settles_them(inspect):
    content = table(lambda a, _: f"{iso(a - timedelta(days=1), None)};{iso(a, None)}", "auction;delivery")
    assert "time_column settles it" in inspect(content)["warnings"][0]
    found = inspect(content, time_column="delivery")
    assert (found["first_start_utc"], found["warnings"]) == (START.isoformat(), [])


def test_a_zone_in_one_column_is_not_taken_for_another(inspect):
    content = table(lambda a, _: f"{iso(a, None)};never", "local time;last change (UTC)")
    assert "names no time zone" in " ".join(inspect(content)["notes"])


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_days_of_23_and_25_hours(window, day, hours, stamps, minutes):
    start, count = datetime.fromisoformat(day).replace(tzinfo=BERLIN), hours * 60 // minutes
    content = table(
        lambda a, b: iso((a if stamps == "start" else b).astimezone(BERLIN), None),
        start=start.astimezone(UTC),
        count=count,
        minutes=minutes,
    )
    steps, warnings = window(content, hours, run_start=start, zone="Europe/Berlin", stamps=stamps)
    assert (steps.values.tolist(), warnings) == (list(range(count)), [])


def test_a_file_without_summer_time_is_pointed_out(inspect):
    found = inspect(table(iso, start=datetime(2024, 3, 31)), timezone="Europe/Berlin")
    assert "row 4 does not exist in Europe/Berlin" in found["warnings"][0]


@pytest.mark.parametrize("lost", ["", "-", "n/a", "nan", "inf", "closed", None])
def test_a_gap_in_prices_is_an_error_only_inside_the_run(window, lost):
    content = table(iso, skip=[30]) if lost is None else table(iso).replace(";30\n", f";{lost}\n")
    with pytest.raises(InputError, match="no values for 2024-05-14 06:00 UTC to 2024-05-14 07:00 UTC"):
        window(content)
    assert window(content, hours=30)[0].values.tolist() == list(range(30))


def test_a_short_gap_in_counts_is_filled_with_a_warning(window):
    steps, warnings = window(table(iso, skip=[10, 11]), kind="traffic")
    assert steps.cumulative[-1] == pytest.approx(sum(range(48)))
    assert "2024-05-13 10:00 UTC to 2024-05-13 12:00 UTC is filled" in warnings[-1]


def test_a_long_gap_in_counts_is_an_error(window):
    with pytest.raises(InputError, match="Only gaps of up to 6 hours"):
        window(table(iso, skip=range(10, 17)), kind="traffic")


def test_a_negative_count_is_a_gap(window):
    steps, warnings = window(table(iso).replace(";30\n", ";-1\n"), kind="traffic")
    assert steps.at(30.5) == 30
    assert "row 32 counts as missing" in " ".join(warnings)


def test_identical_rows_count_once_and_differing_ones_are_refused(window):
    steps, _ = window(table(iso) + "\n2024-05-13 05:00;5", kind="traffic")
    assert steps.cumulative[-1] == sum(range(48))
    with pytest.raises(InputError, match="rows 7, 50 give different values for 2024-05-13 05:00"):
        window(table(iso) + "\n2024-05-13 05:00;6", kind="traffic")


@pytest.mark.parametrize(("start", "hours"), [(START, 48.5), (START - timedelta(minutes=10), 1)])
def test_a_series_must_cover_the_run(window, start, hours):
    with pytest.raises(InputError, match=r"covers 2024-05-13 00:00 UTC to 2024-05-15 00:00 UTC.*Set from"):
        window(table(iso), hours, run_start=start)


def test_from_and_factor(window):
    keys = {"timezone": "Asia/Seoul", "start": datetime(2024, 5, 13, 10, 30), "factor": 2}
    steps, _ = window(table(iso), 2, run_start=datetime(2030, 1, 1, tzinfo=UTC), **keys)
    assert (steps.edges_h.tolist(), steps.values.tolist()) == ([0, 0.5, 1.5, 2], [20, 22, 24])


@pytest.mark.parametrize(
    "rows",
    [
        ["hour,price per kWh", *(f"{hour},{2 if 7 <= hour < 22 else 1}" for hour in range(24))],
        ["Tariff", "hour,price per kWh", *(f"{hour},{2 if 7 < hour <= 22 else 1}" for hour in range(1, 25))],
        ["time,price per kWh", *(f"{hour:02}:00,{2 if 7 <= hour < 22 else 1}" for hour in range(24))],
        ["period,price per kWh", "00:00-07:00,1", "07:00-22:00,2", "22:00-24:00,1"],
        ["period,price per kWh", "07:00-22:00,2", "22:00-07:00,1"],
        ["from,to,price per kWh", "00:00,07:00,1", "07:00,22:00,2", "22:00,00:00,1"],
    ],
    ids=["from 0", "from 1", "clock", "ranges", "over midnight", "two columns"],
)
@pytest.mark.parametrize(("day", "change"), [("2024-05-13", 0), ("2024-03-30", -1), ("2024-10-26", 1)])
def test_a_day_without_a_date_repeats_by_the_local_clock(window, rows, day, change):
    start = datetime.fromisoformat(day).replace(tzinfo=BERLIN)
    steps, _ = window("\n".join(rows), 48 + change, run_start=start, zone="Europe/Berlin")
    expected = [1] * 7 + [2] * 15 + [1] * (9 + change) + [2] * 15 + [1] * 2
    assert steps.at(np.arange(48 + change) + 0.5).tolist() == expected


@pytest.mark.parametrize(("first", "days"), [("2024-12-31", [364, 0]), ("2024-02-28", [58, 58])])
def test_a_year_without_a_number_repeats(window, first, days):
    year = table(lambda a, _: f"{a.month};{a.day}", "month;day", 365, 1440, datetime(2023, 1, 1))
    steps, _ = window(year, run_start=datetime.fromisoformat(first).replace(tzinfo=UTC))
    assert steps.values.tolist() == days


def test_a_row_with_one_unreadable_hour_is_named(inspect):
    header = ",".join(f"{hour:02}:00" for hour in range(1, 26))
    rows = ["2024-05-13" + ",50" * 24 + ",", "2024-05-14" + ",50" * 25]
    found = inspect("\n".join([f"date,{header}", *rows]), unit="EUR/MWh")
    assert found["values"] == 48
    assert any("no time can be read in row 3," in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("pv (kW),time", "0.5,{:02}:00"),
        ("time,pv\n,kW", "{:02}:00,0.5"),
        ("hour,pv\n-,kW", "{},0.5"),
        ("time,PV (K W)", "{:02}:00,0.5"),
    ],
)
def test_a_typical_day_in_any_order_of_columns_and_with_its_unit_anywhere(inspect, header, row):
    read = inspect("\n".join([header, *map(row.format, range(24))]), "solar")
    assert (read["values"], read["mean"]) == (24, 0.5)


def test_a_blank_first_row_of_a_typical_day_is_no_header(inspect):
    read = inspect("time,pv (kW)\n00:00,n/a\n" + "".join(f"{h}:00,0.5\n" for h in range(1, 24)), "solar")
    assert (read["column"], read["values"]) == ("pv (kW)", 23)
