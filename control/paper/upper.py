"""The upper level: how many drivers release energy at each station (eqs. 18-22)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ..common.itineraries import Itinerary
from ..common.patience import LIKELY
from ..common.release_offers import acceptance
from .inputs import PlanInputs, Routing
from .lower import LowerLevel
from .middle import MiddleLevel
from .swarm import Point, minimise

MOST_RELEASES = 12  # assumed: at one station in one interval, as each number tried plans both levels again
MARGIN_SWAPS = 1.0
"""Assumed: a release must save more than the time of this many swaps is worth.

The saving is an estimate, and the best of several estimates is too high on average.
"""
LEAST_ROUGH_GAIN = 0.5
"""Assumed: a release is tried in full if the stations' rough gain covers this share of the driver's loss."""

Offer = tuple[int, Itinerary]
"""A vehicle's id, and an itinerary for it that begins with a release."""


class Outcome(NamedTuple):
    """The routing that some releases lead to, and their saving."""

    routing: Routing
    saving: float


class UpperLevel:
    """Chooses the releases at each station, to maximise their saving (eq. 19) less a margin for each.

    Only safe releases are on offer, so eqs. 20-22 always hold.
    """

    def __init__(self, inputs: PlanInputs, lower: LowerLevel, middle: MiddleLevel) -> None:
        self._inputs, self._lower, self._middle = inputs, lower, middle
        self._marginal_per_kwh: dict[int, float] = {}
        """By station: roughly what a kWh costs it. It only picks and orders the candidates."""
        self.long_shots: Routing = {}
        """The releases that are offered but not counted on, since some drivers will refuse."""

    def release(self, routing: Routing, movable: list[int]) -> Routing:
        """The routing with the releases that pay, station after station. Each stop states its saving."""
        inputs = self._inputs
        offers: dict[int, list[Offer]] = {}
        for vehicle in inputs.vehicles.values():
            for itinerary in inputs.itineraries.releases(vehicle, inputs.snapshot):
                offers.setdefault(itinerary.swaps[0].station, []).append((vehicle.id, itinerary))
        for station in sorted(offers):
            routing = self._release_at(station, offers[station], routing, movable)
        return routing

    def candidates(self, station: int, offers: list[Offer], routing: Routing) -> Iterator[Offer]:
        """One release per vehicle, each for a battery of its own, with the most promising first."""
        inputs = self._inputs
        unpriced = [at for at in _stations_changed(routing, offers) if at not in self._marginal_per_kwh]
        for at, arrivals in inputs.arrivals(routing, unpriced).items():
            self._marginal_per_kwh[at] = self._middle.marginal_per_kwh(at, arrivals)

        def rough_loss(offer: Offer) -> float:
            """What the offer adds to the rough cost of the vehicle's present itinerary."""
            vehicle, itinerary = offer
            return self._rough_cost(itinerary) - self._rough_cost(routing[vehicle])

        emptiest_first = list(inputs.stations[station].batteries[::-1])
        chosen: set[int] = set()
        for vehicle, itinerary in sorted(offers, key=rough_loss):
            is_asked = vehicle in chosen or vehicle in self.long_shots or routing[vehicle].takes
            if is_asked or len(chosen) == MOST_RELEASES:
                continue
            drivers_loss = itinerary.cost - routing[vehicle].cost
            if rough_loss((vehicle, itinerary)) > drivers_loss * (1 - LEAST_ROUGH_GAIN):
                return
            release = inputs.itineraries.with_one_of(
                inputs.vehicles[vehicle], itinerary, emptiest_first, inputs.snapshot
            )
            if release and release.takes:
                emptiest_first.remove(release.takes)
                chosen.add(vehicle)
                yield vehicle, release

    def _rough_cost(self, itinerary: Itinerary) -> float:
        """The driver's time and wear, and the energy that it receives at each station's marginal cost."""
        received_soc = [float(self._inputs.target_soc[call.station]) for call in itinerary.swaps]
        if itinerary.takes:
            received_soc[0] = itinerary.takes.soc
        per_kwh_of_capacity = sum(
            self._marginal_per_kwh[call.station] * (soc - call.soc)
            for call, soc in zip(itinerary.swaps, received_soc, strict=True)
        )
        return itinerary.cost + self._inputs.rules.battery.capacity_kwh * per_kwh_of_capacity

    def _release_at(self, station: int, offers: list[Offer], routing: Routing, movable: list[int]) -> Routing:
        """The routing with one station's releases. A particle is how many of the first candidates release."""
        inputs = self._inputs
        candidates = list(self.candidates(station, offers, routing))
        margin = MARGIN_SWAPS * inputs.stations[station].spec.swap_h * inputs.rules.time_value_per_h
        outcomes = {0: Outcome(routing, 0.0)}

        def loss(particle: Point) -> float:
            """The objective, negated."""
            (count,) = particle
            if count not in outcomes:
                outcomes[count] = self.outcome(routing, movable, dict(candidates[:count]))
            return margin * count - outcomes[count].saving

        if not candidates or loss((1,)) >= 0:
            return routing
        (best,) = minimise(loss, [0], [len(candidates)], (0,), inputs.snapshot)
        # What each release adds to the saving of those before it. One that adds nothing stays out.
        added = {candidates[n][0]: loss((n,)) - loss((n + 1,)) + margin for n in range(best)}
        paying = {vehicle: itinerary for vehicle, itinerary in candidates[:best] if added[vehicle] > 0}
        outcome = outcomes[best] if len(paying) == best else self.outcome(routing, movable, paying)
        if outcome.saving <= 0:
            return routing
        offered = _share_saving(outcome.saving, paying, added)
        if all(self._acceptance(vehicle, offer.stops[0].saving) == 1 for vehicle, offer in offered.items()):
            return outcome.routing | offered
        return self._offer_in_turn(candidates, routing, movable, margin)

    def _offer_in_turn(
        self, candidates: list[Offer], routing: Routing, movable: list[int], margin: float
    ) -> Routing:
        """The routing if drivers may refuse. It counts on as many releases as are expected to be accepted.

        Each driver is offered what a release adds to those, so more are asked the fewer say yes.
        """
        uncounted = 0.0
        for vehicle, itinerary in candidates:
            outcome = self.outcome(routing, movable, {vehicle: itinerary})
            chance = self._acceptance(vehicle, outcome.saving)
            if outcome.saving <= margin or not chance:
                continue
            offer = {vehicle: _stating(itinerary, outcome.saving)}
            uncounted += chance
            if uncounted > LIKELY:
                routing, uncounted = outcome.routing | offer, uncounted - 1
            else:
                self.long_shots |= offer
        return routing

    def _acceptance(self, vehicle: int, saving: float) -> float:
        """The chance that the driver releases for the reward of this saving."""
        return acceptance(self._inputs.vehicles[vehicle], saving, self._inputs.rules)

    def outcome(self, routing: Routing, movable: list[int], releases: Routing) -> Outcome:
        """Both levels planned again around these releases. The saving (eq. 19) is the fall in cost."""
        touched = set(_stations_changed(routing, releases.items()))
        affected = [
            vehicle
            for vehicle in movable
            if vehicle not in releases
            and not routing[vehicle].takes
            and any(call.station in touched for call in routing[vehicle].swaps)
        ]
        after = self._lower.dispatch(routing | releases, affected)
        moved = {vehicle: new for vehicle, new in after.items() if new is not routing[vehicle]}
        stations = _stations_changed(routing, moved.items())
        return Outcome(after, self._cost(routing, stations, moved) - self._cost(after, stations, moved))

    def _cost(self, routing: Routing, stations: list[int], vehicles: Iterable[int]) -> float:
        """These stations' costs + these drivers' time and wear + all waiting for bays and batteries."""
        arrivals = self._inputs.arrivals(routing, stations)
        of_stations = sum(self._middle.schedule(station, arrivals[station]).cost for station in stations)
        of_drivers = sum(routing[vehicle].cost for vehicle in vehicles)
        of_waiting = self._lower.waiting.for_bays_and_batteries(self._lower.counts(routing))
        return of_stations + of_drivers + of_waiting


def _stations_changed(routing: Routing, changes: Iterable[tuple[int, Itinerary]]) -> list[int]:
    """The stations, in order, at which these vehicles call now or would call on their new itineraries."""
    return sorted(
        {call.station for vehicle, new in changes for call in (*new.swaps, *routing[vehicle].swaps)}
    )


def _share_saving(saving: float, releases: Routing, added: Mapping[int, float]) -> Routing:
    """Eq. 18: each release states its part of the saving, by what it `added`. Rewards are paid from that."""
    all_added = sum(added[vehicle] for vehicle in releases)
    return {vehicle: _stating(one, added[vehicle] * saving / all_added) for vehicle, one in releases.items()}


def _stating(itinerary: Itinerary, saving: float) -> Itinerary:
    """The itinerary, with this saving on its release."""
    release, *refills = itinerary.stops
    return itinerary._replace(stops=(release._replace(saving=saving), *refills))
