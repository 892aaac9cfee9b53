"""Where an unadvised driver stops on a usual day, with mean prices and no queues."""

from functools import partial
from typing import NamedTuple

from ..network.routing.routes import Course, Waypoint
from .access import usual_plug_soc
from .demand import Trip
from .laws.breaks import can_be_break, rest_h
from .laws.choice import Fuelling, Offer, cheapest_stops, plug_price, swap_prices
from .laws.power import plugged_h
from .laws.stops import latest_plug_stops, latest_stops, needed_soc, without
from .laws.waits import LEAST_SUPPLY_KW
from .scenario import Scenario


class UsualStop(NamedTuple):
    station: str
    service: str
    """Either "swap" or "plug"."""
    after_h: float
    """The time from the trip's departure to the arrival here."""
    kwh: float
    service_h: float


def usual_offer(scenario: Scenario, station: str, vehicle_class: str) -> Offer:
    """What the app would show at the mean price and with no queue."""
    spec, access, pack = (
        scenario.stations[station],
        scenario.access[vehicle_class],
        scenario.classes[vehicle_class].pack,
    )
    costs, price = scenario.settings.costs, scenario.mean_prices[station]
    supply_kw = max(spec.grid_kw - spec.own_kw, LEAST_SUPPLY_KW) * scenario.packs[pack].efficiency
    plug = Offer(
        0.0, spec.plug_h, plug_price(costs, price), 0.0, "plug", min(spec.plug_kw_for(pack), supply_kw)
    )
    if station in access.no_swap_at:
        return plug
    swap = Offer(0.0, spec.by_pack[pack].swap_h, *swap_prices(costs, price))
    return swap._replace(plug=plug) if station in access.plug_at else swap


def usual_price(scenario: Scenario, vehicle_class: str) -> float:
    """The least that a driver of this class usually pays for a kWh, which is what energy is worth to them."""
    costs, access = scenario.settings.costs, scenario.access[vehicle_class]
    at_swaps, at_plugs = swap_prices(costs, scenario.mean_price)[0], plug_price(costs, scenario.mean_price)
    return at_swaps if not access.plug_at else min(at_swaps, at_plugs) if access.swap_at else at_plugs


def usual_stops(scenario: Scenario, trip: Trip, course: Course) -> tuple[list[UsualStop], bool]:
    """The stops on this route, and whether they carry the vehicle to its end.

    A driver with one service stops at the last station in reach. One with both takes the cheapest stops.
    """
    kind, access, pack = (
        scenario.classes[trip.vehicle_class],
        scenario.access[trip.vehicle_class],
        scenario.pack_of(trip.vehicle_class),
    )
    course, soc_per_km, breaks = (
        without(course, access.unusable),
        trip.kwh_per_km / pack.capacity_kwh,
        kind.breaks,
    )
    plug_to_soc = usual_plug_soc(kind, pack.soc_max) if access.plug_at else 0.0
    chosen: list[tuple[Waypoint, str]]
    if access.plug_at:
        points, enough = latest_plug_stops(course, trip.soc, soc_per_km, pack, plug_to_soc)
    else:
        points, enough = latest_stops(course, trip.soc, soc_per_km, pack)
    chosen = [(point, "plug" if point.node in access.plug_at else "refill") for point in points]
    if chosen and access.plug_at and access.swap_at:
        break_at = [
            p.node
            for p in course.stations
            if breaks and can_be_break(breaks, p.hours, course.end.hours - p.hours)
        ]
        worth = scenario.settings.demand.time_value_per_h, usual_price(scenario, trip.vehicle_class)
        fuelling = Fuelling(
            pack, soc_per_km, *worth, plug_to_soc, breaks.minutes / 60 if breaks else 0.0, break_at
        )
        found = cheapest_stops(
            course, trip.soc, fuelling, partial(usual_offer, scenario, vehicle_class=trip.vehicle_class)
        )
        by_node, enough = {point.node: point for point in course.stations}, found is not None
        chosen = [(by_node[station], kind) for station, kind in found[1]] if found else chosen
    stops, soc, km, plugged_so_far_h = [], trip.soc, 0.0, 0.0
    for (point, stop_kind), onward in zip(
        chosen, [*(point for point, _ in chosen[1:]), course.end], strict=False
    ):
        spec, soc_in, km = scenario.stations[point.node], soc - (point.km - km) * soc_per_km, point.km
        after_h = point.hours + max(plugged_so_far_h, rest_h(breaks, 0.0, point.hours) if breaks else 0.0)
        if stop_kind == "plug":
            soc = min(max(plug_to_soc, needed_soc(onward.km - km, soc_per_km, pack)), pack.soc_max)
            service, hours = "plug", spec.plug_h + plugged_h(pack, spec.plug_kw_for(pack.name), soc_in, soc)
            plugged_so_far_h += hours
        else:
            service, hours, soc = "swap", spec.by_pack[pack.name].swap_h, pack.soc_ready
        stops.append(UsualStop(point.node, service, after_h, (soc - soc_in) * pack.capacity_kwh, hours))
    return stops, enough
