"""The built-in controllers as classes, to subclass or to wrap. Each is imported when it is first used.

class Capped(swapway.controllers.M3):
    def plan(self, snapshot):
        plan = super().plan(snapshot)
        plan.import_kw.update(dict.fromkeys(snapshot.stations, 300))
        return plan

A subclass with a constructor of its own calls `super().__init__()`.
"""

from typing import TYPE_CHECKING, Any

from .control.registry import controller_class

if TYPE_CHECKING:
    from .control.mpc.controller import Mpc
    from .control.mpc.oracle import Oracle
    from .control.paper.method import M1, M2, M3
    from .control.rules.asap import Asap
    from .control.rules.balanced.controller import Balanced
    from .control.rules.offpeak import Offpeak

__all__ = ["M1", "M2", "M3", "Asap", "Balanced", "Mpc", "Offpeak", "Oracle"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return controller_class(name.lower()).load()


def __dir__() -> list[str]:
    return __all__
