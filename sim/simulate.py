"""One run, from a scenario to an audited result."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ..control.registry import (
    ControllerLike,
    controller_class,
    controller_name,
    has_foresight,
    make_controller,
)
from ..core.guard import UserCodeError, guarded
from ..core.limits import whole
from ..scenario.scenario import Scenario
from ..scenario.user_classes import unused_extra
from .footprint import large_footprint
from .progress import Progress
from .results import Run
from .simulation import Simulation, require_scenario


def simulate(
    scenario: Scenario,
    controller: ControllerLike = "m3",
    seed: int = 0,
    *,
    replication: int = 0,
    progress: bool = False,
) -> Run:
    """Run a scenario once.

    `controller` is a built-in name, `file.py:Class`, `module:Class`, or an object with a method
    `plan(snapshot)`. The vehicles depend only on the scenario, `seed` and `replication`, so this
    repeats any one replication of a study.

    With `progress`, a long run shows on standard error how far it is, and one that will need gigabytes
    says so before it starts.
    """
    require_scenario(scenario, "simulate")
    seed, replication = whole("seed", seed, 0), whole("replication", replication, 0)
    made, name = make_controller(controller, scenario.settings.extra), controller_name(controller)
    if progress and (large := large_footprint(scenario)):
        print(f"This run will need {large.describe()}.", file=sys.stderr, flush=True)
    guide, foresight = getattr(made, "guide_vehicle", None), has_foresight(made)
    with Progress(progress) as shown:
        kind = type(made).__name__
        simulation = Simulation(scenario, seed, replication=replication, name=kind, foresight=foresight)
        for interval in range(len(scenario.edges_h) - 1):
            now_h, end_h = simulation.now_h, scenario.close_h
            shown.update(f"Simulating hour {now_h:,.1f} of {end_h:,.1f}", now_h / end_h)
            ask = partial(made.plan, simulation.snapshot)
            with _naming_parks(scenario):
                simulation.step(guarded(f"Controller {kind}", f"interval {interval}", now_h, ask), guide)
        shown.update("Closing the accounts", 1)
        run = simulation.finish()
    # A scenario's own classes may take `extra` too. A study, which examines each of them, can tell.
    is_taken = controller_class(controller).gets_extra(made) or scenario.settings.user_classes
    warnings = [*run.scenario["warnings"], *([] if is_taken else unused_extra(scenario.source.overridden))]
    return replace(run, controller=name, scenario=run.scenario | {"warnings": warnings})


@contextmanager
def _naming_parks(scenario: Scenario) -> Iterator[None]:
    """Add a hint to the error of a controller that may assume bays or batteries at a plug-only station."""
    try:
        yield
    except UserCodeError as error:
        parks = [name for name, spec in scenario.stations.items() if not spec.bays]
        if not parks or not isinstance(error.__cause__, ZeroDivisionError | IndexError | ValueError):
            raise
        raise UserCodeError(
            f"{error}. If it assumes that every station swaps, it cannot run this scenario: {parks[0]!r} "
            "only has plugs, so its spec.bays is 0, and it may have no batteries."
        ) from error.__cause__
