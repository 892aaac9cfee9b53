"""The waiting for swaps that remains even if every battery charges as fast as it can.

A planner's marginal costs hold near its last plan. Advice can send a rack more drivers than that plan had,
and must then see that they use up its ready batteries.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush, heapreplace

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.power import charging_h, together_kw
from ..snapshot import Snapshot, VehicleState
from ..stops import along

NEAR_H = 6.0  # assumed: stops that are further apart than this do not delay each other
USUAL_SOC = 0.15  # assumed: how far above `soc_min` a vehicle comes to a stop that is not its first
LEAST_KW = 1e-3  # so that a rack without power has very long waits, and no division fails


class RackQueue:
    """One pack's drivers at one station. Each takes the first ready battery, and leaves a usual one."""

    def __init__(self, snapshot: Snapshot, station: str, name: str, supply_kw: Floats) -> None:
        """`supply_kw`, by interval, is what the station has for its racks."""
        state, pack = snapshot.stations[station], snapshot.rules.packs[name]
        self._spec = spec = state.spec.by_pack[name]
        self._now_h, self._ends_h = snapshot.now_h, snapshot.forecast.edges_h[1:-1].tolist()
        self._kw = np.clip(supply_kw * pack.efficiency, LEAST_KW, together_kw(spec, spec.batteries)).tolist()
        stock = [battery for battery in state.batteries if battery.pack == name]
        socs = np.minimum([*(battery.soc for battery in stock), pack.soc_min + USUAL_SOC], pack.soc_ready)
        *hours, self._recharge_h = charging_h(spec, socs, pack.soc_ready, pack.capacity_kwh).tolist()
        *lacking_kwh, self._usual_kwh = ((pack.soc_ready - socs) * pack.capacity_kwh).tolist()
        self._ready_h, self._supplied_h = [], snapshot.now_h
        for battery, alone_h, kwh in zip(stock, hours, lacking_kwh, strict=True):
            self._supplied_h = self._supplied_by(self._supplied_h, kwh)
            self._ready_h.append(max(battery.free_h + alone_h, self._supplied_h))
        heapify(self._ready_h)
        self.due_h = [snapshot.now_h] * state.queue_packs.count(name)
        """When its drivers come, in order."""

    def added_wait_h(self, at_h: float) -> float:
        """The wait of one more driver who comes then, and what that adds to the waits of the others."""
        near_h = self.due_h[bisect_left(self.due_h, at_h - NEAR_H) : bisect_right(self.due_h, at_h + NEAR_H)]
        total_h, for_battery_h = self._waits_h(sorted([*near_h, at_h]))
        if not total_h:
            return 0.0
        without_h, for_battery_without_h = self._waits_h(near_h)
        if for_battery_h > for_battery_without_h + SAME_TIME_H:
            # The rack has run out, so those who come next get each battery one turn later. They are not known
            # yet, and are taken to be as many as came during the last recharge.
            cycle_h = self._spec.swap_h + self._recharge_h
            drivers = bisect_right(near_h, at_h) - bisect_left(near_h, at_h - cycle_h)
            total_h += min(drivers * cycle_h / self._spec.batteries, cycle_h)
        return total_h - without_h

    def _waits_h(self, due_h: Sequence[float]) -> tuple[float, float]:
        """The sum of these drivers' waits, and the part of it in which a bay is free."""
        ready_h, supplied_h, total_h, for_battery_h = self._ready_h.copy(), self._supplied_h, 0.0, 0.0
        bays_h = [self._now_h] * self._spec.bays
        for arrive_h in due_h:
            at_bay_h = max(arrive_h, bays_h[0])
            start_h = max(at_bay_h, heappop(ready_h))
            heapreplace(bays_h, left_h := start_h + self._spec.swap_h)
            supplied_h = self._supplied_by(max(supplied_h, left_h), self._usual_kwh)
            heappush(ready_h, max(left_h + self._recharge_h, supplied_h))
            total_h, for_battery_h = total_h + start_h - arrive_h, for_battery_h + start_h - at_bay_h
        return total_h, for_battery_h

    def _supplied_by(self, from_h: float, kwh: float) -> float:
        """When the whole supply has given so much."""
        interval = bisect_right(self._ends_h, from_h)
        while interval < len(self._ends_h) and kwh > self._kw[interval] * (self._ends_h[interval] - from_h):
            kwh -= self._kw[interval] * (self._ends_h[interval] - from_h)
            from_h, interval = self._ends_h[interval], interval + 1
        return from_h + kwh / self._kw[interval]


class SwapQueues:
    """The queues of all racks, from one plan to the next."""

    def __init__(self, snapshot: Snapshot, supply_kw: Floats, vehicles: Iterable[VehicleState]) -> None:
        self._snapshot = snapshot
        self.of = {
            (station, pack): RackQueue(snapshot, station, pack, kw)
            for (station, state), kw in zip(snapshot.stations.items(), supply_kw, strict=True)
            for pack in (state.spec.by_pack if state.spec.bays else ())
        }
        for vehicle in vehicles:
            self.add(vehicle)

    def add(self, vehicle: VehicleState) -> None:
        """Count the vehicle's refills."""
        if any(stop.kind == "refill" for stop in vehicle.stops):
            for each in along(vehicle, vehicle.stops, self._snapshot):
                if each.stop.kind == "refill":
                    insort(self.of[each.stop.station, vehicle.pack].due_h, each.arrive_h)
