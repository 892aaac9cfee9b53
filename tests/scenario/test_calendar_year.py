"""Where the kinds of day fall in a calendar year."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from swapway.scenario.calendar_year import calendar_year
from swapway.scenario.schema.design import DayKind


def laid(*kinds, year=2025, holidays=()):
    found = calendar_year(datetime(year, 6, 1), holidays, [DayKind(**keys) for keys in kinds])
    dates = {
        kind.name: [found.date_of(int(day)) for day in found.days_of(number)]
        for number, kind in enumerate(found.kinds)
    }
    return dates, found.warnings


def test_a_year_has_its_leap_day_and_its_changes_of_the_clock():
    year = calendar_year(datetime(2024, 6, 1, tzinfo=ZoneInfo("Europe/Berlin")), (), [])
    hours = {year.date_of(day): np.diff(year.edges_h)[day] for day in year.days}
    assert len(hours) == 366
    assert {day: own for day, own in hours.items() if own != 24} == {
        date(2024, 3, 31): 23,
        date(2024, 10, 27): 25,
    }


def test_dates_go_first_and_a_kind_without_months_takes_what_is_left():
    dates, warnings = laid(
        {"name": "ordinary", "per_year": 255},
        {"name": "winter", "months": "Dec-Feb"},
        {"name": "holiday", "per_year": 20, "months": "Jul-Aug", "in_a_row": 2},
        {"name": "eve", "dates": ["2025-12-24", "2031-12-24"]},
    )
    assert {name: len(own) for name, own in dates.items()} == {
        "ordinary": 255,
        "winter": 89,
        "holiday": 20,
        "eve": 1,
    }
    assert dates["eve"] == [date(2025, 12, 24)] and not warnings
    assert {day.month for day in dates["winter"]} == {12, 1, 2}
    assert {day.month for day in dates["holiday"]} == {7, 8}
    assert {(b - a).days for a, b in zip(dates["holiday"][::2], dates["holiday"][1::2], strict=True)} == {1}


def test_a_kind_keeps_to_its_weekdays_and_holidays():
    dates, _ = laid({"name": "work"}, {"name": "off", "days": "Sun,holiday"}, holidays=[date(2025, 5, 1)])
    assert [day for day in dates["off"] if day.weekday() != 6] == [date(2025, 5, 1)]
    assert len(dates["off"]) == 53


def test_days_that_are_spread_do_not_keep_to_one_weekday():
    dates, _ = laid({"name": "usual"}, {"name": "busy", "per_year": 52})
    assert len({day.weekday() for day in dates["busy"]}) == 7


@pytest.mark.parametrize(
    ("kinds", "message"),
    [
        ([{"per_year": 20, "months": "Feb"}, {"per_year": 20, "months": "Feb"}, {}], "gets 8 of its 20 days"),
        ([{"per_year": 100, "months": "Jun-Sep"}], "265 days belong to no kind"),
        ([{"dates": ["2031-01-01"]}, {}], "gets 0 days in 2025"),
    ],
)
def test_kinds_that_do_not_make_the_year_are_told(kinds, message):
    dates, warnings = laid(*(keys | {"name": str(number)} for number, keys in enumerate(kinds)))
    assert message in " ".join(warnings)
    assert sum(map(len, dates.values())) == 365
