"""The program treats batteries as a fluid. This makes sure that whole ones can meet the announced refills."""

import math
from dataclasses import dataclass

from ...scenario.laws.stops import SOC_SLACK
from ..planning.horizon import TINY_H

ON_TIME_H = 1e-6  # a battery that is late by less is on time, but for rounding errors


@dataclass
class Task:
    """A battery that can take power from `start_h`, and goes evenly to `until_soc` by `done_h`."""

    soc: float
    start_h: float
    until_soc: float
    done_h: float

    @classmethod
    def rest(cls, soc: float, start_h: float) -> "Task":
        return cls(soc, start_h, soc, start_h)

    @property
    def soc_per_h(self) -> float:
        return (self.until_soc - self.soc) / max(self.done_h - self.start_h, TINY_H)

    def soc_at(self, at_h: float) -> float:
        return self.soc + self.soc_per_h * max(min(at_h, self.done_h) - self.start_h, 0.0)


def meet_deadlines(
    tasks: list[Task],
    due_h: list[float],
    ready_soc: float,
    most_per_h: float,
    next_h: float,
    spare_soc: float = math.inf,
) -> None:
    """Change the tasks as little as will let a battery be ready for each refill, in order.

    After `next_h` a battery is counted on to gain `most_per_h` of SOC: the next plan can still rush it.
    The grid can add `spare_soc` to the tasks. Any more is taken from the batteries that are needed last.
    """

    def shortfall(task: Task, at_h: float) -> float:
        """The SOC that it would lack then; negative if it has some to spare."""
        later_h = max(at_h - max(next_h, task.start_h), 0.0)
        return ready_soc - task.soc_at(at_h) - most_per_h * later_h

    def soonest_h(task: Task) -> float:
        return task.start_h + max(ready_soc - task.soc, 0.0) / most_per_h

    free = list(tasks)
    leeway: list[tuple[Task, float]] = []  # tasks that can give up so much SOC, those needed first in front
    for at_h in due_h[: len(free)]:
        # A refill gets the battery that can be ready first; of those on time, the one that lacks least.
        efforts = [(max(soonest_h(task) - ON_TIME_H, at_h), shortfall(task, at_h)) for task in free]
        task = free.pop(efforts.index(min(efforts)))
        if (short := shortfall(task, at_h)) > SOC_SLACK and task.start_h < next_h:
            spare_soc -= task.soc_at(at_h) + short - task.until_soc
            task.until_soc = task.soc_at(at_h) + short
            fastest_h = task.start_h + max(task.until_soc - task.soc, 0.0) / most_per_h
            task.done_h = max(min(at_h, next_h), fastest_h)
        elif at_h >= next_h:
            leeway.append((task, -short))

    # If the grid is overdrawn, take the energy back.
    leeway += [(task, math.inf) for task in free]
    for task, most_soc in reversed(leeway):
        if (taken := min(-spare_soc, most_soc, task.until_soc - task.soc)) > SOC_SLACK:
            task.until_soc -= taken
            spare_soc += taken
