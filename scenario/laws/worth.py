"""What the books give for things that nobody is billed for: stored energy, and a trip that fails."""

from collections.abc import Iterable

import numpy as np

from ..schema.settings import Settings
from ..stations import StationSpec

LOST_TRIP_HOURS = 4.0  # assumed: about what a tow, or finding other transport, takes


def stock_value(mean_price: float, settings: Settings, stations: Iterable[StationSpec]) -> float:
    """What it costs to put a kWh back into a battery: its price at the meter, and the wear of `slow_kw`."""
    battery, rate = settings.battery, settings.wear.rate
    slow_kw = np.array([spec.slow_kw for spec in stations])
    soc = (battery.soc_min + battery.soc_max) / 2
    charging, resting = (rate(kw, soc, soc, battery.capacity_kwh, slow_kw) for kw in (slow_kw, 0 * slow_kw))
    return mean_price / battery.efficiency + float(np.mean((charging - resting) / slow_kw))


def lost_trip_cost(settings: Settings, stock_value: float) -> float:
    """The pack's energy is in the default so that a trip which never starts does not save its own fuel."""
    demand = settings.demand
    if demand.lost_trip_cost is not None:
        return demand.lost_trip_cost
    return LOST_TRIP_HOURS * demand.time_value_per_h + settings.battery.capacity_kwh * max(stock_value, 0.0)
