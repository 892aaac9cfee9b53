"""Releases are only admitted once the program is solved without them, so that their saving is known."""

import numpy as np

from ...core.arrays import Floats, Ints
from ..common.itineraries import Itineraries
from ..common.release_offers import acceptance
from .pricing import Pricing
from .program import Program
from .rounding import Choice
from .sets import Sets

LEAST_SAVING = 0.01  # as a share of the shortage cost; a smaller saving is within the program's own error
TINY_SAVING = 1e-9  # so that nothing is divided by zero when no release is taken


def admit_releases(program: Program, pricing: Pricing) -> tuple[Pricing, Floats]:
    """Solve again with the releases that gain at these duals. Also returns the savings, by itinerary.

    A release's saving is its gain at the duals without releases. The savings are scaled down so that together
    they claim no more than the fall in the program's cost, though none to below `LEAST_SAVING`.
    """
    least = LEAST_SAVING * program.sets.shortage_cost
    gain, admitted = _gainers(program, pricing, least)
    if len(admitted):  # a reward rests on the fall in cost, so a rough solution will not do
        pricing = program.solve(pricing)
        gain, admitted = _gainers(program, pricing, least)
    if not len(admitted):
        return pricing, np.zeros(len(gain))
    cost_before = program.real_cost()
    program.allowed[admitted] = True
    program.add_columns(pricing, admitted, always=True)
    pricing = program.solve(program.price(pricing.duals))
    claimed = float(gain[admitted] @ program.itinerary_counts()[admitted])
    earned_share = np.clip((cost_before - program.real_cost()) / max(claimed, TINY_SAVING), 0.0, 1.0)
    return pricing, np.where(gain > least, np.maximum(gain * earned_share, least), 0.0)


def _gainers(program: Program, pricing: Pricing, least: float) -> tuple[Floats, Ints]:
    """Each itinerary's gain as a release, and those that are worth an offer."""
    gain = np.where(program.sets.is_release, -program.reduced_costs(pricing), 0.0)
    gaining = np.flatnonzero(gain > least).tolist()
    return gain, np.array([each for each in gaining if _may_accept(program.sets, each, gain)], dtype=int)


def _may_accept(sets: Sets, release: int, gain: Floats) -> bool:
    """Whether the reward can be enough, so that a driver who will refuse does not keep another out."""
    (vehicle,) = sets.vehicle_groups[sets.itinerary_group[release]].vehicles
    return acceptance(vehicle, float(gain[release]), sets.snapshot.rules) > 0


def assign_batteries(
    sets: Sets, itineraries: Itineraries, chosen: dict[int, Choice], savings: Floats
) -> Floats:
    """Give each chosen release a battery of its own and its saving. Without both, the driver only refills.

    Returns how many vehicles are expected to take each itinerary, since a driver may refuse.
    """
    counts = np.bincount([choice.number for choice in chosen.values()], minlength=len(savings)).astype(float)
    given = set()
    for vehicle in sets.snapshot.vehicles:
        if vehicle.id not in chosen or not chosen[vehicle.id].itinerary.takes:
            continue
        number, wanted = chosen[vehicle.id]
        alike = sets.stock_groups[sets.takes_from[number] - len(sets.vehicle_groups)]
        free = [battery for battery in reversed(alike) if battery not in given]
        saving = float(savings[number])
        chance = acceptance(vehicle, saving, sets.snapshot.rules) if saving > 0 else 0.0
        own, first = itineraries.kept(vehicle), int(sets.first_itinerary[sets.itinerary_group[number]])
        own_number = first + itineraries.of(vehicle).index(own)
        if chance and (found := itineraries.releases(sets.snapshot).with_one_of(vehicle, wanted, free)):
            given.add(found.takes)
            release = found.stops[0]._replace(saving=saving)
            chosen[vehicle.id] = Choice(number, found._replace(stops=(release, *found.stops[1:])))
            counts[[number, own_number]] += chance - 1, 1 - chance
        else:
            chosen[vehicle.id] = Choice(own_number, own)
            counts[[number, own_number]] += -1, 1
    return counts
