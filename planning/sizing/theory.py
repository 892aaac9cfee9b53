"""A station as a base-stock queue, which tells in milliseconds about how large it must be.

A battery that is handed in queues for a charger and for power, and then returns to the stock. With B
batteries, driver n is served in time if n - B have been recharged by then. So one pass of Lindley's recursion
over a long series of Poisson arrivals gives the stock that each driver needs, and B is a percentile of that.
The model knows no controller, outage or random duration: the search mends by simulation what it gets wrong.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Flags, Floats
from ...runtime.steady_state.repeating import Days
from ...runtime.steady_state.timeline import Spliced
from ...scenario.laws.costs import connection_kw, yearly_fixed
from ...scenario.laws.power import charging_h, greatest_kw
from ...scenario.laws.queues import starts_in_turn_h
from ...scenario.overview.coverage import ExpectedSwaps
from ...scenario.overview.station_loads import STEPS_PER_HOUR, expected_arrivals
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ..year import MONTHS
from .sizes import Range, Sizes

LATE_SHARE = 0.035  # aimed at: far enough below 5% that a simulation can confirm it
LEAST_FOR_STOCK = 0.005  # the share that may wait for a battery, however many wait for a bay
MOST_LOAD = 0.9  # the highest utilisation of chargers and connection that is chosen, but for rare days
SAMPLED_VISITS, MOST_SAMPLED_RUNS = 8_000, 300
POWER_RATIO, POWER_LEVELS = 1.15, 16
_APART_H = 10_000.0  # between two sampled runs, so that each starts afresh


@dataclass(frozen=True, eq=False)
class ExpectedVisits:
    """What a station can expect in a replication of one kind of day."""

    days: Days
    """Its kind, and the wait target on it."""
    arrivals: Floats
    """By quarter of an hour."""
    counted_h: tuple[float, float]
    kwh: Floats
    """What a battery that is handed in may lack, each value as likely."""

    @classmethod
    def of(cls, swaps: list[ExpectedSwaps], days: Days, scenario: Spliced) -> "ExpectedVisits":
        battery = scenario.settings.battery
        kwh = np.array([(battery.soc_ready - battery.soc_min) * battery.capacity_kwh])
        if swaps:
            kwh = percentiles([max(each.kwh, 1e-6) for each in swaps], [each.swaps for each in swaps])
        arrivals = expected_arrivals(swaps, scenario.close_h)
        return cls(days, arrivals, scenario.counted_h, kwh)

    @cached_property
    def visits(self) -> float:
        """Within the hours that count."""
        return float(np.diff(self.arrived_by(self.counted_h))[0])

    def arrived_by(self, hours: ArrayLike) -> Floats:
        so_far = np.append(0.0, np.cumsum(self.arrivals))
        return np.interp(np.asarray(hours, float), np.arange(len(so_far)) / STEPS_PER_HOUR, so_far)

    @property
    def per_hour(self) -> float:
        return self.visits / (self.counted_h[1] - self.counted_h[0])

    def with_visits(self, visits: float) -> "ExpectedVisits":
        """The same daily profile at another level. A station that expected nobody gets a flat one."""
        if not self.visits:
            return replace(self, arrivals=np.ones(len(self.arrivals))).with_visits(visits)
        return replace(self, arrivals=self.arrivals * visits / self.visits)

    @cached_property
    def sample(self) -> tuple[Floats, Floats, Flags]:
        """Many runs in a row, whatever the seed: when drivers come, their kWh, and whether they count."""
        rng, so_far = np.random.default_rng(0), np.append(0.0, np.cumsum(self.arrivals))
        runs = min(math.ceil(SAMPLED_VISITS / max(self.visits, 1.0)), MOST_SAMPLED_RUNS)
        run, within = np.divmod(np.sort(rng.uniform(0, runs, round(runs * so_far[-1]))), 1)
        hours = np.interp(within * so_far[-1], so_far, np.arange(len(so_far)) / STEPS_PER_HOUR)
        counts = (hours >= self.counted_h[0]) & (hours < self.counted_h[1])
        return hours + run * (len(so_far) + _APART_H), rng.choice(self.kwh, len(hours)), counts


def percentiles(values: Sequence[float] | Floats, weights: Sequence[float] | Floats) -> Floats:
    """A hundred equally likely values that stand for these weighted ones."""
    return np.percentile(values, np.arange(100) + 0.5, weights=weights, method="inverted_cdf")


@dataclass(frozen=True, eq=False)
class StationModel:
    """The queueing model of one station of the `scenario`, with its `demands` by kind of day."""

    scenario: Scenario
    node: str
    demands: Sequence[ExpectedVisits]
    allowed: Range

    def price(self, sizes: Sizes) -> float:
        """The yearly cost of owning these sizes, with the demand charge on the whole connection."""
        settings, built = self.scenario.settings, sizes.of(self.scenario.stations[self.node])
        fixed = yearly_fixed(settings.costs or Costs(), built, self.scenario.packs)
        return fixed + MONTHS * settings.grid.demand_charge_per_kw * connection_kw(built)

    def nearest(self, wanted: Sizes) -> Sizes:
        """What can be built within the range, with no more connection than the station can use."""
        sizes, spec = self.allowed.nearest(wanted), self.scenario.stations[self.node]
        chargers_kw = min(sizes.chargers, sizes.batteries) * greatest_kw(spec) / self._efficiency
        usable_kw = max(math.ceil(chargers_kw + spec.own_kw - 1e-9), self.allowed.least.grid_kw)
        return sizes._replace(grid_kw=min(sizes.grid_kw, usable_kw))

    @cached_property
    def cheapest(self) -> Sizes:
        """The cheapest sizes that meet the target by this model. If none in the range does, the nearest."""
        least, most = self.allowed
        if not any(demand.visits for demand in self.demands):
            return self.nearest(least)
        bays = least.bays
        while bays < most.bays and self.late_for_bays(bays) > LATE_SHARE - LEAST_FOR_STOCK:
            bays = min(bays + 1 + bays // 10, most.bays)
        powers = list(self._power_levels())
        options = {each._replace(bays=min(count, most.bays)) for each in powers for count in (bays, bays + 1)}
        needs = {sizes: self.batteries(sizes) for sizes in sorted(options)}
        fitting = [each._replace(batteries=need) for each, need in needs.items() if need <= most.batteries]
        if fitting:
            return min(map(self.nearest, fitting), key=self.price)
        need = self.batteries(Sizes(bays=bays)) if min(needs.values()) == math.inf else most.batteries
        return self.nearest(powers[-1]._replace(batteries=need, bays=bays))

    @property
    def can_cope(self) -> bool:
        """Whether any sizes in the range meet the target by this model."""
        sizes = self.cheapest
        return self.late_for_bays(sizes.bays) <= LATE_SHARE and self.batteries(sizes) <= sizes.batteries

    @property
    def charger_kw(self) -> float:
        """What a charger gives on average over a recharge."""
        kwh = self.demands[0].kwh
        return float(kwh.mean() / self._recharge_h(kwh).mean())

    def late_for_bays(self, bays: float) -> float:
        """The share of drivers whom the bays alone would keep too long, on the worst kind of day."""
        late = [self._starts(demand, bays)[1][demand.sample[2]] for demand in self.demands]
        return max(float(own.sum()) / max(len(own), 1) for own in late)

    def batteries(self, sizes: Sizes) -> float:
        """The fewest that meet the target with the other sizes. Infinite if no stock lasts."""
        return max(self._batteries(demand, sizes) for demand in self.demands)

    def _batteries(self, demand: ExpectedVisits, sizes: Sizes) -> float:
        arrive_h, kwh, counts = demand.sample
        if not counts.any():
            return 1
        hours, supply_kw = self._recharge_h(kwh), (sizes.grid_kw + self.beside_grid_kw) * self._efficiency
        load = demand.per_hour * max(hours.mean() / sizes.chargers, kwh.mean() / max(supply_kw, 1e-9))
        can_grow = self.allowed.can_grow(sizes, "chargers") or self.allowed.can_grow(sizes, "grid_kw")
        most_load = math.inf if demand.days.after else MOST_LOAD if can_grow else 1
        if supply_kw <= 0 or load > most_load:
            return math.inf
        start_h, is_late = self._starts(demand, sizes.bays)
        handed_in_h = start_h + self.scenario.stations[self.node].swap_h
        charged_h = starts_in_turn_h(handed_in_h, np.full(len(hours), hours.mean()), sizes.chargers) + hours
        powered_h = starts_in_turn_h(handed_in_h, kwh / supply_kw, 1) + kwh / supply_kw
        ready_h = np.sort(np.maximum(charged_h, powered_h))
        due_h = np.maximum(arrive_h + demand.days.target_min / 60, start_h)
        needs = np.arange(1, len(due_h) + 1) - np.searchsorted(ready_h, due_h, side="right")
        # Drivers who are late for a bay use up part of the allowance, and no battery would help them.
        late_share = is_late[counts].mean()
        needs = needs if late_share > LATE_SHARE else np.where(is_late, 0, needs)
        allowance = max(LATE_SHARE - late_share, LEAST_FOR_STOCK)
        return max(int(np.quantile(needs[counts], 1 - allowance, method="higher")), 1)

    @cached_property
    def beside_grid_kw(self) -> float:
        """The mean power that chargers get beyond the connection's size. It is often negative.

        That is the solar power, less the station's own load and what a flexible connection withholds.
        """
        time, spec = self.scenario.settings.time, self.scenario.stations[self.node]
        supply, edges_h = self.scenario.supplies[self.node], np.array([time.warmup_hours, time.hours])
        withheld_kw = spec.grid_kw - supply.grid_kw.limits(edges_h)[0] if spec.grid_kw < math.inf else 0.0
        return float(supply.solar_kw.means(edges_h)[0] - spec.own_kw - withheld_kw)

    @property
    def _efficiency(self) -> float:
        return self.scenario.settings.battery.efficiency

    def _starts(self, demand: ExpectedVisits, bays: float) -> tuple[Floats, Flags]:
        """When each sampled driver gets a bay, and whether that is too late."""
        arrive_h, swap_h = demand.sample[0], self.scenario.stations[self.node].swap_h
        start_h = starts_in_turn_h(arrive_h, np.full(len(arrive_h), swap_h), bays)
        return start_h, start_h > arrive_h + demand.days.target_min / 60 + 1e-6

    def _recharge_h(self, kwh: Floats) -> Floats:
        battery, spec = self.scenario.settings.battery, self.scenario.stations[self.node]
        socs = battery.soc_ready - kwh / battery.capacity_kwh
        return charging_h(spec, socs, battery.soc_ready, battery.capacity_kwh)

    def _power_levels(self) -> Iterator[Sizes]:
        """Chargers with a connection to match, from the mean load upwards. Other sizes are at their most."""
        # On a rare day, the stock may give half of the energy.
        mean_kw = max(own.per_hour * own.kwh.mean() * (0.5 if own.days.after else 1) for own in self.demands)
        # A quiet station still has to recharge one battery at a good pace.
        charger_kw, own_kw = self.charger_kw, self.scenario.stations[self.node].own_kw
        highest_kw = max(mean_kw * POWER_RATIO**POWER_LEVELS, 2 * charger_kw)
        for kw in np.geomspace(mean_kw, highest_kw, POWER_LEVELS).tolist():
            grid_kw = kw / self._efficiency + own_kw
            yield self.nearest(self.allowed.most._replace(chargers=kw / charger_kw, grid_kw=grid_kw))
