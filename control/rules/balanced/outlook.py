"""What the hours ahead ask of each station's batteries."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....scenario.laws.power import charging_h
from ...planning.expected_swaps import Pattern, expected_swaps, usual_soc
from ...snapshot import Snapshot, StationState
from .bookings import Bookings

STEPS = 4  # arrivals are counted this many times in an interval
RESERVE_SIGMAS = 1.0


class Outlook(NamedTuple):
    """One station's. Counts are running totals from now, at each of `hours`."""

    station: StationState
    hours: Floats
    booked: Floats
    unannounced: Floats
    due: Floats
    """How many batteries should have been ready: one for each driver, and a reserve against chance."""
    usual_soc: float
    """Of the batteries that come in."""
    recharge_h: float
    """How long one of those takes at full power."""

    @property
    def come(self) -> Floats:
        return self.booked + self.unannounced


def outlooks(snapshot: Snapshot, bookings: Bookings, patterns: Mapping[str, Pattern]) -> list[Outlook]:
    battery, edges_h = snapshot.rules.battery, snapshot.forecast.edges_h
    hours = np.interp(np.arange(STEPS * (len(edges_h) - 1) + 1) / STEPS, np.arange(len(edges_h)), edges_h)
    expected, socs = expected_swaps(snapshot, patterns, hours), usual_soc(snapshot, patterns)
    found = []
    for (name, station), unannounced, soc in zip(snapshot.stations.items(), expected, socs, strict=True):
        soc = min(soc, (battery.soc_min + battery.soc_ready) / 2) if not unannounced[-1] else soc
        recharge_h = float(charging_h(station.spec, soc, battery.soc_ready, battery.capacity_kwh))
        if station.closed_until_h > snapshot.now_h:
            unannounced = np.maximum(unannounced - np.interp(station.closed_until_h, hours, unannounced), 0.0)
        booked = np.searchsorted(bookings.times_h[name], hours, side="right") + float(len(station.queue))
        # Only the drivers who come before the next plan can have had its effect are a surprise.
        reaction_h = snapshot.next_h - snapshot.now_h + recharge_h
        surprising = unannounced - np.interp(hours - reaction_h, hours, unannounced)
        reserve = RESERVE_SIGMAS * np.sqrt(np.maximum(surprising, 0.0))
        due = np.maximum.accumulate(booked + unannounced + reserve)
        found.append(Outlook(station, hours, booked, unannounced, due, float(soc), recharge_h))
    return found
