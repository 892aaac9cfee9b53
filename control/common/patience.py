"""Drivers who give up a queue: a planner neither sends them there nor counts on them there."""

from ..snapshot import Rules, Snapshot, VehicleState
from .itinerary import Itinerary

LIKELY = 0.5  # a plan has whole vehicles, so it counts on what is more likely than not


def is_impatient(vehicle: VehicleState, rules: Rules) -> bool:
    """Whether the driver's flow has a `patience_min`."""
    return vehicle.flow in rules.drivers and rules.drivers[vehicle.flow].patience_min is not None


def gives_up(vehicle: VehicleState, wait_h: float, rules: Rules) -> bool:
    """Whether an impatient driver is likely to give up within this wait."""
    patience_min = rules.drivers[vehicle.flow].patience_min
    return wait_h > 0 and patience_min is not None and patience_min.share_up_to(wait_h * 60) > LIKELY


def would_stay(vehicle: VehicleState, itinerary: Itinerary, snapshot: Snapshot) -> bool:
    """Whether an impatient driver would wait at the first stop, if the wait shown lasts to the next plan."""
    if not itinerary.swaps or vehicle.at_h + itinerary.swaps[0].lag_h >= snapshot.next_h:
        return True
    return not gives_up(vehicle, snapshot.stations[itinerary.stops[0].station].wait_h, snapshot.rules)
