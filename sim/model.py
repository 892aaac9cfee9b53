"""The Mesa model, on SimPy's clock."""

from collections.abc import Callable
from functools import partial
from itertools import count

import mesa
import simpy

from ..agents.battery import Battery
from ..agents.control_center import ControlCenter
from ..agents.driver import Intent
from ..agents.grid import Grid
from ..agents.records import Cause, Outcome
from ..agents.station import Station
from ..agents.vehicle import Vehicle, on_road
from ..agents.world import SAME_INSTANT_H, Process, World
from ..control.registry import Controller
from ..control.snapshot import Outage
from ..scenario.scenario import Scenario
from .chance import Chance, Stream

# Assumed. A driver whose wait at the close is longer than this, with what is still to come, is not simply on
# the way. Without that, a station that never serves its queue would cost only the hours up to the close.
STUCK_H = 1.0


class Expressway(mesa.Model):
    def __init__(self, scenario: Scenario, controller: Controller, chance: Chance) -> None:
        super().__init__(rng=0)  # nothing draws from Mesa's own generators: see Chance
        world = self.world = World(self, scenario, partial(chance.stream, Stream.SWAPS))
        self.trips, self.stock, self.outages = chance.trips(), chance.stock(), chance.outages()
        numbers = count()
        self.stations = {
            name: Station(world, spec, [Battery(next(numbers), soc) for soc in self.stock[name]])
            for name, spec in scenario.stations.items()
        }
        self.first_vehicle_battery = next(numbers)
        self.grid = Grid(world, self.stations.values())
        streams = chance.stream(Stream.SOLVERS), chance.stream(Stream.FORECASTS)
        self.control_center = ControlCenter(
            world, controller, self.stations, self.trips, chance.traits(self.trips), self.outages, *streams
        )

    def run_to_close(self, on_interval: Callable[[float], None] | None = None) -> None:
        """Run the whole scenario. `on_interval` is told the hour whenever an interval has ended."""
        env = self.world.env
        for outage in self.outages:
            env.process(self._outage(outage))
        env.process(self.control_center.announcements())
        env.process(self._arrivals())
        try:
            env.run(env.process(self._intervals(on_interval)))
            self._close()
        finally:
            getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 would keep every model alive

    def step(self) -> None:
        for station in self.stations.values():
            station.rack.pause()
        self.control_center.step()

    def _close(self) -> None:
        """End what is under way. A vehicle is lost if it has no way left, or is stuck in a queue."""
        waits_h: dict[int, float] = {}
        for station in self.stations.values():
            waits_h |= station.whole_waits_h()
            station.clear_queue(Cause.END_OF_RUN)
            station.rack.pause()
        for number, vehicle in on_road(self).items():
            lost = vehicle.driver.intent is Intent.NO_WAY or waits_h.get(number, 0.0) > STUCK_H
            vehicle.finish(Outcome.UNFINISHED, lost)

    def _intervals(self, on_interval: Callable[[float], None] | None) -> Process[None]:
        yield from self._end_of_instant(0.0)
        for end_h in self.world.scenario.edges_h[1:].tolist():
            self.world.next_plan_h = end_h
            self.step()
            yield from self._end_of_instant(end_h)
            if on_interval:
                on_interval(end_h)

    def _end_of_instant(self, hour: float) -> Process[None]:
        """Wait until that hour, and until all that happens at that same instant has happened."""
        env: simpy.Environment = self.world.env
        yield self.world.until(hour)
        while env.peek() <= hour + SAME_INSTANT_H:
            yield self.world.until(env.peek())

    def _arrivals(self) -> Process[None]:
        world = self.world
        for number, trip in enumerate(self.trips):
            yield world.until(trip.depart_h)
            driver = self.control_center.admit(number)
            if driver is None or driver.intent is Intent.NO_WAY:
                world.records.ends.add([number, trip.depart_h, trip.soc, Outcome.INFEASIBLE, True, 0, 0])
            else:
                vehicle = Vehicle(world, driver, Battery(self.first_vehicle_battery + number, trip.soc))
                world.env.process(vehicle.travel(self.stations))

    def _outage(self, outage: Outage) -> Process[None]:
        world, station = self.world, self.stations[outage.station]
        if outage.start_h > 0:
            yield world.until(outage.start_h)
        if outage.kind == "grid":
            self.grid.connect(station, off_until_h=outage.end_h)
            yield world.until(outage.end_h)
            self.grid.connect(station)
            return
        world.closed_until_h[outage.station] = outage.end_h
        yield from self.control_center.station_closed(outage.station)
        yield world.until(outage.end_h)
        del world.closed_until_h[outage.station]
