"""The inputs of one plan for the three levels of Zeng et al. 2023, and what the lower hands to the middle."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import charging_h
from ..common.charge_levels import Levels
from ..common.expected_swaps import Pattern, expected_swaps, usual_soc
from ..common.horizon import Horizon
from ..common.itineraries import Itineraries, Itinerary
from ..snapshot import Snapshot, VehicleState

Routing = dict[int, Itinerary]
"""Each vehicle's itinerary, by its id."""

# Numbers rather than None, so that arrivals can be sorted.
UNNAMED = -1
"""Stands in for the id of a vehicle that is already in the queue, or only expected."""
READY_BATTERY = -1
"""Stands in for a battery's id in a refill, which takes whichever is ready."""
LEAST_SWAP_SOC = 0.01  # vehicles that come as good as ready must not divide by zero


class Arrival(NamedTuple):
    """A vehicle that comes to a station to swap."""

    at_h: float
    soc: float
    vehicle: int = UNNAMED
    takes: int = READY_BATTERY
    """The id of the battery that a release takes."""


class PlanInputs:
    """The snapshot, and the forecasts that all three levels derive from it.

    A station is known by its index in `stations`. "By station, period" names an array's axes, in order.
    """

    def __init__(
        self, snapshot: Snapshot, levels: Levels, itineraries: Itineraries, patterns: Mapping[str, Pattern]
    ) -> None:
        self.snapshot, self.levels, self.itineraries = snapshot, levels, itineraries
        self.rules, self.patterns = snapshot.rules, patterns
        self.horizon = horizon = Horizon.of(snapshot)
        self.stations = list(snapshot.stations.values())
        self.vehicles: dict[int, VehicleState] = {vehicle.id: vehicle for vehicle in snapshot.vehicles}
        self.targets: list[int] = levels.at_least(list(itineraries.handout_soc.values())).tolist()
        """By station: the charge level at which a battery is handed out (eq. 13)."""
        self.target_soc, self.target_kwh = levels.soc[self.targets], levels.kwh[self.targets]
        self.expected: Floats = expected_swaps(snapshot, patterns, horizon.slots_h)
        """By station, slot: the running total of swaps by vehicles not yet announced."""
        edge_slots = [horizon.edge_slot(edge) for edge in range(horizon.periods + 1)]
        self.expected_per_period: Floats = np.diff(self.expected[:, edge_slots])
        """By station, period: the swaps expected of vehicles not yet announced."""
        self.usual_soc = usual_soc(snapshot, patterns)
        """By station: the mean SOC with which those vehicles come."""

        battery, specs = self.rules.battery, [state.spec for state in self.stations]
        swap_soc = np.maximum(self.target_soc - self.usual_soc, LEAST_SWAP_SOC)
        self.swap_kwh: Floats = swap_soc * battery.capacity_kwh / battery.efficiency
        """By station: the energy that must be bought to make up for one such swap."""
        spans = zip(specs, self.target_soc - swap_soc, self.target_soc, strict=True)
        self.recharge_h = np.array([charging_h(*span, battery.capacity_kwh) for span in spans])
        """By station: the least time in which such a vehicle's battery is ready again."""
        chargers_kw = np.array([spec.chargers for spec in specs]) * self.swap_kwh / self.recharge_h
        self.supply_kwh: Floats = np.minimum(horizon.most_supply_kwh, chargers_kw[:, None] * horizon.hours)
        """By station, period: the most that the grid, the sun and the chargers can give, at the meter."""

    @cached_property
    def captive_per_period(self) -> Floats:
        """By station, period: the swaps of unannounced vehicles that no other station can take over."""
        patterns = {flow.flow: self.itineraries.captive(flow) for flow in self.snapshot.forecast.traffic}
        return np.diff(expected_swaps(self.snapshot, patterns, self.horizon.edges_h))

    def options(self, vehicle: VehicleState, snapshot: Snapshot | None = None) -> list[Itinerary]:
        """The itineraries that the driver would keep to, given the queues now or in a later `snapshot`."""
        return self.itineraries.bearable(vehicle, snapshot or self.snapshot)

    def present(self, vehicle: VehicleState, options: list[Itinerary]) -> Itinerary:
        """The option that the vehicle already means to take, or the first if that is not among them."""
        kept = self.itineraries.kept(vehicle)
        return kept if kept in options else options[0]

    def arrivals(self, routing: Routing, stations: Iterable[int]) -> dict[int, tuple[Arrival, ...]]:
        """For each of these stations: its queue and the vehicles routed to it, in order of arrival."""
        now_h = self.snapshot.now_h
        found = {
            station: [Arrival(now_h, soc) for soc in self.stations[station].queue] for station in stations
        }
        for vehicle, itinerary in routing.items():
            takes = itinerary.takes.id if itinerary.takes else READY_BATTERY
            for station, lag_h, soc in itinerary.swaps:
                if station in found:
                    found[station].append(Arrival(self.vehicles[vehicle].at_h + lag_h, soc, vehicle, takes))
                takes = READY_BATTERY  # only the first stop can be a release
        return {station: tuple(sorted(arrivals)) for station, arrivals in found.items()}
