"""A station's sizes, the range in which a search may choose them, and a scenario that has them."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.errors import InputError
from ...core.steps import Steps
from ...scenario.scenario import Scenario
from ...scenario.schema.stations import StationKeys
from ...scenario.stations import StationSpec
from ..siting.building import common_keys, has_flexible_connection, own_keys

World = TypeVar("World", bound=Scenario)


class Sizes(NamedTuple):
    """What a search may choose for a station. Each field is a key of `[stations]` and of `StationSpec`.

    An infinite size sets no limit: `Sizes(batteries=9, bays=1)` has a charger for each battery and any power.
    A new size needs a field here, its `STEP`, and a move in `moves.py` that changes it.
    """

    batteries: float = math.inf
    bays: float = math.inf
    chargers: float = math.inf
    grid_kw: float = math.inf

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


STEP = Sizes(batteries=1, bays=1, chargers=1, grid_kw=10)
"""Sizes are chosen in whole multiples of these."""


def largest(several: Iterable[Sizes]) -> Sizes:
    return Sizes(*map(max, zip(*several, strict=True)))


def smallest(several: Iterable[Sizes]) -> Sizes:
    return Sizes(*map(min, zip(*several, strict=True)))


class Range(NamedTuple):
    """What a station may be given. A size that is not to be chosen is the same at both ends."""

    least: Sizes
    most: Sizes

    def can_grow(self, sizes: Sizes, size: str) -> bool:
        return getattr(sizes, size) < getattr(self.most, size)

    def nearest(self, wanted: Sizes) -> Sizes:
        """Rounded up to whole steps, within the range, and with no more chargers chosen than batteries."""
        rounded = Sizes._make(
            math.ceil(value / step - 1e-9) * step if value < math.inf else value
            for value, step in zip(wanted, STEP, strict=True)
        )
        sizes = smallest([largest([rounded, self.least]), self.most])
        return sizes._replace(chargers=max(min(sizes.chargers, sizes.batteries), self.least.chargers))


def given_sizes(scenario: Scenario, node: str) -> Sizes:
    spec = scenario.stations[node]
    chargers = (common_keys(scenario) | own_keys(scenario, node)).get("chargers")
    return Sizes(spec.batteries, spec.bays, chargers or math.inf, spec.grid_kw)


def least_sizes(spec: StationSpec) -> Sizes:
    """One step of each, with a connection that leaves some power beyond the station's own load."""
    return STEP._replace(grid_kw=(spec.own_kw // STEP.grid_kw + 1) * STEP.grid_kw)


def free_range(scenario: Scenario, node: str, free: Collection[str], max_batteries: int) -> Range:
    """The range for `size`, in which all but the `free` sizes stay as the scenario has them."""
    spec, given = scenario.stations[node], given_sizes(scenario, node)
    if "grid_kw" in free and has_flexible_connection(scenario, node):
        raise InputError(
            f"also: the grid_kw of {spec.label} is a series, which one size cannot replace. Leave grid_kw "
            "out to keep the series, or set it to a number."
        )
    ends = least_sizes(spec), Sizes(batteries=max_batteries)
    return Range(*(given._replace(**{size: getattr(end, size) for size in free}) for end in ends))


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
        is_reduced = limit.values < scenario.stations[node].grid_kw
        values = np.where(is_reduced, limit.values.clip(0, new_kw), new_kw)
        supplies[node] = replace(supply, grid_kw=Steps(limit.edges_h, values))
    own = {
        node: stations.override.get(node, StationKeys()).model_copy(update=sized_keys(scenario, node, each))
        for node, each in sizes.items()
    }
    stations = stations.model_copy(update={"override": stations.override | own})
    return replace(
        scenario,
        settings=scenario.settings.model_copy(update={"stations": stations}),
        stations={node: sizes[node].of(spec) for node, spec in scenario.stations.items()},
        supplies=supplies,
    )


def sized_keys(scenario: Scenario, node: str, sizes: Sizes) -> dict[str, Any]:
    """The keys that give a station these sizes. A flexible connection keeps its series."""
    is_flexible = has_flexible_connection(scenario, node)
    return {size: value for size, value in sizes.keys.items() if not (is_flexible and size == "grid_kw")}
