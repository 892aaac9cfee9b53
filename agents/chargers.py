"""Chargers hold a battery at one power for a *charging segment*, meter it, and record it.

A segment ends when its battery reaches the SOC that was set, when its power changes, or with the interval.
What power a battery gets is decided elsewhere: see `switchboard.py`.
"""

from collections.abc import Callable
from typing import Any

import simpy

from ..scenario.laws.sharing import KW_SLACK
from .battery import Battery
from .meter import Meter
from .world import World


class Chargers:
    def __init__(
        self,
        world: World,
        station: str,
        meter: Meter,
        count: int,
        log: Callable[[list[float]], None],
        on_reached: Callable[[Battery], None],
    ) -> None:
        """`on_reached` is called with each battery that stops because it has reached its target SOC."""
        self._world, self._meter, self._on_reached = world, meter, on_reached
        self._station, self._log = world.numbers[station], log
        self.free = count

    def set_power(self, battery: Battery, power_kw: float, until_soc: float, now_h: float) -> None:
        """Start a new segment if the power differs, and otherwise let the present one run to this SOC."""
        if abs(power_kw - battery.power_kw) > KW_SLACK:
            self.start(battery, power_kw, until_soc, now_h)
        elif power_kw and until_soc != battery.until_soc:
            self._end_at(battery, until_soc, now_h)

    def start(self, battery: Battery, power_kw: float, until_soc: float, now_h: float) -> None:
        """End the battery's present segment, and begin one at this power."""
        if battery.power_kw or battery.since_h < now_h:
            self.end(battery, now_h)
        if power_kw:
            meter, pack = self._meter, battery.pack
            meter.advance(now_h)
            battery.power_kw, battery.soc_per_h = power_kw, power_kw / pack.capacity_kwh
            battery.cost_mark = meter.cost_integral
            self.free -= 1
            if power_kw > 0:
                meter.draw_kw += power_kw / pack.efficiency
            else:
                meter.yield_kw -= power_kw * pack.efficiency
            self._end_at(battery, until_soc, now_h)

    def _end_at(self, battery: Battery, until_soc: float, now_h: float) -> None:
        """Schedule the segment's end for when the battery has `until_soc`, unless the interval ends first."""
        battery.until_soc, battery.alarm = until_soc, None
        done_h = battery.since_h + (until_soc - battery.soc) / battery.soc_per_h
        if done_h < self._world.next_plan_h:
            hours = done_h - now_h if done_h > now_h else 0
            alarm = battery.alarm = simpy.Timeout(self._world.env, hours, battery)
            alarm.callbacks.append(self._ring)

    def _ring(self, alarm: simpy.Event) -> None:
        battery: Any = alarm.value
        if battery.alarm is alarm:  # SimPy cannot cancel an event, so an outdated alarm rings too
            self.end(battery, self._world.env.now)
            battery.soc = battery.until_soc
            self._on_reached(battery)

    def end(self, battery: Battery, now_h: float) -> None:
        """Record the battery's segment up to now. It then rests."""
        power_kw, soc = battery.power_kw, battery.soc
        hours = now_h - battery.since_h
        if power_kw:
            meter = self._meter
            meter.advance(now_h)
            battery.soc = soc + battery.soc_per_h * hours
            if abs(battery.soc - battery.until_soc) < 1e-12:
                battery.soc = battery.until_soc
            if power_kw > 0:
                draw_kw = power_kw / battery.pack.efficiency
                meter.draw_kw -= draw_kw
                battery.bought_kwh += power_kw * hours
                battery.bought_cost += draw_kw * (meter.cost_integral - battery.cost_mark)
            else:
                left_kw = meter.yield_kw + power_kw * battery.pack.efficiency
                meter.yield_kw = left_kw if left_kw > KW_SLACK else 0.0
            battery.power_kw = battery.soc_per_h = 0.0
            battery.alarm = battery.added_wear_per_h = None
            self.free += 1
        if hours > 0:
            self._log([self._station, battery.id, battery.since_h, now_h, power_kw, soc, battery.soc])
            battery.since_h = now_h
