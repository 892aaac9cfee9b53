"""A vehicle that will stop nowhere, whatever a controller does. On a national network most are."""

import simpy
from mesa.discrete_space import CellAgent

from ..network.routes import Route
from ..scenario.demand import Trip
from .records import Outcome
from .stretch import Stretch
from .world import World


class ThroughVehicle(CellAgent):
    """It has nothing to decide, so it needs no driver, and its whole trip is one stretch."""

    def __init__(self, world: World, number: int, trip: Trip, route: Route) -> None:
        super().__init__(world.model)
        self.world, self.number, self.trip = world, number, trip
        soc_per_km = trip.kwh_per_km / world.battery.capacity_kwh
        self.state = Stretch(route, 0, len(route.link_h), trip.depart_h, trip.soc, soc_per_km)
        simpy.Timeout(world.env, route.at_h[-1]).callbacks.append(self._arrive)

    def _arrive(self, _: simpy.Event) -> None:
        stretch = self.state
        stretch.heading = stretch.last
        self._finish(Outcome.ARRIVED, stretch.soc_at(stretch.last))

    def show_place(self) -> None:
        """Bring `cell`, the last node passed, up to now. Only onlookers need it."""
        stretch = self.state
        self.cell = self.world.cells[stretch.route.nodes[stretch.next_position(self.world.env.now) - 1]]

    def stop_short(self) -> None:
        """End the trip where it is, as the run closes."""
        stretch, now_h = self.state, self.world.env.now
        stretch.heading = stretch.next_position(now_h)
        self._finish(Outcome.UNFINISHED, stretch.soc_then(now_h))

    def _finish(self, outcome: Outcome, soc: float) -> None:
        records, now_h = self.world.records, self.world.env.now
        self.state.record(records, self.number, now_h, soc)
        records.ends.add([self.number, now_h, soc, outcome, False, 0.0, 0])
        self.remove()
