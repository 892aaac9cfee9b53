"""What the charge curve means for a plan: how far a battery gets, and what power it must be offered."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...scenario.laws.power import charging_h, greatest_kw
from ...scenario.stations import StationSpec

LEAST_H = 1e-12  # charging in no time must not divide by zero


def soc_after(spec: StationSpec, soc: ArrayLike, hours: ArrayLike, capacity_kwh: float) -> Floats:
    """The SOC that batteries reach in so many hours at the greatest power, if they stop only at 1."""
    socs = np.unique([0.0, *(step_soc for step_soc, _ in spec.charge_curve), 1.0])
    from_empty_h = charging_h(spec, 0.0, socs, capacity_kwh)
    until_h = np.interp(np.asarray(soc, float), socs, from_empty_h) + np.asarray(hours, float)
    return np.interp(until_h, from_empty_h, socs)


def offered_kw(
    spec: StationSpec, soc: ArrayLike, until_soc: ArrayLike, hours: ArrayLike, capacity_kwh: float
) -> Floats:
    """The least power to order for batteries to reach `until_soc` in time; the greatest if none will do.

    Where the curve holds a battery below its mean power, the rest of the way must make up for that. Say it
    needs 40 kWh in two hours, and the curve allows 10 kW for the last 10 kWh. That leaves one hour for 30
    kWh, so the order is 30 kW. A battery that discharges gets its mean power.
    """
    left_kwh, left_h = np.subtract(until_soc, soc) * capacity_kwh, np.asarray(hours, float)
    kw = left_kwh / np.maximum(left_h, LEAST_H)
    starts = [0.0, *(step_soc for step_soc, _ in spec.charge_curve)]
    steps = zip(spec.charge_curve, starts, strict=False)
    for (step_soc, most_kw), since_soc in sorted(steps, key=lambda step: step[0][1]):  # the weakest first
        step_kwh = np.maximum(np.minimum(until_soc, step_soc) - np.maximum(soc, since_soc), 0) * capacity_kwh
        held_kwh = np.where(kw > most_kw, step_kwh, 0.0)
        left_kwh, left_h = left_kwh - held_kwh, left_h - held_kwh / most_kw
        kw = np.where(held_kwh > 0, np.maximum(left_kwh / np.maximum(left_h, LEAST_H), kw), kw)
        kw = np.where(left_h < -LEAST_H, np.inf, kw)
    return np.minimum(kw, greatest_kw(spec))
