"""The marginal cost of a stop: what one more refill adds, given the drivers who are due at the station."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....scenario.laws.queues import one_more_waits_h
from ...common.queues import marginal_wait_h, waiting_cost_per_h
from ...snapshot import Snapshot
from .equipment import Equipment, column
from .outlook import STEPS, Outlook
from .thresholds import Schedule

NEAR_SWAPS = 4  # a driver is taken to delay those who come within so many swaps' time
LEAST = 1e-3  # kW or kWh, so that a station without power has very long waits and no division fails
SUPPLY_H = 3.0  # assumed: the connection's mean over these hours decides how soon batteries can be ready


@dataclass(slots=True)
class StopCost:
    """One station's marginal cost of a stop, until the next plan. `due_h` is the other drivers' arrivals."""

    ends_h: list[float]
    """When each interval ends. The next three fields go by interval too."""
    fixed_cost: list[float]
    """The cost of the swap's time, and of the waits for a bay that it causes unannounced drivers."""
    per_soc: list[float]
    """The cost of a full charge above its stock value, at the station's threshold and the least wear."""
    rates: list[float]
    """The arrival rate, in drivers an hour."""
    now_h: float
    per_driver: float
    """What each driver of the last hour adds to `per_soc`, since the batteries must charge faster."""
    top_soc: float
    swap_h: float
    bays: int
    queue: int
    ready_h: list[float]
    """When each battery in stock can be ready."""
    each_h: float
    """The time between one more ready battery and the next, once the stock is used up."""
    cycle_h: float
    """The time from a driver's leaving a battery until it can be ready."""

    def without_wait(self, due_h: list[float], arrive_h: float, soc: float) -> float:
        """The cost of the swap's time and of the energy, for a driver who comes then with this SOC."""
        interval = bisect_right(self.ends_h, arrive_h)
        recent = bisect_right(due_h, arrive_h) - bisect_left(due_h, arrive_h - 1) + self.queue
        if (past_h := self.now_h + 1 - arrive_h) > 0:  # those who came before this plan are not in `due_h`
            recent += self.rates[0] * past_h
        per_soc = self.per_soc[interval] + self.per_driver * recent
        return self.fixed_cost[interval] + per_soc * (self.top_soc - soc)

    def wait_h(self, due_h: list[float], arrive_h: float) -> float:
        """The driver's own wait and what it adds to others', for a bay or a battery, whichever is longer."""
        ahead = bisect_right(due_h, arrive_h)
        return max(self._for_bay_h(due_h, ahead, arrive_h), self._for_battery_h(due_h, ahead, arrive_h))

    def _for_bay_h(self, due_h: list[float], ahead: int, arrive_h: float) -> float:
        swap_h, bays = self.swap_h, self.bays
        first = bisect_left(due_h, arrive_h - NEAR_SWAPS * swap_h, 0, ahead)
        last = bisect_left(due_h, arrive_h + NEAR_SWAPS * swap_h, ahead)
        queued_h = self.now_h + (self.queue + ahead) * swap_h / bays - arrive_h if self.queue else 0.0
        own_h, others_h = one_more_waits_h(due_h[first:ahead], arrive_h, due_h[ahead:last], swap_h, bays)
        return max(own_h, queued_h) + others_h

    def _for_battery_h(self, due_h: list[float], ahead: int, arrive_h: float) -> float:
        rank, ready_h = ahead + self.queue, self.ready_h
        if rank < len(ready_h):
            own_h = ready_h[rank]
        else:
            own_h = ready_h[-1] + (rank + 1 - len(ready_h)) * self.each_h
            if ahead >= len(ready_h):
                own_h = max(own_h, due_h[ahead - len(ready_h)] + self.cycle_h)
        if own_h <= arrive_h:
            return 0.0
        behind = len(due_h) - ahead + self.rates[bisect_right(self.ends_h, arrive_h)] * self.cycle_h
        return own_h - arrive_h + behind * self.each_h


def stop_costs(
    snapshot: Snapshot, equipment: Equipment, outlook: Outlook, schedule: Schedule, top_soc: Floats
) -> list[StopCost]:
    """Each station's `StopCost`. `top_soc` is the SOC to which each charges its batteries."""
    rules, forecast, now_h = snapshot.rules, snapshot.forecast, snapshot.now_h
    battery, hours, stations = rules.battery, np.diff(forecast.edges_h), snapshot.stations.values()
    # One interval's threshold swings with the very drivers that it steers. The mean of those ahead does not.
    crowding = equipment.wear_rise / equipment.chargers
    uncrowded = schedule.threshold - crowding * schedule.kwh / hours
    ahead = np.cumsum(uncrowded[:, ::-1], axis=1)[:, ::-1] / np.arange(len(hours), 0, -1)
    per_soc = (ahead - forecast.stock_value) * battery.capacity_kwh
    arrivals, unannounced = (np.diff(count[:, ::STEPS]) for count in (outlook.arrivals, outlook.unannounced))
    rates = arrivals / hours
    other_packs = outlook.site.busy_bays / np.maximum(equipment.swap_h, LEAST) * hours  # as so many swaps
    load = (rates * equipment.swap_h + outlook.site.busy_bays) / equipment.bays
    others_h = marginal_wait_h(load, equipment.bays, equipment.swap_h, equipment.swap_variance, hours)
    # The waits among the known drivers of this pack are counted one by one.
    others_h *= (unannounced + other_packs) / np.maximum(arrivals + other_packs, LEAST)
    fixed_cost = waiting_cost_per_h(rules) * (equipment.swap_h + others_h)

    lacking_kwh = np.maximum(battery.soc_ready - outlook.socs, 0.0) * battery.capacity_kwh
    usual_kwh, cycle_h = np.maximum(lacking_kwh[:, -1:], LEAST), outlook.recharge_h + equipment.swap_h
    soon = forecast.edges_h[:-1] < now_h + SUPPLY_H
    spare_kw = (outlook.grid_kw - outlook.site.kw)[:, soon]
    supply_kw = spare_kw.mean(axis=1, keepdims=True) + outlook.solar_kw[:, :1]
    supply_kw = np.minimum(supply_kw * battery.efficiency, equipment.chargers * equipment.mean_kw).clip(LEAST)
    start_h = column(max(now_h, station.grid_off_until_h) for station in stations)
    charging_h = np.maximum(lacking_kwh.cumsum(axis=1) / supply_kw, lacking_kwh / equipment.mean_kw)
    ready_h = np.where(lacking_kwh > LEAST, start_h + charging_h, now_h)
    each_h = np.maximum(usual_kwh / supply_kw, cycle_h / equipment.batteries)
    per_driver = crowding * usual_kwh * battery.capacity_kwh

    ends_h = forecast.edges_h[1:-1].tolist()
    return [
        StopCost(
            ends_h=ends_h,
            fixed_cost=fixed_cost[row].tolist(),
            per_soc=per_soc[row].tolist(),
            rates=rates[row].tolist(),
            now_h=now_h,
            per_driver=per_driver.item(row),
            top_soc=top_soc.item(row),
            swap_h=station.spec.swap_h,
            bays=station.spec.bays,
            queue=len(station.queue),
            ready_h=ready_h[row, : station.spec.batteries].tolist(),
            each_h=each_h.item(row),
            cycle_h=cycle_h.item(row),
        )
        for row, station in enumerate(stations)
    ]
