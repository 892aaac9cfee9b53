"""How much power batteries may take or give, and what that comes to at the meter.

Power is measured at the battery: positive while it charges, negative while it discharges.
"""

import numpy as np

from ...core.arrays import Floats
from ..stations import StationSpec


def greatest_kw(spec: StationSpec) -> float:
    """The most that one battery may take."""
    return spec.fast_kw


def allowed_kw(spec: StationSpec, kw: float) -> float:
    """The nearest power that one battery may have."""
    return min(max(kw, -spec.discharge_kw), greatest_kw(spec))


def together_kw(spec: StationSpec, batteries: int) -> float:
    """The most that this many of a station's batteries may take at once, whatever the grid allows."""
    return min(batteries, spec.batteries) * greatest_kw(spec)


def at_meter(amount: Floats, efficiency: float) -> Floats:
    """Batteries' powers or energies as the meter sees them: a part is lost in either direction."""
    return np.where(amount > 0, amount / efficiency, amount * efficiency)
