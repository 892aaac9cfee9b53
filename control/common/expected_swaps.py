"""The forecast of swaps at each station, and from it, when the station will need its batteries."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..plan import Stop
from ..snapshot import Snapshot, Traffic, VehicleState
from ..stops import course_for

RESERVE_SIGMAS = 1.0  # assumed: standard deviations of the unannounced demand that are kept in reserve
TOKEN_WEIGHT = 1e-9  # gives a station where nobody is expected the mean SOC of a half-used battery
LEAST_RISE = 1e-12  # the least rise of a running total, so that a time without demand does not divide by zero


class Visit(NamedTuple):
    """A planned stop, with when and how full the vehicle gets there."""

    station: str
    arrive_h: float
    soc: float


def visits(vehicle: VehicleState, stops: Sequence[Stop], snapshot: Snapshot) -> list[Visit]:
    """The vehicle's visits at these stops, if nobody waits and each swap hands out the least that it may."""
    route = vehicle.course
    if vehicle.alternatives and stops is not vehicle.stops:
        route = course_for(vehicle, tuple(stops), snapshot.rules.battery) or route
    points = {point.node: point for point in route.stations}
    soc, km, clock_h = vehicle.soc, 0.0, vehicle.at_h
    result = []
    for stop in stops:
        point = points[stop.station]
        left_soc = soc - (point.km - km) * vehicle.soc_per_km
        result.append(Visit(stop.station, clock_h + point.hours, left_soc))
        soc = snapshot.rules.battery.soc_ready if stop.kind == "refill" else stop.min_soc
        km, clock_h = point.km, clock_h + snapshot.stations[stop.station].spec.swap_h
    return result


class Pattern(NamedTuple):
    """Where a flow's vehicles stop: one entry per stop, `lag_h` after entry, with its share of the flow."""

    station: np.ndarray
    lag_h: Floats
    soc: Floats
    share: Floats

    @classmethod
    def of(cls, rows: Sequence[tuple[float, float, float, float]]) -> "Pattern":
        """Build a pattern from one row for each stop, in the order of the fields."""
        station, lag_h, soc, share = np.array(rows).reshape(-1, 4).T
        return cls(station.astype(int), lag_h, soc, share)


class OwnPatterns:
    """The patterns of drivers who choose their own stops, kept while the typical vehicles stay the same."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[tuple[VehicleState, ...], Pattern]] = {}

    def of(self, traffic: Traffic, snapshot: Snapshot) -> Pattern:
        """Where this flow's drivers stop if no plan tells them."""
        kept = self._kept.get(traffic.flow)
        if kept is None or kept[0] is not traffic.typical:
            number = {name: index for index, name in enumerate(snapshot.stations)}
            rows = [
                (number[station], arrive_h, soc, share)
                for vehicle, share in zip(traffic.typical, traffic.shares, strict=True)
                for station, arrive_h, soc in visits(vehicle, vehicle.stops, snapshot)
            ]
            kept = self._kept[traffic.flow] = traffic.typical, Pattern.of(rows)
        return kept[1]


def expected_swaps(snapshot: Snapshot, patterns: Mapping[str, Pattern], hours: Floats) -> Floats:
    """By station, time in `hours`: how many vehicles that are still unannounced will have come by then."""
    total = np.zeros((len(snapshot.stations), len(hours)))
    for traffic in snapshot.forecast.traffic:
        pattern = patterns[traffic.flow]
        # By the pattern's stop, time:
        arrived = traffic.entered(hours[None, :] - pattern.lag_h[:, None])
        arrived *= pattern.share[:, None]
        cells = pattern.station[:, None] * len(hours) + np.arange(len(hours))
        total += np.bincount(cells.ravel(), arrived.ravel(), total.size).reshape(total.shape)
    return total


def usual_soc(snapshot: Snapshot, patterns: Mapping[str, Pattern]) -> Floats:
    """By station: the mean SOC with which unannounced vehicles come."""
    battery = snapshot.rules.battery
    weight = np.full(len(snapshot.stations), TOKEN_WEIGHT)
    total = weight * (battery.soc_min + battery.soc_ready) / 2
    for pattern in patterns.values():
        np.add.at(weight, pattern.station, pattern.share)
        np.add.at(total, pattern.station, pattern.share * pattern.soc)
    return total / weight


def deadlines(known_h: Sequence[float], expected: Floats, hours: Floats, count: int) -> Floats:
    """When the first `count` batteries must be ready, or infinity past the last of `hours`.

    `known_h` are the announced arrivals, in order, and `expected` the running total of the others at `hours`.
    That total is Poisson, so a reserve of its square root covers most of its excess. See Zeng et al. 2023,
    eqs. 14 and 17.
    """
    covered = expected + RESERVE_SIGMAS * np.sqrt(expected)
    # The n-th unannounced vehicle is due when the total with its reserve passes n - 1/2, and so rounds to n.
    ranks = np.arange(min(count, int(covered[-1] + 0.5))) + 0.5
    after = np.searchsorted(covered, ranks)
    before = np.maximum(after - 1, 0)
    part = (ranks - covered[before]) / np.maximum(covered[after] - covered[before], LEAST_RISE)
    unknown_h = hours[before] + np.clip(part, 0, 1) * (hours[after] - hours[before])
    due_h = np.sort(np.concatenate([known_h, unknown_h]))[:count]
    return np.concatenate([due_h, np.full(count - len(due_h), np.inf)])
