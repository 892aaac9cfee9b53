"""Powers for batteries that must take turns, as chargers and the connection limit every moment."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import greatest_kw
from ...scenario.stations import StationSpec
from ..snapshot import Snapshot
from .b2b_timing import ENOUGH_SHARE, MOMENTS
from .charge_curve import soc_after

# Assumed, as fine enough: the least powers that are tried, as shares of the greatest.
FLOORS = np.append(0.0, np.geomspace(1 / 32, 1, 16))
ALL_BUT_ROUNDING = 0.999  # this share of the energy counts as all of it
TINY = 1e-12  # an SOC, so that a battery with nothing to gain does not divide by zero


class Jobs(NamedTuple):
    """The charging that a station is to do in an interval. Each field has an item for each battery."""

    soc: Floats
    until_soc: Floats
    start_h: Floats
    done_h: Floats
    kw: Floats
    """The constant power that would do the job if the battery were alone."""


def paced(
    jobs: Jobs, limits_kw: Floats, on_site_kw: float, snapshot: Snapshot, spec: StationSpec
) -> tuple[Floats, float | None]:
    """Powers with which the jobs get done in turns, and the limit on import that they need, if one binds.

    A station serves the fullest batteries first, so the others are done in time only if all are quick enough.
    Each of the rising `limits_kw` is tried with several least powers. The lowest limit that gets the jobs
    done is taken, and then the lowest powers, to spare wear. `on_site_kw` is what the batteries can have
    beside the import.
    """
    battery = snapshot.rules.battery
    room_kw = np.maximum(limits_kw + on_site_kw, 0.0) * battery.efficiency
    # By moment at which a job starts, battery:
    at_once = (jobs.start_h <= jobs.start_h[:, None]) & (jobs.start_h[:, None] < jobs.done_h)
    most_kw = (at_once @ jobs.kw).max(initial=0.0)
    if at_once.sum(axis=1).max(initial=0) <= spec.chargers and most_kw <= room_kw[0]:
        return jobs.kw, None
    kw = np.maximum(jobs.kw, FLOORS[:, None] * greatest_kw(spec))  # by floor, battery
    # By limit and then floor, as one axis:
    gained = _gained(jobs, np.tile(kw, (len(room_kw), 1)), room_kw.repeat(len(FLOORS)), snapshot, spec)
    gained = gained.reshape(len(room_kw), len(FLOORS))
    limit = np.argmax(gained.max(axis=1) >= ENOUGH_SHARE * gained.max())
    floor = np.argmax(gained[limit] >= ALL_BUT_ROUNDING * gained[limit].max())
    return kw[floor], float(limits_kw[limit])


def _gained(jobs: Jobs, kw: Floats, room_kw: Floats, snapshot: Snapshot, spec: StationSpec) -> Floats:
    """By trial: the SOC that all batteries gain in time. `kw` goes by trial, battery."""
    capacity_kwh = snapshot.rules.battery.capacity_kwh
    edges_h = np.linspace(snapshot.now_h, snapshot.next_h, MOMENTS + 1)
    step_h, trials = edges_h[1] - edges_h[0], np.arange(len(kw))[:, None]
    room = room_kw[:, None] * step_h / capacity_kwh
    soc = np.tile(jobs.soc, (len(kw), 1))
    for hours in np.diff(edges_h[:, None].clip(jobs.start_h, jobs.done_h), axis=0):
        able = kw * hours / capacity_kwh
        if spec.charge_curve:
            able = np.minimum(able, soc_after(spec, soc, hours, capacity_kwh) - soc)
        requested = np.clip(jobs.until_soc - soc, 0.0, able)
        on_charger = requested / np.maximum(able, TINY) * hours / step_h  # the share of the step
        fullest_first = trials, np.argsort(-soc, axis=1, kind="stable")
        requested, on_charger = requested[fullest_first], on_charger[fullest_first]
        requested *= granted(on_charger, spec.chargers) / np.maximum(on_charger, TINY)
        soc[fullest_first] += granted(requested, room)
    return (soc - jobs.soc).sum(axis=1)


def granted(requests: Floats, supply: Floats | float) -> Floats:
    """What each request gets if they are served in order, along the last axis, while the supply lasts."""
    return np.minimum(np.maximum(supply - (requests.cumsum(axis=-1) - requests), 0.0), requests)
