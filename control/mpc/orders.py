"""From the program's solution to each battery's order for the coming interval."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..plan import Charge, Plan
from ..planning.b2b_timing import in_step
from ..planning.horizon import TINY_H
from ..planning.itineraries import Itinerary
from .deadlines import Task, meet
from .program import Program


class Move(NamedTuple):
    until_soc: float | None
    """None for batteries that rest."""
    done_h: float
    batteries: float


class Orders:
    def __init__(self, program: Program, chosen: Mapping[int, tuple[int, Itinerary]]) -> None:
        self._choices = choices = program.choices
        self._chosen, self._snapshot = chosen, choices.snapshot
        self._capacity_kwh = choices.snapshot.rules.battery.capacity_kwh
        self._short = program.frame.short_of_power(program.master.frame_values)
        """By station. There all batteries charge at full power, since the program counts on batteries that
        the waiting drivers have not yet been able to leave."""
        column, call, action = map(np.concatenate, zip(*program.moves, strict=True))
        used = program.master.weights[column] > 1e-7
        call, action, weight = call[used], action[used], program.master.weights[column[used]]
        level = program.stays.end[choices.station[call], choices.level[call], action]
        done_h = program.stays.done_h(np.zeros_like(action), action)
        self._moves: dict[int, list[Move]] = defaultdict(list)
        """By call, fullest first."""
        for i in np.lexsort((done_h, -level)).tolist():
            soc = None if level[i] == choices.level[call[i]] else float(choices.levels.soc[level[i]])
            self._moves[int(call[i])].append(Move(soc, float(done_h[i]), float(weight[i])))

    def plan(self) -> Plan:
        choices, snapshot, plan = self._choices, self._snapshot, Plan()
        stock, (left, due_h) = self._stock_tasks(), self._vehicle_tasks()
        then: dict[tuple[str, int], Charge] = {}
        for station, spec in enumerate(choices.specs):
            ready_soc = float(choices.levels.soc[choices.targets[station]])
            tasks = [*stock[station].values(), *left[station].values()]
            self._even_out(station, tasks)
            most_per_h, spare_soc = spec.fast_kw / self._capacity_kwh, self._spare_soc(station, tasks)
            meet(tasks, sorted(due_h[station]), ready_soc, most_per_h, snapshot.next_h, spare_soc)
            orders, held = self._orders(station, tasks), len(stock[station])
            plan.batteries.update(zip(stock[station], orders[:held], strict=True))
            then.update(zip(((spec.name, vehicle) for vehicle in left[station]), orders[held:], strict=True))
        plan.incoming = dict(zip(snapshot.stations, self._incoming(), strict=True))
        for vehicle, (_, way) in self._chosen.items():
            plan.stops[vehicle] = tuple(
                stop._replace(then=then.get((stop.station, vehicle))) for stop in way.stops
            )
        return plan

    def _task(self, call: int, soc: float, start_h: float) -> Task:
        """For the next battery of this call: the mean of one battery's worth of its moves."""
        moves, next_h = self._moves[call], self._snapshot.next_h
        wanted, gain, per_h = 1.0, 0.0, 0.0
        while moves and wanted > 1e-6 and start_h < next_h:
            move = moves.pop(0)
            part = min(move.batteries, wanted)
            if move.batteries > part:
                moves.insert(0, move._replace(batteries=move.batteries - part))
            if move.until_soc is not None:
                gain += part * (move.until_soc - soc)
                per_h += part * (move.until_soc - soc) / max(move.done_h - start_h, TINY_H)
            wanted -= part
        if gain * per_h <= 0:
            return Task.rest(soc, start_h)
        return Task(soc, start_h, soc + gain, min(start_h + gain / per_h, next_h))

    def _stock_tasks(self) -> list[dict[int, Task]]:
        """By station and battery id. One that a release will take has none, and so rests."""
        choices = self._choices
        taken = {way.takes.id for _, way in self._chosen.values() if way.takes}
        tasks: list[dict[int, Task]] = [{} for _ in choices.specs]
        for call, batteries in enumerate(choices.stock, choices.swaps):
            for battery in batteries:
                if battery.id not in taken:
                    tasks[int(choices.station[call])][battery.id] = self._task(
                        call, battery.soc, battery.free_h
                    )
        return tasks

    def _vehicle_tasks(self) -> tuple[list[dict[int, Task]], list[list[float]]]:
        """By station: the tasks by vehicle id, and the refills that this plan must prepare for."""
        choices, snapshot = self._choices, self._snapshot
        span_kwh = choices.levels.kwh[-1] - choices.levels.kwh[0]
        until_h = [snapshot.next_h + span_kwh / spec.fast_kw for spec in choices.specs]
        tasks: list[dict[int, Task]] = [{} for _ in choices.specs]
        due_h = [[snapshot.now_h] * len(state.queue) for state in snapshot.stations.values()]
        last_h = max(until_h)
        soon = (
            vehicle for vehicle in snapshot.vehicles if vehicle.at_h < last_h and vehicle.id in self._chosen
        )
        for vehicle in sorted(soon, key=lambda vehicle: vehicle.at_h):
            number, way = self._chosen[vehicle.id]
            for place, (station, lag_h, soc) in enumerate(way.calls):
                if (arrive_h := vehicle.at_h + lag_h) < until_h[station]:
                    call, start_h = (
                        int(choices.first_call[number]) + place,
                        arrive_h + choices.specs[station].swap_h,
                    )
                    tasks[station][vehicle.id] = self._task(call, soc, start_h)
                    if place or not way.takes:
                        due_h[station].append(arrive_h)
        return tasks, due_h

    def _even_out(self, station: int, tasks: list[Task]) -> None:
        """The program limits an interval's energy, but the grid limits the power at each instant."""
        horizon, efficiency = self._choices.horizon, self._snapshot.rules.battery.efficiency
        most_kw = horizon.most_supply_kwh[station, 0] / horizon.hours[0]
        if sum(max(task.soc_per_h, 0.0) for task in tasks) * self._capacity_kwh > most_kw * efficiency:
            for task in tasks:
                task.done_h = max(task.done_h, self._snapshot.next_h)

    def _spare_soc(self, station: int, tasks: list[Task]) -> float:
        """What the grid and the sun could give the batteries in this interval, beyond their tasks."""
        horizon, efficiency = self._choices.horizon, self._snapshot.rules.battery.efficiency
        most_soc = horizon.most_supply_kwh[station, 0] * efficiency / self._capacity_kwh
        gains = [task.until_soc - task.soc for task in tasks]
        return max(most_soc - sum(gain if gain > 0 else gain * efficiency**2 for gain in gains), 0.0)

    def _orders(self, station: int, tasks: list[Task]) -> list[Charge]:
        spec = self._choices.specs[station]
        if self._short[station]:
            ready_soc = float(self._choices.levels.soc[self._choices.targets[station]])
            return [Charge(spec.fast_kw, ready_soc)] * len(tasks)
        per_h, start_h, done_h = (
            np.array([(t.soc_per_h, t.start_h, t.done_h) for t in tasks]).reshape(-1, 3).T
        )
        kw = np.clip(per_h * self._capacity_kwh, -spec.discharge_kw, spec.fast_kw)
        kw = in_step(kw, start_h, done_h, self._snapshot, spec.name)
        return list(map(Charge, kw.tolist(), (task.until_soc for task in tasks)))

    def _incoming(self) -> list[Charge]:
        """By station: the mean power of the batteries that unannounced and waiting vehicles leave."""
        choices, (kwh, hours) = self._choices, np.zeros((2, len(self._choices.specs)))
        group = choices.way_group[choices.call_way].tolist()
        for call, moves in self._moves.items():
            if call < choices.swaps and not choices.groups[group[call]].vehicles:
                station, soc = int(choices.station[call]), choices.levels.soc[choices.level[call]]
                for until_soc, _, batteries in moves:
                    kwh[station] += (
                        0.0 if until_soc is None else batteries * (until_soc - soc) * self._capacity_kwh
                    )
                    hours[station] += batteries * (self._snapshot.next_h - choices.start_h[call])
        fast_kw = [spec.fast_kw for spec in choices.specs]
        kw = np.where(self._short, fast_kw, np.clip(kwh / np.maximum(hours, TINY_H), 0.0, fast_kw))
        return list(map(Charge, kw.tolist(), choices.levels.soc[choices.targets].tolist()))
