"""A station's expected load against what its bays, chargers and grid connection can deliver."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.steps import Steps
from ..laws.power import charging_h
from ..scenario import Scenario
from .coverage import ExpectedSwaps

BUSY_BAYS = 0.8  # the share of a bay's time from which random arrivals make long queues
STEPS_PER_HOUR = 4


def station_load(scenario: Scenario, name: str, expected: list[ExpectedSwaps]) -> dict[str, Any]:
    """`load` is the busiest hour's swaps as a share of the lasting rate; the stock covers a short excess."""
    spec, battery = scenario.stations[name], scenario.settings.battery
    swaps, kwh = sum(group.swaps for group in expected), sum(group.swaps * group.kwh for group in expected)
    kwh_per_swap = kwh / swaps if kwh > 0 else (battery.soc_ready - battery.soc_min) * battery.capacity_kwh
    solar_kw = float(scenario.supplies[name].solar_kw.cumulative[-1]) / scenario.close_h
    soc_in = battery.soc_ready - kwh_per_swap / battery.capacity_kwh
    recharge_h = max(float(charging_h(spec, soc_in, battery.soc_ready, battery.capacity_kwh)), 1e-9)
    rates = {
        "bays": spec.bays / spec.swap_h if spec.swap_h else math.inf,
        "batteries": spec.batteries / (spec.swap_h + recharge_h),
        "chargers": spec.chargers / recharge_h,
        "grid": (spec.grid_kw + solar_kw - spec.own_kw) * battery.efficiency / kwh_per_swap,
    }
    limit = min(rates, key=rates.__getitem__)
    arrivals = expected_arrivals(expected, scenario.close_h)
    peak = float(np.convolve(arrivals, np.ones(STEPS_PER_HOUR)).max())

    socs = spec.initial_soc.quantiles((np.arange(100) + 0.5) / 100, battery.soc_min, battery.soc_max)
    lacking_soc = float(np.maximum(battery.soc_ready - socs, 0).mean())
    lacking_kwh = lacking_soc * battery.capacity_kwh * spec.batteries
    charging = min(rates["batteries"], rates["chargers"], rates["grid"])
    unready = min(lacking_kwh / kwh_per_swap, spec.batteries)
    queue = max(_backlog(arrivals, rates["bays"]), _backlog(arrivals, charging, unready) - spec.batteries)
    is_tight = peak > min(charging, BUSY_BAYS * rates["bays"])
    return {
        "label": spec.label,
        "batteries": spec.batteries,
        "bays": spec.bays,
        "chargers": spec.chargers,
        "own_kw": spec.own_kw,
        "grid_kw": spec.grid_kw if spec.grid_kw < math.inf else None,
        "solar_kwp": spec.solar_kwp,
        "swaps": swaps,
        "energy_kwh": kwh,
        "peak_swaps_per_h": peak,
        "capacity_swaps_per_h": rates[limit],
        "limited_by": limit,
        "load": peak / rates[limit] if rates[limit] > 1e-9 else None,
        "verdict": "overloaded" if queue >= 1 else "tight" if is_tight else "ok" if swaps else "unused",
    }


def expected_arrivals(expected: list[ExpectedSwaps], close_h: float) -> Floats:
    """The expected swaps in each step of the run."""
    count = math.ceil(close_h * STEPS_PER_HOUR) + 1
    edges_h = np.arange(count + 1) / STEPS_PER_HOUR
    delays: dict[Steps | None, Floats] = defaultdict(lambda: np.zeros(count))
    for group in expected:
        if (step := int(group.after_h * STEPS_PER_HOUR)) < count:
            delays[group.rate][step] += group.swaps
    arrivals = np.zeros(count)
    for rate, swaps in delays.items():
        if rate is None:
            arrivals += swaps
        else:
            entries = rate.integrals(edges_h) / rate.cumulative[-1]
            arrivals[:] += np.convolve(swaps[: np.flatnonzero(swaps).max(initial=0) + 1], entries)[:count]
    return arrivals


def _backlog(arrivals: Floats, per_hour: float, first: float = 0.0) -> float:
    """The most work that waits if vehicles come evenly and it is done at this rate (Lindley's recursion)."""
    if per_hour == math.inf:
        return first
    excess = first + np.cumsum(arrivals - per_hour / STEPS_PER_HOUR)
    return float((excess - np.minimum.accumulate(np.minimum(excess, 0))).max())
