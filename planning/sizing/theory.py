"""A station as queues, which tell in milliseconds about how large it must be.

A battery that is handed in queues for a charger and for power, and then returns to the stock. With B
batteries of a pack, its driver n is served in time if n - B have been recharged by then. So one pass of
Lindley's recursion over a long series of Poisson arrivals gives the stock that each driver needs, and B is a
percentile of that. All packs share the bays, and they share the power with the plugs. The model knows no
controller, outage, buffer or random duration: the search mends by simulation what it gets wrong.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Flags, Floats
from ...scenario.laws.costs import connection_kw, yearly_fixed
from ...scenario.laws.power import charging_h, greatest_kw
from ...scenario.laws.queues import starts_in_turn_h
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ...scenario.stations import StationSpec
from ..year import MONTHS
from .expected import Customers, ExpectedVisits
from .plug_theory import PlugQueue
from .sizes import Range, Sizes, of_pack

LATE_SHARE = 0.035  # the share of late visits aimed at: far enough below 5% for a simulation to confirm
LEAST_FOR_STOCK = 0.005  # the share that may wait for a battery, however many wait for a bay
MOST_LOAD = 0.9  # the highest utilisation of chargers and connection that is chosen, but for rare days
POWER_RATIO, POWER_LEVELS = 1.15, 16


@dataclass(frozen=True, eq=False)
class StationModel:
    """The queueing model of one station of the `scenario`, with its `demands` by kind of day."""

    scenario: Scenario
    node: str
    demands: Sequence[ExpectedVisits]
    allowed: Range

    @property
    def spec(self) -> StationSpec:
        return self.scenario.stations[self.node]

    @property
    def swapping(self) -> list[Customers]:
        return self.demands[0].coming_for("swap")

    def price(self, sizes: Sizes) -> float:
        """The yearly cost of owning these sizes, with the demand charge on the whole connection."""
        settings, built = self.scenario.settings, sizes.of(self.spec)
        fixed = yearly_fixed(settings.costs or Costs(), built, self.scenario.packs)
        return fixed + MONTHS * settings.grid.demand_charge_per_kw * connection_kw(built)

    def nearest(self, wanted: Sizes) -> Sizes:
        """What can be built within the range, with no more connection than the station can use."""
        sizes, spec, packs = self.allowed.nearest(wanted), self.spec, self.scenario.packs
        kw = sum(
            sizes.rack(name)[1] * greatest_kw(own) / packs[name].efficiency
            for name, own in spec.by_pack.items()
        )
        kw += sizes.total("plugs") * spec.plug_kw / min(pack.efficiency for pack in packs.values())
        usable_kw = max(math.ceil(kw + spec.own_kw - 1e-9), self.allowed.least["grid_kw"])
        return sizes | {"grid_kw": min(sizes["grid_kw"], usable_kw)}

    @cached_property
    def cheapest(self) -> Sizes:
        """The cheapest sizes that meet the target by this model. If none in the range does, the nearest."""
        least, most = self.allowed
        if not any(demand.visits for demand in self.demands):
            return self.nearest(least)
        bays = least["bays"]
        while bays < most["bays"] and self.late_for_bays(bays) > LATE_SHARE - LEAST_FOR_STOCK:
            bays = min(bays + 1 + bays // 10, most["bays"])
        powers = list(self._with_plugs())
        options = {each | {"bays": min(count, most["bays"])} for each in powers for count in (bays, bays + 1)}
        stocked = [
            sizes | self.batteries(sizes) for sizes in sorted(options, key=lambda own: [*own.values()])
        ]
        if fitting := [each for each in stocked if all(each[size] <= most[size] for size in each)]:
            return min(map(self.nearest, fitting), key=self.price)
        ample = powers[-1] | {"bays": bays}
        none_lasts = all(each.total("batteries") == math.inf for each in stocked)
        needs = self.batteries(ample.unlimited("chargers", "grid_kw") if none_lasts else ample)
        return self.nearest(ample | needs)

    @cached_property
    def can_cope(self) -> bool:
        """Whether any sizes in the range meet the target by this model."""
        sizes = self.cheapest
        late = max(self.late_for_bays(sizes["bays"]), self.late_at_plugs(sizes))
        return late <= LATE_SHARE and all(need <= sizes[size] for size, need in self.batteries(sizes).items())

    def charger_kw(self, who: Customers) -> float:
        """What a charger of their pack gives on average over a recharge."""
        kwh = self.demands[0].streams[who].kwh
        return float(kwh.mean() / self._recharge_h(who.pack, kwh).mean())

    def metered_kw(self, demand: ExpectedVisits) -> float:
        """The mean metered load if every expected visitor is served."""
        return sum(demand.mean_kw([who]) / self.efficiency(who) for who in demand.streams)

    def efficiency(self, who: Customers) -> float:
        return self.scenario.packs[who.pack].efficiency

    def late_for_bays(self, bays: float) -> float:
        """The share of those who swap whom the bays alone would keep too long, on the worst kind of day."""
        shares = []
        for demand in self.demands:
            late = self._starts(demand, bays)[2][demand.sample.counts & demand.are(*self.swapping)]
            shares.append(float(late.sum()) / max(len(late), 1))
        return max(shares)

    def late_at_plugs(self, sizes: Sizes) -> float:
        """The share of those who plug in who lose too much time. Plugs get power before the racks do."""
        return max(
            own.late(sizes.total("plugs"), sizes["grid_kw"] + self.beside_grid_kw) for own in self._plugs
        )

    def batteries(self, sizes: Sizes) -> dict[str, float]:
        """By rack: the fewest batteries that meet the target with the other sizes. Infinite if none do."""
        needs = [list(self._batteries(demand, sizes)) for demand in self.demands]
        by_rack = zip(self.swapping, zip(*needs, strict=True), strict=True)
        return {of_pack("batteries", who.pack): max(own) for who, own in by_rack}

    def _batteries(self, demand: ExpectedVisits, sizes: Sizes) -> Iterator[float]:
        sample, supply_kw = demand.sample, max(sizes["grid_kw"] + self.beside_grid_kw, 1e-9)
        start_h, handed_in_h, is_late = self._starts(demand, sizes["bays"])
        supply_h = (
            sample.kwh / (supply_kw * np.array(list(map(self.efficiency, demand.streams))))[sample.stream]
        )
        powered_h = starts_in_turn_h(handed_in_h, supply_h, 1) + supply_h
        due_h = np.maximum(sample.arrive_h + demand.days.target_min / 60, start_h)
        for who in self.swapping:
            own, chargers = demand.are(who), of_pack("chargers", who.pack)
            if not (counts := sample.counts[own]).any():
                yield 1
                continue
            hours = self._recharge_h(who.pack, sample.kwh[own])
            load = max(
                demand.per_hour(who) * hours.mean() / sizes[chargers], self.metered_kw(demand) / supply_kw
            )
            can_grow = self.allowed.can_grow(sizes, chargers) or self.allowed.can_grow(sizes, "grid_kw")
            if supply_kw <= 1e-9 or load > (math.inf if demand.days.after else MOST_LOAD if can_grow else 1):
                yield math.inf
                continue
            charged_h = starts_in_turn_h(handed_in_h[own], np.full(len(hours), hours.mean()), sizes[chargers])
            ready_h = np.sort(np.maximum(charged_h + hours, powered_h[own]))
            needs = np.arange(1, len(hours) + 1) - np.searchsorted(ready_h, due_h[own], side="right")
            # Drivers who are late for a bay use up part of the allowance, and no battery would help them.
            late_share = is_late[own][counts].mean()
            needs = needs if late_share > LATE_SHARE else np.where(is_late[own], 0, needs)
            allowance = max(LATE_SHARE - late_share, LEAST_FOR_STOCK)
            yield max(int(np.quantile(needs[counts], 1 - allowance, method="higher")), 1)

    @cached_property
    def beside_grid_kw(self) -> float:
        """The mean power that chargers and plugs get beyond the connection's size. It is often negative.

        That is the solar power, less the station's own load and what a flexible connection withholds.
        """
        time, spec = self.scenario.settings.time, self.spec
        supply, edges_h = self.scenario.supplies[self.node], np.array([time.warmup_hours, time.hours])
        withheld_kw = spec.grid_kw - supply.grid_kw.limits(edges_h)[0] if spec.grid_kw < math.inf else 0.0
        return float(supply.solar_kw.means(edges_h)[0] - spec.own_kw - withheld_kw)

    @cached_property
    def _plugs(self) -> list[PlugQueue]:
        return [PlugQueue(demand, self.scenario.packs, self.spec.plug_h) for demand in self.demands]

    def _starts(self, demand: ExpectedVisits, bays: float) -> tuple[Floats, Floats, Flags]:
        """When each sampled driver gets a bay, when the visit needs power, and whether it is late."""
        arrive_h, racks, swaps = demand.sample.arrive_h, self.spec.by_pack, demand.are(*self.swapping)
        swap_h = np.array(
            [racks[pack].swap_h if service == "swap" else 0.0 for service, pack in demand.streams]
        )
        swap_h, start_h = swap_h[demand.sample.stream], arrive_h.copy()
        start_h[swaps] = starts_in_turn_h(arrive_h[swaps], swap_h[swaps], bays)
        return start_h, start_h + swap_h, start_h > arrive_h + demand.days.target_min / 60 + 1e-6

    def _recharge_h(self, name: str, kwh: Floats) -> Floats:
        pack = self.scenario.packs[name]
        socs = pack.soc_ready - kwh / pack.capacity_kwh
        return charging_h(self.spec.by_pack[name], socs, pack.soc_ready, pack.capacity_kwh)

    def _with_plugs(self) -> Iterator[Sizes]:
        """The levels of power with the fewest plugs that will do, and with one more to make up for less."""
        least, most = (end.total("plugs") for end in self.allowed)
        if not self.demands[0].coming_for("plug"):
            yield from self._power_levels(self.allowed.most)
            return
        plugs = min(max(least, *(math.ceil(own.busy) for own in self._plugs)), most)
        while plugs < most and max(own.late(plugs, math.inf) for own in self._plugs) > LATE_SHARE:
            plugs = min(plugs + 1 + plugs // 20, most)
        for count in dict.fromkeys([plugs, min(plugs + 1, most)]):
            levels = list(dict.fromkeys(self._power_levels(self.allowed.most | {"plugs": count})))
            enough = bisect_left(
                levels, True, hi=len(levels) - 1, key=lambda own: self.late_at_plugs(own) <= LATE_SHARE
            )
            yield from levels[enough:]

    def _power_levels(self, others: Sizes) -> Iterator[Sizes]:
        """Chargers with a connection to match, from the mean load upwards, with the `others` as they are."""

        def mean_kw(who: Customers) -> float:
            """On a rare day, the stock may give half of the energy."""
            from_stock = 0.5 * (who.service == "swap")
            return max(own.mean_kw([who]) * (1 - from_stock * bool(own.days.after)) for own in self.demands)

        loads_kw = {who: mean_kw(who) for who in self.demands[0].streams}
        chargers_kw = {who: self.charger_kw(who) for who in self.swapping}
        # A quiet station still has to recharge one battery, or to charge one vehicle, at a good pace.
        one_kw = max(chargers_kw.get(who, self.spec.plug_kw) for who in loads_kw)
        highest = max(POWER_RATIO**POWER_LEVELS, 2 * one_kw / sum(loads_kw.values()))
        metered_kw = sum(kw / self.efficiency(who) for who, kw in loads_kw.items())
        for ratio in np.geomspace(1, highest, POWER_LEVELS).tolist():
            chargers = {
                of_pack("chargers", who.pack): ratio * loads_kw[who] / kw for who, kw in chargers_kw.items()
            }
            yield self.nearest(others | chargers | {"grid_kw": ratio * metered_kw + self.spec.own_kw})
