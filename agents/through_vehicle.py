"""The vehicles that will stop nowhere, whatever a controller does. On a national network most are.

Their trips are known at departure, so they need no events. They become agents only if the model is watched.
"""

from collections.abc import Sequence

import numpy as np
from mesa.discrete_space import CellAgent

from ..core.arrays import Ints
from ..core.tolerances import SAME_INSTANT_H
from ..network.routing.routes import Route
from ..scenario.demand import Trip, Trips, trip_at
from .drive import Drive
from .records import Outcome
from .world import World


class ThroughVehicle(CellAgent):
    """A vehicle that does not stop. It has nothing to decide, so it needs no driver."""

    def __init__(self, world: World, number: int, trip: Trip) -> None:
        super().__init__(world.model)
        self.number, self.trip = number, trip


class ThroughTraffic:
    def __init__(self, world: World, trips: Trips, numbers: Ints, routes: Sequence[Route]) -> None:
        """`numbers` are the through trips' indices in `trips`, in order, and `routes` are their routes."""
        self._world, self._trips, self._numbers, self._routes = world, trips, numbers, routes
        self._depart_h = trips["depart_h"][numbers]
        self._arrive_h = self._depart_h + [route.at_h[-1] for route in routes]
        capacity_kwh = world.scenario.by_pack(
            "capacity_kwh", world.scenario.pack_numbers(trips["vehicle_class"][numbers])
        )
        self._soc_per_km = trips["kwh_per_km"][numbers] / capacity_kwh
        self._by_arrival, self._recorded = np.argsort(self._arrive_h, kind="stable"), 0
        self._shown: dict[int, ThroughVehicle] = {}

    def record_arrivals(self) -> None:
        """Record the trips that have ended since the last call."""
        records, until_h = self._world.records, self._world.env.now + SAME_INSTANT_H
        arrived = int(np.searchsorted(self._arrive_h, until_h, "right", self._by_arrival))
        places, self._recorded = self._by_arrival[self._recorded : arrived], arrived
        if not len(places):
            return
        numbers, routes = self._numbers[places], [self._routes[place] for place in places.tolist()]
        start_h, end_h, soc_per_km = self._depart_h[places], self._arrive_h[places], self._soc_per_km[places]
        soc = self._trips["soc"][numbers]
        soc_end = soc - [route.at_km[-1] for route in routes] * soc_per_km
        route_numbers, links = (
            list(map(records.route_number, routes)),
            [len(route.link_h) for route in routes],
        )
        records.drives.add_all(
            numbers, route_numbers, 0, links, start_h, end_h, soc, soc_end, soc_per_km, 0.0
        )
        records.ends.add_all(numbers, end_h, soc_end, Outcome.ARRIVED, False, 0.0, 0, 0.0)

    def show(self) -> None:
        """Make the vehicles under way agents of the model, each in the cell of the last node it passed."""
        world, drives = self._world, self._under_way()
        for number in self._shown.keys() - drives.keys():
            self._shown.pop(number).remove()
        for number, drive in drives.items():
            if number not in self._shown:
                self._shown[number] = ThroughVehicle(world, number, trip_at(self._trips, number))
            self._shown[number].cell = world.cells[drive.route.nodes[drive.heading - 1]]

    def end_run(self) -> None:
        """Record the trips that are still under way as unfinished, at their present places."""
        records, now_h = self._world.records, self._world.env.now
        self.record_arrivals()
        for number, drive in self._under_way().items():
            drive.record(records, number, now_h, soc := drive.soc_then(now_h))
            records.ends.add([number, now_h, soc, Outcome.UNFINISHED, False, 0.0, 0, 0.0])
        while self._shown:
            self._shown.popitem()[1].remove()

    def _under_way(self) -> dict[int, Drive]:
        now_h, drives = self._world.env.now, {}
        is_driving = (self._depart_h <= now_h + SAME_INSTANT_H) & (self._arrive_h > now_h + SAME_INSTANT_H)
        for place in np.flatnonzero(is_driving).tolist():
            number, route = self._numbers.item(place), self._routes[place]
            depart_h, soc = self._depart_h.item(place), self._trips["soc"].item(number)
            drive = drives[number] = Drive(
                route, 0, len(route.link_h), depart_h, soc, self._soc_per_km.item(place)
            )
            drive.heading = drive.next_position(now_h)
        return drives
