"""`offpeak`: drivers stop at the last station in reach, and charging waits for cheap hours."""

import math

import numpy as np

from ...core.arrays import Floats
from ..plan import Charge, Plan
from ..planning.expected_swaps import OwnPatterns, deadlines, expected_swaps, visits
from ..snapshot import Snapshot, StationState


class Offpeak:
    """Keep a reserve ready, and charge each other battery in the cheapest hours before it is needed."""

    RESERVE_SHARE = 0.1

    def __init__(self) -> None:
        self._patterns = OwnPatterns()

    def plan(self, snapshot: Snapshot) -> Plan:
        edges_h = snapshot.forecast.edges_h
        patterns = {flow.flow: self._patterns.of(flow, snapshot) for flow in snapshot.forecast.traffic}
        expected = expected_swaps(snapshot, patterns, edges_h)
        known = {name: [snapshot.now_h] * len(station.queue) for name, station in snapshot.stations.items()}
        for vehicle in snapshot.vehicles:
            for visit in visits(vehicle, vehicle.stops, snapshot):
                known[visit.station].append(visit.arrive_h)
        plan = Plan()
        for (name, station), others in zip(snapshot.stations.items(), expected, strict=True):
            count = len(station.batteries)
            reserve = [snapshot.now_h] * math.ceil(self.RESERVE_SHARE * count)
            due_h = deadlines(reserve + known[name], others, edges_h, count + 1)
            # One more battery, an empty one, stands for those that come in during the interval.
            socs = np.array([battery.soc for battery in station.batteries] + [snapshot.rules.battery.soc_min])
            *orders, plan.incoming[name] = _orders(snapshot, station, socs, np.minimum(due_h, edges_h[-1]))
            plan.batteries.update(zip((battery.id for battery in station.batteries), orders, strict=True))
        return plan


def _orders(snapshot: Snapshot, station: StationState, socs: Floats, due_h: Floats) -> list[Charge]:
    battery, spec, edges_h = snapshot.rules.battery, station.spec, snapshot.forecast.edges_h
    price = snapshot.forecast.price[spec.name]
    cheaper = np.concatenate([[0.0], np.cumsum(np.diff(edges_h) * (price < price[0]))])
    target = battery.soc_max if price[0] < price.mean() else battery.soc_ready
    left_h = np.maximum(due_h - snapshot.now_h, 1e-9)
    hurried_kw = np.maximum(battery.soc_ready - socs, 0) * battery.capacity_kwh / left_h
    not_later_kwh = (target - socs) * battery.capacity_kwh - spec.slow_kw * np.interp(due_h, edges_h, cheaper)
    calm_kw = np.clip(not_later_kwh / np.minimum(left_h, snapshot.next_h - snapshot.now_h), 0, spec.slow_kw)
    power_kw = np.where(hurried_kw > spec.slow_kw, np.minimum(hurried_kw, spec.fast_kw), calm_kw)
    return [Charge(kw, target) for kw in power_kw.tolist()]
