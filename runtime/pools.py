"""Where replications run: in this process, or in others that are sent all they need."""

import os
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, nullcontext
from functools import lru_cache
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

import cloudpickle
import loky

from ..core.streams import Forgiving
from .controllers import StudyController
from .replication import PickledController, Reply, Request, Task, pickled, replicate, replicate_pickled
from .specification import Point

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
TRIES = 3
DIED = "Its worker died every time, also when it ran alone: it crashed, was killed or ran out of memory."

Job = tuple[Task, Request]


class Pool(ABC):
    @abstractmethod
    def replies(self, jobs: Iterable[Job]) -> Iterator[tuple[Task, Reply]]:
        """Each job's reply, as it finishes."""

    @abstractmethod
    def close(self) -> None:
        """Stop at once whatever is still running."""


class ThisProcess(Pool):
    def __init__(self, controllers: Iterable[StudyController]) -> None:
        self._drifts = {version.drift for controller in controllers for version in controller.code}

    def replies(self, jobs: Iterable[Job]) -> Iterator[tuple[Task, Reply]]:
        for task, request in jobs:
            modules = task.controller.modules
            with modules.in_use() if modules else nullcontext():
                reply = replicate(task.point.scenario, task.controller.controller, request)
            yield task, reply

    def close(self) -> None:
        for drift in self._drifts:
            drift.note_leftovers()


class Workers(Pool):
    """Keeps a few jobs under way at a time, so that memory does not grow with the study."""

    def __init__(self, controllers: Iterable[StudyController]) -> None:
        self._controllers = {controller.name: pickled(controller) for controller in controllers}
        self._scenario = lru_cache(maxsize=2)(self._ship)

    def replies(self, jobs: Iterable[Job]) -> Iterator[tuple[Task, Reply]]:
        suspects = []
        for job, reply in self._attempts(jobs, TRIES - 1):
            if reply is None:
                suspects.append(job)
            else:
                yield job[0], reply
        # A job can die because another crashed or used up the memory, so its last try runs alone.
        for suspect in suspects:
            for (task, _), reply in self._attempts([suspect], 1):
                yield task, reply or Reply(error=DIED)

    def _attempts(self, jobs: Iterable[Job], most: int) -> Iterator[tuple[Job, Reply | None]]:
        """Yield each job with its reply, or with None once it has lost its worker `most` times."""
        waiting, running = iter(jobs), dict[Future[Reply], tuple[Job, int]]()
        finished: list[tuple[Job, Reply | None]] = []
        while True:
            # The workers get their next jobs before the caller takes time to store the last ones.
            for job in islice(waiting, max(self._room() - len(running), 0)):
                running[self._start(job)] = job, 1
            yield from finished
            if not running:
                return
            finished = []
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                job, tries = running.pop(future)
                if (reply := self._collect(future)) is None and tries < most:
                    running[self._start(job)] = job, tries + 1
                else:
                    finished.append((job, reply))

    def _start(self, job: Job) -> Future[Reply]:
        task, request = job
        if task.controller.name not in self._controllers:  # a built-in rule that stands in
            self._controllers[task.controller.name] = pickled(task.controller)
        return self._submit(self._scenario(task.point), self._controllers[task.controller.name], request)

    def _ship(self, point: Point) -> Any:
        return cloudpickle.dumps(point.scenario)

    @abstractmethod
    def _room(self) -> int:
        """How many jobs should be under way."""

    @abstractmethod
    def _submit(self, scenario: Any, controller: PickledController, request: Request) -> Future[Reply]: ...

    @abstractmethod
    def _collect(self, future: Future[Reply]) -> Reply | None:
        """The finished job's reply, or None if its worker died."""


class Processes(Workers):
    """Each worker has an executor to itself, so that its death costs one job and names it.

    Unlike `multiprocessing`, loky does not run the user's script again in each worker, and it sends
    classes that were defined in a script or a notebook.
    """

    def __init__(self, controllers: Iterable[StudyController], count: int) -> None:
        super().__init__(controllers)
        self._count = count
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Future[Reply], loky.ProcessPoolExecutor] = {}

    def close(self) -> None:
        for worker in (*self._idle, *self._busy.values()):
            worker.shutdown(kill_workers=True)
        self._idle, self._busy = [], {}

    def _room(self) -> int:
        return self._count

    def _submit(self, scenario: Any, controller: PickledController, request: Request) -> Future[Reply]:
        if not self._idle:
            self._idle.append(
                loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD)
            )
        worker = self._idle.pop()
        with _without_interrupts():
            try:
                future = worker.submit(replicate_pickled, scenario, controller, request)
            except BrokenExecutor as error:  # it died while it was idle
                future = Future[Reply]()
                future.set_exception(error)
            self._busy[future] = worker
        return future

    def _collect(self, future: Future[Reply]) -> Reply | None:
        worker = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            worker.shutdown(kill_workers=True)
            return None
        self._idle.append(worker)
        return future.result()


@contextmanager
def _without_interrupts() -> Iterator[None]:
    """Block Ctrl-C for now. A worker that starts meanwhile inherits this, so only the study handles it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would let the signal in again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Keep a controller's prints off standard output, and end with the study even if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    sys.stdout, sys.stderr = Forgiving(sys.stdout).as_file, Forgiving(sys.stderr).as_file
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()
