"""What a policy sees. It is made from the snapshot alone, so a policy knows no more than a controller."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from ..control.common.expected_swaps import Pattern, expected_swaps
from ..control.snapshot import Snapshot, StationState, Traffic, VehicleState
from ..control.stops import along
from ..core.arrays import Floats
from ..scenario.laws.power import together_kw
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.stations import StationSpec

AHEAD_H = np.array([1.0, 3.0, 6.0])
LARGEST = 3.0  # every number is of the order of 1, and is cut off here
LEAST_PRICE = 1e-9

Announced = dict[tuple[str, str | None], list[int]]
"""By station and pack (None for plugs): how many vehicles are due before the next plan, and after it."""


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
    of the horizon, in units of the horizon's mean absolute price. Then come the numbers of `RACK` for each
    rack of a station that has several, and those of `PLUGS` for each station that has plugs, per plug.
    """

    CLOCK = "day_sine", "day_cosine", "time_left"
    STATION = (
        *("mean_soc", "ready", "queue", "announced_now", "announced_later", "peak", "closed", "grid_off"),
        *("expected_in_1_h", "expected_in_3_h", "expected_in_6_h"),
        *("price", "price_in_1_h", "price_in_3_h", "price_in_6_h", "least_price", "solar"),
    )
    RACK = STATION[:5]
    PLUGS = "in_use", "queue", "announced_now", "announced_later"

    def __init__(self) -> None:
        self._patterns: dict[str, tuple[tuple[VehicleState, ...], Pattern]] = {}

    def space(self, snapshot: Snapshot) -> spaces.Box:
        """The observation space: a box whose size follows from the stations in the `snapshot`."""
        return spaces.Box(-LARGEST, LARGEST, self(snapshot).shape, np.float32)

    def __call__(self, snapshot: Snapshot) -> np.ndarray:
        now_h, states = snapshot.now_h, snapshot.stations.values()
        batteries = np.array([[station.spec.batteries or 1] for station in states])
        most_kw = np.array([_most_kw(station.spec) for station in states])
        patterns = {flow.flow: self._pattern(flow, snapshot) for flow in snapshot.forecast.traffic}
        announced = _announced(snapshot)
        by_station = np.column_stack(
            [
                [_stock(station, station.spec.by_pack, announced, snapshot) for station in states],
                [station.peak_kw for station in states] / most_kw,
                [[station.closed_until_h > now_h, station.grid_off_until_h > now_h] for station in states],
                expected_swaps(snapshot, patterns, now_h + AHEAD_H) / batteries,
                _prices(snapshot),
                [snapshot.forecast.solar_kw[name][0] for name in snapshot.stations] / most_kw,
            ]
        )
        racks = [_stock(each, [pack], announced, snapshot) for each in states for pack in each.spec.racks]
        plugs = [
            np.array([len(each.plugged), len(each.plug_queue), *announced[each.spec.name, None]])
            / each.spec.plugs
            for each in states
            if each.spec.plugs
        ]
        angle = 2 * math.pi * now_h / 24
        clock = math.sin(angle), math.cos(angle), min((snapshot.rules.close_h - now_h) / 24, 1.0)
        return np.concatenate([clock, *by_station, *racks, *plugs]).clip(-LARGEST, LARGEST).astype(np.float32)

    def _pattern(self, flow: Traffic, snapshot: Snapshot) -> Pattern:
        """Where the flow's drivers swap without a plan. It is cached until the typical vehicles change."""
        if flow.flow not in self._patterns or self._patterns[flow.flow][0] is not flow.typical:
            names = list(snapshot.stations)
            rows = [
                (names.index(each.stop.station), each.arrive_h, each.soc_in, share)
                for vehicle, share in zip(flow.typical, flow.shares, strict=True)
                for each in along(vehicle, vehicle.stops, snapshot)
                if each.stop.kind != "plug"
            ]
            self._patterns[flow.flow] = flow.typical, Pattern.of(rows)
        return self._patterns[flow.flow][1]


def _most_kw(spec: StationSpec) -> float:
    return (
        sum(together_kw(rack, rack.batteries) for rack in spec.by_pack.values()) + spec.plugs * spec.plug_kw
    )


def _announced(snapshot: Snapshot) -> Announced:
    counts: Announced = defaultdict(lambda: [0, 0])
    for vehicle in (*snapshot.vehicles, *snapshot.plug_vehicles):
        for each in along(vehicle, vehicle.stops, snapshot):
            pack = None if each.stop.kind == "plug" else vehicle.pack
            counts[each.stop.station, pack][each.arrive_h >= snapshot.next_h] += 1
    return counts


def _stock(station: StationState, packs: Collection[str], announced: Announced, snapshot: Snapshot) -> Floats:
    """The numbers of `RACK`, for these packs together."""
    batteries, rules = [battery for battery in station.batteries if battery.pack in packs], snapshot.rules
    ready = sum(battery.soc >= rules.packs[battery.pack].soc_ready - SOC_SLACK for battery in batteries)
    coming = [sum(announced[station.spec.name, pack][is_later] for pack in packs) for is_later in (0, 1)]
    waiting = sum(pack in packs for pack in station.queue_packs)
    return np.array([sum(battery.soc for battery in batteries), ready, waiting, *coming]) / (
        len(batteries) or 1
    )


def _prices(snapshot: Snapshot) -> Floats:
    forecast = snapshot.forecast
    price = np.array([forecast.price[name] for name in snapshot.stations])
    ahead = np.searchsorted(forecast.edges_h[1:-1], snapshot.now_h + AHEAD_H, side="right")
    shown = np.column_stack([price[:, 0], price[:, ahead], price.min(axis=1)])
    return (shown - price.mean()) / max(np.abs(price).mean(), LEAST_PRICE)
