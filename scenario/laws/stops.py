"""Which stops are safe: how far a charge carries, what drivers do unasked, and what they may be asked."""

from collections.abc import Collection, Sequence
from enum import Enum
from typing import Protocol

from ...network.routing.reach import SLACK_KM, last_in_reach
from ...network.routing.routes import Course, Waypoint
from ..schema.battery import Battery

SOC_SLACK = 1e-9  # SOCs that are equal on paper differ by less than this as sums of floats


class Refusal(Enum):
    """Why a vehicle does not take the stops that a plan gives it. Results hold these words."""

    OFF_ROUTE = "a stop is not an open station on the vehicle's way"
    OUT_OF_ORDER = "the stops are not in the order of the road, or one comes twice"
    OUT_OF_REACH = "a stop is beyond the vehicle's reach"
    TOO_FEW_STOPS = "the stops do not carry the vehicle to its destination"
    NEEDLESS_REFILL = "a refill comes when the vehicle can already reach its destination"
    NO_REFILL = "a release is not followed by a refill"
    NOTHING_TO_RELEASE = "the vehicle has no charge to spare for a release"
    NO_SUCH_SERVICE = "the vehicle cannot swap, or cannot plug in, where it is told to"
    NOT_OPTED_IN = "the driver has not opted into release"
    NO_SAVING = "a release has no saving to share with the driver"
    CHOOSES = "the driver takes no advice (follow_share)"


class Swap(Protocol):
    """What the rule needs to know of a `swapway.Stop`."""

    @property
    def station(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def min_soc(self) -> float: ...


def range_km(soc: float, soc_per_km: float, battery: Battery) -> float:
    """How far a vehicle gets before it falls to `soc_min`."""
    return (soc - battery.soc_min) / soc_per_km


def needed_soc(km: float, soc_per_km: float, battery: Battery) -> float:
    """The least SOC that carries a vehicle `km` (Zeng et al. 2023, eq. 22)."""
    return battery.soc_min + km * soc_per_km


def leaving_soc(
    stop: Swap, onward_km: float, soc_per_km: float, battery: Battery, plug_to_soc: float
) -> float:
    """The least SOC with which a vehicle leaves a stop, if the next stop or the end is `onward_km` ahead."""
    if stop.kind == "refill":
        return battery.soc_ready
    wanted = max(stop.min_soc, plug_to_soc) if stop.kind == "plug" else stop.min_soc
    soc = max(wanted, needed_soc(onward_km, soc_per_km, battery))
    return soc if stop.kind == "release" else min(soc, battery.soc_max)


def without(course: Course, stations: Collection[str]) -> Course:
    """The same remaining route, with no stop possible at these stations."""
    if not stations:
        return course
    return Course(tuple([point for point in course.stations if point.node not in stations]), course.end)


def latest_stops(
    course: Course, soc: float, soc_per_km: float, battery: Battery, owed: bool = False
) -> tuple[list[Waypoint], bool]:
    """Refills at the last station in reach each time, and whether they carry the vehicle to the end.

    A driver who is `owed` a refill after a release takes it even if the trip could do without.
    """
    reach_km = range_km(soc, soc_per_km, battery)
    points, enough = last_in_reach(course, reach_km, range_km(battery.soc_ready, soc_per_km, battery))
    if owed and enough and not points:
        points = list(course.stations[-1:])
    return points, enough


def latest_plug_stops(
    course: Course, soc: float, soc_per_km: float, battery: Battery, plug_to_soc: float
) -> tuple[list[Waypoint], bool]:
    """As `latest_stops`, at plugs. A driver charges beyond `plug_to_soc` only to reach the next station."""
    points, stops = list(course.stations), []
    reach_km = range_km(soc, soc_per_km, battery) + SLACK_KM
    while reach_km < course.end.km:
        if not (in_reach := sum(point.km <= reach_km for point in points)):
            return stops, False
        last, points = points[in_reach - 1], points[in_reach:]
        stops.append(last)
        onward_km = max(
            (points[0] if points else course.end).km - last.km, range_km(plug_to_soc, soc_per_km, battery)
        )
        reach_km = last.km + min(onward_km, range_km(battery.soc_max, soc_per_km, battery)) + SLACK_KM
    return stops, True


def stops_refusal(
    stops: Sequence[Swap],
    course: Course,
    soc: float,
    soc_per_km: float,
    battery: Battery,
    owed: bool = False,
    plug_to_soc: float = 0.0,
    may_be_needless: bool = False,
) -> Refusal | None:
    """Why the stops are refused, or None if they complete the trip above `soc_min` with no needless refill.

    A release must give energy away, and a refill must follow it (Zeng et al. 2023, eqs. 8 and 20-22).
    """
    places = {point.node: place for place, point in enumerate(course.stations)}
    order = [places.get(stop.station, -1) for stop in stops]
    if -1 in order:
        return Refusal.OFF_ROUTE
    if order != sorted(set(order)):
        return Refusal.OUT_OF_ORDER
    kms = [course.stations[place].km for place in order] + [course.end.km]
    reach_km = range_km(soc, soc_per_km, battery)
    for stop, km, next_km in zip(stops, kms, kms[1:], strict=False):
        if km > reach_km + SLACK_KM:
            return Refusal.OUT_OF_REACH
        if stop.kind == "release":
            left_km = max(next_km - km, range_km(stop.min_soc, soc_per_km, battery))
            if owed:
                return Refusal.NO_REFILL
            if km + left_km >= reach_km:
                return Refusal.NOTHING_TO_RELEASE
            reach_km, owed = km + left_km, True
        elif stop.kind != "refill":
            if owed:
                return Refusal.NO_REFILL
            left_soc = leaving_soc(stop, next_km - km, soc_per_km, battery, plug_to_soc)
            new_km = km + range_km(left_soc, soc_per_km, battery)
            if not may_be_needless and reach_km + SLACK_KM >= min(new_km, course.end.km):
                return Refusal.NEEDLESS_REFILL
            reach_km = max(reach_km, new_km)
        elif owed or may_be_needless or reach_km + SLACK_KM < course.end.km:
            reach_km, owed = km + range_km(battery.soc_ready, soc_per_km, battery), False
        else:
            return Refusal.NEEDLESS_REFILL
    if owed:
        return Refusal.NO_REFILL
    return None if reach_km + SLACK_KM >= course.end.km else Refusal.TOO_FEW_STOPS
