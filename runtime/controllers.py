"""A study's controllers, each with all the user's code that runs in its replications."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..control.registry import (
    ControllerLike,
    built_in_name,
    controller_class,
    controller_name,
    has_foresight,
    make_controller,
)
from ..core.errors import InputError
from ..scenario.scenario import Scenario
from ..scenario.user_classes import UserClass
from .fingerprints import Walk
from .user_code.modules import UserModules
from .user_code.version import CodeVersion, code_version

BUILT_IN_FINGERPRINT = "built in"


@dataclass(frozen=True)
class StudyController:
    name: str
    controller: str | UserClass
    """The name of a built-in controller, or the user's class."""
    fingerprint: str
    foresight: bool
    code: tuple[CodeVersion, ...] = ()
    """The versions of the user's classes that its replications run: the controller and the scenario's."""

    @property
    def built_in(self) -> str:
        """Which built-in controller it is, if any. Its `name` cannot tell: a user's may have the same."""
        return self.controller if isinstance(self.controller, str) else ""

    @cached_property
    def modules(self) -> UserModules | None:
        sources = {name: source for version in self.code for name, source in version.sources.items()}
        return UserModules(sources) if self.code else None

    def beside(self, versions: Iterable[CodeVersion]) -> "StudyController":
        return replace(self, code=tuple(dict.fromkeys((*self.code, *versions))))


def listed(controllers: ControllerLike | Iterable[ControllerLike]) -> list[ControllerLike]:
    """Make a list from one controller, several, or their names with commas between."""
    if isinstance(controllers, str):
        controllers = [name.strip() for name in controllers.split(",") if name.strip()]
    given: list[Any] = list(controllers) if isinstance(controllers, Iterable) else [controllers]
    if not given:
        raise InputError("Name at least one controller.")
    names = [controller_name(controller) for controller in given]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(
            f"Two controllers are called {twice!r}. List each once, or give each its own `name`."
        )
    return given


def study_controllers(controllers: Any, extra: Mapping[str, Any] = {}) -> list[StudyController]:
    def examined(controller: ControllerLike) -> StudyController:
        if name := built_in_name(controller):
            return StudyController(name, name, BUILT_IN_FINGERPRINT, has_foresight(make_controller(name)))
        version = code_version(user_class := controller_class(controller), "controller", extra)
        return StudyController(
            user_class.name, user_class, version.fingerprint, version.foresight, (version,)
        )

    return list(map(examined, listed(controllers)))


def code_at_points(
    scenarios: Sequence[Scenario], controllers: Sequence[StudyController]
) -> list[dict[str, CodeVersion]]:
    """For each point's scenario: the versions of its classes, by their names and keys.

    `[extra]` may name a file that a class reads. So a class that takes it, a controller too, is examined
    again wherever that table differs from the first point's.
    """
    found, cached = [], dict[object, CodeVersion]()
    first_extra = scenarios[0].settings.extra
    takers = [version.of for each in controllers for version in each.code if version.takes_extra]
    for scenario in scenarios:
        extra, named = scenario.settings.extra, list(scenario.settings.user_classes.items())
        named += [("controller", user_class) for user_class in takers if extra != first_extra]
        found.append({})
        for key, user_class in named:
            same = key, Walk().digest(user_class.given)
            version = (
                cached.get(same) or cached.get((same, repr(extra))) or code_version(user_class, key, extra)
            )
            cached[(same, repr(extra)) if version.takes_extra else same] = version
            found[-1][f"{user_class.name} ({key})"] = version
    return found
