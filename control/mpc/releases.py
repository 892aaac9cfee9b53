"""Releases are let into a solved program, so that what they save can be measured."""

import numpy as np

from ...core.arrays import Floats
from ..planning.itineraries import Itineraries, Itinerary
from .program import Program, Quote

LEAST_SAVING = 0.01  # of the cost of hurrying one battery; a smaller one is within the program's own error


def admit(program: Program, quote: Quote) -> tuple[Quote, Floats]:
    """Solve again with the releases that gain at these prices. Also returns each way's saving.

    A release's saving is its gain at the prices without releases, scaled down so that all together claim
    no more than the fall in the program's cost; but not to below the least that counts.
    """
    gain = np.where(program.choices.takes >= 0, -program.margins(quote), 0.0)
    least = LEAST_SAVING * program.frame.hurry
    ways = np.flatnonzero(gain > least)
    if not len(ways):
        return quote, np.zeros(len(gain))
    before = _real_cost(program)
    program.allowed[ways] = True
    program.offer(quote, ways, always=True)
    quote = program.solve(program.quote(quote.duals))
    claimed = float(gain[ways] @ program.taking[ways])
    share = np.clip((before - _real_cost(program)) / max(claimed, 1e-9), 0.0, 1.0)
    return quote, np.where(gain > least, np.maximum(gain * share, least), 0.0)


def _real_cost(program: Program) -> float:
    return program.master.cost - program.frame.deterrent(program.master.frame_values)


def share_out(
    program: Program, ways: Itineraries, chosen: dict[int, tuple[int, Itinerary]], savings: Floats
) -> None:
    """Give each chosen release a battery of its own and its saving. Without both, the driver stays out."""
    choices, given = program.choices, set()
    for vehicle in choices.snapshot.vehicles:
        number, way = chosen.get(vehicle.id, (0, None))
        if way is None or not way.takes:
            continue
        alike = choices.stock[choices.takes[number] - len(choices.groups)]
        free = [battery for battery in reversed(alike) if battery not in given]
        if savings[number] > 0 and (way := ways.with_one_of(vehicle, way, free, choices.snapshot)):
            given.add(way.takes)
            first = way.stops[0]._replace(saving=float(savings[number]))
            chosen[vehicle.id] = number, way._replace(stops=(first, *way.stops[1:]))
        else:
            own, first_way = ways.kept(vehicle), choices.first_way[choices.way_group[number]]
            chosen[vehicle.id] = int(first_way) + ways.of(vehicle).index(own), own
