"""The wait that a station shows: for a bay and for a ready battery, if nobody ahead leaves."""

from collections.abc import Sequence

from ..schema.battery import Battery
from ..stations import StationSpec
from .power import charging_h, together_kw

LEAST_SUPPLY_KW = 1e-3  # so that a station without power shows a wait that is very long, and still a number


def wait_for_bay_h(spec: StationSpec, swaps_left_h: Sequence[float], ahead: int) -> float:
    """The wait for a bay, given the time left of each swap under way and the drivers `ahead` in the queue."""
    free = spec.bays - len(swaps_left_h)
    rounds, place = divmod(ahead, spec.bays)
    return rounds * spec.swap_h + (sorted(swaps_left_h)[place - free] if place >= free else 0.0)


def wait_for_battery_h(spec: StationSpec, socs: Sequence[float], power_kw: float, battery: Battery) -> float:
    """The time until batteries with these SOCs are ready, limited by the last one's charger or by the supply.

    `power_kw` is what the grid and the sun can give the station.
    """
    lacking_kwh = sum(max(battery.soc_ready - soc, 0.0) for soc in socs) * battery.capacity_kwh
    supply_kw = (power_kw - spec.own_kw) * battery.efficiency
    together_h = lacking_kwh / max(min(supply_kw, together_kw(spec, len(socs))), LEAST_SUPPLY_KW)
    return max(together_h, float(charging_h(spec, socs[-1], battery.soc_ready, battery.capacity_kwh)))
