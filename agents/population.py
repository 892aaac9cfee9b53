"""The drivers of a run, each made when first needed, with the first choice of route and stops."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from ..core.arrays import Flags
from ..network.routing.reach import SLACK_KM
from ..network.routing.routes import Route
from ..scenario.demand import Trip, Trips
from ..scenario.laws.choice import Offer, swap_prices
from ..scenario.laws.stops import range_km
from ..scenario.packs import Pack
from ..scenario.scenario import Scenario
from ..scenario.schema.battery import Battery
from .app_user import AppUser
from .driver import Driver, Traits
from .navigator import Navigator
from .user_driver import UserDriver


class Population:
    def __init__(
        self,
        scenario: Scenario,
        closed_until_h: Mapping[str, float],
        offered: Callable[[str, Pack], Offer],
        users: Mapping[str, UserDriver] | None = None,
    ) -> None:
        """`closed_until_h` and `offered` are what drivers know of the stations whenever they choose.

        `users` has the user's own driver classes, by flow.
        """
        self._scenario, self._closed_until_h, self._offered = scenario, closed_until_h, offered
        self._users = users or {}

    def driver(self, number: int, trip: Trip, traits: Traits) -> Driver | None:
        """None where no road leads to the destination."""
        scenario, settings = self._scenario, self._scenario.settings
        if (fastest := scenario.roads.route(trip.origin, trip.destination)) is None:
            return None
        navigator = Navigator(scenario, self._closed_until_h, fastest, trip)
        driver = (Driver if traits.follows else AppUser)(
            settings, number, trip, traits, navigator, self._offered
        )
        if isinstance(driver, AppUser):
            driver.worth_per_kwh, _ = swap_prices(settings.costs, scenario.mean_price)
        if self._users:
            driver.user = self._users.get(trip.flow)
        if driver.user or _falls_short(trip.soc, driver.soc_per_km, driver.pack, fastest.at_km[-1]):
            driver.choose(driver.at_entry)
        return driver


def fastest_routes(scenario: Scenario, trips: Trips) -> list[Route | None]:
    """By trip. None where no road leads."""
    return list(map(scenario.roads.route, trips["origin"].tolist(), trips["destination"].tolist()))


def who_stops(scenario: Scenario, trips: Trips, routes: Sequence[Route | None]) -> tuple[Flags, Flags]:
    """By trip: whether it needs a swap or has no road, and whether it may stop for that or another reason.

    The other reasons are a release, and the choice of a user's own driver class.
    """
    km, battery = (
        np.array([route.at_km[-1] if route else np.inf for route in routes]),
        scenario.settings.battery,
    )
    needs_swap = _falls_short(trips["soc"], trips["kwh_per_km"] / battery.capacity_kwh, battery, km)
    is_willing = trips["may_release"].copy()
    for flow in [flow for flow, keys in scenario.drivers.items() if keys.driver]:
        is_willing |= trips["flow"] == flow
    may_stop, willing = needs_swap.copy(), np.flatnonzero(is_willing & ~needs_swap)
    may_stop[willing] = [cast(Route, routes[number]).passes_station() for number in willing.tolist()]
    return needs_swap, may_stop


def _falls_short(soc: Any, soc_per_km: Any, battery: Battery, km: Any) -> Any:
    """For one trip, or for arrays of them."""
    return range_km(soc, soc_per_km, battery) + SLACK_KM < km
