"""The rules of a vehicle's stops: what drivers do by themselves, and what a plan may ask of them."""

from functools import cache

from ..network.reach import SLACK_KM, last_in_reach
from ..network.routes import Course
from ..scenario.schema import Battery
from .plan import Stop
from .snapshot import VehicleState

SOC_SLACK = 1e-9


@cache
def refill_at(station: str) -> Stop:
    return Stop(station)


def range_km(soc: float, soc_per_km: float, battery: Battery) -> float:
    return (soc - battery.soc_min) / soc_per_km


def own_stops(
    course: Course, soc: float, soc_per_km: float, battery: Battery, owed: bool = False
) -> tuple[tuple[Stop, ...], bool]:
    """A driver's stops, each at the last station in reach, and whether they carry it to the end."""
    reach_km = range_km(soc, soc_per_km, battery)
    points, enough = last_in_reach(course, reach_km, range_km(battery.soc_ready, soc_per_km, battery))
    if owed and enough and not points:
        points = list(course.stations[-1:])
    return tuple([refill_at(point.node) for point in points]), enough


def allowed(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> bool:
    """Whether the stops are safe (eqs. 8, 20-22), and ask only what the driver needs or has opted into."""
    course, rate = vehicle.course, vehicle.soc_per_km
    places = {point.node: place for place, point in enumerate(course.stations)}
    order = [places.get(stop.station, -1) for stop in stops]
    if -1 in order or order != sorted(set(order)):
        return False
    kms = [course.stations[place].km for place in order] + [course.end.km]
    reach_km, owed = range_km(vehicle.soc, rate, battery), vehicle.owed_soc > 0
    for stop, km, next_km in zip(stops, kms, kms[1:], strict=False):
        if km > reach_km + SLACK_KM:
            return False
        if stop.kind == "release":
            left_km = max(next_km - km, range_km(stop.min_soc, rate, battery))
            if owed or not vehicle.may_release or stop.saving <= 0 or km + left_km >= reach_km:
                return False
            reach_km, owed = km + left_km, True
        elif owed or reach_km + SLACK_KM < course.end.km:
            reach_km, owed = km + range_km(battery.soc_ready, rate, battery), False
        else:
            return False
    return not owed and reach_km + SLACK_KM >= course.end.km
