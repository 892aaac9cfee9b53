"""How long drivers wait for a bay, and behind a queue that waits for energy."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...scenario.stations import StationSpec
from ..snapshot import Snapshot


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


def behind_h(refills: Sequence[float], at_h: float, station: str, snapshot: Snapshot) -> float:
    """The least wait of a driver who comes at `at_h`, after refills by vehicles with these SOCs."""
    state, battery = snapshot.stations[station], snapshot.rules.battery
    socs = ([b.soc for b in state.batteries] + list(refills))[: len(refills)]
    needed_kwh = sum(max(battery.soc_ready - soc, 0.0) for soc in socs) * battery.capacity_kwh
    if not needed_kwh:
        return 0.0
    supply_kw = (state.spec.grid_kw + snapshot.forecast.solar_kw[station][0]) * battery.efficiency
    kw = max(min(supply_kw, min(len(socs), state.spec.batteries) * state.spec.fast_kw), 1e-6)
    served_h = max(snapshot.now_h, state.grid_off_until_h) + needed_kwh / kw
    return max(min(served_h, snapshot.rules.close_h) - at_h, 0.0)
