"""One replication, as a worker runs it. It depends on the scenario, the seed and its index alone."""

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

from ..control.registry import ControllerLike
from ..core.errors import InputError, RunError
from ..core.own_code import own_code
from ..scenario.scenario import Scenario
from ..sim.results import Run
from ..sim.simulate import simulate
from ..sim.waits import counted_visits
from .controllers import Script, StudyController
from .specification import Point
from .steady_state.metrics import counted_metrics
from .steady_state.timeline import Spliced
from .user_code.data_files import require_unchanged
from .user_code.drift import assign
from .user_code.kept import KeptModules
from .wait_tallies import tally

Parcel = tuple[bytes, bytes]
"""The pickles of the user's modules and of the controller, which needs them to be unpickled."""


class Task(NamedTuple):
    point: Point
    controller: StudyController
    replication: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.point.fingerprint, self.controller.name, self.replication


class Order(NamedTuple):
    """All that a worker is told besides the scenario and the controller."""

    name: str
    seed: int
    replication: int
    with_tables: bool
    own_code: str
    data: Mapping[str, str]
    """As in `StudyController`."""


class Outcome(NamedTuple):
    """The figures, and the whole run if it was asked for; or else the error."""

    figures: dict[str, Any] | None = None
    run: Run | None = None
    error: str = ""


def replicate(scenario: Scenario, controller: ControllerLike | Script, order: Order) -> Outcome:
    try:
        require_unchanged(order.data)
        made = controller.load() if isinstance(controller, Script) else controller
        run = simulate(scenario, made, order.seed, replication=order.replication)
        require_unchanged(order.data)
    except (Exception, SystemExit) as error:
        return failed(error)
    _require_code(order.own_code)  # the run may have imported more of it
    left = run.abandoned.loc[run.abandoned["end_h"] >= scenario.close_h - 1e-9, "station"].tolist()
    stations = {name: own | {"unfinished": left.count(name)} for name, own in run.stations.items()}
    visits = counted_visits(run.swaps, run.abandoned, scenario.settings.time.warmup_hours, scenario.close_h)
    by_station = pd.Series(visits.wait_min).groupby(visits.station)
    waits = {name: tally(waits_min.to_numpy()) for name, waits_min in by_station}
    figures = {"totals": run.totals, "stations": stations, "waits": waits}
    figures |= {"caveats": run.caveats} if run.caveats else {}
    if isinstance(scenario, Spliced):
        figures |= counted_metrics(scenario, run)
    return Outcome(figures, replace(run, controller=order.name) if order.with_tables else None)


def packed(controller: StudyController) -> Parcel:
    """A controller as it is in this process, with the user's modules, for workers that have neither."""
    drift, name = controller.drift, controller.name
    if drift and drift.code:
        raise InputError(
            f"{drift.describe()} Workers cannot be given that version of {name}. Reload the module "
            "(importlib.reload) or restart, or run with jobs=1."
        )
    try:
        pickled = cloudpickle.dumps((controller.controller, drift.values if drift else {}))
    except Exception as error:
        raise InputError(
            f"Controller {name} cannot be sent to other processes: {error}. Name it as file.py:Class, or "
            "run with jobs=1."
        ) from None
    # With a number of its own, a study never meets the modules that an earlier one used on a worker.
    return pickle.dumps((uuid4(), controller.modules)), pickled


def replicate_packed(scenario: bytes, parcel: Parcel, order: Order) -> Outcome:
    """`replicate`, from the pickles that the study's own process made a moment ago. None is ever stored."""
    _require_code(order.own_code)
    packed_modules, packed_controller = parcel
    modules = _modules(packed_modules)
    with modules.in_use(alone=True) if modules else nullcontext():
        try:
            world = _scenario(scenario)
            controller, values = pickle.loads(packed_controller)
            assign(values)
        except (Exception, SystemExit) as error:
            return failed(error)
        return replicate(world, controller, order)


def failed(error: BaseException) -> Outcome:
    ours = isinstance(error, InputError | RunError)
    return Outcome(error=str(error) if ours else f"{type(error).__name__}: {error}")


def _require_code(wanted: str) -> None:
    if own_code() != wanted:
        raise RunError(
            "A worker has another version of Swapway's code than the study. Install the same everywhere, "
            "and restart the workers and the script or notebook."
        )


@lru_cache(maxsize=8)
def _modules(packed: bytes) -> KeptModules | None:
    """Kept between replications, so that each module is imported once."""
    if modules := pickle.loads(packed)[1]:
        gc.collect()  # cloudpickle would reuse a notebook's class that lingers, with its old base classes
    return modules


@lru_cache(maxsize=2)
def _scenario(packed: bytes) -> Scenario:
    """Kept between replications, with the routes that it has found."""
    return pickle.loads(packed)
