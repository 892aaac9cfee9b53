"""The values that the accounts give to what nobody is billed for: stored energy, and a lost trip."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...network.routing.detours import Detours
from ...network.routing.reach import last_in_reach
from ..access import Access
from ..demand import Trip
from ..packs import Pack
from ..schema.battery import Battery
from ..schema.demand import Demand
from ..schema.wear import Wear
from ..stations import StationSpec
from .stops import without

LOST_TRIP_HOURS = 4.0  # assumed: about what a tow, or finding other transport, takes


class Restocking(NamedTuple):
    """The cost of recharging a kWh at a station, in three parts. Their sum is the value of a kWh in stock."""

    energy: float
    demand_charge: float
    wear: float


def restocking(
    packs: Mapping[str, Pack], spec: StationSpec, mean_price: float, peak_per_kwh: float
) -> Restocking:
    """The cost of recharging a kWh at `slow_kw`, evenly over all hours, which raises the peak least.

    `peak_per_kwh` is the demand charge spread over a steady load: 7.3 per kW and month is 0.01 per kWh. Where
    a station holds several packs, each is weighted by the kWh of its rack.
    """
    costs, weights = [], []
    for name, rack in spec.by_pack.items() or [(next(iter(packs)), spec)]:
        pack = packs[name]
        wear = charging_wear_per_kwh(pack.wear, pack, rack.slow_kw)
        costs.append((mean_price / pack.efficiency, peak_per_kwh / pack.efficiency, wear))
        weights.append(max(rack.batteries, 1) * pack.capacity_kwh)
    return Restocking(*(np.array(weights) / sum(weights) @ np.array(costs)).tolist())


def charging_wear_per_kwh(wear: Wear, battery: Battery, slow_kw: float) -> float:
    """What charging at `slow_kw` adds to the wear of a half-full battery at rest."""
    soc = (battery.soc_min + battery.soc_max) / 2
    charging, resting = (wear.rate(kw, soc, soc, battery.capacity_kwh, slow_kw) for kw in (slow_kw, 0.0))
    return float(charging - resting) / slow_kw


def expected_stops(
    trips: Iterable[tuple[Trip, float]],
    detours: Detours,
    pack_of: Callable[[str], Pack],
    access: Mapping[str, Access],
) -> Mapping[str, float]:
    """The expected stops by station, from (trip, count) pairs, if drivers stop at the last one in reach."""
    counts: dict[str, float] = {}
    for trip, count in trips:
        pack, unusable = pack_of(trip.vehicle_class), access[trip.vehicle_class].unusable
        km_per_soc = pack.capacity_kwh / trip.kwh_per_km
        ranges_km = [(soc - pack.soc_min) * km_per_soc for soc in (trip.soc, pack.soc_ready)]
        if route := detours.first_route(trip.origin, trip.destination, *ranges_km):
            stops, is_served = last_in_reach(without(route.course(), unusable), *ranges_km)
            for stop in stops if is_served else ():
                counts[stop.node] = counts.get(stop.node, 0.0) + count
    return counts


def lost_trip_cost(demand: Demand, capacity_kwh: float, stock_value: float) -> float:
    """The cost of a lost trip. The default includes the largest pack's energy, so that failing saves none."""
    if demand.lost_trip_cost is not None:
        return demand.lost_trip_cost
    return LOST_TRIP_HOURS * demand.time_value_per_h + capacity_kwh * max(stock_value, 0.0)
