"""Runs in processes of their own, all started at once so that they meet the same load on the machine.

A run can use an earlier commit. That is unpacked from the history, and uses today's libraries.
"""

import compileall
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import swapway

HERE = Path(__file__).resolve().parent
FORMER_LIBRARIES = ["pyswarm==1.1.2"]


class Work(NamedTuple):
    """Some replications of a scenario, with today's code or that of a `commit`."""

    source: str | dict[str, Any]
    controller: str
    runs: int = 1
    overrides: dict[str, Any] | None = None
    commit: str | None = None


class Measured(NamedTuple):
    seconds: list[float]
    """By replication: the processor time of `simulate`. The first also finds the routes."""
    totals: list[dict[str, float]]
    own_mb: float
    """How far loading and the first replication raise the process's peak memory above the libraries'."""
    code: str


@cache
def environment(commit: str | None) -> dict[str, str]:
    """The variables under which Python imports that commit's Swapway, with its bytecode compiled."""
    if commit is None:
        for folder in Path(swapway.__file__).parent.glob("*/__init__.py"):
            compileall.compile_dir(folder.parent, quiet=1)
        return dict(os.environ)
    home = Path(sys.prefix) / f"commit-{commit}"
    if not (home / "unpacked").exists():
        home.mkdir(exist_ok=True)
        archive = ["git", "archive", "--prefix=swapway/", commit]
        tree = subprocess.run(archive, cwd=HERE.parent, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", home], input=tree, check=True)
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", home]
        subprocess.run([*install, *FORMER_LIBRARIES], check=True)
        compileall.compile_dir(home / "swapway", quiet=1)
        (home / "unpacked").touch()
    return os.environ | {"PYTHONPATH": str(home)}


def at_once(*works: Work) -> list[Measured]:
    environments = [environment(work.commit) for work in works]
    processes = []
    for work, variables in zip(works, environments, strict=True):
        arguments = json.dumps([work.source, work.overrides]), work.controller, str(work.runs)
        command = [sys.executable, "-P", HERE / "one_run.py", *arguments]
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, env=variables))
    outputs = [process.communicate()[0] for process in processes]
    if any(process.returncode for process in processes):
        raise RuntimeError("A run failed. Its error is printed above.")
    results = [Measured(**json.loads(output)) for output in outputs]
    for work, result in zip(works, results, strict=True):
        if work.commit and work.commit not in result.code:
            raise RuntimeError(f"The run of {work.commit} imported {result.code} instead.")
    return results


def change_in_cost(new: Measured, old: Measured) -> tuple[float, float]:
    """The mean paired change in system cost, and the half-width of its 95% interval, in percent.

    As in reports, the cost of through traffic is left out, since no controller can change it.
    """
    after, before = (
        np.array([run["system_cost"] - run.get("through_cost", 0.0) for run in side.totals])
        for side in (new, old)
    )
    changes = 100 * (after - before) / before.mean()
    return float(changes.mean()), float(stats.t.ppf(0.975, len(changes) - 1) * stats.sem(changes))
