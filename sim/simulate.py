"""One run, from a scenario to an audited result."""

from ..control.registry import ControllerLike, controller_name, make_controller
from ..core.errors import InputError
from ..core.limits import whole
from ..scenario.scenario import Scenario
from .audit import audit
from .books import keep_books
from .chance import Chance
from .model import Expressway
from .results import Run, described, inputs_of
from .tables import collect, frames


def simulate(
    scenario: Scenario, controller: ControllerLike = "m3", seed: int = 0, *, replication: int = 0
) -> Run:
    """Run a scenario once.

    `controller` is a built-in name, `file.py:Class`, `module:Class`, or an object with a method
    `plan(snapshot)`. The vehicles depend only on the scenario, `seed` and `replication`, so this
    repeats any one replication of a study.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"simulate needs a scenario from swapway.load, not {type(scenario).__name__}.")
    seed, replication = whole("seed", seed, 0), whole("replication", replication, 0)
    model = Expressway(scenario, make_controller(controller), Chance(scenario, seed, replication))
    model.run_to_close()
    tables = collect(model)
    totals, stations = keep_books(scenario, tables)
    audit(scenario, model.stock, tables, totals)
    name = controller_name(controller)
    return Run(
        name,
        seed,
        replication,
        totals,
        stations,
        described(scenario),
        **frames(model, tables),
        inputs=inputs_of(scenario),
    )
