"""How a controller for one pack runs stations with several packs and with plugs.

Each pack gets a planner of its own, which sees a view of the snapshot (`views`). The planners take turns,
and each sees as a fixed load what the plugs and the other planners' latest plans take of a station's
connection and bays. Where stations hold one pack and have no plugs, the planner sees the snapshot itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from ...core.arrays import Floats
from ..plan import Plan, Stop
from ..snapshot import Snapshot, VehicleState
from .advice import Adviser, has_choice
from .buffer import Buffers
from .horizon import by_station
from .partial_refills import partial_refills
from .plug_load import PlugLoad, put_off, sessions_of
from .site_load import RackUse, SiteLoad, site_load
from .views import PackView, as_swapping, only_swaps, with_stops

NEAR_H = 3.0  # assumed: advice given more than this before a departure is given again nearer the time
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


class ByPack:
    """The base of a built-in controller. A subclass says how one pack is planned."""

    _planner: "RackPlanner | Coordinator | None" = None
    _planned_h = 0.0

    def _new_planner(self) -> RackPlanner:
        raise NotImplementedError

    def plan(self, snapshot: Snapshot) -> Plan:
        """The orders for the interval that starts now."""
        if snapshot.now_h < self._planned_h:  # another run has begun
            self._planner = None
        self._planned_h = snapshot.now_h
        return self._planner_for(snapshot).plan(snapshot)

    def _planner_for(self, snapshot: Snapshot) -> "RackPlanner | Coordinator":
        if self._planner is None:
            self._planner, rules = self._new_planner(), snapshot.rules
            has_plugs = any(state.spec.plugs for state in snapshot.stations.values())
            offers_partial = rules.control.partial_refills and isinstance(self._planner, PricingPlanner)
            if len(rules.packs) > 1 or has_plugs or offers_partial:
                self._planner = Coordinator(snapshot, self._new_planner)
        return self._planner


class Guiding(ByPack):
    """The base of a controller that also chooses where vehicles stop."""

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """The stops of a vehicle that is announced between plans, or that has lost a stop."""
        return self._planner_for(snapshot).guide_vehicle(snapshot, vehicle)


class Coordinator:
    """Runs a planner for each pack, and joins their plans. Arrays go by station, interval."""

    def __init__(self, snapshot: Snapshot, new_planner: Callable[[], RackPlanner]) -> None:
        packs = snapshot.rules.packs
        views = [PackView(snapshot, pack) for pack in packs]
        self._views = {view.pack: view for view in views if view.specs}
        self._planners = {pack: new_planner() for pack in self._views}
        self._pricing = {pack: own for pack, own in self._planners.items() if isinstance(own, PricingPlanner)}
        """The planners that know their marginal costs, by pack."""
        self._plugs = PlugLoad(snapshot)
        self._buffers = Buffers(snapshot, bool(self._pricing) and snapshot.rules.control.b2b)
        self._adviser = Adviser(self._swap_costs) if self._pricing else None
        self._advised: dict[int, bool] = {}
        """By vehicle id: whether its advice is final."""
        self._uses: dict[str, RackUse] = {}
        """By pack: its latest plan, for all stations and the present forecast's intervals."""
        self._swap_h, kwh = {}, {}
        for pack, view in self._views.items():
            self._swap_h[pack], kwh[pack] = (np.zeros((len(snapshot.stations), 1)) for _ in range(2))
            for row, spec in zip(view.rows, view.specs.values(), strict=True):
                self._swap_h[pack][row], kwh[pack][row] = (
                    spec.swap_h,
                    spec.batteries * packs[pack].capacity_kwh,
                )
        self._shares = {pack: own / np.maximum(sum(kwh.values()), LEAST_KWH) for pack, own in kwh.items()}
        """By pack: its share of the energy that each station's racks can hold."""

    def plan(self, snapshot: Snapshot) -> Plan:
        """Forecast the plugs, advise new drivers, plan each pack, and make a buffer of what is spare."""
        edges_h, plan = snapshot.forecast.edges_h, Plan()
        self._uses = {pack: use.over(edges_h) for pack, use in self._uses.items()}
        snapshot = self._looked_ahead(snapshot, plan)
        swapping = {vehicle.id for vehicle in snapshot.vehicles if only_swaps(vehicle)}
        limits_kw: dict[str, list[float]] = {name: [] for name in snapshot.stations}
        for pack, view in self._views.items():
            site = self._site_load(snapshot, pack)
            seen = view.of(snapshot, site, self._buffers.peak_kw[view.rows, 0].tolist())
            own = self._planners[pack].plan(seen)
            self._note_use(pack, snapshot)
            if self._pricing and snapshot.rules.control.partial_refills:
                own.stops |= partial_refills(seen, own, self._swap_costs)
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
        if self._pricing:
            sells = not any(planner.discharges for planner in self._pricing.values())
            self._buffers.offer(plan, snapshot, self._uses, sells)
            self._price_plugs(snapshot)
        return plan

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Advise the driver, and then let its pack's planner choose among the stations, if it only swaps."""
        if not self._uses:
            return None
        is_advised = self._adviser and has_choice(vehicle)
        if is_advised:
            vehicle = self._advise(vehicle, snapshot)
        seen = as_swapping(vehicle, snapshot)
        stops = self._planners[vehicle.pack].guide_vehicle(snapshot, seen) if seen else None
        if stops is not None and only_swaps(vehicle):
            return stops
        return vehicle.stops if is_advised else None

    def _looked_ahead(self, snapshot: Snapshot, plan: Plan) -> Snapshot:
        """The snapshot with drivers as they are advised. New advice goes into the plan."""
        forecast, waiting = snapshot.forecast, []
        if self._adviser:
            traffic = tuple(map(self._adviser.as_advised, forecast.traffic))
            snapshot = replace(snapshot, forecast=replace(forecast, traffic=traffic))
            self._advised = {
                each.id: self._advised[each.id] for each in snapshot.vehicles if each.id in self._advised
            }
            waiting = [each for each in snapshot.vehicles if self._needs_advice(each, snapshot.now_h)]
        ids = {vehicle.id for vehicle in waiting}
        self._plugs.update(
            snapshot, [each for each in snapshot.vehicles + snapshot.plug_vehicles if each.id not in ids]
        )
        self._plan_buffers(snapshot)
        if not waiting:
            return snapshot
        self._price_plugs(snapshot)
        advised = {vehicle.id: self._advise(vehicle, snapshot) for vehicle in waiting}
        self._plan_buffers(snapshot)
        plan.stops = {number: vehicle.stops for number, vehicle in advised.items()}
        return replace(snapshot, vehicles=tuple([advised.get(each.id, each) for each in snapshot.vehicles]))

    def _needs_advice(self, vehicle: VehicleState, now_h: float) -> bool:
        is_final = self._advised.get(vehicle.id)
        return (is_final is None or (not is_final and vehicle.at_h < now_h + NEAR_H)) and has_choice(vehicle)

    def _advise(self, vehicle: VehicleState, snapshot: Snapshot) -> VehicleState:
        assert self._adviser
        vehicle = with_stops(vehicle, self._adviser.stops(vehicle), snapshot.rules.packs[vehicle.pack])
        self._plugs.add(sessions_of(vehicle, snapshot, self._plugs.number))
        if vehicle.id not in self._advised:
            self._adviser.note(vehicle)
        self._advised[vehicle.id] = vehicle.at_h < snapshot.now_h + NEAR_H
        return vehicle

    def _plan_buffers(self, snapshot: Snapshot) -> None:
        swapped_kwh = sum((use.swapped_kwh for use in self._uses.values()), 0 * self._plugs.kw)
        self._buffers.look_ahead(snapshot, self._plugs, swapped_kwh / self._plugs.hours)

    def _price_plugs(self, snapshot: Snapshot) -> None:
        assert self._adviser
        premium = np.zeros_like(self._plugs.kw)
        for pack in self._uses:
            rows, own = self._views[pack].rows, self._pricing[pack].energy_premium(snapshot.forecast.edges_h)
            premium[rows] = np.maximum(premium[rows], own)
        self._adviser.update(snapshot, self._plugs, self._buffers, premium)

    def _swap_costs(self, vehicle: VehicleState, swaps: Sequence[tuple[str, float, float]]) -> list[float]:
        if vehicle.pack not in self._uses or not swaps:  # before the first plan, a swap costs only its time
            return [0.0] * len(swaps)
        numbered = [(self._views[vehicle.pack].number[name], at_h, soc) for name, at_h, soc in swaps]
        return self._pricing[vehicle.pack].swap_costs(vehicle, numbered)

    def _site_load(self, snapshot: Snapshot, pack: str) -> SiteLoad:
        """The power and bays that this pack's planner must leave to the plugs and the other packs.

        Where power is short, the other packs count with no more than their shares of it. Otherwise the pack
        that plans first would take all.
        """
        forecast, hours = snapshot.forecast, self._plugs.hours
        own_kw = site_load(snapshot).kw
        supply_kw = np.maximum(by_station(forecast.grid_kw) + by_station(forecast.solar_kw) - own_kw, 0.0)
        plugs_kw = put_off(self._plugs.served_kw(), supply_kw, hours)
        racks_kw, busy_bays = np.zeros((2, *plugs_kw.shape))
        for other, use in self._uses.items():
            if other != pack:
                racks_kw += np.maximum(use.drawn_kwh, 0.0) / hours
                busy_bays += use.swaps * self._swap_h[other] / hours
        racks_kw = np.minimum(racks_kw, (1 - self._shares[pack]) * np.minimum(supply_kw - plugs_kw, AMPLE_KW))
        rows, is_steady = self._views[pack].rows, len(self._views) == 1 and not self._plugs.plugs.any()
        reserve_kwh = self._buffers.reserve_kwh * self._shares[pack]
        return SiteLoad((own_kw + plugs_kw + racks_kw)[rows], busy_bays[rows], reserve_kwh[rows], is_steady)

    def _note_use(self, pack: str, snapshot: Snapshot) -> None:
        use = self._planners[pack].use().over(snapshot.forecast.edges_h)
        arrays = [np.zeros_like(self._plugs.kw) for _ in use[1:]]
        for whole, own in zip(arrays, use[1:], strict=True):
            whole[self._views[pack].rows] = own
        self._uses[pack] = RackUse(use.edges_h, *arrays)
