"""A rack: a station's batteries of one pack, with their chargers and the plan's orders to them."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

from ..control.plan import Charge
from ..core.tolerances import SAME_INSTANT_H
from ..scenario.laws.power import allowed_kw, greatest_kw, on_curve
from ..scenario.laws.sharing import KW_SLACK
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.packs import Pack
from ..scenario.stations import StationSpec
from .battery import REST, Battery
from .chargers import Chargers
from .switchboard import Load, Loads, Switchboard
from .visit import Visit
from .world import World

OVERRIDE_KW = 1e-6  # a smaller departure from an order is a solver's rounding, and is not counted


class Rack:
    def __init__(
        self, world: World, spec: StationSpec, pack: Pack, board: Switchboard, on_charged: Callable[[], None]
    ) -> None:
        """`on_charged` is called when a battery has reached its SOC, and a driver or a battery may wait."""
        self.world, self.spec, self.pack = world, spec, pack
        self.batteries: dict[int, Battery] = {}
        """By id: the batteries that are in the rack and can take power."""
        self.in_bays: dict[int, Battery] = {}
        """The batteries that swaps under way are bringing in. They rest until `connect`."""
        self.awaited_by: Sequence[Visit] = ()
        """The drivers for whom the fullest batteries are held, one each, and charged with priority."""
        self.buffer: dict[Battery, float] = {}
        """The batteries that the plan lets cover a shortfall of power, each down to its SOC."""
        self._env, self._board, self._on_charged = world.env, board, on_charged
        self._chargers = Chargers(
            world, spec.name, board.meter, spec.chargers, world.records.charging.add, self._reached
        )
        self._lacks_chargers = False
        """Whether a battery waits for a charger."""
        self._last_order = self._last_allowed = REST
        self._is_clipped = False
        board.consumers.append(self._add_loads)

    # The stock

    def socs(self, now_h: float, among: Iterable[Battery] | None = None) -> list[tuple[float, Battery]]:
        """Pairs of SOC and battery, for the batteries `among` or else for all that are connected."""
        batteries = self.batteries.values() if among is None else among
        return [(each.soc_at(now_h) if each.power_kw else each.soc, each) for each in batteries]

    def fullest(self, least_soc: float) -> Battery | None:
        """The fullest battery, or None if it has less than `least_soc`. Ties go to the one here longest."""
        now_h, best, best_soc, full_soc = self._env.now, None, -1.0, self.pack.soc_max - SOC_SLACK
        for battery in self.batteries.values():
            soc = battery.soc_at(now_h) if battery.power_kw else battery.soc
            if soc >= full_soc:
                return battery
            if soc > best_soc:
                best, best_soc = battery, soc
        return best if best_soc >= least_soc - SOC_SLACK else None

    def emptiest(self, least_soc: float, below_soc: float = math.inf, held: int = 0) -> Battery | None:
        """The emptiest battery with an SOC in this range, or None. The `held` fullest are left out."""
        socs = self.socs(self._env.now)
        socs = sorted(socs, key=itemgetter(0))[:-held] if held else socs
        low, high = least_soc - SOC_SLACK, below_soc - SOC_SLACK
        fitting = [each for each in socs if low <= each[0] < high]
        return min(fitting, key=itemgetter(0))[1] if fitting else None

    def holds(self, count: int, soc: float) -> bool:
        """Whether at least `count` batteries have at least this SOC."""
        now_h, least = self._env.now, soc - SOC_SLACK
        for battery in self.batteries.values():
            has_it = (battery.soc_at(now_h) if battery.power_kw else battery.soc) >= least
            if has_it and (count := count - 1) == 0:
                return True
        return False

    def take_in(self, battery: Battery, order: Charge, now_h: float, free_h: float) -> None:
        battery.since_h, battery.free_h, battery.price_on_entry = now_h, free_h, self._board.meter.price
        battery.bought_kwh = battery.bought_cost = 0.0
        self.in_bays[battery.id] = battery
        self.order(battery, order)

    def connect(self, battery: Battery) -> None:
        self.batteries[battery.id] = self.in_bays.pop(battery.id)
        self._carry_on(battery)

    def hand_out(self, battery: Battery, now_h: float) -> None:
        if battery.power_kw and self._lacks_chargers:
            self._board.is_contended = True  # another battery is to get its charger
        self._chargers.end(battery, now_h)
        del self.batteries[battery.id]
        if self.buffer:
            self.buffer.pop(battery, None)

    # The plan's orders

    def order(self, battery: Battery, order: Charge) -> None:
        """Store an order, clipped to the charger's and pack's limits, until power is next shared out."""
        if order != self._last_order:  # most batteries have the same order as the one before
            self._last_order, self._last_allowed = order, self._allowed(order)
            self._is_clipped = abs(self._last_allowed.power_kw - order.power_kw) > OVERRIDE_KW
        battery.order, battery.slowed, battery.overridden = self._last_allowed, False, self._is_clipped
        if battery.overridden:
            self.world.count_override()
            self.world.records.impossible_orders += self.world.is_warmed_up

    def _allowed(self, order: Charge) -> Charge:
        (power_kw, until_soc), pack = order, self.pack
        if abs(power_kw) <= KW_SLACK:
            return REST
        if until_soc is None:
            until_soc = pack.soc_max if power_kw > 0 else pack.soc_min
        return Charge(allowed_kw(self.spec, power_kw), min(max(until_soc, pack.soc_min), pack.soc_max))

    def end_interval(self, now_h: float) -> None:
        """End every charging segment and every order."""
        self.buffer.clear()
        for battery in (*self.batteries.values(), *self.in_bays.values()):
            self._chargers.end(battery, now_h)
            if battery.slowed and self._fell_short(battery):
                self.world.count_override()
            battery.order, battery.overridden, battery.slowed = REST, False, False

    def _fell_short(self, battery: Battery) -> bool:
        """Whether a slowed order missed its SOC. Orders for `fast_kw` only ask for what is possible."""
        power_kw, until_soc = battery.order
        assert until_soc is not None
        is_undone = (until_soc - battery.soc) * power_kw > OVERRIDE_KW
        return is_undone and not battery.overridden and power_kw < greatest_kw(self.spec)

    # Power

    def _carry_on(self, battery: Battery, had_charger: bool = False) -> None:
        """Start a resting battery on its order. Power is shared out anew only if it or a charger is short."""
        (power_kw, until_soc), board, chargers = battery.order, self._board, self._chargers
        if board.is_contended or power_kw < 0:
            board.share()
        elif not (power_kw and until_soc and battery.soc < until_soc - SOC_SLACK):
            if had_charger and self._lacks_chargers:
                board.share()
        elif not chargers.free and all(
            each.soc > battery.soc for each in self.batteries.values() if each.power_kw
        ):
            battery.slowed = self._lacks_chargers = True  # it waits behind those on the chargers
        elif not chargers.free or power_kw > board.spare_kw() * self.pack.efficiency:
            board.share()
        else:
            if self.spec.charge_curve:
                power_kw, until_soc = on_curve(self.spec, battery.soc, power_kw, until_soc)
                battery.slowed |= power_kw < battery.order.power_kw
            chargers.start(battery, power_kw, until_soc, self._env.now)

    def _reached(self, battery: Battery) -> None:
        if self._board.is_contended:
            self._on_charged()
        elif self.spec.charge_curve or self._lacks_chargers:
            self._carry_on(battery, had_charger=True)

    def _add_loads(self, loads: Loads, now_h: float) -> None:
        """Request power. Chargers go first to awaited batteries, then to the fullest, then to discharging."""
        awaited_by, batteries = self.awaited_by, self.batteries.values()
        if not awaited_by and not self.buffer:  # then idle batteries with no order need not be ranked
            batteries = [b for b in batteries if b.power_kw or (b.order[0] and b.order[1] != b.soc)]
        for_waiting, charging, discharging = [], [], []
        covering = self._cover_shortfall(loads, now_h) if self.buffer else {}
        for place, (soc, battery) in enumerate(
            sorted(self.socs(now_h, batteries), key=itemgetter(0), reverse=True)
        ):
            power_kw, until_soc = battery.order
            assert until_soc is not None
            visit = awaited_by[place] if place < len(awaited_by) else None
            if visit and soc < visit.least_soc - SOC_SLACK:
                for_waiting.append((battery, greatest_kw(self.spec), visit.least_soc, visit.arrive_h))
            elif battery in covering:
                continue
            elif power_kw > 0 and soc < until_soc - SOC_SLACK:
                charging.append((battery, power_kw, until_soc, -soc))
            elif power_kw < 0 and soc > until_soc + SOC_SLACK:
                discharging.append((battery, 0.0 if visit else power_kw, until_soc, -soc))
            elif battery.power_kw:
                self._chargers.end(battery, now_h)
        self._lacks_chargers = False
        free, kinds = (
            self.spec.chargers - len(covering),
            (loads.for_waiting, loads.charging, loads.discharging),
        )
        for kind, requests in zip(kinds, (for_waiting, charging, discharging), strict=True):
            for battery, kw, until_soc, rank in requests:
                if free or not kw:
                    free -= bool(kw)
                    kind.append(load := Load(battery, kw, until_soc, rank, self._grant))
                    load.is_awaited = requests is for_waiting
                    if kw > 0 and self.spec.charge_curve:
                        load.kw, load.until_soc = on_curve(self.spec, battery.soc_at(now_h), kw, until_soc)
                else:
                    battery.slowed = self._lacks_chargers = True
                    self._board.is_contended |= kw < 0
                    if battery.power_kw:
                        self._chargers.end(battery, now_h)

    def _cover_shortfall(self, loads: Loads, now_h: float) -> dict[Battery, Load]:
        """Discharge the buffer to cover the shortfall, emptiest first, sparing batteries held for drivers."""
        lacking_kw, covering = self._board.shortfall_kw(loads) / self.pack.efficiency, {}
        waiting = len(self.awaited_by)
        for soc, battery in sorted(self.socs(now_h), key=itemgetter(0), reverse=True)[waiting:][::-1]:
            if lacking_kw <= KW_SLACK or len(covering) + waiting >= self.spec.chargers:
                break
            if soc > self.buffer.get(battery, math.inf) + SOC_SLACK and self.spec.discharge_kw:
                kw = min(lacking_kw, self.spec.discharge_kw)
                covering[battery] = Load(battery, -kw, self.buffer[battery], -soc, self._set_power)
                lacking_kw -= kw
        loads.discharging.extend(covering.values())
        return covering

    def _grant(self, load: Load, kw: float, now_h: float) -> None:
        """Set a battery's power, and count an override of the plan if that departs from its order."""
        battery, meter = load.battery, self._board.meter
        if kw != battery.order.power_kw:
            is_capped = meter.cap_kw < meter.import_limit_kw and not load.is_awaited
            if 0 <= kw < load.ordered_kw == battery.order.power_kw and (is_capped or kw == load.kw):
                # By the plan's import cap or the charge curve, so it may still reach its SOC in time.
                battery.slowed = True
            elif abs(kw - battery.order.power_kw) > OVERRIDE_KW and not battery.overridden:
                # At the instant of the next plan, the order has ended anyway.
                battery.overridden = now_h < self.world.next_plan_h - SAME_INSTANT_H
                if battery.overridden:
                    self.world.count_override()
        self._set_power(load, kw, now_h)

    def _set_power(self, load: Load, kw: float, now_h: float) -> None:
        battery = load.battery
        if kw != battery.power_kw or load.until_soc != battery.until_soc:
            self._chargers.set_power(battery, kw, load.until_soc, now_h)
        if kw < 0:
            if battery.added_wear_per_h is None:
                battery.added_wear_per_h = self._added_wear_per_h(battery)
            self._board.discharge_wear_per_h += battery.added_wear_per_h

    def _added_wear_per_h(self, battery: Battery) -> float:
        """The extra wear of discharging, which the batteries fed pay for (Zeng et al. 2023, eq. 10)."""
        pack, soc = self.pack, battery.soc
        working, resting = (
            pack.wear.rate(kw, soc, soc, pack.capacity_kwh, self.spec.slow_kw)
            for kw in (battery.power_kw, 0.0)
        )
        return float(working - resting)
