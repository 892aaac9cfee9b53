"""Real processes, really killed. What is resumed must equal a study that was never disturbed."""

import os
import signal

import psutil
import pytest
from pandas.testing import assert_frame_equal

import swapway
from swapway.runtime import pools


def ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stored(folder):
    path = folder / "replications.jsonl"
    return path.read_text().count("\n") if path.exists() else 0


def test_a_dead_worker_is_replaced_and_ctrl_c_keeps_what_has_finished(
    tiny, gate, python, wait_until, tmp_path
):
    out = tmp_path / "out"
    gate.shut()
    arguments = "--controllers", gate.controller, "--runs", 8, "--jobs", 2, "--out", out
    command = python("-m", "swapway", "compare", tiny.source.label, *arguments)
    os.kill(min(gate.held(2)), signal.SIGKILL)
    workers = gate.held(3)

    for overwrite in False, True:
        with pytest.raises(swapway.InputError, match="Another process is writing"):
            swapway.compare(tiny, [gate.controller], 8, jobs=1, out=out, overwrite=overwrite)

    os.killpg(command.pid, signal.SIGINT)  # as a terminal does
    assert command.wait(120) == 130
    assert "the same command resumes" in command.log.read_text()
    assert "Traceback" not in command.log.read_text()
    wait_until(lambda: all(map(ended, workers)), "the workers to end")
    with pytest.raises(swapway.InputError, match="unfinished study"):
        swapway.open_results(out)

    gate.open()
    gate.starts()
    kept = stored(out)
    resumed = swapway.compare(tiny, [gate.controller], 8, jobs=1, out=out)
    assert kept >= 2
    assert gate.starts() == 8 - kept
    assert_frame_equal(
        resumed.runs, swapway.compare(tiny, [gate.controller], 8, jobs=1).runs, check_exact=True
    )


def test_an_unguarded_script_with_its_own_class_resumes_after_a_kill(
    tiny, gate, python, wait_until, tmp_path
):
    script, out = tmp_path / "script.py", tmp_path / "out"
    call = "swapway.compare(swapway.load(sys.argv[1]), [Gated()], 8, jobs=int(sys.argv[2]), out='out')"
    script.write_text(f"{gate.code}\nimport sys\nprint('begun', flush=True)\n{call}\n")
    gate.shut()
    first = python(script, tiny.source.label, 2)
    workers = gate.held(2)
    wait_until(lambda: stored(out) == gate.folder.joinpath("started").stat().st_size - 2, "the last line")
    first.kill()
    first.wait()
    wait_until(lambda: all(map(ended, workers)), "the orphans to end")
    assert first.log.read_text().count("begun") == 1

    gate.open()
    gate.starts()
    kept, second = stored(out), python(script, tiny.source.label, 1)
    assert second.wait(120) == 0, second.log.read_text()
    assert gate.starts() == 8 - kept <= 6
    undisturbed = swapway.compare(tiny, [gate.controller], 8, jobs=1).runs.assign(controller="Gated")
    assert_frame_equal(swapway.open_results(out).runs, undisturbed, check_exact=True)


def test_a_replication_that_kills_its_worker_is_reported_and_harms_no_other(tiny, monkeypatch):
    class Crash:
        def plan(self, snapshot):
            os._exit(9 if os.environ["OPENBLAS_NUM_THREADS"] == "1" else int("more than one thread"))

    monkeypatch.setattr(pools, "TRIES", 1)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    with pytest.warns(UserWarning, match="1 of 2 replications failed"):
        study = swapway.compare(tiny, [Crash, "asap"], 1, jobs=2)
    assert "worker died" in study.failures["error"][0]
    assert study.runs["system_cost"].tolist() == [swapway.simulate(tiny, "asap").totals["system_cost"]]


def test_a_full_disk_tears_a_line_and_loses_nothing_else(tiny, gate, tmp_path):
    resource = pytest.importorskip("resource")
    out, before = tmp_path / "out", resource.getrlimit(resource.RLIMIT_FSIZE)
    swapway.compare(tiny, [gate.controller], 8, jobs=1, out=out)
    journal = out / "replications.jsonl"
    # The system cuts a write short and then refuses, as on a full disk: here after two and a half lines.
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(journal.stat().st_size / 8 * 10.5), before[1]))
    try:
        with pytest.raises(swapway.RunError, match=r"could not be written.*same command resumes"):
            swapway.compare(tiny, [gate.controller], 14, jobs=1, out=out)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not journal.read_text().endswith("\n")
    assert swapway.open_results(out).replications == 8

    gate.starts()
    resumed = swapway.compare(tiny, [gate.controller], 14, jobs=1, out=out)
    assert (gate.starts(), stored(out)) == (4, 14)
    assert_frame_equal(
        resumed.runs, swapway.compare(tiny, [gate.controller], 14, jobs=1).runs, check_exact=True
    )
