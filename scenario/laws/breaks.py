"""A driver's breaks: when one is due by the road, and when a stop at a station can take its place.

Hours here are hours of driving. They count from the driver's last break at a station, or from the departure.
"""

import math

from ...core.tolerances import SAME_TIME_H
from ..schema.demand import Breaks


def breaks_before(breaks: Breaks, driven_h: float) -> int:
    """The number of roadside breaks within `driven_h`. A break that is due just on arrival is not taken."""
    return math.ceil(driven_h / breaks.every_h - SAME_TIME_H) - 1 if driven_h > breaks.every_h else 0


def rest_h(breaks: Breaks, driven_h: float, more_h: float) -> float:
    """The time in breaks by the road while a driver drives `more_h` further."""
    return (breaks_before(breaks, driven_h + more_h) - breaks_before(breaks, driven_h)) * breaks.minutes / 60


def can_be_break(breaks: Breaks, driven_h: float, left_h: float) -> bool:
    """Whether a break now, with `left_h` to drive, spares the driver one later.

    On a trip of 7.5 hours with a break every 4.5, that holds from the third hour until the break is due.
    """
    return rest_h(breaks, 0.0, left_h) < rest_h(breaks, driven_h, left_h)
