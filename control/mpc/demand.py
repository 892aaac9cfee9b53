"""Everything that comes to the stations within the horizon, in groups that the program treats alike."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..planning.expected_swaps import Pattern, expected_swaps, usual_soc
from ..planning.horizon import Horizon
from ..planning.itineraries import Call, Itineraries, Itinerary
from ..snapshot import Snapshot, VehicleState

MOST_CALLS = 250
"""In the ways of vehicles that set out after the near periods or are only expected. Later ones get no choice:
each choice ties stations together, and a program of many ties is several times slower."""
LEAST_COUNT = 1e-3


class Group(NamedTuple):
    """Vehicles that have the same ways."""

    ways: Sequence[Itinerary]
    size: float
    at_h: Sequence[float]
    """When each member sets out; or when the average member does."""
    vehicles: Sequence[VehicleState] = ()
    """The members, if they are announced."""


class Demand:
    def __init__(self, snapshot: Snapshot, horizon: Horizon, ways: Itineraries, most_calls: float) -> None:
        self._snapshot, self._horizon, self._ways, self._most = snapshot, horizon, ways, most_calls
        self._closed_until_h = [state.closed_until_h for state in snapshot.stations.values()]

    def groups(self, patterns: Mapping[str, Pattern]) -> list[Group]:
        """`patterns` say where the expected vehicles stop that get no choice."""
        snapshot, near_h = self._snapshot, self._horizon.edges_h[self._horizon.near]
        near = [vehicle for vehicle in snapshot.vehicles if vehicle.at_h < near_h]
        far = [vehicle for vehicle in snapshot.vehicles if vehicle.at_h >= near_h and vehicle.stops]
        return [*self._queues(), *self._near(near), *self._far(far), *self._expected(patterns)]

    def _queues(self) -> Iterator[Group]:
        for station, state in enumerate(self._snapshot.stations.values()):
            if state.queue:
                yield _at_station(station, len(state.queue), self._snapshot.now_h, np.mean(state.queue))

    def _near(self, vehicles: Sequence[VehicleState]) -> Iterator[Group]:
        alike: dict[object, list[VehicleState]] = defaultdict(list)
        slots = self._horizon.slot_at([vehicle.at_h for vehicle in vehicles]).tolist()
        snapshot, offered = self._snapshot, Counter[int]()
        for vehicle, slot in zip(vehicles, slots, strict=True):
            if snapshot.rules.control.release and (
                offers := [*self._ways.releases(vehicle, snapshot, offered)]
            ):
                offered.update({way.calls[0].station for way in offers})
                yield Group([*self._ways.of(vehicle), *offers], 1, [vehicle.at_h], [vehicle])
            elif vehicle.stops:
                alike[self._kind(vehicle), round(vehicle.soc, 2), slot].append(vehicle)
        yield from map(self._merged, alike.values())

    def _far(self, vehicles: Sequence[VehicleState]) -> Iterator[Group]:
        alike: dict[object, list[VehicleState]] = defaultdict(list)
        vehicles = sorted(vehicles, key=lambda vehicle: vehicle.at_h)
        slots = self._horizon.slot_at([vehicle.at_h for vehicle in vehicles]).tolist()
        calls, room = [], self._most
        for vehicle, slot in zip(vehicles, slots, strict=True):
            if (key := (self._kind(vehicle), slot)) in alike or room > 0:
                room -= 0 if key in alike else self._calls(vehicle)
                alike[key].append(vehicle)
            else:
                calls += [(s, vehicle.at_h + lag_h, soc) for s, lag_h, soc in self._ways.kept(vehicle).calls]
        yield from map(self._merged, alike.values())
        pooled: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
        for call, slot in zip(
            calls, self._horizon.slot_at([call[1] for call in calls]).tolist(), strict=True
        ):
            pooled[call[0], slot].append(call[1:])
        for (station, _), members in pooled.items():
            yield _at_station(station, len(members), *np.mean(members, axis=0))

    def _kind(self, vehicle: VehicleState) -> int:
        """The same for vehicles that have the same chains of stops to choose from."""
        return id(self._ways.chains(vehicle.course, vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0))

    def _calls(self, vehicle: VehicleState) -> int:
        return sum(len(way.calls) for way in self._ways.of(vehicle))

    def _merged(self, members: list[VehicleState]) -> Group:
        ways = self._mean_ways(members, [1.0] * len(members))
        return Group(ways, len(members), [vehicle.at_h for vehicle in members], members)

    def _mean_ways(self, members: Sequence[VehicleState], weights: Sequence[float]) -> list[Itinerary]:
        socs = [vehicle.soc for vehicle in members]
        mean = sum(soc * weight for soc, weight in zip(socs, weights, strict=True)) / sum(weights)
        return self._ways.of(members[0]._replace(soc=min(max(mean, min(socs)), max(socs))))

    def _expected(self, patterns: Mapping[str, Pattern]) -> Iterator[Group]:
        """The first of them choose their ways in the program, as many as there is room for."""
        snapshot, slots_h = self._snapshot, self._horizon.slots_h
        flows = snapshot.forecast.traffic
        if not flows:
            return
        kinds: dict[tuple[int, int], list[tuple[VehicleState, float]]] = defaultdict(list)
        calls = 0
        for number, flow in enumerate(flows):
            for vehicle, share in zip(flow.typical, flow.shares.tolist(), strict=True):
                if share > 0 and calls <= self._most:
                    key = number, self._kind(vehicle)
                    calls += 0 if key in kinds else self._calls(vehicle)
                    kinds[key].append((vehicle, share))
        entry_h = np.append(flows[0].announced_h, slots_h[slots_h > flows[0].announced_h])
        entry_h = entry_h[: int(self._most // max(calls, 1)) + 1]
        middle_h = ((entry_h[1:] + entry_h[:-1]) / 2).tolist()
        for (number, _), pairs in kinds.items() if middle_h else ():
            members, shares = zip(*pairs, strict=True)
            ways = self._within_reach_of_a_plan(self._mean_ways(members, shares), members[0])
            counts = np.diff(flows[number].entered(entry_h)) * sum(shares)
            for at_h, count in zip(middle_h, counts.tolist(), strict=True):
                if count > LEAST_COUNT and (usable := self._open(ways, at_h)):
                    yield Group(usable, count, [at_h])
        later = tuple(replace(flow, announced_h=float(entry_h[-1])) for flow in flows)
        yield from self._pooled(
            replace(snapshot, forecast=replace(snapshot.forecast, traffic=later)), patterns
        )

    def _within_reach_of_a_plan(self, ways: list[Itinerary], vehicle: VehicleState) -> list[Itinerary]:
        """A stop that mostly comes before any plan has seen the vehicle is the driver's own choice."""
        snapshot, own = self._snapshot, ways[self._ways.of(vehicle).index(self._ways.kept(vehicle))]
        unseen_h = (snapshot.next_h - snapshot.now_h) / 2 - snapshot.rules.notice_h
        first = own.calls[0]
        return [
            way
            for way in ways
            if way.calls[0].station == first.station or min(way.calls[0].lag_h, first.lag_h) >= unseen_h
        ]

    def _open(self, ways: list[Itinerary], at_h: float) -> list[Itinerary]:
        if at_h >= max(self._closed_until_h):
            return ways
        return [w for w in ways if all(at_h + lag_h >= self._closed_until_h[s] for s, lag_h, _ in w.calls)]

    def _pooled(self, snapshot: Snapshot, patterns: Mapping[str, Pattern]) -> Iterator[Group]:
        slots_h, soc = self._horizon.slots_h, usual_soc(snapshot, patterns)
        middle_h, counts = (
            (slots_h[1:] + slots_h[:-1]) / 2,
            np.diff(expected_swaps(snapshot, patterns, slots_h)),
        )
        counts[middle_h < np.array(self._closed_until_h)[:, None]] = 0.0
        for station, slot in np.argwhere(counts > LEAST_COUNT).tolist():
            yield _at_station(station, counts[station, slot], middle_h[slot], soc[station])


def _at_station(station: int, count: float, at_h: float, soc: float | np.floating) -> Group:
    return Group([Itinerary((), (Call(station, 0.0, float(soc)),), 0.0)], count, [at_h])
