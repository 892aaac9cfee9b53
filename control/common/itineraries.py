"""The itineraries that each vehicle can choose from: chains of refills, and releases."""

from collections.abc import Hashable, Sequence

from ...network.routing.routes import Course
from ..plan import Stop
from ..snapshot import Snapshot, Traffic, VehicleState
from ..stops import course_for
from .expected_swaps import Pattern
from .handout import HandoutChoice
from .itinerary import Itinerary, PlannedSwap
from .patience import is_impatient, would_stay
from .refill_chains import Chain, RefillChains, refill_stops
from .release_offers import ReleaseOffers
from .road_wear import road_wear

MOST_KEPT = 20_000  # vehicles whose itineraries are remembered; it bounds the memory of a long run


class Itineraries:
    """Lists and caches itineraries. A planner keeps one all run, as most vehicles share their route."""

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
        """The vehicle's itineraries with refills only, those on its present route first. There is always one.

        A driver who takes no advice has only one, with the stops that the driver has chosen.
        """
        choice = vehicle.alternatives if vehicle.follows else tuple([stop.station for stop in vehicle.stops])
        key = vehicle.course, vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0, choice
        if (found := self._kept.get(key)) is None:
            found = self._kept[key] = []
            for route, chains in self._ways(vehicle).items():
                wear = road_wear(route, None, vehicle.soc, vehicle.soc_per_km, self._rules)
                found += [self._along(vehicle, route, chain, wear) for chain in chains]
        return found

    def bearable(self, vehicle: VehicleState, snapshot: Snapshot) -> list[Itinerary]:
        """The itineraries that an impatient driver would keep to, given the queues at their first stops.

        A driver who would leave the queue of every one is expected at the last station in reach.
        """
        options = self.of(vehicle)
        if not is_impatient(vehicle, self._rules):
            return options
        stays = [would_stay(vehicle, option, snapshot) for option in options]
        if all(stays):
            return options
        last = max(self.of(vehicle._replace(follows=True)), key=_first_lag_h)
        pairs = zip(options, stays, strict=True)
        kept_to = [option for option, stay in pairs if stay or _first_lag_h(option) >= _first_lag_h(last)]
        return kept_to or [last]

    def captive(self, traffic: Traffic) -> Pattern:
        """The stops that a flow's vehicles make whichever itinerary they take."""
        kept = self._captive.get(traffic.flow)
        if kept is None or kept[0] is not traffic.typical:
            rows = []
            for vehicle, share in zip(traffic.typical, traffic.shares, strict=True):
                first, *others = self.of(vehicle._replace(follows=True))
                used = [{swap.station for swap in other.swaps} for other in others]
                rows += [(*swap, share) for swap in first.swaps if all(swap.station in each for each in used)]
            kept = self._captive[traffic.flow] = traffic.typical, Pattern.of(rows)
        return kept[1]

    def kind(self, vehicle: VehicleState) -> Hashable:
        """A key that is equal for vehicles whose itineraries have the same stops, in the same order."""
        if not vehicle.follows:
            return vehicle.course, vehicle.soc_per_km, tuple([stop.station for stop in vehicle.stops])
        state = vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0
        routes = vehicle.course, *vehicle.alternatives
        return tuple([id(self._chains.of(route, *state)) for route in routes])

    def _ways(self, vehicle: VehicleState) -> dict[Course, list[Chain]]:
        """The chains on offer, each under the route that the vehicle would take for its stops."""
        if not vehicle.follows:
            return {vehicle.course: [_chain_of(vehicle.stops, vehicle.course)]}
        state = vehicle.soc, vehicle.soc_per_km, vehicle.owed_soc > 0
        if not vehicle.alternatives:
            return {vehicle.course: self._chains.of(vehicle.course, *state)}
        ways: dict[Course, list[Chain]] = {}
        for route in (vehicle.course, *vehicle.alternatives):
            for chain in filter(None, self._chains.of(route, *state)):
                stops = refill_stops(route, chain)
                taken = course_for(vehicle, stops, self._rules.battery) or route
                if (same := _chain_of(stops, taken)) not in ways.setdefault(taken, []):
                    ways[taken].append(same)
        return ways or {vehicle.course: self._chains.of(vehicle.course, *state)}

    def kept(self, vehicle: VehicleState) -> Itinerary:
        """The itinerary that the vehicle already means to take, or its first option if that has a release."""
        options = self.of(vehicle)
        names = [stop.station for stop in vehicle.stops]
        same = (option for option in options if [stop.station for stop in option.stops] == names)
        return next(same, options[0])

    def releases(self, snapshot: Snapshot) -> ReleaseOffers:
        """The releases on offer. They depend on the batteries and queues, so each snapshot has its own."""
        if self._release_offers.snapshot is not snapshot:
            self._release_offers = ReleaseOffers(snapshot, self._chains)
        return self._release_offers

    def _along(self, vehicle: VehicleState, route: Course, chain: Chain, wear: list[float]) -> Itinerary:
        """The itinerary of one chain. `wear` is that up to each station and the end, with no swap."""
        if not chain:
            return Itinerary((), (), wear[-1])
        soc_per_km = vehicle.soc_per_km
        detour_cost = (route.end.hours - vehicle.course.end.hours) * self._rules.time_value_per_h
        point = route.stations[chain[0]]
        first = PlannedSwap(self._chains.number[point.node], point.hours, vehicle.soc - point.km * soc_per_km)
        later, later_cost = self._chains.after_first(route, chain, soc_per_km)
        cost = wear[chain[0]] + later_cost + detour_cost
        return Itinerary(refill_stops(route, chain), (first, *later), cost)


def _chain_of(stops: Sequence[Stop], route: Course) -> Chain:
    """The indices of these stops among the route's stations."""
    names = {stop.station for stop in stops}
    return tuple([index for index, point in enumerate(route.stations) if point.node in names])


def _first_lag_h(itinerary: Itinerary) -> float:
    """How long the vehicle drives to its first swap."""
    return itinerary.swaps[0].lag_h if itinerary.swaps else 0.0
