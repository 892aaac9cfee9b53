"""A driver decides where to stop, and by which route. The vehicle does the moving."""

import math
from enum import Enum, auto
from typing import NamedTuple

from ..control.plan import Charge, Stop
from ..control.snapshot import VehicleState
from ..control.stops import course_for, own_stops
from ..network.routing.routes import Course, Route
from ..network.routing.served_paths import SAME_TIME_H
from ..scenario.demand import Trip
from ..scenario.laws.stops import needed_soc
from ..scenario.schema.settings import Settings
from .navigator import Navigator, Situation


class Traits(NamedTuple):
    """What is drawn for each driver. The defaults are those of one who does as asked."""

    least_reward: float = 0.0
    follows: bool = True
    patience_h: float = math.inf


class Intent(Enum):
    """Why a driver has the present stops."""

    OWN = auto()
    """The driver chose them, and chooses again after each swap."""
    PLANNED = auto()
    """The control center chose them."""
    NO_WAY = auto()
    """No chain of open stations ends the trip, so they only lead as far as can be."""


class Driver:
    """Stops where the control center says, and otherwise at the last station in reach."""

    def __init__(
        self, settings: Settings, number: int, trip: Trip, traits: Traits, navigator: Navigator
    ) -> None:
        self.settings, self.number, self.trip, self.traits = settings, number, trip, traits
        self.navigator, self.soc_per_km = navigator, trip.kwh_per_km / settings.battery.capacity_kwh
        self.may_release = trip.may_release and traits.follows
        self.at_entry = Situation(trip.depart_h, trip.soc)
        self.stops: tuple[Stop, ...] = ()
        self.intent = Intent.OWN
        self.refused: dict[str, float] = {}
        """By station: the highest reward for a release there that was too low."""
        self._orders_until_h = 0.0

    def choose(self, situation: Situation) -> None:
        """Decide on route and stops unasked."""
        route, self.stops, enough = self._own_way(situation)
        self.intent = Intent.OWN if enough else Intent.NO_WAY
        if route:
            self.navigator.take(route)

    def _own_way(self, situation: Situation) -> tuple[Route | None, tuple[Stop, ...], bool]:
        """A better route if there is one, the latest stops on it, and whether they end the trip."""
        navigator, battery, owed = self.navigator, self.settings.battery, situation.owed_soc > 0
        course = navigator.course(situation)
        stops, enough = own_stops(course, situation.soc, self.soc_per_km, battery, owed)
        if (not enough or navigator.is_on_detour()) and (route := navigator.fastest_served(situation)):
            other = navigator.course(situation, route)
            other_stops, served = own_stops(other, situation.soc, self.soc_per_km, battery, owed)
            is_better = other.end.hours < course.end.hours - SAME_TIME_H and (other_stops or not owed)
            if served and (is_better or not enough):
                return route, other_stops, True
        return None, stops, enough

    def would_drive_on(self, situation: Situation) -> bool:
        """Whether a driver whose patience has ended can do without this station."""
        _, stops, enough = self._own_way(situation)
        return enough and bool(stops or not situation.owed_soc)

    def can_keep_to_plan(self, situation: Situation) -> bool:
        """Whether the stops are the control center's, and all at stations that will be open."""
        usable = {point.node for point in self.navigator.course(situation).stations}
        return self.intent is Intent.PLANNED and all(stop.station in usable for stop in self.stops)

    def report(self, situation: Situation) -> VehicleState | None:
        """What the control center is told, if there is anything left to decide."""
        navigator, trip, stops = self.navigator, self.trip, self.stops
        course = navigator.course(situation)
        if stops and self.can_do_without_stops(course, situation.soc, situation.owed_soc):
            stops = ()
        if self.intent is Intent.NO_WAY or not (course.stations and (stops or self.may_release)):
            return None
        others = navigator.alternatives(situation) if stops else ()
        return VehicleState(
            self.number,
            trip.flow,
            trip.depart_h,
            situation.at_h,
            situation.soc,
            self.soc_per_km,
            course,
            self.may_release,
            situation.owed_soc,
            stops,
            tuple([navigator.course(situation, route) for route in others]),
            self.traits.follows,
            max(self.refused.values()) if self.refused else None,
            trip.vehicle_class,
        )

    def hear(self, stops: tuple[Stop, ...], told: VehicleState, situation: Situation, until_h: float) -> bool:
        """Take the control center's stops, less releases that pay too little. False if they are impossible.

        `told` is the driver's last report. The orders to the batteries left hold up to `until_h`.
        """
        battery = self.settings.battery
        if (course := course_for(told, stops, battery)) is None:
            return False
        if not self._accepts(stops):
            if any(stop.kind == "release" for stop in self.stops):
                return True  # a release that was agreed on stands
            stops = tuple(stop for stop in stops if stop.kind == "refill")
            if (course := course_for(told, stops, battery)) is None:
                return True
        if course is not told.course:
            self.navigator.take(self.navigator.alternatives(situation)[told.alternatives.index(course)])
        self.stops, self.intent, self._orders_until_h = stops, Intent.PLANNED, until_h
        return True

    def _accepts(self, stops: tuple[Stop, ...]) -> bool:
        """Whether each release pays enough. One that does not is noted, unless a better offer stands."""
        agreed, accepts = {stop.station for stop in self.stops if stop.kind == "release"}, True
        for stop in stops:
            reward = stop.saving * self.settings.control.reward_share
            if stop.kind == "release" and reward < self.traits.least_reward:
                accepts = False
                if stop.station not in agreed:
                    self.refused[stop.station] = max(reward, self.refused.get(stop.station, 0.0))
        return accepts

    def can_do_without_stops(self, course: Course, soc: float, owed_soc: float) -> bool:
        """Whether the next refill is not needed after all, since an earlier one gave more than it had to."""
        spare = soc - course.end.km * self.soc_per_km - self.settings.battery.soc_min
        return spare >= -1e-12 and self.stops[0].kind == "refill" and not owed_soc

    def least_soc(self, course: Course, owed_soc: float) -> float:
        """The least SOC that the next stop, at the start of this course, must give."""
        stop, battery = self.stops[0], self.settings.battery
        if stop.kind == "refill":
            return max(battery.soc_ready, owed_soc)
        km = next(point.km for point in course.stations if point.node == self.stops[1].station)
        return max(stop.min_soc, needed_soc(km, self.soc_per_km, battery))

    def order_for(self, stop: Stop, now_h: float) -> Charge | None:
        """The order to the battery that is left at this stop, unless a later plan has been made."""
        return stop.then if now_h <= self._orders_until_h else None
