"""Joins the planners of several packs, the plugs' load, advice and buffers into one plan.

The planners take turns. Each sees as a fixed load what the plugs and the other planners' latest plans take of
a station's connection and bays.
"""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from ...core.arrays import Floats
from ..plan import Plan, Stop
from ..snapshot import Snapshot, VehicleState
from .advice import Adviser, has_choice
from .buffer import Buffers
from .horizon import by_station
from .partial_refills import PartialRefills
from .plug_load import PlugLoad, put_off, sessions_of
from .site_load import RackUse, SiteLoad, site_load
from .swap_queues import SwapQueues
from .views import PackView, as_swapping, only_swaps, with_stops

NEAR_H = 3.0  # assumed: advice given more than this before a departure is given again nearer the time
USABLE_SHARE = 0.5  # assumed: of a rack's energy; the rest is in batteries that are not ready
AMPLE_KW, LEAST_KWH = 1e12, 1e-9  # in place of infinity and zero, which cannot be multiplied or divided by


class RackPlanner(Protocol):
    """Plans a world of one pack and no plugs."""

    def plan(self, snapshot: Snapshot) -> Plan: ...

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Choose a vehicle's stops. It may read only the parts of the snapshot that all packs share."""

    def use(self) -> RackUse:
        """The swaps and energy that its last plan expects."""
        ...


@runtime_checkable
class PricingPlanner(Protocol):
    """A planner that also knows its marginal costs. They let it advise drivers, and keep a buffer."""

    discharges: bool
    """Whether its own plans feed the site's load in dear hours."""

    def swap_costs(self, vehicle: VehicleState, swaps: Sequence[tuple[int, float, float]]) -> list[float]:
        """The marginal cost of a refill at each (station, time, SOC), apart from the swap's own time."""
        ...

    def energy_premium(self, edges_h: Floats) -> Floats:
        """By station and span: the cost to its racks if other loads take one more kWh at the meter."""
        ...


class Coordinator:
    """Runs a planner for each pack, and joins their plans. Arrays go by station, interval."""

    def __init__(self, snapshot: Snapshot, new_planner: Callable[[], RackPlanner]) -> None:
        packs = snapshot.rules.packs
        views = [PackView(snapshot, pack) for pack in packs]
        self._views = {view.pack: view for view in views if view.specs}
        self._new_planner = new_planner
        self._start_planners()
        self._plugs = PlugLoad(snapshot)
        self._buffers = Buffers(snapshot, bool(self._pricing) and snapshot.rules.control.b2b)
        self._adviser = Adviser(self._swap_costs) if self._pricing and self._plugs.plugs.any() else None
        self._advised: dict[int, bool] = {}
        """By vehicle id: whether its advice is final."""
        self._partial: dict[str, PartialRefills] = {}
        self._queues: SwapQueues | None = None
        """The racks' expected queues. They are kept only where drivers are advised."""
        self._uses: dict[str, RackUse] = {}
        """By pack: its latest plan, for all stations and the present forecast's intervals."""
        self._swap_h, kwh = {}, {}
        for pack in self._views:
            racks = [state.spec.by_pack.get(pack) for state in snapshot.stations.values()]
            self._swap_h[pack] = np.array([[rack.swap_h if rack else 0.0] for rack in racks])
            kwh[pack] = (
                np.array([[rack.batteries if rack else 0] for rack in racks]) * packs[pack].capacity_kwh
            )
        self._shares = {pack: own / np.maximum(sum(kwh.values()), LEAST_KWH) for pack, own in kwh.items()}
        """By pack: its share of the energy that each station's racks can hold."""

    def _start_planners(self) -> None:
        self._planners = {pack: self._new_planner() for pack in self._views}
        self._pricing = {pack: own for pack, own in self._planners.items() if isinstance(own, PricingPlanner)}
        """The planners that know their marginal costs, by pack."""

    def plan(self, snapshot: Snapshot) -> Plan:
        """Forecast the plugs, advise new drivers, plan each pack, and make a buffer of what is spare."""
        self._uses = {pack: use.over(snapshot.forecast.edges_h) for pack, use in self._uses.items()}
        undecided = set() if self._uses else {each.id for each in snapshot.vehicles if has_choice(each)}
        # Advice needs costs, and each pack needs the others' plans. So the first plan follows a trial.
        if needs_trial := undecided or (not self._uses and len(self._views) > 1):
            self._look_ahead(snapshot, undecided)
            decided = tuple([each for each in snapshot.vehicles if each.id not in undecided])
            self._plan_packs(replace(snapshot, vehicles=decided))
        snapshot, advice = self._advise_new(snapshot)
        if needs_trial:
            self._start_planners()
        plan = self._plan_packs(snapshot)
        plan.stops = advice | plan.stops
        if self._pricing:
            sells = not any(planner.discharges for planner in self._pricing.values())
            self._buffers.offer(plan, snapshot, self._uses, sells)
        if self._adviser:
            planned = [each._replace(stops=plan.stops.get(each.id, each.stops)) for each in snapshot.vehicles]
            self._prepare_advice(snapshot, planned)
        return plan

    def _plan_packs(self, snapshot: Snapshot) -> Plan:
        """Let each pack's planner plan its view, one after another, and join their orders."""
        plan = Plan()
        swapping = {vehicle.id for vehicle in snapshot.vehicles if only_swaps(vehicle)}
        limits_kw: dict[str, list[float]] = {name: [] for name in snapshot.stations}
        for pack, view in self._views.items():
            site = self._site_load(snapshot, pack)
            seen = view.of(snapshot, site, self._buffers.peak_kw[view.rows, 0].tolist())
            own = self._planners[pack].plan(seen)
            self._note_use(pack, snapshot)
            if self._pricing and snapshot.rules.control.partial_refills:
                self._partial[pack] = PartialRefills(seen, own, self._swap_costs)
                own.stops |= self._partial[pack].for_plan()
            plan.batteries |= own.batteries
            plan.incoming |= {(name, pack): order for name, order in own.incoming.items()}
            plan.stops |= {vehicle: stops for vehicle, stops in own.stops.items() if vehicle in swapping}
            plan.marginal_cost = own.marginal_cost | plan.marginal_cost
            plan.b2b_saving += own.b2b_saving
            plan.failed_solves += own.failed_solves
            for name in view.specs:
                limits_kw[name].append(own.import_kw.get(name, np.inf))
        # Each planner's limit is for the whole meter. The highest leaves room for them all.
        plan.import_kw = {name: max(kw) for name, kw in limits_kw.items() if kw and max(kw) < np.inf}
        return plan

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Advise the driver, and then let its pack's planner choose among the stations, if it only swaps."""
        if not self._uses:
            return None
        given = None
        if self._adviser and has_choice(vehicle):
            vehicle = self._advise(vehicle, snapshot)
            given = vehicle.stops
        if seen := as_swapping(vehicle, snapshot):
            stops = self._planners[vehicle.pack].guide_vehicle(snapshot, seen)
            if stops is not None and only_swaps(vehicle):
                given, seen = stops, with_stops(seen, stops, snapshot.rules.packs[vehicle.pack])
            if seen.stops and vehicle.pack in self._partial:
                given = self._partial[vehicle.pack].offer(seen) or given
        if self._queues:
            self._queues.add(vehicle._replace(stops=given or vehicle.stops))
        return given

    def _advise_new(self, snapshot: Snapshot) -> tuple[Snapshot, dict[int, tuple[Stop, ...]]]:
        """The snapshot with all drivers as they are advised, and the new advice by vehicle id."""
        vehicles, new = snapshot.vehicles, {}
        if self._adviser:
            traffic = tuple(map(self._adviser.as_advised, snapshot.forecast.traffic))
            snapshot = replace(snapshot, forecast=replace(snapshot.forecast, traffic=traffic))
            self._advised = {each.id: self._advised[each.id] for each in vehicles if each.id in self._advised}
            new = {each.id: each for each in vehicles if self._needs_advice(each, snapshot.now_h)}
        self._look_ahead(snapshot, new)
        if new:
            queues = self._prepare_advice(snapshot, [each for each in vehicles if each.id not in new])
            for vehicle in sorted(new.values(), key=lambda vehicle: vehicle.at_h):
                new[vehicle.id] = self._advise(vehicle, snapshot)
                queues.add(new[vehicle.id])
            self._plan_buffers(snapshot)
            snapshot = replace(snapshot, vehicles=tuple([new.get(each.id, each) for each in vehicles]))
        return snapshot, {number: vehicle.stops for number, vehicle in new.items()}

    def _look_ahead(self, snapshot: Snapshot, undecided: Container[int]) -> None:
        """Forecast the plugs' load without the vehicles that have these ids, and plan the buffers for it."""
        vehicles = snapshot.vehicles + snapshot.plug_vehicles
        self._plugs.update(snapshot, [each for each in vehicles if each.id not in undecided])
        self._plan_buffers(snapshot)

    def _needs_advice(self, vehicle: VehicleState, now_h: float) -> bool:
        is_final = self._advised.get(vehicle.id)
        return (is_final is None or (not is_final and vehicle.at_h < now_h + NEAR_H)) and has_choice(vehicle)

    def _advise(self, vehicle: VehicleState, snapshot: Snapshot) -> VehicleState:
        assert self._adviser and self._queues
        stops = self._adviser.stops(vehicle, self._queues)
        vehicle = with_stops(vehicle, stops, snapshot.rules.packs[vehicle.pack])
        self._plugs.add(sessions_of(vehicle, snapshot, self._plugs.number))
        if vehicle.id not in self._advised:
            self._adviser.note(vehicle)
        self._advised[vehicle.id] = vehicle.at_h < snapshot.now_h + NEAR_H
        return vehicle

    def _plan_buffers(self, snapshot: Snapshot) -> None:
        swapped_kwh = sum((use.swapped_kwh for use in self._uses.values()), 0 * self._plugs.kw)
        self._buffers.look_ahead(snapshot, self._plugs, swapped_kwh / self._plugs.hours)

    def _prepare_advice(self, snapshot: Snapshot, decided: Sequence[VehicleState]) -> SwapQueues:
        """Work out what a kWh at a plug takes from the racks, and the racks' queues with these vehicles."""
        assert self._adviser
        premium = np.zeros((len(snapshot.stations), len(self._plugs.hours)))
        for pack in self._uses:
            rows, own = self._views[pack].rows, self._pricing[pack].energy_premium(snapshot.forecast.edges_h)
            premium[rows] = np.maximum(premium[rows], own)
        self._adviser.update(snapshot, self._plugs, self._buffers, premium)
        self._queues = SwapQueues(snapshot, self._buffers.grid_kw - self._buffers.mean_kw, decided)
        return self._queues

    def _swap_costs(self, vehicle: VehicleState, swaps: Sequence[tuple[str, float, float]]) -> list[float]:
        if not swaps:
            return []
        numbered = [(self._views[vehicle.pack].number[name], at_h, soc) for name, at_h, soc in swaps]
        return self._pricing[vehicle.pack].swap_costs(vehicle, numbered)

    def _site_load(self, snapshot: Snapshot, pack: str) -> SiteLoad:
        """The power and bays that this pack's planner must leave to the plugs and the other packs.

        Where the others' plans leave too little for its own swaps, they count with no more than their shares
        of the power. Otherwise the pack that planned first would keep all of it.
        """
        forecast, hours = snapshot.forecast, self._plugs.hours
        own_kw = site_load(snapshot).kw
        supply_kw = np.maximum(by_station(forecast.grid_kw) + by_station(forecast.solar_kw) - own_kw, 0.0)
        plugs_kw = put_off(self._plugs.served_kw(), supply_kw, hours)
        racks_kw, busy_bays = np.zeros(plugs_kw.shape), np.zeros(plugs_kw.shape)
        for other, use in self._uses.items():
            if other != pack:
                racks_kw += np.maximum(use.drawn_kwh, 0.0) / hours
                busy_bays += use.swaps * self._swap_h[other] / hours
        if use := self._uses.get(pack):
            spare_kw = np.minimum(supply_kw - plugs_kw, AMPLE_KW)
            lacking_kwh = np.cumsum(use.swapped_kwh - np.maximum(spare_kw - racks_kw, 0.0) * hours, axis=1)
            is_short = lacking_kwh.max(axis=1) > USABLE_SHARE * _stock_kwh(snapshot, pack)
            racks_kw[is_short] = np.minimum(racks_kw, (1 - self._shares[pack]) * spare_kw)[is_short]
        rows, reserve_kwh = self._views[pack].rows, self._buffers.reserve_kwh * self._shares[pack]
        return SiteLoad((own_kw + plugs_kw + racks_kw)[rows], busy_bays[rows], reserve_kwh[rows])

    def _note_use(self, pack: str, snapshot: Snapshot) -> None:
        """Keep what this pack's new plan expects, with zeros for the stations that do not hold it."""
        use = self._planners[pack].use().over(snapshot.forecast.edges_h)
        arrays = [np.zeros((len(snapshot.stations), len(self._plugs.hours))) for _ in use[1:]]
        for whole, own in zip(arrays, use[1:], strict=True):
            whole[self._views[pack].rows] = own
        self._uses[pack] = RackUse(use.edges_h, *arrays)


def _stock_kwh(snapshot: Snapshot, name: str) -> Floats:
    """By station: the energy above `soc_min` in the batteries of this pack."""
    pack = snapshot.rules.packs[name]
    racks = ([one.soc for one in state.batteries if one.pack == name] for state in snapshot.stations.values())
    return np.array([sum(socs) - len(socs) * pack.soc_min for socs in racks]) * pack.capacity_kwh
