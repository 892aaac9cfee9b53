"""How long drivers wait for a bay."""

from collections.abc import Sequence

import numpy as np

from ..files.steps import Floats
from ..scenario.stations import StationSpec


def added_wait_h(load: Floats, spec: StationSpec, hours: Floats | float) -> Floats:
    """The waiting that one more vehicle adds in a period whose random arrivals fill `load` of the bays' time.

    It is the derivative of Sakasegawa's M/D/c approximation. A period is too short for a queue near full
    load to settle, so it is capped by the waiting in a queue that only grows.
    """
    rho, power = np.minimum(load, 0.999), np.sqrt(2 * (spec.bays + 1))
    steady_h = spec.swap_h / (2 * spec.bays) * rho ** (power - 1) * (power + rho / (1 - rho)) / (1 - rho)
    return np.minimum(steady_h, np.maximum(hours, spec.swap_h) * np.maximum(load - 0.5, 0.5))


def waits_h(arrivals_h: Sequence[float], spec: StationSpec) -> list[float]:
    """Each vehicle's wait, given sorted arrivals. It gets the bay of the one that came `bays` before it."""
    starts_h: list[float] = []
    for number, arrive_h in enumerate(arrivals_h):
        free_h = starts_h[number - spec.bays] + spec.swap_h if number >= spec.bays else arrive_h
        starts_h.append(free_h if free_h > arrive_h else arrive_h)
    return [start_h - arrive_h for start_h, arrive_h in zip(starts_h, arrivals_h, strict=True)]
