"""An electric vehicle: it drives from stop to stop, and swaps or plugs in where its driver says."""

import math
from collections.abc import Mapping
from itertools import count
from typing import NamedTuple, cast

import numpy as np
import simpy
from mesa.discrete_space import CellAgent

from ..control.plan import Stop
from ..control.snapshot import VehicleState
from ..scenario.laws.breaks import can_be_break
from ..scenario.laws.stops import SOC_SLACK, needed_soc
from ..scenario.schema.demand import Breaks
from ..scenario.stations import StationSpec
from .battery import Battery
from .custom_driver import ASKED_EVERY_MIN
from .drive import Drive, DriveWithBreaks
from .driver import Driver, Intent
from .navigator import Situation
from .records import Cause, Outcome
from .service import Service
from .station import Station
from .visit import Stage, Visit
from .world import Process, World


class AtNode(NamedTuple):
    """The state of a vehicle between two drives. It lasts no time."""


class AtStation(NamedTuple):
    service: Service
    visit: Visit


AT_NODE = AtNode()


class Vehicle(CellAgent):
    """A vehicle that may stop. Its `state` is `AtNode`, `AtStation`, or a `Drive`.

    It joins the Mesa model's agents when someone first looks at it. Joining and leaving them would otherwise
    take a tenth of a run's time.
    """

    _is_shown = False

    def __init__(
        self, world: World, driver: Driver, battery: Battery, stations: Mapping[str, Station]
    ) -> None:
        world.on_road[driver.number] = self
        self.world, self.driver, self.battery = world, driver, battery
        self.number, self.trip, self.soc_per_km = driver.number, driver.trip, driver.soc_per_km
        self.state: AtNode | Drive | AtStation = AT_NODE
        # The time and SOC at the node that the vehicle stands at or is driving to.
        self._at_h, self._soc, self._owed_soc = self.trip.depart_h, battery.soc, 0.0
        self._rested_h = 0.0
        """The time in breaks at stations."""
        self._swap_rng: np.random.Generator | None = None
        self._process: simpy.Process | None = simpy.Process(world.env, self.travel(stations))

    def travel(self, stations: Mapping[str, Station]) -> Process[None]:
        """Stop where the driver says, and drive on, until the destination or an empty battery."""
        driver, node = self.driver, self.trip.origin
        while True:
            if driver.access.plug_at and driver.stops and driver.stops[0].station == node:
                driver.on_arrival(self.situation())
            while driver.stops and driver.stops[0].station == node:
                yield from self._stop_at(stations[node])
            drive = self._set_out()
            while True:
                try:
                    yield self.world.until(self._end_h(drive))
                    break
                except simpy.Interrupt:  # see _steer
                    pass
            node = self._end_drive(drive, drive.last)
            if self._soc < self.battery.pack.soc_min - SOC_SLACK:
                return self.finish(Outcome.STRANDED, lost=True)
            if node == self.trip.destination:
                return self.finish(Outcome.ARRIVED, lost=False)

    def show_place(self) -> None:
        """Update `cell`, the last node passed, and the battery's SOC. Only a watched model needs them."""
        if not self._is_shown:
            self._is_shown = True
            super().__init__(self.world.model)
        navigator = self.driver.navigator
        node = navigator.route.nodes[navigator.position]
        if isinstance(drive := self.state, Drive):
            self._head_for(drive, drive.next_position(self.world.env.now))
            node = drive.route.nodes[drive.heading - 1]
            self.battery.soc = drive.soc_then(self.world.env.now)
        self.cell = self.world.cells[node]

    def finish(self, outcome: Outcome, lost: bool) -> None:
        """Record the trip's end, and leave the model."""
        if isinstance(self.state, Drive):
            self._end_drive(self.state, self.state.next_position(self.world.env.now))
        battery = self.battery
        if isinstance(self.state, AtStation):
            battery, visit = self.state.visit.battery, self.state.visit
            if visit.stage is Stage.SERVED:
                self._rested_h += min(visit.break_h, self.world.env.now - visit.arrive_h)
        detour_h, refusals = self.driver.navigator.detour_h(), len(self.driver.refused)
        self.world.records.ends.add(
            [self.number, self.world.env.now, battery.soc, outcome, lost, detour_h, refusals, self._rested_h]
        )
        self._process = None  # breaks the reference cycle, so the garbage collector has no work
        del self.world.on_road[self.number]
        if self._is_shown:
            self.remove()

    def refills_due(self) -> list[str]:
        """The stations at which it has yet to start a refill."""
        stops = self.driver.stops
        if isinstance(self.state, AtStation) and self.state.visit.stage is not Stage.SERVED:
            stops = self.state.visit.stop, *stops
        return [stop.station for stop in stops if stop.kind in ("refill", "partial")]

    def situation(self) -> Situation:
        """The situation for the driver's next decision. A waiting driver counts on being served."""
        if isinstance(self.state, Drive):
            self._head_for(self.state, self.state.next_position(self.world.env.now))
        if not isinstance(self.state, AtStation):
            return Situation(self._at_h, self._soc, self._owed_soc)
        visit = self.state.visit
        if visit.stage is Stage.SERVED:
            end_h, soc = max(visit.end_h, self.world.env.now), max(visit.battery.soc, visit.least_soc)
        else:
            end_h, soc = self.world.env.now + visit.service_h, visit.least_soc
        return Situation(
            max(end_h, visit.arrive_h + visit.break_h), soc, self._owed_after(visit), leaving=True
        )

    def _owed_after(self, visit: Visit) -> float:
        """The SOC owed to the driver after this visit. What a release gives up is owed until a swap."""
        return self._soc if visit.release else self._owed_soc if visit.stop.kind == "plug" else 0.0

    def reconsider(self) -> None:
        """React to a closed station: keep the planned stops only if all of them are still possible."""
        if self.driver.can_keep_to_plan(situation := self.situation()):
            return
        if isinstance(self.state, AtStation) and self.state.visit.waits_to_release:
            # It keeps its charge, and chooses as it leaves the queue.
            self.state.service.withdraw(self.state.visit, Cause.CALLED_OFF)
        else:
            self.driver.choose(situation)
            if not self.driver.has_a_way and isinstance(self.state, AtStation):
                self._charge_further(*self.state, situation)
            self._steer()

    def _charge_further(self, service: Service, visit: Visit, situation: Situation) -> None:
        """A driver who has not unplugged yet, and has lost the next stop, charges to reach another."""
        driver, navigator = self.driver, self.driver.navigator
        if service.name != "plug" or visit.battery.soc >= visit.least_soc:
            return
        driver.choose(situation._replace(soc=driver.pack.soc_max))
        if not driver.has_a_way:
            driver.choose(situation)
            return
        onward_km = navigator.route.at_km[self._next_halt()] - navigator.route.at_km[navigator.position]
        visit.least_soc = max(visit.least_soc, needed_soc(onward_km, self.soc_per_km, driver.pack))

    def hear(self, stops: tuple[Stop, ...], told: VehicleState) -> bool:
        """Pass the control center's stops to the driver. False if they are impossible."""
        taken = self.driver.hear(stops, told, self.situation(), self.world.next_plan_h)
        self._steer()
        return taken

    def report(self) -> VehicleState | None:
        """The vehicle's state for the snapshot, or None if the controller has nothing left to decide."""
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
        if stop.kind in ("plug", "partial") and self._soc >= least_soc - SOC_SLACK:
            return  # an earlier stop gave more than it had to
        visit = Visit(self.number, self.trip, self.battery, stop, least_soc, now_h)
        service: Service = station.swapping
        if stop.kind == "plug" and station.plugs:
            service = station.plugs
        else:
            visit.then = driver.order_for(stop, now_h)
            visit.service_h = self._swap_h(station.swapping.racks[driver.pack.name].spec)
        rested_at_h = navigator.rested_at_h
        if navigator.breaks and can_be_break(navigator.breaks, navigator.since_break_h, course.end.hours):
            visit.break_h, navigator.rested_at_h = navigator.breaks.minutes / 60, navigator.driven_h
        self.state = AtStation(service, visit)
        service.join(visit)
        if visit.stage is Stage.WAITING:
            yield from self._wait(service, visit)
        if visit.stage is Stage.SERVED:
            yield from service.serve(visit)
        if navigator.breaks:
            yield from self._rest(visit, navigator.breaks, rested_at_h)
        self.state, self.battery, self._at_h = AT_NODE, visit.battery, world.env.now
        if visit.stage is Stage.SERVED:
            self._owed_soc, self._soc = self._owed_after(visit), visit.battery.soc
            if driver.stops or visit.release or driver.intent is not Intent.OWN or driver.custom:
                # The station is ruled out unless the vehicle has released, as a second refill gains nothing.
                leaving = Situation(self._at_h, self._soc, self._owed_soc, leaving=not visit.release)
                driver.reconsider(leaving)
        else:
            gave_up = visit.cause is Cause.PATIENCE
            if visit.release and not gave_up:
                world.count_override()
            driver.choose(self.situation()._replace(leaving=gave_up))

    def _wait(self, service: Service, visit: Visit) -> Process[None]:
        """Wait for the visit's turn. A driver who gives up leaves, unless no later station will do."""
        world, driver = self.world, self.driver
        visit.turn, patience_h = simpy.Event(world.env), driver.traits.patience_h
        custom = driver.custom if driver.custom and driver.custom.may_give_up else None
        for minutes in count(0, ASKED_EVERY_MIN) if custom or patience_h < math.inf else ():
            waited_h = min(minutes / 60, patience_h) if custom else patience_h
            yield visit.turn | simpy.Timeout(world.env, max(waited_h - (world.env.now - visit.arrive_h), 0.0))
            if visit.stage is not Stage.WAITING:
                break
            here = Situation(world.env.now, self._soc, self._owed_soc)
            if custom and waited_h < patience_h:
                state = driver.state(here, driver.navigator.course(here), (visit.stop, *driver.stops))
                if not custom.gives_up(state, waited_h):
                    continue
            if driver.would_drive_on(here._replace(leaving=True)):
                service.withdraw(visit, Cause.PATIENCE)
            break
        yield visit.turn

    def _rest(self, visit: Visit, breaks: Breaks, rested_at_h: float) -> Process[None]:
        """Stay for the rest of the break, if this visit is one. Any stay of that length counts as one."""
        navigator, now_h = self.driver.navigator, self.world.env.now
        if visit.break_h and visit.stage is Stage.SERVED:
            yield self.world.until(visit.arrive_h + visit.break_h)
            self._rested_h += visit.break_h
        elif now_h - visit.arrive_h >= breaks.minutes / 60:
            navigator.rested_at_h = navigator.driven_h
            self._rested_h += visit.break_h
        else:
            navigator.rested_at_h = rested_at_h

    def _swap_h(self, spec: StationSpec) -> float:
        if spec.drawn_swap_min is None:
            return spec.swap_h
        self._swap_rng = self._swap_rng or self.world.swap_rng(self.number)
        return float(spec.drawn_swap_min.quantiles(self._swap_rng.random(1))[0]) / 60

    def _set_out(self) -> Drive:
        navigator, now_h = self.driver.navigator, self.world.env.now
        way = navigator.route, navigator.position, self._next_halt(), now_h, self._soc, self.soc_per_km
        if navigator.breaks:
            self.state = DriveWithBreaks(*way).with_breaks(navigator.breaks, navigator.since_break_h)
        else:
            self.state = Drive(*way)
        return self.state

    def _next_halt(self) -> int:
        """The position on the route of the next stop, or of the destination."""
        navigator, stops = self.driver.navigator, self.driver.stops
        nodes = navigator.route.nodes
        return nodes.index(stops[0].station, navigator.position) if stops else len(nodes) - 1

    def _end_h(self, drive: Drive) -> float:
        soc_min = self.battery.pack.soc_min
        if drive.soc_at(drive.last) < soc_min - SOC_SLACK:
            return drive.cut_where_empty(soc_min)
        return drive.hour_at(drive.last)

    def _steer(self) -> None:
        """After a decision on the road, end the drive at the next node if the route or next stop changed."""
        if not isinstance(drive := self.state, Drive) or drive.heading == drive.last:
            return
        if self.driver.navigator.route is not drive.route or self._next_halt() < drive.last:
            drive.last = drive.heading
            cast(simpy.Process, self._process).interrupt()

    def _head_for(self, drive: Drive, position: int) -> None:
        """Advance the driver's decision point to the node at this position."""
        if position > drive.heading:
            navigator, at_h = self.driver.navigator, drive.route.at_h
            navigator.driven_h += at_h[position] - at_h[drive.heading]
            navigator.position = drive.heading = position
            self._at_h, self._soc = drive.hour_at(position), drive.soc_at(position)

    def _end_drive(self, drive: Drive, position: int) -> str:
        """Record the drive, which ends on the link to the node at `position`, and return that node."""
        self._head_for(drive, position)
        now_h = self.world.env.now
        soc = self.battery.soc = drive.soc_then(now_h) if now_h < self._at_h else self._soc
        drive.record(self.world.records, self.number, now_h, soc)
        self.state = AT_NODE
        return drive.route.nodes[position]
