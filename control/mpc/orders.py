"""From the program's solution to each battery's order for the coming interval."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...scenario.laws.power import greatest_kw
from ..plan import Charge, Plan
from ..planning.charge_curve import offered_kw
from ..planning.horizon import TINY_H
from .deadlines import Task, meet_deadlines
from .pacing import Spells, hastened, into_load
from .program import Program
from .rounding import Choice
from .sparse import values_at

TINY_SHARE = 1e-6  # of a battery: what is left of one by the solver's rounding errors
WITHIN_CONNECTION = 1 - 1e-6  # a cap just below the connection says that the batteries are meant to share it
CAP = False
STRICT = True


class Move(NamedTuple):
    """What some of a call's batteries do in the first period. Their number may be a fraction."""

    soc: float
    until_soc: float
    start_h: float
    done_h: float
    batteries: float


class Orders:
    """Deals the solution's moves out to whole batteries as tasks, mends those, and words them as orders."""

    def __init__(self, program: Program, chosen: Mapping[int, Choice]) -> None:
        self._sets, self._snapshot, self._chosen = program.sets, program.sets.snapshot, chosen
        self._capacity_kwh = self._snapshot.rules.battery.capacity_kwh
        self._efficiency = self._snapshot.rules.battery.efficiency
        self._moves = _moves_by_call(program)
        """Those that have not been dealt out yet."""
        self._has_long_queue = [
            len(state.queue) > state.spec.bays for state in self._snapshot.stations.values()
        ]
        """By station: whether more drivers wait than the bays' next swaps will take."""
        rise_kw = values_at(program.master.station_values, program.station_columns.peak_rise)
        self._peak_kw = (self._sets.horizon.demand_charge.peak_kw + rise_kw)[:, 0].tolist()
        """By station: this month's, as planned."""

    def plan(self) -> Plan:
        """The orders to all batteries, and the chosen stops."""
        plan, expected = Plan(), self._expected()
        in_stock, (to_be_left, due_h) = self._stock_tasks(), self._vehicle_tasks()
        on_arrival: dict[tuple[str, int], Charge] = {}
        for station, name in enumerate(self._snapshot.stations):
            batteries, vehicles = in_stock[station], to_be_left[station]
            tasks = [*batteries.values(), *vehicles.values()]
            self._mend(station, tasks, due_h[station])
            orders, plan.incoming[name], cap_kw = self._paced(station, tasks, expected[station])
            plan.batteries.update(zip(batteries, orders[: len(batteries)], strict=True))
            for vehicle, order in zip(vehicles, orders[len(batteries) :], strict=True):
                on_arrival[name, vehicle] = order
            if cap_kw < np.inf:
                plan.import_kw[name] = cap_kw
        for vehicle, (_, itinerary) in self._chosen.items():
            plan.stops[vehicle] = tuple(
                stop._replace(then=then) if (then := on_arrival.get((stop.station, vehicle))) else stop
                for stop in itinerary.stops
            )
        return plan

    def _deal_task(self, call: int, soc: float, start_h: float) -> Task:
        """For the next battery of this call: the mean of one battery's worth of its moves."""
        moves, next_h = self._moves[call], self._snapshot.next_h
        wanted, gain_soc, soc_per_h, wait_h = 1.0, 0.0, 0.0, 0.0
        while moves and wanted > TINY_SHARE and start_h < next_h:
            move = moves.pop(0)
            part = min(move.batteries, wanted)
            if move.batteries > part:
                moves.insert(0, move._replace(batteries=move.batteries - part))
            waited_h = max(move.start_h - self._sets.call_start_h.item(call), 0.0)
            if move.until_soc != move.soc:
                gain_soc += part * (move.until_soc - soc)
                soc_per_h += part * (move.until_soc - soc) / max(move.done_h - start_h - waited_h, TINY_H)
            wanted, wait_h = wanted - part, wait_h + part * waited_h
        start_h += wait_h
        if gain_soc * soc_per_h <= 0 or start_h >= next_h:  # no move, or moves that cancel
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
        until_h = (
            snapshot.next_h + sets.levels.least_h[np.arange(len(sets.specs)), sets.ready_level]
        ).tolist()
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
                    if not self._is_pooled(call):
                        tasks[station][vehicle.id] = self._deal_task(call, soc, start_h)
                    is_release = place == 0 and itinerary.takes
                    if not is_release:
                        due_h[station].append(arrive_h)
        return tasks, due_h

    def _expected(self) -> list[list[Move]]:
        """By station: the moves of the batteries that get no order of their own."""
        moves: list[list[Move]] = [[] for _ in self._sets.specs]
        for call in [call for call in self._moves if call < self._sets.swaps and self._is_pooled(call)]:
            moves[self._sets.call_station[call]] += self._moves.pop(call)
        return moves

    def _is_pooled(self, swap: int) -> bool:
        """Whether nobody can tell when its battery comes in.

        Its vehicle is not announced, or its driver may choose again, or it meets a long queue.
        """
        vehicles = self._sets.vehicle_groups[self._sets.swap_group[swap]].vehicles
        return not (vehicles and vehicles[0].follows) or self._has_long_queue[self._sets.swap_station[swap]]

    def _mend(self, station: int, tasks: list[Task], due_h: list[float]) -> None:
        """Let whole batteries meet the announced refills, with what the grid and the sun have to spare."""
        sets, interval_h = self._sets, self._sets.horizon.hours[0]
        supply_soc = sets.horizon.most_supply_kwh[station, 0] * self._efficiency / self._capacity_kwh
        # The program may finish a battery early with power that the connection only has later.
        if sum(max(task.soc_per_h, 0.0) for task in tasks) * interval_h > supply_soc:
            for task in tasks:
                task.done_h = max(task.done_h, self._snapshot.next_h)
        round_trip = self._efficiency**2  # of what one battery gives, this much reaches another
        gains = [task.until_soc - task.soc for task in tasks]
        spare_soc = max(supply_soc - sum(gain if gain > 0 else gain * round_trip for gain in gains), 0.0)
        curve = sets.levels.soc, sets.levels.least_h[station]
        meet_deadlines(tasks, sorted(due_h), sets.ready_soc(station), curve, self._snapshot.next_h, spare_soc)

    def _paced(
        self, station: int, tasks: list[Task], expected: list[Move]
    ) -> tuple[list[Charge], Charge, float]:
        """An order for each task, that to other batteries that come in, and the cap on import."""
        snapshot, spec, horizon = self._snapshot, self._sets.specs[station], self._sets.horizon
        capacity_kwh, efficiency, known = self._capacity_kwh, self._efficiency, len(tasks)
        moves = [(task.soc, task.until_soc, task.start_h, task.done_h, 1.0) for task in tasks] + expected
        soc, until_soc, start_h, done_h, batteries = np.array(moves).reshape(-1, 5).T
        kw = (until_soc - soc) * capacity_kwh / np.maximum(done_h - start_h, TINY_H)
        # Those that come unannounced share one order: their mean power.
        left_h = np.maximum(snapshot.next_h - start_h[known:], 0.0)
        incoming_kw = max(kw[known:] * (done_h - start_h)[known:] @ batteries[known:], 0.0)
        incoming_kw = min(incoming_kw / max(left_h @ batteries[known:], TINY_H), greatest_kw(spec))
        kw[known:], until_soc[known:] = incoming_kw, soc[known:] + incoming_kw * left_h / capacity_kwh
        spells = Spells(soc, until_soc, kw.clip(-spec.discharge_kw, greatest_kw(spec)), start_h, batteries)

        cap_kw = self._cap_kw(station)
        sun_kw = (horizon.solar_kwh[station, 0] - horizon.own_kwh[station, 0]) / horizon.hours[0]
        given_kw = np.maximum(soc - until_soc, 0.0).sum() * capacity_kwh * efficiency / horizon.hours[0]
        grid_kw = horizon.most_import_kwh[station, 0] / horizon.hours[0]
        supply_kw = max(min(cap_kw, grid_kw) + sun_kw + given_kw, 0.0) * efficiency
        kw, speed_up = hastened(spells, spec, supply_kw, snapshot.now_h, snapshot.next_h, capacity_kwh)

        certain = Spells(*(each[:known] for each in spells._replace(kw=kw)))
        if STRICT:
            kw, until_soc = into_load(
                certain, spec, spec.export_kw - sun_kw, snapshot.next_h, capacity_kwh, efficiency
            )
        else:
            from ..planning.b2b_timing import in_step

            kw, until_soc = (
                in_step(certain.kw, certain.start_h, certain.done_h(capacity_kwh), snapshot, spec.name),
                certain.until_soc,
            )
        if spec.charge_curve:
            hours = certain.done_h(capacity_kwh) - certain.start_h
            kw = np.where(kw > 0, offered_kw(spec, certain.soc, until_soc, hours, capacity_kwh), kw)
        incoming = Charge(
            min(float(incoming_kw) * speed_up, greatest_kw(spec)), self._sets.ready_soc(station)
        )
        return list(map(Charge, kw.tolist(), until_soc.tolist())), incoming, cap_kw

    def _cap_kw(self, station: int) -> float:
        """The planned peak, where the meter's window is too short to even out an interval's import."""
        horizon, spec = self._sets.horizon, self._sets.specs[station]
        is_short = CAP or self._snapshot.rules.billing.window_h < horizon.hours[0] - TINY_H
        is_billed = horizon.demand_charge.per_kw[0] > 0
        return min(
            self._peak_kw[station] if is_short and is_billed else np.inf, spec.grid_kw * WITHIN_CONNECTION
        )


def _moves_by_call(program: Program) -> dict[int, list[Move]]:
    """Each call's moves: those that end fullest first, and of those the soonest."""
    sets, stays = program.sets, program.stays
    call, stay, action, batteries = program.first_actions()
    start_level = sets.call_level[call]
    end_level = stays.end_level[sets.call_station[call], start_level, action]
    done_h = stays.done_h(stays.station[stay], start_level, stays.start_h[stay])[np.arange(len(call)), action]
    order = np.lexsort((done_h, -end_level))
    fields = sets.levels.soc[start_level], sets.levels.soc[end_level], stays.start_h[stay], done_h, batteries
    moves: dict[int, list[Move]] = defaultdict(list)
    for number, move in zip(call[order].tolist(), np.column_stack(fields)[order].tolist(), strict=True):
        moves[number].append(Move(*move))
    return moves
