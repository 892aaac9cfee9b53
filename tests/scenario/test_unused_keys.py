"""A key that is set to no effect gets a warning that says why."""

import pytest

import swapway

TABLE = {"stations": {"file": "t.csv"}}


def test_a_column_that_hides_a_key_is_named(load_small):
    scenario = load_small(TABLE, t="node,Batteries\nB,4\n")
    assert scenario.warnings == ()
    changed = scenario.changed({"stations.batteries": 40}).changed({"stations.bays": 2})
    assert changed.warnings == (changed.unused_keys["stations.batteries"],)
    assert "the column 'Batteries' of t.csv" in changed.warnings[0]
    freed = changed.changed({"stations.columns.batteries": ""})
    assert (freed.stations["B"].batteries, freed.unused_keys) == (40, {})


def test_a_key_that_fills_a_blank_cell_has_an_effect(load_small):
    assert load_small(TABLE | {"stations.batteries": 9}, t="node,batteries\nB,4\nC,\n").warnings == ()


@pytest.mark.parametrize(
    ("setting", "key", "value", "reason"),
    [
        ({"stations.override": {"B": {"bays": 1}, "C": {"bays": 2}}}, "stations.bays", 3, "override"),
        ({"stations.price_per_kwh": 0.2}, "grid.price_per_kwh", 0.4, "of its own"),
        ({"demand.classes.car.kwh_per_km": 0.2}, "demand.kwh_per_km", 0.1, "demand.classes"),
        ({}, "grid.export_price_per_kwh", 0.5, "export_kw is 0"),
        ({}, "grid.solar_per_kwp", 0.5, "solar_kwp is 0"),
        ({}, "control.reward_share", 0.1, "no driver opts"),
        ({}, "demand.flows.east.least_reward", 9, "release_share is 0"),
        ({}, "network.snap_km", 9, "coordinates"),
    ],
)
def test_a_key_that_is_called_idle_changes_nothing(load_small, setting, key, value, reason):
    scenario = load_small(setting | {"time.hours": 1})
    changed = scenario.changed({key: value})
    assert reason in changed.unused_keys[key]
    before, after = (swapway.simulate(s, "asap", seed=1).totals["system_cost"] for s in (scenario, changed))
    assert before == after


def test_a_key_that_waits_in_the_file_for_another_gets_no_warning(load_small):
    assert load_small({"grid": {"export_price_per_kwh": 0.05}}).warnings == ()


def test_an_override_that_is_spelt_almost_like_a_key_of_extra_gets_a_warning(small):
    scenario = small({"extra.reserve": 0.1}, [(0, "A", "end", 0.2)])
    assert scenario.changed({"extra.reserve": 0.2, "extra.cap_kw": 5}).warnings == ()
    assert "Did you mean extra.reserve?" in scenario.changed({"extra.reserv": 0.3}).warnings[0]
