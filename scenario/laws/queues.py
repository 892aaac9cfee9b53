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
