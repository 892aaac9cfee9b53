"""What a design promises, and what it says where it cannot."""

import shlex
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

import swapway
from swapway.cli.commands import app

ROAD = {
    "time": {"interval_min": 1440},
    "network": {"corridor_km": {"West": 0, "Mid": 150, "East": 300}},
    "demand": {
        "flows": [{"name": "f", "origin": "West", "destination": "East", "per_hour": 0.25, "soc": 0.6}]
    },
    "design": {"candidates": ["Mid"]},
}


def designed(keys, serve=0.95, wait_min=5, controller="asap", **options):
    with warnings.catch_warnings(action="ignore"):
        return swapway.design(swapway.load(ROAD, keys), serve, wait_min, controller, 2, jobs=1, **options)


def told(line):
    return " ".join(CliRunner().invoke(app, line, catch_exceptions=False).stdout.split())


def test_a_holiday_is_sized_for_its_rush_that_arrives_after_midnight():
    rush = {"demand.flows.f.per_hour": [0.25] * 23 + [12]}
    days = [{"name": "usual"}, {"name": "holiday", "per_year": 2, "in_a_row": 1, "overrides": rush}]
    road = {"network.corridor_km": {"West": 0, "Mid": 300, "East": 550}, "demand.flows.f.soc": 0.9}
    design = designed(road | {"design.days": days})
    # Twelve swaps of five minutes fill a bay for the hour, and no battery is charged again so soon.
    assert design.met and design.stations["bays"][0] >= 2 and design.stations["batteries"][0] >= 12


def test_drivers_whom_an_outage_turns_away_are_not_served(tmp_path):
    design = designed({"outages": [{"start_h": 0, "hours": 6}]}, out=tmp_path)
    assert not design.met and design.served_share == pytest.approx(18 / 24, abs=0.03)
    assert "Without the outages these sites would serve 100.0%" in design.reason


WINTER = {
    "network.corridor_km": {"West": 0, "Near": 100, "Mid": 150, "East": 300},
    "demand.flows.f.soc": {"uniform": [0.52, 0.7]},
    "design.days": [
        {"name": "usual"},
        {"name": "winter", "months": "Dec-Feb", "overrides": {"demand.kwh_per_km": 0.22}},
    ],
}


def test_sites_serve_the_winter_too():
    summer = swapway.site(swapway.load(ROAD, WINTER | {"design.days": []}), stations=1)
    all_year = swapway.site(swapway.load(ROAD, WINTER), stations=1)
    assert summer.served_share == 1 and 0.9 < all_year.served_share < 0.99
    both = swapway.load(ROAD, WINTER | {"design.candidates": ["Near", "Mid"]})
    assert swapway.site(both, serve=1).sites == ["Near"]


def test_the_answer_says_who_is_not_served(tmp_path):
    design = designed(WINTER, serve=0.8, out=tmp_path)
    assert design.met and design.unserved > 0
    assert "All of them travel on winter days." in told(f"report {tmp_path} --no-report")


def test_balanced_is_told_the_target_and_keeps_the_stock_for_it():
    grid = {"grid": {"demand_charge_per_kw": 30, "demand_window_min": 15}, "time.interval_min": 240}
    design = designed(grid | {"demand.time_value_per_h": 5, "design.max_batteries": 40}, 0.95, 10, "balanced")
    assert design.met and design.stations["batteries"][0] <= 9
    assert design.stations["grid_kw"][0] <= 70 * design.stations["chargers"][0]


def test_a_failed_design_names_its_limit_and_recommends_nothing(tmp_path):
    design = designed({"design.max_grid_kw": 10}, out=tmp_path)
    text = told(f"report {tmp_path}") + (tmp_path / "report.html").read_text()
    assert not design.met and "design.max_grid_kw" in design.reason
    assert "The closest design" in text and not ("network to build" in text or "Payback" in text)


@pytest.fixture(scope="module")
def sunny(tmp_path_factory):
    keys = {"stations.solar_kwp": 20, "grid.solar_per_kwp": [0] * 8 + [0.5] * 8 + [0] * 8}
    folder = tmp_path_factory.mktemp("sunny")
    return designed(keys, wait_min=10, seed=3, out=folder), folder


def test_a_looser_target_never_costs_more_and_one_that_is_met_adds_nothing(sunny):
    design, _ = sunny
    costs = design.targets.set_index("max_p95_wait_min")["yearly_cost"]
    assert costs.notna().all() and costs.is_monotonic_decreasing
    assert design.waits["high"][0] <= 5 and costs[5] == costs[10]


def test_the_answer_leads_with_the_cost_and_its_list_adds_up(sunny):
    design, folder = sunny
    assert "the year 2024 A swap costs " in told(f"report {folder} --no-report")
    purchases = design.purchases.set_index("item")["cost"]
    assert purchases["solar"] == 20 * 800 and purchases.sum() == design.totals["capital"]["mean"]


def test_the_written_scenario_has_no_warning_and_its_command_repeats_the_figures(sunny, tmp_path):
    design, folder = sunny
    assert swapway.load(Path(folder, "scenario.toml")).warnings == ()
    told([*shlex.split(design.command)[1:], "--jobs", "1", "--no-report", "--out", str(tmp_path)])
    again = swapway.open_results(tmp_path).summary()
    assert all(again[key] == design.summary()[key] for key in ("totals", "money", "waits", "service"))
