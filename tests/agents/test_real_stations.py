"""Scarce chargers, the charge curve, a station's own load and swaps of random length."""

import math

import numpy as np
import pytest
from pytest import approx
from worlds import batch_error, flow, ordering

import swapway
from swapway import simulate

CURVE = {"battery.charge_curve": [[0.6, 50], [0.8, 20], [0.9, 5]]}


def full_at_h(run):
    return sorted(run.charging[run.charging.power_kw > 0].groupby("battery").end_h.max())


def test_batteries_take_turns_on_the_chargers(small):
    run = simulate(
        small({"stations.batteries": 5, "stations.chargers": 2, "stations.initial_soc": 0.5}), "asap"
    )
    assert full_at_h(run) == approx([0.8, 0.8, 1.6, 1.6, 2.4])
    assert run.totals["plan_cuts"] == 0


def test_a_battery_that_gives_power_needs_a_charger_too(small):
    keys = {"stations.chargers": 1, "stations.initial_soc": 0.5, "stations.export_kw": 50}
    run = simulate(small(keys), ordering({0: 20, 1: -10}))
    assert run.charging[run.charging.power_kw < 0].start_h.min() == approx(2)


def test_one_charger_paces_a_queue(small):
    keys = {"stations.chargers": 1, "stations.initial_soc": 0.4, "stations.bays": 2}
    assert simulate(small(keys, [(0, "A", "end", 0.2)] * 2), ordering()).swaps.start_h.tolist() == approx(
        [1, 2]
    )


@pytest.mark.parametrize(("kw", "hours"), [(50, 30 / 50 + 20 / 20 + 10 / 5), (10, 50 / 10 + 10 / 5)])
@pytest.mark.parametrize("interval_min", [15, 60, 480])
def test_charging_follows_the_curve_exactly(small, kw, hours, interval_min):
    keys = CURVE | {"stations.initial_soc": 0.3, "time.interval_min": interval_min}
    assert full_at_h(simulate(small(keys), ordering({0: kw}))) == approx([hours])


def test_the_curve_holds_for_a_waiting_driver_too(small):
    run = simulate(small(CURVE | {"stations.initial_soc": 0.3}, [(0, "A", "end", 0.2)]), ordering())
    assert run.swaps.start_h.item() == approx(3.6)


def test_what_the_curve_frees_of_a_weak_connection_goes_to_the_next_battery(small):
    run = simulate(small(CURVE | {"stations.initial_soc": 0.5, "stations.grid_kw": 50}), "asap")
    # The second starts at hour 0.2 with the 30 kW that the first no longer takes.
    assert full_at_h(run) == approx([0.2 + 3, 0.2 + 10 / 30 + 3])


def test_the_stations_own_load_is_billed_and_comes_before_charging(small):
    keys = {
        "stations.own_kw": 10,
        "stations.grid_kw": 30,
        "stations.batteries": 1,
        "stations.initial_soc": 0.5,
    }
    run = simulate(small(keys), "asap")
    assert full_at_h(run) == approx([40 / 20])
    assert [run.totals[name] for name in ("own_kwh", "energy_cost")] == approx([80, (80 + 40) * 0.1])


@pytest.mark.parametrize(
    ("swap_min", "variance"),
    [({"exponential": 6}, 36), ({"lognormal": [6, 3]}, 9), ({"uniform": [2, 10]}, 64 / 12)],
)
def test_swaps_of_random_length_wait_as_pollaczek_khinchine_says(small, swap_min, variance):
    load, keys = 0.5, {"stations.batteries": 12, "stations.fast_kw": 1000, "stations.swap_min": swap_min}
    keys |= {"time.hours": 1500, "time.interval_min": 1440, "demand.flows": [flow(load * 10)]}
    run = simulate(small(keys), "asap")
    lengths_min = (run.swaps.end_h - run.swaps.start_h) * 60
    assert [lengths_min.mean(), lengths_min.std()] == approx([6, math.sqrt(variance)], rel=0.05)
    expected, error = load / 6 * (variance + 36) / (2 * (1 - load)), batch_error(run.trips.wait_min)
    assert error < 0.08 * expected
    assert np.mean(run.trips.wait_min) == approx(expected, abs=3 * error)


@pytest.mark.parametrize("grid_kw", [150, 190, 900])  # short of power mostly, at times, and never
def test_starting_one_battery_by_itself_equals_sharing_all_power_anew(monkeypatch, grid_kw):
    keys = {"stations.batteries": 30, "stations.chargers": 3, "stations.grid_kw": grid_kw, "time.hours": 14}
    scenario = swapway.load("motorway", keys | {"battery.charge_curve": [[0.7, 60], [0.92, 30]]})
    usual = swapway.simulate(scenario, "offpeak")
    always = property(lambda _: True, lambda *_: None)
    monkeypatch.setattr("swapway.agents.switchboard.Switchboard.is_contended", always, raising=False)
    assert usual.totals == pytest.approx(swapway.simulate(scenario, "offpeak").totals)
