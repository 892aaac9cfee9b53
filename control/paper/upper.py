"""The upper level: how many drivers release energy at each station (Zeng et al. 2023, eqs. 18-22)."""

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


class WhatIf(NamedTuple):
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
        self.extra_offers: Routing = {}
        """Releases offered beyond those that the plan counts on, to make up for drivers who refuse."""

    def release(self, routing: Routing, movable: list[int]) -> Routing:
        """Add the releases that pay to the routing, station after station. Each carries its saving."""
        inputs = self._inputs
        offers: dict[int, list[Offer]] = {}
        for vehicle in inputs.vehicles.values():
            for itinerary in inputs.itineraries.releases(inputs.snapshot).of(vehicle):
                offers.setdefault(itinerary.swaps[0].station, []).append((vehicle.id, itinerary))
        for station in sorted(offers):
            routing = self._release_at(station, offers[station], routing, movable)
        return routing

    def candidates(self, station: int, offers: list[Offer], routing: Routing) -> Iterator[Offer]:
        """Pick the offers worth a full trial, best first: one for each vehicle, each for its own battery."""
        inputs = self._inputs
        unpriced = [at for at in _stations_changed(routing, offers) if at not in self._marginal_per_kwh]
        for at, arrivals in inputs.arrivals(routing, unpriced).items():
            self._marginal_per_kwh[at] = self._middle.marginal_per_kwh(at, arrivals)

        # For each offer: what it adds to the rough cost of the vehicle's present itinerary.
        losses = [self._rough_cost(new) - self._rough_cost(routing[vehicle]) for vehicle, new in offers]
        emptiest_first = list(inputs.stations[station].batteries[::-1])
        chosen: set[int] = set()
        for loss, (vehicle, itinerary) in sorted(zip(losses, offers, strict=True), key=lambda pair: pair[0]):
            is_asked = vehicle in chosen or vehicle in self.extra_offers or routing[vehicle].takes
            if is_asked or len(chosen) == MOST_RELEASES:
                continue
            drivers_loss = itinerary.cost - routing[vehicle].cost
            if loss > drivers_loss * (1 - LEAST_ROUGH_GAIN):
                return
            release = inputs.itineraries.releases(inputs.snapshot).with_one_of(
                inputs.vehicles[vehicle], itinerary, emptiest_first
            )
            if release and release.takes:
                emptiest_first.remove(release.takes)
                chosen.add(vehicle)
                yield vehicle, release

    def _rough_cost(self, itinerary: Itinerary) -> float:
        """The driver's time and wear, and the energy that it receives at each station's marginal cost."""
        received_soc = [float(self._inputs.target_soc[swap.station]) for swap in itinerary.swaps]
        if itinerary.takes:
            received_soc[0] = itinerary.takes.soc
        per_kwh_of_capacity = sum(
            self._marginal_per_kwh[swap.station] * (soc - swap.soc)
            for swap, soc in zip(itinerary.swaps, received_soc, strict=True)
        )
        return itinerary.cost + self._inputs.rules.battery.capacity_kwh * per_kwh_of_capacity

    def _release_at(self, station: int, offers: list[Offer], routing: Routing, movable: list[int]) -> Routing:
        """Add one station's releases. A particle is how many of the best candidates release."""
        inputs = self._inputs
        candidates = list(self.candidates(station, offers, routing))
        margin = MARGIN_SWAPS * inputs.stations[station].spec.swap_h * inputs.rules.time_value_per_h
        tried = {0: WhatIf(routing, 0.0)}

        def loss(particle: Point) -> float:
            """The objective, negated."""
            (count,) = particle
            if count not in tried:
                tried[count] = self.what_if(routing, movable, dict(candidates[:count]))
            return margin * count - tried[count].saving

        if not candidates or loss((1,)) >= 0:
            return routing
        (best,), _ = minimise(
            lambda counts: [*map(loss, counts)], (0,), (len(candidates),), (0,), inputs.snapshot
        )
        # What each release adds to the saving of those before it. One that adds nothing stays out.
        added = {candidates[n][0]: loss((n,)) - loss((n + 1,)) + margin for n in range(best)}
        paying = {vehicle: itinerary for vehicle, itinerary in candidates[:best] if added[vehicle] > 0}
        trial = tried[best] if len(paying) == best else self.what_if(routing, movable, paying)
        if trial.saving <= 0:
            return routing
        offered = _share_saving(trial.saving, paying, added)
        if all(self._acceptance(vehicle, offer.stops[0].saving) == 1 for vehicle, offer in offered.items()):
            return trial.routing | offered
        return self._offer_in_turn(candidates, routing, movable, margin)

    def _offer_in_turn(
        self, candidates: list[Offer], routing: Routing, movable: list[int], margin: float
    ) -> Routing:
        """Make offers one by one to drivers who may refuse, and count on the expected number of releases.

        If each accepts with a chance of a third, three are asked for each release that enters the routing.
        """
        expected = 0.0
        for vehicle, itinerary in candidates:
            trial = self.what_if(routing, movable, {vehicle: itinerary})
            accepts = self._acceptance(vehicle, trial.saving)
            if trial.saving <= margin or not accepts:
                continue
            offer = {vehicle: _with_saving(itinerary, trial.saving)}
            expected += accepts
            if expected > LIKELY:
                routing, expected = trial.routing | offer, expected - 1
            else:
                self.extra_offers |= offer
        return routing

    def _acceptance(self, vehicle: int, saving: float) -> float:
        """The chance that the driver releases for the reward of this saving."""
        return acceptance(self._inputs.vehicles[vehicle], saving, self._inputs.rules)

    def what_if(self, routing: Routing, movable: list[int], releases: Routing) -> WhatIf:
        """Plan both lower levels again with these releases. The saving (eq. 19) is the fall in cost."""
        touched = set(_stations_changed(routing, releases.items()))
        affected = [
            vehicle
            for vehicle in movable
            if vehicle not in releases
            and not routing[vehicle].takes
            and any(swap.station in touched for swap in routing[vehicle].swaps)
        ]
        after = self._lower.dispatch(routing | releases, affected)
        moved = {vehicle: new for vehicle, new in after.items() if new is not routing[vehicle]}
        stations = _stations_changed(routing, moved.items())
        return WhatIf(after, self._cost(routing, stations, moved) - self._cost(after, stations, moved))

    def _cost(self, routing: Routing, stations: list[int], vehicles: Iterable[int]) -> float:
        """These stations' costs + these drivers' time and wear + all waiting for bays and batteries."""
        arrivals = self._inputs.arrivals(routing, stations)
        of_stations = sum(self._middle.schedule(station, arrivals[station]).cost for station in stations)
        of_drivers = sum(routing[vehicle].cost for vehicle in vehicles)
        of_waiting = self._lower.waiting.for_bays_and_batteries(self._lower.counts(routing))
        return of_stations + of_drivers + float(of_waiting)


def _stations_changed(routing: Routing, changes: Iterable[tuple[int, Itinerary]]) -> list[int]:
    """The stations, in order, at which these vehicles stop now or would stop on their new itineraries."""
    stops = (stop for vehicle, new in changes for stop in (*new.swaps, *routing[vehicle].swaps))
    return sorted({stop.station for stop in stops})


def _share_saving(saving: float, releases: Routing, added: Mapping[int, float]) -> Routing:
    """Eq. 18: divide the saving among the releases, in proportion to what each `added`."""
    all_added = sum(added[vehicle] for vehicle in releases)
    return {
        vehicle: _with_saving(one, added[vehicle] * saving / all_added) for vehicle, one in releases.items()
    }


def _with_saving(itinerary: Itinerary, saving: float) -> Itinerary:
    """The itinerary, with this saving on its release."""
    release, *refills = itinerary.stops
    return itinerary._replace(stops=(release._replace(saving=saving), *refills))
