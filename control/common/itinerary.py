"""An itinerary: a vehicle's stops, with the times, SOCs and cost that a planner expects of them."""

from typing import NamedTuple

from ..plan import Stop
from ..snapshot import BatteryState


class PlannedSwap(NamedTuple):
    """A swap at the station with this number, `lag_h` after the vehicle's `at_h`, on arriving with `soc`."""

    station: int
    lag_h: float
    soc: float


class Itinerary(NamedTuple):
    """One choice of stops for the rest of a vehicle's trip."""

    stops: tuple[Stop, ...]
    """May have one more than `swaps`: a last stop, made only if the battery before it is not full."""
    swaps: tuple[PlannedSwap, ...]
    cost: float
    """The time of its swaps and detour, and the wear on the road. Energy and queues are priced elsewhere."""
    takes: BatteryState | None = None
    """The battery that the driver gets, if the first swap is a release."""
