"""The runs behind the stress table. Each is written down as it ends, with a hash of the code that made it."""

import argparse
import hashlib
import json
import os
import time
from collections.abc import Collection, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.progress import track

import swapway

from .bound import lower_bound
from .stress_rows import BOUND, CASES, CHANGES, COST, RIVAL_FILE, parted

SEED = 1
RUN_FOLDERS = "agents", "control", "core", "files", "network", "scenario", "sim"

Figures = dict[str, float]


class Task(NamedTuple):
    case: str
    controller: str
    replication: int


def options(command: str, description: str | None) -> argparse.ArgumentParser:
    def from_one(text: str) -> int:
        return max(int(text), 1)

    def from_two(text: str) -> int:  # an interval needs two
        return max(int(text), 2)

    parser = argparse.ArgumentParser(prog=command, description=description)
    add = parser.add_argument
    add("--max-runs", type=from_two, default=40, help="most replications of a row (%(default)s)")
    add("--jobs", type=from_one, default=os.cpu_count(), help="processes (one per core)")
    add("--out", type=Path, default=Path("results/stress"), help="where runs are kept (results/stress)")
    add("--renew", nargs="*", metavar="CONTROLLER", help="after a change of code, run only these again")
    return parser


def code_hash() -> str:
    """Of all that a run's figures depend on."""
    root, here = Path(swapway.__file__).parent, Path(__file__).parent
    paths = [path for folder in RUN_FOLDERS for path in (root / folder).rglob("*.*") if path.suffix != ".pyc"]
    paths += [*here.glob("bound*.py"), here / "stress_rows.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:12]


@cache
def _scenario(case: str, changes: tuple[str, ...]) -> swapway.Scenario:
    source, keys = CASES[case]
    return swapway.load(
        source, keys | {key: value for each in changes for key, value in CHANGES[each].items()}
    )


def run(task: Task) -> Figures:
    start, (name, changes) = time.process_time(), parted(task.controller)
    scenario = _scenario(task.case, changes)
    if name == BOUND:
        figures = {COST: lower_bound(scenario, SEED, task.replication)}
    else:
        controller = name.replace("rival:", f"{RIVAL_FILE}:")
        totals = swapway.simulate(scenario, controller, SEED, replication=task.replication).totals
        figures = totals | {COST: totals["system_cost"] - totals["through_cost"]}
    return figures | {"cpu_s": time.process_time() - start}


class Runs:
    """The finished runs of this code. With `renew`, those of other code too, but for these controllers."""

    def __init__(self, folder: Path, jobs: int, renew: Collection[str] | None = None) -> None:
        self._path, self._jobs, self._code = folder / f"seed-{SEED}.jsonl", jobs, code_hash()
        self.figures: dict[Task, Figures] = {}
        self.failures: dict[Task, str] = {}
        self.of_other_code: set[Task] = set()
        folder.mkdir(parents=True, exist_ok=True)
        self._path.touch()
        for line in self._path.read_text(encoding="utf-8").splitlines():
            try:
                code, task, figures = json.loads(line)
            except ValueError:  # cut short by an interruption
                continue
            task = Task(*task)
            if code == self._code:
                self.figures[task] = figures
                self.of_other_code.discard(task)
            elif renew is not None and parted(task.controller)[0] not in renew:
                self.figures[task] = figures
                self.of_other_code.add(task)

    def has(self, tasks: Iterable[Task]) -> bool:
        return all(task in self.figures for task in tasks)

    def complete(self, tasks: Iterable[Task]) -> None:
        missing = [
            task for task in dict.fromkeys(tasks) if task not in self.figures and task not in self.failures
        ]
        if not missing:
            return
        for library in ("OMP", "OPENBLAS", "MKL"):  # each process has one core
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        console = Console(stderr=True)
        pool = ProcessPoolExecutor(self._jobs, get_context("spawn"))
        try:
            futures = {pool.submit(run, task): task for task in missing}
            for future in track(as_completed(futures), f"{len(missing)} runs", len(missing), console=console):
                task = futures[future]
                if error := future.exception():  # the other rows took minutes, and are still worth having
                    self.failures[task] = f"{type(error).__name__}: {error}"
                    continue
                self.figures[task] = future.result()
                with self._path.open("a", encoding="utf-8") as file:
                    file.write("\n" + json.dumps([self._code, task, self.figures[task]]))
        finally:
            pool.shutdown(cancel_futures=True)
