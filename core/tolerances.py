"""How far apart two times may be and still count as one. Sums of floats differ that are equal on paper."""

SAME_INSTANT_H = 1e-10
"""For the events of a run."""
SAME_TIME_H = 1e-9
"""For times that have been through more arithmetic, such as a route's hours or an interval's edge."""
