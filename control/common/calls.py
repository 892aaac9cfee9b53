"""An itinerary and its calls: a vehicle's stops, with the times, SOCs and cost that a planner expects."""

from typing import NamedTuple

from ..plan import Stop
from ..snapshot import BatteryState


class Call(NamedTuple):
    """A swap at the station with this number, `lag_h` after the vehicle's `at_h`, on arriving with `soc`."""

    station: int
    lag_h: float
    soc: float


class Itinerary(NamedTuple):
    """One choice of stops for the rest of a vehicle's trip."""

    stops: tuple[Stop, ...]
    """May end with one more stop than `calls`, as a fallback should a battery be no more than ready."""
    calls: tuple[Call, ...]
    cost: float
    """The time of its swaps and detour, and the wear on the road. Energy and queues are priced elsewhere."""
    takes: BatteryState | None = None
    """The battery received, if the first call is a release."""
