"""A driver who takes no advice, and chooses in the operator's app."""

from ..control.stops import refill_at
from ..scenario.laws.choice import SAME_COST, cheapest_stops
from .driver import Driver
from .navigator import Situation


class AppUser(Driver):
    """Takes the stops with the least posted price plus the worth of their time, any detour included."""

    worth_per_kwh = 0.0
    """What the driver usually pays for energy, and so what the energy left at the destination is worth."""

    def _choose_alone(self, situation: Situation) -> None:
        super()._choose_alone(situation)
        if not self.stops:
            return
        navigator, pack, per_h = self.navigator, self.pack, self.settings.demand.time_value_per_h
        best = None
        for route in (None, *navigator.alternatives(situation)):
            course = navigator.course(situation, route)
            found = cheapest_stops(
                course,
                situation.soc,
                self.soc_per_km,
                pack,
                per_h,
                self.worth_per_kwh,
                lambda station: self._offered(station, pack),
            )
            if found and (best is None or found[0] + per_h * course.end.hours < best[0] - SAME_COST):
                best = found[0] + per_h * course.end.hours, route, found[1]
        if best:
            _, route, points = best
            self.stops = tuple(refill_at(point.node) for point in points)
            if route:
                navigator.take(route)
