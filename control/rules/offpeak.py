"""`offpeak`: drivers stop at the last station in reach, and charging waits for cheap hours."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.power import greatest_kw, together_kw
from ...scenario.stations import StationSpec
from ..common.by_pack import ByPack
from ..common.charge_curve import offered_kw
from ..common.expected_swaps import OwnPatterns, deadlines, expected_swaps, usual_soc, visits
from ..common.site_load import RackUse, site_load
from ..plan import Charge, Plan
from ..snapshot import Snapshot, VehicleState


class Offpeak(ByPack):
    """Keep a reserve ready, and charge each other battery in the cheapest hours before it is needed."""

    RESERVE_SHARE = 0.1
    """Assumed: the share of a station's batteries that is kept ready for drivers who come unforeseen."""

    def _new_planner(self) -> "OffpeakPlanner":
        return OffpeakPlanner(self.RESERVE_SHARE)


class OffpeakPlanner:
    """The rule for one pack."""

    def __init__(self, reserve_share: float = Offpeak.RESERVE_SHARE) -> None:
        self._patterns, self._reserve_share = OwnPatterns(), reserve_share

    def plan(self, snapshot: Snapshot) -> Plan:
        """Give each battery a deadline, the fullest the earliest, and then the power that meets it."""
        edges_h = snapshot.forecast.edges_h
        patterns = {flow.flow: self._patterns.of(flow, snapshot) for flow in snapshot.forecast.traffic}
        expected = expected_swaps(snapshot, patterns, edges_h)
        announced_h = _announced_h(snapshot)
        self._last = snapshot, patterns, expected, announced_h
        plan, stations = Plan(), snapshot.stations.items()
        for (name, station), unannounced, load_kw in zip(
            stations, expected, site_load(snapshot).kw, strict=True
        ):
            # One more battery, an empty one, stands for those that come in during the interval.
            socs = np.array([battery.soc for battery in station.batteries] + [snapshot.rules.battery.soc_min])
            reserve_h = [snapshot.now_h] * math.ceil(self._reserve_share * len(station.batteries))
            due_h = deadlines(reserve_h + announced_h[name], unannounced, edges_h, len(socs))
            due_h = np.minimum(due_h, edges_h[-1])
            *orders, plan.incoming[name] = _orders(snapshot, station.spec, load_kw, socs, due_h)
            plan.batteries.update(zip((battery.id for battery in station.batteries), orders, strict=True))
        return plan

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> None:
        """Give no advice: drivers choose their own stops."""

    def use(self) -> RackUse:
        """The expected swaps and energy, if each battery is recharged in the interval when it is left."""
        snapshot, patterns, expected, announced_h = self._last
        edges_h, battery = snapshot.forecast.edges_h, snapshot.rules.battery
        swaps = np.diff(expected) + [np.histogram(times_h, edges_h)[0] for times_h in announced_h.values()]
        lacking_soc = np.maximum(battery.soc_ready - usual_soc(snapshot, patterns), 0.0)[:, None]
        kwh = swaps * lacking_soc * battery.capacity_kwh / battery.efficiency
        return RackUse(edges_h, swaps, kwh, kwh)


def _announced_h(snapshot: Snapshot) -> dict[str, list[float]]:
    """By station: when each vehicle comes that is in its queue or has been announced."""
    times_h = {name: [snapshot.now_h] * len(station.queue) for name, station in snapshot.stations.items()}
    for vehicle in snapshot.vehicles:
        for visit in visits(vehicle, vehicle.stops, snapshot):
            times_h[visit.station].append(visit.arrive_h)
    return times_h


def _orders(
    snapshot: Snapshot, spec: StationSpec, load_kw: Floats, socs: Floats, due_h: Floats
) -> list[Charge]:
    """Each battery's order: what cannot wait for a cheaper hour, slowly unless its deadline needs more."""
    battery, edges_h = snapshot.rules.battery, snapshot.forecast.edges_h
    price, interval_h = snapshot.forecast.price[spec.name], snapshot.next_h - snapshot.now_h
    target_soc = battery.soc_max if price[0] < price.mean() else battery.soc_ready
    # An hour in which the connection is reduced counts for less, so that charging is done ahead of it.
    hours, usable = np.diff(edges_h), _usable_shares(snapshot, spec, load_kw)
    # By edge: how many hours until then are cheaper than this one, and how many are lost.
    cheaper_h = np.concatenate([[0.0], np.cumsum(hours * usable * (price < price[0]))])
    lost_h = np.concatenate([[0.0], np.cumsum(hours * (1 - usable))])

    # By battery:
    left_h = np.maximum(due_h - snapshot.now_h - np.interp(due_h, edges_h, lost_h), SAME_TIME_H)
    deadline_kw = np.maximum(battery.soc_ready - socs, 0) * battery.capacity_kwh / left_h
    if spec.charge_curve:
        ready_soc = np.maximum(socs, battery.soc_ready)
        deadline_kw = np.maximum(deadline_kw, offered_kw(spec, socs, ready_soc, left_h, battery.capacity_kwh))
    can_wait_kwh = _later_kw(spec) * np.interp(due_h, edges_h, cheaper_h)
    cannot_wait_kwh = (target_soc - socs) * battery.capacity_kwh - can_wait_kwh
    slow_kw = np.clip(cannot_wait_kwh / np.minimum(left_h, interval_h), 0, spec.slow_kw)
    power_kw = np.where(deadline_kw > spec.slow_kw, np.minimum(deadline_kw, greatest_kw(spec)), slow_kw)
    if not spec.charge_curve and spec.chargers >= spec.batteries:
        return [Charge(kw, target_soc) for kw in power_kw.tolist()]

    # Each battery is to get as far in this interval as that power would take it with nothing in the way.
    until_soc = np.minimum(socs + power_kw * interval_h / battery.capacity_kwh, target_soc)
    power_kw = np.maximum(power_kw, offered_kw(spec, socs, until_soc, interval_h, battery.capacity_kwh))
    if np.count_nonzero(power_kw) > spec.chargers < spec.batteries:  # they take turns, each at full power
        power_kw = greatest_kw(spec) * (power_kw > 0)
    return list(map(Charge, power_kw.tolist(), until_soc.tolist()))


def _usable_shares(snapshot: Snapshot, spec: StationSpec, load_kw: Floats) -> Floats:
    """By interval: what the connection leaves for charging, as a share of the most that it leaves."""
    slow_kw = min(spec.slow_kw * spec.batteries, together_kw(spec, spec.batteries))
    usual_kw = min(spec.grid_kw - spec.own_kw, slow_kw / snapshot.rules.battery.efficiency)
    left_kw = snapshot.forecast.grid_kw[spec.name] - load_kw
    return np.clip(left_kw / usual_kw, 0.0, 1.0) if usual_kw > 0 else np.ones_like(left_kw)


def _later_kw(spec: StationSpec) -> float:
    """The power that one battery can count on in a cheaper hour, when all the others charge too."""
    left = max(1 - spec.own_kw / spec.grid_kw, 0.0) if spec.grid_kw else 1.0
    return min(spec.slow_kw, together_kw(spec, spec.batteries) / spec.batteries) * left
