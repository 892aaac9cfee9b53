"""The Mesa model, on SimPy's clock."""

from itertools import compress, count
from typing import cast

import mesa
import numpy as np

from ..agents.battery import Battery
from ..agents.control_center import ControlCenter
from ..agents.custom_driver import CustomDriver
from ..agents.driver import Intent
from ..agents.grid import Grid
from ..agents.population import Population, fastest_routes, who_rests, who_stops
from ..agents.records import Outcome
from ..agents.station import Station
from ..agents.through_vehicle import ThroughTraffic
from ..agents.vehicle import Vehicle
from ..agents.world import Process, World
from ..control.snapshot import Outage
from ..core.tolerances import SAME_INSTANT_H
from ..network.routing.routes import Route
from ..scenario.scenario import Scenario
from .streams import RandomStreams, Stream

# Assumed. A trip counts as lost if, at the end of the run, its wait so far and to come exceeds this.
# Otherwise a station that never serves its queue would cost only the hours up to the end.
STUCK_H = 1.0


class Expressway(mesa.Model):
    """The model of one run. A step is one interval, under the plan that the control center passed on."""

    def __init__(self, scenario: Scenario, streams: RandomStreams, foresight: bool = False) -> None:
        super().__init__(rng=0)  # nothing draws from Mesa's own generators: see RandomStreams
        self.trips, stock, self.outages = streams.trips(), streams.stock(), streams.outages()
        self.stock = {name: [soc for _, soc in batteries] for name, batteries in stock.items()}
        traits = streams.traits(self.trips)
        routes = fastest_routes(scenario, self.trips)
        self.needs_swap, may_stop = who_stops(scenario, self.trips, routes)
        # A vehicle's own random streams go by its number among all, even if the through traffic is left out.
        among_all = (
            range(len(may_stop))
            if scenario.settings.demand.through_traffic
            else np.flatnonzero(may_stop).tolist()
        )
        world = self.world = World(
            self, scenario, lambda number: streams.stream(Stream.SWAPS, among_all[number])
        )
        if not scenario.settings.demand.through_traffic:
            self.trips, traits = self.trips[may_stop], list(compress(traits, may_stop))
            self.needs_swap, may_stop, routes = self.needs_swap[may_stop], may_stop[may_stop], []
        else:
            may_stop |= who_rests(scenario, self.trips, routes)
        self.trip_packs = scenario.pack_numbers(self.trips["vehicle_class"])
        places = {name: place for place, name in enumerate(scenario.packs)}
        in_stock = [places[pack.name] for batteries in stock.values() for pack, _ in batteries]
        self.battery_packs = np.concatenate([np.array(in_stock, self.trip_packs.dtype), self.trip_packs])
        """By battery id: the number of its pack."""
        through_routes = cast(list[Route], list(compress(routes, ~may_stop)))
        self.through_traffic = ThroughTraffic(world, self.trips, np.flatnonzero(~may_stop), through_routes)
        numbers = count()
        self.stations = {
            name: Station(
                world,
                spec,
                [Battery(next(numbers), pack, soc) for pack, soc in stock[name]],
            )
            for name, spec in scenario.stations.items()
        }
        self.first_vehicle_battery = next(numbers)
        self.grid = Grid(world, self.stations.values())

        def rng_of(number: int) -> np.random.Generator:
            return streams.stream(Stream.USERS_DRIVERS, among_all[number])

        custom_drivers = {
            flow: CustomDriver(keys.driver, scenario, rng_of, world.env)
            for flow, keys in scenario.drivers.items()
            if keys.driver
        }
        stations = self.stations
        population = Population(
            scenario, world.closed_until_h, lambda name, kind: stations[name].offer(kind), custom_drivers
        )
        rngs = streams.stream(Stream.SOLVERS), streams.stream(Stream.FORECASTS)
        stopping = np.flatnonzero(may_stop).tolist()
        self.control_center = ControlCenter(
            world, foresight, stations, population, self.trips, traits, stopping, self.outages, *rngs
        )
        self.interval, self.running, self._is_watched = 0, True, False
        for outage in self.outages:
            world.env.process(self._outage(outage))
        world.env.process(self._arrivals(stopping))
        self._run_until(0.0)

    def step(self) -> None:
        if not self.running:
            return
        edges_h = self.world.scenario.edges_h
        self.interval += 1
        self.world.next_plan_h = float(edges_h[self.interval])
        self._run_until(self.world.next_plan_h)
        if self.interval == len(edges_h) - 1:
            self.running = False
            self._end_run()

    def watch(self) -> None:
        """From now on, show each vehicle's place between steps."""
        self._is_watched = True
        for vehicle in self.world.on_road.values():
            vehicle.show_place()
        if self.running:
            self.through_traffic.show()

    def dissolve(self) -> None:
        """Free the memory now, unless someone may be looking.

        The model, its world and its agents refer to one another, so they would otherwise wait for the garbage
        collector, which a study's many runs outpace. Emptying them breaks every cycle.
        """
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 would keep every model alive
        if not self._is_watched:
            for part in (*self.agents, *self.world.on_road.values(), self.through_traffic, self.world, self):
                vars(part).clear()

    def _run_until(self, hour: float) -> None:
        """Run up to this hour and through that instant, and end the batteries' orders."""
        env = self.world.env
        env.run(self.world.until(hour))
        while env.peek() <= hour + SAME_INSTANT_H:
            env.step()
        for station in self.stations.values():
            station.end_interval()
        if self._is_watched:
            self.watch()

    def _end_run(self) -> None:
        """End what is under way. A vehicle is lost if it has no way left, or is stuck in a queue."""
        waits_h: dict[int, float] = {}
        for name, station in self.stations.items():
            # A limit that happens to be low at this moment will not last.
            limit_kw = self.world.scenario.supplies[name].grid_kw.limits(np.array([0.0, self.world.env.now]))
            station.meter.grid_kw = max(station.meter.grid_kw, limit_kw.item())
            for service in station.services:
                waits_h |= service.whole_waits_h()
                service.end_run()
        for number, vehicle in list(self.world.on_road.items()):
            lost = not vehicle.driver.has_a_way or waits_h.get(number, 0.0) > STUCK_H
            for station in () if lost else vehicle.refills_due():
                self.world.records.swaps_due.add([number, self.world.numbers[station]])
            vehicle.finish(Outcome.UNFINISHED, lost)
        self.through_traffic.end_run()

    def _arrivals(self, numbers: list[int]) -> Process[None]:
        """Let the vehicles that may stop enter, each at its departure time."""
        world, departures_h = self.world, self.trips["depart_h"]
        for number in numbers:
            yield world.until(depart_h := departures_h.item(number))
            driver = self.control_center.admit(number, depart_h)
            if driver is None or driver.intent is Intent.NO_WAY:
                soc = self.trips["soc"][number]
                world.records.ends.add([number, depart_h, soc, Outcome.INFEASIBLE, True, 0, 0, 0])
            else:
                battery = Battery(self.first_vehicle_battery + number, driver.pack, driver.trip.soc)
                Vehicle(world, driver, battery, self.stations)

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
