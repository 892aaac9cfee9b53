"""Tariffs that are written in a scenario, the clock that they follow, and prices that look wrong."""

from datetime import datetime

import pytest

import swapway

WINDOWS = [
    {"price": 0.1},
    {"name": "peak", "price": 0.3, "days": "Mon-Fri", "time": "07:00-22:00"},
    {"price": 0.5, "days": "Mon-Fri", "time": "07:00-22:00", "months": "Jun-Sep"},
    {"price": 0.05, "days": "holiday"},
]


@pytest.mark.parametrize(
    ("start", "price"),
    [
        ("2024-01-08T10:00", 0.3),
        ("2024-01-06T10:00", 0.1),
        ("2024-07-08T10:00", 0.5),
        ("2024-12-25T10:00", 0.05),
        ("2024-01-08T07:00+09:00", 0.3),  # in UTC it is still Sunday night
    ],
)
def test_a_recharge_is_billed_by_the_window_that_holds(small, start, price):
    time = {"time.start": datetime.fromisoformat(start), "time.holidays": ["2024-12-25"]}
    scenario = small({**time, "grid.price_per_kwh": WINDOWS}, trips=[(0, "A", "end", 0.2)])
    assert swapway.simulate(scenario, "asap").totals["energy_cost"] == pytest.approx(70 * price)


@pytest.mark.parametrize(
    ("key", "currency", "usual", "odd", "cause"),
    [
        ("price_per_kwh", "USD", 0.15, 15, "per MWh or in cents"),
        ("price_per_kwh", "NOK", 0.85, 850, "per MWh or in cents"),
        ("price_per_kwh", "KRW", 150, 0.15, "far below"),
        ("fee_per_kwh", "EUR", 0.12, 12, "per MWh or in cents"),
        ("export_price_per_kwh", "EUR", 0.08, 80, "per MWh or in cents"),
        ("demand_charge_per_kw", "EUR", 12, 150, "per year"),
    ],
)
def test_a_price_far_from_the_usual_gets_a_warning(load_small, key, currency, usual, odd, cause):
    def warnings(value):
        keys = {"currency": currency, f"grid.{key}": value, "stations.export_kw": 10}
        return [warning for warning in load_small(keys).warnings if f"grid.{key}" in warning]

    assert warnings(usual) == []
    assert cause in warnings(odd)[0]


def test_a_file_in_another_currency_is_pointed_out(load_small):
    keys = {"currency": "EUR", "grid.price_per_kwh": {"file": "tariff.csv"}}
    (warning,) = load_small(keys, tariff="time,SEK/kWh\n07:00-22:00,0.9\n22:00-07:00,0.5").warnings
    assert "is in SEK, but currency is EUR" in warning


@pytest.mark.parametrize(
    ("interval_min", "grid", "warns"),
    [
        (120, {}, True),
        (60, {}, False),
        (120, {"grid.demand_window_min": 120}, False),
        (120, {"grid.demand_charge_per_kw": 0}, False),
    ],
)
def test_a_long_interval_as_the_meters_window_is_warned_of(small, interval_min, grid, warns):
    scenario = small({"time.interval_min": interval_min, "grid.demand_charge_per_kw": 10} | grid)
    assert any("understates the peaks" in text for text in scenario.warnings) == warns
