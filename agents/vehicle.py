"""An electric vehicle: it drives its route link by link and swaps where its stops say."""

from collections.abc import Iterable, Mapping
from typing import cast

import mesa
import simpy
from mesa.discrete_space import CellAgent

from ..control.plan import Stop
from ..control.snapshot import VehicleState
from ..control.stops import own_stops
from ..network.routes import Course, Route
from ..scenario.demand import Trip
from ..scenario.laws.stops import SOC_SLACK
from .battery import Battery
from .records import Outcome
from .station import Call, Station
from .world import Process, World


class Vehicle(CellAgent):
    def __init__(self, world: World, number: int, trip: Trip, route: Route, battery: Battery) -> None:
        super().__init__(world.model)
        self.world, self.number, self.trip, self.route, self.battery = world, number, trip, route, battery
        self.cell = world.cells[trip.origin]
        self.soc_per_km = trip.kwh_per_km / world.battery.capacity_kwh
        self.stops: tuple[Stop, ...] = ()
        self.planned_until_h = -1.0
        """Until when the orders in its stops hold; below zero while the driver chooses the stops."""
        self.owed_soc = 0.0
        # The node that it is at or is driving to, and when and with what SOC it is there.
        self.position, self.at_h, self.soc = 0, trip.depart_h, battery.soc
        self._cut_off = False  # closed stations have left it no way to end its trip
        self._left_h: float | None = None
        self._call: Call | None = None

    def travel(self, stations: Mapping[str, Station]) -> Process[None]:
        nodes, world = self.route.nodes, self.world
        while True:
            while self.stops and self.stops[0].station == nodes[self.position]:
                yield from self._stop_at(stations[nodes[self.position]])
            yield self._drive()
            self._record_leg()
            if self.soc < world.battery.soc_min - SOC_SLACK:
                return self.finish(Outcome.STRANDED)
            if self.position == len(nodes) - 1:
                return self.finish(Outcome.ARRIVED)
            self.cell = world.cells[nodes[self.position]]

    def choose_stops(self) -> bool:
        """Stop at the last open station in reach, each time. False if no chain of them ends the trip."""
        course, _, soc, owed_soc = self._outlook()
        self.stops, enough = own_stops(course, soc, self.soc_per_km, self.world.battery, owed_soc > 0)
        self.planned_until_h, self._cut_off = -1.0, not enough
        return enough

    def reconsider(self) -> None:
        """A station has closed: keep the planned stops only if they are all still to be had."""
        usable = {point.node for point in self._outlook()[0].stations}
        if self.planned_until_h >= 0 and all(stop.station in usable for stop in self.stops):
            return
        if self._call and self._call.waits_to_release:
            self._call.station.withdraw(self._call)  # it keeps its charge, and chooses as it leaves the queue
        else:
            self.choose_stops()

    def state(self) -> VehicleState | None:
        """What the control center is told, if there is anything left to decide."""
        trip, stops = self.trip, self.stops
        if not (stops or trip.may_release) or self._cut_off or (self._call and self._call.waits_to_release):
            return None
        course, at_h, soc, owed_soc = self._outlook()
        if stops and self._can_skip(stops[0], course, soc, owed_soc):
            stops = ()
        if not (course.stations and (stops or trip.may_release)):
            return None
        place = at_h, soc, self.soc_per_km, course
        return VehicleState(self.number, trip.flow, trip.depart_h, *place, trip.may_release, owed_soc, stops)

    def finish(self, outcome: Outcome) -> None:
        if self._left_h is not None:
            self._record_leg()
        battery = self._call.battery if self._call else self.battery
        self.world.records.ends.add([self.number, self.world.env.now, battery.soc, outcome])
        self.remove()

    def _outlook(self) -> tuple[Course, float, float, float]:
        """Its open course, the time and SOC at its start, and the SOC owed, once any present swap is over."""
        world, call = self.world, self._call
        course, at_h, soc, owed_soc = self.route.course(self.position), self.at_h, self.soc, self.owed_soc
        if call is not None:
            course, owed_soc = Course(course.stations[1:], course.end), self.soc if call.release else 0.0
            if call.left is None:
                at_h, soc = world.env.now + call.station.spec.swap_h, call.least_soc
            else:
                at_h, soc = call.left.free_h, call.battery.soc
        return world.open_course(course, at_h) if world.closed_until_h else course, at_h, soc, owed_soc

    def _can_skip(self, stop: Stop, course: Course, soc: float, owed_soc: float) -> bool:
        """Whether a refill turns out not to be needed, since an earlier one gave more than it had to."""
        spare = soc - course.end.km * self.soc_per_km - self.world.battery.soc_min
        return spare >= -1e-12 and stop.kind == "refill" and not owed_soc

    def _stop_at(self, station: Station) -> Process[None]:
        world, stop, course = self.world, self.stops[0], self.route.course(self.position)
        if self._can_skip(stop, course, self.soc, self.owed_soc):
            self.stops = ()
            return
        self.stops = self.stops[1:]
        least_soc, now_h = self._least_soc(stop, course), world.env.now
        call = self._call = Call(self.number, station, self.battery, stop, least_soc, now_h)
        if now_h > self.planned_until_h:
            call.then = None
        swapped = yield from station.swap(call)
        choosing = self.planned_until_h < 0 and (self.stops or self._cut_off)
        if swapped and choosing and not call.release:
            self.choose_stops()  # from the next station on: a second refill here could give it no more
        self._call, self.battery, self.at_h = None, call.battery, world.env.now
        if swapped:
            self.owed_soc, self.soc = self.soc if call.release else 0.0, call.battery.soc
        elif call.release:
            world.count_cut()
        if not swapped or (call.release and self.planned_until_h < 0):
            self.choose_stops()

    def _least_soc(self, stop: Stop, course: Course) -> float:
        """The least SOC that this stop must give."""
        limits = self.world.battery
        if stop.kind == "refill":
            return max(limits.soc_ready, self.owed_soc)
        km = next(point.km for point in course.stations if point.node == self.stops[0].station)
        return max(stop.min_soc, limits.soc_min + km * self.soc_per_km)  # eq. 22

    def _drive(self) -> simpy.Timeout:
        """Set out on the next link, as far as the battery lasts."""
        env, soc_min = self.world.env, self.world.battery.soc_min
        hours, used = self.route.link_h[self.position], self.route.link_km[self.position] * self.soc_per_km
        self._left_h = now_h = env.now
        self.at_h = now_h + hours
        self.position += 1
        self.soc -= used
        if self.soc < soc_min - SOC_SLACK:
            hours *= max(self.battery.soc - soc_min, 0.0) / used
        return simpy.Timeout(env, hours)

    def _record_leg(self) -> None:
        world, nodes, battery, left_h = self.world, self.route.nodes, self.battery, self._left_h
        assert left_h is not None
        now_h, soc, km = world.env.now, battery.soc, self.route.link_km[self.position - 1]
        if now_h < self.at_h:
            km *= (now_h - left_h) / (self.at_h - left_h)
        battery.soc, self._left_h = soc - km * self.soc_per_km, None
        start, end = world.numbers[nodes[self.position - 1]], world.numbers[nodes[self.position]]
        world.records.legs.add([self.number, start, end, left_h, now_h, soc, battery.soc, km])


def on_road(model: mesa.Model) -> dict[int, Vehicle]:
    """The vehicles that have entered and not yet finished, by number."""
    vehicles = cast(Iterable[Vehicle], model.agents_by_type.get(Vehicle, ()))
    return {vehicle.number: vehicle for vehicle in vehicles}
