"""What the three levels are given for one plan, and what the lower level hands to the middle one."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..planning.charge_levels import Levels
from ..planning.expected_swaps import Pattern, expected_swaps, usual_soc
from ..planning.horizon import Horizon
from ..planning.itineraries import Itineraries, Itinerary
from ..snapshot import Snapshot, VehicleState

Routing = dict[int, Itinerary]
"""Each vehicle's itinerary, by its id."""

# Numbers rather than None, so that arrivals can be sorted.
UNNAMED = -1
"""In place of the id of a vehicle that is already in the queue, or only expected."""
READY_BATTERY = -1
"""In place of a battery's id: a refill takes whichever is ready."""


class Arrival(NamedTuple):
    """A vehicle that comes to a station to swap."""

    at_h: float
    soc: float
    vehicle: int = UNNAMED
    takes: int = READY_BATTERY
    """The id of the battery that a release takes."""


class PlanInputs:
    """The snapshot, and what all three levels derive from it. Stations go by their number."""

    def __init__(
        self, snapshot: Snapshot, levels: Levels, itineraries: Itineraries, patterns: Mapping[str, Pattern]
    ) -> None:
        self.snapshot, self.levels, self.itineraries = snapshot, levels, itineraries
        self.rules = snapshot.rules
        self.horizon = horizon = Horizon.of(snapshot)
        self.stations = list(snapshot.stations.values())
        self.vehicles: dict[int, VehicleState] = {vehicle.id: vehicle for vehicle in snapshot.vehicles}
        self.targets: list[int] = levels.at_least(list(itineraries.handout_soc.values())).tolist()
        """By station: the level at which a battery is handed out (eq. 13)."""
        self.target_soc, self.target_kwh = levels.soc[self.targets], levels.kwh[self.targets]
        self.expected: Floats = expected_swaps(snapshot, patterns, horizon.slots_h)
        """By station, slot: the running total of swaps by vehicles not yet announced."""
        edge_slots = [horizon.edge_slot(edge) for edge in range(horizon.periods + 1)]
        self.expected_per_period: Floats = np.diff(self.expected[:, edge_slots])
        """By station, period: the number of those swaps."""
        self.usual_soc = usual_soc(snapshot, patterns)
        """By station: the mean SOC with which those vehicles come."""

    def arrivals(self, routing: Routing, stations: Iterable[int]) -> dict[int, tuple[Arrival, ...]]:
        """For each of these stations: the known vehicles that come, in order."""
        now_h = self.snapshot.now_h
        found = {
            station: [Arrival(now_h, soc) for soc in self.stations[station].queue] for station in stations
        }
        for vehicle, itinerary in routing.items():
            takes = itinerary.takes.id if itinerary.takes else READY_BATTERY
            for station, lag_h, soc in itinerary.calls:
                if station in found:
                    found[station].append(Arrival(self.vehicles[vehicle].at_h + lag_h, soc, vehicle, takes))
                takes = READY_BATTERY  # only the first call can be a release
        return {station: tuple(sorted(arrivals)) for station, arrivals in found.items()}
