"""`appraise --risks`: each bar of the tornado against a plain appraisal at its value, and its time."""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import swapway

from .gauge import Row
from .years import random_keys

WITHIN, MOST_MINUTES = 0.02, 20
BUSY = {"demand.scale": 1.85, "stations.bays": 2, "stations.plugs": 9, "stations.grid_kw": 2600}
BUSY |= {"stations.batteries": {"car": 16, "truck": 7}, "design": {}}


def measure() -> list[Row]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return [bars(Path(folder)), speed()]


def bars(folder: Path) -> Row:
    """On a road with seasons, weekends and outages, which is just busy enough to be sampled."""
    keys = random_keys(np.random.default_rng(0), 13, folder)
    stations = {"at": ["A", "B"], "batteries": 36, "bays": 3, "grid_kw": 1200}
    scenario = swapway.load(keys, {"stations": stations, "costs": {"fee_per_swap": 4, "price_per_kwh": 0.25}})
    result = swapway.appraise(scenario, risks=True, jobs=1)
    plain = []
    for name, value in zip(result.risks["assumption"], result.risks["value"], strict=True):
        prices = [own | {"price": own["price"] * value} for own in keys["grid"]["price_per_kwh"]]
        changes = {
            "demand": {"demand.scale": value},
            "electricity_price": {"grid.price_per_kwh": prices},
            "battery_price": {"costs.battery_per_kwh": 100 * value},
            "drivers_price": {"costs.fee_per_swap": 8 * value, "costs.price_per_kwh": 0.33 * value},
            "consumption": {"demand.kwh_per_km": 0.18 * value},
            "discount_rate": {"costs.discount_rate": value},
        }
        plain.append(
            swapway.appraise(scenario.changed(changes[name]), jobs=1).totals["net_present_value"]["mean"]
        )
    errors = abs(result.risks["net_present_value"] - plain) / result.totals["capital"]["mean"]
    worst = result.risks["assumption"][errors.idxmax()]
    measured = f"{errors.mean():.2%} of the capital on average, at most {errors.max():.2%} ({worst})"
    return "Each bar against an appraisal at its value", measured, f"{WITHIN:.0%}", errors.max() <= WITHIN


def speed() -> Row:
    start = time.process_time()
    swapway.appraise(swapway.load("mixed", BUSY), max_p95_wait_min=10, risks=True, jobs=1)
    minutes = (time.process_time() - start) / 60
    what = "Processor time for `mixed` with 500 trips a day"
    return what, f"{minutes:.1f} min", f"{MOST_MINUTES} min", minutes <= MOST_MINUTES
