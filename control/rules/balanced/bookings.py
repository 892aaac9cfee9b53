"""Who is coming to each station: the drivers who are booked, and those who are still unannounced."""

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...common.expected_swaps import OwnPatterns, Pattern
from ...snapshot import Snapshot

LAG_STEP_H = 0.25  # stops that come this close together after entry are counted as one
PRIOR_DRIVERS = 5  # the stops that drivers would choose unasked weigh as much as so many who were seen


class Booking(NamedTuple):
    station: str
    arrive_h: float
    soc: float


class Bookings:
    """By station, the times at which drivers are due, in order."""

    def __init__(self, names: Iterable[str]) -> None:
        self.times_h: dict[str, list[float]] = {name: [] for name in names}
        self.by_vehicle: dict[int, Sequence[Booking]] = {}

    def add(self, vehicle: int, bookings: Sequence[Booking]) -> None:
        self.by_vehicle[vehicle] = bookings
        for station, arrive_h, _ in bookings:
            insort(self.times_h[station], arrive_h)

    def cancel(self, vehicle: int) -> None:
        for station, arrive_h, _ in self.by_vehicle.pop(vehicle, ()):
            times_h = self.times_h[station]
            del times_h[bisect_left(times_h, arrive_h)]


class Habits:
    """Where each flow's drivers have been sent so far, and so where the next ones are expected."""

    def __init__(self) -> None:
        self._own = OwnPatterns()
        self._drivers: Counter[str] = Counter()
        # By flow, then by station and step of the lag: the number of stops, and the sum of their SOCs.
        self._stops: dict[str, dict[tuple[str, int], list[float]]] = defaultdict(dict)

    def note(self, flow: str, depart_h: float, bookings: Sequence[Booking]) -> None:
        self._drivers[flow] += 1
        stops = self._stops[flow]
        for station, arrive_h, soc in bookings:
            sums = stops.setdefault((station, round((arrive_h - depart_h) / LAG_STEP_H)), [0.0, 0.0])
            sums[0] += 1
            sums[1] += soc

    def patterns(self, snapshot: Snapshot) -> dict[str, Pattern]:
        number = {name: place for place, name in enumerate(snapshot.stations)}
        patterns, all_traffic = {}, snapshot.forecast.traffic
        for traffic in all_traffic:
            # A list of trips is forecast as one flow, whatever flows its rows name.
            flows = list(self._drivers) if len(all_traffic) == 1 else [traffic.flow]
            drivers = PRIOR_DRIVERS + sum(self._drivers[flow] for flow in flows)
            rows = [
                (number[station], step * LAG_STEP_H, socs / count, count)
                for flow in flows
                for (station, step), (count, socs) in self._stops[flow].items()
            ]
            station, lag_h, soc, count = np.array(rows).reshape(-1, 4).T
            own = self._own.of(traffic, snapshot)
            patterns[traffic.flow] = Pattern(
                np.append(own.station, station.astype(int)),
                np.append(own.lag_h, lag_h),
                np.append(own.soc, soc),
                np.append(own.share * PRIOR_DRIVERS, count * traffic.shares.sum()) / drivers,
            )
        return patterns
