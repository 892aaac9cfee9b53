"""The demand and the supply of the hours ahead, and from the demand, when each battery is due."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...common.expected_swaps import RESERVE_SIGMAS, Pattern, expected_swaps, usual_soc
from ...common.horizon import by_station
from ...common.site_load import SiteLoad, site_load
from ...snapshot import Snapshot
from .equipment import Equipment, column

TINY = 1e-9
STEPS = 4  # arrivals are counted this many times in an interval
# Under a wait target, safety stock covers the mean demand and so many standard deviations, and a few
# batteries more since small Poisson counts are skewed. Under 1% then wait, which leaves the rest to the bays.
TARGET_SIGMAS, SKEW = 2.5, 1.4
CATCH_UP_INTERVALS = 0, 1, 2, 4, 8, 16  # the lengths of a run of extra demand that safety stock allows for


class Outlook(NamedTuple):
    """Arrays have one row for each station. Counts are running totals from now, at each of `hours`."""

    hours: Floats
    arrivals: Floats
    unannounced: Floats
    """The arrivals that are only expected, and not yet announced."""
    due: Floats
    """How many batteries should have been ready: one for each driver, and safety stock."""
    socs: Floats
    """The batteries' SOCs in the order of hand-out: the stock, and then at least one that is yet to come."""
    due_h: Floats
    """When each battery of `socs` must be ready; infinity past the horizon."""
    recharge_h: Floats
    """How long a battery that comes in takes to recharge at full power."""
    grid_kw: Floats
    """The connection's limit. This and the next two go by interval."""
    solar_kw: Floats
    site: SiteLoad


def outlook(
    snapshot: Snapshot, equipment: Equipment, known_h: list[list[float]], patterns: Mapping[str, Pattern]
) -> Outlook:
    """Forecast demand and supply. `known_h` has, by station, when the announced drivers come."""
    battery, edges_h, stations = snapshot.rules.battery, snapshot.forecast.edges_h, snapshot.stations
    hours = np.interp(np.arange(STEPS * (len(edges_h) - 1) + 1) / STEPS, np.arange(len(edges_h)), edges_h)
    step_h, steps = hours[1] - hours[0], np.arange(len(hours))
    unannounced = expected_swaps(snapshot, patterns, hours)
    opens = (column(station.closed_until_h for station in stations.values()) - hours[0]) / step_h
    if opens.max() > 0:
        unannounced = np.maximum(unannounced - between(unannounced, opens), 0.0)
    arrivals = unannounced + column(len(station.queue) for station in stations.values())
    arrivals += [np.searchsorted(times_h, hours, side="right") for times_h in known_h]

    grid_kw, solar_kw = by_station(snapshot.forecast.grid_kw), by_station(snapshot.forecast.solar_kw)
    site = site_load(snapshot)
    usual = np.minimum(usual_soc(snapshot, patterns), battery.soc_ready)[:, None]
    recharge_h = equipment.charging_h(usual, battery.soc_ready, battery.capacity_kwh)
    # Hold safety stock for unannounced arrivals within the lead time: one interval plus one recharge.
    within_lead = unannounced - between(unannounced, steps - STEPS - recharge_h / step_h)
    reserve = RESERVE_SIGMAS * np.sqrt(np.maximum(within_lead, 0.0))
    target_min, interval = (
        snapshot.rules.control.max_p95_wait_min,
        np.minimum(steps // STEPS, len(edges_h) - 2),
    )
    is_reduced = grid_kw < equipment.grid_kw
    if target_min is not None or is_reduced.any():
        lead_steps = np.maximum(STEPS + (recharge_h - (target_min or 0.0) / 60) / step_h, 0.0)
        spare_kw = np.maximum(grid_kw - site.kw, 0.0)[:, interval]
        usual_kwh = np.maximum((battery.soc_ready - usual) * battery.capacity_kwh / battery.efficiency, TINY)
        # How many batteries the chargers and the connection can make ready in an hour.
        per_h = np.minimum(equipment.chargers / np.maximum(recharge_h, TINY), spare_kw / usual_kwh)
        stock = _safety_stock(arrivals, unannounced, lead_steps, per_h * step_h)
        if target_min is None:
            # While load is shed, priority charging cannot make up for a shortage. Only stock can.
            stock *= is_reduced[:, interval] & (per_h * step_h < np.diff(unannounced, prepend=0.0))
        reserve = np.maximum(reserve, stock)
    due = np.maximum.accumulate(arrivals + reserve, axis=1)

    coming = np.clip(arrivals[:, [STEPS]].round(), 1, equipment.batteries)
    socs = np.repeat(usual, int((equipment.batteries + coming).max()), axis=1)
    turns, drivers_h = np.arange(socs.shape[1]) + 0.5, np.zeros_like(socs)
    for row, station in enumerate(stations.values()):
        socs[row, : len(station.batteries)] = [state.soc for state in station.batteries]
        times_h = ([snapshot.now_h] * len(station.queue) + known_h[row])[: len(turns)]
        drivers_h[row, : len(times_h)] = times_h
    # A battery is due at the start of the step in which its turn comes, or when its driver is known to come.
    step = np.array([row.searchsorted(turns) for row in due])
    due_h = np.concatenate([hours[:1], hours[:-1], [np.inf]])[step]
    is_certain = between(unannounced, step) == 0
    due_h = np.where(is_certain, np.maximum(due_h, drivers_h), due_h)
    return Outlook(hours, arrivals, unannounced, due, socs, due_h, recharge_h, grid_kw, solar_kw, site)


def _safety_stock(arrivals: Floats, unannounced: Floats, lead_steps: Floats, most_per_step: Floats) -> Floats:
    """The ready batteries, beyond one for each expected driver, that a wait target needs at each step.

    They cover random arrivals within the lead time: one interval and one recharge, less the wait that is
    allowed. Extra drivers who came earlier count too, as far as the station has had no power to spare for
    catching up with them. So a weak connection needs more stock than a strong one.
    """
    steps, stock = np.arange(arrivals.shape[1]), np.zeros_like(arrivals)
    within_lead = between(arrivals, steps - lead_steps)
    for earlier in np.multiply(CATCH_UP_INTERVALS, STEPS):
        since = steps - lead_steps - earlier
        uncertain = np.maximum(unannounced - between(unannounced, since), 0.0)
        caught_up = np.maximum(most_per_step * earlier - (within_lead - between(arrivals, since)), 0.0)
        excess = TARGET_SIGMAS * np.sqrt(uncertain)
        stock = np.maximum(stock, excess + np.minimum(excess, SKEW) - caught_up)
    return stock


def between(values: Floats, places: Floats) -> Floats:
    """Interpolate each row of `values` at that row's fractional indices `places`, clipped to the ends."""
    rows, length = values.shape
    flat_places = (
        np.minimum(np.maximum(places, 0), length - 1) + np.arange(0.0, rows * length, length)[:, None]
    )
    return np.interp(flat_places, np.arange(0.0, values.size), values.ravel())
