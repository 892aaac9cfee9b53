"""What a policy sees. It is made from the snapshot alone, so a policy knows no more than a controller."""

import math
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from ..control.common.expected_swaps import OwnPatterns, expected_swaps, visits
from ..control.snapshot import Snapshot, StationState
from ..core.arrays import Floats
from ..scenario.laws.power import together_kw
from ..scenario.laws.stops import SOC_SLACK

AHEAD_H = np.array([1.0, 3.0, 6.0])
LARGEST = 3.0  # every number is of the order of 1, and is cut off here
LEAST_PRICE = 1e-9


class Observation(Protocol):
    """An observation of your own: a function of the snapshot.

    It may have a method `space(snapshot)`. Otherwise its space is a box without bounds.
    """

    def __call__(self, snapshot: Snapshot, /) -> Any: ...


def space_of(observation: Observation, snapshot: Snapshot) -> spaces.Space[Any]:
    if space := getattr(observation, "space", None):
        return space(snapshot)
    return spaces.Box(-np.inf, np.inf, np.shape(observation(snapshot)), np.float32)


def observe(observation: Observation, snapshot: Snapshot) -> Any:
    seen = observation(snapshot)
    return seen if hasattr(observation, "space") else np.asarray(seen, np.float32)


class StationView:
    """The default observation: the numbers of `CLOCK`, then those of `STATION` for each station in turn.

    Vehicles are counted in units of the station's batteries. A price is its difference from the mean price
    of the horizon, in units of the horizon's mean absolute price.
    """

    CLOCK = "day_sine", "day_cosine", "time_left"
    STATION = (
        *("mean_soc", "ready", "queue", "announced_now", "announced_later", "peak", "closed", "grid_off"),
        *("expected_in_1_h", "expected_in_3_h", "expected_in_6_h"),
        *("price", "price_in_1_h", "price_in_3_h", "price_in_6_h", "least_price", "solar"),
    )

    def __init__(self) -> None:
        self._patterns = OwnPatterns()

    def space(self, snapshot: Snapshot) -> spaces.Box:
        """A box whose size follows from the stations in the `snapshot`."""
        size = len(self.CLOCK) + len(self.STATION) * len(snapshot.stations)
        return spaces.Box(-LARGEST, LARGEST, (size,), np.float32)

    def __call__(self, snapshot: Snapshot) -> np.ndarray:
        now_h, states = snapshot.now_h, snapshot.stations.values()
        batteries = np.array([[station.spec.batteries] for station in states])
        most_kw = np.array([together_kw(station.spec, station.spec.batteries) for station in states])
        patterns = {flow.flow: self._patterns.of(flow, snapshot) for flow in snapshot.forecast.traffic}
        announced = _announced(snapshot)
        by_station = np.column_stack(
            [
                [_state(station, announced[station.spec.name], snapshot) for station in states],
                expected_swaps(snapshot, patterns, now_h + AHEAD_H) / batteries,
                _prices(snapshot),
                [snapshot.forecast.solar_kw[name][0] for name in snapshot.stations] / most_kw,
            ]
        )
        angle = 2 * math.pi * now_h / 24
        clock = math.sin(angle), math.cos(angle), min((snapshot.rules.close_h - now_h) / 24, 1.0)
        return np.append(clock, by_station).clip(-LARGEST, LARGEST).astype(np.float32)


def _announced(snapshot: Snapshot) -> dict[str, list[int]]:
    """By station: the vehicles that mean to come before the next plan, and after it."""
    counts = {name: [0, 0] for name in snapshot.stations}
    for vehicle in snapshot.vehicles:
        for visit in visits(vehicle, vehicle.stops, snapshot):
            counts[visit.station][visit.arrive_h >= snapshot.next_h] += 1
    return counts


def _state(station: StationState, announced: list[int], snapshot: Snapshot) -> list[float]:
    spec, socs = station.spec, [battery.soc for battery in station.batteries]
    ready = sum(soc >= snapshot.rules.battery.soc_ready - SOC_SLACK for soc in socs)
    return [
        *(count / spec.batteries for count in (sum(socs), ready, len(station.queue), *announced)),
        station.peak_kw / together_kw(spec, spec.batteries),
        station.closed_until_h > snapshot.now_h,
        station.grid_off_until_h > snapshot.now_h,
    ]


def _prices(snapshot: Snapshot) -> Floats:
    forecast = snapshot.forecast
    price = np.array([forecast.price[name] for name in snapshot.stations])
    ahead = np.searchsorted(forecast.edges_h[1:-1], snapshot.now_h + AHEAD_H, side="right")
    shown = np.column_stack([price[:, 0], price[:, ahead], price.min(axis=1)])
    return (shown - price.mean()) / max(np.abs(price).mean(), LEAST_PRICE)
