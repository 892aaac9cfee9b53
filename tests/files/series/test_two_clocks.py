"""Sunshine comes in the right hour, from files with two clocks and from typical years in standard time."""

import calendar
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from swapway.files.series.read import SeriesFile, read_arrivals, read_series

AMSTERDAM, DENVER = "Europe/Amsterdam", "America/Denver"
STAMP = "%Y-%m-%d %H:%M"
LAYOUTS = {
    "time,local_time": f"{{utc:{STAMP}}},{{local:{STAMP}}}",
    "LocalTime,timestamp": f"{{local:{STAMP}}},{{utc:{STAMP}}}",
    "Ortszeit,Zeit": "{local:%d.%m.%Y %H:%M},{utc:%d.%m.%Y %H:%M}",
    "time,stamp": f"{{utc:{STAMP}}},{{local:{STAMP}%z}}",
    "time,local time": f"{{utc:{STAMP}}},{{local:%H:%M}}",
    "date,time,local time": "{utc:%Y-%m-%d,%H:%M},{local:%H:%M}",
    "Date Local,Time Local,Date GMT,Time GMT": "{local:%Y-%m-%d,%H:%M},{utc:%Y-%m-%d,%H:%M}",
    "local date,local time,date,time": "{local:%Y-%m-%d,%H:%M},{utc:%Y-%m-%d,%H:%M}",
    "local date,local hour,date,hour": "{local:%Y-%m-%d},{local.hour},{utc:%Y-%m-%d},{utc.hour}",
    "start,local end,local start": f"{{utc:{STAMP}}},{{end:{STAMP}}},{{local:{STAMP}}}",
    "time,local": f"{{local:{STAMP}}},{{local:{STAMP}}}",
}


def two_clocks(header, zone, first=datetime(2022, 6, 13, tzinfo=UTC)):
    """Four days in which the sun shines from 13:00 to 14:00 local time."""
    rows = [f"{header},pv (kW)"]
    for hour in range(96):
        utc = first + timedelta(hours=hour)
        local = utc.astimezone(ZoneInfo(zone))
        times = LAYOUTS[header].format(utc=utc, local=local, end=local + timedelta(hours=1))
        rows.append(f"{times},{0.7 * (local.hour == 13)}")
    return "\n".join(rows)


def sunny_hours(file, day, zone, **keys):
    series = read_series(SeriesFile(file, **keys), "solar", zone)
    steps, warnings = series.window(datetime(*day, tzinfo=ZoneInfo(zone)), 24)
    return steps.edges_h[:-1][steps.values > 0].tolist(), warnings


@pytest.mark.parametrize("zone", [AMSTERDAM, DENVER])
@pytest.mark.parametrize("header", LAYOUTS)
def test_times_beside_local_times(write, header, zone):
    assert sunny_hours(write(two_clocks(header, zone)), (2022, 6, 14), zone)[0] == [13]


@pytest.mark.parametrize("keys", [{}, {"timezone": AMSTERDAM}, {"timezone": "UTC"}, {"time_column": "time"}])
def test_two_clocks_through_a_change_of_the_clocks(write, keys):
    file = write(two_clocks("time,local_time", AMSTERDAM, datetime(2022, 10, 28, tzinfo=UTC)))
    for day in (29, 31):
        assert sunny_hours(file, (2022, 10, day), AMSTERDAM, **keys) == ([13], [])


def test_local_times_of_another_zone_get_a_warning(write):
    file = write(two_clocks("time,local_time", "Europe/Helsinki"))
    hours, (warning,) = sunny_hours(file, (2022, 6, 14), AMSTERDAM)
    assert hours == [12]
    assert "Set timezone" in warning
    assert sunny_hours(file, (2022, 6, 14), AMSTERDAM, timezone="Europe/Helsinki") == ([12], [])


def test_a_log_with_two_clocks(write):
    file = write("time,local_time\n2022-06-13 05:12,2022-06-13 07:12\n2022-06-13 14:30,2022-06-13 16:30\n")
    log = read_arrivals(SeriesFile(file), AMSTERDAM)
    assert log.window(datetime(2022, 6, 13, tzinfo=ZoneInfo(AMSTERDAM)), 24)[0].tolist() == [7.2, 16.5]


SETTINGS = "Losses by month (%),\n" + "".join(f",{month},2\n" for month in calendar.month_abbr[1:])


def test_a_year_of_pvwatts_under_its_settings(write, inspect):
    hours = (datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(8760))
    text = (
        f"PVWatts Hourly PV Performance Data\nDC System Size (kW),5\n{SETTINGS}\n"
        "Month,Day,Hour,Plane of Array Irradiance (W/m2),DC Array Output (W),AC System Output (W)\n"
    ) + "".join(f"{t.month},{t.day},{t.hour},{'900,4200,4000' if t.hour == 12 else '0,0,0'}\n" for t in hours)
    read = inspect(text, "solar")
    assert (read["values"], read["column"], read["warnings"]) == (8760, "AC System Output (W)", [])
    assert read["mean"] == pytest.approx(4 / 5 / 24)
    file = write(text)
    assert sunny_hours(file, (2025, 1, 15), DENVER) == ([12], [])
    assert sunny_hours(file, (2025, 7, 15), DENVER) == ([13], [])


@pytest.mark.parametrize(("units", "point"), [("-,-,-,W/m2,W\n", ""), ("", ".0")])
def test_pvwatts_with_a_row_of_units_or_with_whole_numbers_as_decimals(inspect, units, point):
    rows = [(6, day, hour, 0, 4000 * (hour == 12)) for day in (1, 2, 3) for hour in range(24)]
    text = (
        f"PVWatts Hourly PV Performance Data\nDC System Size (kW),5\n{SETTINGS}\n"
        f"Month,Day,Hour,Plane of Array Irradiance (W/m2),AC System Output (W)\n{units}"
    ) + "".join(",".join(f"{cell}{point}" for cell in row) + "\n" for row in rows)
    read = inspect(text, "solar")
    assert (read["values"], read["mean"]) == (72, pytest.approx(4 / 5 / 24))


def test_a_tariff_under_settings_that_name_months(inspect):
    rows = "days,months,time,price (ct/kWh)\n,,06:00-18:00,30\n,,18:00-06:00,10\n"
    assert inspect(SETTINGS + rows)["mean"] == pytest.approx(0.2)


@pytest.mark.parametrize(("day", "hours"), [(25, [0, 1, 2, 3]), (30, [0, 1, 3, 4]), (31, [0, 1, 2, 3])])
def test_a_typical_year_of_prices_skips_an_hour_only_when_the_clocks_do(write, day, hours):
    rows = "".join(f"3,{date},{hour},{hour}\n" for date in range(20, 32) for hour in range(24))
    series = read_series(SeriesFile(write(f"Month,Day,Hour,EUR/kWh\n{rows}")), "prices", AMSTERDAM)
    steps, warnings = series.window(datetime(2025, 3, day, tzinfo=ZoneInfo(AMSTERDAM)), 4)
    assert (steps.values.tolist(), warnings) == (hours, [])
