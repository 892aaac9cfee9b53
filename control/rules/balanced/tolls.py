"""What a refill at a station adds to the system's cost, given the drivers who are booked there."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from ....core.arrays import Floats
from ....scenario.laws.queues import waits_h
from ...common.queues import added_wait_h, waiting_cost_per_h
from ...snapshot import Snapshot
from .equipment import Equipment, column
from .outlook import STEPS, Outlook
from .thresholds import Pace

NEAR_SWAPS = 4  # a driver is taken to delay those who come within so many swaps' time
LONG_WAIT_H = 0.5  # of all the waiting that a driver adds: from here on, a further stop is worth a look
LEAST = 1e-3  # kW or kWh, so that a station without power has very long waits and no division fails


@dataclass(slots=True)
class Toll:
    """One station's, from one plan to the next. The lists of its first fields are by interval."""

    ends_h: list[float]
    fixed_h: list[float]
    """The swap, and the waits for a bay that one more driver causes among those still unannounced."""
    per_soc: list[float]
    """What a battery's charge costs above its worth, at the station's threshold and the least wear."""
    rates: list[float]
    """Drivers an hour."""
    now_h: float
    per_h: float
    per_driver: float
    """What each driver of the last hour adds to `per_soc`, since the batteries must charge faster."""
    top_soc: float
    swap_h: float
    bays: int
    queue: int
    bays_free_h: float
    ready_h: list[float]
    """When each battery in stock can be ready."""
    each_h: float
    """How long the station's power takes for each later one."""
    cycle_h: float
    """From leaving a battery until it can be ready."""

    def cost(self, booked_h: list[float], arrive_h: float, soc: float) -> tuple[float, bool]:
        """For a driver who comes then with this SOC, and whether the wait is more than a passing one.

        `booked_h` are the others' times, in order.
        """
        step, place = bisect_right(self.ends_h, arrive_h), bisect_right(booked_h, arrive_h)
        bay_h = self._for_bay_h(booked_h, place, arrive_h)
        battery_h = self._for_battery_h(booked_h, place, arrive_h, self.rates[step])
        # Those who came before this plan are no longer booked, so the present rate stands in for them.
        recent = place - bisect_left(booked_h, arrive_h - 1) + self.queue
        recent += self.rates[0] * max(self.now_h + 1 - arrive_h, 0.0)
        energy = (self.per_soc[step] + self.per_driver * recent) * (self.top_soc - soc)
        wait_h = max(bay_h, battery_h)
        return self.per_h * (self.fixed_h[step] + wait_h) + energy, wait_h > LONG_WAIT_H

    def _for_bay_h(self, booked_h: list[float], place: int, arrive_h: float) -> float:
        """The driver's own wait, and what it adds to the waits of those just behind."""
        swap_h, bays = self.swap_h, self.bays
        first = bisect_left(booked_h, arrive_h - NEAR_SWAPS * swap_h, 0, place)
        last = bisect_left(booked_h, arrive_h + NEAR_SWAPS * swap_h, place)
        behind_h = self.bays_free_h + place * swap_h / bays - arrive_h if self.queue else 0.0
        if last - first < bays:
            return max(behind_h, 0.0)
        near_h = booked_h[first:last]
        without = waits_h(near_h, repeat(swap_h), bays)
        near_h.insert(place - first, arrive_h)
        with_it = waits_h(near_h, repeat(swap_h), bays)
        own_h = with_it.pop(place - first)
        return max(own_h, behind_h) + (sum(with_it) - sum(without))

    def _for_battery_h(self, booked_h: list[float], place: int, arrive_h: float, rate: float) -> float:
        """The same, where the driver's battery will not be ready."""
        rank, ready_h = place + self.queue, self.ready_h
        if rank < len(ready_h):
            own_h = ready_h[rank]
        else:
            own_h = ready_h[-1] + (rank + 1 - len(ready_h)) * self.each_h
            if place >= len(ready_h):
                own_h = max(own_h, booked_h[place - len(ready_h)] + self.cycle_h)
        if own_h <= arrive_h:
            return 0.0
        return own_h - arrive_h + (len(booked_h) - place + rate * self.cycle_h) * self.each_h


def tolls(
    snapshot: Snapshot, equipment: Equipment, outlook: Outlook, pace: Pace, top_soc: Floats
) -> dict[str, Toll]:
    rules, forecast, now_h = snapshot.rules, snapshot.forecast, snapshot.now_h
    battery, hours, stations = rules.battery, np.diff(forecast.edges_h), snapshot.stations
    # One interval's threshold swings with the very drivers that it steers. The mean of those ahead does not.
    crowding = equipment.wear_rise / equipment.chargers
    bare = pace.threshold - crowding * pace.kwh / hours
    ahead = np.cumsum(bare[:, ::-1], axis=1)[:, ::-1] / np.arange(len(hours), 0, -1)
    per_soc = (ahead - forecast.stock_value) * battery.capacity_kwh
    come, unannounced = (np.diff(count[:, ::STEPS]) for count in (outlook.come, outlook.unannounced))
    rates = come / hours
    load, unknown = rates * equipment.swap_h / equipment.bays, unannounced / np.maximum(come, LEAST)

    lacking_kwh = np.maximum(battery.soc_ready - outlook.socs, 0.0) * battery.capacity_kwh
    usual_kwh, cycle_h = np.maximum(lacking_kwh[:, -1:], LEAST), outlook.recharge_h + equipment.swap_h
    solar_kw = column(kw[0] for kw in forecast.solar_kw.values())
    supply_kw = (equipment.grid_kw + solar_kw - equipment.own_kw) * battery.efficiency
    supply_kw = np.minimum(supply_kw, equipment.chargers * equipment.mean_kw).clip(LEAST)
    start_h = column(max(now_h, station.grid_off_until_h) for station in stations.values())
    charging_h = np.maximum(lacking_kwh.cumsum(axis=1) / supply_kw, lacking_kwh / equipment.mean_kw)
    ready_h = np.where(lacking_kwh > LEAST, start_h + charging_h, now_h)
    each_h = np.maximum(usual_kwh / supply_kw, cycle_h / equipment.batteries)
    per_driver = crowding * usual_kwh * battery.capacity_kwh

    found, per_h, ends_h = {}, waiting_cost_per_h(rules), forecast.edges_h[1:-1].tolist()
    for row, (name, station) in enumerate(stations.items()):
        spec, queue = station.spec, len(station.queue)
        found[name] = Toll(
            ends_h=ends_h,
            fixed_h=(spec.swap_h + unknown[row] * added_wait_h(load[row], spec, hours)).tolist(),
            per_soc=per_soc[row].tolist(),
            rates=rates[row].tolist(),
            now_h=now_h,
            per_h=per_h,
            per_driver=per_driver.item(row),
            top_soc=top_soc.item(row),
            swap_h=spec.swap_h,
            bays=spec.bays,
            queue=queue,
            bays_free_h=now_h + queue * spec.swap_h / spec.bays,
            ready_h=ready_h[row, : spec.batteries].tolist(),
            each_h=each_h.item(row),
            cycle_h=cycle_h.item(row),
        )
    return found
