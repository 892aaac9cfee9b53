"""Whether confirmed answers hold on traffic that they have not seen, on random small roads.

A design is appraised over the year of another seed. Sizes are run as a plain study, from a full stock.
"""

import warnings
from collections.abc import Callable
from itertools import count, islice
from typing import Any

import numpy as np

import swapway

from .gauge import Row

ANSWERS, MUST_HOLD, FRESH, OTHER_SEED, SERVE = 20, 19, 100, 1000, 0.9
CONTROLLERS = "asap", "offpeak", "asap", "offpeak", "balanced"
THIRD_DAY = {"time.hours": 72, "time.warmup_hours": 48}


def measure() -> list[Row]:
    return [
        held("designs, hold in another seed's year", design_again),
        held(f"sizes, hold on {FRESH} replications", sizes_again),
    ]


def held(what: str, again: Callable[[int], tuple[float, bool] | None]) -> Row:
    """For a seed whose answer is confirmed, `again` gives the worst P95 wait as a share of its target.

    It also says whether enough trips were served.
    """
    with warnings.catch_warnings(action="ignore"):
        found = list(islice(filter(None, map(again, count())), ANSWERS))
    holding = sum(share <= 1 and serves for share, serves in found)
    measured = f"{holding}; the longest P95 wait is {max(found)[0]:.0%} of its target"
    return f"Of {ANSWERS} confirmed {what}", measured, f"{MUST_HOLD}", holding >= MUST_HOLD


def design_again(seed: int) -> tuple[float, bool] | None:
    """Summer has up to half as much traffic again, and every fourth road has random outages of its grid."""
    rng, controller = np.random.default_rng(seed), CONTROLLERS[seed % len(CONTROLLERS)]
    keys, target_min = _random_keys(rng, most_per_h=1.2), float(rng.choice([2, 5, 10]))
    summer = {"name": "summer", "months": "Jun-Aug", "overrides": {"demand.scale": rng.uniform(1, 1.5)}}
    keys |= {"design": {"candidates": ["A", "B"], "days": [{"name": "usual"}, summer]}}
    keys |= {"outages": [{"kind": "grid", "per_day": 0.1, "hours": 2}] * (seed % 4 == 3)}
    scenario = swapway.load(keys, {"time.interval_min": 720})
    design = swapway.design(scenario, SERVE, target_min, controller, 2, seed, jobs=1)
    if not (design.met and design.built):
        return None
    year = swapway.appraise(design.built, controller, seed + OTHER_SEED, jobs=1)
    return float(year.waits["p95_wait_min"].fillna(np.inf).max()) / target_min, year.served_share >= SERVE


def sizes_again(seed: int) -> tuple[float, bool] | None:
    rng, controller = np.random.default_rng(seed), CONTROLLERS[seed % len(CONTROLLERS)]
    scenario, target_min = swapway.load(_random_keys(rng, most_per_h=3)), float(rng.choice([2, 5, 10]))
    also = ("bays", "chargers", "grid_kw") if seed % 4 == 3 else ()
    sizing = swapway.size(scenario, target_min, controller, 4, seed, also=also, jobs=1)
    if not (sizing.met and sizing.built):
        return None
    study = swapway.compare(sizing.built.changed(THIRD_DAY), [controller], FRESH, seed + OTHER_SEED, jobs=1)
    return float(study.pooled_p95_wait(by_station=True)["mean"].to_numpy().max()) / target_min, True


def _random_keys(rng: np.random.Generator, most_per_h: float) -> dict[str, Any]:
    hours, mean_per_h = np.arange(24), rng.uniform(0.5, most_per_h)
    per_hour = mean_per_h * (1 + rng.uniform(0, 0.9) * np.cos((hours - rng.uniform(7, 19)) / 24 * 2 * np.pi))
    stations = {
        "at": ["A", "B"][: rng.integers(1, 3)],
        "bays": int(rng.integers(1 if mean_per_h < 1 else 2, 4)),
        "swap_min": {"lognormal": [4, 1.5]} if rng.random() < 0.3 else float(rng.uniform(3, 6)),
        "fast_kw": float(rng.choice([40, 60, 90])),
        "grid_kw": round(mean_per_h * 55 * rng.uniform(1.3, 3)),
    }
    flow = {"origin": "West", "destination": "East", "per_hour": per_hour, "soc": {"uniform": [0.4, 0.8]}}
    return {
        "time": {"interval_min": float(rng.choice([120, 240]))},
        "network": {"corridor_km": {"West": 0, "A": 110, "B": 200, "East": 380}},
        "stations": stations,
        "grid": {"price_per_kwh": np.where((hours >= 8) & (hours < 20), 0.25, 0.1)},
        "demand": {"flows": [flow]},
    }
