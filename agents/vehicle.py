"""An electric vehicle: it moves along its route link by link, and swaps where its driver says."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

import mesa
import numpy as np
import simpy
from mesa.discrete_space import CellAgent

from ..control.snapshot import VehicleState
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.stations import StationSpec
from .battery import Battery
from .driver import Driver, Intent
from .navigator import Situation
from .records import Cause, Outcome
from .station import Station
from .visit import Stage, Visit
from .world import Process, World


class AtNode(NamedTuple):
    """Between two links, which takes no time."""


class Driving(NamedTuple):
    from_node: str
    to_node: str
    km: float
    left_h: float


class AtStation(NamedTuple):
    station: Station
    visit: Visit


AT_NODE = AtNode()


class Vehicle(CellAgent):
    def __init__(self, world: World, driver: Driver, battery: Battery) -> None:
        super().__init__(world.model)
        self.world, self.driver, self.battery = world, driver, battery
        self.number, self.trip, self.soc_per_km = driver.number, driver.trip, driver.soc_per_km
        self.cell = world.cells[self.trip.origin]
        self.state: AtNode | Driving | AtStation = AT_NODE
        # When and with what SOC it is at the node that it stands at or is driving to.
        self.at_h, self.soc, self.owed_soc = self.trip.depart_h, battery.soc, 0.0
        self._swap_dice: np.random.Generator | None = None

    def travel(self, stations: Mapping[str, Station]) -> Process[None]:
        world, driver, node = self.world, self.driver, self.trip.origin
        while True:
            while driver.stops and driver.stops[0].station == node:
                yield from self._stop_at(stations[node])
            yield self._drive()
            node = self._end_leg()
            if self.soc < world.battery.soc_min - SOC_SLACK:
                return self.finish(Outcome.STRANDED, lost=True)
            if node == self.trip.destination:
                return self.finish(Outcome.ARRIVED, lost=False)
            self.cell = world.cells[node]

    def finish(self, outcome: Outcome, lost: bool) -> None:
        if isinstance(self.state, Driving):
            self._end_leg()
        battery, driver = (
            self.state.visit.battery if isinstance(self.state, AtStation) else self.battery,
            self.driver,
        )
        row = [self.number, self.world.env.now, battery.soc, outcome, lost]
        self.world.records.ends.add([*row, driver.navigator.detour_h(), len(driver.refused)])
        self.remove()

    def situation(self) -> Situation:
        """Where the driver's next decision starts. A driver who is waiting counts on the swap."""
        if not isinstance(self.state, AtStation):
            return Situation(self.at_h, self.soc, self.owed_soc)
        visit = self.state.visit
        owed_soc = self.soc if visit.release else 0.0
        if visit.stage is Stage.SWAPPING:
            return Situation(visit.end_h, visit.battery.soc, owed_soc, leaving=True)
        return Situation(self.world.env.now + visit.swap_h, visit.least_soc, owed_soc, leaving=True)

    def reconsider(self) -> None:
        """A station has closed: keep the planned stops only if they are all still to be had."""
        if self.driver.can_keep_to_plan(situation := self.situation()):
            return
        if isinstance(self.state, AtStation) and self.state.visit.waits_to_release:
            # It keeps its charge, and chooses as it leaves the queue.
            self.state.station.withdraw(self.state.visit, Cause.CALLED_OFF)
        else:
            self.driver.choose(situation)

    def report(self) -> VehicleState | None:
        """What the control center is told, if there is anything left to decide."""
        driver = self.driver
        if not (driver.stops or driver.may_release):
            return None
        if isinstance(self.state, AtStation) and self.state.visit.waits_to_release:
            return None
        return driver.report(self.situation())

    def _stop_at(self, station: Station) -> Process[None]:
        world, driver, navigator = self.world, self.driver, self.driver.navigator
        course, now_h = navigator.route.course(navigator.position), world.env.now
        if driver.can_do_without_stops(course, self.soc, self.owed_soc):
            driver.stops = ()
            return
        stop, least_soc = driver.stops[0], driver.least_soc(course, self.owed_soc)
        driver.stops = driver.stops[1:]
        then = driver.order_for(stop, now_h)
        visit = Visit(self.number, self.battery, stop, then, least_soc, now_h, self._swap_h(station.spec))
        self.state = AtStation(station, visit)
        swapped = yield from station.swap(visit, driver.traits.patience_h, self._would_drive_on)
        self.state, self.battery, self.at_h = AT_NODE, visit.battery, world.env.now
        if swapped:
            self.owed_soc, self.soc = self.soc if visit.release else 0.0, visit.battery.soc
            if driver.intent is not Intent.PLANNED and (
                driver.stops or visit.release or driver.intent is Intent.NO_WAY
            ):
                # A second refill here could give it no more.
                driver.choose(self.situation()._replace(leaving=not visit.release))
        else:
            gave_up = visit.cause is Cause.PATIENCE
            if visit.release and not gave_up:
                world.count_cut()
            driver.choose(self.situation()._replace(leaving=gave_up))

    def _swap_h(self, spec: StationSpec) -> float:
        if spec.drawn_swap_min is None:
            return spec.swap_h
        self._swap_dice = self._swap_dice or self.world.swap_dice(self.number)
        return float(spec.drawn_swap_min.quantiles(self._swap_dice.random(1))[0]) / 60

    def _would_drive_on(self) -> bool:
        return self.driver.would_drive_on(
            Situation(self.world.env.now, self.soc, self.owed_soc, leaving=True)
        )

    def _drive(self) -> simpy.Timeout:
        """Set out on the next link, as far as the battery lasts."""
        env, soc_min, navigator = self.world.env, self.world.battery.soc_min, self.driver.navigator
        route, position = navigator.route, navigator.position
        hours, km = route.link_h[position], route.link_km[position]
        self.state = Driving(route.nodes[position], route.nodes[position + 1], km, env.now)
        navigator.position, navigator.driven_h = position + 1, navigator.driven_h + hours
        used = km * self.soc_per_km
        self.at_h, self.soc = env.now + hours, self.soc - used
        if self.soc < soc_min - SOC_SLACK:
            hours *= max(self.battery.soc - soc_min, 0.0) / used
        return simpy.Timeout(env, hours)

    def _end_leg(self) -> str:
        """Record what has been driven of the present link. Returns the node at its end."""
        world, battery = self.world, self.battery
        from_node, to_node, km, left_h = cast(Driving, self.state)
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
