"""What all agents of one run share."""

import inspect
from collections.abc import Generator
from typing import Any, TypeVar

import mesa
import simpy
from mesa.discrete_space import Network

from ..network.routes import Course
from ..scenario.scenario import Scenario
from .records import Records

SAME_INSTANT_H = 1e-10  # times that are equal on paper differ by less than this as sums of floats

Result = TypeVar("Result")
Process = Generator[simpy.Event, Any, Result]

# Mesa 3.5 spends seconds on a layout unless it is told not to, and 3.3 has no such argument.
_NO_LAYOUT: dict[str, Any] = {"layout": None} if "layout" in inspect.signature(Network).parameters else {}


class World:
    def __init__(self, model: mesa.Model, scenario: Scenario) -> None:
        self.model = model
        self.scenario = scenario
        self.battery = scenario.settings.battery
        self.env = simpy.Environment()
        self.records = Records()
        space = Network(scenario.roads.graph, random=model.random, **_NO_LAYOUT)
        self.cells = {node: space[node] for node in scenario.roads.graph}
        self.numbers = {node: number for number, node in enumerate(scenario.roads.graph)}
        self.next_plan_h = 0.0
        self.closed_until_h: dict[str, float] = {}

    def open_course(self, course: Course, at_h: float) -> Course:
        """The course without the stations that will be closed when a vehicle leaving at `at_h` gets there."""
        if not (closed := self.closed_until_h):
            return course
        usable = tuple(
            point for point in course.stations if at_h + point.hours >= closed.get(point.node, 0.0)
        )
        return Course(usable, course.end)

    def count_cut(self) -> None:
        """Note that a part of the plan could not be carried out."""
        self.records.cuts.add([self.env.now])

    def until(self, hour: float) -> simpy.Timeout:
        hours = hour - self.env.now
        return simpy.Timeout(self.env, hours if hours > 0 else 0.0)
