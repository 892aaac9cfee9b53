"""An electric vehicle: it drives from stop to stop, and swaps where its driver says."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

import mesa
import numpy as np
import simpy
from mesa.discrete_space import CellAgent

from ..control.plan import Stop
from ..control.snapshot import VehicleState
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.stations import StationSpec
from .battery import Battery
from .driver import Driver, Intent
from .navigator import Situation
from .records import Cause, Outcome
from .station import Station
from .stretch import Stretch
from .visit import Stage, Visit
from .world import Process, World


class AtNode(NamedTuple):
    """Between two stretches, which takes no time."""


class AtStation(NamedTuple):
    station: Station
    visit: Visit


AT_NODE = AtNode()


class Vehicle(CellAgent):
    """`state` says what it is doing: `AtNode`, `AtStation`, or driving a `Stretch`."""

    def __init__(
        self, world: World, driver: Driver, battery: Battery, stations: Mapping[str, Station]
    ) -> None:
        super().__init__(world.model)
        self.world, self.driver, self.battery = world, driver, battery
        self.number, self.trip, self.soc_per_km = driver.number, driver.trip, driver.soc_per_km
        self.state: AtNode | Stretch | AtStation = AT_NODE
        # When and with what SOC it is at the node that it stands at or is driving to.
        self._at_h, self._soc, self._owed_soc = self.trip.depart_h, battery.soc, 0.0
        self._swap_dice: np.random.Generator | None = None
        self._process: simpy.Process | None = simpy.Process(world.env, self.travel(stations))

    def travel(self, stations: Mapping[str, Station]) -> Process[None]:
        """Swap where the driver says, and drive on, until the destination or an empty battery."""
        driver, node = self.driver, self.trip.origin
        while True:
            while driver.stops and driver.stops[0].station == node:
                yield from self._stop_at(stations[node])
            stretch = self._set_out()
            while True:
                try:
                    yield self.world.until(self._end_h(stretch))
                    break
                except simpy.Interrupt:  # see _steer
                    pass
            node = self._end_stretch(stretch, stretch.last)
            if self._soc < self.world.battery.soc_min - SOC_SLACK:
                return self.finish(Outcome.STRANDED, lost=True)
            if node == self.trip.destination:
                return self.finish(Outcome.ARRIVED, lost=False)

    def show_place(self) -> None:
        """Bring `cell`, the last node passed, and the battery's SOC up to now. Only onlookers need them."""
        navigator = self.driver.navigator
        node = navigator.route.nodes[navigator.position]
        if isinstance(stretch := self.state, Stretch):
            self._head_for(stretch, stretch.next_position(self.world.env.now))
            node = stretch.route.nodes[stretch.heading - 1]
            self.battery.soc = stretch.soc_then(self.world.env.now)
        self.cell = self.world.cells[node]

    def finish(self, outcome: Outcome, lost: bool) -> None:
        """Record the trip's end, and leave the model."""
        if isinstance(self.state, Stretch):
            self._end_stretch(self.state, self.state.next_position(self.world.env.now))
        battery = self.state.visit.battery if isinstance(self.state, AtStation) else self.battery
        detour_h, refusals = self.driver.navigator.detour_h(), len(self.driver.refused)
        self.world.records.ends.add(
            [self.number, self.world.env.now, battery.soc, outcome, lost, detour_h, refusals]
        )
        self._process = None  # which frees both at once, with no work for the garbage collector
        self.remove()

    def refills_due(self) -> list[str]:
        """The stations at which it has yet to start a refill."""
        stops = self.driver.stops
        if isinstance(self.state, AtStation) and self.state.visit.stage is not Stage.SWAPPING:
            stops = self.state.visit.stop, *stops
        return [stop.station for stop in stops if stop.kind == "refill"]

    def situation(self) -> Situation:
        """Where the driver's next decision starts. A driver who is waiting counts on the swap."""
        if isinstance(self.state, Stretch):
            self._head_for(self.state, self.state.next_position(self.world.env.now))
        if not isinstance(self.state, AtStation):
            return Situation(self._at_h, self._soc, self._owed_soc)
        visit = self.state.visit
        owed_soc = self._soc if visit.release else 0.0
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
            self._steer()

    def hear(self, stops: tuple[Stop, ...], told: VehicleState) -> bool:
        """Pass the control center's stops to the driver. False if they are impossible."""
        taken = self.driver.hear(stops, told, self.situation(), self.world.next_plan_h)
        self._steer()
        return taken

    def report(self) -> VehicleState | None:
        """What the control center is told, if there is anything left to decide."""
        if isinstance(self.state, AtStation) and self.state.visit.waits_to_release:
            return None
        return self.driver.report(self.situation())

    def _stop_at(self, station: Station) -> Process[None]:
        world, driver, navigator = self.world, self.driver, self.driver.navigator
        course, now_h = navigator.route.course(navigator.position), world.env.now
        if driver.can_do_without_stops(course, self._soc, self._owed_soc):
            driver.stops = ()
            return
        stop, least_soc = driver.stops[0], driver.least_soc(course, self._owed_soc)
        driver.stops = driver.stops[1:]
        then = driver.order_for(stop, now_h)
        visit = Visit(self.number, self.battery, stop, then, least_soc, now_h, self._swap_h(station.spec))
        self.state = AtStation(station, visit)
        swapped = yield from station.swap(visit, driver.traits.patience_h, self._would_drive_on)
        self.state, self.battery, self._at_h = AT_NODE, visit.battery, world.env.now
        if swapped:
            self._owed_soc, self._soc = self._soc if visit.release else 0.0, visit.battery.soc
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
            Situation(self.world.env.now, self._soc, self._owed_soc, leaving=True)
        )

    def _set_out(self) -> Stretch:
        navigator, now_h = self.driver.navigator, self.world.env.now
        self.state = Stretch(
            navigator.route, navigator.position, self._next_halt(), now_h, self._soc, self.soc_per_km
        )
        return self.state

    def _next_halt(self) -> int:
        """The position on the route of the next stop, or of the destination."""
        navigator, stops = self.driver.navigator, self.driver.stops
        nodes = navigator.route.nodes
        return nodes.index(stops[0].station, navigator.position) if stops else len(nodes) - 1

    def _end_h(self, stretch: Stretch) -> float:
        soc_min = self.world.battery.soc_min
        if stretch.soc_at(stretch.last) < soc_min - SOC_SLACK:
            return stretch.cut_where_empty(soc_min)
        return stretch.hour_at(stretch.last)

    def _steer(self) -> None:
        """After a decision on the road: end the stretch at the next node, if it no longer leads right."""
        if not isinstance(stretch := self.state, Stretch) or stretch.heading == stretch.last:
            return
        if self.driver.navigator.route is not stretch.route or self._next_halt() < stretch.last:
            stretch.last = stretch.heading
            cast(simpy.Process, self._process).interrupt()

    def _head_for(self, stretch: Stretch, position: int) -> None:
        """Move the start of the driver's next decision on to this node."""
        if position > stretch.heading:
            navigator, at_h = self.driver.navigator, stretch.route.at_h
            navigator.driven_h += at_h[position] - at_h[stretch.heading]
            navigator.position = stretch.heading = position
            self._at_h, self._soc = stretch.hour_at(position), stretch.soc_at(position)

    def _end_stretch(self, stretch: Stretch, position: int) -> str:
        """Record what has been driven, which ends on the link to this node. Returns the node."""
        self._head_for(stretch, position)
        now_h = self.world.env.now
        soc = self.battery.soc = stretch.soc_then(now_h) if now_h < self._at_h else self._soc
        stretch.record(self.world.records, self.number, now_h, soc)
        self.state = AT_NODE
        return stretch.route.nodes[position]


def on_road(model: mesa.Model) -> dict[int, Vehicle]:
    """The vehicles that have entered and not yet finished, by number."""
    vehicles = cast(Iterable[Vehicle], model.agents_by_type.get(Vehicle, ()))
    return {vehicle.number: vehicle for vehicle in vehicles}
