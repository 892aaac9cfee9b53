"""Spells: the spans in which a battery has one power. Each is metered, ends at its SOC, and is recorded."""

from collections.abc import Callable
from typing import Any

import simpy

from ..scenario.stations import StationSpec
from .battery import Battery
from .meter import Meter
from .world import World

KW_SLACK = 1e-9


class Spells:
    """Those of one station. What power a battery gets is the rack's decision."""

    def __init__(
        self, world: World, spec: StationSpec, meter: Meter, on_reached: Callable[[Battery], None]
    ) -> None:
        """`on_reached` is told of each battery that comes to rest because it has reached its SOC."""
        self._world, self._meter, self._on_reached = world, meter, on_reached
        self._number, self._log = world.numbers[spec.name], world.records.charging.add
        self._capacity_kwh, self._efficiency = world.battery.capacity_kwh, world.battery.efficiency
        self.free_chargers = spec.chargers

    def start(self, battery: Battery, power_kw: float, until_soc: float, now_h: float) -> None:
        """End its present spell, and begin one at this power."""
        if battery.power_kw or battery.since_h < now_h:
            self.end(battery, now_h)
        if power_kw:
            meter = self._meter
            meter.advance(now_h)
            battery.power_kw, battery.soc_per_h = power_kw, power_kw / self._capacity_kwh
            battery.cost_mark = meter.cost_integral
            self.free_chargers -= 1
            if power_kw > 0:
                meter.draw_kw += power_kw / self._efficiency
            else:
                meter.yield_kw -= power_kw * self._efficiency
            self.end_at(battery, until_soc, now_h)

    def end_at(self, battery: Battery, until_soc: float, now_h: float) -> None:
        """Set an alarm for when it has this SOC, unless the interval ends first."""
        battery.until_soc, battery.alarm = until_soc, None
        done_h = battery.since_h + (until_soc - battery.soc) / battery.soc_per_h
        if done_h < self._world.next_plan_h:
            alarm = battery.alarm = simpy.Timeout(
                self._world.env, done_h - now_h if done_h > now_h else 0, battery
            )
            alarm.callbacks.append(self._ring)

    def _ring(self, alarm: simpy.Event) -> None:
        battery: Any = alarm.value
        if battery.alarm is alarm:
            self.end(battery, self._world.env.now)
            battery.soc = battery.until_soc
            self._on_reached(battery)

    def end(self, battery: Battery, now_h: float) -> None:
        """Record its spell up to now. It then rests."""
        power_kw, soc = battery.power_kw, battery.soc
        hours = now_h - battery.since_h
        if power_kw:
            meter = self._meter
            meter.advance(now_h)
            battery.soc = soc + battery.soc_per_h * hours
            if abs(battery.soc - battery.until_soc) < 1e-12:
                battery.soc = battery.until_soc
            if power_kw > 0:
                draw_kw = power_kw / self._efficiency
                meter.draw_kw -= draw_kw
                battery.bought_kwh += power_kw * hours
                battery.bought_cost += draw_kw * (meter.cost_integral - battery.cost_mark)
            else:
                left_kw = meter.yield_kw + power_kw * self._efficiency
                meter.yield_kw = left_kw if left_kw > KW_SLACK else 0.0
            battery.power_kw = battery.soc_per_h = 0.0
            battery.alarm = battery.fulfils = None
            self.free_chargers += 1
        if hours > 0:
            self._log([self._number, battery.id, battery.since_h, now_h, power_kw, soc, battery.soc])
            battery.since_h = now_h
