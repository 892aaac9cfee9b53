"""A driver who chooses in the operator's app: one who takes no advice, or can both swap and plug in."""

from ..control.stops import as_stops
from ..scenario.laws.choice import SAME_COST, Fuelling, cheapest_stops
from .driver import Driver, Intent
from .navigator import Situation


class ChoosingDriver(Driver):
    """Takes the stops with the lowest posted price plus cost of time, any detour included."""

    worth_per_kwh = 0.0
    """What the driver usually pays for energy, and so what the energy left at the destination is worth."""

    def on_arrival(self, situation: Situation) -> None:
        """Choose again if the vehicle could swap or plug in here, and the intended service has a wait."""
        stop, access = self.stops[0], self.access
        if self.intent is Intent.OWN and stop.station in access.plug_at and stop.station in access.swap_at:
            offer = self.offer_at(stop.station)
            if (offer.plug if stop.kind == "plug" and offer.plug else offer).wait_h:
                self.choose(situation)

    def _choose_alone(self, situation: Situation) -> None:
        super()._choose_alone(situation)
        # After a release, the driver must take the refill that is owed.
        if not self.stops or situation.owed_soc:
            return
        navigator, per_h = self.navigator, self.settings.demand.time_value_per_h
        others, break_h = (
            navigator.alternatives(situation),
            navigator.breaks.minutes / 60 if navigator.breaks else 0.0,
        )
        fuelling = Fuelling(
            self.pack,
            self.soc_per_km,
            per_h,
            self.worth_per_kwh,
            self.plug_to_soc,
            break_h,
            navigator.break_at(others),
        )
        best = None
        for route in (None, *others):
            course = navigator.course(situation, route)
            found = cheapest_stops(course, situation.soc, fuelling, self.offer_at)
            if found and (best is None or found[0] + per_h * course.end.hours < best[0] - SAME_COST):
                best = found[0] + per_h * course.end.hours, route, found[1]
        if best:
            _, route, chosen = best
            self.stops = as_stops(chosen)
            if route:
                navigator.take(route)
