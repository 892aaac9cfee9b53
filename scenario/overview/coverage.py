"""Which trips the stations can serve, and the stops that each can expect."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...core.steps import Steps
from ...core.tolerances import SAME_TIME_H
from ...network.routing.detours import Detours, Journey
from ...network.routing.reach import SLACK_KM, last_in_reach
from ...network.routing.routes import Course, Route, Waypoint
from ..demand import SOC_CLASSES, TYPICAL_TRIPS, Trip
from ..laws.stops import without
from ..scenario import Scenario
from ..schema.fields import DEFAULT_PACK
from ..usual_stops import usual_stops

TRIED_DETOURS_MIN = 5, 15, 30


class Gap(NamedTuple):
    """A distance that a vehicle cannot cross: on its charge at entry, on a ready battery, or at all."""

    start: str
    end: str
    km: float | None
    cause: Literal["entry charge", "range", "no road"]


class ExpectedSwaps(NamedTuple):
    """The swaps at a station that one kind of trip is expected to make, each taking `kwh`.

    They come `after_h` after vehicles enter at the flow's `rate`. For a listed trip, `after_h` is the time.
    """

    swaps: float
    kwh: float
    after_h: float
    rate: Steps | None
    pack: str = DEFAULT_PACK
    service_h: float = 0.0


@dataclass
class Coverage:
    """Expected numbers of trips over the run."""

    trips: float = 0.0
    swapping: float = 0.0
    detouring: float = 0.0
    """The trips that can only be served with a detour."""
    served_with_detour: dict[float, float] = field(default_factory=dict)
    """For each longer `max_detour_min` that was tried: how many more trips it would serve."""
    gaps: dict[Gap, float] = field(default_factory=lambda: defaultdict(float))
    swaps: dict[str, list[ExpectedSwaps]] = field(default_factory=lambda: defaultdict(list))
    sessions: dict[str, list[ExpectedSwaps]] = field(default_factory=lambda: defaultdict(list))
    """As `swaps`, for the stops at plugs."""
    plugging: float = 0.0


def cover(scenario: Scenario, finest: int = 1000) -> Coverage:
    """Each flow's charge at entry is divided into at most `finest` levels."""
    longer = {
        minutes: Detours(scenario.roads, minutes / 60)
        for minutes in TRIED_DETOURS_MIN
        if minutes > scenario.settings.network.max_detour_min
    }
    coverage = Coverage(scenario.expected_vehicles, served_with_detour=dict.fromkeys(longer, 0.0))
    for trip, count, rate in _expected_trips(scenario, finest):
        battery, access = scenario.pack_of(trip.vehicle_class), scenario.access[trip.vehicle_class]
        km_per_soc = battery.capacity_kwh / trip.kwh_per_km
        range_km = (trip.soc - battery.soc_min) * km_per_soc
        refilled_km = (
            battery.soc_ready if access.swap_at or not access.plug_at else battery.soc_max
        ) - battery.soc_min
        refilled_km *= km_per_soc
        ends = trip.origin, trip.destination
        if (route := scenario.detours.first_route(*ends, range_km, refilled_km)) is None:
            coverage.gaps[Gap(*ends, None, "no road")] += count
            continue
        stops, enough = usual_stops(scenario, trip, route.course())
        if not enough and (other := _served_route(scenario, scenario.detours, trip)):
            route, (stops, enough) = other, usual_stops(scenario, trip, other.course())
        course = without(route.course(), access.unusable)
        if not enough:
            points, _ = last_in_reach(course, range_km, refilled_km)
            reach_km = points[-1].km + refilled_km if points else range_km
            coverage.gaps[_gap(trip.origin, course, reach_km)] += count
            for minutes, detours in longer.items():
                if _served_route(scenario, detours, trip):
                    coverage.served_with_detour[minutes] += count
            continue
        if course.end.hours > (scenario.roads.hours(*ends) or 0.0) + SAME_TIME_H:
            coverage.detouring += count
        coverage.swapping += count * any(stop.service == "swap" for stop in stops)
        coverage.plugging += count * any(stop.service == "plug" for stop in stops)
        for station, service, after_h, kwh, service_h in stops:
            expected = ExpectedSwaps(count, kwh, trip.depart_h + after_h, rate, battery.name, service_h)
            (coverage.sessions if service == "plug" else coverage.swaps)[station].append(expected)
    return coverage


def _served_route(scenario: Scenario, detours: Detours, trip: Trip) -> Route | None:
    """The fastest route within the allowed detour that has enough stations for the trip's class."""
    pack, access = scenario.pack_of(trip.vehicle_class), scenario.access[trip.vehicle_class]
    soc_per_km, ends = trip.kwh_per_km / pack.capacity_kwh, (trip.origin, trip.destination)
    within_h = (scenario.roads.hours(*ends) or 0.0) + detours.max_detour_h
    journey = Journey(*ends, (trip.soc - pack.soc_min) / soc_per_km, 0.0, within_h)
    found = filter(None, map(detours.fastest_served, access.journeys(journey, pack, soc_per_km)))
    served = [route for route in found if usual_stops(scenario, trip, route.course())[1]]
    return min(served, key=lambda route: route.at_h[-1], default=None)


def _expected_trips(scenario: Scenario, finest: int) -> Iterator[tuple[Trip, float, Steps | None]]:
    for trip in scenario.trips:
        yield trip, 1.0, None
    for flow in scenario.flows:
        if total := float(flow.per_hour.cumulative[-1]):
            # This sample is finer than a controller's forecast, as a gap may stop only a few percent.
            room = TYPICAL_TRIPS // (len(flow.pairs) * len(flow.classes))
            for trip, share in flow.sample(min(max(room, SOC_CLASSES), finest)).items():
                yield trip, share * total, flow.per_hour


def _gap(origin: str, course: Course, reach_km: float) -> Gap:
    reached = [point for point in course.stations if point.km <= reach_km + SLACK_KM]
    start = reached[-1] if reached else Waypoint(origin, 0.0, 0.0)
    end = (*course.stations, course.end)[len(reached)]
    return Gap(start.node, end.node, round(end.km - start.km, 3), "range" if reached else "entry charge")
