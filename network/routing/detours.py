"""The routes among which a vehicle that must swap can choose: its fastest, equally fast ones, and detours."""

from typing import NamedTuple

from ...core.tolerances import SAME_TIME_H
from .reach import SLACK_KM, last_in_reach
from .routes import Roads, Route
from .served_paths import ServedPath, served_paths

MOST_ALTERNATIVES = 6  # planners list the chains of stops on each, so their work grows with it


class Journey(NamedTuple):
    """What is left of a trip."""

    start: str
    destination: str
    range_km: float
    refilled_km: float
    """The range after a swap."""
    within_h: float
    """The driving time that it may still take."""
    closed: frozenset[str] = frozenset()
    """The stations that it cannot use."""


class Detours:
    """Finds routes that the stations can serve, taking at most `max_detour_h` longer than the fastest."""

    def __init__(self, roads: Roads, max_detour_h: float) -> None:
        self.roads, self.max_detour_h = roads, max_detour_h
        self._paths: dict[tuple[str, str, float, frozenset[str]], list[ServedPath]] = {}
        self._nearby: dict[tuple[str, str], list[str]] = {}

    def fastest_served(self, journey: Journey) -> Route | None:
        """The fastest route on which a chain of stations ends the journey in time."""
        path = self._fastest(journey)
        return self.roads.along(path.nodes) if path else None

    def alternatives(self, journey: Journey, present: Route, position: int) -> list[Route]:
        """For each station off the present route, the fastest served route through it. Fastest first.

        A driver who is on a detour is offered the fastest served route as well.
        """
        on_the_way, found = present.nodes[position:], {}
        if direct := self._fastest(journey):
            found[direct.nodes] = direct.hours
        for station in self._stations_near(journey.start, journey.destination):
            if station in on_the_way or station in journey.closed:
                continue
            if not (there := self._fastest(journey._replace(destination=station))):
                continue
            rest = journey._replace(
                start=station, range_km=journey.refilled_km, within_h=journey.within_h - there.hours
            )
            if (onward := self._fastest(rest)) and set(there.nodes).isdisjoint(onward.nodes[1:]):
                found[there.nodes + onward.nodes[1:]] = there.hours + onward.hours
        found.pop(on_the_way, None)
        fastest = sorted(found, key=lambda nodes: (found[nodes], nodes))[:MOST_ALTERNATIVES]
        return [self.roads.along(nodes) for nodes in fastest]

    def _fastest(self, journey: Journey) -> ServedPath | None:
        start, destination, range_km, refilled_km, within_h, closed = journey
        if (key := (start, destination, refilled_km, closed)) not in self._paths:
            if (least_h := self.roads.hours(start, destination)) is None:
                return None
            most_h, stations = least_h + self.max_detour_h, self.roads.stations - closed
            self._paths[key] = served_paths(self.roads, start, destination, refilled_km, most_h, stations)
        for path in self._paths[key]:
            if path.needs_km <= range_km + SLACK_KM and path.hours <= within_h + SAME_TIME_H:
                return path
        return None

    def _stations_near(self, start: str, destination: str) -> list[str]:
        """The stations that some path between the two nodes passes within the allowed detour."""
        if (start, destination) not in self._nearby:
            most_h = (self.roads.hours(start, destination) or 0.0) + self.max_detour_h + SAME_TIME_H
            there_h = self.roads.search(start).within(most_h)
            onward_h = self.roads.search(destination, backwards=True).within(most_h)
            self._nearby[start, destination] = [
                station
                for station in sorted(self.roads.stations - self.roads.zones - {destination})
                if there_h.get(station, most_h) + onward_h.get(station, most_h) < most_h
            ]
        return self._nearby[start, destination]

    def first_route(self, origin: str, destination: str, range_km: float, refilled_km: float) -> Route | None:
        """The route of a driver who sets out with all stations open: the fastest that they can serve.

        Where they can serve none it is the fastest of all, and None where no road leads.
        """
        fastest = self.roads.route(origin, destination)
        if fastest is None or last_in_reach(course := fastest.course(), range_km, refilled_km)[1]:
            return fastest
        journey = Journey(origin, destination, range_km, refilled_km, course.end.hours + self.max_detour_h)
        return self.fastest_served(journey) or fastest
