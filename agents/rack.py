"""A station's batteries on their chargers: the plan's orders, within the limits of the world."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

from ..control.plan import Charge
from ..scenario.laws.power import allowed_kw, greatest_kw, on_curve
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.stations import StationSpec
from .battery import REST, Battery
from .charging_line import ChargingLine
from .meter import Meter
from .spells import KW_SLACK, Spells
from .world import SAME_INSTANT_H, World

CUT_KW = 1e-6  # a smaller departure from an order is a solver's rounding, and no cut

Wish = tuple[Battery, float, float]
"""A battery, the power that it should have, and the SOC at which that ends."""


class Rack:
    def __init__(self, world: World, spec: StationSpec, meter: Meter, on_charged: Callable[[], None]) -> None:
        self.world, self.spec, self.meter = world, spec, meter
        self.batteries: dict[int, Battery] = {}
        self.in_bays: dict[int, Battery] = {}
        self._env, self._spells = world.env, Spells(world, spec, meter, self._reached)
        self._capacity_kwh, self._efficiency = world.battery.capacity_kwh, world.battery.efficiency
        self._full_soc = world.battery.soc_max - SOC_SLACK
        self._on_charged = on_charged
        self._needs: Sequence[float] = ()
        self._last_order = self._last_allowed = REST
        # While no battery's power depends on another's, a change touches one battery and not all.
        self._coupled = False
        self._line: ChargingLine | None = None
        """While they are coupled, and none is to be hurried or discharged."""

    def socs(self, now_h: float, among: Iterable[Battery] | None = None) -> list[tuple[float, Battery]]:
        """Each connected battery, or each of these, with its SOC."""
        batteries = self.batteries.values() if among is None else among
        return [(each.soc_at(now_h) if each.power_kw else each.soc, each) for each in batteries]

    def fullest(self) -> Battery | None:
        """Of equals, the one that has been here longest."""
        now_h, best, best_soc = self._env.now, None, -1.0
        for battery in self.batteries.values():
            soc = battery.soc_at(now_h) if battery.power_kw else battery.soc
            if soc >= self._full_soc:
                return battery
            if soc > best_soc:
                best, best_soc = battery, soc
        return best

    def emptiest(self, least_soc: float, below_soc: float) -> Battery | None:
        now_h = self._env.now
        low, high = least_soc - SOC_SLACK, below_soc - SOC_SLACK
        fitting = (battery for battery in self.batteries.values() if low <= battery.soc_at(now_h) < high)
        return min(fitting, key=lambda battery: battery.soc_at(now_h), default=None)

    def take_in(self, battery: Battery, order: Charge, free_h: float) -> None:
        """The battery rests in its bay until `connect`."""
        battery.since_h, battery.free_h, battery.price_on_entry = self._env.now, free_h, self.meter.price
        battery.bought_kwh = battery.bought_cost = 0.0
        self.in_bays[battery.id] = battery
        self.order(battery, order)

    def connect(self, battery: Battery) -> None:
        self.batteries[battery.id] = self.in_bays.pop(battery.id)
        if battery.order.power_kw < 0:
            self._line = None
        elif self._line:
            self._line.join(battery)
        self._carry_on(battery)

    def _carry_on(self, battery: Battery) -> None:
        """Start a resting battery on its order, and touch the others only if it needs what they have."""
        power_kw, until_soc = battery.order
        if self._coupled or not 0 <= power_kw <= self._spare_kw() or not self._spells.free_chargers:
            self.rebalance()
        elif battery.wants_charge:
            assert until_soc is not None
            if self.spec.charge_curve:
                power_kw, until_soc = on_curve(self.spec, battery.soc, power_kw, until_soc)
                battery.slowed |= power_kw < battery.order.power_kw
            self._spells.start(battery, power_kw, until_soc, self._env.now)

    def _spare_kw(self) -> float:
        """How much more could go into batteries."""
        meter = self.meter
        spare_kw = min(meter.import_limit_kw, meter.cap_kw) + meter.solar_kw - meter.own_kw - meter.draw_kw
        return spare_kw * self._efficiency

    def hand_out(self, battery: Battery) -> None:
        self._spells.end(battery, self._env.now)
        del self.batteries[battery.id]
        if self._line:
            self._line.leave(battery)

    def order(self, battery: Battery, order: Charge) -> None:
        """Keep an order, clipped to what the charger and the battery allow. `rebalance` acts on it."""
        if order != self._last_order:  # most batteries have the same order as the one before
            self._last_order, self._last_allowed = order, self._allowed(order)
        battery.order, battery.slowed = self._last_allowed, False
        battery.cut = abs(battery.order.power_kw - order.power_kw) > CUT_KW
        if battery.cut:
            self.world.count_cut()
            self.world.records.impossible_orders += self.world.is_warmed_up

    def _allowed(self, order: Charge) -> Charge:
        (power_kw, until_soc), limits = order, self.world.battery
        if abs(power_kw) <= KW_SLACK:
            return REST
        if until_soc is None:
            until_soc = limits.soc_max if power_kw > 0 else limits.soc_min
        return Charge(
            allowed_kw(self.spec, power_kw),
            min(max(until_soc, limits.soc_min), limits.soc_max),
        )

    def serve_first(self, needs: Sequence[float]) -> None:
        """Hurry the fullest batteries to the SOCs that waiting drivers need, one each, in their order."""
        self._needs = needs
        if self._coupled or (needs and not self.holds(len(needs), max(needs))):
            self.rebalance()

    def pause(self) -> None:
        """End every spell and order, as each interval does."""
        now_h, self._line = self._env.now, None
        for battery in (*self.batteries.values(), *self.in_bays.values()):
            self._spells.end(battery, now_h)
            if battery.slowed and self._fell_short(battery):
                self.world.count_cut()
            battery.order, battery.cut, battery.slowed = REST, False, False
        self.meter.advance(now_h)
        self.meter.draw_kw = self.meter.yield_kw = self.meter.discharge_wear_per_h = 0.0

    def _fell_short(self, battery: Battery) -> bool:
        """Whether a slowed order is left undone. One for `fast_kw` asks only for as much as can be."""
        power_kw, until_soc = battery.order
        assert until_soc is not None
        is_undone = (until_soc - battery.soc) * power_kw > CUT_KW
        return is_undone and not battery.cut and power_kw < greatest_kw(self.spec)

    def rebalance(self) -> None:
        """Share out chargers and power: to waiting drivers' batteries, to the fullest, then to discharge."""
        now_h, meter, efficiency = self._env.now, self.meter, self._efficiency
        line = None if self._needs else self._line
        starting = line.next_up(now_h) if line else None
        if starting is not None and sum(each.order.power_kw for each in starting) <= self._spare_kw():
            self._charge(self._wishes(self.socs(now_h, starting))[1], math.inf, math.inf, now_h)
            return
        hurried, charging, discharging, resting = self._wishes(
            self.socs(now_h, line.front() if line else None)
        )
        self._coupled = has_others = bool(hurried or discharging)
        in_line = [battery for battery, _, _ in charging]
        for battery in resting:
            self._spells.end(battery, now_h)
        if len(hurried) + len(charging) + len(discharging) > self.spec.chargers:
            self._coupled = True
            hurried, charging, discharging = self._onto_chargers([hurried, charging, discharging], now_h)
        offered_kw = -sum(kw for _, kw, _ in discharging) * efficiency
        on_site_kw = meter.solar_kw + offered_kw - meter.own_kw
        draw_kw = self._charge(hurried, meter.import_limit_kw + on_site_kw, math.inf, now_h)
        on_site_kw -= draw_kw
        draw_kw += self._charge(
            charging, meter.import_limit_kw + on_site_kw, meter.cap_kw + on_site_kw, now_h
        )
        taken_kw = min(draw_kw + meter.own_kw + meter.export_limit_kw - meter.solar_kw, offered_kw)
        share = taken_kw / offered_kw if taken_kw > KW_SLACK else 0.0
        for battery, wished_kw, until_soc in discharging:
            self._grant(battery, wished_kw * share, until_soc, now_h)
        meter.discharge_wear_per_h = sum(self._wear_per_h(battery) for battery, _, _ in discharging)
        if self._needs or has_others or not self._coupled:
            self._line = None
        elif line:
            line.replace_front(in_line)
        else:
            self._line = ChargingLine(in_line, self.spec.chargers)

    def _wishes(
        self, socs: list[tuple[float, Battery]]
    ) -> tuple[list[Wish], list[Wish], list[Wish], list[Battery]]:
        """The batteries to hurry, charge and discharge, fullest first, and those to bring to rest."""
        hurried, charging, discharging, resting = [], [], [], []
        needs = self._needs
        for place, (soc, battery) in enumerate(sorted(socs, key=itemgetter(0), reverse=True)):
            power_kw, until_soc = battery.order
            assert until_soc is not None
            if needs and place < len(needs) and soc < needs[place] - SOC_SLACK:
                hurried.append((battery, greatest_kw(self.spec), needs[place]))
            elif power_kw > 0 and soc < until_soc - SOC_SLACK:
                charging.append((battery, power_kw, until_soc))
            elif power_kw < 0 and soc > until_soc + SOC_SLACK:
                discharging.append((battery, power_kw if place >= len(needs) else 0.0, until_soc))
            elif battery.power_kw:
                resting.append(battery)
        return hurried, charging, discharging, resting

    def _onto_chargers(self, groups: list[list[Wish]], now_h: float) -> list[list[Wish]]:
        """The wishes that get a charger, in their order. The other batteries rest until one is free."""
        free, served = self.spec.chargers, [[] for _ in groups]
        for wishes, kept in zip(groups, served, strict=True):
            for wish in wishes:
                battery, kw, _ = wish
                if free or not kw:
                    free -= bool(kw)
                    kept.append(wish)
                else:
                    battery.slowed = True
                    if battery.power_kw:
                        self._spells.end(battery, now_h)
        return served

    def _charge(self, wishes: list[Wish], supply_kw: float, cap_kw: float, now_h: float) -> float:
        """Grant wishes in their order, within the supply and the plan's cap. Returns what they draw."""
        efficiency, draw_kw = self._efficiency, 0.0
        room_kw, is_capped = min(supply_kw, cap_kw) * efficiency, cap_kw < supply_kw
        for wish in wishes:
            battery, wished_kw, until_soc = wish
            power_kw = battery.power_kw
            if battery.fulfils != wish[1:] or power_kw > room_kw:  # most go on as they are
                taken_kw, until_soc = on_curve(self.spec, battery.soc_at(now_h), wished_kw, until_soc)
                power_kw = taken_kw if taken_kw <= room_kw else room_kw if room_kw > KW_SLACK else 0.0
                is_short = power_kw < taken_kw
                self._coupled |= is_short
                slowed = power_kw < wished_kw == battery.order.power_kw and (is_capped or not is_short)
                self._grant(battery, power_kw, until_soc, now_h, slowed)
                battery.fulfils = None if is_short else wish[1:]
            room_kw -= power_kw
            draw_kw += power_kw / efficiency
        return draw_kw

    def holds(self, count: int, soc: float) -> bool:
        """Whether so many batteries have at least this SOC."""
        now_h, least = self._env.now, soc - SOC_SLACK
        for battery in self.batteries.values():
            has_it = (battery.soc_at(now_h) if battery.power_kw else battery.soc) >= least
            if has_it and (count := count - 1) == 0:
                return True
        return False

    def _grant(
        self, battery: Battery, power_kw: float, until_soc: float, now_h: float, slowed: bool = False
    ) -> None:
        """Set a battery's power. A departure from its order is a cut, unless the order is only `slowed`."""
        battery.slowed |= slowed
        departs = not (battery.cut or slowed) and abs(power_kw - battery.order.power_kw) > CUT_KW
        # At the instant of the next plan, an order has run its course and nothing is cut from it.
        if departs and now_h < self.world.next_plan_h - SAME_INSTANT_H:
            battery.cut = True
            self.world.count_cut()
        if abs(power_kw - battery.power_kw) > KW_SLACK:
            self._spells.start(battery, power_kw, until_soc, now_h)
        elif power_kw and until_soc != battery.until_soc:
            self._spells.end_at(battery, until_soc, now_h)

    def _reached(self, battery: Battery) -> None:
        if self._coupled:
            self._on_charged()
        elif self.spec.charge_curve:
            self._carry_on(battery)

    def _wear_per_h(self, battery: Battery) -> float:
        """What discharging adds to the wear of a battery at rest; eq. 10 charges it to the batteries fed."""
        rate, soc = self.world.scenario.settings.wear.rate, battery.soc
        working, resting = (
            rate(kw, soc, soc, self._capacity_kwh, self.spec.slow_kw) for kw in (battery.power_kw, 0.0)
        )
        return float(working - resting)
