"""The pooled percentile against the listed visits and against queueing theory, and saturation by it."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import swapway
from swapway.experiments.pooled_waits import pooled_p95, wait_table
from swapway.runtime.wait_tallies import tally

SWAP_MIN = 5


def pooled(groups):
    """`groups` has, for each group, each replication's waits."""
    labels = [
        {"controller": str(group), "replication": index, "station": "A"}
        for group, days in enumerate(groups)
        for index in range(len(days))
    ]
    days = [np.asarray(day, float) for days in groups for day in days]
    tallies = [label | tally(day) for label, day in zip(labels, days, strict=True) if len(day)]
    runs = pd.DataFrame(labels)
    return pooled_p95(wait_table(tallies, runs, []), runs, ["controller"])


def one_bay_day(rng, per_hour):
    arrivals = np.sort(rng.uniform(0, 24 * 60, rng.poisson(24 * per_hour)))
    ahead = SWAP_MIN * np.arange(len(arrivals))
    return np.maximum.accumulate(arrivals - ahead) + ahead - arrivals


def test_it_is_the_percentile_of_all_visits_to_one_per_cent_from_few_rows():
    rng = np.random.default_rng(1)
    days = [rng.exponential(mean, size) for mean, size in ((1, 50_000), (30, 4000), (5, 3), (1, 0))]
    assert pooled([days])["mean"][0] == pytest.approx(np.percentile(np.concatenate(days), 95), rel=0.01)
    assert len(tally(days[0])["visits"]) < 1000


def test_the_interval_covers_the_percentile_of_md1():
    # At a load of 1/6, a wait is at most t with the chance (5/6) exp(t/30), for t up to a swap's length.
    rng, truth = np.random.default_rng(2), 30 * math.log(0.95 * 6 / 5)
    table = pooled([[one_bay_day(rng, 2) for _ in range(10)] for _ in range(300)])
    assert table["mean"].mean() == pytest.approx(truth, abs=0.15)  # days' own percentiles average 3.2
    assert 0.9 <= ((table["low"] <= truth) & (truth <= table["high"])).mean() <= 0.99


def test_many_visits_of_few_unlike_days_do_not_narrow_the_interval():
    (row,) = pooled([[np.linspace(0, top, 5000) for top in (1, 2, 40)]]).itertuples()
    # The days' shares above 34 are 0, 0 and 0.15: 0.05 ± 4.3 * 0.05, which puts the low end at 8.2.
    assert (row.low, row.mean, row.high) == pytest.approx((8.2, 34, 40), abs=1)


def test_no_visits_one_replication_and_one_visited_replication():
    table = pooled([[[], []], [[0, 10]], [[0, 10], []]])
    np.testing.assert_allclose(
        table[["mean", "low", "high"]], [[0, 0, 0], [9.5, np.nan, np.nan], [9.5, 0, 10]]
    )


def test_a_study_pools_the_visits_of_its_runs_and_keeps_them_on_disk(tiny, tmp_path):
    busy = tiny.changed({"demand.scale": 6, "time.warmup_hours": 1, "time.tail_hours": 0})
    study, waits_h = swapway.compare(busy, ["asap"], runs=3, jobs=1, out=tmp_path), []
    for index in range(3):
        run = swapway.simulate(busy, "asap", replication=index)
        waits_h += run.swaps.query("arrive_h >= 1").eval("start_h - arrive_h").tolist()
        waits_h += run.abandoned.eval("end_h - arrive_h").tolist()
    assert len(run.abandoned) and study.waits["visits"].sum() == len(waits_h)
    for table in study.summary(), study.station_summary():
        (found,) = table.query("figure == 'pooled_p95_wait_min'")["mean"]
        assert found == pytest.approx(60 * np.percentile(waits_h, 95), rel=0.01)
    assert_frame_equal(swapway.open_results(tmp_path).summary(), study.summary())


def test_a_study_without_a_visit_has_no_wait(tiny, tmp_path):
    swapway.sweep(tiny, {"demand.scale": [0]}, ["asap"], runs=2, jobs=1, out=tmp_path)
    assert swapway.open_results(tmp_path).pooled_p95_wait(by_station=True)["high"].tolist() == [0]


def made_up_sweep(small_waits_min, **totals):
    """By scale, the wait of the one visit to a small station. A large one has 99 visits without a wait."""
    runs = pd.DataFrame({"demand.scale": list(small_waits_min), "controller": "a", "replication": 0})
    stations = pd.concat([runs.assign(station="large"), runs.assign(station="small")])
    count = len(runs)
    waits = stations.assign(
        wait_min=[0] * count + [*small_waits_min.values()], visits=[99] * count + [1] * count
    )
    runs = runs.assign(trips=100, unfinished=3, **({"lost": 0, "infeasible": 0, "stranded": 0} | totals))
    scenario, varied = (
        {"settings": {"time": {"hours": 1, "warmup_hours": 0}}},
        {"demand.scale": [*small_waits_min]},
    )
    return replace(
        swapway.Study(runs, stations, runs[:0], ("a",), varied, 0, 1, scenario, {}, 5.0), waits=waits
    )


@pytest.mark.parametrize(("missed", "scale", "coarse"), [(2.0, 1.25, True), (1.1, 1.025, False)])
def test_a_small_station_saturates_though_most_visits_elsewhere_do_not_wait(missed, scale, coarse):
    study = made_up_sweep({1.0: 3, missed: 11})
    assert study.pooled_p95_wait()["mean"].tolist() == [0, 0]
    (row,) = study.saturation().itertuples()
    assert (row.cause, row.station, row.scale, row.coarse) == ("wait", "small", pytest.approx(scale), coarse)


def test_only_vehicles_that_set_out_and_were_lost_end_the_target():
    study = made_up_sweep({1.0: 0, 2.0: 0, 3.0: 0}, lost=[0, 4, 5], infeasible=[0, 4, 4])
    (row,) = study.saturation().itertuples()
    assert (row.last_met, row.cause) == (2, "unfinished")
