"""The ways in which a vehicle can make its stops, and what each costs in time and road wear."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ...network.reach import SLACK_KM, chains, last_in_reach
from ...network.routes import Course
from ...scenario.laws.stops import SOC_SLACK, range_km
from ..plan import Stop
from ..snapshot import BatteryState, Snapshot, VehicleState
from ..stops import refill_at
from .expected_swaps import visits
from .queues import behind_h

MOST_ITINERARIES = 8
MOST_KEPT = 20_000
NO_STOP: list[tuple[int, ...]] = [()]
RELEASE_LEAST_SOC = 0.05  # a release that moves less than this share of a battery is not worth a look


class Call(NamedTuple):
    """A swap at the station with this number, `lag_h` after the vehicle's `at_h`, on arriving with `soc`."""

    station: int
    lag_h: float
    soc: float


class Itinerary(NamedTuple):
    stops: tuple[Stop, ...]
    """May end with one more stop than `calls`, as a fallback should a battery be no more than ready."""
    calls: tuple[Call, ...]
    cost: float
    takes: BatteryState | None = None
    """The battery received, if the first call is a release."""


class Itineraries:
    """Kept for a whole run, since most vehicles share their course with many others."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._rules, self._battery = snapshot.rules, snapshot.rules.battery
        self.numbers = {name: number for number, name in enumerate(snapshot.stations)}
        self._swap_h = {name: state.spec.swap_h for name, state in snapshot.stations.items()}
        self.handout_soc = dict.fromkeys(snapshot.stations, self._battery.soc_ready)
        """By station: the SOC to have ready. Above `soc_ready` where that spares enough drivers a stop."""
        self._users: dict[str, float] = defaultdict(float)
        self._spared: dict[str, dict[float, float]] = {name: defaultdict(float) for name in snapshot.stations}
        self._seen = -1
        self._refills: dict[str, list[tuple[float, float]]] | None = None
        self._chains: dict[object, list[tuple[int, ...]]] = {}
        self._onward: dict[object, tuple[list[Call], float]] = {}
        self._ways: dict[object, list[Itinerary]] = {}
        for traffic in snapshot.forecast.traffic:
            vehicles = float(traffic.entered(snapshot.forecast.edges_h[-1:])[0])
            self._count(zip(traffic.typical, (traffic.shares * vehicles).tolist(), strict=True))

    def update(self, snapshot: Snapshot) -> None:
        """Learn from the newly announced vehicles what each station should hand out."""
        self._refills = None
        new = [vehicle for vehicle in snapshot.vehicles if vehicle.id > self._seen]
        self._seen = max([self._seen, *(vehicle.id for vehicle in new)])
        self._count((vehicle, 1.0) for vehicle in new)
        handout = {name: self._best_handout(name, snapshot) for name in snapshot.stations}
        if handout != self.handout_soc or len(self._ways) > MOST_KEPT:
            self.handout_soc, self._chains, self._onward, self._ways = handout, {}, {}, {}

    def _count(self, vehicles: Iterable[tuple[VehicleState, float]]) -> None:
        for vehicle, weight in vehicles:
            for stop in vehicle.stops:
                self._users[stop.station] += weight
            if len(vehicle.stops) > 1:
                name, course = vehicle.stops[-2].station, vehicle.course
                km = next(point.km for point in course.stations if point.node == name)
                soc = self._battery.soc_min + (course.end.km - km) * vehicle.soc_per_km
                if soc <= self._battery.soc_max:
                    self._spared[name][soc] += weight

    def _best_handout(self, name: str, snapshot: Snapshot) -> float:
        battery, best, most, spared = self._battery, self._battery.soc_ready, 0.0, 0.0
        if self._spared[name]:
            kw = snapshot.stations[name].spec.slow_kw
            wear = float(self._rules.wear.rate(kw, best, best, battery.capacity_kwh, kw)) / kw
            losses = abs(snapshot.forecast.stock_value) * (1 / battery.efficiency - 1)
            per_soc = (wear + losses) * battery.capacity_kwh
            per_stop = (
                self._rules.time_value_per_h * self._swap_h[name] + per_soc * (best - battery.soc_min) / 2
            )
            for soc, weight in sorted(self._spared[name].items()):
                spared += weight
                gain = spared * per_stop - self._users[name] * per_soc * (soc - battery.soc_ready)
                if gain > most:
                    best, most = max(soc, battery.soc_ready), gain
        return best

    def of(self, vehicle: VehicleState) -> list[Itinerary]:
        """Its ways with refills only, those with the fewest stops first. A vehicle always has one."""
        course, soc, rate, owed = vehicle.course, vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0
        if (ways := self._ways.get(key := (course, soc, rate, owed))) is None:
            wear = self._road_wear(course, 0, soc, rate, from_start=True)
            ways = self._ways[key] = [
                self._way(vehicle, chain, wear) for chain in self.chains(course, soc, rate, owed)
            ]
        return ways

    def kept(self, vehicle: VehicleState) -> Itinerary:
        """The way that it is set to take, or its first if that had a release."""
        ways = self.of(vehicle)
        names = tuple(stop.station for stop in vehicle.stops)
        return next((way for way in ways if tuple(stop.station for stop in way.stops) == names), ways[0])

    def chains(self, course: Course, soc: float, rate: float, owed: bool = False) -> list[tuple[int, ...]]:
        reach_km, refilled_km = (range_km(x, rate, self._battery) for x in (soc, self._battery.soc_ready))
        if not owed and reach_km + SLACK_KM >= course.end.km:
            return NO_STOP
        in_reach = sum(point.km <= reach_km + SLACK_KM for point in course.stations)
        if (found := self._chains.get(key := (course, in_reach, rate))) is None:
            fewest = max(len(last_in_reach(course, reach_km, refilled_km)[0]), 1)
            distinct: dict[tuple[int, ...], tuple[int, ...]] = {}
            for most in (fewest, fewest + 1):
                for chain in _spread(chains(course, reach_km, refilled_km, most)):
                    distinct.setdefault(self._needed(course, chain, rate), chain)
            found = self._chains[key] = [
                distinct[needed] for needed in sorted(distinct, key=len)[:MOST_ITINERARIES]
            ]
        return found

    def _needed(self, course: Course, chain: tuple[int, ...], rate: float) -> tuple[int, ...]:
        """The chain without its last stop, if the battery handed out before it lasts to the end."""
        if len(chain) > 1:
            point = course.stations[chain[-2]]
            if (
                point.km + range_km(self.handout_soc[point.node], rate, self._battery) + SLACK_KM
                >= course.end.km
            ):
                return chain[:-1]
        return chain

    def _way(self, vehicle: VehicleState, chain: tuple[int, ...], wear: list[float]) -> Itinerary:
        """`wear` is the road wear up to each of the course's stations and its end, with no swap."""
        if not chain:
            return Itinerary((), (), wear[-1])
        course, rate = vehicle.course, vehicle.soc_per_km
        point = course.stations[chain[0]]
        later, cost = self._after(course, chain, rate)
        first = Call(self.numbers[point.node], point.hours, vehicle.soc - point.km * rate)
        stops = tuple([refill_at(course.stations[place].node) for place in chain])
        return Itinerary(stops, (first, *later), wear[chain[0]] + cost)

    def _after(self, course: Course, chain: tuple[int, ...], rate: float) -> tuple[list[Call], float]:
        """The calls that follow a chain's first, and the cost from that swap on."""
        if (found := self._onward.get(key := (course, chain, rate))) is None:
            calls, cost, swapping_h = [], 0.0, 0.0
            needed = self._needed(course, chain, rate)
            for place, onward in zip(needed, (*needed[1:], len(course.stations)), strict=True):
                point = course.stations[place]
                soc = self.handout_soc[point.node]
                swapping_h += self._swap_h[point.node]
                cost += self._road_wear(course, place, soc, rate)[onward - place]
                if onward < len(course.stations):
                    node, km, hours = course.stations[onward]
                    calls.append(Call(self.numbers[node], hours + swapping_h, soc - (km - point.km) * rate))
            found = self._onward[key] = calls, cost + swapping_h * self._rules.time_value_per_h
        return found

    def _road_wear(
        self, course: Course, place: int, soc: float, rate: float, from_start: bool = False
    ) -> list[float]:
        """The running total at each station from `place` on and at the end, on setting out with `soc`."""
        points = [(point.km, point.hours) for point in (*course.stations[place:], course.end)]
        km, hours = np.array([(0.0, 0.0) if from_start else points[0], *points]).T
        socs, capacity_kwh = soc - (km - km[0]) * rate, self._battery.capacity_kwh
        legs_h = hours[1:] - hours[:-1]
        kw = (socs[1:] - socs[:-1]) * capacity_kwh / np.maximum(legs_h, 1e-12)
        return (self._rules.wear.rate(kw, socs[:-1], socs[1:], capacity_kwh, 1.0) * legs_h).cumsum().tolist()

    def releases(
        self, vehicle: VehicleState, snapshot: Snapshot, before: Mapping[int, int] = MappingProxyType({})
    ) -> Iterator[Itinerary]:
        """Its ways that start with a release before the next plan, for a battery that is there now.

        `before` counts, by station, the other drivers who have been offered a battery there.
        """
        if not vehicle.may_release or vehicle.owed_soc or vehicle.at_h >= snapshot.next_h:
            return
        for place, point in enumerate(vehicle.course.stations[:-1]):
            if vehicle.at_h + point.hours >= snapshot.next_h:
                return
            for battery, chain in self._release_chains(
                vehicle, place, snapshot, before.get(self.numbers[point.node], 0)
            ):
                yield self._release(vehicle, place, battery, chain, snapshot)

    def _release_chains(
        self, vehicle: VehicleState, place: int, snapshot: Snapshot, others: int
    ) -> Iterator[tuple[BatteryState, tuple[int, ...]]]:
        """For each of the next stations: a chain, with the emptiest battery that reaches that station, and
        with the emptiest that is left if the others all take one."""
        course, rate, limits = vehicle.course, vehicle.soc_per_km, self._battery
        point = course.stations[place]
        most_soc = vehicle.soc - point.km * rate - RELEASE_LEAST_SOC
        there = [b for b in snapshot.stations[point.node].batteries if b.free_h <= vehicle.at_h + point.hours]
        refilled_km = range_km(limits.soc_ready, rate, limits)
        for onward in range(place + 1, min(place + 4, len(course.stations))):
            km = course.stations[onward].km
            least_soc = limits.soc_min + (km - point.km) * rate - SOC_SLACK / 10
            fitting = [b for b in reversed(there) if least_soc <= b.soc <= most_soc]
            rest = Course(course.stations[onward + 1 :], course.end)
            later, enough = last_in_reach(rest, km + refilled_km, refilled_km)
            for battery in dict.fromkeys(fitting[:1] + fitting[others : others + 1]) if enough else ():
                yield battery, (onward, *map(course.stations.index, later))

    def with_one_of(
        self, vehicle: VehicleState, way: Itinerary, batteries: Sequence[BatteryState], snapshot: Snapshot
    ) -> Itinerary | None:
        """The same release for the first of these batteries that will do, if its own has gone to another."""
        assert way.takes is not None
        place, *chain = ([p.node for p in vehicle.course.stations].index(stop.station) for stop in way.stops)
        _, lag_h, soc = way.calls[0]
        for battery in batteries:
            if (
                way.takes.soc <= battery.soc <= soc - RELEASE_LEAST_SOC
                and battery.free_h <= vehicle.at_h + lag_h
            ):
                return self._release(vehicle, place, battery, chain, snapshot)
        return None

    def _release(
        self,
        vehicle: VehicleState,
        place: int,
        battery: BatteryState,
        chain: Sequence[int],
        snapshot: Snapshot,
    ) -> Itinerary:
        course, rate, chain = vehicle.course, vehicle.soc_per_km, tuple(chain)
        point, refill = course.stations[place], course.stations[chain[0]]
        soc, swap_h = vehicle.soc - point.km * rate, self._swap_h[point.node]
        later, cost = self._after(course, chain, rate)
        calls = (
            Call(self.numbers[point.node], point.hours, soc),
            Call(
                self.numbers[refill.node], refill.hours + swap_h, battery.soc - (refill.km - point.km) * rate
            ),
            *(call._replace(lag_h=call.lag_h + swap_h) for call in later),
        )
        # The refill must give back what was given up, and the driver waits for whatever is short of that.
        short_kwh = max(soc - self.handout_soc[refill.node], 0.0) * self._battery.capacity_kwh
        cost += (
            swap_h + short_kwh / snapshot.stations[refill.node].spec.fast_kw
        ) * self._rules.time_value_per_h
        cost += self._queue_h(point.node, vehicle.at_h + point.hours, snapshot) * self._rules.time_value_per_h
        cost += self._road_wear(course, 0, vehicle.soc, rate, from_start=True)[place]
        cost += self._road_wear(course, place, battery.soc, rate)[chain[0] - place]
        refills = (refill_at(course.stations[onward].node) for onward in chain)
        return Itinerary((Stop(point.node, "release", min_soc=battery.soc), *refills), calls, cost, battery)

    def _queue_h(self, station: str, at_h: float, snapshot: Snapshot) -> float:
        """A releasing driver needs no ready battery, but waits behind those who do."""
        if self._refills is None:
            self._refills = {name: [(0.0, soc) for soc in s.queue] for name, s in snapshot.stations.items()}
            for vehicle in snapshot.vehicles:
                for visit in (
                    visits(vehicle, vehicle.stops, snapshot) if vehicle.at_h < snapshot.next_h else ()
                ):
                    self._refills[visit.station].append((visit.arrive_h, visit.soc))
        before = [soc for arrive_h, soc in sorted(self._refills[station]) if arrive_h < at_h]
        return behind_h(before, at_h, station, snapshot)


def _spread(found: Iterator[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """At most `MOST_ITINERARIES` chains, from the latest stops to the earliest of those looked at."""
    listed = list(islice(found, 50 * MOST_ITINERARIES))
    places = np.unique(
        np.linspace(0, len(listed) - 1, min(len(listed), MOST_ITINERARIES)).round().astype(int)
    )
    return [listed[place] for place in places]
