"""When each of a station's batteries will be ready, and who would have to wait for one."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Sequence

from ...scenario.laws.stops import SOC_SLACK
from ...scenario.laws.waits import LEAST_SUPPLY_KW
from .deadlines import Task
from .sets import Sets


class ReadyStock:
    """Estimates waits for a battery. The n-th refill gets the n-th battery that is ready.

    Each battery follows its task, and charges at full power from `full_power_h` on. Together they are ready
    no sooner than the station's supply, at its best, can make them.
    """

    def __init__(self, sets: Sets, station: int, full_power_h: float, incoming_kw: float = 0.0) -> None:
        """`incoming_kw` is the order to the batteries that have no task."""
        horizon, battery = sets.horizon, sets.snapshot.rules.battery
        self._now_h, self._full_power_h = sets.snapshot.now_h, full_power_h
        self._swap_h, self._ready_soc = sets.specs[station].swap_h, sets.ready_soc(station)
        self._incoming_per_h = incoming_kw / battery.capacity_kwh
        supply_kw = float((horizon.most_supply_kwh[station] / horizon.hours).max()) * battery.efficiency
        self._supply_h_per_soc = battery.capacity_kwh / max(supply_kw, LEAST_SUPPLY_KW)
        least_h = sets.levels.least_h[station]
        self._socs = sets.levels.soc.tolist()
        self._to_ready_h = (least_h[sets.ready_level[station]] - least_h).tolist()
        """By level: how soon a battery can be ready."""
        self._batteries: list[tuple[float, float]] = []
        """For each battery, in order: when it could be ready by itself, and how long it needs the whole
        supply."""
        self._ready_h: list[float] | None = None
        self._due_h: list[float] = []

    def hold(self, tasks: Iterable[Task], due_h: Iterable[float] = ()) -> None:
        """Count these batteries and refills."""
        self._batteries, self._ready_h = sorted([*self._batteries, *map(self._entry, tasks)]), None
        self._due_h = sorted([*self._due_h, *due_h])

    def promise(self, arrive_h: float, soc: float, refills: bool) -> None:
        """Count one more swap, and the battery that it leaves. A release takes one that nobody waits for."""
        if refills:
            insort(self._due_h, arrive_h)
        insort(self._batteries, self._entry(self.left_by(arrive_h, soc)))
        self._ready_h = None

    def withdraw(self, arrive_h: float, soc: float, refills: bool) -> None:
        """Take back a promise."""
        if refills:
            self._due_h.remove(arrive_h)
        self._batteries.remove(self._entry(self.left_by(arrive_h, soc)))
        self._ready_h = None

    def left_by(self, arrive_h: float, soc: float) -> Task:
        """What a battery does that comes in with no order of its own."""
        start_h = arrive_h + self._swap_h
        done_h = max(start_h, self._full_power_h)
        return Task(soc, start_h, soc + self._incoming_per_h * (done_h - start_h), done_h)

    def _entry(self, task: Task) -> tuple[float, float]:
        return self._ready_at_h(task), max(self._ready_soc - task.soc, 0.0) * self._supply_h_per_soc

    def _ready_at_h(self, task: Task) -> float:
        if task.until_soc < self._ready_soc - SOC_SLACK:
            level = max(bisect_right(self._socs, task.until_soc + SOC_SLACK) - 1, 0)
            return max(task.start_h, self._full_power_h) + self._to_ready_h[level]
        if task.soc >= self._ready_soc - SOC_SLACK:
            return task.start_h
        return task.start_h + (self._ready_soc - task.soc) / task.soc_per_h

    def added_wait_h(self, at_h: float) -> float:
        """What one more refill adds: its own wait, and that of those behind it, who get a later battery."""
        if self._ready_h is None:
            supplied_h = self._now_h
            self._ready_h = [
                max(alone_h, supplied_h := supplied_h + needs_h) for alone_h, needs_h in self._batteries
            ]
        place = bisect_right(self._due_h, at_h)
        ready_h, due_h = self._ready_h[place:], self._due_h[place:]
        return _waits_h(ready_h, [at_h, *due_h]) - _waits_h(ready_h, due_h)


def _waits_h(ready_h: Sequence[float], due_h: Sequence[float]) -> float:
    return sum([ready - due for ready, due in zip(ready_h, due_h, strict=False) if ready > due])
