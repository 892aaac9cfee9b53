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
    """A station's row in `check`. `load` is its busiest hour's swaps over the rate that it can keep up."""
    spec, battery = scenario.stations[name], scenario.settings.battery
    swaps, kwh = sum(group.swaps for group in expected), sum(group.swaps * group.kwh for group in expected)
    kwh_per_swap = kwh / swaps if kwh > 0 else (battery.soc_ready - battery.soc_min) * battery.capacity_kwh
    solar_kw = float(scenario.supplies[name].solar_kw.cumulative[-1]) / scenario.close_h
    soc_in = battery.soc_ready - kwh_per_swap / battery.capacity_kwh
    recharge_h = max(float(charging_h(spec, soc_in, battery.soc_ready, battery.capacity_kwh)), 1e-9)
    arrivals = expected_arrivals(expected, scenario.close_h)
    rates = {
        "bays": spec.bays / spec.swap_h if spec.swap_h else math.inf,
        "batteries": spec.batteries / (spec.swap_h + recharge_h),
        "chargers": spec.chargers / recharge_h,
    }
    # Batteries that can be recharged per hour, in each step, since the grid's limit may change with time.
    limit_kw = scenario.supplies[name].grid_kw.limits(np.arange(len(arrivals) + 1) / STEPS_PER_HOUR)
    by_grid = np.maximum(limit_kw + solar_kw - spec.own_kw, 0) * battery.efficiency / kwh_per_swap
    charging = np.minimum(by_grid, unlimited := min(rates["batteries"], rates["chargers"]))
    rates["grid"] = float(charging[:-1].mean()) if (by_grid < unlimited).any() else math.inf
    limit = min(rates, key=rates.__getitem__)
    peak = _highest_hour(arrivals)

    socs = spec.initial_soc.quantiles((np.arange(100) + 0.5) / 100, battery.soc_min, battery.soc_max)
    lacking_soc = float(np.maximum(battery.soc_ready - socs, 0).mean())
    lacking_kwh = lacking_soc * battery.capacity_kwh * spec.batteries
    unready = min(lacking_kwh / kwh_per_swap, spec.batteries)
    queue = max(_backlog(arrivals, rates["bays"]), _backlog(arrivals, charging, unready) - spec.batteries)
    verdicts = {
        "overloaded": queue >= 1 or peak > rates["bays"] + 1e-9,
        "draws on stock": _highest_hour(arrivals - charging / STEPS_PER_HOUR) > 1e-9,
        "tight": peak > BUSY_BAYS * rates["bays"],
        "ok": swaps > 0,
        "unused": True,
    }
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
        "verdict": next(verdict for verdict, holds in verdicts.items() if holds),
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


def _highest_hour(by_step: Floats) -> float:
    return float(np.convolve(by_step, np.ones(STEPS_PER_HOUR)).max())


def _backlog(arrivals: Floats, per_hour: float | Floats, first: float = 0.0) -> float:
    """The most swaps that wait if vehicles come evenly and are served at this rate (Lindley's recursion)."""
    if np.isinf(per_hour).all():
        return first
    excess = first + np.cumsum(arrivals - per_hour / STEPS_PER_HOUR)
    return float((excess - np.minimum.accumulate(np.minimum(excess, 0))).max())
