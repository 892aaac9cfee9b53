"""`appraise --risks`: each bar of the tornado against a plain appraisal at its value, and its time."""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import swapway
from swapway.planning.appraisal import sampling

from .gauge import Row
from .years import random_keys

WITHIN, MOST_MINUTES = 0.02, 20
BUSY = {"demand.scale": 1.85, "stations.bays": 2, "stations.plugs": 9, "stations.grid_kw": 2600}
BUSY |= {"stations.batteries": {"car": 16, "truck": 7}, "design": {}}


def measure() -> list[Row]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return [*bars(Path(folder)), speed()]


def bars(folder: Path) -> Iterator[Row]:
    """On a road with seasons, weekends and outages, with long samples and with the shortest."""
    keys = random_keys(np.random.default_rng(0), 2, folder)
    stations = {"at": ["A", "B"], "batteries": 9, "bays": 1, "grid_kw": 220}
    scenario = swapway.load(keys, {"stations": stations, "costs": {"fee_per_swap": 8, "price_per_kwh": 0.33}})
    months = swapway.appraise(scenario, risks=True, jobs=1, out=folder / "case")
    with patch.object(sampling, "MOST_VISITS", 0):
        weeks = swapway.appraise(scenario, risks=True, jobs=1, out=folder / "case")
    plain = []
    for name, value in zip(months.risks["assumption"], months.risks["value"], strict=True):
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
    for what, result in ("a month", months), ("a week", weeks):
        errors = abs(result.risks["net_present_value"] - plain) / result.totals["capital"]["mean"]
        worst = result.risks["assumption"][errors.idxmax()]
        measured = f"{errors.mean():.2%} of the capital on average, at most {errors.max():.2%} ({worst})"
        yield (
            f"Bars from samples of {what}, against appraisals",
            measured,
            f"{WITHIN:.0%}",
            errors.max() <= WITHIN,
        )


def speed() -> Row:
    start = time.process_time()
    swapway.appraise(swapway.load("mixed", BUSY), max_p95_wait_min=10, risks=True, jobs=1)
    minutes = (time.process_time() - start) / 60
    what = "Processor time for `mixed` with 500 trips a day"
    return what, f"{minutes:.1f} min", f"{MOST_MINUTES} min", minutes <= MOST_MINUTES
