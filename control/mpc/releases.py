"""Releases are let into a solved program, so that what they save can be measured."""

import numpy as np

from ...core.arrays import Floats
from ..planning.itineraries import Itineraries
from .pricing import Pricing
from .program import Program
from .rounding import Choice
from .sets import Sets

LEAST_SAVING = 0.01  # of the shortage cost; a smaller one is within the program's own error
TINY_SAVING = 1e-9  # so that nothing is divided by zero when no release is taken


def admit_releases(program: Program, pricing: Pricing) -> tuple[Pricing, Floats]:
    """Solve again with the releases that gain at these duals. Also returns the savings, by itinerary.

    A release's saving is its gain at the duals without releases, scaled down so that all together claim
    no more than the fall in the program's cost; but not to below the least that counts.
    """
    gain = np.where(program.sets.is_release, -program.reduced_costs(pricing), 0.0)
    least = LEAST_SAVING * program.sets.shortage_cost
    admitted = np.flatnonzero(gain > least)
    if not len(admitted):
        return pricing, np.zeros(len(gain))
    cost_before = program.real_cost()
    program.allowed[admitted] = True
    program.add_columns(pricing, admitted, always=True)
    pricing = program.solve(program.price(pricing.duals))
    claimed = float(gain[admitted] @ program.itinerary_counts()[admitted])
    earned_share = np.clip((cost_before - program.real_cost()) / max(claimed, TINY_SAVING), 0.0, 1.0)
    return pricing, np.where(gain > least, np.maximum(gain * earned_share, least), 0.0)


def assign_batteries(
    sets: Sets, itineraries: Itineraries, chosen: dict[int, Choice], savings: Floats
) -> None:
    """Give each chosen release a battery of its own and its saving. Without both, the driver stays out."""
    given = set()
    for vehicle in sets.snapshot.vehicles:
        if vehicle.id not in chosen or not chosen[vehicle.id].itinerary.takes:
            continue
        number, wanted = chosen[vehicle.id]
        alike = sets.stock_groups[sets.takes_from[number] - len(sets.vehicle_groups)]
        free = [battery for battery in reversed(alike) if battery not in given]
        if savings[number] > 0 and (found := itineraries.with_one_of(vehicle, wanted, free, sets.snapshot)):
            given.add(found.takes)
            release = found.stops[0]._replace(saving=float(savings[number]))
            chosen[vehicle.id] = Choice(number, found._replace(stops=(release, *found.stops[1:])))
        else:
            own, first = itineraries.kept(vehicle), int(sets.first_itinerary[sets.itinerary_group[number]])
            chosen[vehicle.id] = Choice(first + itineraries.of(vehicle).index(own), own)
