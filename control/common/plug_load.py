"""The forecast of what the plugs will draw, from the vehicles that are there, announced or expected."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.power import plugged_h
from ...scenario.laws.queues import waits_h
from ..snapshot import Snapshot, Traffic, VehicleState
from ..stops import along
from .swap_queues import NEAR_H

LAG_STEP_H = 0.25  # expected sessions that are this close together after departure are forecast as one


class Session(NamedTuple):
    station: int
    start_h: float
    hours: float
    kwh: float
    """The session's energy at the meter."""


def sessions_of(vehicle: VehicleState, snapshot: Snapshot, number: Mapping[str, int]) -> list[Session]:
    """The vehicle's plug sessions, if it waits nowhere. `number` maps stations to their numbers."""
    if not any(stop.kind == "plug" for stop in vehicle.stops):
        return []
    pack = snapshot.rules.packs[vehicle.pack]
    kwh_per_soc = pack.capacity_kwh / pack.efficiency
    return [
        Session(number[stop.station], arrive_h, hours, (soc_out - soc_in) * kwh_per_soc)
        for stop, _, arrive_h, soc_in, soc_out, hours, _ in along(vehicle, vehicle.stops, snapshot)
        if stop.kind == "plug"
    ]


class PlugLoad:
    """What drivers would ask of the plugs if none had to wait. Arrays go by station, interval."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.number = {name: number for number, name in enumerate(snapshot.stations)}
        self.plugs = np.array([[state.spec.plugs] for state in snapshot.stations.values()])
        self._typical: dict[tuple[bool, str], tuple[tuple[VehicleState, ...], Floats]] = {}

    def update(self, snapshot: Snapshot, vehicles: Iterable[VehicleState]) -> None:
        """Renew the forecast, counting these announced vehicles."""
        forecast = snapshot.forecast
        self.edges_h, self.hours = forecast.edges_h, np.diff(forecast.edges_h)
        self._sums = np.zeros((3, len(self.number), len(self.hours)))
        self.busy, self.kw, self.variance = (self._sums[index, :, :] for index in range(3))
        """The mean number of plugs in use, their mean power, and the variance of that power over time."""
        announced = [each for vehicle in vehicles for each in sessions_of(vehicle, snapshot, self.number)]
        self._known: list[list[tuple[float, float]]] = [[] for _ in self.number]
        """By station: the start and length of each known session, in order."""
        self.add([*self._present(snapshot), *announced])
        known_busy = self.busy.copy()
        for may_swap, flows in ((True, forecast.traffic), (False, forecast.plug_traffic)):
            for traffic in flows:
                rows = self._expected(traffic, may_swap, snapshot)
                per_h = np.diff(traffic.entered(self.edges_h - rows[:, 1:2])) / self.hours
                at_station = rows[:, 0] == np.arange(len(self.number))[:, None]
                self._sums += (at_station * rows[:, 2:].T[:, None]) @ per_h
        self.unannounced = self.busy - known_busy
        """The part of `busy` that is only expected."""

    def add(self, sessions: list[Session]) -> None:
        """Count sessions whose times are known."""
        if not sessions:
            return
        for session in sessions:
            insort(self._known[session.station], (session.start_h, session.hours))
        station, start_h, hours, kwh = np.array(sessions).T[..., None]
        kw = kwh / np.maximum(hours, SAME_TIME_H)
        share = np.diff(np.minimum(np.maximum(self.edges_h, start_h), start_h + hours)) / self.hours
        at_station = np.arange(len(self.number))[:, None] == station.T
        self._sums += at_station @ np.array([share, share * kw, share * (1 - share) * kw**2])

    def served_kw(self) -> Floats:
        """The mean power, once the sessions that find no plug are put off until one is free."""
        busy = put_off(self.busy, self.plugs, self.hours)
        return np.maximum(self.kw + (busy - self.busy) * self.session_kw(), 0.0)

    def added_wait_h(self, station: int, at_h: float, hours: float) -> float:
        """The wait of one more session among the known ones, and what it adds to theirs."""
        known, plugs = self._known[station], self.plugs.item(station)
        near = known[bisect_left(known, (at_h - NEAR_H,)) : bisect_left(known, (at_h + NEAR_H,))]
        if len(near) < plugs:
            return 0.0

        def total_h(sessions: list[tuple[float, float]]) -> float:
            return sum(waits_h([each[0] for each in sessions], [each[1] for each in sessions], plugs))

        with_it_h = total_h(sorted([*near, (at_h, hours)]))
        return with_it_h and with_it_h - total_h(near)

    def queued_h(self, station: int, interval: int) -> float:
        """How long a station's plugs need to clear the backlog of sessions at that interval's end."""
        plugs, until = self.plugs.item(station), slice(interval + 1)
        excess_h = np.cumsum((self.busy[station, until] - plugs) * self.hours[until])
        return float(excess_h[-1] - min(excess_h.min(), 0.0)) / plugs

    def session_kw(self) -> Floats:
        """By station, as a column: the mean power of one session; zero if none is expected."""
        return (self.kw @ self.hours / np.maximum(self.busy @ self.hours, SAME_TIME_H))[:, None]

    def _present(self, snapshot: Snapshot) -> Iterable[Session]:
        for number, state in enumerate(snapshot.stations.values()):
            for _, name, soc, until_soc in (*state.plugged, *state.plug_queue):
                pack = snapshot.rules.packs[name]
                hours = plugged_h(pack, state.spec.plug_kw_for(name), soc, until_soc)
                yield Session(
                    number, snapshot.now_h, hours, (until_soc - soc) * pack.capacity_kwh / pack.efficiency
                )

    def _expected(self, traffic: Traffic, may_swap: bool, snapshot: Snapshot) -> Floats:
        """Rows of a station, a lag after departure, and what one vehicle an hour adds to the three arrays.

        Arrivals are Poisson, so the variance of the power is the sum of the sessions' mean squares.
        """
        kept = self._typical.get((may_swap, traffic.flow))
        if kept is None or kept[0] is not traffic.typical:
            sums: dict[tuple[int, float], Floats] = {}
            for vehicle, share in zip(traffic.typical, traffic.shares, strict=True):
                for station, start_h, hours, kwh in sessions_of(vehicle, snapshot, self.number):
                    key = station, round((start_h + hours / 2) / LAG_STEP_H) * LAG_STEP_H
                    sums[key] = sums.get(key, 0) + share * np.array(
                        [hours, kwh, kwh**2 / max(hours, SAME_TIME_H)]
                    )
            rows = np.array([[*key, *values] for key, values in sums.items()]).reshape(-1, 5)
            kept = self._typical[may_swap, traffic.flow] = traffic.typical, rows
        return kept[1]


def put_off(wanted: Floats, most: Floats, hours: Floats) -> Floats:
    """By row, interval: the rates that are served, if what exceeds `most` waits for a later interval."""
    excess = np.cumsum((wanted - np.minimum(most, wanted @ hours[:, None] / hours)) * hours, axis=1)
    backlog = excess - np.minimum(np.minimum.accumulate(excess, axis=1), 0.0)
    return np.maximum(wanted - np.diff(backlog, prepend=0.0) / hours, 0.0)
