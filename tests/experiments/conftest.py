"""A tiny scenario, and a controller that can be held still while a test kills its process."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import swapway

TINY = Path(__file__).parent / "stored" / "tiny.toml"

GATED = """
import os, pathlib, time
import swapway

GATE = pathlib.Path({gate!r})


class Gated:
    def plan(self, snapshot):
        if snapshot.now_h == 0:
            with (GATE / "started").open("a") as started:
                started.write("x")
            while (GATE / "shut").exists() and (GATE / "started").stat().st_size > 3:
                (GATE / f"held-{{os.getpid()}}").touch()
                time.sleep(0.02)
        ids = [battery.id for station in snapshot.stations.values() for battery in station.batteries]
        return swapway.Plan({{id: snapshot.rng.uniform(0, 70) for id in ids}})
"""


def until(condition, what):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


class Gate:
    """While it is shut, `Gated` holds its process in every replication that starts after the third."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.code = GATED.format(gate=str(folder))
        (folder / "gated.py").write_text(self.code)
        self.controller = f"{folder / 'gated.py'}:Gated"

    def shut(self):
        (self.folder / "shut").touch()

    def open(self):
        (self.folder / "shut").unlink()

    def held(self, count):
        """The ids of all processes that were ever held, once there are this many."""

        def ids():
            found = {int(path.name[5:]) for path in self.folder.glob("held-*")}
            return found if len(found) >= count else None

        return until(ids, f"{count} held workers")

    def starts(self):
        """How many replications began since this was last asked."""
        started = self.folder / "started"
        count = started.stat().st_size if started.exists() else 0
        started.unlink(missing_ok=True)
        return count


@pytest.fixture(scope="session")
def tiny():
    return swapway.load(TINY)


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path / "gate")


@pytest.fixture
def wait_until():
    return until


@pytest.fixture
def python(tmp_path):
    """`python(*arguments)` starts Python in a process group of its own, which ends with the test."""
    if os.name != "posix":
        pytest.skip("needs POSIX signals")
    started = []

    def start(*arguments, cwd=tmp_path):
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                cwd=cwd,
                stdout=output,
                stderr=output,
                start_new_session=True,
                # A job in the background inherits a Ctrl-C that is ignored.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        process.log = log
        started.append(process)
        return process

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
