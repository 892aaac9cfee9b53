"""One run, from a scenario to an audited result."""

import sys
from contextlib import nullcontext

from ..control.registry import ControllerLike, controller_name, make_controller
from ..core.errors import InputError
from ..core.limits import whole
from ..scenario.scenario import Scenario
from .audit import audit
from .books import keep_books
from .chance import Chance
from .footprint import large_footprint
from .model import Expressway
from .progress import RunProgress
from .results import Run, described, inputs_of
from .tables import collect, frames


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
    if not isinstance(scenario, Scenario):
        raise InputError(f"simulate needs a scenario from swapway.load, not {type(scenario).__name__}.")
    seed, replication = whole("seed", seed, 0), whole("replication", replication, 0)
    made, name = make_controller(controller), controller_name(controller)
    large = large_footprint(scenario)
    if large and progress:
        print(f"This run will need {large.describe()}.", file=sys.stderr, flush=True)
    with RunProgress(scenario.close_h) if progress else nullcontext() as shown:
        model = Expressway(scenario, made, Chance(scenario, seed, replication))
        model.run_to_close(shown.reach if shown else None)
        tables = collect(model)
        totals, stations = keep_books(scenario, tables)
        audit(scenario, model.stock, tables, totals)
        named = frames(model, tables)
    description = described(scenario, totals["long_waits"])
    return Run(name, seed, replication, totals, stations, description, **named, inputs=inputs_of(scenario))
