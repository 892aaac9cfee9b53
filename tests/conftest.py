"""Fixtures for all tests: small scenarios whose figures can be worked out by hand, the public data, and a
controller that can be held still while a test kills its process.
"""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import swapway

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Round numbers throughout. A link takes one hour and uses 0.2 of a battery, so a vehicle that enters at A
# with 0.2 must swap there, and one refill carries it to the end. Wear and losses are off.
SMALL = {
    "time": {"hours": 4, "tail_hours": 4},
    "network": {"corridor_km": {"A": 0, "B": 100, "C": 200, "end": 300}, "speed_kmh": 100},
    "battery": {"capacity_kwh": 100, "soc_min": 0.1, "soc_max": 0.9, "soc_ready": 0.9, "efficiency": 1},
    "wear": {"per_kwh": 0, "calendar_per_h": 0},
    "stations": {"at": ["A"], "batteries": 2, "bays": 1, "swap_min": 6, "slow_kw": 10, "fast_kw": 50},
    "grid": {"price_per_kwh": 0.1},
    "demand": {"kwh_per_km": 0.2, "time_value_per_h": 20},
}
TRIP_COLUMNS = "depart_h", "origin", "destination", "soc", "may_release", "vehicle_class"


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of public data files and their scenarios. The test skips without it."""
    if not SHARED.is_dir():
        pytest.skip(f"needs the public data files in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """`small(overrides, trips)` loads SMALL with some dotted keys set anew.

    `trips` are tuples in the order of TRIP_COLUMNS, of which the first four are needed.
    """

    def load(overrides=None, trips=()):
        keys = dict(overrides or {})
        if len(trips):
            path = tmp_path_factory.mktemp("small") / "trips.csv"
            rows = [TRIP_COLUMNS[: len(trips[0])], *trips]
            path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
            keys["demand.trips"] = str(path)
        return swapway.load(SMALL, keys)

    return load


TINY = Path(__file__).parent / "experiments" / "stored" / "tiny.toml"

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
