"""From the program's solution to each battery's order for the coming interval."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...scenario.laws.power import allowed_kw, greatest_kw
from ..plan import Charge, Plan
from ..planning.b2b_timing import in_step
from ..planning.horizon import TINY_H
from .deadlines import Task, meet_deadlines
from .program import Program
from .rounding import Choice

TINY_SHARE = 1e-6  # of a battery: what is left of one by the solver's rounding errors


class Move(NamedTuple):
    """What some of a call's batteries do in the first period. Their number may be a fraction."""

    until_soc: float | None
    """None for batteries that rest."""
    done_h: float
    batteries: float


class Orders:
    """Deals the solution's moves out to whole batteries as tasks, mends those, and words them as orders."""

    def __init__(self, program: Program, chosen: Mapping[int, Choice]) -> None:
        self._sets, self._snapshot, self._chosen = program.sets, program.sets.snapshot, chosen
        self._capacity_kwh = self._snapshot.rules.battery.capacity_kwh
        self._efficiency = self._snapshot.rules.battery.efficiency
        self._greatest_kw = [greatest_kw(spec) for spec in self._sets.specs]
        self._short_of_power = program.station_columns.short_of_power(program.master.station_values)
        """By station. There all batteries charge at full power, since the program counts on batteries that
        the waiting drivers have not yet been able to leave."""
        self._moves = _moves_by_call(program)
        """Those that have not been dealt out yet."""

    def plan(self) -> Plan:
        plan = Plan()
        in_stock = self._stock_tasks()
        to_be_left, due_h = self._vehicle_tasks()
        on_arrival: dict[tuple[str, int], Charge] = {}
        for station, name in enumerate(self._snapshot.stations):
            batteries, vehicles = in_stock[station], to_be_left[station]
            orders = self._station_orders(station, [*batteries.values(), *vehicles.values()], due_h[station])
            plan.batteries.update(zip(batteries, orders[: len(batteries)], strict=True))
            for vehicle, order in zip(vehicles, orders[len(batteries) :], strict=True):
                on_arrival[name, vehicle] = order
        plan.incoming = dict(zip(self._snapshot.stations, self._incoming_orders(), strict=True))
        for vehicle, (_, itinerary) in self._chosen.items():
            plan.stops[vehicle] = tuple(
                stop._replace(then=on_arrival.get((stop.station, vehicle))) for stop in itinerary.stops
            )
        return plan

    def _deal_task(self, call: int, soc: float, start_h: float) -> Task:
        """For the next battery of this call: the mean of one battery's worth of its moves."""
        moves, next_h = self._moves[call], self._snapshot.next_h
        wanted, gain_soc, soc_per_h = 1.0, 0.0, 0.0
        while moves and wanted > TINY_SHARE and start_h < next_h:
            move = moves.pop(0)
            part = min(move.batteries, wanted)
            if move.batteries > part:
                moves.insert(0, move._replace(batteries=move.batteries - part))
            if move.until_soc is not None:
                gain_soc += part * (move.until_soc - soc)
                soc_per_h += part * (move.until_soc - soc) / max(move.done_h - start_h, TINY_H)
            wanted -= part
        if gain_soc * soc_per_h <= 0:  # no move, or moves that cancel
            return Task.rest(soc, start_h)
        return Task(soc, start_h, soc + gain_soc, min(start_h + gain_soc / soc_per_h, next_h))

    def _stock_tasks(self) -> list[dict[int, Task]]:
        """By station and battery id. One that a release will take has none, and so rests."""
        sets = self._sets
        taken = {itinerary.takes.id for _, itinerary in self._chosen.values() if itinerary.takes}
        tasks: list[dict[int, Task]] = [{} for _ in sets.specs]
        for call, batteries in enumerate(sets.stock_groups, sets.swaps):
            station = int(sets.call_station[call])
            for battery in batteries:
                if battery.id not in taken:
                    tasks[station][battery.id] = self._deal_task(call, battery.soc, battery.free_h)
        return tasks

    def _vehicle_tasks(self) -> tuple[list[dict[int, Task]], list[list[float]]]:
        """By station: the tasks by vehicle id, and when the refills are due that this plan prepares for."""
        sets, snapshot = self._sets, self._snapshot
        # For a later refill, the next plan can still fill an empty battery.
        span_kwh = sets.levels.kwh[-1] - sets.levels.kwh[0]
        until_h = [snapshot.next_h + span_kwh / kw for kw in self._greatest_kw]
        last_h = max(until_h)
        tasks: list[dict[int, Task]] = [{} for _ in sets.specs]
        due_h = [[snapshot.now_h] * len(state.queue) for state in snapshot.stations.values()]
        soon = (each for each in snapshot.vehicles if each.at_h < last_h and each.id in self._chosen)
        for vehicle in sorted(soon, key=lambda vehicle: vehicle.at_h):
            number, itinerary = self._chosen[vehicle.id]
            for place, (station, lag_h, soc) in enumerate(itinerary.calls):
                if (arrive_h := vehicle.at_h + lag_h) < until_h[station]:
                    call = int(sets.first_call[number]) + place
                    start_h = arrive_h + sets.specs[station].swap_h
                    tasks[station][vehicle.id] = self._deal_task(call, soc, start_h)
                    is_release = place == 0 and itinerary.takes
                    if not is_release:
                        due_h[station].append(arrive_h)
        return tasks, due_h

    def _station_orders(self, station: int, tasks: list[Task], due_h: list[float]) -> list[Charge]:
        """One for each task."""
        spec, ready_soc = self._sets.specs[station], self._sets.ready_soc(station)
        if self._short_of_power[station]:
            return [Charge(self._greatest_kw[station], ready_soc)] * len(tasks)
        self._even_out(station, tasks)
        most_per_h = self._greatest_kw[station] / self._capacity_kwh
        spare_soc = self._spare_soc(station, tasks)
        meet_deadlines(tasks, sorted(due_h), ready_soc, most_per_h, self._snapshot.next_h, spare_soc)
        kw = np.array([allowed_kw(spec, task.soc_per_h * self._capacity_kwh) for task in tasks], dtype=float)
        start_h = np.array([task.start_h for task in tasks])
        done_h = np.array([task.done_h for task in tasks])
        kw = in_step(kw, start_h, done_h, self._snapshot, spec.name)
        return list(map(Charge, kw.tolist(), (task.until_soc for task in tasks)))

    def _even_out(self, station: int, tasks: list[Task]) -> None:
        """The program limits an interval's energy, but the grid limits the power at each instant."""
        horizon = self._sets.horizon
        supply_kw = horizon.most_supply_kwh[station, 0] / horizon.hours[0]
        charging_kw = sum(max(task.soc_per_h, 0.0) for task in tasks) * self._capacity_kwh
        if charging_kw > supply_kw * self._efficiency:
            for task in tasks:
                task.done_h = max(task.done_h, self._snapshot.next_h)

    def _spare_soc(self, station: int, tasks: list[Task]) -> float:
        """What the grid and the sun could give the batteries in this interval, beyond their tasks."""
        supply_soc = self._sets.horizon.most_supply_kwh[station, 0] * self._efficiency / self._capacity_kwh
        round_trip = self._efficiency**2  # of what one battery gives, this much reaches another
        gains = [task.until_soc - task.soc for task in tasks]
        return max(supply_soc - sum(gain if gain > 0 else gain * round_trip for gain in gains), 0.0)

    def _incoming_orders(self) -> list[Charge]:
        """By station: the mean power of the batteries that unannounced and waiting vehicles leave."""
        sets = self._sets
        kwh, hours = np.zeros((2, len(sets.specs)))
        for call, moves in self._moves.items():
            if call < sets.swaps and not sets.announced[call]:
                station, soc = int(sets.call_station[call]), sets.levels.soc[sets.call_level[call]]
                for until_soc, _, batteries in moves:
                    if until_soc is not None:
                        kwh[station] += batteries * (until_soc - soc) * self._capacity_kwh
                    hours[station] += batteries * (self._snapshot.next_h - sets.call_start_h[call])
        mean_kw = np.clip(kwh / np.maximum(hours, TINY_H), 0.0, self._greatest_kw)
        kw = np.where(self._short_of_power, self._greatest_kw, mean_kw)
        return list(map(Charge, kw.tolist(), sets.levels.soc[sets.ready_level].tolist()))


def _moves_by_call(program: Program) -> dict[int, list[Move]]:
    """Each call's moves: those that end fullest first, and of those the soonest."""
    sets, stays = program.sets, program.stays
    call, action, batteries = program.first_actions()
    start_level = sets.call_level[call]
    end_level = stays.end_level[sets.call_station[call], start_level, action]
    done_h = stays.done_h(np.zeros_like(action), action)
    moves: dict[int, list[Move]] = defaultdict(list)
    for i in np.lexsort((done_h, -end_level)).tolist():
        until_soc = None if end_level[i] == start_level[i] else float(sets.levels.soc[end_level[i]])
        moves[int(call[i])].append(Move(until_soc, float(done_h[i]), float(batteries[i])))
    return moves
