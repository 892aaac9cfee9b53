"""What spare ready batteries are worth against vehicles that come with little warning."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ..planning.expected_swaps import Pattern
from ..planning.horizon import Horizon
from ..snapshot import Snapshot

SIGMAS = np.array([0.0, 0.75, 1.5, 2.5])
"""The reserve is valued in tranches between these multiples of the standard deviation."""
CHANCES = np.array([0.354, 0.130, 0.023])
"""That a standard normal variable exceeds the middle of each tranche."""


def surprises(snapshot: Snapshot, horizon: Horizon, patterns: Mapping[str, Pattern]) -> Floats:
    """By station and slot: the expected swaps that were announced too late to get a battery ready for them.

    The next plan is up to an interval away, and a battery that it hurries is half charged on average.
    """
    rules, battery = snapshot.rules, snapshot.rules.battery
    fast_kw = np.array([state.spec.fast_kw for state in snapshot.stations.values()])
    hurry_h = (battery.soc_ready - battery.soc_min) * battery.capacity_kwh / fast_kw / 2
    needed_h = snapshot.next_h - snapshot.now_h + hurry_h - rules.notice_h
    # A slot's reserve has to last until the next slot.
    until_h = np.append(horizon.slots_h[1:], horizon.slots_h[-1])
    total = np.zeros((len(fast_kw), len(until_h)))
    for traffic in snapshot.forecast.traffic:
        station, lag_h, _, share = patterns[traffic.flow]
        late = lag_h < needed_h[station]
        station, lag_h, share = station[late], lag_h[late, None], share[late, None]
        come = traffic.entered(until_h - lag_h) - traffic.entered(until_h - needed_h[station, None])
        np.add.at(total, station, come * share)
    return total


def tranches(mean: Floats) -> tuple[Floats, Floats]:
    """For Poisson counts: the sizes of the reserve's tranches, and the chance that each is needed."""
    sizes = np.sqrt(np.maximum(mean, 1.0))[..., None] * np.diff(SIGMAS) * (mean > 0.01)[..., None]
    # With less than one vehicle expected, the normal curve overstates the need: one spare serves most.
    return sizes, CHANCES * np.minimum(2 * mean, 1.0)[..., None]
