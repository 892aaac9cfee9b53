"""Checks that reveal a wrong column or a wrong time zone in a series of sunshine."""

import numpy as np

from ...core.arrays import Floats
from ..spelling.dates import DAY

_NIGHT_HOURS = (23, 0)
_DARK_KW_PER_KWP = 0.03  # about what the midnight sun gives just north of the Arctic Circle
_NEAR_NOON_H = 2.0  # morning fog or a roof that faces west moves the sun's weight by less


def shines_at_midnight(clock_s: Floats, kw_per_kwp: Floats) -> bool:
    """Whether the hour before or after midnight is light, on average. NaN is no value."""
    hour = np.where(np.isnan(kw_per_kwp), -1, clock_s % DAY // 3600)
    nights = (kw_per_kwp[hour == night] for night in _NIGHT_HOURS)
    return any(len(values) and values.mean() > _DARK_KW_PER_KWP for values in nights)


def hours_off_noon(solar_time_s: Floats, kw_per_kwp: Floats) -> float | None:
    """How many hours after noon the sunshine is centred, or None if that is too little to warn of."""
    from_noon = np.exp(2j * np.pi * (solar_time_s / DAY - 0.5))
    if abs(from_noon.mean()) > 0.1:  # the times do not go round the clock
        return None
    late_h = float(np.angle(np.nansum(kw_per_kwp * from_noon))) * 24 / (2 * np.pi)
    return late_h if abs(late_h) > _NEAR_NOON_H and np.nansum(kw_per_kwp) > 0 else None
