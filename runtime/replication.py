"""One replication, as a worker runs it. It depends on the scenario, the seed and its number alone."""

import gc
import pickle
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import uuid4

import cloudpickle
import pandas as pd

from ..core.errors import InputError, RunError
from ..core.own_code import own_code
from ..scenario.scenario import Scenario
from ..sim.results import Run
from ..sim.simulate import simulate
from ..sim.waits import counted_visits
from .controllers import StudyController
from .specification import Point
from .steady_state.metrics import counted_metrics
from .steady_state.timeline import Spliced
from .user_code.data_files import require_unchanged
from .user_code.drift import assign
from .user_code.modules import UserModules
from .wait_tallies import tally

PickledController = tuple[bytes | None, bytes]
"""The pickles of the user's modules, if there is any code of the user's, and of the controller."""


class Task(NamedTuple):
    point: Point
    controller: StudyController
    replication: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.point.fingerprint, self.controller.name, self.replication


class Request(NamedTuple):
    """All that a worker is told besides the scenario and the controller."""

    name: str
    seed: int
    replication: int
    with_tables: bool
    own_code: str
    data: Mapping[str, str]
    """The digests of the files that the user's classes read, by path."""


class Reply(NamedTuple):
    """The metrics, and the whole run if it was asked for; or else the error."""

    metrics: dict[str, Any] | None = None
    run: Run | None = None
    error: str = ""


def replicate(scenario: Scenario, controller: Any, request: Request) -> Reply:
    try:
        require_unchanged(request.data)
        run = simulate(scenario, controller, request.seed, replication=request.replication)
        require_unchanged(request.data)
    except (Exception, SystemExit) as error:
        return failed(error)
    _require_code(request.own_code)  # the run may have imported more of it
    left = run.abandoned.loc[run.abandoned["end_h"] >= scenario.close_h - 1e-9, "station"].tolist()
    stations = {name: own | {"unfinished": left.count(name)} for name, own in run.stations.items()}
    visits = counted_visits(
        [run.swaps, run.sessions], run.abandoned, scenario.settings.time.warmup_hours, scenario.close_h
    )
    by_station = pd.Series(visits.wait_min).groupby(visits.station)
    waits = {name: tally(waits_min.to_numpy()) for name, waits_min in by_station}
    metrics = {"totals": run.totals, "stations": stations, "waits": waits}
    metrics["services"] = run.services.to_dict("records")
    metrics |= {"caveats": run.caveats} if run.caveats else {}
    if isinstance(scenario, Spliced):
        metrics |= counted_metrics(scenario, run)
    return Reply(metrics, replace(run, controller=request.name) if request.with_tables else None)


def pickled(controller: StudyController) -> PickledController:
    """A controller and the user's code as they are in this process, for workers that have neither."""
    values = {}
    for version in controller.code:
        name, drift = version.of.name, version.drift
        if drift.code:
            raise InputError(
                f"{drift.describe()} Workers cannot be given that version of {name}. Reload the module "
                "(importlib.reload) or restart, or run with jobs=1."
            )
        try:
            cloudpickle.dumps((version.of, drift.values))
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to other processes: {error}. Name it as file.py:Class, or run with "
                "jobs=1."
            ) from None
        values |= drift.values
    # The unique id keeps a study from reusing the modules that an earlier one left on a worker.
    sources = controller.modules and pickle.dumps((uuid4(), controller.modules.sources))
    return sources, cloudpickle.dumps((controller.controller, values))


def replicate_pickled(scenario: bytes, controller: PickledController, request: Request) -> Reply:
    """Call `replicate` on pickles that the study's own process has just made. They are never stored."""
    _require_code(request.own_code)
    modules = _modules(controller[0]) if controller[0] else None
    with modules.in_use(alone=True) if modules else nullcontext():
        try:
            given, values = pickle.loads(controller[1])
            assign(values)
            world = _scenario(scenario, modules)
        except (Exception, SystemExit) as error:
            return failed(error)
        return replicate(world, given, request)


def failed(error: BaseException) -> Reply:
    ours = isinstance(error, InputError | RunError)
    return Reply(error=str(error) if ours else f"{type(error).__name__}: {error}")


def _require_code(wanted: str) -> None:
    if own_code() != wanted:
        raise RunError(
            "A worker has another version of Swapway's code than the study. Install the same everywhere, "
            "and restart the workers and the script or notebook."
        )


@lru_cache(maxsize=8)
def _modules(sources: bytes) -> UserModules:
    """Unpickle the user's modules. They are cached, so that each module is imported once."""
    gc.collect()  # cloudpickle would reuse a notebook's class that lingers, with its old base classes
    return UserModules(pickle.loads(sources)[1])


@lru_cache(maxsize=2)
def _scenario(scenario: bytes, modules: UserModules | None) -> Scenario:
    """Unpickle the scenario. It is cached with its routes for as long as `modules` stay the same."""
    return pickle.loads(scenario)
