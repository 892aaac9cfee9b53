"""Intervals against tables of Student's t and against known true values."""

import math

import numpy as np
import pandas as pd
import pytest

import swapway
from swapway.experiments.statistics import intervals

T_2 = 4.302653  # the 97.5% point with two degrees of freedom


def made_up(rows, varied=None, **columns):
    """A study of three replications from rows of (varied values..., controller, replication, system cost)."""
    varied = varied or {}
    runs = pd.DataFrame(rows, columns=[*varied, "controller", "replication", "system_cost"]).assign(**columns)
    scenario = {"settings": {"time": {"hours": 10, "warmup_hours": 2}}}
    return swapway.Study(
        runs, runs, runs[:0], tuple(runs["controller"].unique()), varied, 0, 3, scenario, {}, 5.0
    )


def covered(table, truth):
    return ((table["low"] <= truth) & (truth <= table["high"])).mean()


def test_an_interval_is_students():
    (row,) = made_up([("a", 0, 1.0), ("a", 1, 2.0), ("a", 2, 3.0)]).summary().itertuples()
    assert (row.mean, row.runs, row.failed) == (2, 3, 0)
    assert (row.low, row.high) == pytest.approx((2 - T_2 / math.sqrt(3), 2 + T_2 / math.sqrt(3)))


def test_one_replication_has_no_interval():
    (row,) = made_up([("a", 0, 1.0)]).summary().itertuples()
    assert (row.mean, math.isnan(row.low), math.isnan(row.high), row.failed) == (1, True, True, 2)


def test_pairs_are_matched_by_replication_and_a_missing_one_is_counted():
    study = made_up(
        [("a", 0, 100.0), ("a", 2, 300.0), ("oracle", 2, 290.0), ("oracle", 1, 5.0), ("oracle", 0, 90.0)]
    )
    (pair,) = study.paired().itertuples()
    assert (pair.controller, pair.mean, pair.low, pair.high, pair.runs, pair.failed) == (
        "oracle",
        -10,
        -10,
        -10,
        2,
        1,
    )
    (gap,) = study.gaps().itertuples()
    assert (gap.controller, gap.mean, gap.share) == ("a", 10, pytest.approx(10 / 190))
    assert study.paired("oracle")["mean"].tolist() == [10]


def test_intervals_cover_the_mean_of_normal_samples_95_times_in_100():
    draws = pd.DataFrame(
        {"group": np.arange(30_000) // 3, "x": np.random.default_rng(1).normal(7, 2, 30_000)}
    )
    assert covered(intervals(draws, ["group"], ["x"]), 7) == pytest.approx(0.95, abs=0.007)  # three sigma


def test_intervals_cover_the_true_means_of_a_simulation_after_its_warm_up(tiny):
    # After the warm-up, 10 vehicles an hour enter for an hour.
    keys = {
        "demand.flows.0.per_hour": 10,
        "time.warmup_hours": 1,
        "time.tail_hours": 0,
        "stations.batteries": 40,
    }
    runs = swapway.compare(tiny.changed(keys), ["asap"], runs=300, jobs=1).runs
    table = intervals(runs.assign(group=runs["replication"] // 3), ["group"], ["trips"])
    # Three sigma of 100 intervals is 0.065. Normal quantiles in place of Student's would cover 81%.
    assert 0.885 <= covered(table, 10) < 1


def test_precision_adds_replications_until_the_interval_is_narrow_enough(tiny):
    study = swapway.compare(tiny, ["asap"], runs=2, precision="25%", jobs=1)
    cost = study.summary().set_index("figure").loc["system_cost"]
    assert 5 < study.replications == len(study.runs) < 200
    assert (cost["high"] - cost["mean"]) / cost["mean"] == pytest.approx(study.precision["reached"])
    assert study.precision["reached"] <= 0.25 and study.precision["met"]


def test_precision_stops_at_the_cap_and_says_so(tiny):
    with pytest.warns(UserWarning, match="0.1% was not reached in 12 runs"):
        study = swapway.compare(tiny, ["asap"], precision=0.001, max_runs=12, jobs=1)
    assert (len(study.runs), study.precision["met"]) == (12, False)


def test_precision_is_met_at_once_where_nothing_is_random(tiny):
    study = swapway.compare(tiny.changed({"demand.scale": 0}), ["asap"], runs=1, precision="1%", jobs=1)
    assert (study.replications, study.precision["met"]) == (5, True)


def test_saturation_is_interpolated_and_unserved_vehicles_miss_the_target():
    rows = [
        (scale, name, 0, 0.0) for name in ("waits", "leaves", "never", "always") for scale in (3.0, 1.0, 2.0)
    ]
    study = made_up(
        rows,
        {"demand.scale": [3.0, 1.0, 2.0]},
        p95_wait_min=[11, 0, 3, 0, 0, 0, 5, 5, 5, 9, 9, 9],
        unfinished=[0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0],
        stranded=0,
        trips=[240, 80, 160] * 4,
    )
    nan = math.nan
    found = study.saturation()
    assert found["cause"].tolist() == ["wait", "unfinished", "", "wait"]
    np.testing.assert_allclose(
        found[["last_met", "first_missed", "scale", "vehicles_per_h"]],
        [[2, 3, 2.25, 22.5], [2, 3, 3, 30], [3, nan, nan, nan], [nan, 1, nan, nan]],
    )
    assert study.saturation(1.5)["scale"][0] == 1.5
    with pytest.raises(swapway.InputError, match="number of minutes"):
        study.saturation("5")
