"""Queues that are served in order of arrival by several servers, such as a station's bays or plugs."""

import math
from collections.abc import Iterable, Sequence
from heapq import heapreplace

import numpy as np

from ...core.arrays import Floats


def waits_h(arrive_h: Sequence[float], service_h: Iterable[float], servers: int) -> list[float]:
    """Each driver's exact wait, given the arrivals in order. Each takes the server that is free first."""
    free_h, waits = [-math.inf] * min(servers, len(arrive_h)), []
    for at_h, hours in zip(arrive_h, service_h, strict=False):
        start_h = max(free_h[0], at_h)
        heapreplace(free_h, start_h + hours)
        waits.append(start_h - at_h)
    return waits


def one_more_waits_h(
    before_h: Sequence[float], at_h: float, after_h: Sequence[float], service_h: float, servers: int
) -> tuple[float, float]:
    """The wait of one more driver, arriving at `at_h`, and the total wait that this adds for later drivers.

    The result is the difference of two calls of `waits_h` with equal service times, computed in one pass.
    """
    if len(before_h) + len(after_h) < servers:
        return 0.0, 0.0
    without = [-math.inf] * servers
    for arrive_h in before_h:
        heapreplace(without, max(without[0], arrive_h) + service_h)
    start_h, with_it, added_h = max(without[0], at_h), without.copy(), 0.0
    heapreplace(with_it, start_h + service_h)
    for arrive_h in after_h:
        early_h, late_h = max(without[0], arrive_h), max(with_it[0], arrive_h)
        heapreplace(without, early_h + service_h)
        heapreplace(with_it, late_h + service_h)
        added_h += late_h - early_h
    return start_h - at_h, added_h


def starts_in_turn_h(arrive_h: Floats, service_h: Floats, servers: float) -> Floats:
    """When each service starts, if the servers take the arrivals in turn. It is fast for very long series.

    This is Lindley's recursion, start[n] = max(arrive[n], end[n - servers]), for each server. It agrees with
    `waits_h` where all services are equally long, or there is one server.
    """
    if servers >= len(arrive_h):
        return arrive_h
    padding = 0, -len(arrive_h) % int(servers)
    arrive, service = (np.pad(each, padding).reshape(-1, int(servers)) for each in (arrive_h, service_h))
    before_h = np.cumsum(service, axis=0) - service
    return (before_h + np.maximum.accumulate(arrive - before_h, axis=0)).ravel()[: len(arrive_h)]
