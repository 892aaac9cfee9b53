"""The drivers of a run, each made when first needed, with the first choice of route and stops."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from ..core.arrays import Flags
from ..network.routing.reach import SLACK_KM
from ..network.routing.routes import Route
from ..scenario.demand import Trip, Trips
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
            driver = AppUser(settings, number, trip, traits, navigator, self._posted, scenario.mean_price)
        if _falls_short(scenario, trip.soc, trip.kwh_per_km, fastest.at_km[-1]):
            driver.choose(driver.at_entry)
        return driver


def fastest_routes(scenario: Scenario, trips: Trips) -> list[Route | None]:
    """By trip. None where no road leads."""
    return list(map(scenario.roads.route, trips["origin"].tolist(), trips["destination"].tolist()))


def who_stops(scenario: Scenario, trips: Trips, routes: Sequence[Route | None]) -> tuple[Flags, Flags]:
    """By trip: whether it needs a swap or has no road, and whether it may stop for that or a release."""
    km = np.array([route.at_km[-1] if route else np.inf for route in routes])
    needs_swap = _falls_short(scenario, trips["soc"], trips["kwh_per_km"], km)
    may_stop, willing = needs_swap.copy(), np.flatnonzero(trips["may_release"] & ~needs_swap)
    may_stop[willing] = [cast(Route, routes[number]).passes_station() for number in willing.tolist()]
    return needs_swap, may_stop


def _falls_short(scenario: Scenario, soc: Any, kwh_per_km: Any, km: Any) -> Any:
    """For one trip, or for arrays of them."""
    battery = scenario.settings.battery
    return range_km(soc, kwh_per_km / battery.capacity_kwh, battery) + SLACK_KM < km
