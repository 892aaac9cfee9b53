"""The stations' equipment as arrays, and a simple model of the batteries' wear, made once for a run."""

from collections.abc import Iterable

import numpy as np

from ....core.arrays import Floats
from ....scenario.laws.power import charging_h, greatest_kw, on_curve
from ....scenario.stations import StationSpec
from ...common.queues import swap_variance
from ...snapshot import Rules, Snapshot

POINTS = 16  # at which the wear of a recharge is sampled
LEVELS = 100  # steps of SOC in the tables of wear at rest
LEAST_RISE = 1e-6  # per kWh and kW: where more power wears no more, the even pace is still preferred


def column(values: Iterable[float]) -> Floats:
    """One row for each station, to go with arrays by station and time or battery."""
    return np.array(list(values), float)[:, None]


class Equipment:
    """Arrays have one row for each station."""

    def __init__(self, snapshot: Snapshot) -> None:
        rules, battery = snapshot.rules, snapshot.rules.battery
        specs = self.specs = [station.spec for station in snapshot.stations.values()]
        self.batteries, self.bays = column(s.batteries for s in specs), column(s.bays for s in specs)
        self.chargers = column(min(spec.chargers, spec.batteries) for spec in specs)
        self.swap_h, self.slow_kw = column(s.swap_h for s in specs), column(s.slow_kw for s in specs)
        self.swap_variance = column(map(swap_variance, specs))
        self.exports = column(spec.export_kw for spec in specs) > 0
        self.greatest_kw = column(map(greatest_kw, specs))
        self.strongest = max(specs, key=greatest_kw)
        """The station with the strongest chargers. All have the same charge curve, and ask it for that."""
        low, ready, capacity_kwh = battery.soc_min, battery.soc_ready, battery.capacity_kwh
        self.mean_kw = (ready - low) * capacity_kwh / self.charging_h(low, ready, capacity_kwh)
        """The most that a battery takes on average over a recharge."""
        self.top_soc = column(
            ready if on_curve(spec, ready, spec.slow_kw, 1.0)[0] < spec.slow_kw else battery.soc_max
            for spec in specs
        )
        """How full to charge at most. Beyond `soc_ready` is not worth it where the curve allows a trickle."""

        interval_h = snapshot.next_h - snapshot.now_h
        lines = [_wear_line(s, kw, rules, interval_h) for s, kw in zip(specs, self.mean_kw.flat, strict=True)]
        self.wear_per_kwh, self.wear_rise = map(column, zip(*lines, strict=True))
        """One more kWh wears a battery by the first, plus the second for each kW that it takes already."""
        socs = np.arange(LEVELS + 1) / LEVELS
        resting = rules.wear.rate(0.0, socs, socs, capacity_kwh, specs[0].slow_kw)
        self.excess_per_h = resting - np.interp(ready, socs, resting)
        """By level: how much faster than a ready battery one wears at rest."""
        below = np.cumsum(self.excess_per_h) / LEVELS
        self.excess_below: list[float] = (np.interp(ready, socs, below) - below).tolist()
        """By level: that, summed over the SOCs from there to ready."""
        ageing_per_h = max(-float(np.interp(low, socs, self.excess_per_h)), 0.0)
        self.holding = ageing_per_h / (ready - low) / capacity_kwh
        """The wear of keeping a kWh for an hour, where a full battery ages faster than an empty one."""

    def charging_h(self, soc: Floats | float, until_soc: Floats | float, capacity_kwh: float) -> Floats:
        """How long batteries take at the greatest power."""
        return charging_h(self.strongest, soc, until_soc, capacity_kwh, self.greatest_kw)


def _wear_line(spec: StationSpec, most_kw: float, rules: Rules, interval_h: float) -> tuple[float, float]:
    """The straight line that best gives the wear of one more kWh by the power, over a whole recharge."""
    low, high, capacity_kwh = rules.battery.soc_min, rules.battery.soc_ready, rules.battery.capacity_kwh
    kw = np.linspace(0, most_kw, POINTS)[:, None]
    # Each point of the recharge wears as the interval's charging segment in which it falls.
    socs = low + (high - low) * (np.arange(POINTS) + 0.5) / POINTS
    gain = np.maximum(kw * interval_h / capacity_kwh, (high - low) / POINTS)
    start = low + (socs - low) // gain * gain
    per_h = rules.wear.rate(kw, start, np.minimum(start + gain, high), capacity_kwh, spec.slow_kw)
    curvature, per_kwh, _ = np.polyfit(kw[:, 0], per_h.mean(axis=1), 2)
    return float(per_kwh), max(2 * float(curvature), LEAST_RISE)
