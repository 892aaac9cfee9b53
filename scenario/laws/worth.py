"""What the accounts give for things that nobody is billed for: stored energy, and a trip that fails."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...network.routing.detours import Detours
from ...network.routing.reach import last_in_reach
from ..demand import Trip
from ..schema.battery import Battery
from ..schema.settings import Settings
from ..schema.wear import Wear
from ..stations import StationSpec

LOST_TRIP_HOURS = 4.0  # assumed: about what a tow, or finding other transport, takes


class Restocking(NamedTuple):
    """What a station pays to put a kWh back into a battery. The sum is the value of a kWh in its stock."""

    energy: float
    demand_charge: float
    wear: float


def restocking(settings: Settings, spec: StationSpec, mean_price: float, peak_per_kwh: float) -> Restocking:
    """Charging at `slow_kw` and at all hours alike, which raises the peak by the least that any way can.

    `peak_per_kwh` is the demand charge on a steady kW, over the hours that it pays for: 7.3 a month is 0.01.
    """
    efficiency = settings.battery.efficiency
    wear = charging_wear_per_kwh(settings.wear, settings.battery, spec.slow_kw)
    return Restocking(mean_price / efficiency, peak_per_kwh / efficiency, wear)


def charging_wear_per_kwh(wear: Wear, battery: Battery, slow_kw: float) -> float:
    """What charging at `slow_kw` adds to the wear of a half-full battery at rest."""
    soc = (battery.soc_min + battery.soc_max) / 2
    charging, resting = (wear.rate(kw, soc, soc, battery.capacity_kwh, slow_kw) for kw in (slow_kw, 0.0))
    return float(charging - resting) / slow_kw


def expected_swaps(
    trips: Iterable[tuple[Trip, float]], detours: Detours, battery: Battery
) -> Mapping[str, float]:
    """By station: the swaps of so many of each trip, if drivers stop at the last station in reach."""
    swaps: dict[str, float] = {}
    for trip, count in trips:
        km_per_soc = battery.capacity_kwh / trip.kwh_per_km
        ranges_km = [(soc - battery.soc_min) * km_per_soc for soc in (trip.soc, battery.soc_ready)]
        if route := detours.first_route(trip.origin, trip.destination, *ranges_km):
            stops, is_served = last_in_reach(route.course(), *ranges_km)
            for stop in stops if is_served else ():
                swaps[stop.node] = swaps.get(stop.node, 0.0) + count
    return swaps


def lost_trip_cost(settings: Settings, stock_value: float) -> float:
    """The pack's energy is in the default so that a trip which never starts does not save its own fuel."""
    demand = settings.demand
    if demand.lost_trip_cost is not None:
        return demand.lost_trip_cost
    return LOST_TRIP_HOURS * demand.time_value_per_h + settings.battery.capacity_kwh * max(stock_value, 0.0)
