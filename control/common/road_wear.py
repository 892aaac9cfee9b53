"""What driving costs a battery in wear (eq. 5 of Zeng et al. 2023)."""

import numpy as np

from ...network.routing.routes import Course
from ..snapshot import Rules

LEAST_LEG_H = 1e-12  # a leg of no length must not divide by zero
NO_CHARGER_KW = 1.0  # the wear model asks for a slow charger's power, which discharging does not use


def road_wear(route: Course, start: int | None, soc: float, soc_per_km: float, rules: Rules) -> list[float]:
    """The wear until each of the route's stations, and until its end, of a battery that sets out with `soc`.

    It sets out from the station with the index `start`, or with None from the route's beginning.
    """
    points = [(point.km, point.hours) for point in (*route.stations[start:], route.end)]
    km, hours = np.array([(0.0, 0.0) if start is None else points[0], *points]).T
    capacity_kwh = rules.battery.capacity_kwh
    socs = soc - (km - km[0]) * soc_per_km
    legs_h = hours[1:] - hours[:-1]
    kw = (socs[1:] - socs[:-1]) * capacity_kwh / np.maximum(legs_h, LEAST_LEG_H)
    per_h = rules.wear.rate(kw, socs[:-1], socs[1:], capacity_kwh, NO_CHARGER_KW)
    return [0.0] * (start or 0) + (per_h * legs_h).cumsum().tolist()
