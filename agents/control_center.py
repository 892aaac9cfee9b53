"""The control center: each interval it takes a snapshot, asks its controller, and passes the plan on."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from ..control.checks import PlanFault, checked
from ..control.plan import Plan
from ..control.registry import Controller
from ..control.snapshot import Rules, Snapshot, VehicleState
from ..control.stops import allowed, own_stops
from ..core.errors import RunError
from ..scenario.demand import Trip
from ..scenario.laws.bill import peak_price_per_kw
from .battery import REST
from .driver import Intent
from .forecaster import Forecaster, departing
from .station import Station
from .vehicle import Vehicle, on_road
from .world import World

FORESIGHT_HORIZONS = 4  # how much further than the others the oracle plans: four days, by default


class ControlCenter(mesa.Agent):
    def __init__(
        self,
        world: World,
        controller: Controller,
        stations: Mapping[str, Station],
        trips: Sequence[Trip],
        solver_rng: np.random.Generator,
        forecast_rng: np.random.Generator,
    ) -> None:
        super().__init__(world.model)
        self.world, self._controller, self._stations, self._trips = world, controller, stations, trips
        self._rng = solver_rng
        self._foresight = getattr(controller, "foresight", False) is True
        self._forecaster = Forecaster(world.scenario, forecast_rng, self._foresight)
        scenario, settings = world.scenario, world.scenario.settings
        self._rules = Rules(
            battery=settings.battery,
            wear=settings.wear,
            control=settings.control,
            time_value_per_h=settings.demand.time_value_per_h,
            demand_charge_per_kw=peak_price_per_kw(settings.grid.demand_charge_per_kw, scenario.close_h),
            notice_h=settings.demand.notice_min / 60,
            close_h=scenario.close_h,
        )
        horizon_h = settings.control.horizon_hours
        if self._foresight:
            horizon_h = max(horizon_h, 24.0) * FORESIGHT_HORIZONS
        self._horizon = math.ceil(horizon_h / scenario.interval_h - 1e-9) or 1
        self._interval = 0
        self._unseen = 0
        self._announced: dict[int, VehicleState] = {}
        self._planned_until_h: dict[int, float] = {}

    def admit(self, vehicle: Vehicle) -> bool:
        """Give an entering vehicle its stops. False if no chain of open stations ends its trip."""
        world, number = self.world, vehicle.number
        if world.scenario.trips:
            self._announce(vehicle.trip.depart_h)  # its forecast rests on all who came, also between plans
        self._unseen = max(self._unseen, number + 1)
        announced = self._announced.pop(number, None)
        if announced and world.closed_until_h:
            announced = self._around_closures(announced)
        driver, orders_until_h = vehicle.driver, self._planned_until_h.pop(number, None)
        if announced is None:
            driver.choose(vehicle.outlook())
        elif orders_until_h is None:
            driver.stops = announced.stops
        else:
            driver.follow(announced.stops, orders_until_h)
        return driver.intent is not Intent.NO_WAY

    def step(self) -> None:
        driving = on_road(self.world.model)
        snapshot = self._snapshot(driving)
        plan: Any = self._ask(snapshot)
        self._direct(plan, snapshot, driving)
        for name, station in self._stations.items():
            station.follow(plan.batteries, plan.incoming.get(name, REST))
        records, now_h = self.world.records, snapshot.now_h
        records.plans.add([now_h, plan.failed_solves, plan.b2b_saving])
        for name, cost in plan.marginal_cost.items():
            records.marginal.add([self.world.numbers[name], now_h, cost])
        self._interval += 1

    def _snapshot(self, driving: Mapping[int, Vehicle]) -> Snapshot:
        world, edges_h, first = self.world, self.world.scenario.edges_h, self._interval
        last = min(first + self._horizon, len(edges_h) - 1)
        now_h = float(edges_h[first])
        announced_h = float(edges_h[last]) if self._foresight else now_h + self._rules.notice_h
        self._announce(announced_h)
        vehicles = [state for vehicle in driving.values() if (state := vehicle.report())]
        announced = self._announced.values()
        vehicles += filter(None, map(self._around_closures, announced)) if world.closed_until_h else announced
        return Snapshot(
            now_h=now_h,
            next_h=float(edges_h[first + 1]),
            rules=self._rules,
            stations={name: station.state() for name, station in self._stations.items()},
            vehicles=tuple(vehicles),
            forecast=self._forecaster.forecast(first, last, announced_h),
            rng=self._rng,
        )

    def _around_closures(self, state: VehicleState) -> VehicleState | None:
        """An announced vehicle without the stations that it will find closed; None if it needs them."""
        battery, course = self.world.battery, self.world.open_course(state.course, state.at_h)
        state = state._replace(course=course)
        if not allowed(state, state.stops, battery):
            self._planned_until_h.pop(state.id, None)
            stops, enough = own_stops(course, state.soc, state.soc_per_km, battery)
            if not enough:
                return None
            state = state._replace(stops=stops)
        return state if course.stations else None  # with no station left, there is nothing to decide

    def _announce(self, until_h: float) -> None:
        trips, new = self._trips, []
        while self._unseen < len(trips) and trips[self._unseen].depart_h <= until_h + 1e-9:
            state = departing(self.world.scenario, self._unseen, trips[self._unseen])
            if state and state.course.stations and (state.stops or state.may_release):
                self._announced[state.id] = state
                new.append(state)
            self._unseen += 1
        self._forecaster.note(new)

    def _ask(self, snapshot: Snapshot) -> Plan:
        where = (
            f"{type(self._controller).__name__} failed in interval {self._interval} (hour {snapshot.now_h:g})"
        )
        try:
            return checked(self._controller.plan(snapshot), snapshot)
        except PlanFault as fault:
            raise RunError(f"Controller {where}: {fault}.") from None
        except (Exception, SystemExit) as error:
            place = error.__traceback__
            while place and place.tb_next:
                place = place.tb_next
            line = f" ({place.tb_frame.f_code.co_filename}, line {place.tb_lineno})" if place else ""
            raise RunError(f"Controller {where}: {type(error).__name__}: {error}{line}") from error

    def _direct(self, plan: Plan, snapshot: Snapshot, driving: Mapping[int, Vehicle]) -> None:
        for state in snapshot.vehicles if plan.stops else ():
            if (stops := plan.stops.get(state.id)) is None:
                continue
            if not allowed(state, stops, self.world.battery):
                self.world.count_cut()
            elif vehicle := driving.get(state.id):
                vehicle.driver.follow(stops, snapshot.next_h)
            else:
                self._announced[state.id] = self._announced[state.id]._replace(stops=stops)
                self._planned_until_h[state.id] = snapshot.next_h
