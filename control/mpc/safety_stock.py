"""What spare ready batteries are worth against vehicles that come with little warning."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import greatest_kw
from ..common.expected_swaps import Pattern
from ..common.horizon import Horizon
from ..snapshot import Snapshot

SIGMAS = np.array([0.0, 0.75, 1.5, 2.5])
"""The safety stock is valued in tranches between these multiples of the standard deviation."""
CHANCES = np.array([0.354, 0.130, 0.023])
"""The probability that a standard normal variable exceeds the middle of each tranche."""
LEAST_DEMAND = 0.01  # against fewer expected vehicles, no safety stock is kept
LACKING_SHARE = 0.5  # the share of a full charge that a battery lacks, on average, when it is needed early
FEW_DEMAND = 0.5
"""Below this mean the normal curve overstates the need, so the chances fall in proportion."""


def lead_time_demand(snapshot: Snapshot, horizon: Horizon, patterns: Mapping[str, Pattern]) -> Floats:
    """By station and slot: the expected swaps that are announced too late to get a battery ready for them.

    The lead time is one interval until the next plan, and then a recharge at full power, less the notice.
    """
    rules, battery = snapshot.rules, snapshot.rules.battery
    most_kw = np.array([greatest_kw(state.spec) for state in snapshot.stations.values()])
    recharge_h = (battery.soc_ready - battery.soc_min) * battery.capacity_kwh / most_kw * LACKING_SHARE
    lead_h = snapshot.next_h - snapshot.now_h + recharge_h - rules.notice_h
    # A slot's safety stock has to last until the next slot.
    until_h = np.append(horizon.slots_h[1:], horizon.slots_h[-1])
    total = np.zeros((len(most_kw), len(until_h)))
    for traffic in snapshot.forecast.traffic:
        station, lag_h, _, share = patterns[traffic.flow]
        late = lag_h < lead_h[station]
        station, lag_h, share = station[late], lag_h[late, None], share[late, None]
        come = traffic.entered(until_h - lag_h) - traffic.entered(until_h - lead_h[station, None])
        np.add.at(total, station, come * share)
    # A reserve for the plugs is kept as the safety stock of a demand that has it as two standard deviations.
    reserve = horizon.reserve_kwh / ((battery.soc_ready - battery.soc_min) * battery.capacity_kwh)
    return total + (reserve[:, np.minimum(horizon.period_at(horizon.slots_h), reserve.shape[1] - 1)] / 2) ** 2


def safety_tranches(mean: Floats) -> tuple[Floats, Floats]:
    """By station, slot and tranche: its size, and the chance that Poisson counts of these means need it."""
    deviation = np.sqrt(np.maximum(mean, 1.0))  # at least one, since batteries come whole
    sizes = deviation[..., None] * np.diff(SIGMAS) * (mean > LEAST_DEMAND)[..., None]
    return sizes, CHANCES * np.minimum(mean / FEW_DEMAND, 1.0)[..., None]
