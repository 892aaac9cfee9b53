"""Controllers by name: the built-in ones, `module:Class` and `file.py:Class`."""

import copy
import importlib
import os
import runpy
import sys
from typing import Any, Protocol

from ..core.errors import InputError, suggestion
from .plan import Plan
from .snapshot import Snapshot

BUILT_IN = {
    "asap": ".rules.asap:Asap",
    "offpeak": ".rules.offpeak:Offpeak",
    "balanced": ".rules.balanced.controller:Balanced",
    "m1": ".paper.method:M1",
    "m2": ".paper.method:M2",
    "m3": ".paper.method:M3",
    "mpc": ".mpc.controller:Mpc",
    "oracle": ".mpc.oracle:Oracle",
}


class Controller(Protocol):
    """Any object with this one method can run the stations.

    It may also have `guide_vehicle(snapshot, vehicle)`, which is asked for one vehicle's stops between plans.
    With `foresight = True` it is told the future, as `oracle` is, and a study does not rank it.
    """

    def plan(self, snapshot: Snapshot) -> Plan: ...


ControllerLike = str | Controller | type[Controller]


def controller_name(controller: ControllerLike) -> str:
    """Its name in results: the text that was given, its `name` attribute, or its class's name."""
    if isinstance(controller, str):
        return controller
    kind = controller if isinstance(controller, type) else type(controller)
    return str(getattr(controller, "name", kind.__name__))


def has_foresight(controller: Controller) -> bool:
    """Whether it declares `foresight = True`, and so is told every future vehicle, outage and price."""
    return getattr(controller, "foresight", False) is True


def make_controller(controller: ControllerLike) -> Controller:
    """A fresh controller for one run. An object is copied, so that no run sees what another left in it."""
    name = controller_name(controller)
    if isinstance(controller, str) and controller not in BUILT_IN and ":" not in controller:
        raise InputError(
            f"{name!r} is no controller. {suggestion(name, BUILT_IN)} "
            "Name your own as file.py:Class or module:Class."
        )
    try:
        found = _imported(controller) if isinstance(controller, str) else controller
        made: Any = found() if isinstance(found, type) else copy.deepcopy(found)
    except (Exception, SystemExit) as error:
        raise InputError(f"Controller {name} could not be made: {type(error).__name__}: {error}") from error
    if not callable(getattr(made, "plan", None)):
        raise InputError(f"Controller {name} has no method plan(snapshot).")
    return made


def _imported(name: str) -> Any:
    where, _, attribute = BUILT_IN.get(name, name).rpartition(":")
    if where.endswith(".py"):
        contents = runpy.run_path(where)
    else:
        # An installed command does not have the working folder on its path, as `python` does.
        if name not in BUILT_IN and os.getcwd() not in sys.path:
            sys.path.append(os.getcwd())
        contents = vars(importlib.import_module(where, __package__))
    if attribute not in contents:
        classes = [key for key, value in contents.items() if isinstance(value, type)]
        raise LookupError(f"{where} has no {attribute!r}. {suggestion(attribute, classes)}")
    return contents[attribute]
