"""From the program's solution to each battery's order for the coming interval."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..horizon import SLOTS_PER_PERIOD, TINY_H
from ..itinerary import SOC_SLACK
from ..plan import Charge, Plan
from ..ways import Way
from .program import Program

Move = tuple[float, float, float]
"""The SOC reached, the time by which, and how many batteries make the move."""


@dataclass
class Task:
    """A battery that is in a station, or that an announced vehicle leaves there in this interval."""

    soc: float
    start_h: float
    until_soc: float
    done_h: float

    def charge(self, capacity_kwh: float) -> float:
        return (self.until_soc - self.soc) * capacity_kwh / max(self.done_h - self.start_h, TINY_H)

    def ready_h(self, soc: float) -> float:
        if self.soc >= soc - SOC_SLACK:
            return self.start_h if self.until_soc >= soc - SOC_SLACK else np.inf
        if self.until_soc < soc - SOC_SLACK:
            return np.inf
        return self.start_h + (self.done_h - self.start_h) * (soc - self.soc) / (self.until_soc - self.soc)


class Orders:
    def __init__(self, program: Program, chosen: Mapping[int, tuple[int, Way]]) -> None:
        self._choices = choices = program.choices
        self._chosen, self._snapshot = chosen, choices.snapshot
        self._capacity_kwh = choices.snapshot.rules.battery.capacity_kwh
        column, call, action = map(np.concatenate, zip(*program.moves, strict=True))
        used = (weight := program.master.weights[column]) > 1e-7
        call, action = call[used], action[used]
        level = program.stays.end[choices.station[call], choices.level[call], action]
        soc = np.where(level == choices.level[call], np.nan, choices.levels.soc[level])
        done_h = program.stays.done_h(np.zeros_like(action), action)
        self._moves: dict[int, list[Move]] = defaultdict(list)
        """By call, fullest first. The SOC of a battery that rests is not a number."""
        for place in np.lexsort((done_h, -level)).tolist():
            self._moves[int(call[place])].append((float(soc[place]), float(done_h[place]), weight[used][place]))

    def plan(self) -> Plan:
        choices, snapshot, plan = self._choices, self._snapshot, Plan()
        stock, left = self._stock_tasks(), self._vehicle_tasks()
        tasks: list[list[Task]] = [[] for _ in choices.specs]
        for (station, _), task in (*stock.items(), *left.items()):
            tasks[station].append(task)
        for station, due_h in enumerate(self._due_h()):
            self._meet(station, tasks[station], due_h)
        plan.batteries = {battery: self._order(station, task) for (station, battery), task in stock.items()}
        plan.incoming = {spec.name: order for spec, order in zip(choices.specs, self._incoming(), strict=True)}
        then = {(choices.specs[s].name, vehicle): self._order(s, task) for (s, vehicle), task in left.items()}
        for vehicle in snapshot.vehicles:
            if vehicle.id in self._chosen:
                stops = self._chosen[vehicle.id][1].stops
                plan.stops[vehicle.id] = tuple(s._replace(then=then.get((s.station, vehicle.id))) for s in stops)
        return plan

    def _task(self, call: int, soc: float, start_h: float) -> Task:
        """For the next battery of this call: the mean of one battery's worth of its moves."""
        moves, wanted, gain, per_h = self._moves[call], 1.0, 0.0, 0.0
        while moves and wanted > 1e-6:
            until_soc, done_h, count = moves.pop(0)
            part = min(count, wanted)
            if count > part:
                moves.insert(0, (until_soc, done_h, count - part))
            if until_soc == until_soc:
                gain += part * (until_soc - soc)
                per_h += part * (until_soc - soc) / max(done_h - start_h, TINY_H)
            wanted -= part
        done_h = start_h + gain / per_h if gain * per_h > 0 else self._snapshot.next_h
        return Task(soc, start_h, soc + gain, min(done_h, self._snapshot.next_h))

    def _stock_tasks(self) -> dict[tuple[int, int], Task]:
        choices = self._choices
        taken = {way.takes.id for _, way in self._chosen.values() if way.takes}
        return {
            (int(choices.station[call]), battery.id): self._task(call, battery.soc, battery.free_h)
            for call, batteries in enumerate(choices.stock, choices.swaps)
            for battery in batteries
            if battery.id not in taken
        }

    def _vehicle_tasks(self) -> dict[tuple[int, int], Task]:
        choices, tasks = self._choices, {}
        for vehicle in sorted(self._snapshot.vehicles, key=lambda vehicle: vehicle.at_h):
            if vehicle.at_h < self._snapshot.next_h and vehicle.id in self._chosen:
                number, way = self._chosen[vehicle.id]
                for call, (station, lag_h, soc) in enumerate(way.calls, int(choices.first_call[number])):
                    if (arrive_h := vehicle.at_h + lag_h) < self._snapshot.next_h:
                        start_h = arrive_h + choices.specs[station].swap_h
                        late = start_h >= self._snapshot.next_h
                        rest = Task(soc, start_h, soc, start_h)
                        tasks[station, vehicle.id] = rest if late else self._task(call, soc, start_h)
        return tasks

    def _due_h(self) -> list[list[float]]:
        """By station: the refills that come too soon for the next plan to prepare."""
        snapshot = self._snapshot
        due_h = [[snapshot.now_h] * len(state.queue) for state in snapshot.stations.values()]
        until_h = snapshot.next_h + (snapshot.next_h - snapshot.now_h) / SLOTS_PER_PERIOD
        for vehicle in snapshot.vehicles:
            if vehicle.at_h < until_h and vehicle.id in self._chosen:
                way = self._chosen[vehicle.id][1]
                for station, lag_h, _ in way.calls[1 if way.takes else 0 :]:
                    if vehicle.at_h + lag_h < until_h:
                        due_h[station].append(vehicle.at_h + lag_h)
        return [sorted(times) for times in due_h]

    def _meet(self, station: int, tasks: list[Task], due_h: list[float]) -> None:
        """Mend what averaging has left short: for each refill, hurry the battery that needs it least."""
        spec, soc = self._choices.specs[station], float(self._choices.levels.soc[self._choices.targets[station]])
        waiting = sorted(tasks, key=lambda task: task.ready_h(soc))
        for at_h in due_h[: len(waiting)]:
            if waiting[0].ready_h(soc) <= at_h + 1e-6:
                waiting.pop(0)
                continue

            def effort(task: Task, at_h: float = at_h) -> tuple[float, float]:
                soonest_h = task.start_h + max(soc - task.soc, 0.0) * self._capacity_kwh / spec.fast_kw
                reached = task.soc + (task.until_soc - task.soc) * min(
                    max(at_h - task.start_h, 0.0) / max(task.done_h - task.start_h, TINY_H), 1.0
                )
                return max(soonest_h, at_h), -reached

            task = waiting.pop(min(range(len(waiting)), key=lambda place: effort(waiting[place])))
            task.until_soc, task.done_h = max(soc, task.soc), max(effort(task)[0] - 1e-7, task.start_h)

    def _order(self, station: int, task: Task) -> Charge:
        spec = self._choices.specs[station]
        kw = task.charge(self._capacity_kwh)
        return Charge(min(max(kw, -spec.discharge_kw), spec.fast_kw), task.until_soc)

    def _incoming(self) -> list[Charge]:
        """By station: the mean power of the batteries that unannounced and waiting vehicles leave."""
        choices, (kwh, hours) = self._choices, np.zeros((2, len(self._choices.specs)))
        for call, moves in self._moves.items():
            if call < choices.swaps and not choices.groups[choices.way_group[choices.call_way[call]]].vehicles:
                station, start = choices.station[call], choices.levels.soc[choices.level[call]]
                for until_soc, _, count in moves:
                    kwh[station] += count * np.nan_to_num(until_soc - start) * self._capacity_kwh
                    hours[station] += count * (self._snapshot.next_h - choices.start_h[call])
        kw = np.clip(kwh / np.maximum(hours, TINY_H), 0.0, [spec.fast_kw for spec in choices.specs])
        return list(map(Charge, kw.tolist(), choices.levels.soc[choices.targets].tolist()))
