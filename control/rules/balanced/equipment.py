"""The stations' equipment as arrays, and a simple model of the batteries' wear, made once for a run."""

from collections.abc import Iterable

import numpy as np

from ....core.arrays import Floats
from ....scenario.laws.power import charging_h, greatest_kw, on_curve
from ....scenario.stations import StationSpec
from ...common.queues import swap_variance
from ...snapshot import Rules, Snapshot

POINTS = 16  # how many points of a recharge are sampled for its wear
LEVELS = 100  # the tables of wear at rest have so many steps from SOC 0 to 1
LEAST_RISE = 1e-6  # the least `wear_rise`, so that steady charging is preferred even if power adds no wear


def column(values: Iterable[float]) -> Floats:
    """One row for each station, to go with arrays by station and time or battery."""
    return np.array(list(values), float)[:, None]


class Equipment:
    """The stations' sizes and wear coefficients. Arrays have one row for each station."""

    def __init__(self, snapshot: Snapshot) -> None:
        rules, battery = snapshot.rules, snapshot.rules.battery
        specs = self.specs = [station.spec for station in snapshot.stations.values()]
        self.batteries, self.bays = column(s.batteries for s in specs), column(s.bays for s in specs)
        self.chargers = column(min(spec.chargers, spec.batteries) for spec in specs)
        self.swap_h, self.slow_kw = column(s.swap_h for s in specs), column(s.slow_kw for s in specs)
        self.swap_variance = column(map(swap_variance, specs))
        self.grid_kw = column(spec.grid_kw for spec in specs)
        self.exports = column(spec.export_kw for spec in specs) > 0
        self.greatest_kw = column(map(greatest_kw, specs))
        self.strongest = max(specs, key=greatest_kw)
        """The station with the strongest chargers. The charge curve, which all share, is read from it."""
        low, ready, capacity_kwh = battery.soc_min, battery.soc_ready, battery.capacity_kwh
        self.mean_kw = (ready - low) * capacity_kwh / self.charging_h(low, ready, capacity_kwh)
        """A battery's highest mean power over a whole recharge."""
        self.top_soc = column(
            ready if on_curve(spec, ready, spec.slow_kw, 1.0)[0] < spec.slow_kw else battery.soc_max
            for spec in specs
        )
        """The highest SOC to charge to: `soc_ready` where the curve allows only a trickle above that."""

        interval_h = snapshot.next_h - snapshot.now_h
        lines = [_wear_line(s, kw, rules, interval_h) for s, kw in zip(specs, self.mean_kw.flat, strict=True)]
        self.wear_per_kwh, self.wear_rise = map(column, zip(*lines, strict=True))
        """A kWh's marginal wear is `wear_per_kwh`, plus `wear_rise` for each kW of the battery's power."""
        socs = np.arange(LEVELS + 1) / LEVELS
        resting = rules.wear.rate(0.0, socs, socs, capacity_kwh, specs[0].slow_kw)
        self.excess_per_h = resting - np.interp(ready, socs, resting)
        """By SOC level: how much more a resting battery wears in an hour than a ready one."""
        below = np.cumsum(self.excess_per_h) / LEVELS
        self.excess_below: list[float] = (np.interp(ready, socs, below) - below).tolist()
        """By SOC level: the integral of `excess_per_h` from that SOC to `soc_ready`."""
        ageing_per_h = max(-float(np.interp(low, socs, self.excess_per_h)), 0.0)
        self.holding = ageing_per_h / (ready - low) / capacity_kwh
        """The wear of keeping a kWh for an hour, where a full battery ages faster than an empty one."""

    def charging_h(self, soc: Floats | float, until_soc: Floats | float, capacity_kwh: float) -> Floats:
        """How long batteries take at the greatest power."""
        return charging_h(self.strongest, soc, until_soc, capacity_kwh, self.greatest_kw)


def _wear_line(spec: StationSpec, most_kw: float, rules: Rules, interval_h: float) -> tuple[float, float]:
    """Fit a line to the marginal wear per kWh against power, over a recharge. Returns intercept and slope."""
    low, high, capacity_kwh = rules.battery.soc_min, rules.battery.soc_ready, rules.battery.capacity_kwh
    kw = np.linspace(0, most_kw, POINTS)[:, None]
    # Each point of the recharge wears as the interval's charging segment in which it falls.
    socs = low + (high - low) * (np.arange(POINTS) + 0.5) / POINTS
    gain = np.maximum(kw * interval_h / capacity_kwh, (high - low) / POINTS)
    start = low + (socs - low) // gain * gain
    per_h = rules.wear.rate(kw, start, np.minimum(start + gain, high), capacity_kwh, spec.slow_kw)
    curvature, per_kwh, _ = np.polyfit(kw[:, 0], per_h.mean(axis=1), 2)
    return float(per_kwh), max(2 * float(curvature), LEAST_RISE)
