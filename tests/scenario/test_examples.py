"""The bundled examples load without a doubt and are sized for their traffic."""

from pathlib import Path

import pytest

import swapway
from swapway.scenario.survey.summary import survey

REFERENCE = Path(__file__).resolve().parents[3] / "shared" / "scenarios" / "paper.toml"


@pytest.mark.skipif(not REFERENCE.exists(), reason="the reference scenarios are not on this machine")
def test_paper_has_the_values_of_the_reference_scenario():
    assert swapway.load("paper").describe() == swapway.load(REFERENCE).describe()


@pytest.mark.parametrize("name", ["paper", "motorway", "network"])
def test_every_trip_is_served_with_short_waits(name):
    scenario = swapway.load(name)
    found = survey(scenario)
    assert (found["warnings"], found["demand"]["unserved_share"]) == ([], 0)
    assert "overloaded" not in {station["verdict"] for station in found["stations"].values()}
    totals = swapway.simulate(scenario, "asap", seed=0).totals
    assert totals["arrived"] == totals["trips"] > 200
    assert totals["p95_wait_min"] < 8
