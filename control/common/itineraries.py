"""The itineraries that each vehicle can choose from. Planners ask here, and this asks the files beside it."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from types import MappingProxyType

import numpy as np

from ...network.routing.routes import Course
from ..plan import Stop
from ..snapshot import BatteryState, Snapshot, Traffic, VehicleState
from ..stops import course_for
from .expected_swaps import Pattern
from .handout import HandoutChoice
from .itinerary import Itinerary, PlannedSwap
from .patience import is_impatient, would_stay
from .refill_chains import Chain, RefillChains, refill_stops
from .release_offers import ReleaseOffers
from .road_wear import wear_from_start

__all__ = ["Itineraries", "Itinerary", "PlannedSwap"]

MOST_KEPT = 20_000  # vehicles whose itineraries are remembered; it bounds the memory of a long run


class Itineraries:
    """Kept for a whole run, since most vehicles share their course with many others."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._rules = snapshot.rules
        self._handout = HandoutChoice(snapshot)
        self._captive: dict[str, tuple[tuple[VehicleState, ...], Pattern]] = {}
        self._start_over(snapshot, dict.fromkeys(snapshot.stations, snapshot.rules.battery.soc_ready))

    def update(self, snapshot: Snapshot) -> None:
        """Call before each plan: newly announced vehicles may change what a station should hand out."""
        self._handout.learn(snapshot)
        handout_soc = {name: self._handout.best_soc(name, snapshot) for name in snapshot.stations}
        if handout_soc != self.handout_soc or len(self._kept) > MOST_KEPT:
            self._start_over(snapshot, handout_soc)

    def _start_over(self, snapshot: Snapshot, handout_soc: dict[str, float]) -> None:
        """Forget all that was worked out for other hand-out SOCs."""
        self.handout_soc = handout_soc
        """By station: the SOC to have ready. Above `soc_ready` where that spares enough drivers a stop."""
        self._chains = RefillChains(snapshot, handout_soc)
        self._release_offers = ReleaseOffers(snapshot, self._chains)
        self._kept: dict[Hashable, list[Itinerary]] = {}

    def of(self, vehicle: VehicleState) -> list[Itinerary]:
        """Its itineraries with refills only, those of its present course first. A vehicle always has one.

        A driver who chooses has only the stops chosen.
        """
        choice = vehicle.alternatives if vehicle.follows else tuple([stop.station for stop in vehicle.stops])
        key = vehicle.course, vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0, choice
        if (found := self._kept.get(key)) is None:
            found = self._kept[key] = []
            for course, chains in self._ways(vehicle).items():
                wear = wear_from_start(course, vehicle.soc, vehicle.soc_per_km, self._rules)
                found += [self._along(vehicle, course, chain, wear) for chain in chains]
        return found

    def bearable(self, vehicle: VehicleState, snapshot: Snapshot) -> list[Itinerary]:
        """As `of`, less those with a first queue that the driver is likely to leave for a later station.

        A driver who chooses such a queue is expected at the last station in reach instead.
        """
        options = self.of(vehicle)
        if not is_impatient(vehicle, self._rules):
            return options
        stays = [would_stay(vehicle, option, snapshot) for option in options]
        if all(stays):
            return options
        last = max(self.of(vehicle._replace(follows=True)), key=_first_lag_h)
        pairs = zip(options, stays, strict=True)
        return [option for option, stay in pairs if stay or _first_lag_h(option) >= _first_lag_h(last)] or [
            last
        ]

    def captive(self, traffic: Traffic) -> Pattern:
        """The stops that a flow's vehicles make whichever itinerary they take."""
        kept = self._captive.get(traffic.flow)
        if kept is None or kept[0] is not traffic.typical:
            rows = []
            for vehicle, share in zip(traffic.typical, traffic.shares, strict=True):
                first, *others = self.of(vehicle._replace(follows=True))
                called = [{call.station for call in other.swaps} for other in others]
                rows += [(*call, share) for call in first.swaps if all(call.station in at for at in called)]
            station, lag_h, soc, share = np.array(rows).reshape(-1, 4).T
            kept = traffic.typical, Pattern(station.astype(int), lag_h, soc, share)
            self._captive[traffic.flow] = kept
        return kept[1]

    def kind(self, vehicle: VehicleState) -> Hashable:
        """The same for vehicles whose itineraries have the same stops, in the same order."""
        if not vehicle.follows:
            return vehicle.course, vehicle.soc_per_km, tuple([stop.station for stop in vehicle.stops])
        state = vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0
        return tuple([id(self.chains(course, *state)) for course in (vehicle.course, *vehicle.alternatives)])

    def _ways(self, vehicle: VehicleState) -> dict[Course, list[Chain]]:
        """The chains on offer, each under the course that the vehicle would take for its stops."""
        if not vehicle.follows:
            return {vehicle.course: [_chain_of(vehicle.stops, vehicle.course)]}
        state = vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0
        if not vehicle.alternatives:
            return {vehicle.course: self.chains(vehicle.course, *state)}
        ways: dict[Course, list[Chain]] = {}
        for course in (vehicle.course, *vehicle.alternatives):
            for chain in filter(None, self.chains(course, *state)):
                stops = refill_stops(course, chain)
                taken = course_for(vehicle, stops, self._rules.battery) or course
                if (same := _chain_of(stops, taken)) not in ways.setdefault(taken, []):
                    ways[taken].append(same)
        return ways or {vehicle.course: self.chains(vehicle.course, *state)}

    def kept(self, vehicle: VehicleState) -> Itinerary:
        """The itinerary that it is set to take, or its first if that had a release."""
        options = self.of(vehicle)
        names = [stop.station for stop in vehicle.stops]
        same = (option for option in options if [stop.station for stop in option.stops] == names)
        return next(same, options[0])

    def chains(self, course: Course, soc: float, soc_per_km: float, owed: bool = False) -> list[Chain]:
        """The chains of refills behind `of`. Vehicles with the same choice get the very same list."""
        return self._chains.of(course, soc, soc_per_km, owed)

    def releases(
        self, vehicle: VehicleState, snapshot: Snapshot, offered: Mapping[int, int] = MappingProxyType({})
    ) -> Iterator[Itinerary]:
        """Its itineraries that start with a release before the next plan, for a battery that is there now.

        `offered` counts, by station, the other drivers who have been offered a battery there.
        """
        return self._offers(snapshot).of(vehicle, offered)

    def with_one_of(
        self, vehicle: VehicleState, offer: Itinerary, batteries: Sequence[BatteryState], snapshot: Snapshot
    ) -> Itinerary | None:
        """The same release for the first of these batteries that will do, if its own has gone to another."""
        return self._offers(snapshot).with_one_of(vehicle, offer, batteries)

    def _offers(self, snapshot: Snapshot) -> ReleaseOffers:
        """Offers depend on the batteries and queues of the moment, so each snapshot has its own."""
        if self._release_offers.snapshot is not snapshot:
            self._release_offers = ReleaseOffers(snapshot, self._chains)
        return self._release_offers

    def _along(self, vehicle: VehicleState, course: Course, chain: Chain, wear: list[float]) -> Itinerary:
        """The itinerary of one chain. `wear` is that up to each station and the end, with no swap."""
        if not chain:
            return Itinerary((), (), wear[-1])
        soc_per_km = vehicle.soc_per_km
        detour_cost = (course.end.hours - vehicle.course.end.hours) * self._rules.time_value_per_h
        point = course.stations[chain[0]]
        first = PlannedSwap(self._chains.number[point.node], point.hours, vehicle.soc - point.km * soc_per_km)
        later, later_cost = self._chains.after_first(course, chain, soc_per_km)
        return Itinerary(
            refill_stops(course, chain), (first, *later), wear[chain[0]] + later_cost + detour_cost
        )


def _chain_of(stops: Sequence[Stop], course: Course) -> Chain:
    """The places of these stops on the course."""
    names = {stop.station for stop in stops}
    return tuple([place for place, point in enumerate(course.stations) if point.node in names])


def _first_lag_h(itinerary: Itinerary) -> float:
    """How long the vehicle drives to its first swap."""
    return itinerary.swaps[0].lag_h if itinerary.swaps else 0.0
