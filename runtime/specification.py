"""What a study is to run: its points, controllers and seed, all checked before the work starts."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import Any

from ..control.registry import ControllerLike, controller_class
from ..core.errors import InputError
from ..core.limits import check_limit, whole
from ..core.own_code import own_code
from ..files.own_folder import InputFiles
from ..scenario.keys import plain
from ..scenario.scenario import Scenario, resolve
from ..scenario.user_classes import OF_TOML, name_of, unused_extra
from ..sim.results import described, inputs_of, versions
from .controllers import StudyController, code_at_points, listed, study_controllers
from .fingerprints import digest, scenario_digest
from .sweep_warnings import before_running
from .user_code.version import CodeVersion

HOURS, SCALE = "time.hours", "demand.scale"
MAX_POINTS = 10_000
MAX_REPLICATIONS = 2_000_000

Repeat = Callable[[Mapping[str, Any], str, int], str]
"""Gives the command that repeats a replication, from a point's settings, a controller and its number."""


@dataclass(frozen=True, eq=False)
class Point:
    labels: dict[str, Any]
    """The varied keys' values as they stand in tables."""
    settings: dict[str, Any]
    """The overrides that made this point's scenario."""
    scenario: Scenario
    first_replication: int = 0
    """Added to the numbers of its replications, so that it meets other vehicles than the other points."""

    @property
    def name(self) -> str:
        return json.dumps(self.labels, sort_keys=True)

    @cached_property
    def fingerprint(self) -> str:
        return scenario_digest(self.scenario.describe())[:20]


def busiest(points: Sequence[Point]) -> Point:
    """The first point with the most expected trips. Ties go to the fewest batteries and bays.

    It is known before anything runs, so its example runs cost no time.
    """

    def pressure(point: Point) -> tuple[float, int, int]:
        stations = point.scenario.stations.values()
        batteries, bays = sum(spec.batteries for spec in stations), sum(spec.bays for spec in stations)
        return round(point.scenario.expected_vehicles, 6), -batteries, -bays

    return max(points, key=pressure)


@dataclass(frozen=True, eq=False)
class Specification:
    scenario: Scenario
    controllers: list[StudyController]
    seed: int
    varied: dict[str, list[Any]]
    points: list[Point]
    repeat: Repeat
    code: list[dict[str, CodeVersion]]
    """For each of the `points`: the versions of the user's classes there."""

    def stand_in(self, rule: str) -> StudyController:
        """A built-in rule that runs in place of the controller, as in the first steps of a sizing."""
        return study_controllers(rule)[0].beside(version for point in self.code for version in point.values())

    @cached_property
    def code_fingerprints(self) -> dict[str, dict[str, str]]:
        """The fingerprints of the user's classes, by point and then by each class's name and key."""
        return {
            point.name: {name: version.fingerprint for name, version in code.items()}
            for point, code in zip(self.points, self.code, strict=True)
        }

    @cached_property
    def described(self) -> dict[str, Any]:
        of_study = {"versions": versions() | {"swapway_code": own_code()}, "warnings": self.warnings}
        return described(self.scenario) | of_study

    @cached_property
    def warnings(self) -> list[str]:
        """The warnings about the points and the user's code that are known before anything runs."""
        scenarios = [point.scenario for point in self.points]
        versions = [version for controller in self.controllers for version in controller.code]
        of_code = dict.fromkeys(text for version in versions for text in version.warnings)
        is_taken = any(version.takes_extra for version in versions)
        unused = [] if is_taken else unused_extra(scenarios[0].source.overridden)
        return [*before_running(scenarios), *of_code, *unused]

    @cached_property
    def inputs(self) -> InputFiles:
        return inputs_of(self.scenario, *(point.scenario for point in self.points))

    @property
    def fingerprint(self) -> str:
        points = [point.fingerprint for point in self.points]
        controllers = [(controller.name, controller.fingerprint) for controller in self.controllers]
        swapway = versions()["swapway"], own_code()
        return digest(
            [scenario_digest(self.described), points, controllers, self.code_fingerprints, self.seed, swapway]
        )

    def in_python(self, hours: float, runs: int) -> str:
        """The call that makes this study over other hours."""
        keys = [key for key in self.varied if key != HOURS]
        vary = {
            key: list({point.labels[key]: point.settings[key] for point in self.points}.values())
            for key in keys
        }
        given = [f"scenario.changed({ {HOURS: hours}!r})", *[repr(vary)] * bool(vary)]
        given += [f"[{', '.join(map(_in_python, self.controllers))}]", f"{runs=}", f"seed={self.seed}"]
        return f"swapway.{'sweep' if vary else 'compare'}({', '.join(given)})"


def specify(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    controllers: ControllerLike | Iterable[ControllerLike],
    seed: int,
    repeat: Repeat | None = None,
    runs: int = 1,
) -> Specification:
    """Check and specify a study. `runs` only serves to refuse too many replications early."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"A study needs a scenario from swapway.load, not {type(scenario).__name__}.")
    seed = whole("seed", seed, 0)
    if "wear.model" in scenario.settings.user_classes:
        scenario = scenario.changed({})  # it may hold a wear model, and sums, made from older code
    values = {key: swept_values(key, given) for key, given in vary.items()}
    count = math.prod(map(len, values.values()))
    check_limit("points in the sweep", count, MAX_POINTS)
    check_limit(
        "replications",
        count * len(controllers := listed(controllers)) * whole("runs", runs, 1),
        MAX_REPLICATIONS,
    )
    labels = {key: _labels(key, given) for key, given in values.items()}
    points, source = [], scenario.source
    for shown, given in zip(product(*labels.values()), product(*values.values()), strict=True):
        settings = dict(zip(values, given, strict=True))
        changed = resolve(source, settings) if settings else scenario
        # So that a file that only the points name is read once.
        source = replace(source, files=changed.source.files)
        points.append(Point(dict(zip(values, shown, strict=True)), settings, changed))
    examined = study_controllers(controllers, points[0].scenario.settings.extra)
    code = code_at_points([point.scenario for point in points], examined)
    examined = [each.beside(version for point in code for version in point.values()) for each in examined]

    def in_python(settings: Mapping[str, Any], name: str, replication: int) -> str:
        controller = next(_in_python(one) for one in examined if one.name == name)
        world = f"scenario.changed({dict(settings)!r})" if settings else "scenario"
        return f"swapway.simulate({world}, {controller}, {seed=}, {replication=})"

    return Specification(scenario, examined, seed, labels, points, repeat or in_python, code)


def _in_python(given: StudyController) -> str:
    return repr(given.name) if controller_class(given.controller).where else given.name


def swept_values(key: object, given: object) -> list[Any]:
    if not isinstance(key, str) or isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(
            f"Vary a dotted key over a list, such as {{'demand.scale': [1, 2]}}, not {key!r}: {given!r}."
        )
    values = [plain(value) for value in islice(given, MAX_POINTS + 1)]  # the iterable may be endless
    if len(values) > MAX_POINTS:
        raise InputError(
            f"Too many points in the sweep: {key} alone has more than the limit of {MAX_POINTS:,}."
        )
    if not values:
        raise InputError(f"{key}: there is no value to sweep over.")
    return values


def _labels(key: str, values: list[Any]) -> list[Any]:
    """The values as one type, which a Parquet column and JSON can both hold."""
    kinds = {type(value) for value in values}
    if kinds in ({bool}, {int}):
        labels: list[Any] = values
    elif kinds <= {int, float} and all(map(math.isfinite, values)):
        labels = [float(value) for value in values]
    elif key == SCALE:
        raise InputError(f"{key}: sweep it over finite numbers, not {values!r}.")
    else:
        labels = [_label(value) for value in values]
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        are_objects = not all(isinstance(value, OF_TOML) for value in values)
        raise InputError(f"{key}: {twice} is listed twice." + " Give each object a `name`." * are_objects)
    return labels


def _label(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, default=_label, ensure_ascii=False)
    return str(value) if isinstance(value, OF_TOML | None) else name_of(value)
