"""The world's rule of safe stops, in the terms of snapshots and plans."""

from functools import cache

from ..core.tolerances import SAME_TIME_H
from ..network.routing.routes import Course
from ..scenario.laws.stops import Refusal, latest_stops, stops_refusal
from ..scenario.schema.battery import Battery
from .plan import Stop
from .snapshot import VehicleState


@cache
def refill_at(station: str) -> Stop:
    """A plain refill. Most vehicles' stops are these, so they share them."""
    return Stop(station)


def own_stops(
    course: Course, soc: float, soc_per_km: float, battery: Battery, owed: bool = False
) -> tuple[tuple[Stop, ...], bool]:
    """The stops of a driver who has no plan, and whether they carry the vehicle to the end."""
    points, enough = latest_stops(course, soc, soc_per_km, battery, owed)
    return tuple([refill_at(point.node) for point in points]), enough


def course_for(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> Course | None:
    """The course that a vehicle takes to make these stops: the fastest on which they are safe.

    None if there is none, or if a release is one that the driver has not opted into or is not paid for.
    """
    best = None
    for course in (vehicle.course, *vehicle.alternatives):
        is_faster = best is None or course.end.hours < best.end.hours - SAME_TIME_H
        if is_faster and not _refusal_on(course, vehicle, stops, battery):
            best = course
    return best


def refusal(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> Refusal:
    """Why `course_for` found none. It is judged on a route that passes all the stops, if there is one."""
    found = (
        _refusal_on(course, vehicle, stops, battery) for course in (vehicle.course, *vehicle.alternatives)
    )
    return next((reason for reason in found if reason and reason is not Refusal.OFF_ROUTE), Refusal.OFF_ROUTE)


def _refusal_on(
    course: Course, vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery
) -> Refusal | None:
    for stop in stops:
        if stop.kind == "release" and not (vehicle.may_release and stop.saving > 0):
            return Refusal.NO_SAVING if vehicle.may_release else Refusal.NOT_OPTED_IN
    return stops_refusal(stops, course, vehicle.soc, vehicle.soc_per_km, battery, vehicle.owed_soc > 0)


def allowed(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> bool:
    """Whether the world lets a plan give the vehicle these stops."""
    return course_for(vehicle, stops, battery) is not None
