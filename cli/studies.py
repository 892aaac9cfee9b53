"""The commands that run many replications."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table
from typer import Exit

from ..experiments.compare import conduct
from ..experiments.fingerprints import digest
from ..experiments.runner import Means
from ..experiments.sizing import Sizing, find_sizes
from ..experiments.specification import Design, design
from ..experiments.study import summary_of
from ..report.words import printable
from .actions import RESULTS, folder_name, loaded, located, present, publish
from .output import FAILED, Output, tell
from .values import as_toml, sweeps


@dataclass(frozen=True)
class Request:
    """What `compare`, `sweep` and `size` are all told."""

    source: str
    sets: list[str]
    controllers: str | list[str]
    seed: int
    jobs: int | None
    cluster: str | None
    output: Output

    def study(
        self, vary: list[str], runs: int, precision: str | None, max_runs: int, max_p95_wait_min: float = 5.0
    ) -> None:
        plan = self._design(vary)
        folder = self._folder(plan, "sweep" if vary else "compare")
        with self._means(folder) as means:
            study = conduct(plan, means, runs, precision, max_runs, max_p95_wait_min)
        present(study, summary_of(study), folder, self.output)
        if len(study.failures):
            raise Exit(FAILED)

    def size(self, max_p95_wait_min: float, runs: int, max_batteries: int) -> None:
        plan = self._design([])
        folder = self._folder(plan, "size", max_p95_wait_min)
        with self._means(folder) as means:
            sizing = find_sizes(plan, means, max_p95_wait_min, runs, max_batteries)
        if self.output.json:
            self.output.print_json(sizing.summary())
        else:
            _print_sizing(sizing, self.output)
        publish(sizing.study, folder, self.output)
        if not sizing.met:
            raise Exit(FAILED)

    def _design(self, vary: list[str]) -> Design:
        varied = {
            key: [located(self.source, key, value) for value in values]
            for key, values in sweeps(vary).items()
        }
        plan = design(loaded(self.source, self.sets), varied, self.controllers, self.seed, self._repeat)
        for warning in dict.fromkeys(text for point in plan.points for text in point.scenario.warnings):
            if warning not in plan.scenario.warnings:
                tell(f"Warning: {warning}")
        return plan

    def _folder(self, plan: Design, command: str, *more: object) -> Path:
        """By default named for what is asked, so that the same command finds it again and no other does."""
        name = folder_name(plan.scenario.name, command, digest([plan.fingerprint, *more])[:6])
        return self.output.out or RESULTS / name

    @contextmanager
    def _means(self, folder: Path) -> Iterator[Means]:
        output = self.output
        try:
            yield Means(self.jobs, self.cluster, folder, output.overwrite, output.csv, progress=True)
        except KeyboardInterrupt:
            again = "the same command without --overwrite" if output.overwrite else "the same command"
            raise KeyboardInterrupt(
                f"What has finished is in {folder}; {again} goes on from there."
            ) from None

    def _repeat(self, settings: Mapping[str, Any], controller: str, replication: int) -> str:
        words = ["swapway", "run", self.source, "--controller", controller]
        words += ["--seed", str(self.seed), "--replication", str(replication)]
        for pair in (*self.sets, *(f"{key}={as_toml(value)}" for key, value in settings.items())):
            words += ["--set", pair]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _print_sizing(sizing: Sizing, output: Output) -> None:
    study, total = sizing.study, sum(sizing.batteries.values())
    target = f"a p95 wait of {study.max_p95_wait_min:g} min at each station under {study.controllers[0]}"
    if sizing.met:
        output.print(
            f"{total} batteries meet {target}, confirmed on {study.replications} fresh replications.\n"
        )
    else:
        output.print(f"No size was found that meets {target}. These were tried last.\n")
    table = Table("Station", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in "Batteries", "Search found", "p95 wait, min", "95% interval":
        table.add_column(heading, justify="right")
    for name, batteries, found, wait, low, high in sizing.stations.itertuples(index=False):
        interval = f"{max(low, 0):.2f} to {high:.2f}" if study.replications > 1 else ""
        table.add_row(printable(name), str(batteries), str(found), f"{wait:.2f}", interval)
    output.console().print(table)
