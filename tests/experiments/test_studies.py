"""What a study runs, what it keeps, and which folders it refuses."""

import itertools
import json
import pickle
import threading
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import swapway
from swapway.runtime.fingerprints import Walk


class Picky:
    """Fails in about half of the replications."""

    def plan(self, snapshot):
        if snapshot.now_h == 1 and snapshot.rng.random() < 0.5:
            raise ZeroDivisionError("no luck")
        return swapway.Plan()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_controllers_meet_the_same_vehicles_and_any_replication_can_be_run_alone(tiny):
    study = swapway.compare(tiny, ["asap", "offpeak"], runs=4, seed=5, jobs=1)
    trips = study.runs.pivot(index="replication", columns="controller", values="trips")
    assert trips["asap"].tolist() == trips["offpeak"].tolist()
    assert study.runs["system_cost"].nunique() == 8
    alone = swapway.simulate(tiny, "offpeak", 5, replication=2)
    assert study.runs.iloc[6].to_dict() == {"controller": "offpeak", "replication": 2, **alone.totals}
    assert_frame_equal(study.examples["asap"].swaps, swapway.simulate(tiny, "asap", 5).swaps)


def test_a_sweep_runs_every_combination_of_any_keys(tiny, tmp_path):
    vary = {
        "demand.scale": np.array([0, 2.5]),
        "stations.batteries": range(1, 3),
        "stations.at": [["A"], ["A", "end"]],
    }
    study = swapway.sweep(tiny, vary, ["asap"], runs=1, jobs=1, out=tmp_path)
    assert len(study.runs) == 8
    last = swapway.simulate(tiny.changed({key: list(values)[-1] for key, values in vary.items()}), "asap")
    point = json.loads((tmp_path / "summary.json").read_text())["points"][-1]
    assert point["values"] == {"demand.scale": 2.5, "stations.batteries": 2, "stations.at": '["A", "end"]'}
    assert point["controllers"]["asap"]["system_cost"] == {
        "mean": last.totals["system_cost"],
        "low": None,
        "high": None,
    }
    assert len(study.saturation()) == 4
    assert_frame_equal(swapway.open_results(tmp_path).runs, study.runs)


def test_paths_and_arrays_serve_as_values(small, tmp_path):
    files = [tmp_path / "one.csv", tmp_path / "two.csv"]
    for count, file in enumerate(files, 1):
        file.write_text("depart_h,origin,destination,soc\n" + "0,A,end,0.2\n" * count)
    scenario = small({"demand": {"trips": files[0]}, "grid.price_per_kwh": pd.Series([0.5] * 24)})
    runs = swapway.sweep(scenario, {"demand.trips": files}, ["asap"], 1, jobs=1).runs
    assert runs["demand.trips"].tolist() == list(map(str, files))
    assert runs["trips"].tolist() == [1, 2]
    assert runs["energy_cost"].tolist() == pytest.approx([0.5 * 70, 0.5 * 140])


def test_more_runs_values_and_controllers_add_only_those(tiny, gate, tmp_path):
    def sweep(scales, controllers, runs):
        return swapway.sweep(tiny, {"demand.scale": scales}, controllers, runs, jobs=1, out=tmp_path / "out")

    own = [gate.controller]
    for arguments, new in (([1], own, 2), 2), (([1], own, 3), 1), (([1, 2], ["asap", *own], 3), 3):
        study = sweep(*arguments)
        assert gate.starts() == new
    with pytest.warns(UserWarning, match="has 3 replications"):
        assert_frame_equal(sweep([1, 2], ["asap", *own], 1).runs, study.runs, check_exact=True)
    assert gate.starts() == 0


def test_a_damaged_line_or_example_is_run_again(tiny, gate, tmp_path):
    out = tmp_path / "out"
    whole = swapway.compare(tiny, [gate.controller], 4, jobs=1, out=out)
    lines = (out / "replications.jsonl").read_bytes().splitlines(keepends=True)
    (out / "replications.jsonl").write_bytes(b"".join([*lines[:2], b"\0" * 99 + lines[2][99:], lines[3]]))
    next(out.rglob("swaps.parquet")).write_bytes(b"torn")
    gate.starts()
    assert_frame_equal(swapway.compare(tiny, [gate.controller], 4, jobs=1, out=out).runs, whole.runs)
    assert gate.starts() == 2
    assert list(swapway.open_results(out).examples) == [gate.controller]


def test_an_example_of_another_seed_is_run_again(tiny, tmp_path):
    own = swapway.compare(tiny, ["asap"], 1, jobs=1, out=tmp_path)
    swapway.simulate(tiny, "asap", seed=1).save(tmp_path / "example-runs/asap", overwrite=True)
    again = swapway.compare(tiny, ["asap"], 1, jobs=1, out=tmp_path)
    assert_frame_equal(again.examples["asap"].trips, own.examples["asap"].trips)


def test_a_saved_study_keeps_its_own_journal_and_no_other(tiny, gate, tmp_path):
    out = tmp_path / "out"
    swapway.compare(tiny, [gate.controller], 1, jobs=1, out=out).save(out, csv=True, overwrite=True)
    gate.starts()
    swapway.compare(tiny, [gate.controller], 1, jobs=1, out=out)
    assert gate.starts() == 0
    swapway.compare(tiny, [gate.controller], 1, seed=1, jobs=1).save(out, overwrite=True)
    with pytest.raises(swapway.InputError, match="already holds"):
        swapway.compare(tiny, [gate.controller], 1, jobs=1, out=out)


def test_the_folder_of_another_study_is_refused_untouched(small, gate, tmp_path):
    out, scenario = tmp_path / "out", small({}, [(0, "A", "B", 0.2)])
    swapway.compare(scenario, [gate.controller], 1, jobs=1, out=out)
    before = contents(out)

    def refused(reason, world=scenario, controllers=(gate.controller,), **keys):
        with pytest.raises(swapway.InputError, match=reason):
            swapway.compare(world, controllers, 2, jobs=1, out=out, **keys)
        assert contents(out) == before

    refused("another scenario: stations.bays is 1 there and 2 here", scenario.changed({"stations.bays": 2}))
    refused("the seed 0, not 1", seed=1)
    refused("which this one leaves out", controllers=["asap"])
    with pytest.raises(swapway.InputError, match="a comparison, not a sweep"):
        swapway.sweep(scenario, {"stations.bays": [1]}, [gate.controller], jobs=1, out=out)
    with open(scenario.settings.demand.trips, "a") as trips:
        trips.write("1,A,B,0.2\n")
    refused(r"other input files: .*trips\.csv has changed", swapway.load(scenario.source.keys))
    (gate.folder / "gated.py").write_text(gate.code.replace("70", "60"))
    refused("another version of the controller")

    anew = swapway.compare(scenario, ["asap"], 2, jobs=1, out=out, overwrite=True)
    assert_frame_equal(swapway.open_results(out).runs, anew.runs)
    assert [path.name for path in (out / "example-runs").iterdir()] == ["asap"]


def test_results_and_other_files_are_never_replaced_unasked(tiny, tmp_path):
    run, study = swapway.simulate(tiny, "asap"), swapway.compare(tiny, ["asap"], 1, jobs=1)
    run.save(tmp_path / "run")
    study.save(tmp_path / "study")
    (tmp_path / "runs.csv").write_text("mine")
    before = contents(tmp_path)
    for folder in "run", "study", ".", "runs.csv", "runs.csv/below":
        with pytest.raises(swapway.InputError):
            swapway.compare(tiny, ["asap"], 1, jobs=1, out=tmp_path / folder)
        with pytest.raises(swapway.InputError):
            study.save(tmp_path / folder)
    for folder in "run", "study":
        with pytest.raises(swapway.InputError):
            run.save(tmp_path / folder)
    assert contents(tmp_path) == before


def test_a_failure_is_counted_warned_of_and_repeated_by_its_command(tiny, tmp_path):
    with pytest.warns(UserWarning, match="replications failed and are missing from the means"):
        study = swapway.sweep(tiny, {"demand.scale": [2]}, ["asap", Picky], runs=6, jobs=1, out=tmp_path)
    failed = len(study.failures)
    assert 0 < failed < 6 and len(study.runs) == 12 - failed
    assert study.summary().groupby("controller")["failed"].max().to_dict() == {"asap": 0, "Picky": failed}
    assert len(json.loads((tmp_path / "summary.json").read_text())["failures"]) == failed
    for command in swapway.open_results(tmp_path).failures["command"]:
        with pytest.raises(swapway.RunError, match=r"interval 1 .*ZeroDivisionError: no luck"):
            eval(command, {"swapway": swapway, "scenario": tiny, "Picky": Picky})


def test_a_controller_that_never_finished_may_be_mended(tiny, gate, tmp_path):
    file, arguments = gate.folder / "gated.py", (tiny, ["asap", gate.controller], 2)
    file.write_text(gate.code.replace("return swapway.Plan", "return list"))
    with pytest.warns(UserWarning, match="2 of 4 replications failed"):
        swapway.compare(*arguments, jobs=1, out=tmp_path / "out")
    file.write_text(gate.code)
    assert swapway.compare(*arguments, jobs=1, out=tmp_path / "out").failures.empty


def test_a_controllers_fingerprint_follows_its_code_its_globals_and_its_state(tiny):
    unrelated, used = itertools.count(), tiny.changed({})
    swapway.simulate(used, "asap")

    def made(factor=2, code="self.kw * FACTOR", kw=1.0):
        names = {"__name__": "__main__", "FACTOR": factor, "dataclass": dataclass, "LOCK": threading.Lock()}
        source = (
            f"@dataclass\nclass Mine:\n kw: object\n def plan(self, snapshot):\n  with LOCK: return {code}"
        )
        exec(source, names)
        names["kw"] = next(unrelated)  # a notebook's variable that only shares its name with an attribute
        return Walk().digest(names["Mine"](kw))

    states = (
        1.5,
        np.zeros(2000),
        np.arange(2000) == 1000,
        pd.DataFrame({"a": [1]}),
        pd.DataFrame({"a": [2]}),
        {"a"},
    )
    different = [made(), made(factor=3), made(code="self.kw + FACTOR"), *(made(kw=kw) for kw in states)]
    assert len(set(different)) == len(different)
    assert [made(kw=kw) for kw in (1.0, *states)] == [different[0], *different[3:]]
    assert made(kw=used) == made(kw=tiny.changed({}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"runs": 0}, "runs should be"),
        ({"runs": 10**9}, "Too many replications"),
        ({"seed": -1}, "seed should be"),
        ({"jobs": 0}, "jobs should be"),
        ({"precision": "1"}, "such as 1%"),
        ({"max_p95_wait_min": float("nan")}, "number of minutes"),
        ({"controllers": []}, "at least one"),
        ({"controllers": ["asap", "asap"]}, "Two controllers"),
        ({"controllers": ["asap", "ofpeak"]}, "Did you mean 'offpeak'"),
        ({"vary": {}}, "needs keys"),
        ({"vary": {"demand.scale": 2}}, "over a list"),
        ({"vary": {"demand.scale": [1, 1.0]}}, "twice"),
        ({"vary": {"demand.scal": [1]}}, "Did you mean 'scale'"),
        ({"vary": {"stations.bays": [1, 0]}}, "stations.bays"),
        ({"vary": {"stations.bays": range(1000), "demand.scale": range(1000)}}, "Too many points"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tiny, tmp_path, keys, message):
    usual = {"vary": {"demand.scale": [1]}, "controllers": ["asap"], "jobs": 1}
    with pytest.raises(swapway.InputError, match=message):
        swapway.sweep(tiny, **usual | keys, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_scenarios_that_are_sent_to_a_worker_share_their_roads_but_not_with_other_stations():
    scenario = swapway.load("motorway")
    sent = [replace(scenario), replace(scenario), scenario.changed({"stations": {"at": ["Heath"]}})]
    first, second, other = (pickle.loads(pickle.dumps(each)).roads for each in sent)
    assert first is second
    assert [point.node for point in other.route("Harbour", "Capital").course().stations] == ["Heath"]
