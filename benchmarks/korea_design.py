"""`design` on Korea's expressways, beside the cheapest design that it finds with equal stations."""

import os
import time

import swapway

from .gauge import SHARED, Row, skipped

SERVE, TARGET_MIN, CORES, MOST_MINUTES = 0.98, 5, 2, 10


def measure() -> list[Row]:
    if not SHARED.is_dir():
        return [skipped("Korea, design")]
    start, used = time.monotonic(), sum(os.times()[:4])
    scenario = swapway.load(SHARED / "scenarios" / "korea.toml")
    free = swapway.design(scenario, SERVE, TARGET_MIN, jobs=CORES)
    minutes, processor = (time.monotonic() - start) / 60, (sum(os.times()[:4]) - used) / 60
    equal = swapway.design(scenario, SERVE, TARGET_MIN, equal=True, jobs=CORES)
    cost, equal_cost = (each.totals["yearly_cost"]["mean"] or 0.0 for each in (free, equal))
    took = f"{minutes:.1f} min ({processor:.1f} of processor time)"
    costs = f"{cost:,.0f} at {len(free.sites)} sites; equal stations {equal_cost:,.0f} at {len(equal.sites)}"
    return [
        (f"Korea, design on {CORES} cores", took, f"under {MOST_MINUTES} min", minutes < MOST_MINUTES),
        (
            "Korea, yearly cost",
            costs,
            "both confirmed, and less",
            free.met and equal.met and cost < equal_cost,
        ),
    ]
