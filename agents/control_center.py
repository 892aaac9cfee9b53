"""The control center: each interval it takes a snapshot, and passes the controller's plan to the agents.

Between plans it asks the *guide*, a controller's optional `guide_vehicle`, for single vehicles' stops.
"""

import copy
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from ..control.checks import checked_stops
from ..control.plan import Plan, Stop
from ..control.snapshot import Outage, Rules, Snapshot, VehicleState
from ..control.stops import refusal
from ..core.guard import guarded
from ..core.tolerances import SAME_INSTANT_H, SAME_TIME_H
from ..scenario.demand import Trips, trip_at
from ..scenario.laws.stops import Refusal
from ..scenario.scenario import Scenario
from .choosing_driver import ChoosingDriver
from .driver import Driver, Intent, Traits
from .forecaster import Forecaster
from .live_snapshot import show_live
from .population import Population
from .records import Cause
from .station import Station
from .vehicle import Vehicle
from .world import Process, World

FORESIGHT_HORIZONS = 4  # how much further than the others the oracle plans: four days, by default

Guide = Callable[[Snapshot, VehicleState], Sequence[Stop] | None]


class ControlCenter(mesa.Agent):
    def __init__(
        self,
        world: World,
        foresight: bool,
        stations: Mapping[str, Station],
        population: Population,
        trips: Trips,
        traits: Sequence[Traits],
        may_stop: Iterable[int],
        outages: Sequence[Outage],
        solver_rng: np.random.Generator,
        forecast_rng: np.random.Generator,
    ) -> None:
        """`may_stop` lists the trips that need a swap or may release energy. No others are announced."""
        super().__init__(world.model)
        scenario = world.scenario
        self.world, self._stations, self._rng, self._foresight = world, stations, solver_rng, foresight
        self._trips, self._traits, self._rules = trips, traits, _rules(scenario)
        self._depart_h = trips["depart_h"].item
        self._population = population
        self._guide: Guide | None = None
        self._who, self._is_listening = "", False
        self._forecaster = Forecaster(scenario, forecast_rng, self._foresight, outages)
        horizon_h = scenario.settings.control.horizon_hours
        if self._foresight:
            horizon_h = max(horizon_h, 24.0) * FORESIGHT_HORIZONS
        self._horizon = math.ceil(horizon_h / scenario.interval_h - 1e-9) or 1
        self._edges_h: list[float] = scenario.edges_h.tolist()
        self._unannounced = deque(may_stop)
        self._announced: dict[int, Driver] = {}

    def snapshot(self) -> Snapshot:
        """What a controller is told for the interval that starts now."""
        first, last, announced_h = self._span()
        now_h = self._edges_h[first]
        self._announce(announced_h)
        reports = self._reports()
        return Snapshot(
            now_h=now_h,
            next_h=self._edges_h[first + 1],
            rules=self._rules,
            stations={name: station.state() for name, station in self._stations.items()},
            vehicles=_select(reports, may_swap=True),
            plug_vehicles=_select(reports, may_swap=False),
            forecast=self._forecaster.forecast(first, last, now_h, announced_h),
            rng=self._rng,
        )

    def carry_out(self, plan: Plan, snapshot: Snapshot, guide: Guide | None, who: str) -> None:
        """Pass a validated plan to the agents, and ask `guide` until the next plan. Errors name `who`."""
        world, is_new_guide = self.world, guide and not self._guide
        self._guide, self._who, world.next_plan_h = guide, who, snapshot.next_h
        driving = world.on_road
        for state in (*snapshot.vehicles, *snapshot.plug_vehicles) if plan.stops else ():
            if (stops := plan.stops.get(state.id)) is not None:
                self._direct(state, stops, driving.get(state.id))
        for station in self._stations.values():
            station.follow(plan)
        world.records.plans.add([snapshot.now_h, plan.failed_solves, plan.b2b_saving])
        for name, cost in plan.marginal_cost.items():
            world.records.marginal.add([world.numbers[name], snapshot.now_h, cost])
        if is_new_guide and not self._foresight:
            self._guide_each([state.id for state in snapshot.vehicles if state.id not in plan.stops])
            if not self._is_listening:
                self._is_listening = True
                world.env.process(self._listen())

    def _listen(self) -> Process[None]:
        """Announce each vehicle as soon as its notice begins, for as long as there is a guide to ask."""
        while self._guide and self._unannounced:
            depart_h = self._depart_h(self._unannounced[0])
            yield self.world.until(depart_h - self._rules.notice_h)
            if self._guide:
                self._announce(depart_h)
        self._is_listening = False

    def admit(self, number: int, depart_h: float) -> Driver | None:
        """Return the driver of a vehicle that enters now, or None if it has no route."""
        if self._unannounced and self._unannounced[0] == number:
            # The forecast for listed trips uses all recent announcements, also those between plans.
            if self._guide or self.world.scenario.trips:
                self._announce(depart_h)
            else:
                self._unannounced.popleft()
        if (driver := self._announced.pop(number, None)) is None:
            return self._new_driver(number)
        if driver.custom or isinstance(
            driver, ChoosingDriver
        ):  # the offers may have changed since it was announced
            driver.reconsider(driver.at_entry)
        return driver

    def station_closed(self, name: str) -> Process[None]:
        """Let every driver reconsider, and ask the guide about those who meant to stop at this station."""
        driving = self.world.on_road
        drivers = {number: vehicle.driver for number, vehicle in driving.items()} | self._announced
        affected = [
            number for number, driver in drivers.items() if any(stop.station == name for stop in driver.stops)
        ]
        affected += self._stations[name].clear_queues(Cause.CLOSED)
        for vehicle in driving.values():
            vehicle.reconsider()
        for driver in self._announced.values():
            if not driver.can_keep_to_plan(driver.at_entry):
                driver.choose(driver.at_entry)
        if self._guide:
            yield self.world.env.timeout(0)  # so that those who were sent away have left the queue
            self._guide_each(affected)

    def _guide_each(self, numbers: Iterable[int]) -> None:
        driving = self.world.on_road
        for number in numbers:
            vehicle, driver = driving.get(number), self._announced.get(number)
            if state := vehicle.report() if vehicle else driver and driver.report(driver.at_entry):
                self._ask_guide(state, vehicle)

    def _span(self) -> tuple[int, int, float]:
        """The indices of this interval and of the horizon's end, and the hour up to which trips are known."""
        edges_h, now_h = self._edges_h, self.world.env.now
        first = min(bisect_right(edges_h, now_h + SAME_INSTANT_H), len(edges_h) - 1) - 1
        last = min(first + self._horizon, len(edges_h) - 1)
        return first, last, edges_h[last] if self._foresight else now_h + self._rules.notice_h

    def _announce(self, until_h: float) -> None:
        unannounced = self._unannounced
        is_heard = (self._guide or self.world.scenario.trips) and not self._foresight
        while unannounced and self._depart_h(unannounced[0]) <= until_h + SAME_TIME_H:
            number = unannounced.popleft()
            driver = self._new_driver(number)
            if driver is None or driver.intent is Intent.NO_WAY:
                continue  # it will not set out
            self._announced[number] = driver
            if is_heard and (state := driver.report(driver.at_entry)):
                self._forecaster.note(state)
                if self._guide:
                    self._ask_guide(state, None)

    def _new_driver(self, number: int) -> Driver | None:
        return self._population.driver(number, trip_at(self._trips, number), self._traits[number])

    def _reports(self) -> tuple[VehicleState, ...]:
        driving = self.world.on_road.values()
        under_way = [
            vehicle.report() for vehicle in driving if vehicle.driver.stops or vehicle.driver.may_release
        ]
        announced = [driver.report(driver.at_entry) for driver in self._announced.values()]
        return (*filter(None, under_way), *filter(None, announced))

    def _ask_guide(self, state: VehicleState, vehicle: Vehicle | None) -> None:
        if not state.may_swap:
            return
        guide: Any = self._guide
        now_h, (first, last, announced_h) = self.world.env.now, self._span()
        fields = {"now_h": now_h, "next_h": self._edges_h[first + 1], "rules": self._rules, "rng": self._rng}
        makers: dict[str, Callable[[], Any]] = {
            "vehicles": lambda: _select(self._reports(), may_swap=True),
            "plug_vehicles": lambda: _select(self._reports(), may_swap=False),
            "forecast": lambda: self._forecaster.forecast(first, last, now_h, announced_h),
        }

        def ask(snapshot: Snapshot) -> tuple[Stop, ...] | None:
            stops = guide(snapshot, state)
            return None if stops is None else checked_stops(stops, state.id, snapshot.stations)

        task = f"guide_vehicle for vehicle {state.id}"
        stops = guarded(self._who, task, now_h, lambda: show_live(ask, self._stations, fields, makers))
        if stops is not None:
            self._direct(state, stops, vehicle)

    def _direct(self, state: VehicleState, stops: tuple[Stop, ...], vehicle: Vehicle | None) -> None:
        if vehicle:
            taken = vehicle.hear(stops, state)
        else:
            driver = self._announced[state.id]
            taken = driver.hear(stops, state, driver.at_entry, self.world.next_plan_h)
        if not taken:
            self.world.count_override()
        if self.world.is_warmed_up:
            self.world.records.itineraries += 1
            if not taken:
                reason = (
                    refusal(state, stops, self._rules.packs[state.pack]) if state.follows else Refusal.CHOOSES
                )
                self.world.records.refusals[reason.value] += 1


def _select(vehicles: Iterable[VehicleState], *, may_swap: bool) -> tuple[VehicleState, ...]:
    return tuple([vehicle for vehicle in vehicles if vehicle.may_swap is may_swap])


def _rules(scenario: Scenario) -> Rules:
    settings = scenario.settings
    return Rules(
        packs=dict(scenario.packs),
        control=settings.control,
        time_value_per_h=settings.demand.time_value_per_h,
        demand_charge_per_kw=float(scenario.billing.per_kw.sum()),
        notice_h=settings.demand.notice_min / 60,
        close_h=scenario.close_h,
        billing=copy.deepcopy(scenario.billing),  # a copy, so that a controller cannot change the accounts
        drivers=dict(scenario.drivers),
        lost_trip_cost=scenario.lost_trip_cost,
    )
