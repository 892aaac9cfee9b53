"""A station as a base-stock queue, which tells in milliseconds about how large it must be.

A battery that is handed in queues for a charger and for power, and then returns to the stock. With B
batteries, driver n is served in time if n - B have been recharged by then. So one pass of Lindley's recursion
over a long series of Poisson arrivals gives the stock that each driver needs, and B is a percentile of that.
It knows no controller, outage or random duration: the search mends by simulation what it gets wrong.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...runtime.steady_state.repeating import Days
from ...runtime.steady_state.timeline import Spliced
from ...scenario.laws.power import charging_h, greatest_kw
from ...scenario.overview.coverage import ExpectedSwaps
from ...scenario.overview.station_loads import STEPS_PER_HOUR, expected_arrivals
from ...scenario.schema.battery import Battery
from ...scenario.stations import StationSpec
from .sizes import Range, Sizes

LATE_SHARE = 0.035  # aimed at: far enough below 5% that a simulation can confirm it
LEAST_FOR_STOCK = 0.005  # the share that may wait for a battery, however many wait for a bay
MOST_LOAD = 0.9  # of chargers and connection, on days that go on for ever, where more can be had
SAMPLED, MOST_SAMPLED_RUNS = 8_000, 300
POWER_RATIO, POWER_LEVELS = 1.15, 16
_APART_H = 10_000.0  # between two sampled runs, so that each starts afresh


@dataclass(frozen=True, eq=False)
class Demand:
    """What a station can expect in a replication of one kind of day."""

    arrivals: Floats
    """By quarter of an hour."""
    counted_h: tuple[float, float]
    kwh: Floats
    """What a battery that is handed in may lack, each as likely."""
    target_h: float
    lasts: bool

    @cached_property
    def visits(self) -> float:
        """Within the hours that count."""
        return float(np.diff(self.come_by(self.counted_h))[0])

    def come_by(self, hours: ArrayLike) -> Floats:
        """How many drivers are expected up to each of these hours."""
        so_far = np.append(0.0, np.cumsum(self.arrivals))
        return np.interp(np.asarray(hours, float), np.arange(len(so_far)) / STEPS_PER_HOUR, so_far)

    @property
    def per_hour(self) -> float:
        return self.visits / (self.counted_h[1] - self.counted_h[0])

    def with_visits(self, visits: float) -> "Demand":
        """The same rhythm at another level. A station that expected nobody gets an even one."""
        if not self.visits:
            return replace(self, arrivals=np.ones(len(self.arrivals))).with_visits(visits)
        return replace(self, arrivals=self.arrivals * visits / self.visits)

    @cached_property
    def sample(self) -> tuple[Floats, Floats, np.ndarray]:
        """The same for every seed: when drivers come, the kWh that they need, and whether they count."""
        rng, so_far = np.random.default_rng(0), np.append(0.0, np.cumsum(self.arrivals))
        runs = min(math.ceil(SAMPLED / max(self.visits, 1.0)), MOST_SAMPLED_RUNS)
        ticks = np.sort(rng.uniform(0, runs, round(runs * so_far[-1])))
        hours = np.interp(ticks % 1 * so_far[-1], so_far, np.arange(len(so_far)) / STEPS_PER_HOUR)
        counts = (hours >= self.counted_h[0]) & (hours < self.counted_h[1])
        return hours + ticks // 1 * (len(so_far) + _APART_H), rng.choice(self.kwh, len(hours)), counts


def demand_of(calls: list[ExpectedSwaps], days: Days, scenario: Spliced) -> Demand:
    battery = scenario.settings.battery
    kwh = np.array([(battery.soc_ready - battery.soc_min) * battery.capacity_kwh])
    if calls:
        ranked = sorted(calls, key=lambda call: call.kwh)
        so_far = np.cumsum([call.swaps for call in ranked])
        middles = np.searchsorted(so_far, (np.arange(100) + 0.5) / 100 * so_far[-1])
        kwh = np.maximum([ranked[at].kwh for at in middles], 1e-6)
    arrivals = expected_arrivals(calls, scenario.close_h)
    return Demand(arrivals, scenario.counted_h, kwh, days.target_min / 60, days.after is None)


@dataclass(frozen=True, eq=False)
class Queue:
    spec: StationSpec
    battery: Battery
    solar_kw: float
    """On average."""
    demands: Sequence[Demand]
    allowed: Range
    price: Callable[[Sizes], float]

    def with_visits(self, visits: Sequence[float]) -> "Queue":
        pairs = zip(self.demands, visits, strict=True)
        return replace(self, demands=[demand.with_visits(count) for demand, count in pairs])

    def nearest(self, wanted: Sizes) -> Sizes:
        """What can be built within the range, with no more connection than the station can use."""
        sizes = self.allowed.nearest(wanted)
        chargers_kw = min(sizes.chargers, sizes.batteries) * greatest_kw(self.spec) / self.battery.efficiency
        usable_kw = max(math.ceil(chargers_kw + self.spec.own_kw - 1e-9), self.allowed.least.grid_kw)
        return sizes._replace(grid_kw=min(sizes.grid_kw, usable_kw))

    @cached_property
    def cheapest(self) -> Sizes:
        """If none within the range will do, the nearest."""
        if not any(demand.visits for demand in self.demands):
            return self.nearest(self.allowed.least)
        bays = self.allowed.least.bays
        while bays < self.allowed.most.bays and self.late_for_bays(bays) > LATE_SHARE - LEAST_FOR_STOCK:
            bays = min(bays + 1 + bays // 10, self.allowed.most.bays)
        powers = list(self._powers())
        options = {
            power._replace(bays=min(count, power.bays)) for power in powers for count in (bays, bays + 1)
        }
        needs = {sizes: self.batteries(sizes) for sizes in sorted(options)}
        fitting = [
            self.nearest(sizes._replace(batteries=need))
            for sizes, need in needs.items()
            if need <= self.allowed.most.batteries
        ]
        if fitting:
            return min(fitting, key=self.price)
        unlimited = self.batteries(Sizes(0, bays, math.inf, math.inf))
        need = unlimited if min(needs.values()) == math.inf else self.allowed.most.batteries
        return self.nearest(powers[-1]._replace(batteries=need, bays=bays))

    @property
    def can_cope(self) -> bool:
        sizes = self.cheapest
        return self.late_for_bays(sizes.bays) <= LATE_SHARE and self.batteries(sizes) <= sizes.batteries

    @property
    def charger_kw(self) -> float:
        """What a charger gives on average over a recharge."""
        kwh = self.demands[0].kwh
        return float(kwh.mean() / self._recharge_h(kwh).mean())

    def late_for_bays(self, bays: float) -> float:
        """The share of drivers whom the bays alone would keep too long, on the worst kind of day."""
        return max(_share(self._starts(demand, bays)[1], demand) for demand in self.demands)

    def batteries(self, sizes: Sizes) -> float:
        """The fewest that go with the other sizes. Infinite if no number lasts."""
        return max(self._batteries(demand, sizes) for demand in self.demands)

    def _batteries(self, demand: Demand, sizes: Sizes) -> float:
        arrive_h, kwh, counts = demand.sample
        if not counts.any():
            return 1
        hours = self._recharge_h(kwh)
        supply_kw = (sizes.grid_kw + self.solar_kw - self.spec.own_kw) * self.battery.efficiency
        load = demand.per_hour * max(hours.mean() / sizes.chargers, kwh.mean() / max(supply_kw, 1e-9))
        can_grow = self.allowed.can_grow(sizes, "chargers") or self.allowed.can_grow(sizes, "grid_kw")
        if supply_kw <= 0 or (demand.lasts and load > (MOST_LOAD if can_grow else 1)):
            return math.inf
        start_h, is_late = self._starts(demand, sizes.bays)
        free_h = start_h + self.spec.swap_h
        charged_h = _lindley(free_h, np.full(len(hours), hours.mean()), sizes.chargers) + hours
        powered_h = _lindley(free_h, kwh / supply_kw, 1) + kwh / supply_kw
        ready_h = np.sort(np.maximum(charged_h, powered_h))
        due_h = np.maximum(arrive_h + demand.target_h, start_h)
        needs = np.arange(1, len(due_h) + 1) - np.searchsorted(ready_h, due_h, side="right")
        spare = max(LATE_SHARE - _share(is_late, demand), LEAST_FOR_STOCK)
        needs = needs if is_late[counts].mean() > LATE_SHARE else np.where(is_late, 0, needs)
        return max(int(np.quantile(needs[counts], 1 - spare, method="higher")), 1)

    def _starts(self, demand: Demand, bays: float) -> tuple[Floats, np.ndarray]:
        """When each driver gets a bay, and whether that is too late."""
        arrive_h = demand.sample[0]
        start_h = _lindley(arrive_h, np.full(len(arrive_h), self.spec.swap_h), bays)
        return start_h, start_h > arrive_h + demand.target_h + 1e-6

    def _recharge_h(self, kwh: Floats) -> Floats:
        ready, capacity_kwh = self.battery.soc_ready, self.battery.capacity_kwh
        return charging_h(self.spec, ready - kwh / capacity_kwh, ready, capacity_kwh)

    def _powers(self) -> Iterator[Sizes]:
        """Chargers with a connection to match, from the mean load upwards. Other sizes are at their most."""
        mean_kw = max(
            demand.per_hour * demand.kwh.mean() * (1 if demand.lasts else 0.5) for demand in self.demands
        )
        charger_kw = self.charger_kw
        # A quiet station still has to recharge one battery at a good pace.
        levels_kw = np.geomspace(
            mean_kw, max(mean_kw * POWER_RATIO**POWER_LEVELS, 2 * charger_kw), POWER_LEVELS
        )
        for kw in levels_kw.tolist():
            grid_kw = kw / self.battery.efficiency + self.spec.own_kw
            yield self.nearest(self.allowed.most._replace(chargers=kw / charger_kw, grid_kw=grid_kw))


def _share(chosen: np.ndarray, demand: Demand) -> float:
    counts = demand.sample[2]
    return float(chosen[counts].mean()) if counts.any() else 0.0


def _lindley(arrive_h: Floats, service_h: Floats, servers: float) -> Floats:
    """When each service starts, if the servers take turns: start[n] = max(arrive[n], end[n - servers])."""
    if servers >= len(arrive_h):
        return arrive_h
    padding = 0, -len(arrive_h) % int(servers)
    arrive, service = (np.pad(each, padding).reshape(-1, int(servers)) for each in (arrive_h, service_h))
    before_h = np.cumsum(service, axis=0) - service
    return (before_h + np.maximum.accumulate(arrive - before_h, axis=0)).ravel()[: len(arrive_h)]
