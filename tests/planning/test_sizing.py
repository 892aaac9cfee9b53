"""Sizing against queueing theory and arithmetic."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import swapway
from swapway.planning.siting.building import with_stations
from swapway.planning.siting.written import network_files
from swapway.planning.sizing.confirming import RISK, TRIES, risk_of_try
from swapway.planning.sizing.verdicts import replications_needed, verdict
from swapway.runtime.steady_state.repeating import Days, in_steady_state
from swapway.runtime.wait_tallies import own_p95, tally, went_without_swap

ROAD = {
    "time": {"interval_min": 720},
    "network": {"corridor_km": {"West": 0, "Mid": 150, "East": 300}},
    "stations": {"at": ["Mid"]},
    "demand": {"flows": [{"origin": "West", "destination": "East", "per_hour": 2, "soc": 0.6}]},
}


def share_served_within(wait, rate, servers):
    """P(W <= wait) in the M/D/c queue with a service time of 1, for wait < 1.

    One service time on, all who were in service have left: N' = max(N - c, 0) + arrivals. Someone who
    arrives at t starts by t + wait if fewer than c of those before are still there then: those who queued
    at t + wait - 1, and those who came in the 1 - wait since.
    """
    counts = np.arange(200)
    queue = poisson.pmf(counts, 0)
    for _ in range(500):
        present = np.convolve(queue, poisson.pmf(counts, rate))[: len(counts) + servers]
        queue = np.append(present[: servers + 1].sum(), present[servers + 1 :])
    return np.convolve(queue, poisson.pmf(counts, rate * (1 - wait)))[:servers].sum()


def unmet(scenario, target_min, match, **more):
    with pytest.warns(UserWarning, match=match):
        sizing = swapway.size(scenario, target_min, "asap", jobs=1, **{"runs": 2} | more)
    assert not sizing.met
    return sizing


def test_one_station_needs_the_servers_of_an_m_d_c_queue(tiny):
    # With instant swaps, a battery is a server that each vehicle keeps busy for its hour of charging.
    theory = next(count for count in range(4, 20) if share_served_within(0.25, 3, count) >= 0.95)
    scenario = tiny.changed({"time.hours": 120, "time.interval_min": 1440})
    sizing = swapway.size(scenario, 15, "asap", runs=3, jobs=1)
    assert (sizing.batteries, sizing.met) == ({"A": theory}, True)
    assert sizing.stations["high"][0] <= 15
    assert sizing.study.runs["replication"].min() >= 3


def test_each_station_gets_the_fewest_that_pass_and_a_second_search_runs_nothing(small, gate, tmp_path):
    # Three vehicles at once at A and five at B, none at C: nobody waits only with a battery for each.
    trips = [(0.5, "A", "B", 0.2)] * 3 + [(0.5, "B", "C", 0.2)] * 5
    keys = {"stations.at": ["A", "B", "C"], "stations.bays": 9, "stations.override.B.batteries": 1}
    keys |= {"time": {"hours": 12, "tail_hours": 2, "interval_min": 60}}
    arguments = small(keys, trips), 0, gate.controller, 1
    assert swapway.size(*arguments, jobs=1, out=tmp_path / "out").batteries == {"A": 3, "B": 5, "C": 1}
    assert gate.starts()
    again = swapway.size(*arguments, jobs=1, out=tmp_path / "out")
    assert (again.batteries, gate.starts()) == ({"A": 3, "B": 5, "C": 1}, 0)

    for folder in tmp_path / "out", again.save(tmp_path / "copy", csv=True):
        opened = swapway.open_results(folder)
        assert isinstance(opened, swapway.Sizing) and opened.summary() == again.summary()
        pd.testing.assert_frame_equal(opened.stations, again.stations)
        assert len(opened.runs) == opened.study.replications  # as when the folder opened as a study
        written = swapway.load(folder / "scenario.toml")
        assert {node: spec.batteries for node, spec in written.stations.items()} == again.batteries
        assert not any("has no effect" in text for text in written.warnings)
        assert written.settings.control.max_p95_wait_min == 0
    with pytest.raises(swapway.InputError, match="already holds"):
        again.save(tmp_path / "copy")


def test_the_controller_is_told_the_wait_target_in_a_sizing_and_none_otherwise(small):
    told = set()

    class Listening:
        def plan(self, snapshot):
            told.add(snapshot.rules.control.max_p95_wait_min)
            return swapway.Plan()

    scenario = small({"stations.at": ["B"]}, [(0, "A", "end", 0.35)])
    swapway.simulate(scenario, Listening)
    assert told == {None}
    swapway.size(scenario, 600, Listening, 1, jobs=1)
    assert told == {None, 600}


def test_a_full_stock_does_not_carry_a_connection_that_is_too_weak():
    # Each swap takes (0.9 - 0.24) * 75 / 0.95 = 52.1 kWh from the grid.
    scenario = swapway.load(ROAD, {"stations.grid_kw": 70, "stations.batteries": 400, "stations.bays": 2})
    assert unmet(scenario, 5, "load is 104 kW, and its grid connection has 70 kW").nearest_wait_min is None
    sizing = swapway.size(scenario, 5, "asap", 2, also="grid_kw", jobs=1)
    assert sizing.met and 104 < sizing.stations["grid_kw"][0] < 400


def test_one_bay_cannot_get_below_the_wait_of_its_m_d_1_queue():
    # At load 1/6, P(W <= t) = (5/6) exp(t/30) for t up to the five minutes of a swap.
    theory_min = 30 * np.log(0.95 * 6 / 5)
    sizing = unmet(swapway.load(ROAD), 2, "One bay at Mid cannot get below", runs=4)
    assert sizing.stations["low"][0] < theory_min < sizing.nearest_wait_min < 5
    assert sizing.days_missed > 0.5
    assert sizing.causes["limit"].tolist() == ["bays"]
    # Two swaps an hour keep a battery each for under an hour. More than eight would stand idle.
    assert sizing.trials["batteries"].max() <= 8


def test_a_bay_that_is_too_near_the_target_to_confirm_is_named_and_gets_no_idle_stock():
    # The M/D/1 percentile above is 3.93 minutes, which 40 days cannot tell from 4.
    with pytest.warns(UserWarning, match="One bay at Mid cannot be shown .* Only a second bay would help"):
        sizing = swapway.size(swapway.load(ROAD), 4, "balanced", 2, jobs=1)
    assert sizing.causes["limit"].tolist() == ["bays"] and "--also bays" in sizing.reason
    confirming = sizing.trials.query("stage == 'confirm'")
    assert confirming["replications"].tolist() == [10, 20, 40]
    assert set(confirming["batteries"]) == set(sizing.stations["found"])


def test_a_busy_station_has_an_interval_even_at_the_small_risk_of_a_late_try(monkeypatch):
    monkeypatch.setattr("swapway.planning.sizing.confirming.RISK", 2 * risk_of_try(TRIES))
    sizing = swapway.size(swapway.load(ROAD, {"stations.bays": 2}), 10, "asap", 2, jobs=1)
    first = sizing.trials.query("stage == 'confirm'").iloc[0]
    assert first["replications"] >= replications_needed(1, risk_of_try(1)) > 10
    assert sizing.met and not sizing.stations["few_visits"].any()


def test_the_trips_that_never_start_are_given(small):
    trips = [(0, "A", "C", 0.2)] * 3 + [(0, "A", "C", 0.4)]
    sizing = swapway.size(small({"stations.at": ["B"]}, trips), 5, "asap", 1, jobs=1)
    assert (sizing.met, sizing.unserved, sizing.unserved_share) == (True, 3, 0.75)
    assert sizing.stations["few_visits"].tolist() == [True]


@pytest.mark.parametrize(
    ("keys", "more", "reason"),
    [
        ({"stations.swap_min": 90}, {}, "keeps 1.1 bays busy"),
        ({"stations.bays": 9}, {"max_batteries": 2}, "the most allowed"),
        ({"outages": [{"station": "B", "start_h": 0.5, "hours": 3}], "stations.at": ["B"]}, {}, "stranded"),
    ],
)
def test_a_target_that_batteries_cannot_meet_is_reported(small, keys, more, reason):
    unmet(small({"stations.at": ["B"]} | keys, [(0, "A", "end", 0.35)] * 3), 5, reason, runs=1, **more)


class Idle:
    """It never charges."""

    def plan(self, snapshot):
        return swapway.Plan()


def test_a_controller_that_stands_in_the_way_is_named(small):
    scenario = small({"stations.at": ["B"], "time.interval_min": 720}, [(0, "A", "end", 0.35)])
    with pytest.warns(UserWarning, match="The controller stands in the way: the same sizes pass under asap"):
        sizing = swapway.size(scenario, 5, Idle, 1, max_batteries=2, jobs=1)
    assert sizing.causes[["station", "limit"]].to_numpy().tolist() == [["B", "controller"]]


def test_outages_that_cause_the_misses_are_named_and_get_no_more_connection_than_chargers_can_use():
    # For half of each day no battery is charged, and 24 drivers come. Ten batteries cannot bridge that.
    outage = {"kind": "grid", "start_h": 6, "hours": 12}
    scenario = swapway.load(ROAD, {"outages": [outage], "stations.bays": 3, "stations.own_kw": 5})
    sizing = unmet(scenario, 5, "The outages cause that", max_batteries=10, also="chargers,grid_kw")
    assert sizing.causes["limit"].tolist() == ["outages"]
    usable_kw = sizing.trials["chargers"] * 60 / 0.95 + 5
    assert (sizing.trials["grid_kw"] < usable_kw + 1).all() and sizing.trials["chargers"].max() == 10


def test_a_planner_is_sized_under_a_quick_rule_and_confirmed_under_itself(small):
    keys = {
        "stations.at": ["A"],
        "stations.bays": 3,
        "time": {"hours": 6, "tail_hours": 2, "interval_min": 360},
    }
    sizing = swapway.size(small(keys, [(4, "A", "B", 0.2)] * 3), 5, "m1", 1, jobs=1)
    assert (sizing.met, sizing.batteries, sizing.study.controllers) == (True, {"A": 3}, ("m1",))
    trials = sizing.trials.drop_duplicates("trial")
    assert trials["controller"].tolist()[-3:] == ["balanced", "m1", "m1"]


def test_a_wait_that_misses_the_target_is_seldom_confirmed_even_where_long_waits_come_in_bunches():
    rng, confirmed = np.random.default_rng(0), 0
    for _ in range(300):
        late = rng.poisson(100 * 0.055 / 5, 10) * 5  # 5.5% of 100 visits a day, five at a time
        tallies = [
            {"wait_min": [0, 9], "visits": [100 - n, n]} if n else {"wait_min": [0], "visits": [100]}
            for n in late
        ]
        confirmed += verdict(tallies, 1, risk_of_try(1), strict=True).high < 9
    assert confirmed <= 300 * risk_of_try(1)
    assert sum(map(risk_of_try, range(1, TRIES + 1))) < RISK


@pytest.mark.parametrize(("leavers", "p95"), [(0, 94.05), (4, 98.05), (6, None)])
def test_a_visit_without_a_swap_ranks_behind_every_wait(leavers, p95):
    # Of the waits 0 to 99, the shortest end without a swap. The others each move down by so many ranks.
    waits, no_swap = np.arange(100.0), np.arange(100) < leavers
    found = verdict([tally(waits, no_swap)], 1, 0.025, strict=True)
    assert own_p95(waits, no_swap) == pytest.approx(p95)
    assert found.p95 == pytest.approx(p95 or np.inf, rel=0.01)
    assert (found.high, found.no_swap_share) == (np.inf if leavers else 99, leavers / 100)
    assert ("leave without a swap" in found.words()) == bool(leavers) and "inf" not in found.words()


def test_a_release_that_was_called_off_is_not_a_visit_without_a_swap():
    abandoned = pd.DataFrame({"cause": ["closed", "patience", "called_off", "end_of_run"]})
    assert went_without_swap(abandoned).tolist() == [True, True, False, True]


def test_drivers_who_leave_early_have_missed_the_target(small, tmp_path):
    # Three come at once, and after a minute drive on to C. Only a battery and a bay for each keeps them.
    keys = {"stations.at": ["B", "C"], "stations.bays": 3, "demand.patience_min": 1, "demand.follow_share": 0}
    keys |= {"stations.swap_min": 4, "stations.override.C.price_per_kwh": 9, "time.interval_min": 720}
    keys |= {"network.corridor_km": {"A": 0, "B": 50, "C": 60, "end": 200}}
    scenario = small(keys, [(0, "A", "end", 0.3)] * 3)
    assert swapway.size(scenario, 5, "asap", 1, jobs=1).batteries["B"] == 3
    one_bay = scenario.changed({"stations.override.B.bays": 1})
    sizing = unmet(one_bay, 5, "One bay at B .* 66.7% leave without a swap", runs=1, out=tmp_path / "out")
    assert (sizing.nearest_wait_min, sizing.days_missed) == (None, 1)
    for name in "sizing.json", "replications.jsonl":
        first = json.JSONDecoder(parse_constant=pytest.fail).raw_decode((tmp_path / "out" / name).read_text())
        assert first


@pytest.mark.parametrize("number", [1, 4, 8])
def test_a_busy_station_is_never_marked_for_few_visits_and_gets_the_replications_for_a_bound(number):
    risk, day = risk_of_try(number), {"wait_min": [0, 1, 9], "visits": [11_998, 1, 1]}
    runs = replications_needed(1, risk)
    too_few, enough = (verdict([day] * count, 1, risk, strict=True) for count in (runs - 1, runs))
    assert (too_few.high, too_few.few_visits, enough.few_visits) == (9, False, False)
    assert enough.high < 9


def test_other_days_follow_ordinary_ones_with_their_own_traffic_prices_and_outages():
    prices = [0.1] * 12 + [0.3] * 12
    ordinary = swapway.load(ROAD, {"grid.price_per_kwh": prices, "outages": [{"start_h": 5, "hours": 1}]})
    holiday = ordinary.changed({"demand.scale": 3, "grid.price_per_kwh": 0.2, "outages": []})
    world = in_steady_state(Days("holiday", holiday, 48, 5, after=ordinary), warmup_h=36)
    assert sum(flow.per_hour.integrals([0, 36, 84]) for flow in world.flows).tolist() == [72, 288]
    assert world.supplies["Mid"].price.at([1, 13, 25, 37, 85]).tolist() == [0.3, 0.1, 0.3, 0.2, 0.2]
    assert [outage.start_h for outage in world.settings.outages] == [17]


def test_a_written_scenario_has_no_common_key_that_every_station_overrules(tmp_path):
    scenario = swapway.load("motorway")
    sizes = {"batteries": 9, "bays": 2, "chargers": 4, "grid_kw": 200}
    built = with_stations(scenario, {"Dunes": sizes, "Bridge": sizes})
    for name, write in network_files(built, {"Dunes": "Dunes", "Bridge": "Bridge"}, tmp_path).items():
        write(tmp_path / name)
    written = swapway.load(tmp_path / "scenario.toml")
    assert not any("has no effect" in text for text in (*built.warnings, *written.warnings))
    assert [(spec.batteries, spec.fast_kw, spec.solar_kwp) for spec in written.stations.values()] == [
        (9, 60, 0),
        (9, 60, 150),
    ]


def test_a_flexible_connection_keeps_its_series_and_gets_the_stock_to_bridge_it(small, tmp_path):
    # A driver comes every three hours: four while the grid is off, and one before a battery is ready again.
    limit = [0] * 12 + [500] * 12
    keys = {"stations.at": ["A"], "stations.grid_kw": limit, "time": {"hours": 24, "interval_min": 720}}
    scenario = small(keys, [(hour + 1, "A", "B", 0.2) for hour in range(0, 24, 3)])
    assert swapway.size(scenario, 5, "asap", 1, jobs=1, out=tmp_path / "out").batteries == {"A": 5}
    written = swapway.load(tmp_path / "out" / "scenario.toml")
    assert written.supplies["A"].grid_kw.at([1, 13]).tolist() == [0, 500]
    with pytest.raises(swapway.InputError, match="grid_kw of A is a series"):
        swapway.size(scenario, 5, "asap", also="grid_kw")
    # Eight swaps of 70 kWh are a load of 23 kW, and the connection gives 30 for half of the time.
    weak = scenario.changed({"stations.grid_kw": [0] * 12 + [30] * 12})
    sizing = unmet(weak, 5, "load is 23 kW, and its grid connection has 15 kW.* is a series", runs=1)
    assert sizing.causes["limit"].tolist() == ["grid_series"]
