"""Designs and their money, against sums by hand."""

import json
from itertools import product
from pathlib import Path

import pytest
from typer.testing import CliRunner

import swapway
from swapway.cli.commands import app
from swapway.planning.design.shifting import shifting_sizes
from swapway.planning.sizing.sizes import STEPS, free_range
from swapway.planning.sizing.trials import Trials
from swapway.planning.year import Year

COSTS = {
    "station": 100_000,
    "bay": 20_000,
    "charger": 1_000,
    "battery_per_kwh": 50,
    "connection_per_kw": 80,
    "running_per_year": 5_000,
    "life_years": 10,
    "discount_rate": 0.05,
    "fee_per_swap": 30,
    "price_per_kwh": 0.4,
}
# Two bays, chargers and batteries of 100 kWh, and 100 kW.
CAPITAL = 100_000 + 2 * 20_000 + 2 * 1_000 + 2 * 100 * 50 + 100 * 80
ANNUITY = sum(1.05**-year for year in range(1, 11))
STATION = {"stations.bays": 2, "stations.grid_kw": 100, "costs": COSTS}
DAY = {"time": {"hours": 24, "tail_hours": 4, "interval_min": 720}}


def trips_file(folder, name, trips):
    rows = "".join(f"{hour},A,end,{soc}\n" for hour, soc in trips)
    (folder / name).write_text(f"depart_h,origin,destination,soc\n{rows}")
    return str(folder / name)


def test_the_money_equals_a_calculation_by_hand(small, tmp_path):
    # Each swap sells 70 kWh, which take 1.4 hours at 50 kW. Holidays have two at once, at twice the price.
    pairs = trips_file(tmp_path, "pairs.csv", [(hour, 0.2) for hour in range(0, 24, 3)] * 2)
    holiday = {"demand": {"trips": pairs}, "grid.price_per_kwh": 0.2}
    days = [
        {"name": "holiday", "per_year": 30, "months": "Jul", "in_a_row": 1, "overrides": holiday},
        {"name": "ordinary", "per_year": 335},
    ]
    limits = {"candidates": ["A"], "keep": True, "max_batteries": 2, "max_bays": 2, "max_grid_kw": 100}
    grid = {"grid.demand_charge_per_kw": 10, "grid.demand_window_min": 360, "wear.per_kwh": 0.05}
    keys = (
        STATION
        | DAY
        | grid
        | {"time.start": "2025-03-04T00:00:00"}
        | {"wear.c_rate_factor": 0, "design": limits | {"days": days}}
    )
    design = swapway.design(
        small(keys, [(2, "A", "end", 0.2), (14, "A", "end", 0.2)]), 1, 0, "asap", 1, jobs=1
    )

    swaps = 335 * 2 + 30 * 16
    energy = 335 * 2 * 70 * 0.1 + 30 * 16 * 70 * 0.2
    demand_charge = 10 * (11 * 70 / 6 + 4 * 70 / 6)
    replacement = (
        swaps * 70 * 0.05 - 2 * 100 * 50 / 10
    )  # the purchase pays for a tenth of the batteries a year
    running = 5_000 + energy + demand_charge + replacement
    yearly, cash_flow = CAPITAL / ANNUITY + running, swaps * (30 + 70 * 0.4) - running
    expected = {
        "capital": CAPITAL,
        "demand_charge": demand_charge,
        "yearly_cost": yearly,
        "cost_per_swap": yearly / swaps,
        "break_even_fee": yearly / swaps - 70 * 0.4,
        "net_present_value": cash_flow * ANNUITY - CAPITAL,
        "payback_years": CAPITAL / cash_flow,
    }
    assert design.met
    assert design.purchases["cost"].sum() == CAPITAL
    for end in "mean", "low", "high":
        assert {figure: design.totals[figure][end] for figure in expected} == pytest.approx(expected)
    assert design.money.set_index("figure")["mean"][list(expected)].to_dict() == pytest.approx(expected)


def test_a_run_bears_its_share_of_a_year_and_the_energy_that_it_has_yet_to_put_back(small):
    keys = STATION | {"time": {"hours": 12, "tail_hours": 0}}
    run = swapway.simulate(small(keys, [(1, "A", "end", 0.2), (11.8, "A", "end", 0.2)]), "asap")
    cost = (CAPITAL / ANNUITY + 5_000) * 12 / 8760 + 2 * 70 * 0.1
    assert (run.totals["full_cost"], run.totals["cost_per_swap"]) == pytest.approx((cost, cost / 2))
    assert "cost_per_swap" not in swapway.simulate(small(keys), "asap").totals


def test_a_study_pools_its_cost_per_swap_even_over_days_without_a_swap(small, tmp_path):
    flows = [{"origin": "A", "destination": "end", "per_hour": 0.15, "soc": 0.2}]
    study = swapway.compare(
        small(STATION | {"demand.flows": flows}), ["asap"], 8, seed=2, jobs=1, out=tmp_path
    )
    assert study.runs["swaps"].min() == 0
    pooled = study.summary().set_index("figure").loc["cost_per_swap"]
    assert pooled["mean"] == pytest.approx(study.runs["full_cost"].sum() / study.runs["swaps"].sum())
    assert pooled["low"] < pooled["mean"] < pooled["high"] and pooled["failed"] == 0
    assert f"a swap under asap costs {pooled['mean']:.2f}" in " ".join(
        run(f"report {tmp_path} --no-report").split()
    )


def run(line, status=0):
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


# Two drivers come at once, four times a day. One reaches only B, and the other C as well.
ROAD = """
time.interval_min = 1440
network.corridor_km = { A = 0, B = 50, C = 100, end = 300 }
demand.trips = "trips.csv"
design.candidates = ["B", "C"]
"""


@pytest.fixture
def road(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trips_file(tmp_path, "trips.csv", product(range(0, 24, 6), [0.25, 0.4]))
    (tmp_path / "road.toml").write_text(ROAD)
    return swapway.load("road.toml")


@pytest.mark.parametrize("bays", [{"B": 2}, {"B": 1, "C": 1}])
def test_a_station_is_added_where_a_second_bay_is_not_allowed(road, bays):
    scenario = road.changed({"design.max_bays": max(bays.values())})
    design = swapway.design(scenario, 1, 1, "asap", 1, jobs=1)
    assert design.met
    assert design.stations.set_index("station")["bays"].to_dict() == bays


def test_the_command_says_what_cannot_be_met_and_resumes_from_its_folder(road):
    line = (
        "design road.toml --serve 1 --max-p95-wait-min 1 --controller asap --runs 1 --jobs 1 --out d --json"
    )
    line += " --set design.max_bays=1 --set 'design.candidates=[\"B\"]' --set design.max_batteries=2"
    answer = json.loads(run(line, 1))
    # The second driver waits for the five minutes of the first one's swap.
    assert (answer["met"], answer["nearest_wait_min"]) == (False, 5)
    assert "One bay at B" in answer["reason"]
    journal = Path("d/trials/replications.jsonl").read_text()
    assert json.loads(run(f"{line} --no-report", 1)) == answer == swapway.open_results("d").summary()
    assert Path("d/trials/replications.jsonl").read_text() == journal
    run(line.replace("--serve 1", "--serve 0.5"), 2)
    written = swapway.simulate(swapway.load("d/scenario.toml"), "asap")
    assert written.stations["B"]["batteries"] == 2 and written.totals["cost_per_swap"] > 0


@pytest.mark.parametrize(
    ("days", "message"),
    [
        ([{"per_year": 365, "overrides": {"stations": {"bays": 3}}}], "cannot override stations.bays"),
        ([{"per_year": 40, "months": "Feb"}], "40 days in months that have 28"),
        ([{"per_year": 300}, {"per_year": 100}], "400 days a year"),
        ([{"in_a_row": 2}], "needs per_year"),
        ([{}, {}], "two kinds that take the days that are left"),
        ([{"dates": ["2024-05-01"]}] * 2, "gives 2024-05-01 to two kinds"),
        ([{"per_year": 365, "overrides": {"demand.scal": 2}}], "design.days.0.*demand.scal"),
    ],
)
def test_days_that_cannot_be_are_refused(road, days, message):
    named = [day | {"name": str(number)} for number, day in enumerate(days)]
    with pytest.raises(swapway.InputError, match=message):
        swapway.design(road.changed({"design.days": named}), 1, 5)


@pytest.mark.parametrize(("battery_per_kwh", "more"), [(100, 24), (900, 0)])
def test_stock_is_added_for_the_dear_hours_where_that_pays(battery_per_kwh, more):
    """Two swaps an hour take 50 kWh each, and half the day costs 0.20 more.

    A battery that bridges it saves 3,650 a year, and costs a tenth of its price. It has no other wear.
    """
    free = dict.fromkeys(("charger", "connection_per_kw", "discount_rate"), 0)
    keys = {
        "network.corridor_km": {"A": 0, "end": 300},
        "battery": {"capacity_kwh": 100, "soc_ready": 0.9, "efficiency": 1},
        "wear": {"per_kwh": 0, "calendar_per_h": 0},
        "stations.at": ["A"],
        "grid.price_per_kwh": [0.1] * 12 + [0.3] * 12,
        "demand.flows": [{"origin": "A", "destination": "end", "per_hour": 2, "soc": 0.4}],
        "costs": free | {"battery_per_kwh": battery_per_kwh},
    }
    scenario = swapway.load({}, keys)
    year = Year(scenario, releases=False)
    trials = Trials(None, year.sample_days(5, 1))
    model = trials.models(lambda node: free_range(scenario, node, STEPS, 500))["A"]
    lean = model.cheapest
    sizes = shifting_sizes(lean, [model], year.kinds, trials)
    reserve = model.batteries(lean.unlimited("chargers", "grid_kw"))["batteries"]
    assert sizes["batteries"] == max(reserve + more, lean["batteries"])
    assert sizes["grid_kw"] >= 200 * bool(more)


def test_a_close_call_is_not_settled_with_a_dear_bay():
    """An M/D/1 queue at a quarter load keeps 1 - 0.75 exp(0.25) = 3.7% longer than a swap, and 5% may be."""
    flow = {"origin": "West", "destination": "East", "per_hour": 3, "soc": {"uniform": [0.4, 0.8]}}
    keys = {
        "network": {"corridor_km": {"West": 0, "A": 60, "East": 350}},
        "demand": {"flows": [flow]},
        "wear": {"per_kwh": 0, "calendar_per_h": 0},
        "time": {"interval_min": 1440},
        "design": {"candidates": ["A"]},
    }
    design = swapway.design(swapway.load(keys), 0.95, 5, "asap", seed=0, jobs=1)
    assert design.met
    assert design.stations.bays.tolist() == [1]


def test_a_design_keeps_a_flexible_connection_and_refuses_one_above_its_limit(road, tmp_path):
    flexible = road.changed({"stations.grid_kw": [0] * 12 + [400] * 12, "design.candidates": ["B"]})
    design = swapway.design(flexible, 1, 10, "asap", 1, jobs=1, out=tmp_path / "d")
    # Four drivers come while the grid is off, and two more before it has charged a battery again.
    assert design.met and design.stations[["batteries", "grid_kw"]].to_numpy().tolist() == [[6, 400]]
    assert swapway.load("d/scenario.toml").supplies["B"].grid_kw.at([1, 13]).tolist() == [0, 400]
    with pytest.raises(swapway.InputError, match=r"is a series.*400 kW.*design.max_grid_kw"):
        swapway.design(flexible.changed({"design.max_grid_kw": 300}), 1, 10, "asap", jobs=1)


def test_equal_stations_all_get_what_the_busiest_needs(road, tmp_path):
    # Two drivers at once reach only B, and one who reaches C as well finds both of B's bays taken.
    trips = trips_file(tmp_path, "three.csv", product([0, 12], [0.25, 0.25, 0.4]))
    scenario = road.changed({"demand.trips": trips, "design.max_bays": 2})
    design = swapway.design(scenario, 1, 1, "asap", 1, equal=True, jobs=1)
    assert design.met and design.stations[["bays", "batteries"]].to_numpy().tolist() == [[2, 2]] * 2
    assert design.equal_yearly_cost == design.totals["yearly_cost"]["mean"]


class Idle:
    """It never charges."""

    def plan(self, snapshot):
        return swapway.Plan()


def test_a_controller_that_fails_the_year_is_named_and_not_the_limits(road, tmp_path):
    keys = {"demand.trips": trips_file(tmp_path, "one.csv", [(0, 0.25)]), "design.candidates": ["B"]}
    with pytest.warns(UserWarning, match="The controller stands in the way"):
        design = swapway.design(road.changed(keys | {"design.max_batteries": 1}), 1, 5, Idle, 1, jobs=1)
    assert not design.met and "Raise" not in design.reason
