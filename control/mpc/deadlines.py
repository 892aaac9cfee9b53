"""The program treats batteries as a fluid. This makes sure that whole ones can meet the announced refills."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.stops import SOC_SLACK

ON_TIME_H = 1e-6  # a battery that is late by less is on time, but for rounding errors


@dataclass
class Task:
    """A battery that can take power from `start_h`, and goes evenly to `until_soc` by `done_h`."""

    soc: float
    start_h: float
    until_soc: float
    done_h: float
    batteries: float = 1.0
    """How many batteries have this task. In the program's solution it may be a fraction."""

    @classmethod
    def rest(cls, soc: float, start_h: float) -> "Task":
        return cls(soc, start_h, soc, start_h)

    @property
    def soc_per_h(self) -> float:
        return (self.until_soc - self.soc) / max(self.done_h - self.start_h, SAME_TIME_H)


def meet_deadlines(
    tasks: list[Task],
    due_h: list[float],
    ready_soc: float,
    curve: tuple[Floats, Floats],
    next_h: float,
    spare_soc: float = math.inf,
) -> None:
    """Change the tasks as little as will let a battery be ready for each refill, in order.

    The `curve` has SOCs, and the least hours in which charging gets to each. After `next_h` a battery is
    counted on to follow it: the next plan can still give it full power. The grid can add `spare_soc` to
    the tasks. Any more is taken from the batteries that are needed last.
    """
    if not (due_h and tasks):
        return
    socs, least_h = curve
    soc, start_h, until_soc, done_h = np.array([(t.soc, t.start_h, t.until_soc, t.done_h) for t in tasks]).T
    from_empty_h, ready_h = np.interp(soc, socs, least_h), np.interp(ready_soc, socs, least_h)
    soonest_h = start_h + np.maximum(ready_h - from_empty_h, 0.0)

    # By refill and task: the SOC that the task must have reached, and what it would lack of that.
    at_h = np.array(due_h[: len(tasks)])[:, None]
    later_h = np.maximum(at_h - np.maximum(next_h, start_h), 0.0)
    needed_soc = np.interp(ready_h - later_h, least_h, socs)
    done_share = np.clip((at_h - start_h) / np.maximum(done_h - start_h, SAME_TIME_H), 0.0, 1.0)
    shortfall = needed_soc - (soc + (until_soc - soc) * done_share)
    served_h = np.maximum(soonest_h - ON_TIME_H, at_h)

    free = np.ones(len(tasks), dtype=bool)
    leeway: list[tuple[Task, float]] = []  # tasks that can give up so much SOC, those needed first in front
    for refill, due in enumerate(due_h[: len(tasks)]):
        # A refill gets the battery that can be ready first; of those on time, the one that lacks least.
        number = np.lexsort((shortfall[refill], served_h[refill], ~free))[0]
        task, short, free[number] = tasks[number], shortfall.item(refill, number), False
        if short > SOC_SLACK and task.start_h < next_h:
            spare_soc -= needed_soc.item(refill, number) - task.until_soc
            task.until_soc = needed_soc.item(refill, number)
            fastest_h = task.start_h + float(np.interp(task.until_soc, socs, least_h) - from_empty_h[number])
            task.done_h = max(min(due, next_h), fastest_h)
        elif due >= next_h:
            leeway.append((task, -short))

    # If the grid is overdrawn, take the energy back.
    leeway += [(task, math.inf) for task, is_free in zip(tasks, free, strict=True) if is_free]
    for task, most_soc in reversed(leeway):
        if (taken := min(-spare_soc, most_soc, task.until_soc - task.soc)) > SOC_SLACK:
            task.until_soc -= taken
            spare_soc += taken
