"""The batteries that the middle level plans for, each with its deadline (Zeng et al. 2023, eqs. 14, 17)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import charging_h
from ..common.expected_swaps import deadlines
from .inputs import READY_BATTERY, UNNAMED, Arrival, PlanInputs

Source = tuple[Literal["stock", "vehicle"], int]
"""Where a battery comes from: the stock, with its id, or a vehicle, with that vehicle's id."""


class Batteries(NamedTuple):
    """Batteries that are or will be in one station. Each field has one entry for each of them."""

    source: list[Source]
    soc: Floats
    start_h: Floats
    """When it can first take power."""
    due_h: Floats
    """Its deadline: when it must be ready. Infinite if nobody needs it within the horizon."""

    def where(self, chosen: np.ndarray) -> "Batteries":
        """The batteries for which `chosen` is true."""
        source = [source for source, kept in zip(self.source, chosen.tolist(), strict=True) if kept]
        return Batteries(source, self.soc[chosen], self.start_h[chosen], self.due_h[chosen])

    def hours_until(self, next_h: float) -> Floats:
        """How long each can take power before `next_h` and its deadline."""
        return np.maximum(np.minimum(self.due_h, next_h) - self.start_h, 0.0)


def batteries_with_deadlines(inputs: PlanInputs, station: int, arrivals: Sequence[Arrival]) -> Batteries:
    """List the stock and the batteries to come, and match each with the swap that it is to serve."""
    state, horizon = inputs.stations[station], inputs.horizon
    taken = {arrival.takes for arrival in arrivals}
    found: list[tuple[Source, float, float]] = [
        (("stock", battery.id), battery.soc, battery.free_h)
        for battery in state.batteries
        if battery.id not in taken
    ]
    for arrival in arrivals:
        found.append((("vehicle", arrival.vehicle), arrival.soc, arrival.at_h + state.spec.swap_h))
    unannounced = round(inputs.expected[station, horizon.edge_slot(1)])
    evenly_h = horizon.edges_h[0] + horizon.hours[0] * (np.arange(unannounced) + 0.5) / max(unannounced, 1)
    for at_h in evenly_h:
        found.append((("vehicle", UNNAMED), float(inputs.usual_soc[station]), float(at_h)))
    soc, start_h = np.array([entry[1:] for entry in found]).reshape(-1, 2).T

    # Batteries are handed out in the order in which they can be ready.
    target_soc, capacity_kwh = inputs.target_soc[station], inputs.rules.battery.capacity_kwh
    ready_h = start_h + charging_h(state.spec, soc, target_soc, capacity_kwh)
    soonest_first = np.lexsort((-soc, ready_h))
    refills_h = [arrival.at_h for arrival in arrivals if arrival.takes == READY_BATTERY]
    due_h = np.empty(len(found))
    due_h[soonest_first] = deadlines(refills_h, inputs.expected[station], horizon.slots_h, len(found))
    return Batteries([entry[0] for entry in found], soc, start_h, due_h)
