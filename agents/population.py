"""Creates drivers on demand, and picks their initial route and stops."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from ..core.arrays import Flags
from ..network.routing.reach import SLACK_KM
from ..network.routing.routes import Route
from ..scenario.demand import Trip, Trips
from ..scenario.laws.choice import Offer
from ..scenario.scenario import Scenario
from ..scenario.usual_stops import usual_price
from .choosing_driver import ChoosingDriver
from .custom_driver import CustomDriver
from .driver import Driver, Traits
from .navigator import Navigator


class Population:
    def __init__(
        self,
        scenario: Scenario,
        closed_until_h: Mapping[str, float],
        offered: Callable[[str, str], Offer],
        custom: Mapping[str, CustomDriver] | None = None,
    ) -> None:
        """`closed_until_h` and `offered` are what drivers know of the stations whenever they choose.

        `custom` has the user's own driver classes, by flow.
        """
        self._scenario, self._closed_until_h, self._offered = scenario, closed_until_h, offered
        self._custom = custom or {}

    def driver(self, number: int, trip: Trip, traits: Traits) -> Driver | None:
        """Create the trip's driver, or return None if there is no route."""
        scenario, settings = self._scenario, self._scenario.settings
        if (fastest := scenario.roads.route(trip.origin, trip.destination)) is None:
            return None
        navigator = Navigator(scenario, self._closed_until_h, fastest, trip)
        chooses = not traits.follows or (navigator.access.plug_at and navigator.access.swap_at)
        driver = (ChoosingDriver if chooses else Driver)(
            settings, number, trip, traits, navigator, self._offered
        )
        if isinstance(driver, ChoosingDriver):
            driver.worth_per_kwh = usual_price(scenario, trip.vehicle_class)
        if self._custom:
            driver.custom = self._custom.get(trip.flow)
        if driver.custom or _falls_short(trip.soc, driver.soc_per_km, driver.pack.soc_min, fastest.at_km[-1]):
            driver.choose(driver.at_entry)
        return driver


def fastest_routes(scenario: Scenario, trips: Trips) -> list[Route | None]:
    """Each trip's fastest route, or None for a trip that has no route."""
    return list(map(scenario.roads.route, trips["origin"].tolist(), trips["destination"].tolist()))


def who_stops(scenario: Scenario, trips: Trips, routes: Sequence[Route | None]) -> tuple[Flags, Flags]:
    """Two masks by trip: the trips that need energy or have no route, and all trips that may stop.

    A trip that needs no energy may still stop to release some, or because a custom driver class says so.
    """
    km, packs = (
        np.array([route.at_km[-1] if route else np.inf for route in routes]),
        scenario.pack_numbers(trips["vehicle_class"]),
    )
    soc_per_km = trips["kwh_per_km"] / scenario.by_pack("capacity_kwh", packs)
    needs_swap = _falls_short(trips["soc"], soc_per_km, scenario.by_pack("soc_min", packs), km)
    is_willing = trips["may_release"].copy()
    for flow in [flow for flow, keys in scenario.drivers.items() if keys.driver]:
        is_willing |= trips["flow"] == flow
    may_stop, willing = needs_swap.copy(), np.flatnonzero(is_willing & ~needs_swap)
    may_stop[willing] = [cast(Route, routes[number]).passes_station() for number in willing.tolist()]
    return needs_swap, may_stop


def who_rests(scenario: Scenario, trips: Trips, routes: Sequence[Route | None]) -> Flags:
    """By trip: whether its driver must take a break on the way."""
    rests = np.zeros(len(trips), bool)
    for name, kind in scenario.classes.items():
        for number in np.flatnonzero(trips["vehicle_class"] == name).tolist() if kind.breaks else ():
            rests[number] = kind.breaks and (route := routes[number]) and route.at_h[-1] > kind.breaks.every_h
    return rests


def _falls_short(soc: Any, soc_per_km: Any, soc_min: Any, km: Any) -> Any:
    """Whether the charge is too low to drive `km`. The arguments are numbers or arrays."""
    return (soc - soc_min) / soc_per_km + SLACK_KM < km
