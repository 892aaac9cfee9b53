"""What the three levels share while they make one plan."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...core.arrays import Floats
from ..planning.charge_levels import Levels
from ..planning.expected_swaps import Pattern, expected_swaps, usual_soc
from ..planning.horizon import Horizon
from ..planning.itineraries import Itineraries, Itinerary
from ..snapshot import Snapshot, VehicleState

Routing = dict[int, Itinerary]
"""By vehicle id."""


class Arrival(NamedTuple):
    at_h: float
    soc: float
    vehicle: int
    """-1 for one that is already in the queue."""
    takes: int
    """The id of the battery that a release takes; -1 for a refill."""


class Setting:
    def __init__(
        self, snapshot: Snapshot, levels: Levels, ways: Itineraries, patterns: Mapping[str, Pattern]
    ) -> None:
        self.snapshot, self.levels, self.ways = snapshot, levels, ways
        self.horizon = Horizon.of(snapshot)
        self.stations = list(snapshot.stations.values())
        self.vehicles: dict[int, VehicleState] = {vehicle.id: vehicle for vehicle in snapshot.vehicles}
        self.targets = levels.at_least(list(ways.handout_soc.values())).tolist()
        """By station: the level at which a battery is handed out (eq. 13)."""
        self.expected: Floats = expected_swaps(snapshot, patterns, self.horizon.slots_h)
        """By station and slot: the running total of swaps by vehicles not yet announced."""
        self.usual_soc = usual_soc(snapshot, patterns)

    def arrivals(self, routing: Routing, stations: Iterable[int]) -> dict[int, tuple[Arrival, ...]]:
        """For each of these stations: the known vehicles that come, in order."""
        now_h = self.snapshot.now_h
        found = {s: [Arrival(now_h, soc, -1, -1) for soc in self.stations[s].queue] for s in stations}
        for vehicle, way in routing.items():
            takes = way.takes.id if way.takes else -1
            for station, lag_h, soc in way.calls:
                if station in found:
                    found[station].append(Arrival(self.vehicles[vehicle].at_h + lag_h, soc, vehicle, takes))
                takes = -1
        return {station: tuple(sorted(arrivals)) for station, arrivals in found.items()}
