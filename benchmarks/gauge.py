"""How the simulator's benchmarks take time and memory."""

import gc
import multiprocessing
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from .one_run import peak_mb

Row = tuple[str, str, str, bool]
SHARED = Path(__file__).resolve().parents[2] / "shared"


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


def peak_mb_of(source: Any, overrides: dict[str, Any], controller: str) -> float:
    """Load and simulate a scenario in a process of its own, and return that process's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_mb_here, source, overrides, controller).result()


def _peak_mb_here(source: Any, overrides: dict[str, Any], controller: str) -> float:
    import swapway

    swapway.simulate(swapway.load("paper", {"time.hours": 1, "demand.scale": 0.1}), controller)  # the imports
    swapway.simulate(swapway.load(source, overrides), controller)
    return peak_mb()


def skipped(what: str) -> Row:
    return what, f"skipped: no folder {SHARED}", "", True
