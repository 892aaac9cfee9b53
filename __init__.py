"""Swapway: electric vehicles that swap batteries on expressways.

Names are imported when they are first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core import own_code as _own_code  # noqa: F401  (it notes the files before more of them is imported)

if TYPE_CHECKING:
    from .control.plan import Charge, Plan, Stop
    from .control.snapshot import Snapshot
    from .core.errors import InputError, RunError
    from .experiments.compare import compare, sweep
    from .experiments.study import Study
    from .planning.appraisal.appraisal import Appraisal, appraise
    from .planning.design.design import Design, design
    from .planning.opening import open_results
    from .planning.siting.site import Siting, site
    from .planning.sizing.size import size
    from .planning.sizing.sizing import Sizing
    from .scenario.loading import load
    from .scenario.scenario import Scenario
    from .sim.results import Run
    from .sim.simulate import simulate
    from .sim.simulation import Simulation

_HOMES = {
    "Appraisal": ".planning.appraisal.appraisal",
    "Charge": ".control.plan",
    "Design": ".planning.design.design",
    "InputError": ".core.errors",
    "Plan": ".control.plan",
    "Run": ".sim.results",
    "RunError": ".core.errors",
    "Scenario": ".scenario.scenario",
    "Simulation": ".sim.simulation",
    "Siting": ".planning.siting.site",
    "Sizing": ".planning.sizing.sizing",
    "Snapshot": ".control.snapshot",
    "Stop": ".control.plan",
    "Study": ".experiments.study",
    "appraise": ".planning.appraisal.appraisal",
    "compare": ".experiments.compare",
    "design": ".planning.design.design",
    "load": ".scenario.loading",
    "open_results": ".planning.opening",
    "simulate": ".sim.simulate",
    "site": ".planning.siting.site",
    "size": ".planning.sizing.size",
    "sweep": ".experiments.compare",
}

__all__ = [
    "Appraisal",
    "Charge",
    "Design",
    "InputError",
    "Plan",
    "Run",
    "RunError",
    "Scenario",
    "Simulation",
    "Siting",
    "Sizing",
    "Snapshot",
    "Stop",
    "Study",
    "appraise",
    "compare",
    "design",
    "load",
    "open_results",
    "simulate",
    "site",
    "size",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plots"]
