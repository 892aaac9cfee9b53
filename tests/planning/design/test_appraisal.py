"""A simulated year, against arithmetic and against one plain run of it."""

import json
import math
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import swapway
from swapway.cli.commands import app
from swapway.planning.year import Year
from swapway.runtime.steady_state.repeating import Days, in_steady_state

WEEKDAYS = [{"price": 0.1}, {"price": 0.4, "days": "Mon-Fri"}]
SUMMER = [{"price": 0.1}, {"price": 0.4, "months": "Apr-Sep"}]
DAYS = {"time.hours": 24, "time.interval_min": 1440, "time.start": datetime(2025, 6, 8)}  # a Sunday
NOON = [(12, "A", "end", 0.2)]  # 70 kWh, which are back in the battery by 13:30


def appraised(scenario, **options):
    return swapway.appraise(scenario, "asap", jobs=1, **options)


def mean(result, figure):
    return result.totals[figure]["mean"]


@pytest.mark.parametrize(
    ("price", "start", "dear_days"),
    [
        (WEEKDAYS, datetime(2025, 6, 8), 261),
        (WEEKDAYS, datetime(2025, 6, 9), 261),
        (SUMMER, datetime(2025, 1, 1), 183),
    ],
)
def test_each_day_is_billed_at_its_own_tariff_from_any_start(small, price, start, dear_days):
    year = appraised(small(DAYS | {"grid.price_per_kwh": price, "time.start": start}, NOON))
    assert mean(year, "energy") == pytest.approx(70 * (0.4 * dear_days + 0.1 * (365 - dear_days)))
    assert (year.year, mean(year, "swaps"), year.served_share) == (2025, 365, 1)
    assert year.repeated == ["The listed trips recur every 24 hours."]


def prices_file(folder, hours, is_dear):
    path = folder / "prices.csv"
    pd.DataFrame(
        {"time": hours, "price (USD/kWh)": [0.4 if is_dear(hour) else 0.1 for hour in hours]}
    ).to_csv(path, index=False)
    return str(path)


@pytest.mark.parametrize("more", [{}, {"from": datetime(2023, 1, 10)}])
def test_a_file_of_a_year_gives_each_season_its_prices(small, tmp_path, more):
    hours = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h")
    price = {"file": prices_file(tmp_path, hours, lambda hour: 4 <= hour.month <= 9)} | more
    days = [
        {"name": "winter", "per_year": 182, "months": "Oct-Mar"},
        {
            "name": "summer",
            "per_year": 183,
            "months": "Apr-Sep",
            "overrides": {"time.start": datetime(2023, 7, 10)},
        },
    ]
    keys = {"time.start": datetime(2023, 1, 10), "grid.price_per_kwh": price, "design.days": days}
    year = appraised(small(DAYS | keys, NOON))
    assert mean(year, "energy") == pytest.approx(70 * (0.4 * 183 + 0.1 * 182))
    assert "prices.csv" not in " ".join(year.repeated)


def test_a_short_file_is_repeated_in_whole_weeks_and_the_answer_says_so(small, tmp_path):
    hours = pd.date_range("2025-06-04", "2025-06-13 23:00", freq="h")  # ten days, of which eight are dear
    price = {"file": prices_file(tmp_path, hours, lambda hour: hour.weekday() < 5)}
    year = appraised(small(DAYS | {"grid.price_per_kwh": price}, NOON))
    assert mean(year, "energy") == pytest.approx(70 * (0.4 * 261 + 0.1 * 104))
    assert year.repeated[0].startswith("prices.csv lacks 355 of the days of 2025")


def test_each_month_pays_for_its_own_peak(small):
    days = [
        {"name": "usual"},
        {"name": "fair", "dates": ["2025-03-31"], "overrides": {"stations.own_kw": 30}},
    ]
    grid = {"grid.demand_charge_per_kw": 10, "grid.demand_window_min": 15, "design.days": days}
    year = appraised(small(DAYS | grid, NOON))
    assert year.months["demand_charge"].tolist() == pytest.approx([500, 500, 800] + [500] * 9)


def test_an_outage_counts_against_the_day_month_and_flow_that_it_hits(small):
    closed = {"name": "works", "months": "May", "overrides": {"outages": [{"start_h": 10, "hours": 4}]}}
    trips = [(6, "A", "end", 0.2), *NOON]
    year = appraised(small(DAYS | {"design.days": [{"name": "usual"}, closed]}, trips))
    assert (year.unserved, year.served_share) == (31, pytest.approx(1 - 31 / 730))
    hit = year.service.query("unserved > 0")
    assert hit[["days", "month", "needing", "unserved"]].to_numpy().tolist() == [["works", 5, 62, 31]]


def test_a_station_that_is_short_of_power_does_not_live_on_a_new_stock_each_month(small):
    """Two swaps a day need 140 kWh, and 5 kW give 120."""
    keys = {"stations.grid_kw": 5, "stations.batteries": 12}
    year = appraised(small(DAYS | keys, [(6, "A", "end", 0.2), (18, "A", "end", 0.2)]))
    assert year.overloaded == ["A"]
    assert year.served_share == pytest.approx(120 / 140, abs=0.02)


@pytest.mark.parametrize("battery_per_kwh", [100, 200])
def test_a_payback_beyond_the_life_of_the_stations_is_never(small, tmp_path, battery_per_kwh):
    costs = {"fee_per_swap": 80, "price_per_kwh": 0.25, "battery_per_kwh": battery_per_kwh}
    year = appraised(small(DAYS | {"costs": costs}, NOON), out=tmp_path)
    assert mean(year, "cash_flow") == pytest.approx(365 * (80 + 70 * 0.15) - 30_000)
    assert mean(year, "payback_years") == math.inf == mean(swapway.open_results(tmp_path), "payback_years")
    assert year.summary()["totals"]["payback_years"]["mean"] is None


def test_the_command_answers_with_the_cost_and_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("trips.csv").write_text("depart_h,origin,destination,soc\n12,A,end,0.3\n12,A,end,0.3\n")
    Path("road.toml").write_text(
        'time.interval_min = 1440\nnetwork.corridor_km = { A = 0, end = 300 }\ndemand.trips = "trips.csv"\n'
        'stations = { at = ["A"], bays = 1, swap_min = 6 }\n'
    )
    line = "appraise road.toml --controller asap --max-p95-wait-min 5 --jobs 1 --out a --csv"
    text = " ".join(CliRunner().invoke(app, line, catch_exceptions=False).stdout.split())
    stored = swapway.open_results("a")
    assert f"the year 2024 A swap costs {mean(stored, 'cost_per_swap'):.2f} USD, or " in text
    assert "The longest P95 wait is 6.0 min, at A, which misses the target of 5 min." in text
    assert "paid back" not in text and "Month by month" in Path("a/report.html").read_text()
    assert pd.read_csv("a/months.csv")["swaps"].sum() == 2 * 366
    journal = Path("a/trials/replications.jsonl").read_text()
    assert json.loads(CliRunner().invoke(app, f"{line} --json --no-report").stdout) == stored.summary()
    assert Path("a/trials/replications.jsonl").read_text() == journal


COLD = [{"value": 1.0}, {"value": 1.25, "months": "Dec-Feb"}]
SHED = [{"value": 20}, {"value": 12, "days": "Sun"}, {"value": 60, "months": "Aug", "days": "Mon"}]


def test_a_year_in_months_equals_one_plain_run_with_changing_limits_and_consumption(small):
    """The stock carries over midnight. The connection is bought for August, which June does not show."""
    keys = DAYS | {"stations.at": ["B"], "stations.grid_kw": SHED, "demand.consumption_factor": COLD}
    keys |= {"costs": {}, "grid.demand_charge_per_kw": 9, "grid.price_per_kwh": WEEKDAYS}
    trips = [(hour, "A", "end", 0.4) for hour in (6, 6.5, 21, 21.5, 22.5)]
    year = appraised(small(keys, trips))
    all_year = [(24 * day + hour, *rest) for day in range(365) for hour, *rest in trips]
    keys |= {"time.start": datetime(2025, 1, 1), "time.hours": 8760, "time.tail_hours": 24}
    plain = swapway.simulate(small(keys, all_year), "asap")
    assert mean(year, "sold_kwh") == pytest.approx(5 * (70 * 365 + 5 * 90), rel=2e-3)
    assert year.stations["grid_kw"][0] == 60
    assert mean(year, "yearly_cost") == pytest.approx(plain.totals["full_cost"], rel=1e-3)
    assert year.waits["p95_wait_min"][0] == pytest.approx(plain.totals["p95_wait_min"], rel=0.02)
    assert plain.totals["p95_wait_min"] > 60


def test_a_kind_of_day_sheds_load_and_raises_the_consumption_of_a_flow(small):
    """A trip takes 0.2 of a battery, and 0.3 in the cold, so only then does it need a swap."""
    flow = {"origin": "A", "destination": "B", "per_hour": 0.1, "soc": 0.35}
    cold = {"demand.consumption_factor": 1.5, "stations.grid_kw": 30}
    days = [{"name": "usual"}, {"name": "cold", "months": "Feb", "overrides": cold}]
    keys = {"demand.flows": [flow], "design.days": days, "stations.override.A.grid_kw": 40}
    grid = {"grid.demand_charge_per_kw": 1, "grid.demand_window_min": 15}
    year = appraised(small(DAYS | keys | grid))
    assert year.service[["days", "month"]].to_numpy().tolist() == [["cold", 2]]
    assert year.service["needing"][0] == pytest.approx(0.1 * 24 * 28, abs=25)
    assert (year.months["demand_charge"][1], year.stations["grid_kw"][0]) == (pytest.approx(30), 40)


def test_repeated_days_have_the_limits_and_the_consumption_of_a_plain_run(small):
    flow = {"origin": "A", "destination": "end", "per_hour": 0.3, "soc": 0.45}
    keys = {"stations.at": ["B"], "stations.grid_kw": [5] * 12 + [40] * 12, "demand.flows": [flow]}
    keys |= {"demand.consumption_factor": [1.5] * 6 + [1] * 18, "time.hours": 24, "time.interval_min": 360}
    repeated = in_steady_state(Days("", small(keys), 48, 5), warmup_h=24)
    plain = small(keys | {"time.start": repeated.start.replace(tzinfo=None), "time.hours": 72})
    plain = plain.changed({"stations.initial_soc": 0.1, "time.tail_hours": repeated.close_h - 72})
    ours, theirs = (swapway.simulate(each, "asap") for each in (repeated, plain))
    pd.testing.assert_frame_equal(ours.swaps, theirs.swaps)
    assert set(ours.swaps["soc_in"].round(6)) == {0.15, 0.25} and ours.totals["max_wait_min"] > 60


def test_a_month_values_stored_energy_at_the_mean_price_of_its_year(small):
    """Or `balanced` would fill the batteries further in one plain run of a cheap month's year than here."""
    year = Year(small(DAYS | {"grid.price_per_kwh": SUMMER}, NOON), releases=False)
    sampled = in_steady_state(year.sample_days(5, 3)[0], warmup_h=24)
    for run in year.run_of(year.parts[0]), year.run_of(year.parts[6]), sampled:
        assert run.stock_value == pytest.approx((0.4 * 183 + 0.1 * 182) / 365)
