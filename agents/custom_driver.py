"""Asking a user's own driver class where to stop, and making sense of its answer."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..control.checks import checked_stops
from ..control.plan import Stop
from ..control.snapshot import VehicleState
from ..control.stops import can_make
from ..core.guard import BadAnswer, guarded
from ..network.routing.routes import Course
from ..scenario.laws.choice import Offer
from ..scenario.scenario import Scenario
from ..scenario.user_classes import UserClass

ASKED_EVERY_MIN = 1  # how often a waiting driver's `gives_up` is asked


class CustomDriver:
    """One instance of the user's class, which decides for all vehicles of a flow."""

    def __init__(
        self,
        user_class: UserClass,
        scenario: Scenario,
        rng_of: Callable[[int], np.random.Generator],
        clock: Any,
    ) -> None:
        """`rng_of` gives a vehicle's own random stream, and `clock.now` the present hour."""
        self._made = user_class.make("Driver", "choose(vehicle, offers, rng)", scenario.settings.extra)
        self._who, self._stations = f"Driver {type(self._made).__name__}", scenario.stations
        self.rng_of, self._clock = rng_of, clock
        self.may_give_up = callable(getattr(self._made, "gives_up", None))

    def choose(
        self, vehicle: VehicleState, offers: Mapping[str, Offer], rng: np.random.Generator
    ) -> tuple[Course, tuple[Stop, ...]]:
        """Ask the class for stops. Returns the remaining route that has the most of them, and those on it."""

        def ask() -> tuple[Course, tuple[Stop, ...]]:
            answer = self._made.choose(vehicle, offers, rng)
            if not isinstance(answer, list | tuple) or isinstance(answer, Stop):
                raise BadAnswer(f"it returned {answer!r}, not a list of swapway.Stop or of stations")
            stops = [
                Stop(stop, "plug" if stop in vehicle.no_swap_at else "refill")
                if isinstance(stop, str)
                else stop
                for stop in answer
            ]
            return _on_its_way(vehicle, checked_stops(stops, vehicle.id, self._stations))

        return guarded(self._who, f"choose for vehicle {vehicle.id}", self._clock.now, ask)

    def gives_up(self, vehicle: VehicleState, waited_h: float) -> bool:
        task = f"gives_up for vehicle {vehicle.id}"
        return guarded(self._who, task, self._clock.now, lambda: bool(self._made.gives_up(vehicle, waited_h)))


def _on_its_way(vehicle: VehicleState, stops: tuple[Stop, ...]) -> tuple[Course, tuple[Stop, ...]]:
    """Choose the route with the most of these stops, and return it with the stops on it, in road order."""
    asked = {stop.station for stop in vehicle.stops if stop.kind == "release"}
    if unasked := [stop.station for stop in stops if stop.kind == "release" and stop.station not in asked]:
        raise BadAnswer(f"it chose a release at {unasked[0]!r}, where the control center asks for none")
    by_station = {stop.station: stop for stop in stops}

    def along(course: Course) -> tuple[Stop, ...]:
        return tuple(by_station[point.node] for point in course.stations if point.node in by_station)

    course = max((vehicle.course, *vehicle.alternatives), key=lambda course: len(along(course)))
    found = along(course)
    if impossible := [stop for stop in found if not can_make(vehicle, stop)]:
        raise BadAnswer(
            f"it chose a {impossible[0].kind!r} at {impossible[0].station!r}, which the vehicle cannot make"
        )
    while found and found[-1].kind == "release":  # a release needs a refill after it
        found = found[:-1]
    return course, found
