"""One replication, as a worker runs it. It depends on the scenario, the seed and its index alone."""

import pickle
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ...control.registry import ControllerLike
from ...core.errors import InputError, RunError
from ...scenario.scenario import Scenario
from ...sim.results import Run, versions
from ...sim.simulate import simulate
from ..entrants import Entrant, Script
from ..specification import Point


class Task(NamedTuple):
    point: Point
    entrant: Entrant
    replication: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.point.fingerprint, self.entrant.name, self.replication


class Order(NamedTuple):
    """All that a worker is told besides the scenario and the controller."""

    name: str
    seed: int
    replication: int
    with_tables: bool
    version: str


class Outcome(NamedTuple):
    """The figures, and the whole run if it was asked for; or else the error."""

    figures: dict[str, Any] | None = None
    run: Run | None = None
    error: str = ""


def replicate(scenario: Scenario, controller: ControllerLike | Script, order: Order) -> Outcome:
    try:
        made = controller.load() if isinstance(controller, Script) else controller
        run = simulate(scenario, made, order.seed, replication=order.replication)
    except (Exception, SystemExit) as error:
        return failed(error)
    left = run.abandoned.loc[run.abandoned["end_h"] >= scenario.close_h - 1e-9, "station"].tolist()
    stations = {name: own | {"unfinished": left.count(name)} for name, own in run.stations.items()}
    figures = {"totals": run.totals, "stations": stations}
    return Outcome(figures, replace(run, controller=order.name) if order.with_tables else None)


def replicate_packed(scenario: bytes, controller: bytes, order: Order) -> Outcome:
    """The same, from the pickles that the study's own process made a moment ago. None is ever stored."""
    if (here := versions()["swapway"]) != order.version:
        return Outcome(
            error=f"A worker has Swapway {here}, not {order.version}. Install the same everywhere."
        )
    try:
        unpacked = _scenario(scenario), pickle.loads(controller)
    except Exception as error:
        return failed(error)
    return replicate(*unpacked, order)


def failed(error: BaseException) -> Outcome:
    ours = isinstance(error, InputError | RunError)
    return Outcome(error=str(error) if ours else f"{type(error).__name__}: {error}")


@lru_cache(maxsize=2)
def _scenario(packed: bytes) -> Scenario:
    """Kept between replications, with the routes that it has found."""
    return pickle.loads(packed)
