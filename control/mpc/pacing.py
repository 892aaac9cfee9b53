"""The program limits an interval's energy, but the world limits power and chargers at each instant."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import charging_h
from ...scenario.stations import StationSpec
from ..planning.horizon import TINY_H

STEPS = 12  # in which an interval is played through; a battery's power changes only a few times in one
SPEED_UPS = np.array([1.0, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0, 5.0, 10.0])
"""The factors that are tried on charging power. The least that will do is taken, to spare wear."""
ENOUGH_SHARE = 0.995  # assumed: the last of the energy is not worth a further speed-up
LEAST_KW = 1e-6  # less is a rounding error


class Spells(NamedTuple):
    """By battery: it goes from `soc` to `until_soc` at a mean of `kw`, and can begin at `start_h`."""

    soc: Floats
    until_soc: Floats
    kw: Floats
    start_h: Floats
    batteries: Floats
    """One; or a fraction, for those that unannounced vehicles are expected to leave."""

    def done_h(self, capacity_kwh: float) -> Floats:
        """When each gets there."""
        kw = np.where(self.kw, self.kw, np.inf)
        return self.start_h + (self.until_soc - self.soc) * capacity_kwh / kw


def hastened(
    spells: Spells, spec: StationSpec, supply_kw: float, now_h: float, next_h: float, capacity_kwh: float
) -> tuple[Floats, float]:
    """Mean powers at which the batteries get their energy although they take turns, and the factor for that.

    `supply_kw` is the most that they can take together. The rack serves the fullest first.
    """
    if not (charging := np.flatnonzero(spells.kw > 0)).size or _all_fit(
        spells, spec, supply_kw, capacity_kwh
    ):
        return spells.kw, 1.0
    charging = charging[np.argsort(-spells.soc[charging], kind="stable")]
    soc, until_soc, kw, start_h, batteries = (each[charging] for each in spells)
    wanted_kwh = (until_soc - soc) * capacity_kwh
    most_kw = wanted_kwh / np.maximum(charging_h(spec, soc, until_soc, capacity_kwh), TINY_H)

    # By speed-up and battery:
    kw = np.clip(SPEED_UPS[:, None] * kw, LEAST_KW, np.maximum(most_kw, LEAST_KW))
    left_kwh, step_h = np.tile(wanted_kwh * batteries, (len(kw), 1)), (next_h - now_h) / STEPS
    for end_h in now_h + step_h * np.arange(1, STEPS + 1):
        busy_h = np.minimum(left_kwh / kw, np.clip(end_h - start_h, 0.0, step_h) * batteries)
        busy_h = _first_come(busy_h, spec.chargers * step_h)
        left_kwh -= _first_come(busy_h * kw, supply_kw * step_h)
    given_kwh = wanted_kwh @ batteries - left_kwh.sum(axis=1)
    least = int(np.argmax(given_kwh >= ENOUGH_SHARE * given_kwh.max()))
    mean_kw = spells.kw.copy()
    mean_kw[charging] = kw[least]
    return mean_kw, float(SPEED_UPS[least])


def _all_fit(spells: Spells, spec: StationSpec, supply_kw: float, capacity_kwh: float) -> bool:
    """Whether no battery has to wait. The load is highest just as one of them begins."""
    begins_h = spells.start_h[:, None] + TINY_H
    busy = (spells.start_h < begins_h) & (begins_h < spells.done_h(capacity_kwh))
    load_kw = busy @ (np.maximum(spells.kw, 0.0) * spells.batteries)
    return load_kw.max() <= supply_kw + LEAST_KW and (busy @ spells.batteries).max() <= spec.chargers


def _first_come(wanted: Floats, limit: float) -> Floats:
    """What each gets, if those in front are served first."""
    return np.clip(limit - (wanted.cumsum(axis=-1) - wanted), 0.0, wanted)


def into_load(
    spells: Spells, spec: StationSpec, other_kw: float, next_h: float, capacity_kwh: float, efficiency: float
) -> tuple[Floats, Floats]:
    """Powers and final SOCs, with each discharge no more than the load that is there for as long as it lasts.

    `other_kw` is what the meter can take besides the batteries' load. It is negative in the sun.
    """
    kw, until_soc = spells.kw.copy(), spells.until_soc.copy()
    if not (discharging := np.flatnonzero(kw < 0)).size:
        return kw, until_soc
    done_h = spells.done_h(capacity_kwh)
    edges_h = np.unique(np.minimum([*spells.start_h, *done_h[kw > 0], next_h], next_h))
    middles_h = (edges_h[:-1, None] + edges_h[1:, None]) / 2
    load_kw = ((spells.start_h < middles_h) & (middles_h < done_h)) @ np.maximum(kw, 0.0) / efficiency
    room_kw = np.maximum(load_kw + other_kw, 0.0) / efficiency
    """By span between the edges, at the discharging batteries."""

    for battery in discharging[np.argsort(spells.start_h[discharging], kind="stable")].tolist():
        first = int(np.searchsorted(edges_h, spells.start_h[battery]))
        # By span in which it could end:
        hours = edges_h[first + 1 :] - edges_h[first]
        most_kwh = np.minimum(np.minimum.accumulate(room_kw[first:]), spec.discharge_kw) * hours
        kwh = np.minimum(most_kwh, (spells.soc[battery] - until_soc[battery]) * capacity_kwh)
        last = len(kwh) - 1 - int(kwh[::-1].argmax())  # of equals the slowest, which wears least
        kw[battery] = -kwh[last] / hours[last]
        until_soc[battery] = spells.soc[battery] - kwh[last] / capacity_kwh
        room_kw[first : first + last + 1] += kw[battery]
    return np.where(np.abs(kw) > LEAST_KW, kw, 0.0), until_soc
