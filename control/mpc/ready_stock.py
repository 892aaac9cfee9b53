"""When the orders now in force make each battery ready, and who would have to wait for one."""

from bisect import bisect_right, insort
from collections.abc import Sequence

import numpy as np

from ...scenario.laws.stops import SOC_SLACK
from .deadlines import Task
from .sets import Sets


class ReadyStock:
    """One station's. The n-th refill gets the n-th battery, and the next plan can rush those not yet ready."""

    def __init__(
        self, sets: Sets, station: int, tasks: Sequence[Task], due_h: Sequence[float], incoming_kw: float
    ) -> None:
        self._next_h, self._swap_h = sets.snapshot.next_h, sets.specs[station].swap_h
        self._ready_soc = sets.ready_soc(station)
        self._incoming_per_h = incoming_kw / sets.snapshot.rules.battery.capacity_kwh
        least_h = sets.levels.least_h[station]
        self._socs, self._rush_h = (
            sets.levels.soc,
            np.maximum(least_h[sets.ready_level[station]] - least_h, 0.0),
        )
        self._ready_h = sorted(map(self._ready_at_h, tasks))
        self._due_h = sorted(due_h)

    def _ready_at_h(self, task: Task) -> float:
        if task.until_soc < self._ready_soc - SOC_SLACK:
            return max(task.start_h, self._next_h) + float(
                np.interp(task.until_soc, self._socs, self._rush_h)
            )
        if task.soc >= self._ready_soc - SOC_SLACK:
            return task.start_h
        return task.start_h + (self._ready_soc - task.soc) / task.soc_per_h

    def take_in(self, arrive_h: float, soc: float) -> None:
        """Count a battery that is left with no order of its own."""
        start_h = arrive_h + self._swap_h
        done_h = max(start_h, self._next_h)
        task = Task(soc, start_h, soc + self._incoming_per_h * (done_h - start_h), done_h)
        insort(self._ready_h, self._ready_at_h(task))

    def promise(self, arrive_h: float, soc: float) -> None:
        """Count one more refill, and the battery that it leaves."""
        insort(self._due_h, arrive_h)
        self.take_in(arrive_h, soc)

    def added_wait_h(self, at_h: float) -> float:
        """What one more refill adds: its own wait, and that of those behind it, who get a later battery."""
        place = bisect_right(self._due_h, at_h)
        ready_h, due_h = self._ready_h[place:], self._due_h[place:]
        return _waits_h(ready_h, [at_h, *due_h]) - _waits_h(ready_h, due_h)


def _waits_h(ready_h: Sequence[float], due_h: Sequence[float]) -> float:
    return sum([ready - due for ready, due in zip(ready_h, due_h, strict=False) if ready > due])
