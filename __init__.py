"""Swapway: electric vehicles that swap batteries on expressways.

Names are imported when they are first used, so that the command line starts quickly.
"""

import inspect
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core import own_code as _own_code  # noqa: F401  (it notes the files before more of them is imported)

if TYPE_CHECKING:
    from .control.plan import Charge as Charge, Plan as Plan, Stop as Stop
    from .control.snapshot import Snapshot as Snapshot
    from .core.errors import InputError as InputError, RunError as RunError
    from .experiments.compare import compare as compare, sweep as sweep
    from .experiments.study import Study as Study
    from .planning.appraisal.appraisal import Appraisal as Appraisal, appraise as appraise
    from .planning.design.design import Design as Design, design as design
    from .planning.opening import open_results as open_results
    from .planning.siting.site import Siting as Siting, site as site
    from .planning.sizing.size import size as size
    from .planning.sizing.sizing import Sizing as Sizing
    from .scenario.loading import load as load
    from .scenario.scenario import Scenario as Scenario
    from .sim.results import Run as Run
    from .sim.simulate import simulate as simulate
    from .sim.simulation import Simulation as Simulation

# Importing Mesa calls `inspect.stack()`, which searches all loaded modules for each frame of Python's own
# importer, and so takes a tenth of a short command's time. With these in its cache it need not search.
for _name in "importlib._bootstrap", "importlib._bootstrap_external":
    getattr(inspect, "modulesbyfile", {}).setdefault(f"<frozen {_name}>", _name)

_HOMES = {
    ".control.plan": "Charge Plan Stop",
    ".control.snapshot": "Snapshot",
    ".core.errors": "InputError RunError",
    ".experiments.compare": "compare sweep",
    ".experiments.study": "Study",
    ".planning.appraisal.appraisal": "Appraisal appraise",
    ".planning.design.design": "Design design",
    ".planning.opening": "open_results",
    ".planning.siting.site": "Siting site",
    ".planning.sizing.size": "size",
    ".planning.sizing.sizing": "Sizing",
    ".scenario.loading": "load",
    ".scenario.scenario": "Scenario",
    ".sim.results": "Run",
    ".sim.simulate": "simulate",
    ".sim.simulation": "Simulation",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
_MODULES = "controllers", "plots"

if not TYPE_CHECKING:  # a type checker takes the public names from the imports above
    __all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name in _HOME_OF:
        return getattr(import_module(_HOME_OF[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOME_OF, *_MODULES]
