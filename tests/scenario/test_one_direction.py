"""Stations that serve one direction of a corridor. A vehicle starts with 125 km, and a swap gives it 200."""

import pytest

import swapway
from swapway import InputError

FLOWS = [
    {"name": "east", "origin": "A", "destination": "D", "soc": 0.6, "per_hour": 2},
    {"name": "west", "origin": "D", "destination": "A", "soc": 0.6, "per_hour": 1},
]
BOTH_WAYS = {"demand.flows": FLOWS, "time.hours": 6}


@pytest.mark.parametrize("listing", [{"at": ["B towards D", "C towards D"]}, {"file": "t.csv"}])
def test_a_station_serves_only_the_direction_that_it_names(load_small, listing):
    scenario = load_small(BOTH_WAYS | {"stations": listing}, t="node\nC towards D\nB towards D\n")
    assert (list(scenario.stations), scenario.warnings) == (["B towards D", "C towards D"], ())
    trips = swapway.simulate(scenario, "asap", seed=1).trips
    assert set(zip(trips.flow, trips.outcome, strict=True)) == {("east", "arrived"), ("west", "infeasible")}
    assert set(trips.distance_km[trips.flow == "east"]) == {300}


def test_site_chooses_the_side_too_and_writes_a_scenario_that_keeps_it(load_small, tmp_path):
    scenario = load_small(BOTH_WAYS | {"stations.both_directions": False})
    one, two = swapway.site(scenario, 1), swapway.site(scenario, 2, out=tmp_path / "out")
    assert (one.sites, one.unserved) == (["B towards D"], pytest.approx(6))
    assert (two.sites, two.unserved) == (["B towards D", "C towards A"], 0)
    written = swapway.load(tmp_path / "out" / "scenario.toml")
    assert (list(written.stations), written.warnings) == (two.sites, ())


def test_listed_candidates_get_two_sides_each(load_small):
    scenario = load_small({"stations.both_directions": False, "design.candidates": ["B", "C towards A", "D"]})
    assert set(scenario.candidates) == {"B towards A", "B towards D", "C towards A", "D towards A"}


@pytest.mark.parametrize("more", [{}, {"design.candidates": 50}])
@pytest.mark.parametrize(("value", "reason"), [(False, "like 'B towards D'"), (True, "coordinates")])
def test_the_key_says_that_it_leaves_listed_stations_as_they_are(load_small, more, value, reason):
    scenario = load_small(BOTH_WAYS | more)
    changed = scenario.changed({"stations.both_directions": value})
    assert reason in changed.unused_keys["stations.both_directions"]
    before, after = (swapway.simulate(s, "asap", seed=1).totals["system_cost"] for s in (scenario, changed))
    assert before == pytest.approx(after)


@pytest.mark.parametrize(
    ("name", "cause"), [("B towards Z", "'Z' is no node"), ("B towards B", "names no direction")]
)
def test_a_wrong_direction_is_named(load_small, name, cause):
    with pytest.raises(InputError, match=cause):
        load_small({"stations.at": [name]})
