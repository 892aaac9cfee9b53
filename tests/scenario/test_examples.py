"""The bundled examples load without a warning and are sized for their traffic."""

from pathlib import Path

import pytest

import swapway
from swapway.control.registry import BUILT_IN
from swapway.scenario.overview.summary import overview

REFERENCE = Path(__file__).resolve().parents[3] / "shared" / "scenarios" / "paper.toml"


@pytest.mark.skipif(not REFERENCE.exists(), reason="the reference scenarios are not on this machine")
def test_paper_has_the_values_of_the_reference_scenario():
    assert swapway.load("paper").describe() == swapway.load(REFERENCE).describe()


@pytest.mark.parametrize("name", ["paper", "motorway", "network"])
def test_every_trip_is_served_with_short_waits(name):
    scenario = swapway.load(name)
    found = overview(scenario)
    assert (found["warnings"], found["demand"]["unserved_share"]) == ([], 0)
    assert "overloaded" not in {station["verdict"] for station in found["stations"].values()}
    totals = swapway.simulate(scenario, "asap", seed=0).totals
    assert totals["arrived"] == totals["trips"] > 200
    assert totals["p95_wait_min"] < 8


@pytest.mark.parametrize("name", ["holiday", "trucks"])
def test_the_examples_on_reported_figures_load_without_a_doubt(name):
    found = overview(swapway.load(name))
    assert (found["warnings"], found["demand"]["unserved_share"]) == ([], 0)


@pytest.mark.parametrize("controller", BUILT_IN)
@pytest.mark.parametrize("name", ["holiday", "trucks"])
def test_every_controller_runs_them(name, controller):
    """Their first hours, planned with little effort."""
    effort = {"horizon_hours": 3, "swarm_size": 4, "swarm_iterations": 1, "mpc_rounds": 2, "level_kwh": 10}
    scenario = swapway.load(name, {"time.hours": 2, "time.tail_hours": 2, "control": effort})
    totals = swapway.simulate(scenario, controller).totals
    assert totals["swaps"] > 0 == totals["stranded"]
