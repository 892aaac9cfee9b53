"""Which stops are safe: how far a charge carries, what drivers do unasked, and what they may be asked."""

from collections.abc import Sequence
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
    """The least SOC that carries a vehicle so far (eq. 22)."""
    return battery.soc_min + km * soc_per_km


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


def stops_refusal(
    stops: Sequence[Swap],
    course: Course,
    soc: float,
    soc_per_km: float,
    battery: Battery,
    owed: bool = False,
    may_be_needless: bool = False,
) -> Refusal | None:
    """None if the stops end the trip above `soc_min`, with no needless refill (eqs. 8, 20-22).

    A release must give energy away, and a refill must follow it.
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
        elif owed or may_be_needless or reach_km + SLACK_KM < course.end.km:
            reach_km, owed = km + range_km(battery.soc_ready, soc_per_km, battery), False
        else:
            return Refusal.NEEDLESS_REFILL
    if owed:
        return Refusal.NO_REFILL
    return None if reach_km + SLACK_KM >= course.end.km else Refusal.TOO_FEW_STOPS
