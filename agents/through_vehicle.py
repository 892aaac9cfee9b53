"""The vehicles that will stop nowhere, whatever a controller does. On a national network most are."""

from collections.abc import Sequence

import numpy as np
import simpy
from mesa.discrete_space import CellAgent

from ..core.arrays import Ints
from ..network.routing.routes import Route
from ..scenario.demand import Trip, Trips, trip_at
from .records import Outcome
from .stretch import Stretch
from .world import SAME_INSTANT_H, World


class ThroughVehicle(CellAgent):
    """It has nothing to decide, so it needs no driver, and its arrival is its only event."""

    def __init__(self, traffic: "ThroughTraffic", number: int, route: Route, hours_to_go: float) -> None:
        super().__init__(traffic.world.model)
        self._traffic, self.number, self.route = traffic, number, route
        simpy.Timeout(traffic.world.env, hours_to_go).callbacks.append(self._arrive)

    @property
    def trip(self) -> Trip:
        return trip_at(self._traffic.trips, self.number)

    def _arrive(self, _: simpy.Event) -> None:
        self._traffic.arrived.append(self.number)
        self.remove()

    def show_place(self) -> None:
        """Bring `cell`, the last node passed, up to now. Only onlookers need it."""
        self.cell = self._traffic.world.cells[self.route.nodes[self._stretch().heading - 1]]

    def stop_short(self) -> None:
        """End the trip where it is, as the run closes."""
        world, stretch = self._traffic.world, self._stretch()
        now_h = world.env.now
        stretch.record(world.records, self.number, now_h, soc := stretch.soc_then(now_h))
        world.records.ends.add([self.number, now_h, soc, Outcome.UNFINISHED, False, 0.0, 0])
        self.remove()

    def _stretch(self) -> Stretch:
        """The whole trip, as far as it has come."""
        world, trip, route = self._traffic.world, self.trip, self.route
        soc_per_km = trip.kwh_per_km / world.battery.capacity_kwh
        stretch = Stretch(route, 0, len(route.link_h), trip.depart_h, trip.soc, soc_per_km)
        stretch.heading = stretch.next_position(world.env.now)
        return stretch


class ThroughTraffic:
    """Lets them in, and records their trips, an interval's at a time: nobody can look in between."""

    def __init__(self, world: World, trips: Trips, numbers: Ints, routes: Sequence[Route]) -> None:
        """`numbers` are theirs among all `trips`, in order, and `routes` go with those."""
        self.world, self.trips, self._numbers, self._routes = world, trips, numbers, routes
        self._depart_h = trips["depart_h"][numbers]
        self._arrive_h = self._depart_h + [route.at_h[-1] for route in routes]
        self._entered = 0
        self.arrived: list[int] = []
        """The numbers of those that are not yet recorded."""

    def let_in(self, until_h: float) -> None:
        """Start the trips that depart up to this hour."""
        if self._entered < len(self._numbers):
            new = slice(self._entered, int(self._depart_h.searchsorted(until_h + SAME_INSTANT_H, "right")))
            hours_to_go, self._entered = self._arrive_h[new] - self.world.env.now, new.stop
            for each in zip(
                self._numbers[new].tolist(), self._routes[new], hours_to_go.tolist(), strict=True
            ):
                ThroughVehicle(self, *each)

    def record_arrivals(self) -> None:
        if not self.arrived:
            return
        numbers, self.arrived, records = np.array(self.arrived), [], self.world.records
        places = self._numbers.searchsorted(numbers)
        routes = [self._routes[place] for place in places.tolist()]
        start_h, end_h, soc = self._depart_h[places], self._arrive_h[places], self.trips["soc"][numbers]
        soc_per_km = self.trips["kwh_per_km"][numbers] / self.world.battery.capacity_kwh
        soc_end = soc - [route.at_km[-1] for route in routes] * soc_per_km
        known, links = list(map(records.route_number, routes)), [len(route.link_h) for route in routes]
        records.stretches.add_all(numbers, known, 0, links, start_h, end_h, soc, soc_end, soc_per_km)
        records.ends.add_all(numbers, end_h, soc_end, Outcome.ARRIVED, False, 0.0, 0)
