"""What wear adds to the cost of a kWh, by the power at which it is charged."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....scenario.laws.power import charging_h, greatest_kw
from ....scenario.stations import StationSpec
from ...snapshot import Rules

POINTS = 16  # at which the wear of a recharge is sampled
LEAST_RISE = 1e-6  # per kWh: where more power wears no more, the even pace is still preferred


class WearCurve(NamedTuple):
    kw: Floats
    """Rising from zero to the most that a battery takes on average over a recharge."""
    per_kwh: Floats
    """The wear of one more kWh at each of those powers."""
    holding: float
    """The wear of keeping a kWh for an hour, where a full battery ages faster than an empty one."""


def wear_curve(spec: StationSpec, rules: Rules, interval_h: float) -> WearCurve:
    battery, rate = rules.battery, rules.wear.rate
    low, high, capacity_kwh = battery.soc_min, battery.soc_ready, battery.capacity_kwh
    kwh = (high - low) * capacity_kwh
    most_kw = min(kwh / float(charging_h(spec, low, high, capacity_kwh)), greatest_kw(spec))
    slow_kw = min(spec.slow_kw, most_kw)
    kw = np.unique(np.append(np.linspace(0, slow_kw, 4), np.linspace(slow_kw, most_kw, 3)))
    # By power, point of the recharge. Each point counts as the spell that it falls in.
    power = kw[:, None]
    socs = low + (high - low) * (np.arange(POINTS) + 0.5) / POINTS
    gain = np.maximum(power * interval_h / capacity_kwh, (high - low) / POINTS)
    start = low + (socs - low) // gain * gain
    per_h = rate(power, start, np.minimum(start + gain, high), capacity_kwh, spec.slow_kw).mean(axis=1)
    slopes = np.maximum.accumulate(np.diff(per_h) / np.diff(kw))
    at_kw = np.interp(kw, (kw[1:] + kw[:-1]) / 2, slopes) + LEAST_RISE * np.arange(len(kw))
    empty, full = (float(rate(0.0, soc, soc, capacity_kwh, spec.slow_kw)) for soc in (low, high))
    return WearCurve(kw, at_kw, max(full - empty, 0.0) / kwh)
