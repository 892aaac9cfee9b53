"""Tolerances within which two times count as equal, since sums of floats have rounding errors."""

SAME_INSTANT_H = 1e-10
"""The tolerance for the events of a run."""
SAME_TIME_H = 1e-9
"""The tolerance for times with more arithmetic behind them, such as a route's hours or an interval's edge."""
