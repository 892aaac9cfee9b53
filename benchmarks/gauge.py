"""How the simulator's benchmarks take time and memory."""

import gc
import multiprocessing
import time
import tracemalloc
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from .one_run import peak_mb

Row = tuple[str, str, str, bool]
SHARED = Path(__file__).resolve().parents[2] / "shared"


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    """Of the whole process."""
    traced_mb: float
    """The most that Python and NumPy held for the run alone, if it was traced."""
    totals: dict[str, float]


def cpu_seconds(*works: Callable[[], object], repeats: int = 3, calls: Sequence[int] = ()) -> list[float]:
    """The least processor time of each work. They take turns, so that all meet the same load.

    `calls` says how often each is called in its turn, to make the turns about equally long. Otherwise the
    least time of a short work would come from a quiet moment that a long one never gets.
    """

    def turn(work: Callable[[], object], count: int) -> float:
        gc.collect()
        start = time.process_time()
        for _ in range(count):
            work()
        return (time.process_time() - start) / count

    turns = list(zip(works, calls or [1] * len(works), strict=True))
    rounds = [[turn(work, count) for work, count in turns] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def cost_of(
    source: Any, overrides: dict[str, Any], controller: str, repeats: int = 1, traced: bool = False
) -> Cost:
    """Load and simulate a scenario in a process of its own, whose peak memory is then the run's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_cost_here, source, overrides, controller, repeats, traced).result()


def _cost_here(source: Any, overrides: dict[str, Any], controller: str, repeats: int, traced: bool) -> Cost:
    import swapway

    swapway.simulate(swapway.load("paper", {"time.hours": 1, "demand.scale": 0.1}), controller)
    totals = {}

    def work() -> None:
        totals.update(swapway.simulate(swapway.load(source, overrides), controller).totals)

    (seconds,) = cpu_seconds(work, repeats=repeats)
    peak = peak_mb()
    if traced:
        tracemalloc.start()
        work()
    return Cost(seconds, peak, tracemalloc.get_traced_memory()[1] / 2**20, totals)


def skipped(what: str) -> Row:
    return what, f"skipped: no folder {SHARED}", "", True
