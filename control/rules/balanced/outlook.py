"""What the hours ahead ask of each station's batteries."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...planning.expected_swaps import RESERVE_SIGMAS, Pattern, expected_swaps, usual_soc
from ...snapshot import Snapshot
from .bookings import Bookings
from .equipment import Equipment, column

STEPS = 4  # arrivals are counted this many times in an interval


class Outlook(NamedTuple):
    """Arrays have one row for each station. Counts are running totals from now, at each of `hours`."""

    hours: Floats
    come: Floats
    unannounced: Floats
    """Those among them who are only expected."""
    due: Floats
    """How many batteries should have been ready: one for each driver, and a reserve against chance."""
    socs: Floats
    """Of the batteries in the order of their turns: the stock, and then at least one that is yet to come."""
    due_h: Floats
    """When each of those must be ready; infinity past the horizon."""
    recharge_h: Floats
    """How long one of those that come takes at full power."""


def outlook(
    snapshot: Snapshot, equipment: Equipment, bookings: Bookings, patterns: Mapping[str, Pattern]
) -> Outlook:
    battery, edges_h, stations = snapshot.rules.battery, snapshot.forecast.edges_h, snapshot.stations
    hours = np.interp(np.arange(STEPS * (len(edges_h) - 1) + 1) / STEPS, np.arange(len(edges_h)), edges_h)
    step_h, steps = hours[1] - hours[0], np.arange(len(hours))
    unannounced = expected_swaps(snapshot, patterns, hours)
    opens = (column(station.closed_until_h for station in stations.values()) - hours[0]) / step_h
    unannounced = np.maximum(unannounced - between(unannounced, opens), 0.0)
    come = unannounced + column(len(station.queue) for station in stations.values())
    come += [np.searchsorted(bookings.times_h[name], hours, side="right") for name in stations]

    usual = np.minimum(usual_soc(snapshot, patterns), battery.soc_ready)[:, None]
    recharge_h = equipment.charging_h(usual, battery.soc_ready, battery.capacity_kwh)
    # Only the drivers who come before the next plan can have had its effect are a surprise.
    surprising = unannounced - between(unannounced, steps - STEPS - recharge_h / step_h)
    due = np.maximum.accumulate(come + RESERVE_SIGMAS * np.sqrt(np.maximum(surprising, 0.0)), axis=1)

    coming = np.clip(come[:, [STEPS]].round(), 1, equipment.batteries)
    socs = np.repeat(usual, int((equipment.batteries + coming).max()), axis=1)
    turns, booked_h = np.arange(socs.shape[1]) + 0.5, np.zeros_like(socs)
    for row, (name, station) in enumerate(stations.items()):
        socs[row, : len(station.batteries)] = [state.soc for state in station.batteries]
        known_h = ([snapshot.now_h] * len(station.queue) + bookings.times_h[name])[: len(turns)]
        booked_h[row, : len(known_h)] = known_h
    # A battery is due at the start of the step in which its turn comes, or when its driver is known to come.
    step = np.array([np.searchsorted(row, turns) for row in due])
    due_h = np.concatenate([hours[:1], hours[:-1], [np.inf]])[step]
    is_certain = between(unannounced, step) == 0
    due_h = np.where(is_certain, np.maximum(due_h, booked_h), due_h)
    return Outlook(hours, come, unannounced, due, socs, due_h, recharge_h)


def between(values: Floats, places: Floats) -> Floats:
    """Each row's values at its own places, which need not be whole numbers. The ends extend outwards."""
    rows, length = values.shape
    flat_places = places.clip(0, length - 1) + length * np.arange(rows)[:, None]
    return np.interp(flat_places, np.arange(values.size), values.ravel())
