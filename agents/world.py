"""What all agents of one run share."""

import inspect
from collections.abc import Callable, Generator
from typing import Any, TypeVar

import mesa
import numpy as np
import simpy
from mesa.discrete_space import Network

from ..core.tolerances import SAME_TIME_H
from ..scenario.scenario import Scenario
from .records import Records

Result = TypeVar("Result")
Process = Generator[simpy.Event, Any, Result]

# Mesa 3.5 spends seconds on a layout unless it is told not to, and 3.3 has no such argument.
_NO_LAYOUT: dict[str, Any] = {"layout": None} if "layout" in inspect.signature(Network).parameters else {}


class World:
    def __init__(
        self, model: mesa.Model, scenario: Scenario, swap_rng: Callable[[int], np.random.Generator]
    ) -> None:
        """`swap_rng` gives a vehicle's own random stream for the lengths of its swaps."""
        self.model, self.swap_rng = model, swap_rng
        self.scenario = scenario
        self.env = simpy.Environment()
        self.records = Records()
        space = Network(scenario.roads.graph, random=model.random, **_NO_LAYOUT)
        self.cells = {node: space[node] for node in scenario.roads.graph}
        self.numbers = {node: number for number, node in enumerate(scenario.roads.graph)}
        """Each node's number, by which the records refer to it."""
        self.on_road: dict[int, Any] = {}
        """By number: the vehicles that have entered and may still stop. They are of the class `Vehicle`."""
        self.next_plan_h = 0.0
        self.closed_until_h: dict[str, float] = {}
        """By station that is closed now: when it opens again."""

    @property
    def is_warmed_up(self) -> bool:
        return self.env.now >= self.scenario.settings.time.warmup_hours - SAME_TIME_H

    def count_override(self) -> None:
        """Note that a part of the plan could not be carried out."""
        self.records.overrides.add([self.env.now])

    def until(self, hour: float) -> simpy.Timeout:
        hours = hour - self.env.now
        return simpy.Timeout(self.env, hours if hours > 0 else 0.0)
