"""A driver's route, and the other routes that are open to it. Which to take is the driver's decision."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..core.tolerances import SAME_TIME_H
from ..network.routing.detours import Journey
from ..network.routing.routes import Course, Route, Waypoint
from ..scenario.demand import Trip
from ..scenario.laws.breaks import can_be_break, rest_h
from ..scenario.laws.stops import range_km, without
from ..scenario.scenario import Scenario


class Situation(NamedTuple):
    """The time and SOC from which a driver decides: at the next node, or here once the visit is over."""

    at_h: float
    soc: float
    owed_soc: float = 0.0
    """After a release: the least SOC that the next refill must give."""
    leaving: bool = False
    """Whether the vehicle is leaving the station at that node, and so cannot stop there again."""


class Navigator:
    """Tracks a vehicle along its route. `route.nodes[position]` is the node that it is at or driving to."""

    __slots__ = (
        "_closed_until_h",
        "_fastest_h",
        "_scenario",
        "access",
        "breaks",
        "driven_h",
        "pack",
        "position",
        "rested_at_h",
        "route",
        "soc_per_km",
    )

    def __init__(
        self, scenario: Scenario, closed_until_h: Mapping[str, float], fastest: Route, trip: Trip
    ) -> None:
        self._scenario, self._closed_until_h = scenario, closed_until_h
        kind, self.access = scenario.classes[trip.vehicle_class], scenario.access[trip.vehicle_class]
        self.pack, self.breaks = scenario.packs[kind.pack], kind.breaks
        self.rested_at_h = 0.0
        """What `driven_h` was at the driver's last break at a station."""
        self.soc_per_km = trip.kwh_per_km / self.pack.capacity_kwh
        self.route, self.position = fastest, 0
        self.driven_h = 0.0
        """The driving time from the origin to `route.nodes[position]`."""
        self._fastest_h = fastest.at_h[-1]

    def take(self, route: Route) -> None:
        self.route, self.position = route, 0

    def course(self, situation: Situation, other: Route | None = None) -> Course:
        """The remaining route, or the route `other`, with the stations that the vehicle can use on arrival.

        Its hours include the breaks that are due on the way.
        """
        course = other.course() if other else self.route.course(self.position)
        if situation.leaving:
            course = Course(course.stations[1:], course.end)
        if self.access.unusable:
            course = without(course, self.access.unusable)
        if (breaks := self.breaks) and rest_h(breaks, driven_h := self.since_break_h, course.end.hours):
            *points, end = (
                Waypoint(node, km, hours + rest_h(breaks, driven_h, hours))
                for node, km, hours in (*course.stations, course.end)
            )
            course = Course(tuple(points), end)
        if closed := self._closed_until_h:
            usable = (
                point
                for point in course.stations
                if situation.at_h + point.hours >= closed.get(point.node, 0)
            )
            course = Course(tuple(usable), course.end)
        return course

    @property
    def since_break_h(self) -> float:
        return self.driven_h - self.rested_at_h

    def break_at(self, others: Iterable[Route] = ()) -> tuple[str, ...]:
        """The stations ahead, on this route or on `others`, at which a stop can count as the next break."""
        if (breaks := self.breaks) is None:
            return ()
        return tuple(
            point.node
            for course in (self.route.course(self.position), *(route.course() for route in others))
            for point in course.stations
            if can_be_break(breaks, self.since_break_h + point.hours, course.end.hours - point.hours)
        )

    def fastest_served(self, situation: Situation) -> list[Route]:
        """Candidates for the fastest route within the allowed detour that the open stations can serve."""
        found = map(self._scenario.detours.fastest_served, self._journeys(situation))
        return sorted(filter(None, found), key=lambda route: route.at_h[-1])

    def alternatives(self, situation: Situation) -> list[Route]:
        """Feasible routes through stations that the present route misses, if detours are allowed."""
        if not self._scenario.detours.max_detour_h:
            return []
        return self._scenario.detours.alternatives(self._journeys(situation)[0], self.route, self.position)

    def is_on_detour(self) -> bool:
        """Whether what is left of the route is slower than it could be."""
        if not self._scenario.detours.max_detour_h:
            return False
        return self.route.course(self.position).end.hours > self._least_left_h() + SAME_TIME_H

    def detour_h(self) -> float:
        """The time that has been lost to detours so far."""
        if not self._scenario.detours.max_detour_h:
            return 0.0
        lost_h = self.driven_h + self._least_left_h() - self._fastest_h
        return lost_h if lost_h > SAME_TIME_H else 0.0

    def _least_left_h(self) -> float:
        return self._scenario.roads.hours(self.route.nodes[self.position], self.route.nodes[-1]) or 0.0

    def _journeys(self, situation: Situation) -> list[Journey]:
        scenario = self._scenario
        node = self.route.nodes[self.position]
        closed = {
            station
            for station, until_h in self._closed_until_h.items()
            if situation.at_h + (scenario.roads.hours(node, station) or 0.0) < until_h
        }
        journey = Journey(
            start=node,
            destination=self.route.nodes[-1],
            range_km=range_km(situation.soc, self.soc_per_km, self.pack),
            refilled_km=0.0,
            within_h=self._fastest_h + scenario.detours.max_detour_h - self.driven_h,
            closed=frozenset(closed | {node} if situation.leaving else closed),
        )
        return self.access.journeys(journey, self.pack, self.soc_per_km)
