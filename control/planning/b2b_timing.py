"""Planners balance an interval's energy, but a battery can feed another only while that one is charging."""

import numpy as np

from ...core.arrays import Floats
from ..snapshot import Snapshot

MOMENTS = 24
QUICKER = np.array([1.0, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0, 4.0])


def too_late(left_h: Floats, period_h: Floats | float) -> np.ndarray:
    """Whether a battery with this much of a period left comes after most of the load that it could feed."""
    return left_h < period_h / 2


def in_step(kw: Floats, start_h: Floats, done_h: Floats, snapshot: Snapshot, station: str) -> Floats:
    """A station's powers, with the discharging made just quick enough to be taken up by its loads."""
    if not (kw < 0).any():
        return kw
    spec, efficiency = snapshot.stations[station].spec, snapshot.rules.battery.efficiency
    at_h = snapshot.now_h + (snapshot.next_h - snapshot.now_h) * (np.arange(MOMENTS)[:, None] + 0.5) / MOMENTS
    begun = at_h >= start_h
    load_kw = (begun & (at_h < done_h)) @ np.maximum(kw, 0.0) / efficiency
    room_kw = np.maximum(load_kw + spec.export_kw - snapshot.forecast.solar_kw[station][0], 0.0)
    offered_kw = begun @ np.maximum(-kw, 0.0) * efficiency
    taken = np.minimum(QUICKER[:, None] * offered_kw, room_kw).sum(axis=1)
    quicker = QUICKER[np.argmax(taken >= 0.99 * min(offered_kw.sum(), taken[-1]))]
    return np.where(kw < 0, np.maximum(kw * quicker, -spec.discharge_kw), kw)
