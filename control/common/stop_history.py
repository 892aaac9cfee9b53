"""Where a flow's next vehicles will stop, learnt from where the controller has sent the earlier ones."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from ..snapshot import Snapshot, Traffic, VehicleState
from .expected_swaps import OwnPatterns, Pattern
from .itinerary import Itinerary

MEMORY_H = 6.0  # assumed: a trip's weight falls by a factor of e in this time, to follow the time of day
FORGOTTEN_H = 4 * MEMORY_H
LEAST_WEIGHT = math.exp(-FORGOTTEN_H / MEMORY_H)  # below 2% of a new trip's
PRIOR_TRIPS_PER_STATION = 3.0  # assumed
JUST_NOW_H = 1e-6  # a swap that is due just now must not count as made by rounding

Swap = tuple[int, float, float]
"""The station's number, the hours since the trip's departure, and the SOC on arrival."""


class StopHistory:
    """Forecasts a flow's stops: at first those of unadvised drivers, then increasingly those it has seen.

    The unadvised stops weigh as much as `prior_trips` trips, by default three for each of their stations.
    Swaps at one station are pooled if their times since departure round to the same `lag_step_h`.
    """

    def __init__(
        self, memory_h: float = MEMORY_H, lag_step_h: float = 1e-12, prior_trips: float | None = None
    ) -> None:
        self._memory_h, self._lag_step_h, self._prior_trips = memory_h, lag_step_h, prior_trips
        self._own, self._now_h = OwnPatterns(), 0.0
        self._trips: dict[str, float] = defaultdict(float)
        """By flow: the weight of all its trips."""
        self._swaps: dict[str, dict[tuple[int, int], list[float]]] = defaultdict(dict)
        """By flow, and then by station and step of the lag: the swaps' weight, and that times their SOC."""
        self._noted: dict[int, tuple[float, list[Swap]]] = {}
        """By vehicle: its departure and the swaps that were counted, which a later plan may change."""

    def add(self, flow: str, depart_h: float, swaps: Iterable[Swap], trips: float = 1.0) -> None:
        """Count a trip with these swaps. With `trips=-1`, take one back."""
        weight = trips * math.exp((depart_h - self._now_h) / self._memory_h)
        self._trips[flow] += weight
        for station, lag_h, soc in swaps:
            sums = self._swaps[flow].setdefault((station, round(lag_h / self._lag_step_h)), [0.0, 0.0])
            sums[0] += weight
            sums[1] += weight * soc

    def note(self, snapshot: Snapshot, chosen: Mapping[int, Itinerary]) -> None:
        """Count a plan's itineraries, which go by vehicle id."""
        for vehicle in snapshot.vehicles:
            if vehicle.id in chosen:
                self.note_one(vehicle, chosen[vehicle.id])
        oldest_h = snapshot.now_h - FORGOTTEN_H
        self._noted = {vehicle: trip for vehicle, trip in self._noted.items() if trip[0] > oldest_h}

    def note_one(self, vehicle: VehicleState, itinerary: Itinerary) -> None:
        """Count a vehicle's itinerary in place of the one it had. Releases are too rare to learn from."""
        if itinerary.takes or vehicle.owed_soc or abs(vehicle.depart_h - self._now_h) >= FORGOTTEN_H:
            return
        since_h = vehicle.at_h - vehicle.depart_h
        _, noted = self._noted.get(vehicle.id, (0.0, []))
        swaps = [swap for swap in noted if swap[1] < since_h - JUST_NOW_H]  # those already made
        swaps += [(station, since_h + lag_h, soc) for station, lag_h, soc in itinerary.swaps]
        if swaps and swaps != noted:
            self.add(vehicle.flow, vehicle.depart_h, noted, -bool(noted))
            self.add(vehicle.flow, vehicle.depart_h, swaps)
            self._noted[vehicle.id] = vehicle.depart_h, swaps

    def patterns(self, snapshot: Snapshot) -> dict[str, Pattern]:
        """By flow: where its unannounced vehicles are expected to stop."""
        fading, self._now_h = math.exp((self._now_h - snapshot.now_h) / self._memory_h), snapshot.now_h
        for flow, swaps in self._swaps.items() if fading < 1 else ():
            self._trips[flow] *= fading
            faded = {key: [weight * fading, socs * fading] for key, (weight, socs) in swaps.items()}
            self._swaps[flow] = {key: sums for key, sums in faded.items() if sums[0] > LEAST_WEIGHT}
        return {traffic.flow: self._pattern(traffic, snapshot) for traffic in snapshot.forecast.traffic}

    def _pattern(self, traffic: Traffic, snapshot: Snapshot) -> Pattern:
        own = self._own.of(traffic, snapshot)
        # A list of trips is forecast as one flow, whatever flows its rows name.
        flows = list(self._swaps) if len(snapshot.forecast.traffic) == 1 else [traffic.flow]
        rows = [
            (station, step * self._lag_step_h, socs / weight, weight)
            for flow in flows
            for (station, step), (weight, socs) in self._swaps[flow].items()
            if weight > LEAST_WEIGHT
        ]
        if not rows or not len(own.share):
            return own
        seen = Pattern.of(rows)
        prior = self._prior_trips or PRIOR_TRIPS_PER_STATION * len(set(own.station.tolist()))
        trips = prior + sum(self._trips[flow] for flow in flows)
        seen = seen._replace(share=seen.share * traffic.shares.sum() / trips)
        unadvised = own._replace(share=own.share * prior / trips)
        return Pattern(*map(np.concatenate, zip(unadvised, seen, strict=True)))
