"""What driving costs a battery in wear (eq. 5 of Zeng et al. 2023)."""

import numpy as np

from ...network.routing.routes import Course
from ..snapshot import Rules

LEAST_LEG_H = 1e-12  # a leg of no length must not divide by zero
NO_CHARGER_KW = 1.0  # the wear model asks for a slow charger's power, which discharging does not use


def wear_from_start(course: Course, soc: float, soc_per_km: float, rules: Rules) -> list[float]:
    """The running total at each of the course's stations and at its end, on starting with `soc`."""
    return _running_wear([(0.0, 0.0), *_points(course, 0)], soc, soc_per_km, rules)


def wear_between(course: Course, start: int, end: int, soc: float, soc_per_km: float, rules: Rules) -> float:
    """The wear from one place in `course.stations`, left with `soc`, to another. One past them is the end."""
    points = _points(course, start)
    return _running_wear([points[0], *points], soc, soc_per_km, rules)[end - start]


def _points(course: Course, place: int) -> list[tuple[float, float]]:
    """The km and hours of the stations from this place on, and of the end."""
    return [(point.km, point.hours) for point in (*course.stations[place:], course.end)]


def _running_wear(
    points: list[tuple[float, float]], soc: float, soc_per_km: float, rules: Rules
) -> list[float]:
    """The total at each point after the first, with each leg driven at constant power."""
    km, hours = np.array(points).T
    capacity_kwh = rules.battery.capacity_kwh
    socs = soc - (km - km[0]) * soc_per_km
    legs_h = hours[1:] - hours[:-1]
    kw = (socs[1:] - socs[:-1]) * capacity_kwh / np.maximum(legs_h, LEAST_LEG_H)
    per_h = rules.wear.rate(kw, socs[:-1], socs[1:], capacity_kwh, NO_CHARGER_KW)
    return (per_h * legs_h).cumsum().tolist()
