"""How much power batteries may take or give, and what that comes to at the meter.

Power is measured at the battery: positive while it charges, negative while it discharges.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ..schema.battery import Battery
from ..stations import StationSpec
from .stops import SOC_SLACK


def greatest_kw(spec: StationSpec) -> float:
    """The most that a charger gives one battery. The charge curve may hold it lower: see `on_curve`."""
    return spec.fast_kw


def allowed_kw(spec: StationSpec, kw: float) -> float:
    """Clip a power to what one battery's charger allows."""
    return min(max(kw, -spec.discharge_kw), greatest_kw(spec))


def on_curve(spec: StationSpec | Battery, soc: float, kw: float, until_soc: float) -> tuple[float, float]:
    """The power that a battery takes when it is offered `kw`, and the SOC up to which that power holds."""
    taken_kw, since_soc = None, 0.0
    for step_soc, most_kw in spec.charge_curve or ():
        if step_soc > soc + SOC_SLACK:
            if taken_kw is None:
                taken_kw = min(kw, most_kw)
            elif min(kw, most_kw) != taken_kw:
                return taken_kw, min(since_soc, until_soc)
        since_soc = step_soc
    return kw if taken_kw is None else taken_kw, until_soc


def charging_h(
    spec: StationSpec, soc: ArrayLike, until_soc: ArrayLike, capacity_kwh: float, kw: ArrayLike = math.inf
) -> Floats:
    """How long batteries take from one SOC up to another when offered `kw`, by default as much as can be."""
    offered_kw = np.minimum(kw, greatest_kw(spec))
    hours, since_soc = np.zeros(()), 0.0
    for step_soc, most_kw in spec.charge_curve or ((1.0, math.inf),):
        gain = np.maximum(np.minimum(until_soc, step_soc) - np.maximum(soc, since_soc), 0.0)
        hours = hours + gain * capacity_kwh / np.minimum(offered_kw, most_kw)
        since_soc = step_soc
    return hours


def plugged_h(pack: Battery, kw: float, soc: float, until_soc: float) -> float:
    """How long a vehicle's battery takes from one SOC up to another at a plug that gives at most `kw`."""
    hours = 0.0
    for step_soc, most_kw in pack.charge_curve or ((1.0, kw),):
        if step_soc >= until_soc > soc:
            return (hours + (until_soc - soc) / (kw if kw < most_kw else most_kw)) * pack.capacity_kwh
        if until_soc > step_soc > soc:
            hours, soc = hours + (step_soc - soc) / (kw if kw < most_kw else most_kw), step_soc
    return hours * pack.capacity_kwh


def together_kw(spec: StationSpec, batteries: int) -> float:
    """The most that this many of a station's batteries may take at once, whatever the grid allows."""
    return min(batteries, spec.chargers) * greatest_kw(spec)


def at_meter(amount: Floats, efficiency: float) -> Floats:
    """Convert batteries' powers or energies to those at the meter, with losses in either direction."""
    return np.where(amount > 0, amount / efficiency, amount * efficiency)
