"""The rule of safe stops (`scenario/laws/stops.py`), applied to the types of snapshots and plans."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ..core.tolerances import SAME_TIME_H
from ..network.routing.routes import Course, Waypoint
from ..scenario.laws.power import plugged_h
from ..scenario.laws.stops import Refusal, latest_stops, leaving_soc, stops_refusal
from ..scenario.schema.battery import Battery
from .plan import Stop
from .snapshot import Snapshot, VehicleState


@cache
def refill_at(station: str) -> Stop:
    """A plain refill stop. It is cached, because most vehicles' stops are of this kind."""
    return Stop(station)


def as_stops(chosen: Iterable[tuple[str, str]]) -> tuple[Stop, ...]:
    """Convert the (station, kind) pairs that `cheapest_stops` returns to stops."""
    return tuple(
        [Stop(station, "plug") if kind == "plug" else refill_at(station) for station, kind in chosen]
    )


def own_stops(
    course: Course, soc: float, soc_per_km: float, battery: Battery, owed: bool = False
) -> tuple[tuple[Stop, ...], bool]:
    """The stops of a driver who has no plan, and whether they carry the vehicle to the end."""
    points, enough = latest_stops(course, soc, soc_per_km, battery, owed)
    return tuple([refill_at(point.node) for point in points]), enough


def course_for(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> Course | None:
    """The fastest of the vehicle's remaining routes on which these stops are safe.

    It is None if there is no such route, or if a release has no saving or the driver has not opted into it.
    """
    best = None
    for course in (vehicle.course, *vehicle.alternatives):
        is_faster = best is None or course.end.hours < best.end.hours - SAME_TIME_H
        if is_faster and not _refusal_on(course, vehicle, stops, battery):
            best = course
    return best


def refusal(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> Refusal:
    """Why `course_for` found no route. The reason is taken from a route that passes all the stops, if any."""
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
        if not can_make(vehicle, stop):
            return Refusal.NO_SUCH_SERVICE
    owed = vehicle.owed_soc > 0
    return stops_refusal(stops, course, vehicle.soc, vehicle.soc_per_km, battery, owed, vehicle.plug_to_soc)


def can_make(vehicle: VehicleState, stop: Stop) -> bool:
    """Whether a station on the vehicle's way offers it this kind of stop."""
    return stop.station in vehicle.plug_at if stop.kind == "plug" else stop.station not in vehicle.no_swap_at


def allowed(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> bool:
    """Whether the world lets a plan give the vehicle these stops."""
    return course_for(vehicle, stops, battery) is not None


class ExpectedStop(NamedTuple):
    stop: Stop
    waypoint: Waypoint
    arrive_h: float
    soc_in: float
    soc_out: float
    service_h: float
    break_h: float
    """How much of the stay would be no delay, because the stop is the driver's break."""


def along(vehicle: VehicleState, stops: tuple[Stop, ...], snapshot: Snapshot) -> list[ExpectedStop]:
    """The expected times and SOCs at these stops, with no waits and the least charge that each must give."""
    pack, wanted = snapshot.rules.packs[vehicle.pack], {stop.station for stop in stops}
    course = max(
        (vehicle.course, *vehicle.alternatives),
        key=lambda course: sum(p.node in wanted for p in course.stations),
    )
    by_node = {point.node: point for point in course.stations}
    stops = tuple(stop for stop in stops if stop.station in by_node)
    points = [*(by_node[stop.station] for stop in stops), course.end]
    expected, soc, km, stayed_h, break_h = [], vehicle.soc, 0.0, 0.0, vehicle.break_h
    for stop, point, onward in zip(stops, points, points[1:], strict=False):
        spec, soc_in = snapshot.stations[stop.station].spec, soc - (point.km - km) * vehicle.soc_per_km
        soc, km = (
            leaving_soc(stop, onward.km - point.km, vehicle.soc_per_km, pack, vehicle.plug_to_soc),
            point.km,
        )
        if stop.kind == "plug":
            soc = max(soc, soc_in)
            hours = spec.plug_h + plugged_h(pack, spec.plug_kw_for(pack.name), soc_in, soc)
        else:
            hours = spec.by_pack[pack.name].swap_h
        rest_h = break_h if stop.station in vehicle.break_at else 0.0
        expected.append(
            ExpectedStop(stop, point, vehicle.at_h + point.hours + stayed_h, soc_in, soc, hours, rest_h)
        )
        # The route's hours already include the break from the point where it would be due by the road.
        is_counted = rest_h and onward.node not in vehicle.break_at
        stayed_h += max(hours, rest_h) - (rest_h if is_counted else 0.0)
        break_h -= rest_h
    return expected
