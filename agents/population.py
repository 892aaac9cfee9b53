"""The drivers of a run, each made when first needed, with the first choice of route and stops."""

from collections.abc import Callable, Mapping, Sequence

from ..network.reach import SLACK_KM
from ..network.routes import Route
from ..scenario.demand import Trip
from ..scenario.laws.choice import Posting
from ..scenario.laws.stops import range_km
from ..scenario.scenario import Scenario
from .app_user import AppUser
from .driver import Driver, Traits
from .navigator import Navigator


class Population:
    def __init__(
        self, scenario: Scenario, closed_until_h: Mapping[str, float], posted: Callable[[str], Posting]
    ) -> None:
        """`closed_until_h` and `posted` are what drivers know of the stations whenever they choose."""
        self._scenario, self._closed_until_h, self._posted = scenario, closed_until_h, posted

    def driver(self, number: int, trip: Trip, traits: Traits) -> Driver | None:
        """None where no road leads to the destination."""
        scenario, settings = self._scenario, self._scenario.settings
        if (fastest := scenario.roads.route(trip.origin, trip.destination)) is None:
            return None
        navigator = Navigator(
            scenario, self._closed_until_h, fastest, trip.kwh_per_km / settings.battery.capacity_kwh
        )
        if traits.follows:
            driver = Driver(settings, number, trip, traits, navigator)
        else:
            driver = AppUser(settings, number, trip, traits, navigator, self._posted)
        if _falls_short(scenario, trip, fastest):
            driver.choose(driver.at_entry)
        return driver


def who_stops(scenario: Scenario, trips: Sequence[Trip]) -> tuple[list[bool], list[bool]]:
    """By trip: whether it needs a swap or has no road, and whether it may stop for that or a release."""
    route_for, needs_swap, may_stop = scenario.roads.route, [], []
    for trip in trips:
        route = route_for(trip.origin, trip.destination)
        needs_swap.append(needs := route is None or _falls_short(scenario, trip, route))
        may_stop.append(needs or (trip.may_release and route is not None and route.passes_station()))
    return needs_swap, may_stop


def _falls_short(scenario: Scenario, trip: Trip, route: Route) -> bool:
    battery = scenario.settings.battery
    return range_km(trip.soc, trip.kwh_per_km / battery.capacity_kwh, battery) + SLACK_KM < route.at_km[-1]
