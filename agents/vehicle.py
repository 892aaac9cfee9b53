"""An electric vehicle: it drives its route link by link and swaps where its stops say."""

from collections.abc import Mapping

import simpy
from mesa.discrete_space import CellAgent

from ..control.itinerary import SOC_SLACK, own_stops
from ..control.plan import Stop
from ..control.snapshot import VehicleState
from ..network.routes import Course, Route
from ..scenario.demand import Trip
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
        self.position, self.at_h, self.soc = 0, world.env.now, battery.soc
        self._left_h: float | None = None
        self._call: Call | None = None

    def travel(self, stations: Mapping[str, Station]) -> Process[None]:
        nodes = self.route.nodes
        while self.position < len(nodes) - 1:
            while self.stops and self.stops[0].station == nodes[self.position]:
                yield from self._stop_at(stations[nodes[self.position]])
            yield self._drive()
            self._record_leg()
            if self.soc < self.world.battery.soc_min - SOC_SLACK:
                return self.finish(Outcome.STRANDED)
            self.cell = self.world.cells[nodes[self.position]]
        return self.finish(Outcome.ARRIVED)

    def choose_stops(self) -> bool:
        """Stop at the last open station in reach, each time. False if no chain of them ends the trip."""
        world, (course, _, soc, owed_soc) = self.world, self._outlook()
        self.stops, enough = own_stops(course, soc, self.soc_per_km, world.battery, owed_soc > 0)
        self.planned_until_h = -1.0
        return enough

    def reconsider(self) -> None:
        """A station has closed or opened: keep the planned stops only if they are all still to be had."""
        usable = {point.node for point in self._outlook()[0].stations}
        if self.planned_until_h < 0 or any(stop.station not in usable for stop in self.stops):
            self.choose_stops()

    def state(self) -> VehicleState | None:
        """What the control center is told, if there is anything left to decide."""
        may_release = self.trip.may_release
        if not (self.stops or may_release) or self._waiting_for("release"):
            return None
        course, at_h, soc, owed_soc = self._outlook()
        if not course.stations or soc < self.world.battery.soc_min - SOC_SLACK:
            return None
        trip = self.trip
        return VehicleState(
            self.number,
            trip.flow,
            trip.depart_h,
            at_h,
            soc,
            self.soc_per_km,
            course,
            may_release,
            owed_soc,
            self.stops,
        )

    def finish(self, outcome: Outcome) -> None:
        if self._left_h is not None:
            self._record_leg()
        battery = self._call.battery if self._call else self.battery
        self.world.records.ends.add([self.number, self.world.env.now, battery.soc, outcome])
        self.remove()

    def _waiting_for(self, kind: str) -> bool:
        return self._call is not None and self._call.left is None and self._call.stop.kind == kind

    def _outlook(self) -> tuple[Course, float, float, float]:
        """Its open course, the time and SOC at its start, and the SOC owed, once any present swap is over."""
        world, call = self.world, self._call
        course, at_h, soc, owed_soc = self.route.course(self.position), self.at_h, self.soc, self.owed_soc
        if call is not None:
            course, at_h = Course(course.stations[1:], course.end), world.env.now
            soc = call.least_soc if call.left is None else call.battery.soc
            owed_soc = self.soc if call.release else 0.0
        return world.open_course(course, at_h), at_h, soc, owed_soc

    def _stop_at(self, station: Station) -> Process[None]:
        world, stop = self.world, self.stops[0]
        self.stops = self.stops[1:]
        if (least_soc := self._least_soc(stop)) is None:
            self.stops = ()
            return
        call = self._call = Call(self.number, self.battery, stop, least_soc, world.env.now)
        if world.env.now > self.planned_until_h:
            call.then = None
        swapped = yield from station.swap(call)
        if swapped:
            self.owed_soc = self.soc if call.release else 0.0
        elif call.release:
            world.count_cut()
        self._call, self.battery, self.soc, self.at_h = None, call.battery, call.battery.soc, world.env.now
        if not swapped or (self.planned_until_h < 0 and self.stops):
            self.choose_stops()

    def _least_soc(self, stop: Stop) -> float | None:
        """The least SOC that this stop must give, or None if the vehicle turns out not to need it."""
        limits, course = self.world.battery, self.route.course(self.position)
        if stop.kind == "release":
            km = next(point.km for point in course.stations if point.node == self.stops[0].station)
            return max(stop.min_soc, limits.soc_min + km * self.soc_per_km)  # eq. 22
        if not self.owed_soc and self.soc - course.end.km * self.soc_per_km >= limits.soc_min - 1e-12:
            return None
        return max(limits.soc_ready, self.owed_soc)

    def _drive(self) -> simpy.Timeout:
        """Set out on the next link, as far as the battery lasts."""
        env, soc_min = self.world.env, self.world.battery.soc_min
        hours, used = self.route.link_h[self.position], self.route.link_km[self.position] * self.soc_per_km
        self._left_h, self.at_h = env.now, env.now + hours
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
        ends = world.numbers[nodes[self.position - 1]], world.numbers[nodes[self.position]]
        world.records.legs.add([self.number, *ends, left_h, now_h, soc, battery.soc, km])
