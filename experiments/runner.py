"""Runs the replications that are not stored yet, stores each as it ends, and gathers them in a study."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from ..core.errors import InputError, RunError
from ..core.limits import check_limit, whole
from ..core.own_code import own_code
from ..runtime.cluster import Cluster
from ..runtime.controllers import StudyController
from ..runtime.fingerprints import scenario_digest
from ..runtime.options import RunOptions
from ..runtime.pools import Pool, Processes, ThisProcess
from ..runtime.replication import Request, Task
from ..runtime.specification import MAX_REPLICATIONS, Point, Specification, busiest
from ..runtime.storage.claiming import Claim
from ..runtime.storage.examples import Example, open_example, save_example
from ..runtime.storage.folder import result_folder
from ..runtime.storage.journal import Journal, Key
from ..sim.footprint import large_footprint
from ..sim.progress import Progress
from ..sim.results import Run
from ..sim.services import SERVICE_COLUMNS
from .pooled_waits import wait_table
from .study import Study


class Runner:
    """Runs a study's replications and keeps their results. Its workers end with `exits`."""

    def __init__(self, specification: Specification, options: RunOptions, exits: ExitStack) -> None:
        self.specification = specification
        self.folder = None if options.out is None else Path(options.out)
        self.journal, self.finished_before = Journal(), 0
        self.errors: dict[Key, str] = {}
        self._examples: dict[Key, Run] = {}
        self._pool = exits.enter_context(_pool(specification, options))
        self._progress = exits.enter_context(Progress(options.progress))

    def run(
        self,
        points: Sequence[Point],
        replications: range,
        title: str,
        examples: bool = False,
        rule: str | None = None,
    ) -> None:
        """Run the replications that are not stored yet, under each controller or the built-in `rule`."""
        tasks = self._tasks(points, replications, rule)
        shown = self._example_tasks(points, replications) if examples else {}
        wanted = {
            task.key: example for example, task in shown.items() if not self._has_example(task, example)
        }
        due = [
            task
            for task in tasks
            if task.key not in self.errors and (task.key not in self.journal or task.key in wanted)
        ]
        done, failed = len(tasks) - len(due), 0
        self._progress.begin(f"{title}: {len(due)} to run" + f", {done} already done" * bool(done))
        self._progress.update(f"{title}: {done} of {len(tasks)}", done / max(len(tasks), 1))
        seed, code = self.specification.seed, own_code()

        def request(task: Task) -> Request:
            name, with_tables = task.controller.name, task.key in wanted
            data = {path: held for version in task.controller.code for path, held in version.data.items()}
            return Request(name, seed, task.replication, with_tables, code, data)

        for task, reply in self._pool.replies((task, request(task)) for task in due):
            if reply.run is not None:
                self._examples[task.key] = reply.run
                if self.folder:
                    save_example(reply.run, self.folder, wanted[task.key], self.specification.inputs)
            if reply.metrics is None:
                self.errors[task.key] = reply.error
            elif task.key not in self.journal:
                self.journal.add(task.key, task.point.labels, reply.metrics)
            done, failed = done + 1, failed + (reply.metrics is None)
            status = f"{title}: {done} of {len(tasks)}" + f", {failed} failed" * bool(failed)
            self._progress.update(status, done / len(tasks))

    def announce(self, title: str) -> None:
        """Show work between the replications that takes a while."""
        self._progress.begin(title)
        self._progress.update(title, 0.0)

    def records(
        self, points: Sequence[Point], replications: range, title: str, rule: str | None = None
    ) -> list[list[dict[str, Any]]]:
        """Run these replications of one controller, and return records by point. Any failure raises."""
        self.run(points, replications, title, rule=rule)
        keys = [[task.key for task in self._tasks([point], replications, rule)] for point in points]
        for key in filter(self.errors.__contains__, chain(*keys)):
            raise RunError(f"Replication {key[2]} failed in this step: {title}. {self.errors[key]}")
        return [[self.journal[key] for key in of_point] for of_point in keys]

    def study(self, points: Sequence[Point], replications: range, max_p95_wait_min: float) -> Study:
        """Gather the stored replications in a `Study`, in an order that is independent of their timing."""
        specification = self.specification
        runs, stations, waits, services, failures = [], [], [], [], []
        for task in self._tasks(points, replications):
            labels = task.point.labels | {"controller": task.controller.name, "replication": task.replication}
            if task.key in self.journal:
                record = self.journal[task.key]
                runs.append(labels | record["totals"])
                stations += [
                    labels | {"station": name} | metrics for name, metrics in record["stations"].items()
                ]
                waits += [labels | {"station": name} | metrics for name, metrics in record["waits"].items()]
                services += [labels | row for row in record.get("services", ())]
            else:
                command = specification.repeat(task.point.settings, task.controller.name, task.replication)
                failures.append(labels | {"error": self.errors[task.key], "command": command})
        if not runs:
            first = failures[0]
            raise RunError(
                f"Every replication failed. {first['error']}\nTo repeat the first: {first['command']}"
            )
        shown = self._example_tasks(points, replications)
        examples = {
            name: self._examples[task.key] for name, task in shown.items() if task.key in self._examples
        }
        columns = pd.Index([*specification.varied, "controller", "replication", "error", "command"])
        foreseeing = [each for each in specification.controllers if each.foresight]
        foreseeing.sort(key=lambda controller: not controller.built_in)
        return Study(
            runs=pd.DataFrame(runs),
            stations=pd.DataFrame(stations),
            failures=pd.DataFrame(failures, columns=columns),
            controllers=tuple(controller.name for controller in specification.controllers),
            varied=specification.varied,
            seed=specification.seed,
            replications=len(replications),
            scenario=specification.described
            | ({} if specification.varied else points[0].scenario.describe()),
            examples={name.controller: run for name, run in examples.items() if not name.busiest},
            busiest_point=busiest(points).labels,
            busiest_examples={name.controller: run for name, run in examples.items() if name.busiest},
            max_p95_wait_min=max_p95_wait_min,
            waits=wait_table(waits, pd.DataFrame(runs[:1]), list(specification.varied)),
            services=pd.DataFrame(services, columns=pd.Index([*columns[:-2], *SERVICE_COLUMNS.split()])),
            foresight=tuple(controller.name for controller in foreseeing),
            caveats=[self._caveats(point, one, replications) for one in foreseeing[:1] for point in points],
            inputs=specification.inputs,
        )

    def _caveats(self, point: Point, yardstick: StudyController, replications: range) -> list[str]:
        """The caveats about the benchmark controller that hold in at least half of its replications."""
        keys = [key for index in replications if (key := Task(point, yardstick, index).key) in self.journal]
        counts = Counter(text for key in keys for text in self.journal[key].get("caveats", ()))
        return [text for text, count in counts.items() if 2 * count >= len(keys)]

    def _tasks(self, points: Sequence[Point], replications: range, rule: str | None = None) -> list[Task]:
        controllers = [self.specification.stand_in(rule)] if rule else self.specification.controllers
        check_limit("replications", len(points) * len(controllers) * len(replications), MAX_REPLICATIONS)
        return [
            Task(point, each, point.first_replication + index)
            for point in points
            for each in controllers
            for index in replications
        ]

    def _example_tasks(self, points: Sequence[Point], replications: range) -> dict[Example, Task]:
        """The replications whose tables are kept."""
        first, fullest = points[0], busiest(points)
        shown = [first] if fullest is first else [first, fullest]
        return {
            Example(task.controller.name, busiest=task.point is not first): task
            for task in self._tasks(shown, replications[:1])
        }

    def _has_example(self, task: Task, example: Example) -> bool:
        if task.key not in self._examples and task.key in self.journal and self.folder:
            with suppress(InputError):  # one that is missing or damaged is run again
                run = open_example(self.folder, example)
                same_world = scenario_digest(run.scenario).startswith(task.point.fingerprint)
                if same_world and (run.seed, run.replication) == (self.specification.seed, task.replication):
                    self._examples[task.key] = run
        return task.key in self._examples


@contextmanager
def running(
    specification: Specification, options: RunOptions, purpose: str, more_files: Sequence[str] = ()
) -> Iterator[Runner]:
    """Provide a runner with its workers and its locked folder, in which `more_files` may be written too."""
    with ExitStack() as exits:
        texts = list(_early_warnings(specification))
        runner = Runner(specification, options, exits)
        for text in texts:
            warnings.warn(text, stacklevel=5)  # the line that asked for the study
        if runner.folder is None:
            yield runner
            return
        folder = result_folder(runner.folder, specification.inputs)
        claim = Claim(folder, specification, purpose, options.overwrite, options.csv, more_files)
        kept = f"Finished replications are kept in {runner.folder}, and the same command resumes from there."
        try:
            with claim.taken() as (runner.journal, runner.finished_before):
                yield runner
        except OSError as error:
            raise RunError(
                f"{runner.folder} could not be written: {error.strerror or error}. {kept}"
            ) from None


def _early_warnings(specification: Specification) -> Iterator[str]:
    """The warnings to give before the work starts, without those that the scenario gave when loaded."""
    points = specification.points
    swept = {points[0].scenario.unused_keys.get(key) for key in specification.varied}
    for text in specification.warnings:
        if text in swept or text not in specification.scenario.warnings:
            yield text
    if large := [found for point in points if (found := large_footprint(point.scenario))]:
        largest = max(large, key=lambda found: found.bytes)
        yield f"One replication will need {largest.describe()}. Each job runs one: see that they all fit."


@contextmanager
def _pool(specification: Specification, options: RunOptions) -> Iterator[Pool]:
    jobs = loky.cpu_count() if options.jobs is None else whole("jobs", options.jobs, 1)
    if options.cluster is not None:
        pool: Pool = Cluster(specification.controllers, options.cluster)
    else:
        pool = (
            ThisProcess(specification.controllers)
            if jobs == 1
            else Processes(specification.controllers, jobs)
        )
    try:
        yield pool
    finally:
        pool.close()
