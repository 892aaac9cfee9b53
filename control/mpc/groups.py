"""Everything that comes to the stations within the horizon, in groups that the program treats alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..common.expected_swaps import Pattern, expected_swaps, usual_soc
from ..common.horizon import Horizon
from ..common.itineraries import Itineraries
from ..common.itinerary import Itinerary, PlannedSwap
from ..snapshot import Snapshot, VehicleState

MOST_SWAPS = 250
"""A limit on the swaps in the itineraries of far vehicles, and again in those of expected ones. Later
vehicles get no choice: each choice ties stations together, and a program of many ties is several times
slower."""
LEAST_SIZE = 1e-3  # a group of fewer expected vehicles is not worth its row
SOC_DIGITS = 2  # near vehicles are alike if their SOCs agree to a percent, which is about one level

TypicalVehicles = dict[tuple[int, Hashable], list[tuple[VehicleState, float]]]
"""By flow and kind: the typical vehicles, each with its share of the flow."""


class Group(NamedTuple):
    """Vehicles that have the same itineraries."""

    itineraries: Sequence[Itinerary]
    size: float
    at_h: Sequence[float]
    """When each member sets out; or when the average member does."""
    vehicles: Sequence[VehicleState] = ()
    """The member vehicles, if they are announced."""
    patience_h: float = math.inf
    """The members' median patience: how long they wait before they drive on."""
    entry_h: tuple[float, float] | None = None
    """For expected vehicles that get a choice: from when and until when they enter."""


class Grouping:
    """Vehicles are *queued*, announced for the *near* periods, announced for *far* ones, or *expected*."""

    def __init__(
        self, snapshot: Snapshot, horizon: Horizon, itineraries: Itineraries, most_swaps: float
    ) -> None:
        self._snapshot, self._horizon = snapshot, horizon
        self._itineraries, self._most_swaps = itineraries, most_swaps
        self._closed_until_h = [state.closed_until_h for state in snapshot.stations.values()]
        self._flow_patience_h = {
            flow: float(keys.patience_min.quantiles(np.array([0.5]))[0]) / 60
            for flow, keys in snapshot.rules.drivers.items()
            if keys.patience_min
        }

    def groups(self, patterns: Mapping[str, Pattern]) -> list[Group]:
        """`patterns` say where the expected vehicles stop that get no choice."""
        snapshot, near_h = self._snapshot, self._horizon.edges_h[self._horizon.near]
        near = [vehicle for vehicle in snapshot.vehicles if vehicle.at_h < near_h]
        far = [vehicle for vehicle in snapshot.vehicles if vehicle.at_h >= near_h and vehicle.stops]
        return [*self._queued(), *self._near(near), *self._far(far), *self._expected(patterns)]

    def _queued(self) -> Iterator[Group]:
        for station, state in enumerate(self._snapshot.stations.values()):
            if state.queue:
                yield _at_station(station, len(state.queue), self._snapshot.now_h, np.mean(state.queue))

    def _near(self, vehicles: Sequence[VehicleState]) -> Iterator[Group]:
        """Group by possible stops, SOC and slot. A vehicle that could release is a group of its own."""
        alike: dict[object, list[VehicleState]] = defaultdict(list)
        slots = self._horizon.slot_at([vehicle.at_h for vehicle in vehicles]).tolist()
        offers, offers_by_station = self._itineraries.releases(self._snapshot), Counter[int]()
        for vehicle, slot in zip(vehicles, slots, strict=True):
            if self._snapshot.rules.control.release and (
                releases := [*offers.of(vehicle, offers_by_station)]
            ):
                offers_by_station.update({release.swaps[0].station for release in releases})
                options = [*self._itineraries.of(vehicle), *releases]
                yield Group(options, 1, [vehicle.at_h], [vehicle], self._patience_h(vehicle))
            elif vehicle.stops:
                alike[self._kind(vehicle), round(vehicle.soc, SOC_DIGITS), slot].append(vehicle)
        yield from map(self._merged, alike.values())

    def _far(self, vehicles: Sequence[VehicleState]) -> Iterator[Group]:
        """Group the earliest by possible stops and slot, up to the limit. The rest keep their stops."""
        alike: dict[object, list[VehicleState]] = defaultdict(list)
        vehicles = sorted(vehicles, key=lambda vehicle: vehicle.at_h)
        slots = self._horizon.slot_at([vehicle.at_h for vehicle in vehicles]).tolist()
        room, kept_swaps = self._most_swaps, []
        for vehicle, slot in zip(vehicles, slots, strict=True):
            if (key := (self._kind(vehicle), slot)) in alike:
                alike[key].append(vehicle)
            elif room > 0:
                room -= self._swap_count(vehicle)
                alike[key].append(vehicle)
            else:
                swaps = self._itineraries.kept(vehicle).swaps
                kept_swaps += [(station, vehicle.at_h + lag_h, soc) for station, lag_h, soc in swaps]
        yield from map(self._merged, alike.values())
        yield from self._by_station_and_slot(kept_swaps)

    def _by_station_and_slot(self, swaps: Sequence[tuple[int, float, float]]) -> Iterator[Group]:
        """Group swaps that are no matter of choice. Each is a station, a time and an SOC."""
        alike: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
        slots = self._horizon.slot_at([arrive_h for _, arrive_h, _ in swaps]).tolist()
        for (station, arrive_h, soc), slot in zip(swaps, slots, strict=True):
            alike[station, slot].append((arrive_h, soc))
        for (station, _), members in alike.items():
            mean_h, mean_soc = np.mean(members, axis=0)
            yield _at_station(station, len(members), mean_h, mean_soc)

    def _expected(self, patterns: Mapping[str, Pattern]) -> Iterator[Group]:
        """Unannounced vehicles. The earliest choose their itineraries, up to the limit on swaps."""
        flows, slots_h = self._snapshot.forecast.traffic, self._horizon.slots_h
        if not flows:
            return
        typical, swaps_per_slot = self._typical_vehicles()
        slots_with_choice = int(self._most_swaps // max(swaps_per_slot, 1))
        announced_h = flows[0].announced_h
        entry_h = np.append(announced_h, slots_h[slots_h > announced_h])[: slots_with_choice + 1]
        if len(entry_h) > 1:
            yield from self._expected_with_choice(typical, entry_h)
        yield from self._expected_by_pattern(patterns, float(entry_h[-1]))

    def _typical_vehicles(self) -> tuple[TypicalVehicles, int]:
        """The typical vehicles that fit within the limit, and the number of swaps in their itineraries."""
        typical: TypicalVehicles = defaultdict(list)
        swaps = 0
        for number, flow in enumerate(self._snapshot.forecast.traffic):
            for vehicle, share in zip(flow.typical, flow.shares.tolist(), strict=True):
                if share > 0 and swaps <= self._most_swaps:
                    if (key := (number, self._kind(vehicle))) not in typical:
                        swaps += self._swap_count(vehicle)
                    typical[key].append((vehicle, share))
        return typical, swaps

    def _expected_with_choice(self, typical: TypicalVehicles, entry_h: Floats) -> Iterator[Group]:
        """A group for each flow and kind, and each span between these times of entry."""
        spans_h = list(pairwise(entry_h.tolist()))
        for (flow, _), pairs in typical.items():
            members, shares = zip(*pairs, strict=True)
            itineraries = self._mean_itineraries(members, shares)
            sizes = np.diff(self._snapshot.forecast.traffic[flow].entered(entry_h)) * sum(shares)
            for span_h, size in zip(spans_h, sizes.tolist(), strict=True):
                at_h = sum(span_h) / 2
                if size > LEAST_SIZE and (usable := self._open(itineraries, at_h)):
                    yield Group(usable, size, [at_h], (), self._patience_h(members[0]), span_h)

    def _expected_by_pattern(self, patterns: Mapping[str, Pattern], from_h: float) -> Iterator[Group]:
        """A group for each station and slot, of the swaps of those who enter from this time on."""
        forecast, slots_h = self._snapshot.forecast, self._horizon.slots_h
        later = tuple(replace(flow, announced_h=from_h) for flow in forecast.traffic)
        snapshot = replace(self._snapshot, forecast=replace(forecast, traffic=later))
        middle_h, soc = (slots_h[1:] + slots_h[:-1]) / 2, usual_soc(snapshot, patterns)
        sizes = np.diff(expected_swaps(snapshot, patterns, slots_h))
        sizes[middle_h < np.array(self._closed_until_h)[:, None]] = 0.0
        for station, slot in np.argwhere(sizes > LEAST_SIZE).tolist():
            yield _at_station(station, sizes[station, slot], middle_h[slot], soc[station])

    def _kind(self, vehicle: VehicleState) -> Hashable:
        """A key that is equal for vehicles that have the same stops to choose from, and are as patient."""
        return self._itineraries.kind(vehicle), self._patience_h(vehicle)

    def _patience_h(self, vehicle: VehicleState) -> float:
        return self._flow_patience_h.get(vehicle.flow, math.inf)

    def _swap_count(self, vehicle: VehicleState) -> int:
        return sum(len(itinerary.swaps) for itinerary in self._itineraries.of(vehicle))

    def _merged(self, members: list[VehicleState]) -> Group:
        itineraries = self._mean_itineraries(members, [1.0] * len(members))
        at_h = [vehicle.at_h for vehicle in members]
        return Group(itineraries, len(members), at_h, members, self._patience_h(members[0]))

    def _mean_itineraries(self, members: Sequence[VehicleState], weights: Sequence[float]) -> list[Itinerary]:
        """The itineraries of a vehicle with the members' mean SOC."""
        socs = [vehicle.soc for vehicle in members]
        mean = sum(soc * weight for soc, weight in zip(socs, weights, strict=True)) / sum(weights)
        # A rounding error must not make the mean another kind of vehicle.
        return self._itineraries.of(members[0]._replace(soc=min(max(mean, min(socs)), max(socs))))

    def _open(self, itineraries: list[Itinerary], at_h: float) -> list[Itinerary]:
        """The itineraries that meet no closed station, on setting out at this time."""
        closed_h = self._closed_until_h
        if at_h >= max(closed_h):
            return itineraries
        return [one for one in itineraries if all(at_h + lag_h >= closed_h[at] for at, lag_h, _ in one.swaps)]


def _at_station(station: int, size: float, at_h: float, soc: float | np.floating) -> Group:
    """A group with no choice, and one swap."""
    return Group([Itinerary((), (PlannedSwap(station, 0.0, float(soc)),), 0.0)], size, [at_h])
