"""A station's expected load against what its bays, plugs, chargers and grid connection can deliver."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.steps import Steps
from ..laws.power import charging_h
from ..scenario import Scenario
from ..stations import StationSpec
from .coverage import Coverage, ExpectedSwaps

BUSY_BAYS = 0.8  # the share of a bay's time from which random arrivals make long queues
STEPS_PER_HOUR = 4
VERDICTS = "overloaded", "draws on stock", "tight", "ok", "unused"


def station_load(scenario: Scenario, name: str, coverage: Coverage) -> dict[str, Any]:
    """A station in `check`: its sizes, a row for each of its `services`, and the load of the busiest.

    `load` is the busiest hour's visits over the rate that can be kept up.
    """
    spec, swaps, sessions = scenario.stations[name], coverage.swaps[name], coverage.sessions[name]
    supply, steps = scenario.supplies[name], math.ceil(scenario.close_h * STEPS_PER_HOUR) + 1
    solar_kw = float(supply.solar_kw.cumulative[-1]) / scenario.close_h
    power_kw = np.maximum(
        supply.grid_kw.limits(np.arange(steps + 1) / STEPS_PER_HOUR) + solar_kw - spec.own_kw, 0
    )
    at_meter = [
        group._replace(swaps=group.swaps * group.kwh / scenario.packs[group.pack].efficiency)
        for group in sessions
    ]
    plugs_kw = expected_arrivals(at_meter, scenario.close_h) * STEPS_PER_HOUR
    rows = [
        _swap_load(scenario, rack, swaps, np.maximum(power_kw - plugs_kw, 0))
        for rack in spec.by_pack.values()
        if spec.bays
    ]
    rows += [_plug_load(scenario, spec, sessions, power_kw, plugs_kw)] if spec.plugs else []
    worst = min(rows, key=lambda row: VERDICTS.index(row["verdict"]))
    return {
        **{
            key: getattr(spec, key)
            for key in ("label", "batteries", "bays", "chargers", "plugs", "own_kw", "solar_kwp")
        },
        "grid_kw": spec.grid_kw if spec.grid_kw < math.inf else None,
        "swaps": sum(group.swaps for group in swaps),
        "sessions": sum(group.swaps for group in sessions),
        "energy_kwh": sum(row["energy_kwh"] for row in rows),
        "peak_swaps_per_h": worst["peak_per_h"],
        "capacity_swaps_per_h": worst["capacity_per_h"],
        **{key: worst[key] for key in ("limited_by", "load", "verdict")},
        "services": rows,
    }


def _swap_load(
    scenario: Scenario, spec: StationSpec, all_swaps: list[ExpectedSwaps], power_kw: Floats
) -> dict[str, Any]:
    """The load of one rack. Packs share the bays, and the power that plugs leave, in proportion to need."""
    battery, expected = scenario.packs[spec.pack], [group for group in all_swaps if group.pack == spec.pack]

    def share_of(what: str) -> float:
        of_pack, whole = (
            sum(group.swaps * getattr(group, what) for group in groups) for groups in (expected, all_swaps)
        )
        return of_pack / whole if of_pack else 1.0

    swaps, kwh = sum(group.swaps for group in expected), sum(group.swaps * group.kwh for group in expected)
    kwh_per_swap = kwh / swaps if kwh > 0 else (battery.soc_ready - battery.soc_min) * battery.capacity_kwh
    soc_in = battery.soc_ready - kwh_per_swap / battery.capacity_kwh
    recharge_h = max(float(charging_h(spec, soc_in, battery.soc_ready, battery.capacity_kwh)), 1e-9)
    arrivals = expected_arrivals(expected, scenario.close_h)
    rates = {
        "bays": spec.bays * share_of("service_h") / spec.swap_h if spec.swap_h else math.inf,
        "batteries": spec.batteries / (spec.swap_h + recharge_h),
        "chargers": spec.chargers / recharge_h,
    }
    # Batteries that can be recharged per hour, in each step, since the grid's limit may change with time.
    by_grid = power_kw * share_of("kwh") * battery.efficiency / kwh_per_swap
    charging = np.minimum(by_grid, unlimited := min(rates["batteries"], rates["chargers"]))
    rates["grid"] = float(charging[:-1].mean()) if (by_grid < unlimited).any() else math.inf
    peak = _highest_hour(arrivals)

    socs = spec.initial_soc.quantiles((np.arange(100) + 0.5) / 100, battery.soc_min, battery.soc_max)
    lacking_soc = float(np.maximum(battery.soc_ready - socs, 0).mean())
    lacking_kwh = lacking_soc * battery.capacity_kwh * spec.batteries
    unready = min(lacking_kwh / kwh_per_swap, spec.batteries)
    queue = max(_backlog(arrivals, rates["bays"]), _backlog(arrivals, charging, unready) - spec.batteries)
    is_overloaded = queue >= 1 or peak > rates["bays"] + 1e-9
    draws_on_stock = _highest_hour(arrivals - charging / STEPS_PER_HOUR) > 1e-9
    row = _row(expected, peak, rates, is_overloaded, draws_on_stock, peak > BUSY_BAYS * rates["bays"])
    return {"service": "swap", "pack": spec.pack} | row


def _plug_load(
    scenario: Scenario, spec: StationSpec, expected: list[ExpectedSwaps], power_kw: Floats, plugs_kw: Floats
) -> dict[str, Any]:
    """The load of the plugs. Where the connection is too small, the batteries can make up for a while."""
    arrivals, plug_hours = (
        expected_arrivals(expected, scenario.close_h),
        sum(group.swaps * group.service_h for group in expected),
    )
    peak, sessions = _highest_hour(arrivals), float(arrivals.sum())
    kwh = float(plugs_kw.sum()) / STEPS_PER_HOUR
    rates = {
        "plugs": spec.plugs * sessions / plug_hours if plug_hours else 0.0,
        "grid": float(power_kw.mean()) * sessions / kwh if kwh else 0.0,
    }
    racks = [(rack, scenario.packs[pack]) for pack, rack in spec.by_pack.items() if rack.discharge_kw]
    buffer_kwh = sum(
        rack.batteries * pack.capacity_kwh * (pack.soc_max - pack.soc_min) for rack, pack in racks
    )
    buffer_kw = sum(rack.chargers * rack.discharge_kw for rack, _ in racks)
    lacking_kwh, by_then_kwh = (
        _backlog(plugs_kw / STEPS_PER_HOUR, power_kw + more) for more in (0.0, buffer_kw)
    )
    is_starved = bool(kwh) and max(lacking_kwh - buffer_kwh, by_then_kwh) >= kwh / sessions
    is_overloaded, is_tight = (
        peak > rates["plugs"] + 1e-9 or is_starved,
        peak > BUSY_BAYS * min(rates.values()),
    )
    return {"service": "plug", "pack": None} | _row(
        expected, peak, rates, is_overloaded, bool(racks and lacking_kwh > 1e-9), is_tight
    )


def _row(
    expected: list[ExpectedSwaps], peak: float, rates: dict[str, float], *strained: bool
) -> dict[str, Any]:
    """A service's row. `rates` are the visits an hour that each limit allows. `strained` flags `VERDICTS`."""
    limit, visits = min(rates, key=rates.__getitem__), sum(group.swaps for group in expected)
    return {
        "visits": visits,
        "energy_kwh": sum(group.swaps * group.kwh for group in expected),
        "peak_per_h": peak,
        "capacity_per_h": rates[limit],
        "limited_by": limit,
        "load": peak / rates[limit] if rates[limit] > 1e-9 else None,
        "verdict": VERDICTS[[*strained, visits > 0, True].index(True)],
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
    """The longest queue if vehicles come evenly and are served at this rate (Lindley's recursion)."""
    if np.isinf(per_hour).all():
        return first
    excess = first + np.cumsum(arrivals - per_hour / STEPS_PER_HOUR)
    return float((excess - np.minimum.accumulate(np.minimum(excess, 0))).max())
