"""The four sizes of a station, and the range in which a search may choose them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.steps import Steps
from ...scenario.scenario import Scenario
from ...scenario.schema.stations import StationKeys
from ...scenario.stations import StationSpec
from ..siting.building import common_keys, own_keys

GRID_STEP_KW = 10  # a connection is chosen in whole steps of this
World = TypeVar("World", bound=Scenario)


class Sizes(NamedTuple):
    """`chargers` is infinite where every battery has one, and `grid_kw` where there is no limit."""

    batteries: float
    bays: float
    chargers: float
    grid_kw: float

    @property
    def keys(self) -> dict[str, Any]:
        """As `[stations]` takes them."""
        return {
            "batteries": int(self.batteries),
            "bays": int(self.bays),
            "chargers": int(min(self.chargers, self.batteries)),
            "grid_kw": self.grid_kw if self.grid_kw < math.inf else None,
        }

    def of(self, spec: StationSpec) -> StationSpec:
        return replace(spec, **self.keys | {"grid_kw": self.grid_kw})


class Range(NamedTuple):
    least: Sizes
    most: Sizes

    def is_free(self, size: str) -> bool:
        return getattr(self.least, size) < getattr(self.most, size)

    def can_grow(self, sizes: Sizes, size: str) -> bool:
        return getattr(sizes, size) < getattr(self.most, size)

    def nearest(self, wanted: Sizes) -> Sizes:
        """Rounded up to what can be built, and within the range. Chargers need batteries."""
        steps = 1, 1, 1, GRID_STEP_KW
        whole = [
            math.ceil(value / step - 1e-9) * step if value < math.inf else value
            for value, step in zip(wanted, steps, strict=True)
        ]
        sizes = Sizes(*map(min, map(max, whole, self.least), self.most))
        if self.is_free("chargers"):
            return sizes._replace(chargers=max(min(sizes.chargers, sizes.batteries), self.least.chargers))
        return sizes


def given_sizes(scenario: Scenario, node: str) -> Sizes:
    spec = scenario.stations[node]
    chargers = (common_keys(scenario) | own_keys(scenario, node)).get("chargers")
    return Sizes(spec.batteries, spec.bays, chargers or math.inf, spec.grid_kw)


def smallest(spec: StationSpec) -> Sizes:
    return Sizes(1, 1, 1, (spec.own_kw // GRID_STEP_KW + 1) * GRID_STEP_KW)


def free_range(scenario: Scenario, node: str, free: Collection[str], max_batteries: int) -> Range:
    """The sizes that are not `free` stay as the scenario has them."""
    given, least = given_sizes(scenario, node), smallest(scenario.stations[node])
    most = Sizes(max_batteries, math.inf, math.inf, math.inf)
    return Range(*(given._replace(**{size: getattr(end, size) for size in free}) for end in (least, most)))


def with_wait_target(scenario: World, target_min: float | None) -> World:
    """With `control.max_p95_wait_min` set. Like `with_sizes`, it leaves the scenario's `source` as it is."""
    control = scenario.settings.control.model_copy(update={"max_p95_wait_min": target_min})
    return replace(scenario, settings=scenario.settings.model_copy(update={"control": control}))


def without_outages(scenario: World) -> World:
    return replace(scenario, settings=scenario.settings.model_copy(update={"outages": []}))


def with_sizes(scenario: World, sizes: Mapping[str, Sizes]) -> World:
    """The scenario for a trial. It is quicker than `changed`, as no file is read and no route found again."""
    stations, supplies = scenario.settings.stations, {}
    for node, supply in scenario.supplies.items():
        # Hours in which the grid allows less than the whole connection keep their limit.
        limit, new_kw = supply.grid_kw, sizes[node].grid_kw
        values = np.where(
            limit.values < scenario.stations[node].grid_kw, limit.values.clip(0, new_kw), new_kw
        )
        supplies[node] = replace(supply, grid_kw=Steps(limit.edges_h, values))
    own = {
        node: stations.override.get(node, StationKeys()).model_copy(update=each.keys)
        for node, each in sizes.items()
    }
    stations = stations.model_copy(update={"override": stations.override | own})
    return replace(
        scenario,
        settings=scenario.settings.model_copy(update={"stations": stations}),
        stations={node: sizes[node].of(spec) for node, spec in scenario.stations.items()},
        supplies=supplies,
    )
