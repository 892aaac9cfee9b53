"""Where a planner sends each flow's vehicles, learnt from its own plans: what each station can expect."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..snapshot import Snapshot, Traffic, VehicleState
from .expected_swaps import OwnPatterns, Pattern
from .itinerary import Itinerary

MEMORY_H = 6.0  # assumed: a trip's weight falls by a factor of e in this time, to follow the time of day
FORGOTTEN_H = 4 * MEMORY_H  # by then its weight is below 2%
PRIOR_SWAPS = 3.0  # assumed: per station, so many planned trips weigh as much as the drivers' own choice
SAME_TIME_H = 1e-6  # a call that is due just now must not count as made by rounding


class _Trip(NamedTuple):
    """A vehicle's calls, made and planned: each one's station, hours since the departure, and SOC."""

    flow: str
    depart_h: float
    swaps: list[tuple[int, float, float]]


class StopHistory:
    """Expects unannounced vehicles to go where recent ones were sent, and at first where they choose."""

    def __init__(self) -> None:
        self._own = OwnPatterns()
        self._trips: dict[int, _Trip] = {}

    def note(self, snapshot: Snapshot, chosen: Mapping[int, Itinerary]) -> None:
        """Note a plan's itineraries, and forget old trips."""
        for vehicle in snapshot.vehicles:
            if vehicle.id in chosen:
                self.note_one(vehicle, chosen[vehicle.id])
        oldest_h = snapshot.now_h - FORGOTTEN_H
        self._trips = {vehicle: trip for vehicle, trip in self._trips.items() if trip.depart_h > oldest_h}

    def note_one(self, vehicle: VehicleState, itinerary: Itinerary) -> None:
        """Keep a vehicle's latest itinerary, with the calls already made. Releases are left out."""
        if itinerary.takes or vehicle.owed_soc:
            return
        since_h = vehicle.at_h - vehicle.depart_h
        noted = self._trips[vehicle.id].swaps if vehicle.id in self._trips else []
        made = [(station, lag_h, soc) for station, lag_h, soc in noted if lag_h < since_h - SAME_TIME_H]
        planned = [(station, since_h + lag_h, soc) for station, lag_h, soc in itinerary.swaps]
        if made or planned:
            self._trips[vehicle.id] = _Trip(vehicle.flow, vehicle.depart_h, made + planned)

    def patterns(self, snapshot: Snapshot) -> dict[str, Pattern]:
        """By flow: where its unannounced vehicles are expected to stop."""
        return {traffic.flow: self._pattern(traffic, snapshot) for traffic in snapshot.forecast.traffic}

    def _pattern(self, traffic: Traffic, snapshot: Snapshot) -> Pattern:
        """The drivers' own pattern mixed with the recent trips, which count more as their number grows."""
        own = self._own.of(traffic, snapshot)
        trips = [trip for trip in self._trips.values() if trip.flow == traffic.flow]
        if not trips or not len(own.share):
            return own
        weights = np.exp((np.array([trip.depart_h for trip in trips]) - snapshot.now_h) / MEMORY_H)
        prior_weight = PRIOR_SWAPS * len(set(own.station.tolist()))
        trust = weights.sum() / (weights.sum() + prior_weight)
        # By call:
        station, lag_h, soc = np.array([call for trip in trips for call in trip.swaps]).T
        call_weights = np.repeat(weights, [len(trip.swaps) for trip in trips])
        shares = call_weights * traffic.shares.sum() / weights.sum()

        learnt = Pattern(station.astype(int), lag_h, soc, shares * trust)
        prior = own._replace(share=own.share * (1 - trust))
        return Pattern(*(np.concatenate(pair) for pair in zip(prior, learnt, strict=True)))
