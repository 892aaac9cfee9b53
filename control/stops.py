"""The world's rule of safe stops, in the terms of snapshots and plans."""

from functools import cache

from ..network.routes import Course
from ..scenario.laws.stops import are_safe, latest_stops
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


def allowed(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> bool:
    """Whether the stops are safe, and each release is one that the driver has opted into and is paid for."""
    if any(stop.kind == "release" and not (vehicle.may_release and stop.saving > 0) for stop in stops):
        return False
    return are_safe(stops, vehicle.course, vehicle.soc, vehicle.soc_per_km, battery, vehicle.owed_soc > 0)
