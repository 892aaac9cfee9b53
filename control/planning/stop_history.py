"""Where a planner sends each flow's vehicles, learnt from its own plans: what each station can expect."""

from collections.abc import Mapping

import numpy as np

from ..snapshot import Snapshot
from .expected_swaps import OwnPatterns, Pattern
from .itineraries import Itinerary

MEMORY_H = 6.0
PRIOR_SWAPS = 3.0  # per station: how many planned swaps weigh as much as the drivers' own choice


class StopHistory:
    def __init__(self) -> None:
        self._own = OwnPatterns()
        self._swaps: dict[int, tuple[str, float, list[tuple[int, float, float]]]] = {}

    def note(self, snapshot: Snapshot, chosen: Mapping[int, Itinerary]) -> None:
        """Keep each vehicle's latest way, with the calls that it has already made."""
        for vehicle in snapshot.vehicles:
            if (way := chosen.get(vehicle.id)) is None or way.takes or vehicle.owed_soc:
                continue
            since_h = vehicle.at_h - vehicle.depart_h
            made = [call for call in self._swaps.get(vehicle.id, ("", 0, []))[2] if call[1] < since_h - 1e-6]
            calls = made + [(station, since_h + lag_h, soc) for station, lag_h, soc in way.calls]
            if calls:
                self._swaps[vehicle.id] = vehicle.flow, vehicle.depart_h, calls
        oldest_h = snapshot.now_h - 4 * MEMORY_H
        self._swaps = {key: entry for key, entry in self._swaps.items() if entry[1] > oldest_h}

    def patterns(self, snapshot: Snapshot) -> dict[str, Pattern]:
        result = {}
        for traffic in snapshot.forecast.traffic:
            own = result[traffic.flow] = self._own.of(traffic, snapshot)
            trips = [entry[1:] for entry in self._swaps.values() if entry[0] == traffic.flow]
            if not trips or not len(own.share):
                continue
            weights = np.exp((np.array([depart_h for depart_h, _ in trips]) - snapshot.now_h) / MEMORY_H)
            station, lag_h, soc = np.array([call for _, calls in trips for call in calls]).T
            trust = weights.sum() / (weights.sum() + PRIOR_SWAPS * len(set(own.station.tolist())))
            shares = (
                np.repeat(weights, [len(calls) for _, calls in trips]) * traffic.shares.sum() / weights.sum()
            )
            learnt = station.astype(int), lag_h, soc, shares * trust
            prior = own._replace(share=own.share * (1 - trust))
            result[traffic.flow] = Pattern(
                *(np.concatenate(pair) for pair in zip(prior, learnt, strict=True))
            )
        return result
