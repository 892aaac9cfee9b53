"""Whether confirmed sizes hold: each is run again as a plain study, on another seed and from a full stock."""

import warnings
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np

import swapway

from .gauge import Row

ANSWERS, MUST_HOLD, FRESH = 20, 19, 100
CONTROLLERS = "asap", "offpeak", "asap", "offpeak", "balanced"
THIRD_DAY = {"time.hours": 72, "time.warmup_hours": 48}


def measure() -> list[Row]:
    shares = list(islice(_shares_of_target(), ANSWERS))
    held = sum(share <= 1 for share in shares)
    found = f"{held}; the longest P95 wait is {max(shares):.0%} of its target"
    return [
        (
            f"Of {ANSWERS} confirmed sizes, hold on {FRESH} replications",
            found,
            f"{MUST_HOLD}",
            held >= MUST_HOLD,
        )
    ]


def _shares_of_target() -> Iterator[float]:
    """For each confirmed answer: its worst station's pooled percentile, as a share of the target."""
    for seed in count():
        rng, controller = np.random.default_rng(seed), CONTROLLERS[seed % len(CONTROLLERS)]
        scenario, target_min = swapway.load(_random_keys(rng)), float(rng.choice([2, 5, 10]))
        also = ("bays", "chargers", "grid_kw") if seed % 4 == 3 else ()
        with warnings.catch_warnings(action="ignore"):
            sizing = swapway.size(scenario, target_min, controller, 4, seed, also=also, jobs=1)
        if sizing.met:
            table = sizing.stations.set_index("station")[["batteries", *also]]
            sized = scenario.changed({"stations.override": table.to_dict("index")} | THIRD_DAY)
            study = swapway.compare(sized, [controller], FRESH, seed + 1000, jobs=1)
            yield float(study.pooled_p95_wait(by_station=True)["mean"].to_numpy().max()) / target_min


def _random_keys(rng: np.random.Generator) -> dict[str, Any]:
    hours, mean_per_h = np.arange(24), rng.uniform(0.5, 3)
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
