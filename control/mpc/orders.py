"""From the program's solution to each battery's order for the coming interval."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import starmap

import numpy as np

from ...core.tolerances import SAME_TIME_H
from ..common.itinerary import PlannedSwap
from ..plan import Charge, Plan
from .deadlines import Task, meet_deadlines
from .pacing import Pacing
from .program import Program
from .promised_swaps import is_refill
from .ready_stock import ReadyStock
from .rounding import Choice

ALIKE_SOC = 0.03  # assumed: batteries within a few levels of each other want the same order
ALIKE_H = 0.1  # as do those that come in within half a slot of an hourly plan
TINY_SHARE = 1e-6  # a smaller share of a battery is the solver's rounding error


class Orders:
    """The solution has fractions of batteries. This gives each whole battery a task, and then an order.

    Batteries whose time of arrival nobody can tell are *pooled*: they all get the station's one `incoming`
    order.
    """

    def __init__(self, program: Program, chosen: Mapping[int, Choice]) -> None:
        self._sets, self._snapshot, self._chosen = program.sets, program.sets.snapshot, chosen
        self._capacity_kwh = self._snapshot.rules.battery.capacity_kwh
        self._efficiency = self._snapshot.rules.battery.efficiency
        self._moves = _moves_by_job(program)
        """By job: the moves that have not been assigned to a battery yet."""
        states = self._snapshot.stations.values()
        self._has_long_queue = [len(state.queue) > state.spec.bays for state in states]
        """By station: whether more drivers wait than the bays' next swaps will take."""
        self._pooled_swaps = [[(self._snapshot.now_h, soc) for soc in state.queue] for state in states]
        """By station: the time and SOC of the known vehicles whose batteries get no order of their own."""
        self._pooled = self._pooled_moves()
        self._pacings: list[Pacing] = []
        self.ready_stocks: list[ReadyStock] = []
        """Each station's ready stock, once the plan is made."""
        self._peak_kw = program.peaks_kw()[:, 0].tolist()
        """By station: this month's planned peak."""

    def plan(self) -> Plan:
        """The orders to all batteries, and the chosen stops."""
        plan = Plan()
        in_stock, (to_be_left, due_h) = self._stock_tasks(), self._vehicle_tasks()
        on_arrival: dict[tuple[str, int], Charge] = {}
        for station, name in enumerate(self._snapshot.stations):
            batteries, vehicles = in_stock[station], to_be_left[station]
            tasks = [*batteries.values(), *vehicles.values()]
            self._adjust(station, tasks, due_h[station])
            pacing = Pacing(self._sets, station, self._peak_kw[station])
            orders, incoming = pacing.orders(tasks, self._pooled[station])
            self._pacings.append(pacing)
            stock = ReadyStock(self._sets, station, self._snapshot.next_h, incoming.power_kw)
            stock.hold([*tasks, *starmap(stock.left_by, self._pooled_swaps[station])], due_h[station])
            self.ready_stocks.append(stock)
            plan.incoming[name] = incoming
            plan.batteries.update(zip(batteries, orders[: len(batteries)], strict=True))
            for vehicle, order in zip(vehicles, orders[len(batteries) :], strict=True):
                on_arrival[name, vehicle] = order
            if pacing.cap_kw < np.inf:
                plan.import_kw[name] = float(pacing.cap_kw)
        for vehicle, (_, itinerary) in self._chosen.items():
            plan.stops[vehicle] = tuple(
                stop._replace(then=then) if (then := on_arrival.get((stop.station, vehicle))) else stop
                for stop in itinerary.stops
            )
        return plan

    def on_arrival(self, swap: PlannedSwap, at_h: float) -> Charge | None:
        """The order for the battery of a newly announced vehicle: that of the expected ones most like it."""
        start_h, moves = at_h + swap.lag_h + self._sets.specs[swap.station].swap_h, self._pooled[swap.station]
        if start_h >= self._snapshot.next_h or not moves:
            return None
        soc = min((move.soc for move in moves), key=lambda soc: abs(soc - swap.soc))
        moves = [move for move in moves if abs(move.soc - soc) < ALIKE_SOC]
        start_h = min((move.start_h for move in moves), key=lambda at_h: abs(at_h - start_h))
        moves = [move for move in moves if abs(move.start_h - start_h) < ALIKE_H]
        return self._pacings[swap.station].shared_order(moves)

    def _assign_task(self, job: int, soc: float, start_h: float) -> Task:
        """The task of this job's next battery: the mean of the moves that make up one whole battery."""
        moves, next_h = self._moves[job], self._snapshot.next_h
        wanted, gain_soc, soc_per_h, wait_h = 1.0, 0.0, 0.0, 0.0
        while moves and wanted > TINY_SHARE and start_h < next_h:
            move = moves[0] if moves[0].batteries > wanted else moves.pop(0)
            part = min(move.batteries, wanted)
            move.batteries -= part
            waited_h = max(move.start_h - self._sets.job_start_h.item(job), 0.0)
            if move.until_soc != move.soc:
                gain_soc += part * (move.until_soc - soc)
                soc_per_h += (
                    part * (move.until_soc - soc) / max(move.done_h - start_h - waited_h, SAME_TIME_H)
                )
            wanted, wait_h = wanted - part, wait_h + part * waited_h
        start_h += wait_h
        if gain_soc * soc_per_h <= 0 or start_h >= next_h:  # no move, or moves that cancel
            return Task.rest(soc, start_h)
        return Task(soc, start_h, soc + gain_soc, min(start_h + gain_soc / soc_per_h, next_h))

    def _stock_tasks(self) -> list[dict[int, Task]]:
        """The tasks by station and battery id. A battery that a release will take has none, and so rests."""
        sets = self._sets
        taken = {itinerary.takes.id for _, itinerary in self._chosen.values() if itinerary.takes}
        tasks: list[dict[int, Task]] = [{} for _ in sets.specs]
        for job, batteries in enumerate(sets.stock_groups, sets.swaps):
            station = int(sets.job_station[job])
            for battery in batteries:
                if battery.id not in taken:
                    tasks[station][battery.id] = self._assign_task(job, battery.soc, battery.free_h)
        return tasks

    def _vehicle_tasks(self) -> tuple[list[dict[int, Task]], list[list[float]]]:
        """By station: the tasks by vehicle id, and when the refills are due that this plan prepares for."""
        sets, snapshot = self._sets, self._snapshot
        until_h = sets.prepared_until_h
        last_h = max(until_h)
        tasks: list[dict[int, Task]] = [{} for _ in sets.specs]
        due_h = [[snapshot.now_h] * len(state.queue) for state in snapshot.stations.values()]
        soon = (each for each in snapshot.vehicles if each.at_h < last_h and each.id in self._chosen)
        for vehicle in sorted(soon, key=lambda vehicle: vehicle.at_h):
            number, itinerary = self._chosen[vehicle.id]
            for place, (station, lag_h, soc) in enumerate(itinerary.swaps):
                if (arrive_h := vehicle.at_h + lag_h) < until_h[station]:
                    job = int(sets.first_job[number]) + place
                    start_h = arrive_h + sets.specs[station].swap_h
                    if self._is_pooled(job):
                        self._pooled_swaps[station].append((arrive_h, soc))
                    else:
                        tasks[station][vehicle.id] = self._assign_task(job, soc, start_h)
                    if is_refill(itinerary, place):
                        due_h[station].append(arrive_h)
        return tasks, due_h

    def _pooled_moves(self) -> list[list[Task]]:
        """By station: the moves of the batteries that get no order of their own."""
        moves: list[list[Task]] = [[] for _ in self._sets.specs]
        for job in [job for job in self._moves if job < self._sets.swaps and self._is_pooled(job)]:
            moves[self._sets.job_station[job]] += self._moves.pop(job)
        return moves

    def _is_pooled(self, swap: int) -> bool:
        """Whether a swap's vehicle is unannounced, may choose other stops, or meets a long queue."""
        vehicles = self._sets.vehicle_groups[self._sets.swap_group[swap]].vehicles
        return not (vehicles and vehicles[0].follows) or self._has_long_queue[self._sets.swap_station[swap]]

    def _adjust(self, station: int, tasks: list[Task], due_h: list[float]) -> None:
        """Let whole batteries meet the announced refills, with what the grid and the sun have to spare."""
        sets, interval_h = self._sets, self._sets.horizon.hours[0]
        supply_soc = sets.horizon.most_supply_kwh[station, 0] * self._efficiency / self._capacity_kwh
        # The program may finish a battery early with power that the connection only has later. Even power
        # avoids that, but is safe only if every refill is known, so that its deadline will be met.
        first_per_h = sum(max(task.soc_per_h, 0.0) for task in tasks if task.start_h <= self._snapshot.now_h)
        if first_per_h * interval_h > supply_soc and not self._pooled[station]:
            for task in tasks:
                task.done_h = max(task.done_h, self._snapshot.next_h)
        round_trip = self._efficiency**2  # of what one battery gives, this much reaches another
        gains = [task.until_soc - task.soc for task in tasks]
        spare_soc = max(supply_soc - sum(gain if gain > 0 else gain * round_trip for gain in gains), 0.0)
        curve = sets.levels.soc, sets.levels.least_h[station]
        meet_deadlines(tasks, sorted(due_h), sets.ready_soc(station), curve, self._snapshot.next_h, spare_soc)


def _moves_by_job(program: Program) -> dict[int, list[Task]]:
    """Each job's moves: those that end fullest first, and of those the soonest."""
    sets, stays = program.sets, program.stays
    job, stay, action, batteries = program.first_actions()
    station, start_level, start_h = sets.job_station[job], sets.job_level[job], stays.listed.start_h[stay]
    end_level = stays.end_level[station, start_level, action]
    done_h = stays.done_h(station, start_level, start_h)[np.arange(len(job)), action]
    order = np.lexsort((done_h, -end_level))
    fields = sets.levels.soc[start_level], start_h, sets.levels.soc[end_level], done_h, batteries
    moves: dict[int, list[Task]] = defaultdict(list)
    for number, move in zip(job[order].tolist(), np.column_stack(fields)[order].tolist(), strict=True):
        moves[number].append(Task(*move))
    return moves
