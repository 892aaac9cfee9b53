"""What the Gymnasium environment adds to a run's time, and whether its memory grows."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import gymnasium
import numpy as np

import swapway
import swapway.rl

from .gauge import Row, cpu_seconds
from .one_run import peak_mb


class Replaying:
    """The same actions as a controller, with no observation and no reward."""

    def __init__(self, actions: np.ndarray) -> None:
        self._actions, self._means = iter(actions), swapway.rl.PowerAndDraw()

    def plan(self, snapshot: swapway.Snapshot) -> swapway.Plan:
        self._action = next(self._actions)
        return self._means.plan(self._action, snapshot)

    def guide_vehicle(self, snapshot: swapway.Snapshot, vehicle: object) -> object:
        return self._means.guide_vehicle(self._action, snapshot, vehicle)


def episode(env: gymnasium.Env, actions: np.ndarray, seed: int | None = 0) -> float:
    env.reset(seed=seed)
    return [env.step(action) for action in actions][-1][-1]["totals"]["system_cost"]


def prepared(scenario: swapway.Scenario) -> tuple[gymnasium.Env, np.ndarray]:
    shape = len(scenario.edges_h) - 1, 2 * len(scenario.stations)
    actions = np.random.default_rng(0).uniform(-0.5, 1, shape).astype(np.float32)
    return gymnasium.make("swapway/Expressway-v0", scenario=scenario), actions


def overhead(name: str) -> Row:
    scenario = swapway.load(name)
    env, actions = prepared(scenario)
    simulate = partial(swapway.simulate, scenario, Replaying(actions))
    assert episode(env, actions) == simulate().totals["system_cost"]
    ours, bare = cpu_seconds(partial(episode, env, actions), simulate, repeats=7)
    measured = f"{ours / bare:.2f} times ({ours:.3f} s, {bare:.3f} s)"
    return f"An episode of {name} against simulate", measured, "at most 1.3 times", ours <= 1.3 * bare


def peaks_mb() -> list[float]:
    env, actions = prepared(
        swapway.load("motorway", {"time.hours": 2, "time.tail_hours": 2, "demand.scale": 5})
    )
    peaks = []
    for episodes in 100, 900:
        for _ in range(episodes):
            episode(env, actions, seed=None)
        peaks.append(peak_mb())
    return peaks


def measure() -> list[Row]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        early, late = pool.submit(peaks_mb).result()
    what = "Peak memory after 100 and after 1,000 short episodes"
    growth = what, f"{early:.0f} and {late:.0f} MB", "within 2%", late <= 1.02 * early
    return [*map(overhead, ("motorway", "paper", "network")), growth]
