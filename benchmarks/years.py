"""Whether a year's figures hold: `appraise` against one plain run, and designs on another seed's year."""

import warnings
from collections.abc import Iterator
from datetime import datetime
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import swapway

from .gauge import Row

SCENARIOS, COST_WITHIN, SHARE_WITHIN = 10, 0.01, 0.01
DESIGNS, MUST_HOLD = 20, 19
CONTROLLERS = "asap", "offpeak", "asap", "offpeak", "balanced"
PLAIN_YEAR = {"time.start": datetime(2025, 1, 1), "time.hours": 8760}


def measure() -> list[Row]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        costs, shares = np.abs([_against_a_plain_run(seed, Path(folder)) for seed in range(SCENARIOS)]).T
        waits, served = np.transpose(list(islice(_designs_on_another_year(Path(folder)), DESIGNS)))
    held = int(np.sum((waits <= 1) & (served >= 0)))
    return [
        (
            f"Yearly cost against a plain run, {SCENARIOS} scenarios",
            f"{costs.mean():.2%} apart on average, at most {costs.max():.2%}",
            f"{COST_WITHIN:.0%}",
            costs.max() <= COST_WITHIN,
        ),
        (
            "Served share against it",
            f"{100 * shares.mean():.2f} points apart on average, at most {100 * shares.max():.2f}",
            "1 point",
            shares.max() <= SHARE_WITHIN,
        ),
        (
            f"Of {DESIGNS} confirmed designs, hold on another seed's year",
            f"{held}; the longest P95 wait is {waits.max():.0%} of its target",
            f"{MUST_HOLD}",
            held >= MUST_HOLD,
        ),
    ]


def _against_a_plain_run(seed: int, folder: Path) -> tuple[float, float]:
    """Both replay one log of arrivals, since two years' traffic differs by about 1% through chance alone.

    They draw their own charges at entry and their own outages.
    """
    rng, controller = np.random.default_rng(seed), CONTROLLERS[seed % len(CONTROLLERS)]
    per_hour = rng.uniform(2, 4)
    sizes = {"batteries": round(per_hour * 4), "bays": 2, "grid_kw": round(per_hour * rng.uniform(90, 150))}
    stations = sizes | {"at": ["A", "B"]}
    scenario = swapway.load(_replayed(random_keys(rng, per_hour, folder), rng), {"stations": stations})
    year = swapway.appraise(scenario, controller, seed)
    plain = swapway.simulate(scenario.changed(PLAIN_YEAR), controller, seed)
    served = (plain.trips.loc[plain.trips["needs_swap"], "outcome"] == "arrived").mean()
    return (year.totals["yearly_cost"]["mean"] or 0) / plain.totals[
        "full_cost"
    ] - 1, year.served_share - served


def _replayed(keys: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """With a log that is drawn from the flow's hourly rates in place of those."""
    flow = keys["demand"]["flows"][0]
    rates = pd.read_csv(path := flow["per_hour"]["file"], parse_dates=["time"])
    hours = rates["time"].repeat(rng.poisson(rates["vehicles"]))
    times = hours + pd.to_timedelta(rng.integers(3600, size=len(hours)), unit="s")
    times.sort_values().to_csv(path, index=False)
    return keys | {"demand": {"flows": [flow | {"replay": True}]}}


def _designs_on_another_year(folder: Path) -> Iterator[tuple[float, float]]:
    """For each confirmed design: its longest P95 wait over the target, and its served share less `serve`."""
    for seed in count(100):
        rng, controller = np.random.default_rng(seed), CONTROLLERS[seed % len(CONTROLLERS)]
        keys = random_keys(rng, rng.uniform(0.5, 2), folder) | {"design": {"candidates": ["A", "B"]}}
        if seed % 3 == 0:
            holiday = {"name": "holiday", "per_year": 12, "in_a_row": 2, "overrides": {"demand.scale": 2}}
            keys["design"]["days"] = [{"name": "ordinary"}, holiday]
        serve, target_min = float(rng.choice([0.85, 0.95])), float(rng.choice([2, 5, 10]))
        design = swapway.design(swapway.load(keys), serve, target_min, controller, seed=seed)
        if design.met and design.built:
            other = swapway.appraise(design.built, controller, seed + 1000)
            longest_min = other.waits["p95_wait_min"].fillna(np.inf).to_numpy().max()
            yield longest_min / target_min, other.served_share - serve


def random_keys(rng: np.random.Generator, per_hour: float, folder: Path) -> dict[str, Any]:
    """Traffic and prices differ by hour, weekday and season, and stations close at random."""
    hours = pd.Series(pd.date_range("2024-12-01", "2026-01-31", freq="h"))
    daily = 1 + rng.uniform(0, 0.8) * np.cos((hours.dt.hour - rng.uniform(7, 19)) / 24 * 2 * np.pi)
    yearly = 1 + rng.uniform(0, 0.3) * np.cos((hours.dt.dayofyear - rng.uniform(0, 365)) / 365 * 2 * np.pi)
    weekly = np.where(hours.dt.weekday >= 5, rng.uniform(0.6, 1.4), 1)
    counts = folder / f"counts-{rng.integers(10**9)}.csv"
    pd.DataFrame({"time": hours, "vehicles": per_hour * daily * yearly * weekly}).to_csv(counts, index=False)
    prices = [
        {"price": rng.uniform(0.05, 0.12)},
        {"price": rng.uniform(0.12, 0.25), "days": "Mon-Fri"},
        {"price": rng.uniform(0.2, 0.4), "days": "Mon-Fri", "months": "Jun-Sep"},
    ]
    flow = {"origin": "West", "destination": "East", "soc": {"uniform": [0.4, 0.8]}}
    return {
        "time": {"start": datetime(2025, int(rng.integers(1, 13)), 15), "interval_min": 240},
        "network": {"corridor_km": {"West": 0, "A": 110, "B": 200, "East": 380}},
        "grid": {"price_per_kwh": prices, "demand_charge_per_kw": rng.uniform(0, 15)},
        "demand": {"flows": [flow | {"per_hour": {"file": str(counts)}}]},
        "outages": [{"per_day": rng.uniform(0.05, 0.3), "hours": rng.uniform(0.5, 2)}],
        "costs": {},
    }
