"""Controllers by name: the built-in ones, `module:Class` and `file.py:Class`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from ..core.errors import InputError, suggestion
from ..scenario.user_classes import UserClass, name_of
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


def controller_name(controller: ControllerLike | UserClass) -> str:
    """The controller's name in results: the text given, its `name` attribute, or its class's name."""
    return built_in_name(controller) or name_of(controller)


def built_in_name(controller: ControllerLike | UserClass) -> str:
    """A built-in controller's name, such as "m3", from that name or its class. Empty for anything else."""
    if isinstance(controller, type):
        place = f"{controller.__module__}:{controller.__qualname__}"
        return next((name for name, location in BUILT_IN.items() if f"{__package__}{location}" == place), "")
    return controller if isinstance(controller, str) and controller in BUILT_IN else ""


def has_foresight(controller: Controller) -> bool:
    """Whether a controller has `foresight = True`, and so is told every future vehicle, outage and price."""
    return getattr(controller, "foresight", False) is True


def controller_class(controller: ControllerLike | UserClass) -> UserClass:
    """Where a controller's code is, without running it. A file's path is relative to the working folder."""
    if isinstance(controller, UserClass):
        return controller
    if isinstance(controller, str) and controller in BUILT_IN:
        return UserClass(f"{__package__}{BUILT_IN[controller]}")
    if isinstance(controller, str) and ":" not in controller:
        raise InputError(
            f"{controller!r} is no controller. {suggestion(controller, BUILT_IN)} "
            "Name your own as file.py:Class or module:Class."
        )
    return UserClass.named(controller, Path())


def make_controller(controller: ControllerLike | UserClass, extra: Mapping[str, Any] = {}) -> Controller:
    """A fresh controller for one run. `extra` is the scenario's table of that name."""
    return controller_class(controller).make("Controller", "plan(snapshot)", extra)
