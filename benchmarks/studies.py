"""Studies: two workers against one, the runner's own time, its memory, resuming, and the command's help."""

import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import loky

import swapway

from .gauge import Row, peak_mb

SMALL = {"time.hours": 1, "time.tail_hours": 1, "stations.batteries": 5}


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        small = Path(scratch, "small")
        return [_speed_up(), _overhead(Path(scratch, "overhead")), _memory(small), _resuming(small), _help()]


def _speed_up() -> Row:
    what, target = "Two workers against one, 40 replications of `paper` under m3", "at least 1.7 times"
    if loky.cpu_count() < 2:
        return what, "skipped: one core", target, True
    scenario = swapway.load("paper")
    one, two = (
        _seconds(lambda jobs=jobs: swapway.compare(scenario, ["m3"], 40, jobs=jobs)) for jobs in (1, 2)
    )
    return what, f"{one / two:.2f} times ({one:.0f} s, {two:.0f} s)", target, one / two >= 1.7


def _overhead(folder: Path) -> Row:
    """Under the quickest controller, beside which the runner weighs most."""
    scenario, compare = swapway.load("paper"), swapway.compare  # imported before the clock starts
    with _watched() as seen:
        whole = _seconds(lambda: compare(scenario, ["asap"], 40, jobs=1, out=folder, progress=False))
    added = whole / sum(seconds for seconds, _ in seen) - 1
    return "The runner's time on 40 stored replications under asap", f"{added:+.1%}", "under 10%", added < 0.1


def _memory(folder: Path) -> Row:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        early, late, written = pool.submit(_peaks_mb, folder).result()
    measured = f"{early:.0f} MB, {late:.0f} MB; {written:.0f} MB while the tables are written"
    return (
        "Peak memory after 100 and 1,000 small replications",
        measured,
        "flat: within 5%",
        late < 1.05 * early,
    )


def _peaks_mb(folder: Path) -> tuple[float, float, float]:
    with _watched() as seen:
        swapway.compare(swapway.load("paper", SMALL), ["asap"], 1000, jobs=1, out=folder, progress=False)
    return seen[99][1], seen[999][1], peak_mb()


@contextmanager
def _watched() -> Iterator[list[tuple[float, float]]]:
    """For each replication in this process: its own seconds, and the peak memory so far."""
    seen = []

    def simulate(*arguments: Any, **keys: Any) -> swapway.Run:
        start = time.perf_counter()
        run = swapway.simulate(*arguments, **keys)
        seen.append((time.perf_counter() - start, peak_mb()))
        return run

    with mock.patch("swapway.runtime.replication.simulate", simulate):
        yield seen


def _resuming(folder: Path) -> Row:
    """The whole command, with ten replications left to run. Those stored are copies of the first thousand."""
    journal = folder / "replications.jsonl"
    records = [json.loads(line) for line in journal.read_text().splitlines()]
    copies = (records[index % len(records)] | {"replication": index} for index in range(9_990))
    journal.write_text("".join(json.dumps(record) + "\n" for record in copies))
    sets = [f"--set={key}={value}" for key, value in SMALL.items()]
    options = ["--controllers", "asap", "--runs", "10000", "--jobs", "1", "--no-report", "--json"]
    seconds = _seconds(lambda: _command("compare", "paper", *sets, *options, f"--out={folder}"))
    return (
        "Resuming and finishing a study of 10,000 small replications",
        f"{seconds:.1f} s",
        "under 5 s",
        seconds < 5,
    )


def _help() -> Row:
    seconds = min(_seconds(lambda: _command("--help")) for _ in range(5))
    return "`swapway --help`", f"{seconds:.2f} s", "under 0.3 s", seconds < 0.3


def _command(*words: str) -> None:
    subprocess.run([sys.executable, "-m", "swapway", *words], check=True, capture_output=True)


def _seconds(work: Callable[[], object]) -> float:
    """On the clock, as other processes and the disk take part."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
