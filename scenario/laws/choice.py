"""The stops of a driver who chooses as in an operator's app: by posted price and the cost of time."""

from bisect import bisect_right
from collections.abc import Callable, Collection
from typing import NamedTuple

from ...network.routing.reach import SLACK_KM
from ...network.routing.routes import Course
from ..schema.battery import Battery
from ..schema.costs import Costs
from .power import plugged_h
from .stops import SOC_SLACK, needed_soc, range_km

SAME_COST = 1e-9


class Offer(NamedTuple):
    """What the operator's app shows of a station now: a swap if the vehicle can have one, or a plug."""

    wait_h: float
    service_h: float
    """How long the swap takes, or how long it takes to connect and pay."""
    price_per_kwh: float
    fee: float
    """The fee for the stop, including any surcharge of the controller's."""
    kind: str = "refill"
    """The kind of the stop: a refill or a plug."""
    kw: float = 0.0
    """The most that a plug would give."""
    plug: "Offer | None" = None
    """The offer of the station's plugs, where the vehicle can do both."""


class Fuelling(NamedTuple):
    """The facts about a vehicle and its driver that the choice of stops depends on."""

    battery: Battery
    soc_per_km: float
    time_value_per_h: float
    worth_per_kwh: float
    """The value of a kWh that is left at the destination, since it need not be bought later."""
    plug_to_soc: float = 0.0
    break_h: float = 0.0
    break_at: Collection[str] = ()
    """The first stop at one of these stations is the driver's break. Up to `break_h` of it costs no time."""


class _Way(NamedTuple):
    """The cheapest rest of the trip from leaving a stop: its cost, the SOC to leave with, and its stops."""

    cost: float
    soc: float
    stops: list[tuple[str, str]]


def swap_prices(costs: Costs | None, import_price: float, surcharge: float = 0.0) -> tuple[float, float]:
    """The price of a kWh and the fee. Without `[costs]`, a driver is shown what the station pays."""
    if costs is None:
        return import_price, surcharge
    return costs.price_per_kwh, costs.fee_per_swap + surcharge


def plug_price(costs: Costs | None, import_price: float) -> float:
    return import_price if costs is None else costs.plug_price


def cheapest_stops(
    course: Course, soc: float, vehicle: Fuelling, offered: Callable[[str], Offer]
) -> tuple[float, list[tuple[str, str]]] | None:
    """The cost and the (station, kind) stops of the cheapest feasible chain, or None if there is none.

    A refill counts up to `soc_ready`, and a plug up to `plug_to_soc` or what the next stop needs. Ties go to
    the later stop, and at one station to the swap.
    """
    battery, soc_per_km, per_h, worth_per_kwh, plug_to_soc, break_h, break_at = vehicle
    capacity_kwh, soc_ready, end_km = battery.capacity_kwh, battery.soc_ready, course.end.km
    options, first_at = [], [0]  # each station's services, and the index of each station's first
    for place, point in enumerate(course.stations):
        offer = offered(point.node)
        options += (
            [(place, point, offer.plug), (place, point, offer)] if offer.plug else [(place, point, offer)]
        )
        first_at.append(len(options))
    kms = [point.km for _, point, _ in options]
    best_ways: dict[tuple[int, bool], _Way | None] = {}

    def best_from(
        km: float, soc: float, last_place: int, plug: Offer | None, break_is_due: bool
    ) -> _Way | None:
        """The best way on from station `last_place`, left with `soc`. At a `plug`, the driver may add
        more."""
        reach_km = km + range_km(soc, soc_per_km, battery) + SLACK_KM
        farthest_km = km + range_km(battery.soc_max, soc_per_km, battery) + SLACK_KM if plug else reach_km
        best, least = None, 0.0
        ahead = range(first_at[last_place + 1], bisect_right(kms, farthest_km)) if reach_km < end_km else ()
        for number in (*ahead, None) if end_km <= farthest_km else ahead:
            to_km = end_km if number is None else kms[number]
            leaving_soc = soc if to_km <= reach_km else needed_soc(to_km - km, soc_per_km, battery)
            if (way := from_arrival(number, leaving_soc - (to_km - km) * soc_per_km, break_is_due)) is None:
                continue
            cost = way[0]
            if plug and leaving_soc > soc:
                cost += plug.price_per_kwh * (leaving_soc - soc) * capacity_kwh
                cost += per_h * plugged_h(battery, plug.kw, soc, leaving_soc)
            if best is None or cost <= least + SAME_COST:
                # `cost` only ranks the ways. `from_arrival` prices the whole charge, the extra included.
                best, least = _Way(way[0], leaving_soc, way[1]), cost
        return best

    def from_arrival(
        number: int | None, soc: float, break_is_due: bool
    ) -> tuple[float, list[tuple[str, str]]] | None:
        """The cost and stops from arriving at option `number` with `soc`. Option None is the destination."""
        if number is None:
            return -worth_per_kwh * soc * capacity_kwh, []
        place, point, offer = options[number]
        is_break = break_is_due and point.node in break_at
        if (key := (number, break_is_due and not is_break)) not in best_ways:
            plug = offer if offer.kind == "plug" else None
            best_ways[key] = best_from(point.km, plug_to_soc if plug else soc_ready, place, plug, key[1])
        rest = best_ways[key]
        if rest is None or rest.soc <= soc + SOC_SLACK:
            return None
        hours = offer.wait_h + offer.service_h
        if offer.kind == "plug":
            hours += plugged_h(battery, offer.kw, soc, rest.soc)
        delay_h = max(hours - break_h, 0.0) if is_break else hours
        cost = offer.price_per_kwh * (rest.soc - soc) * capacity_kwh + offer.fee + per_h * delay_h + rest.cost
        return cost, [(point.node, offer.kind), *rest.stops]

    best = best_from(0.0, soc, -1, None, bool(break_h and break_at))
    return best and (best.cost, best.stops)
