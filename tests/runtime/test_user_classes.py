"""A scenario's own classes and `[extra]`: named, swept, sent to workers, and guarded as a controller is."""

import json
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import swapway
from swapway.cli.commands import app

SCENARIO = """
time = { hours = 3, tail_hours = 3 }
network.corridor_km = { A = 0, B = 100, end = 200 }
stations = { at = ["A", "B"], batteries = 4, queue = "parts.py:LastFirst" }
wear.model = "parts.py:Flat"
extra.per_h = 1
[demand]
driver = "parts.py:Habit"
flows = [{ origin = "A", destination = "end", per_hour = 4, soc = 0.5 }]
"""
PARTS = """
import os
assert not os.environ.get("MUST_NOT_RUN")

class Habit:
    def choose(self, vehicle, offers, rng):
        import habits
        return [habits.STATION] if vehicle.soc <= 0.5 else []

class LastFirst:
    def priority(self, visit):
        return -visit.arrive_h

class Flat:
    def __init__(self, extra):
        self.per_h = float(open(extra["table"]).read()) if "table" in extra else extra["per_h"]

    def rate(self, soc, power_kw):
        return 0 * soc + self.per_h
"""
BATTERY_HOURS = 8 * 6


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A scenario's folder, which is not the working folder."""
    (folder := tmp_path / "home").mkdir()
    for name, text in ("world.toml", SCENARIO), ("parts.py", PARTS), ("habits.py", "STATION = 'A'"):
        (folder / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield folder
    sys.modules.pop("habits", None)


def compared(home, runs=1, overrides=None):
    return swapway.compare(swapway.load(home / "world.toml", overrides), ["asap"], runs, jobs=1, out="out")


def test_workers_run_them_without_their_files_and_also_a_class_from_a_script(home, monkeypatch):
    @dataclass
    class Idle:
        extra: dict

        def plan(self, snapshot):
            return swapway.Plan()

    def swept(**options):
        return swapway.sweep(scenario, {"extra.per_h": [1, 2]}, ["asap", Idle], 1, **options)

    scenario = swapway.load(home / "world.toml")
    here = swept(jobs=1)
    assert here.runs["wear_cost"].tolist() == pytest.approx([BATTERY_HOURS] * 2 + [2 * BATTERY_HOURS] * 2)
    assert set(here.examples["asap"].swaps["station"]) == {"A"}
    begin = swapway.experiments.runner.Runner.run
    monkeypatch.setattr(
        "swapway.experiments.runner.Runner.run", lambda *a, **k: (shutil.rmtree(home), begin(*a, **k))
    )
    assert_frame_equal(swept(jobs=2).runs, here.runs, check_exact=True)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("parts.py", PARTS + "# edited", r"parts\.py has changed"),
        ("habits.py", "STATION = 'B'", r"another version of parts\.py:Habit \(demand\.driver\)"),
        ("rate.txt", "3", r"another version of parts\.py:Flat \(wear\.model\)"),
    ],
)
def test_a_study_resumes_until_code_or_data_has_changed(home, file, text, message):
    (home / "rate.txt").write_text("2")
    table = {"extra.table": home / "rate.txt"}
    compared(home, 1, table)
    assert len(compared(home, 2, table).runs) == 2
    (home / file).write_text(text)
    with pytest.raises(swapway.InputError, match=message):
        compared(home, 3, table)


def test_objects_are_swept_by_name_and_known_by_their_state(home):
    @dataclass
    class Flat:
        name: str
        per_h: float

        def rate(self, soc, power_kw):
            return 0 * soc + self.per_h

    def swept(*models):
        scenario = swapway.load(home / "world.toml")
        return swapway.sweep(scenario, {"wear.model": models}, ["asap"], 1, jobs=1, out="out").runs

    costs = swept(Flat("low", 1), Flat("high", 3)).set_index("wear.model")["wear_cost"]
    assert costs.to_dict() == pytest.approx({"low": BATTERY_HOURS, "high": 3 * BATTERY_HOURS})
    with pytest.raises(swapway.InputError, match="another version of high"):
        swept(Flat("low", 1), Flat("high", 4))
    with pytest.raises(swapway.InputError, match="Give each object a `name`"):
        swept(Flat("low", 1), Flat("low", 2))


def test_check_names_the_code_and_neither_it_nor_a_report_runs_any(home, monkeypatch):
    compared(home)
    stored = json.loads(Path("out/scenario.json").read_text())["settings"]
    assert (stored["demand"]["driver"], stored["extra"]) == ("parts.py:Habit", {"per_h": 1})
    monkeypatch.setenv("MUST_NOT_RUN", "1")
    checked = CliRunner().invoke(app, ["check", str(home / "world.toml"), "--set", "extra.per_h=2"])
    assert checked.exit_code == 0 and "per_h = 2" in checked.stdout
    assert all(f"parts.py:{name}, for " in checked.stdout for name in ("Habit", "LastFirst", "Flat"))
    assert CliRunner().invoke(app, ["report", "out"]).exit_code == 0
    with pytest.raises(swapway.InputError, match=r"AssertionError.*parts\.py, line 3"):
        swapway.simulate(swapway.load(home / "world.toml"), "asap")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand.driver": "Habit"}, "demand.driver: should name a class"),
        ({"demand.driver": "part.py:Habit"}, r"demand\.driver: .*part\.py"),
        ({"demand.driver": "parts.py:Habits"}, "Did you mean 'Habit'"),
        ({"stations.queue": "parts.py:Habit"}, r"has no method priority\(visit\)"),
        ({"extra": {}}, r"KeyError: 'per_h' \(.*parts\.py, line 16\)"),
        ({"extra.seen": {1, 2}}, "extra.seen: should be a number, text"),
    ],
)
def test_a_wrong_class_is_refused_before_anything_is_written(home, keys, message):
    with pytest.raises(swapway.InputError, match=message):
        compared(home, 1, keys)
    assert not Path("out").exists()


def test_an_extra_key_that_nothing_takes_gets_a_warning(small):
    scenario = small({"extra.reserve": 1})
    assert "extra.reserve has no effect" in swapway.simulate(scenario, "asap").scenario["warnings"][-1]
    with pytest.warns(UserWarning, match="extra.reserve has no effect") as caught:
        swapway.sweep(small(), {"extra.reserve": [1, 2]}, ["asap"], 1, jobs=1)
    assert len(caught) == 1


def test_a_built_in_class_is_its_name_and_a_subclass_is_the_users(small):
    kinds = [getattr(swapway.controllers, name) for name in swapway.controllers.__all__]
    subclasses = [type(f"My{kind.__name__}", (kind,), {}) for kind in kinds]
    scenario = small({"control.horizon_hours": 3, "time.tail_hours": 0}, [(0, "A", "end", 0.2)])
    study = swapway.compare(scenario, kinds + subclasses, 1, jobs=1)
    assert study.controllers[:8] == tuple(name.lower() for name in swapway.controllers.__all__)
    assert study.foresight == ("oracle", "MyOracle")
    costs = study.runs["system_cost"].tolist()
    assert costs[:8] == costs[8:]
