"""What a study is to run: its points, controllers and seed, all checked before the work starts."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import Any

from ..control.registry import ControllerLike
from ..core.errors import InputError
from ..core.limits import check_limit, whole
from ..core.own_code import own_code
from ..files.own_folder import InputFiles
from ..scenario.keys import plain
from ..scenario.scenario import Scenario, resolve
from ..sim.results import described, inputs_of, versions
from .controllers import Script, StudyController, study_controllers
from .fingerprints import digest, scenario_digest
from .sweep_warnings import before_running

HOURS, SCALE = "time.hours", "demand.scale"
MAX_POINTS = 10_000
MAX_REPLICATIONS = 2_000_000

Repeat = Callable[[Mapping[str, Any], str, int], str]
"""From a point's settings, a controller's name and a replication to the command that repeats it."""


@dataclass(frozen=True, eq=False)
class Point:
    labels: dict[str, Any]
    """The varied keys' values as they stand in tables."""
    settings: dict[str, Any]
    """What was set to make the scenario."""
    scenario: Scenario
    first_replication: int = 0
    """Added to the numbers of its replications, so that it meets other vehicles than the other points."""

    @cached_property
    def fingerprint(self) -> str:
        return scenario_digest(self.scenario.describe())[:20]


def busiest(points: Sequence[Point]) -> Point:
    """The first with the most expected trips, and of those with the fewest batteries and bays.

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

    @cached_property
    def described(self) -> dict[str, Any]:
        own = {"versions": versions() | {"swapway_code": own_code()}, "warnings": self.warnings}
        return described(self.scenario) | own

    @cached_property
    def warnings(self) -> list[str]:
        """The doubts about its points and controllers that are known before anything runs."""
        of_points = before_running([point.scenario for point in self.points])
        return [*of_points, *(text for controller in self.controllers for text in controller.warnings)]

    @cached_property
    def inputs(self) -> InputFiles:
        return inputs_of(self.scenario, *(point.scenario for point in self.points))

    @property
    def fingerprint(self) -> str:
        points = [point.fingerprint for point in self.points]
        controllers = [(controller.name, controller.fingerprint) for controller in self.controllers]
        swapway = versions()["swapway"], own_code()
        return digest([scenario_digest(self.described), points, controllers, self.seed, swapway])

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
    """`runs` only serves to refuse too many replications before the points' scenarios are made."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"A study needs a scenario from swapway.load, not {type(scenario).__name__}.")
    seed = whole("seed", seed, 0)
    entered = study_controllers(controllers)
    values = {key: _values(key, given) for key, given in vary.items()}
    count = math.prod(map(len, values.values()))
    check_limit("points in the sweep", count, MAX_POINTS)
    check_limit("replications", count * len(entered) * whole("runs", runs, 1), MAX_REPLICATIONS)
    labels = {key: _labels(key, given) for key, given in values.items()}
    points, source = [], scenario.source
    for shown, given in zip(product(*labels.values()), product(*values.values()), strict=True):
        settings = dict(zip(values, given, strict=True))
        changed = resolve(source, settings) if settings else scenario
        source = replace(source, files=changed.source.files)  # a file that only points read is read once
        points.append(Point(dict(zip(values, shown, strict=True)), settings, changed))

    def in_python(settings: Mapping[str, Any], name: str, replication: int) -> str:
        controller = next(_in_python(one) for one in entered if one.name == name)
        world = f"scenario.changed({dict(settings)!r})" if settings else "scenario"
        return f"swapway.simulate({world}, {controller}, {seed=}, {replication=})"

    return Specification(scenario, entered, seed, labels, points, repeat or in_python)


def _in_python(given: StudyController) -> str:
    return repr(given.name) if isinstance(given.controller, str | Script) else given.name


def _values(key: object, given: object) -> list[Any]:
    if not isinstance(key, str) or isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(
            f"Vary a dotted key over a list, such as {{'demand.scale': [1, 2]}}, not {key!r}: {given!r}."
        )
    values = [plain(value) for value in islice(given, MAX_POINTS + 1)]  # it may have no end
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
        labels = [
            json.dumps(value, default=str, ensure_ascii=False)
            if isinstance(value, list | dict)
            else str(value)
            for value in values
        ]
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"{key}: {twice} is listed twice.")
    return labels
