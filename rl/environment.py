"""A run as a Gymnasium environment: one step is one interval."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import gymnasium

from ..core.errors import InputError
from ..scenario.loading import load
from ..scenario.scenario import Scenario
from ..sim.simulation import Simulation
from .action import Action, PowerAndDraw
from .days import on_day
from .observation import Observation, StationView, observe, space_of

Reward = Callable[[float, Simulation], float]


class ExpresswayEnv(gymnasium.Env[Any, Any]):
    """What `gymnasium.make("swapway/Expressway-v0", ...)` gives. An episode is one run.

    `scenario` is an example's name, a path or a `Scenario`. With `days`, each episode is drawn from so many
    days after the scenario's start: see `on_day`. `observation` and `action` take the place of `StationView`
    and `PowerAndDraw`. `reward(cost, simulation)` is given what the step added to the system cost; by
    default the reward is minus that. There is no `render_mode`. It can be pickled until its first `reset`.
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "motorway",
        *,
        days: Iterable[int] | None = None,
        observation: Observation | None = None,
        action: Action | None = None,
        reward: Reward | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            raise TypeError("This environment has no render_mode. Draw its last run with swapway.plots.")
        self.scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
        self._days = [0] if days is None else list(days)
        self._by_day = {0: self.scenario}
        if not self._days:
            raise InputError("days is empty. Give at least one, or leave it out.")
        for day in min(self._days), max(self._days):  # so that a file that is too short is refused now
            self._on(day)
        self._observation, self._action = observation or StationView(), action or PowerAndDraw()
        self._reward = reward
        first = Simulation(self.scenario)
        self.observation_space = space_of(self._observation, first.snapshot)
        self.action_space = self._action.space(first.snapshot)
        self._seed: int | None = None
        self._replication = 0
        self._cost, self._seen = 0.0, None

    @cached_property
    def simulation(self) -> Simulation:
        """The present episode. Once it is done, its `finish()` gives the `Run`."""
        return Simulation(self.scenario)  # not before it is needed, because a run cannot be pickled

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start the run that `simulate` makes with this `seed`, or without one, its next replication.

        `options={"day": n}` chooses the day.
        """
        for name in (options or {}).keys() - {"day"}:
            raise InputError(f"reset has no option {name!r}. Its only option is 'day'.")
        super().reset(seed=seed)
        if seed is None and self._seed is not None:
            self._replication += 1
        else:
            self._seed = int(self.np_random.integers(2**63)) if seed is None else seed
            self._replication = 0
        day = (options or {}).get("day", self._days[self.np_random.integers(len(self._days))])
        self.simulation = Simulation(self._on(day), self._seed, replication=self._replication, name="policy")
        self._cost, self._seen = 0.0, observe(self._observation, self.simulation.snapshot)
        return self._seen, {"seed": self._seed, "replication": self._replication, "day": day}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Run one interval under this `action`.

        The last step repeats the observation, and its `info` has the run's `totals`.
        """
        simulation, info = self.simulation, {}
        guide = getattr(self._action, "guide_vehicle", None)
        simulation.step(self._action.plan(action, simulation.snapshot), guide and partial(guide, action))
        if simulation.done:
            info["totals"] = dict(simulation.finish().totals)
            cost, self._seen = info["totals"]["system_cost"], copy.deepcopy(self._seen)
        else:
            cost, self._seen = simulation.cost_so_far, observe(self._observation, simulation.snapshot)
        added, self._cost = cost - self._cost, cost
        reward = self._reward(added, simulation) if self._reward else -added
        return self._seen, float(reward), simulation.done, False, info

    def _on(self, day: int) -> Scenario:
        if day not in self._by_day:
            self._by_day[day] = on_day(self.scenario, day)
        return self._by_day[day]
