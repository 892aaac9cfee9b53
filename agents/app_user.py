"""A driver who takes no orders, and chooses in the operator's app."""

from collections.abc import Callable

from ..control.plan import Stop
from ..control.snapshot import VehicleState
from ..control.stops import refill_at
from ..network.routing.routes import Route
from ..scenario.demand import Trip
from ..scenario.laws.choice import SAME_COST, Posting, cheapest_stops, posting
from ..scenario.schema.settings import Settings
from .driver import Driver, Traits
from .navigator import Navigator, Situation


class AppUser(Driver):
    """Takes the stops with the least posted price plus the worth of their time, any detour included."""

    def __init__(
        self,
        settings: Settings,
        number: int,
        trip: Trip,
        traits: Traits,
        navigator: Navigator,
        posted: Callable[[str], Posting],
        mean_price: float,
    ) -> None:
        super().__init__(settings, number, trip, traits, navigator)
        self._posted = posted
        self._worth_per_kwh = posting(settings.costs, mean_price, 0.0, 0.0).price_per_kwh
        """What the driver usually pays for energy."""

    def choose(self, situation: Situation) -> None:
        super().choose(situation)
        if not self.stops:
            return
        navigator, per_h = self.navigator, self.settings.demand.time_value_per_h
        best: tuple[float, Route | None, tuple[Stop, ...]] | None = None
        for route in (None, *navigator.alternatives(situation)):
            course = navigator.course(situation, route)
            found = cheapest_stops(
                course,
                situation.soc,
                self.soc_per_km,
                self.settings.battery,
                per_h,
                self._worth_per_kwh,
                self._posted,
            )
            if found and (best is None or found[0] + per_h * course.end.hours < best[0] - SAME_COST):
                best = (
                    found[0] + per_h * course.end.hours,
                    route,
                    tuple(refill_at(point.node) for point in found[1]),
                )
        if best:
            _, route, self.stops = best
            if route:
                navigator.take(route)

    def hear(self, stops: tuple[Stop, ...], told: VehicleState, situation: Situation, until_h: float) -> bool:
        """A plan that repeats the driver's own stops may add orders to the batteries left. No other holds."""
        if [stop[:2] for stop in stops] != [stop[:2] for stop in told.stops]:
            return False
        self.stops, self._orders_until_h = stops, until_h
        return True
