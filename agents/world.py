"""What all agents of one run share."""

import inspect
from collections.abc import Callable, Generator
from typing import Any, TypeVar

import mesa
import numpy as np
import simpy
from mesa.discrete_space import Network

from ..scenario.scenario import Scenario
from .records import Records

SAME_INSTANT_H = 1e-10  # times that are equal on paper differ by less than this as sums of floats

Result = TypeVar("Result")
Process = Generator[simpy.Event, Any, Result]

# Mesa 3.5 spends seconds on a layout unless it is told not to, and 3.3 has no such argument.
_NO_LAYOUT: dict[str, Any] = {"layout": None} if "layout" in inspect.signature(Network).parameters else {}


class World:
    def __init__(
        self, model: mesa.Model, scenario: Scenario, swap_dice: Callable[[int], np.random.Generator]
    ) -> None:
        """`swap_dice` gives each vehicle's own stream for the lengths of its swaps."""
        self.model, self.swap_dice = model, swap_dice
        self.scenario = scenario
        self.battery = scenario.settings.battery
        self.env = simpy.Environment()
        self.records = Records()
        space = Network(scenario.roads.graph, random=model.random, **_NO_LAYOUT)
        self.cells = {node: space[node] for node in scenario.roads.graph}
        self.numbers = {node: number for number, node in enumerate(scenario.roads.graph)}
        self.next_plan_h = 0.0
        self.closed_until_h: dict[str, float] = {}

    @property
    def is_warmed_up(self) -> bool:
        return self.env.now >= self.scenario.settings.time.warmup_hours - 1e-9

    def count_cut(self) -> None:
        """Note that a part of the plan could not be carried out."""
        self.records.cuts.add([self.env.now])

    def until(self, hour: float) -> simpy.Timeout:
        hours = hour - self.env.now
        return simpy.Timeout(self.env, hours if hours > 0 else 0.0)
