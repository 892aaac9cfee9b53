"""Timing a discharge. Plans balance a period's energy, but a battery can only feed one that is charging."""

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import at_meter
from ..snapshot import Snapshot
from .site_load import present_load_kw

MOMENTS = 24  # the moments at which an interval's loads are sampled; assumed to be enough
# Assumed: the factors that are tried on discharging power. The least that suffices is taken, to spare wear.
SPEED_UPS = np.array([1.0, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0, 4.0])
ENOUGH_SHARE = 0.99  # assumed: the last hundredth of the energy is not worth a further speed-up


def too_late(left_h: Floats, period_h: Floats | float) -> np.ndarray:
    """Whether a battery comes in too late to discharge: most of the period's load has passed by then."""
    return left_h < period_h / 2


def in_step(kw: Floats, start_h: Floats, done_h: Floats, snapshot: Snapshot, station: str) -> Floats:
    """A station's powers, with discharging sped up so that it is done before the loads that it feeds.

    The arrays have an item for each battery, which has its power from `start_h` until `done_h`.
    """
    if not (kw < 0).any():
        return kw
    spec, efficiency = snapshot.stations[station].spec, snapshot.rules.battery.efficiency
    interval_h = snapshot.next_h - snapshot.now_h
    moments_h = snapshot.now_h + interval_h * (np.arange(MOMENTS)[:, None] + 0.5) / MOMENTS
    begun = moments_h >= start_h  # by moment, battery
    # By moment, at the batteries and then at the meter:
    charging_kw = np.dot(begun & (moments_h < done_h), np.maximum(kw, 0.0))
    discharging_kw = np.dot(begun, np.minimum(kw, 0.0))
    load_kw, offered_kw = at_meter(charging_kw, efficiency), -at_meter(discharging_kw, efficiency)
    own_kw = present_load_kw(snapshot, station)
    room_kw = np.maximum(load_kw + own_kw + spec.export_kw - snapshot.forecast.solar_kw[station][0], 0.0)

    taken = np.minimum(SPEED_UPS[:, None] * offered_kw, room_kw).sum(axis=1)  # by speed-up
    most_taken = min(offered_kw.sum(), taken[-1])
    speed_up = SPEED_UPS[np.argmax(taken >= ENOUGH_SHARE * most_taken)]
    return np.where(kw < 0, np.maximum(kw * speed_up, -spec.discharge_kw), kw)
