"""A tariff gives each hour the price that a utility would bill, or is refused with the cause."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from swapway import InputError
from swapway.files.series.read import SeriesFile, read_series

MONDAY = datetime(2024, 1, 1, tzinfo=UTC)
PEAK_DAY = [0.1] * 7 + [0.3] * 15 + [0.1] * 2
PEAK_WEEK = PEAK_DAY * 5 + [0.1] * 48


@pytest.fixture
def hourly(write):
    """The price in the middle of each hour, and the warnings."""

    def hourly(text, hours=168, start=MONDAY, holidays=(), zone="UTC", **keys):
        tariff = read_series(SeriesFile(write(text), **keys), "prices", zone)
        steps, warnings = tariff.window(start, hours, holidays)
        return steps.at(np.arange(hours) + 0.5).round(9).tolist(), warnings

    return hourly


WEEKS = {
    "every window": "days,time,EUR/kWh\nMon-Fri,07:00-22:00,0.3\n"
    "Mon-Fri,22:00-07:00,0.1\nSat-Sun,00:00-24:00,0.1",
    "a peak inside the rest": "days,time,EUR/kWh\nall,00:00-24:00,0.1\nweekdays,07:00-22:00,0.3",
    "blanks for the rest": "days,time,EUR/kWh\nweekday,7am-10pm,0.3\n,,0.1",
    "from and to": "day type,from,to,ct/kWh\nweekday,07:00,22:00,30\n"
    "weekday,22:00,07:00,10\nweekend,00:00,24:00,10",
    "starts only": "days,start,EUR/MWh\nMon-Fri,00:00,100\n"
    "Mon-Fri,07:00,300\nMon-Fri,22:00,100\nweekend,00:00,100",
    "a column for each kind of day": "time,weekday (ct/kWh),weekend (ct/kWh)\n07:00-22:00,30,10\n"
    "22:00-07:00,10,10",
    "the times across": "days,00:00-07:00,07:00-22:00,22:00-24:00,unit\n"
    "Mon-Fri,10,30,10,ct/kWh\nweekend,10,10,10,ct/kWh",
    "German": "Tage;Zeit;Preis [ct/kWh]\nMo-Fr;07:00-22:00;30,0\n"
    "Mo-Fr;22:00-07:00;10,0\nSa, So;00:00-24:00;10,0",
    "named windows": "name,days,time,EUR/kWh\nPeak,Monday to Friday,07:00-21:59,0.3\n"
    "Off-peak,daily,all day,0.1",
}


@pytest.mark.parametrize("text", WEEKS.values(), ids=WEEKS)
def test_a_weekend_is_not_billed_at_the_peak(hourly, text):
    header, *rows = text.split("\n")
    assert hourly(text) == hourly("\n".join([header, *rows[::-1]])) == (PEAK_WEEK, [])


@pytest.mark.parametrize("summer", ["Jun-Sep", "6-9", "June to September", '"6,7,8,9"', "1 Jun - 30 Sep"])
def test_each_month_has_its_seasons_price(hourly, summer):
    prices, _ = hourly(f"months,time,EUR/kWh\n{summer},00:00-24:00,0.4\nOct-May,00:00-24:00,0.2", 366 * 24)
    first = (date(2024, 6, 1) - MONDAY.date()).days
    assert prices[::24] == [0.2] * first + [0.4] * 122 + [0.2] * 92


@pytest.mark.parametrize(
    "label",
    [
        str,
        "{}:00".format,
        lambda hour: f"HE {hour + 1}",
        lambda hour: f"{hour % 12 or 12} {'ap'[hour > 11]}m",
    ],
)
def test_a_row_for_each_season_and_a_column_for_each_hour(hourly, label):
    rows = [["months", *map(label, range(24))], ["Nov-Mar", *PEAK_DAY], ["Apr-Oct", *[0.2] * 24]]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    assert hourly(text, 48, datetime(2024, 3, 31, tzinfo=UTC), unit="EUR/kWh") == (PEAK_DAY + [0.2] * 24, [])


def test_a_window_inside_a_wider_one_wins_for_its_own_length(hourly):
    text = "time,EUR/kWh\n00:00-24:00,0.1\n07:00-22:00,0.3\n17:00-19:00,0.5"
    assert hourly(text, 24)[0] == [0.1] * 7 + [0.3] * 10 + [0.5] * 2 + [0.3] * 3 + [0.1] * 2


def test_a_holiday_has_its_own_window_or_counts_as_a_sunday(hourly):
    text, new_year = WEEKS["a peak inside the rest"], [MONDAY.date()]
    assert hourly(f"{text}\nholiday,,0.05", 48, holidays=new_year) == ([0.05] * 24 + PEAK_DAY, [])
    prices, (warning,) = hourly(text, 48, holidays=new_year)
    assert prices == [0.1] * 24 + PEAK_DAY and "count as Sundays" in warning
    prices, (warning,) = hourly(f"{text}\nholiday,,0.05", 24)
    assert prices == PEAK_DAY and "time.holidays lists none" in warning


def test_windows_follow_the_local_clock_into_summer_time(hourly):
    sunday = datetime(2024, 3, 31, tzinfo=ZoneInfo("Europe/Berlin"))
    prices, _ = hourly(WEEKS["every window"], 47, sunday, zone="Europe/Berlin")
    assert prices == [0.1] * 23 + PEAK_DAY


TWO_TARIFFS = "plan,time,EUR/kWh\nA,00:00-24:00,0.2\nB,07:00-22:00,0.3\nB,22:00-07:00,0.1"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,EUR/kWh\n00:00-12:00,0.1\n11:00-24:00,0.3", "row 2 and row 3 both hold from 11:00 to 12:00"),
        ("time,EUR/kWh\n00:00-12:00,0.1\n13:00-24:00,0.3", "no window holds from 12:00 to 13:00"),
        ("days,time,EUR/kWh\nMon-Sat,00:00-24:00,0.1", "no window holds .* on Sundays"),
        ("months,EUR/kWh\nJan-Jun,0.1\nAug-Dec,0.2", "no window holds .* in July"),
        ("season,time,EUR/kWh\nsummer,00:00-24:00,0.4\nwinter,00:00-24:00,0.2", "which months"),
        ("days,time,EUR/kWh\nMon-Fry,00:00-24:00,0.1\nweekend,00:00-24:00,0.2", "'Mon-Fry'"),
        ("months,time,EUR/kWh\n09-Jun,00:00-24:00,0.1\nOct-May,00:00-24:00,0.2", "turns it into a date"),
        ("days,time,EUR/kWh\nall,00:00-24:00,0.1\nMon-Fri,07:00-22:00,", "row 3"),
        ("days,time,EUR/kWh\nMon-Fri,07:00-22:00,n/a\nall,00:00-24:00,0.1", "row 2"),
        ("days,time,price\nall,00:00-24:00,0.1\nMon-Fri,07:00-22:00,0.3", "names no unit"),
        (TWO_TARIFFS, "differ in 'plan'"),
    ],
)
def test_what_leaves_a_price_open_is_refused(hourly, text, cause):
    with pytest.raises(InputError, match=cause):
        hourly(text)


def test_where_picks_one_of_several_tariffs(hourly):
    assert hourly(TWO_TARIFFS, 24, where={"plan": "B"}) == (PEAK_DAY, [])


@pytest.mark.parametrize(
    "unit", ["cts €/kWh", "ct (netto)/kWh", "Rappen/kWh", "paise/kWh", "p/kWh", "öre/kWh"]
)
def test_hundredths_are_not_read_as_whole_money(hourly, unit):
    assert hourly(f"time,price [{unit}]\n07:00-22:00,30\n22:00-07:00,10", 24)[0] == PEAK_DAY


def test_a_table_of_grid_limits_may_have_windows_within_windows(write):
    limits = read_series(
        SeriesFile(write("time,limit (MW)\n00:00-24:00,0.4\n17:00-19:00,0\n")), "power", "UTC"
    )
    assert limits.describe()["mean"] == pytest.approx(400 * 22 / 24)


@pytest.mark.parametrize("header", ["consumption (kWh/km)", "temperature (°C)"])
def test_a_column_with_another_unit_is_no_factor(write, header):
    with pytest.raises(InputError, match=r"unit .* is not clear"):
        read_series(SeriesFile(write(f"months,{header}\nNov-Mar,0.2\nApr-Oct,0.18\n")), "factor", "UTC")
