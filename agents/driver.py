"""A driver decides where to stop, and by which route. The vehicle does the moving."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..control.plan import Charge, Stop
from ..control.snapshot import VehicleState
from ..control.stops import as_stops, course_for, own_stops
from ..core.tolerances import SAME_TIME_H
from ..network.routing.routes import Course, Route
from ..scenario.demand import Trip
from ..scenario.laws.choice import Fuelling, Offer, cheapest_stops
from ..scenario.laws.stops import Refusal, latest_plug_stops, leaving_soc, stops_refusal, without
from ..scenario.packs import PLUG_TO_SOC
from ..scenario.schema.settings import Settings
from .custom_driver import CustomDriver
from .navigator import Navigator, Situation


class Traits(NamedTuple):
    """What is drawn at random for each driver. The defaults describe a driver who does as asked."""

    least_reward: float = 0.0
    follows: bool = True
    patience_h: float = math.inf
    plug_to_soc: float = PLUG_TO_SOC


class Intent(Enum):
    """Who chose a driver's present stops, and whether they complete the trip."""

    OWN = auto()
    """The driver chose them, and chooses again after each swap."""
    PLANNED = auto()
    """The control center chose them."""
    CUSTOM = auto()
    """A custom driver class chose other stops than it was advised."""
    RECKLESS = auto()
    """A custom driver class chose stops that leave the vehicle stranded."""
    NO_WAY = auto()
    """No chain of open stations completes the trip, so the stops only lead as far as possible."""


class Driver:
    """Stops where the control center says, and otherwise at the last station in reach.

    If `custom` is set, that driver class of the user's has the last word on every decision.
    """

    custom: CustomDriver | None = None
    _rng: np.random.Generator | None = None
    _takes_advice = True
    _orders_until_h = 0.0

    def __init__(
        self,
        settings: Settings,
        number: int,
        trip: Trip,
        traits: Traits,
        navigator: Navigator,
        offered: Callable[[str, str], Offer],
    ) -> None:
        """`offered(station, vehicle_class)` returns the offer that the operator's app shows."""
        self.settings, self.number, self.trip, self.traits = settings, number, trip, traits
        self.navigator, self.pack, self.soc_per_km = navigator, navigator.pack, navigator.soc_per_km
        self._offered, self.may_release = (
            offered,
            trip.may_release and traits.follows and bool(navigator.access.swap_at),
        )
        self.access, self.plug_to_soc = navigator.access, min(traits.plug_to_soc, self.pack.soc_max)
        self.at_entry = Situation(trip.depart_h, trip.soc)
        self.stops: tuple[Stop, ...] = ()
        self.intent = Intent.OWN
        self.refused: dict[str, float] = {}
        """By station: the highest reward for a release there that was too low."""

    def offer_at(self, station: str) -> Offer:
        return self._offered(station, self.trip.vehicle_class)

    def on_arrival(self, situation: Situation) -> None:
        """Called at a station where the driver means to stop, before the vehicle joins a queue."""

    def choose(self, situation: Situation) -> None:
        """Choose the route and stops without advice from the control center."""
        self._choose_alone(situation)
        if self.custom:
            self.ask_custom(situation)

    def _choose_alone(self, situation: Situation) -> None:
        route, self.stops, enough = self._own_way(situation)
        self.intent, self._takes_advice = Intent.OWN if enough else Intent.NO_WAY, True
        if route:
            self.navigator.take(route)

    def reconsider(self, situation: Situation) -> None:
        """Choose again with the present SOC and offers. Only a custom class departs from planned stops."""
        if self.intent is Intent.PLANNED:
            self.ask_custom(situation)
        else:
            self.choose(situation)

    def ask_custom(self, situation: Situation) -> None:
        """Show the present stops to the custom class as advice, and take the stops that it chooses."""
        if not self.custom or self.intent is Intent.NO_WAY:
            return
        advised = self.state(situation, self.navigator.course(situation), self.stops, with_alternatives=True)
        stations = [
            point.node for course in (advised.course, *advised.alternatives) for point in course.stations
        ]
        if not stations:
            return
        self._rng = self._rng or self.custom.rng_of(self.number)
        offers = {station: self.offer_at(station) for station in dict.fromkeys(stations)}
        course, stops = self.custom.choose(advised, offers, self._rng)
        if _same_visits(stops, self.stops):
            return
        self._take(course, advised, situation)
        rule = (
            stops,
            course,
            situation.soc,
            self.soc_per_km,
            self.pack,
            situation.owed_soc > 0,
            self.plug_to_soc,
        )
        self._takes_advice = self.intent is not Intent.PLANNED and not stops_refusal(*rule)
        strands = stops_refusal(*rule, may_be_needless=True) in (Refusal.OUT_OF_REACH, Refusal.TOO_FEW_STOPS)
        self.stops, self.intent = stops, Intent.RECKLESS if strands else Intent.CUSTOM

    def _take(self, course: Course, told: VehicleState, situation: Situation) -> None:
        if course is not told.course:
            self.navigator.take(self.navigator.alternatives(situation)[told.alternatives.index(course)])

    def _own_way(self, situation: Situation) -> tuple[Route | None, tuple[Stop, ...], bool]:
        """Return a better route or None, the latest possible stops, and whether they complete the trip."""
        navigator, owed = self.navigator, situation.owed_soc > 0
        course = navigator.course(situation)
        stops, enough = self._latest_stops(course, situation.soc, owed)
        for route in navigator.fastest_served(situation) if not enough or navigator.is_on_detour() else ():
            other = navigator.course(situation, route)
            other_stops, served = self._latest_stops(other, situation.soc, owed)
            is_better = other.end.hours < course.end.hours - SAME_TIME_H and (other_stops or not owed)
            if served and (is_better or not enough):
                return route, other_stops, True
        return None, stops, enough

    def _latest_stops(self, course: Course, soc: float, owed: bool) -> tuple[tuple[Stop, ...], bool]:
        """Stops at the last station in reach, and whether they suffice: swaps, else plugs, else a mix."""
        access, pack, soc_per_km = self.access, self.pack, self.soc_per_km
        stops, enough = own_stops(
            without(course, access.no_swap_at) if access.plug_at else course, soc, soc_per_km, pack, owed
        )
        if enough or not access.plug_at:
            return stops, enough
        at_plugs = without(course, access.swap_at - access.plug_at)
        points, enough = latest_plug_stops(at_plugs, soc, soc_per_km, pack, self.plug_to_soc)
        if not enough and access.swap_at:
            fuelling = Fuelling(pack, soc_per_km, 1.0, 0.0, self.plug_to_soc)
            mixed = cheapest_stops(course, soc, fuelling, self.offer_at)
            return (as_stops(mixed[1]), True) if mixed else (stops, False)
        return tuple(Stop(point.node, "plug") for point in points), enough

    def would_drive_on(self, situation: Situation) -> bool:
        """Whether a driver who has run out of patience can complete the trip without this station."""
        _, stops, enough = self._own_way(situation)
        return enough and bool(stops or not situation.owed_soc)

    def can_keep_to_plan(self, situation: Situation) -> bool:
        """Whether the stops are the control center's, and all at stations that will be open."""
        usable = {point.node for point in self.navigator.course(situation).stations}
        return self.intent is Intent.PLANNED and all(stop.station in usable for stop in self.stops)

    def report(self, situation: Situation) -> VehicleState | None:
        """The vehicle's state for the snapshot, or None if the controller has nothing left to decide."""
        course, stops = self.navigator.course(situation), self.stops
        if stops and self.can_do_without_stops(course, situation.soc, situation.owed_soc):
            stops = ()
        if not self.has_a_way or not (course.stations and (stops or self.may_release)):
            return None
        return self.state(situation, course, stops, with_alternatives=bool(stops))

    @property
    def has_a_way(self) -> bool:
        """Whether the stops carry the vehicle to its destination."""
        return self.intent is not Intent.NO_WAY and self.intent is not Intent.RECKLESS

    def state(
        self, situation: Situation, course: Course, stops: tuple[Stop, ...], with_alternatives: bool = False
    ) -> VehicleState:
        """The vehicle as a controller sees it."""
        navigator, trip = self.navigator, self.trip
        others = navigator.alternatives(situation) if with_alternatives else ()
        return VehicleState(
            self.number,
            trip.flow,
            trip.depart_h,
            situation.at_h,
            situation.soc,
            self.soc_per_km,
            course,
            self.may_release and self._takes_advice,
            situation.owed_soc,
            stops,
            tuple([navigator.course(situation, route) for route in others]),
            self.traits.follows and self._takes_advice,
            max(self.refused.values()) if self.refused else None,
            trip.vehicle_class,
            self.pack.name,
            bool(self.access.swap_at),
            self.access.plug_at,
            self.access.no_swap_at,
            self.plug_to_soc,
            navigator.breaks.minutes / 60 if navigator.breaks else 0.0,
            navigator.break_at(others) if navigator.breaks else (),
        )

    def hear(self, stops: tuple[Stop, ...], told: VehicleState, situation: Situation, until_h: float) -> bool:
        """Take the control center's stops, less releases that pay too little. False if they are impossible.

        `told` is the driver's last report. The stops' charging orders (`Stop.then`) hold up to `until_h`.
        """
        battery = self.pack
        if not told.follows and _same_visits(stops, told.stops):
            # The plan only adds charging orders to the same stops.
            self.stops, self._orders_until_h = stops, until_h
            return True
        if not self.traits.follows or (course := course_for(told, stops, battery)) is None:
            return False
        if not self._accepts(stops):
            if any(stop.kind == "release" for stop in self.stops):
                return True  # a release that was agreed on stands
            stops = tuple(stop for stop in stops if stop.kind != "release")
            if (course := course_for(told, stops, battery)) is None:
                return True
        self._take(course, told, situation)
        is_news = self.custom and not _same_visits(stops, self.stops)
        self.stops, self.intent, self._orders_until_h = stops, Intent.PLANNED, until_h
        if is_news:
            self._takes_advice = True
            self.ask_custom(situation)
        return True

    def _accepts(self, stops: tuple[Stop, ...]) -> bool:
        """Whether each release pays enough. A refusal is recorded, unless a release there is agreed."""
        agreed, accepts = {stop.station for stop in self.stops if stop.kind == "release"}, True
        for stop in stops:
            reward = stop.saving * self.settings.control.reward_share
            if stop.kind == "release" and reward < self.traits.least_reward:
                accepts = False
                if stop.station not in agreed:
                    self.refused[stop.station] = max(reward, self.refused.get(stop.station, 0.0))
        return accepts

    def can_do_without_stops(self, course: Course, soc: float, owed_soc: float) -> bool:
        """Whether the remaining stops are needless, because an earlier one gave more charge than expected."""
        spare = soc - course.end.km * self.soc_per_km - self.pack.soc_min
        is_wanted = self.intent is Intent.CUSTOM
        return spare >= -1e-12 and self.stops[0].kind != "release" and not owed_soc and not is_wanted

    def least_soc(self, course: Course, owed_soc: float) -> float:
        """The least SOC that the next stop, at the start of this course, must give."""
        stop, later = self.stops[0], self.stops[1:2]
        if stop.kind == "refill":
            return max(self.pack.soc_ready, owed_soc)
        onward = (
            next(point for point in course.stations if point.node == later[0].station)
            if later
            else course.end
        )
        soc = leaving_soc(stop, onward.km, self.soc_per_km, self.pack, self.plug_to_soc)
        return soc if stop.kind == "plug" else max(soc, owed_soc)

    def order_for(self, stop: Stop, now_h: float) -> Charge | None:
        """The charging order for the battery left at this stop, or None if a later plan has been made."""
        return stop.then if now_h <= self._orders_until_h else None


def _same_visits(stops: tuple[Stop, ...], others: tuple[Stop, ...]) -> bool:
    """Whether two sequences of stops have the same stations and kinds, whatever their charging orders."""
    return [stop[:2] for stop in stops] == [stop[:2] for stop in others]
