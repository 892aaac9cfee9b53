"""Which stops are safe: how far a charge carries, what drivers do unasked, and what they may be asked."""

from collections.abc import Sequence
from typing import Protocol

from ...network.reach import SLACK_KM, last_in_reach
from ...network.routes import Course, Waypoint
from ..schema.battery import Battery

SOC_SLACK = 1e-9  # SOCs that are equal on paper differ by less than this as sums of floats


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


def are_safe(
    stops: Sequence[Swap], course: Course, soc: float, soc_per_km: float, battery: Battery, owed: bool = False
) -> bool:
    """Whether the stops end the trip above `soc_min`, with no needless refill (eqs. 8, 20-22).

    A release must give energy away, and a refill must follow it.
    """
    places = {point.node: place for place, point in enumerate(course.stations)}
    order = [places.get(stop.station, -1) for stop in stops]
    if -1 in order or order != sorted(set(order)):
        return False
    kms = [course.stations[place].km for place in order] + [course.end.km]
    reach_km = range_km(soc, soc_per_km, battery)
    for stop, km, next_km in zip(stops, kms, kms[1:], strict=False):
        if km > reach_km + SLACK_KM:
            return False
        if stop.kind == "release":
            left_km = max(next_km - km, range_km(stop.min_soc, soc_per_km, battery))
            if owed or km + left_km >= reach_km:
                return False
            reach_km, owed = km + left_km, True
        elif owed or reach_km + SLACK_KM < course.end.km:
            reach_km, owed = km + range_km(battery.soc_ready, soc_per_km, battery), False
        else:
            return False
    return not owed and reach_km + SLACK_KM >= course.end.km
