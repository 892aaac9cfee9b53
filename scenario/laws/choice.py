"""The stops of a driver who chooses as in an operator's app: by posted price and the worth of time."""

from collections.abc import Callable
from typing import NamedTuple

from ...network.routing.reach import SLACK_KM
from ...network.routing.routes import Course, Waypoint
from ..schema.battery import Battery
from ..schema.costs import Costs
from .stops import range_km

SAME_COST = 1e-9


class Offer(NamedTuple):
    """What the operator's app shows of a station now."""

    wait_h: float
    service_h: float
    """How long the swap takes."""
    price_per_kwh: float
    fee: float
    """For the swap, with any surcharge of the controller's."""


def swap_prices(costs: Costs | None, import_price: float, surcharge: float = 0.0) -> tuple[float, float]:
    """The price of a kWh and the fee. Without `[costs]`, a driver is shown what the station pays."""
    if costs is None:
        return import_price, surcharge
    return costs.price_per_kwh, costs.fee_per_swap + surcharge


def cheapest_stops(
    course: Course,
    soc: float,
    soc_per_km: float,
    battery: Battery,
    time_value_per_h: float,
    worth_per_kwh: float,
    offered: Callable[[str], Offer],
) -> tuple[float, list[Waypoint]] | None:
    """The refills that cost the driver least, with that cost; None if no chain ends the trip.

    Each refill is counted up to `soc_ready`. The energy that is left at the destination need not be bought
    later, so its worth is taken off. Of equally cheap refills the later is taken.
    """
    points = course.stations
    offers = [offered(point.node) for point in points]
    onward: list[tuple[float, list[Waypoint]] | None] = [None] * len(points)

    def best_from(km: float, soc: float, first: int) -> tuple[float, list[Waypoint]] | None:
        reach_km, best = km + range_km(soc, soc_per_km, battery) + SLACK_KM, None
        if reach_km >= course.end.km:
            left_kwh = (soc - (course.end.km - km) * soc_per_km) * battery.capacity_kwh
            return -worth_per_kwh * left_kwh, []
        for place in range(first, len(points)):
            point, shown, rest = points[place], offers[place], onward[place]
            if point.km > reach_km:
                break
            kwh = (battery.soc_ready - soc + (point.km - km) * soc_per_km) * battery.capacity_kwh
            if rest is None or kwh <= 0:
                continue
            hours = shown.wait_h + shown.service_h
            cost = shown.price_per_kwh * kwh + shown.fee + time_value_per_h * hours + rest[0]
            if best is None or cost <= best[0] + SAME_COST:
                best = cost, [point, *rest[1]]
        return best

    for place in reversed(range(len(points))):
        onward[place] = best_from(points[place].km, battery.soc_ready, place + 1)
    return best_from(0.0, soc, 0)
