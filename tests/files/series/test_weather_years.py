"""The same sunshine in each format of weather falls on the same hours, in any year."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from swapway import InputError
from swapway.files.series.read import SeriesFile, read_series

# At 75 degrees west, which keeps UTC-5. The months come from different years, as in a typical year.
SUN = [0] * 7 + [100, 250, 450, 650, 800, 750, 600, 400, 200, 50] + [0] * 7
DAYS = [datetime(1988, 1, 30), datetime(1988, 1, 31), datetime(1997, 2, 1), datetime(1997, 2, 2)]
LOCAL = [(day, hour, SUN[hour]) for day in DAYS for hour in range(24)]
IN_UTC = [(day, hour, SUN[hour - 5]) for day in DAYS for hour in range(24)]


def tmy3(rows=LOCAL):
    head = '999999,"A TOWN, AIRPORT",PA,-5.0,40.000,-75.000,20\n'
    head += "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),ETRN (W/m^2),GHI (W/m^2),GHI source,DNI (W/m^2)\n"
    return head + "".join(
        f"{d:%m/%d/%Y},{h + 1:02}:00,{2 * sun},1400,{sun},1,{sun // 2}\n" for d, h, sun in rows
    )


def epw(rows=LOCAL, town="A Town,PA,USA,TMY3"):
    head = f"LOCATION,{town},999999,40.0,-75.0,-5.0,20.0\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\n"
    head += "GROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,none\nCOMMENTS 2,none\n"
    head += "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
    form = "{0.year},{0.month},{0.day},{1},60,?9?9,5.0,1.0,80,101000,900,1400,300,{2},70,30,0,0\n"
    return head + "".join(form.format(day, hour + 1, sun) for day, hour, sun in rows)


def pvgis():
    head = "Latitude (decimal degrees): 40.000\nLongitude (decimal degrees): -75.000\nElevation (m): 20\n"
    head += "month,year\n1,1988\n2,1997\ntime(UTC),T2m,RH,G(h),Gb(n),Gd(h)\n"
    rows = "".join(f"{day:%Y%m%d}:{hour:02}00,5.0,80.0,{sun}.0,-0.0,30.0\n" for day, hour, sun in IN_UTC)
    return f"{head}{rows}\nT2m: air temperature (degree Celsius)\nG(h): global irradiance (W/m2)\n"


def pvgis_json():
    rows = [{"time(UTC)": f"{d:%Y%m%d}:{h:02}00", "T2m": 5.0, "G(h)": sun} for d, h, sun in IN_UTC]
    months = [{"month": 1, "year": 1988}, {"month": 2, "year": 1997}]
    return json.dumps({"outputs": {"months_selected": months, "tmy_hourly": rows}})


def nsrdb(rows=LOCAL, zone=-5):
    head = f"Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,40,-75,{zone},20,-5\n"
    head += "Year,Month,Day,Hour,Minute,Solar Zenith Angle,Clearsky GHI,GHI,DNI\n"
    return head + "".join(f"{d.year},{d.month},{d.day},{h},30,95.5,{2 * s},{s},70\n" for d, h, s in rows)


def open_meteo(offset_s):
    head = f"latitude,longitude,utc_offset_seconds,timezone\n40,-75,{offset_s},Somewhere\n\n"
    rows = (f"{day + timedelta(hours=hour + 1):%Y-%m-%dT%H:%M},{sun}\n" for day, hour, sun in LOCAL[:48])
    return f"{head}time,shortwave_radiation (W/m²)\n{''.join(rows)}"


FORMATS = {
    "TMY3": tmy3(),
    "EPW": epw(),
    "EPW from PVGIS, in UTC under a local header": epw(IN_UTC, "unknown,-,unknown,ECMWF/ERA"),
    "PVGIS": pvgis(),
    "PVGIS as JSON": pvgis_json(),
    "PVGIS in capitals": pvgis().upper(),
    "NSRDB": nsrdb(),
    "NSRDB in UTC": nsrdb(IN_UTC, zone=0),
}


@pytest.fixture
def sunshine(write):
    """W/m2 in each hour of two days from a local midnight, and the warnings."""

    def sunshine(text, start=datetime(2031, 1, 31, 5, tzinfo=UTC), **keys):
        series = read_series(SeriesFile(write(text), **keys), "solar", "Asia/Seoul")
        steps, warnings = series.window(start, 48)
        return (1000 * steps.at(np.arange(48) + 0.5)).round(6).tolist(), warnings

    return sunshine


@pytest.mark.parametrize("text", FORMATS.values(), ids=FORMATS)
def test_irradiance_is_found_by_its_name_in_the_zone_of_the_header(sunshine, text):
    assert sunshine(text) == (SUN * 2, [])


@pytest.mark.parametrize(("offset_s", "zone"), [(-18_000, "UTC-05:00"), (32_400, "UTC+09:00")])
def test_an_offset_in_seconds_above_the_table_is_its_zone(inspect, offset_s, zone):
    assert inspect(open_meteo(offset_s), "solar")["timezone"] == zone


def test_open_meteos_radiation_is_that_of_the_hour_before(sunshine):
    assert sunshine(open_meteo(-18_000), datetime(1988, 1, 30, 5, tzinfo=UTC)) == (SUN * 2, [])


def test_column_takes_another_irradiance(sunshine):
    assert sunshine(tmy3(), column="DNI")[0] == [sun // 2 for sun in SUN] * 2


def test_a_whole_typical_year_has_no_gaps_and_covers_a_leap_day_and_new_year(inspect, sunshine):
    days = (datetime(2001, 1, 1) + timedelta(days) for days in range(365))
    text = tmy3([(d.replace(year=1980 + d.month * 2), h, SUN[h]) for d in days for h in range(24)])
    read = inspect(text, "solar")
    assert (read["values"], read["gaps"], read["timezone"]) == (8760, 0, "UTC-05:00")
    assert read["mean"] == pytest.approx(sum(SUN) / 24 / 1000)
    for start in (datetime(2028, 2, 28, 5, tzinfo=UTC), datetime(2028, 12, 31, 5, tzinfo=UTC)):
        assert sunshine(text, start)[0] == SUN * 2


def test_a_code_for_missing_is_a_gap_and_not_sunshine(sunshine):
    values, (warning, *_) = sunshine(epw([(d, h, 9999 if h == 9 else sun) for d, h, sun in LOCAL]))
    assert values[9] == (SUN[8] + SUN[10]) / 2 and "is filled" in warning


def test_a_wrong_zone_and_a_wrong_column_are_pointed_out(sunshine, inspect):
    assert "hours after noon" in sunshine(nsrdb(IN_UTC))[1][0]
    read = inspect(nsrdb(), "solar", column="Zenith", unit="W")
    assert "sun at midnight" in " ".join(read["warnings"])


def test_a_file_that_is_cut_short_is_refused(sunshine):
    with pytest.raises(InputError, match="cut short"):
        sunshine(epw([]))
