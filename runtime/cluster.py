"""Replications on a dask.distributed cluster. The scenario travels with its files already read."""

import logging
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any
from uuid import uuid4

from ..core.errors import InputError, RunError
from .controllers import StudyController
from .pools import Workers
from .replication import PickledController, Reply, Request, failed
from .specification import Point

CONNECT_S = 10
RECOUNT_S = 5


class Cluster(Workers):
    def __init__(self, controllers: Iterable[StudyController], cluster: Any) -> None:
        super().__init__(controllers)
        self._own = isinstance(cluster, str)
        if not (cluster.strip() if self._own else hasattr(cluster, "get_executor")):
            raise InputError(f"cluster should be a scheduler's address or a Dask client, not {cluster!r}.")
        self._client = _connect(cluster) if self._own else cluster
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted = -1, -float("inf")

    def close(self) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
        self._scenario.cache_clear()
        if self._own:
            # A client that is closed while it seeks a lost scheduler logs a traceback of no use.
            log = logging.getLogger("distributed.client")
            was, log.disabled = log.disabled, True
            try:
                self._client.close()
            finally:
                log.disabled = was

    def _ship(self, point: Point) -> Any:
        # A task, unlike scattered data, is made again if the worker that holds it dies.
        return self._client.submit(bytes, super()._ship(point), pure=False)

    def _room(self) -> int:
        if self._client.status != "running":
            raise _lost()
        if time.monotonic() > self._counted + RECOUNT_S:
            try:
                threads = sum(self._client.nthreads().values())
            except OSError:
                raise _lost() from None
            if not threads and self._threads:
                warnings.warn("The cluster has no workers. Waiting for one to join.", stacklevel=1)
            self._threads, self._counted = threads, time.monotonic()
        return 2 * self._threads + 2

    def _submit(self, scenario: Any, controller: PickledController, request: Request) -> Future[Reply]:
        # A worker dies of a task that it cannot unpickle, so nothing of Swapway is named until this runs.
        def job(scenario: bytes, controller: Any, fields: tuple[Any, ...], token: str) -> Any:
            from distributed import Event

            from . import replication

            # Dask would hand a job that killed its worker to one worker after another. This event stops that.
            under_way = Event(token)
            try:
                if under_way.is_set():
                    return None
                under_way.set()
                return replication.replicate_pickled(scenario, controller, replication.Request(*fields))
            finally:
                under_way.clear()

        return self._executor.submit(job, scenario, controller, tuple(request), f"swapway-{uuid4()}")

    def _collect(self, future: Future[Reply]) -> Reply | None:
        from distributed import KilledWorker

        if future.cancelled():
            raise _lost()
        error = future.exception()
        if isinstance(error, KilledWorker):
            # Dask blames every task that was queued on a dead worker, also one that holds a scenario.
            self._scenario.cache_clear()
            return None
        if isinstance(error, ImportError):
            raise RunError(f"A worker cannot import Swapway: {error}. Install this version on every worker.")
        if isinstance(error, RunError):
            raise error
        return failed(error) if error else future.result()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs dask.distributed. Install Swapway with its extra: pip install '.[cluster]'"
        ) from None
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: {error}. Give the address that `dask scheduler` prints."
        ) from None


def _lost() -> RunError:
    return RunError("The connection to the Dask scheduler was lost, or it cancelled the work.")
