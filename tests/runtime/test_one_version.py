"""A study runs one version of the user's code and of Swapway's, whatever happens to the files."""

import importlib
import sys
from itertools import product
from pathlib import Path

import pytest

import swapway
from swapway.core import own_code
from swapway.runtime.controllers import study_controllers
from swapway.runtime.pools import Processes

CONTROLLER = """
import swapway
{top}

class C:
    def plan(self, snapshot):
        {inside}
        return swapway.Plan({{b.id: {kw} for s in snapshot.stations.values() for b in s.batteries}})
"""

# Each way to `power.py`: what stands at the top of the controller's file, in `plan`, and for the power.
WAYS = {
    "at once": ("from power import KW", "", "KW"),
    "lazily": ("", "import power", "power.KW"),
    "through a package": ("", "from kit.deep import relay", "relay.kw()"),
    "by a literal name": ("import importlib", "", "importlib.import_module('power').KW"),
    "by a computed name": ("import importlib\nNAME = 'power'", "", "importlib.import_module(NAME).KW"),
}


@pytest.fixture(scope="module")
def world():
    """One empty battery and one hour: the kWh charged are the controller's kW."""
    stations = {"at": ["A"], "batteries": 1, "initial_soc": 0.2}
    keys = {"time": {"hours": 1, "tail_hours": 0}, "battery": {"efficiency": 1}, "stations": stations}
    return swapway.load(keys | {"network": {"corridor_km": {"A": 0, "B": 10}}})


@pytest.fixture
def write(tmp_path, monkeypatch):
    """`write(name=text)` makes modules in a folder on the path. They are forgotten after the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def files(way=None, **modules):
        if way:
            modules["ctl"] = CONTROLLER.format(**dict(zip(("top", "inside", "kw"), way, strict=True)))
        for name, text in modules.items():
            file = tmp_path / f"{name.replace('__', '/')}.py"
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        importlib.invalidate_caches()

    files(power="KW = 20", kit__deep__relay="def kw():\n from . import last\n return last.KW")
    files(kit__deep__last="from power import KW")
    yield files
    for name in [name for name in sys.modules if name.partition(".")[0] in ("ctl", "power", "kit")]:
        del sys.modules[name]


def charged(world, controller, runs=1, **options):
    study = swapway.compare(world, [controller], runs, **{"jobs": 1} | options)
    return study.runs["import_kwh"].round(6).tolist()


def fingerprint(controller):
    return study_controllers([controller])[0].fingerprint


@pytest.mark.parametrize(
    ("named", "way"),
    # A notebook that has copied a number from a module does not depend on the module.
    [*product(["ctl.py:C", "ctl:C", "class"], WAYS), *product(["notebook"], list(WAYS)[1:])],
)
def test_an_edited_import_is_another_controller_and_an_unrelated_file_is_not(write, way, named):
    write(WAYS[way])
    names = {"__name__": "__main__"}
    if named == "notebook":
        exec(Path("ctl.py").read_text(), names)
    controller = importlib.import_module("ctl").C if named == "class" else names.get("C", named)
    before = fingerprint(controller)
    write(unrelated="KW = 1")
    assert fingerprint(controller) == before
    write(power="KW = 30")
    assert fingerprint(controller) != before


def test_a_study_does_not_resume_with_an_edited_import_and_leaves_none_behind(world, write):
    write(WAYS["through a package"])
    assert charged(world, "ctl.py:C", out="out") == [20]
    write(power="KW = 30")
    with pytest.raises(swapway.InputError, match="another version of the controller"):
        charged(world, "ctl.py:C", 2, out="out")
    assert charged(world, "ctl.py:C") == [30]


def test_a_stale_module_runs_as_it_is_in_memory_and_is_not_taken_for_its_file(world, write):
    write(("KW = 20", "", "KW"))
    ctl = importlib.import_module("ctl")
    write(("KW = 30", "", "KW"))
    with pytest.warns(UserWarning, match=r"another ctl\.KW than .*ctl\.py"):
        assert charged(world, ctl.C, out="out") == [20]
    importlib.reload(ctl)
    with pytest.raises(swapway.InputError, match="another version of the controller"):
        charged(world, ctl.C, 2, out="out")
    assert charged(world, ctl.C) == [30]


def test_an_object_keeps_the_code_from_before_a_reload(write):
    write(("", "", "20"))
    ctl = importlib.import_module("ctl")
    old = ctl.C()
    write(("", "", "30"))
    with pytest.raises(swapway.InputError, match=r"another ctl\.C\.plan .* Reload"):
        Processes(study_controllers([old]), 2)
    assert fingerprint(importlib.reload(ctl).C()) != fingerprint(old)


@pytest.mark.filterwarnings("error")
def test_a_cache_or_a_clock_in_a_module_is_no_other_version(world, write):
    top = (
        "import dataclasses, enum, threading, time\nSEEN, BEGUN, LOCK = [], time.time_ns(), threading.Lock()"
    )
    top += "\n@dataclasses.dataclass\nclass Keys:\n kw: float = 20\nclass Mode(enum.Enum):\n ON = 1"
    write((top, "SEEN.append(BEGUN)", "Keys().kw"))
    ctl = importlib.import_module("ctl")
    assert charged(world, ctl.C, out="out") == [20]
    assert charged(world, ctl.C, 2, out="out") == [20, 20]
    assert len(ctl.SEEN) == 2 * (len(world.edges_h) - 1)
    del sys.modules["ctl"]  # as after a restart
    assert charged(world, importlib.import_module("ctl").C, 3, out="out") == [20, 20, 20]


def test_an_edit_during_a_study_does_not_reach_it(world, write):
    write(("import pathlib", "pathlib.Path('power.py').write_text('KW = 30'); import power", "power.KW"))
    assert charged(world, "ctl.py:C", 2) == [20, 20]


def test_code_that_cannot_be_followed_is_named(world, write):
    write(("import runpy", "", "runpy.run_path('power.py')['KW']"))
    with pytest.warns(UserWarning, match=r"ctl\.py loads code by a path"):
        assert charged(world, "ctl.py:C") == [20]


def test_a_study_does_not_resume_under_other_code_of_swapway(world, tmp_path, monkeypatch):
    charged(world, "asap", out=tmp_path)
    monkeypatch.setitem(own_code._AT_IMPORT, "swapway.sim.new", (tmp_path / "new.py", "digest"))
    with pytest.raises(swapway.InputError, match="another version of Swapway's own code"):
        charged(world, "asap", 2, out=tmp_path)


def test_a_module_of_swapway_that_was_edited_before_it_came_in_is_refused(world, tmp_path, monkeypatch):
    (file := tmp_path / "totals.py").write_text("edited")
    monkeypatch.setitem(own_code._AT_IMPORT, "swapway.sim.totals", (file, "digest at import"))
    monkeypatch.setattr(own_code, "_checked", {})
    with pytest.raises(swapway.RunError, match=r"totals\.py has changed since Swapway was imported"):
        charged(world, "asap")


READS_WEIGHTS = "from pathlib import Path\nKW = float(Path('weights.txt').read_text())"


@pytest.mark.parametrize("named", ["ctl.py:C", "ctl:C"])
def test_a_study_does_not_resume_with_other_weights(world, write, named):
    write((READS_WEIGHTS, "", "KW"))
    Path("weights.txt").write_text("20")
    assert charged(world, named, out="out") == [20]
    assert charged(world, named, 2, out="out") == [20, 20]
    Path("weights.txt").write_text("30")
    with pytest.raises(swapway.InputError, match="its code, data or settings have changed"):
        charged(world, named, 3, out="out")


def test_a_module_in_memory_has_the_same_data_as_one_that_is_not(write):
    write((READS_WEIGHTS, "", "KW"))
    Path("weights.txt").write_text("20")
    before = fingerprint("ctl:C")
    importlib.import_module("ctl")
    assert fingerprint("ctl:C") == before


def test_weights_that_change_during_a_study_fail_the_replications_that_would_mix_them(world, write):
    write((READS_WEIGHTS, "snapshot.now_h or Path('weights.txt').write_text('30')", "KW"))
    Path("weights.txt").write_text("20")
    with pytest.raises(swapway.RunError, match=r"weights\.txt, which your code reads, is not as it was"):
        charged(world, "ctl.py:C", 2)


def test_a_log_that_a_controller_writes_is_not_its_data(world, write):
    write(("with open('log.txt', 'a+') as log: log.write('made')", "", "20"))
    assert charged(world, "ctl.py:C", out="out") == [20]
    assert charged(world, "ctl.py:C", 2, out="out") == [20, 20]
