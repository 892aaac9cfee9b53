"""What the commands that run many replications share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from typer import Exit

from ..experiments.compare import conduct
from ..experiments.study import summary_of
from ..runtime.fingerprints import digest
from ..runtime.options import RunOptions
from ..runtime.specification import HOURS, Specification, specify
from .options import Precision, Saving, Showing, Workers
from .output import FAILED
from .repeating import command_line
from .results import RESULTS, folder_name, present, require_room_for_page
from .scenarios import loaded, located
from .values import as_toml, sweeps


@dataclass(frozen=True)
class Request:
    """The arguments that `compare`, `sweep`, `size`, `design` and `appraise` have in common."""

    source: str
    sets: list[str]
    controllers: str | list[str]
    seed: int
    workers: Workers
    saving: Saving
    showing: Showing

    def study(self, vary: list[str], runs: int, enough: Precision, max_p95_wait_min: float = 5.0) -> None:
        plan = self.specification(vary, 1 if enough.precision else runs)
        folder = self.folder(plan, "sweep" if vary else "compare")

        def lengthened(hours: float, count: int) -> str:
            swept = [word for pair in _but_hours(vary) for word in ("--vary", pair)]
            words = ["sweep" if swept else "compare", self.source, *swept]
            words += ["--controllers", ",".join(controller.name for controller in plan.controllers)]
            words += ["--runs", str(count), "--seed", str(self.seed)]
            words += ["--max-p95-wait-min", f"{max_p95_wait_min:g}"] * bool(swept and max_p95_wait_min != 5)
            return _command(words, [*_but_hours(self.sets), f"{HOURS}={hours:.12g}"])

        with self.options(plan, folder) as options:
            study = conduct(
                plan, options, runs, enough.precision, enough.max_runs, max_p95_wait_min, lengthened
            )
        present(study, summary_of(study), folder, self.showing)
        if len(study.failures):
            raise Exit(FAILED)

    def specification(self, vary: list[str], runs: int = 1) -> Specification:
        varied = {
            key: [located(self.source, key, value) for value in values]
            for key, values in sweeps(vary).items()
        }
        return specify(
            loaded(self.source, self.sets), varied, self.controllers, self.seed, self._repeat, runs
        )

    def folder(self, plan: Specification, command: str, *more: object) -> Path:
        """The result's folder. By default its name hashes the request, so only the same command finds it."""
        name = folder_name(plan.scenario.name, command, digest([plan.fingerprint, *more])[:6])
        return self.saving.out or RESULTS / name

    @contextmanager
    def options(self, plan: Specification, folder: Path) -> Iterator[RunOptions]:
        require_room_for_page(folder, plan.inputs, self.showing)
        workers, saving = self.workers, self.saving
        try:
            yield RunOptions(
                workers.jobs, workers.cluster, folder, saving.overwrite, saving.csv, progress=True
            )
        except KeyboardInterrupt:
            again = "the same command without --overwrite" if saving.overwrite else "the same command"
            raise KeyboardInterrupt(
                f"What has finished is in {folder}; {again} resumes from there."
            ) from None

    def _repeat(self, settings: Mapping[str, Any], controller: str, replication: int) -> str:
        words = ["run", self.source, "--controller", controller]
        words += ["--seed", str(self.seed), "--replication", str(replication)]
        return _command(words, [*self.sets, *(f"{key}={as_toml(value)}" for key, value in settings.items())])


def _command(words: list[str], sets: list[str]) -> str:
    return command_line([*words, *(word for pair in sets for word in ("--set", pair))])


def _but_hours(pairs: list[str]) -> list[str]:
    return [pair for pair in pairs if pair.partition("=")[0].strip() != HOURS]
