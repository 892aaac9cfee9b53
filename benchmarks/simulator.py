"""Whole runs beside release 1, which is installed from the history in an environment of its own."""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from .gauge import SHARED, Row, skipped

RELEASE_1 = "2410989"
HERE = Path(__file__).resolve().parent

# The seven-station corridor on the German prices of 2024, through both clock changes; the books close as
# the prices end. The traffic starts on a Monday too, the first after the last long gap in its counts.
YEAR = {
    "time.start": "2024-01-01T00:00:00",
    "time.hours": 366 * 24 - 7,
    "time.tail_hours": 7,
    "demand.flows.eastbound.per_hour.from": "2017-04-17T00:00:00",
    "demand.flows.westbound.per_hour.from": "2017-04-17T00:00:00",
}


class Measured(NamedTuple):
    load_s: float
    runs_s: list[float]
    """The first also finds the routes, which the others reuse, as a study's replications do."""
    peak_mb: float


@cache
def release_python() -> Path:
    home = Path(sys.prefix) / f"release-{RELEASE_1}"
    python = home / "bin" / "python"
    if not (home / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        with tempfile.TemporaryDirectory() as source:
            tree = subprocess.run(
                ["git", "archive", RELEASE_1], cwd=HERE.parent, stdout=subprocess.PIPE, check=True
            ).stdout
            subprocess.run(["tar", "-x", "-C", source], input=tree, check=True)
            install = [python, "-I", "-m", "pip", "install", "--quiet", "-c", "constraints.txt", "."]
            subprocess.run(install, cwd=source, check=True)
        (home / "installed").touch()
    return python


def both(source: str, overrides: dict[str, Any], controller: str, runs: int) -> tuple[Measured, Measured]:
    """Now and in release 1. With a core for each they run at once, and so meet the same load."""
    arguments = [HERE / "one_run.py", source, json.dumps(overrides), controller, str(runs)]
    outputs = []
    for python in [sys.executable, "-P"], [release_python(), "-I"]:
        outputs.append(process := subprocess.Popen([*python, *arguments], stdout=subprocess.PIPE))
        if os.cpu_count() == 1:
            process.wait()
    now, before = (Measured(**json.loads(process.communicate()[0])) for process in outputs)
    return now, before


def faster(what: str, now_s: float, before_s: float, least: float | None) -> Row:
    measured = f"{before_s / now_s:.2f} times as fast ({now_s:.3g} s, {before_s:.3g} s)"
    return what, measured, f"{least:g} times" if least else "", before_s / now_s >= (least or 0)


def plain(name: str, controller: str) -> Row:
    """The options that a scenario does not use should cost it no time."""
    now, before = both(name, {}, controller, runs=15)
    return faster(f"A day of {name} under {controller}", min(now.runs_s), min(before.runs_s), 0.95)


def large() -> list[Row]:
    korea, corridor = (str(SHARED / "scenarios" / f"{name}.toml") for name in ("korea", "corridor"))
    now, before = both(korea, {}, "offpeak", runs=5)
    rows = [
        faster("Korea's day under offpeak, replicated", min(now.runs_s), min(before.runs_s), 3),
        faster("The same, the first time", now.runs_s[0], before.runs_s[0], 3),
        faster("Loading it", now.load_s, before.load_s, None),
    ]
    for name, source in ("corridor", corridor), ("korea", korea):
        now, before = both(source, {}, "mpc", runs=1)
        rows.append(faster(f"{name} under mpc", now.runs_s[0], before.runs_s[0], 2))
    now, before = both(corridor, YEAR, "offpeak", runs=1)
    share = now.peak_mb / before.peak_mb
    measured = f"{share:.2f} of it ({now.peak_mb:,.0f} MB, {before.peak_mb:,.0f} MB)"
    return [
        *rows,
        faster("The corridor's year under offpeak", now.runs_s[0], before.runs_s[0], None),
        ("Its peak memory", measured, "half", share <= 0.5),
    ]


def measure() -> list[Row]:
    rows = [plain(name, controller) for name in ("paper", "motorway") for controller in ("asap", "offpeak")]
    return rows + (large() if SHARED.is_dir() else [skipped("Korea and the corridor")])
