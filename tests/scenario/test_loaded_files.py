"""A loaded scenario keeps its files as they were read."""

import hashlib
import pickle

import pytest

import swapway
from swapway.files import access

HEADER, TRIP = "depart_h,origin,destination,soc\n", "1,A,D,0.6\n"
FROM_TRIPS = {"demand": {"trips": "trips.csv"}}


def test_a_changed_scenario_meets_the_same_bytes_in_any_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "trips.csv").write_text(HEADER + 12 * TRIP)
    roads = {"network": {"corridor_km": {"A": 0, "D": 100}}, "stations": {"at": ["A"]}}
    scenario = swapway.load(roads | FROM_TRIPS)
    file.unlink()
    monkeypatch.chdir(tmp_path.parent)
    for kept in (scenario, pickle.loads(pickle.dumps(scenario))):
        changed = kept.changed({"stations.bays": 2}).changed({"stations.bays": 3})
        assert len(changed.trips) == 12
        assert changed.hashes == {"trips.csv": hashlib.sha256((HEADER + 12 * TRIP).encode()).hexdigest()}


def test_a_file_that_a_scenario_never_read_is_read_afresh_for_each_change(load_small, tmp_path):
    scenario = load_small()
    for count in (1, 2):
        (tmp_path / "trips.csv").write_text(HEADER + count * TRIP)
        assert len(scenario.changed(FROM_TRIPS).trips) == count


def test_a_pickle_leaves_large_files_behind_and_refuses_another_version(load_small, tmp_path, monkeypatch):
    monkeypatch.setattr(access, "PICKLED_BYTES", 1000)
    table = HEADER + TRIP + "\n" * 100_000
    packed = pickle.dumps(load_small(FROM_TRIPS, trips=table))
    assert len(packed) < 20_000
    assert len(pickle.loads(packed).changed({}).trips) == 1
    (tmp_path / "trips.csv").write_text(HEADER + 2 * TRIP)
    with pytest.raises(swapway.InputError, match="has changed since the scenario was loaded"):
        pickle.loads(packed).changed({})


def test_the_files_that_were_read_include_the_scenarios_own(load_small):
    scenario = load_small(FROM_TRIPS, trips=HEADER + TRIP)
    assert [path.name for path in scenario.source.files.paths] == ["small.toml", "trips.csv"]
