"""Sizing against queueing theory and brute force."""

import numpy as np
import pytest
from scipy.stats import poisson

import swapway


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


def test_one_station_needs_the_servers_of_an_m_d_c_queue(tiny):
    # With instant swaps, a battery is a server that each vehicle keeps busy for its hour of charging.
    theory = next(count for count in range(4, 20) if share_served_within(0.25, 3, count) >= 0.95)
    scenario = tiny.changed({"time.hours": 240, "time.interval_min": 1440})
    sizing = swapway.size(scenario, 15, "asap", runs=3, jobs=1)
    assert (sizing.batteries, sizing.met) == ({"A": theory}, True)
    assert sizing.study.runs["replication"].tolist() == [3, 4, 5]


def test_each_station_gets_the_fewest_that_pass_and_a_second_search_runs_nothing(small, gate, tmp_path):
    # Three vehicles at once at A and five at B, none at C: nobody waits only with a battery for each.
    trips = [(0.5, "A", "B", 0.2)] * 3 + [(0.5, "B", "C", 0.2)] * 5
    keys = {"stations.at": ["A", "B", "C"], "stations.bays": 9, "stations.override.B.batteries": 1}
    arguments = small(keys, trips), 0, gate.controller, 1
    assert swapway.size(*arguments, jobs=1, out=tmp_path / "out").batteries == {"A": 3, "B": 5, "C": 1}
    assert gate.starts()
    again = swapway.size(*arguments, jobs=1, out=tmp_path / "out")
    assert (again.batteries, gate.starts()) == ({"A": 3, "B": 5, "C": 1}, 0)
    assert swapway.open_results(tmp_path / "out").stations["batteries"].tolist() == [3, 5, 1]


def test_a_size_that_leaves_vehicles_in_the_queue_does_not_pass(small):
    # A battery takes 70 hours to charge, so those who are served never wait, and the others for ever.
    keys = {"stations.bays": 9, "stations.slow_kw": 1, "stations.fast_kw": 1}
    assert swapway.size(small(keys, [(0, "A", "B", 0.2)] * 7), 5, "asap", 1, jobs=1).batteries == {"A": 7}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"stations.swap_min": 30}, "More batteries did not help"),
        ({"time.hours": 0.5, "time.tail_hours": 0, "stations.bays": 9}, "unfinished"),
        ({"outages": [{"station": "B", "start_h": 0.5, "hours": 9}], "stations.at": ["B"]}, "stranded"),
    ],
)
def test_a_target_that_batteries_cannot_meet_is_reported(small, keys, reason):
    trips = [(0, "A", "end", 0.35)] * 3
    with pytest.warns(UserWarning, match=reason):
        assert not swapway.size(small(keys, trips), 5, "asap", 1, jobs=1).met


def test_a_size_that_fails_on_fresh_replications_is_raised_and_tested_on_others(tiny):
    def needed(seed, replication):
        """By brute force."""
        for count in range(1, 20):
            run = swapway.simulate(
                tiny.changed({"stations.batteries": count}), "asap", seed, replication=replication
            )
            if run.totals["p95_wait_min"] <= 1 and not run.totals["unfinished"]:
                return count
        raise AssertionError("no size passes")

    seed = next(seed for seed in range(20) if needed(seed, 1) > needed(seed, 0))
    sizing = swapway.size(tiny, 1, "asap", runs=1, seed=seed, jobs=1)
    (last,) = sizing.study.runs["replication"]
    assert sizing.stations["found"].tolist() == [needed(seed, 0)]
    assert sizing.met and last >= 2
    assert sizing.batteries["A"] == needed(seed, 0) + last - 1 >= needed(seed, last)
