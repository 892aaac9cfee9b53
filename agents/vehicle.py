"""An electric vehicle: it moves along its route link by link, and swaps where its driver says."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

import mesa
import simpy
from mesa.discrete_space import CellAgent

from ..control.snapshot import VehicleState
from ..network.routes import Course, Route
from ..scenario.demand import Trip
from ..scenario.laws.stops import SOC_SLACK
from .battery import Battery
from .driver import Driver, Intent, Outlook
from .records import Outcome
from .station import Station
from .visit import Stage, Visit
from .world import Process, World


class AtNode(NamedTuple):
    """Between two links, which takes no time."""


class Driving(NamedTuple):
    from_node: str
    km: float
    left_h: float


class AtStation(NamedTuple):
    station: Station
    visit: Visit


AT_NODE = AtNode()


class Vehicle(CellAgent):
    def __init__(self, world: World, number: int, trip: Trip, route: Route, battery: Battery) -> None:
        super().__init__(world.model)
        self.world, self.number, self.trip, self.route, self.battery = world, number, trip, route, battery
        self.cell = world.cells[trip.origin]
        self.soc_per_km = trip.kwh_per_km / world.battery.capacity_kwh
        self.driver = Driver(world, self.soc_per_km)
        self.state: AtNode | Driving | AtStation = AT_NODE
        # The node of the route that it is at or is driving to, and when and with what SOC it is there.
        self.position, self.at_h, self.soc = 0, trip.depart_h, battery.soc
        self.owed_soc = 0.0

    def travel(self, stations: Mapping[str, Station]) -> Process[None]:
        world, driver, node = self.world, self.driver, self.trip.origin
        while True:
            while driver.stops and driver.stops[0].station == node:
                yield from self._stop_at(stations[node])
            yield self._drive()
            node = self._end_leg()
            if self.soc < world.battery.soc_min - SOC_SLACK:
                return self.finish(Outcome.STRANDED)
            if node == self.trip.destination:
                return self.finish(Outcome.ARRIVED)
            self.cell = world.cells[node]

    def finish(self, outcome: Outcome) -> None:
        if isinstance(self.state, Driving):
            self._end_leg()
        battery = self.state.visit.battery if isinstance(self.state, AtStation) else self.battery
        self.world.records.ends.add([self.number, self.world.env.now, battery.soc, outcome])
        self.remove()

    def outlook(self) -> Outlook:
        """What lies ahead, once any present swap is over."""
        world = self.world
        course, at_h, soc, owed_soc = self.route.course(self.position), self.at_h, self.soc, self.owed_soc
        if isinstance(self.state, AtStation):
            station, visit = self.state
            course, owed_soc = Course(course.stations[1:], course.end), self.soc if visit.release else 0.0
            if visit.stage is Stage.SWAPPING:
                at_h, soc = visit.end_h, visit.battery.soc
            else:
                at_h, soc = world.env.now + station.spec.swap_h, visit.least_soc
        return Outlook(world.open_course(course, at_h), at_h, soc, owed_soc)

    def reconsider(self) -> None:
        """A station has closed: keep the planned stops only if they are all still to be had."""
        if self.driver.can_keep_to_plan(outlook := self.outlook()):
            return
        if isinstance(self.state, AtStation) and self.state.visit.waits_to_release:
            self.state.station.withdraw(self.state.visit)  # it keeps its charge, and chooses as it leaves
        else:
            self.driver.choose(outlook)

    def report(self) -> VehicleState | None:
        """What the control center is told, if there is anything left to decide."""
        trip, driver, stops = self.trip, self.driver, self.driver.stops
        if not (stops or trip.may_release) or driver.intent is Intent.NO_WAY:
            return None
        if isinstance(self.state, AtStation) and self.state.visit.waits_to_release:
            return None
        course, at_h, soc, owed_soc = self.outlook()
        if stops and driver.can_do_without_stops(course, soc, owed_soc):
            stops = ()
        if not (course.stations and (stops or trip.may_release)):
            return None
        place = at_h, soc, self.soc_per_km, course
        return VehicleState(self.number, trip.flow, trip.depart_h, *place, trip.may_release, owed_soc, stops)

    def _stop_at(self, station: Station) -> Process[None]:
        world, driver, course = self.world, self.driver, self.route.course(self.position)
        if driver.can_do_without_stops(course, self.soc, self.owed_soc):
            driver.stops = ()
            return
        stop, least_soc = driver.stops[0], driver.least_soc(course, self.owed_soc)
        driver.stops = driver.stops[1:]
        visit = Visit(self.number, self.battery, stop, driver.order_for(stop), least_soc, world.env.now)
        self.state = AtStation(station, visit)
        swapped = yield from station.swap(visit)
        unplanned = driver.intent is not Intent.PLANNED
        if swapped and unplanned and not visit.release and (driver.stops or driver.intent is Intent.NO_WAY):
            driver.choose(self.outlook())  # from the next station on: a second refill here gives no more
        self.state, self.battery, self.at_h = AT_NODE, visit.battery, world.env.now
        if swapped:
            self.owed_soc, self.soc = self.soc if visit.release else 0.0, visit.battery.soc
        elif visit.release:
            world.count_cut()
        if not swapped or (visit.release and unplanned):
            driver.choose(self.outlook())

    def _drive(self) -> simpy.Timeout:
        """Set out on the next link, as far as the battery lasts."""
        env, soc_min, route, position = self.world.env, self.world.battery.soc_min, self.route, self.position
        hours, km = route.link_h[position], route.link_km[position]
        self.state = Driving(route.nodes[position], km, env.now)
        used = km * self.soc_per_km
        self.position, self.at_h, self.soc = position + 1, env.now + hours, self.soc - used
        if self.soc < soc_min - SOC_SLACK:
            hours *= max(self.battery.soc - soc_min, 0.0) / used
        return simpy.Timeout(env, hours)

    def _end_leg(self) -> str:
        """Record what has been driven of the present link. Returns the node at its end."""
        world, battery, to_node = self.world, self.battery, self.route.nodes[self.position]
        from_node, km, left_h = cast(Driving, self.state)
        now_h, soc = world.env.now, battery.soc
        if now_h < self.at_h:
            km *= (now_h - left_h) / (self.at_h - left_h)
        battery.soc, self.state = soc - km * self.soc_per_km, AT_NODE
        start, end = world.numbers[from_node], world.numbers[to_node]
        world.records.legs.add([self.number, start, end, left_h, now_h, soc, battery.soc, km])
        return to_node


def on_road(model: mesa.Model) -> dict[int, Vehicle]:
    """The vehicles that have entered and not yet finished, by number."""
    vehicles = cast(Iterable[Vehicle], model.agents_by_type.get(Vehicle, ()))
    return {vehicle.number: vehicle for vehicle in vehicles}
