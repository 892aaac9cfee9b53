"""Battery swapping: the bays, and for each pack a rack and a queue."""

from collections.abc import Iterable, Mapping
from itertools import islice
from operator import attrgetter
from typing import Any, cast

import simpy

from ..control.plan import Charge, Plan
from ..control.snapshot import BatteryState
from ..scenario.laws.choice import Offer, swap_prices
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.laws.waits import wait_for_battery_h, wait_for_bay_h
from ..scenario.packs import Pack
from ..scenario.stations import StationSpec
from .battery import REST, Battery
from .rack import Rack
from .records import SWAP_KINDS, Cause
from .service import Service
from .switchboard import Switchboard
from .visit import Stage, Visit
from .world import Process, World

_least_soc = attrgetter("least_soc")


class SwapService(Service):
    name = "swap"

    def __init__(
        self,
        world: World,
        spec: StationSpec,
        own_queue: Any,
        board: Switchboard,
        batteries: Iterable[Battery],
    ) -> None:
        super().__init__(world, spec, own_queue)
        self._board, self._meter = board, board.meter
        self.racks = {
            name: Rack(world, rack_spec, world.scenario.packs[name], board, self.serve_waiting)
            for name, rack_spec in spec.by_pack.items()
        }
        self._queues: dict[str, list[Visit]] = {name: [] for name in self.racks}
        self._lanes = list(zip(self.racks.values(), self._queues.values(), strict=True))
        self._in_bays: list[Visit] = []
        self._has_partials = False
        self._incoming, self._surcharge = dict.fromkeys(self.racks, REST), 0.0
        for battery in batteries:
            rack = self.racks[battery.pack.name]
            rack.take_in(battery, REST, now_h=0.0, free_h=0.0)
            rack.connect(battery)

    @property
    def queues(self) -> list[list[Visit]]:
        return list(self._queues.values())

    def follow(self, plan: Plan) -> None:
        """Take the orders of a new, validated plan."""
        name, orders = self.spec.name, cast(Mapping[int, Charge], plan.batteries)
        self._surcharge = plan.surcharge.get(name, 0.0)
        for rack, queue in self._lanes:
            incoming = plan.incoming.get((name, rack.pack.name), plan.incoming.get(name, REST))
            self._incoming[rack.pack.name] = cast(Charge, incoming)
            for visit in queue:
                visit.then = None
            for battery in (*rack.batteries.values(), *rack.in_bays.values()):
                if (order := orders.get(battery.id)) is not None:
                    rack.order(battery, order)
                if battery.id in plan.buffer:
                    rack.buffer[battery] = max(plan.buffer[battery.id], rack.pack.soc_min)

    def end_interval(self, now_h: float) -> None:
        for rack in self.racks.values():
            rack.end_interval(now_h)

    def join(self, visit: Visit) -> None:
        pack = visit.battery.pack.name
        if visit.release and not self.racks[pack].emptiest(visit.least_soc, visit.battery.soc):
            visit.stage = Stage.SENT_AWAY
            return
        self._has_partials |= visit.stop.kind == "partial"
        self._enqueue(self._queues[pack], visit)
        self.serve_waiting()

    def serve(self, visit: Visit) -> Process[None]:
        yield simpy.Timeout(self.world.env, visit.service_h)
        self._in_bays.remove(visit)
        self.racks[visit.left.pack.name].connect(visit.left)
        if any(self._queues.values()):
            self.serve_waiting()

    def serve_waiting(self) -> None:
        """Fill the free bays, and have the batteries charged that the other drivers wait for."""
        while (
            len(self._in_bays) < self.spec.bays and any(self._queues.values()) and (found := self._next_up())
        ):
            visit, battery = found
            self._queues[visit.battery.pack.name].remove(visit)
            if battery is None:
                self._send_away(visit, Cause.CALLED_OFF)
            else:
                self._exchange(visit, battery)
        must_share = self._board.is_contended
        for rack, queue in self._lanes:
            if not queue:
                rack.awaited_by = ()
                continue
            first = rack.awaited_by = [each for each in queue[: len(rack.batteries)] if not each.release]
            if first and not must_share:
                must_share = not rack.holds(len(first), max(map(_least_soc, first)))
        if must_share:
            self._board.share()

    def _next_up(self) -> tuple[Visit, Battery | None] | None:
        """The first visit that can be served, and its battery, which is None if a release must be dropped.

        Drivers with the same pack keep their order, but a pack that is not ready holds up no other pack. A
        partial refill passes the drivers ahead, if it needs none of the batteries that are held for them.
        """
        found = None
        for rack, queue in self._lanes:
            for ahead, visit in enumerate(queue):
                if found and found[0].place < visit.place:
                    break
                if visit.stop.kind == "partial":
                    battery = rack.emptiest(visit.least_soc, held=ahead)
                elif visit.release:
                    battery = None if ahead else rack.emptiest(visit.least_soc, visit.battery.soc)
                else:
                    battery = None if ahead else rack.fullest(visit.least_soc)
                if battery or (visit.release and not ahead):
                    found = visit, battery
                    break
                if not self._has_partials or ahead >= len(rack.batteries):
                    break
        return found

    def _exchange(self, visit: Visit, given: Battery) -> None:
        """Start a swap. The battery that is left rests in the bay until the swap ends."""
        world, left, pack = self.world, visit.battery, given.pack
        rack, now_h = self.racks[pack.name], world.env.now
        end_h = now_h + visit.service_h
        self._in_bays.append(visit)
        rack.hand_out(given, now_h)
        # Only by a rounding error, which must not leave the vehicle short of its next stop.
        if given.soc < visit.least_soc:
            given.soc = visit.least_soc
        rack.take_in(left, visit.then or self._incoming[pack.name], now_h, end_h)
        visit.stage, visit.battery, visit.left, visit.end_h = Stage.SERVED, given, left, end_h
        saving, surcharge = (visit.stop.saving, 0.0) if visit.release else (0.0, self._surcharge)
        # Without [costs], a driver pays what the energy has cost the station (Zeng et al. 2023, eq. 7).
        per_kwh, fee = swap_prices(world.scenario.settings.costs, given.cost_per_kwh, surcharge)
        payment = (given.soc - left.soc) * pack.capacity_kwh * per_kwh + (0.0 if visit.release else fee)
        row = [visit.vehicle, self._number, SWAP_KINDS.index(visit.stop.kind), visit.arrive_h, now_h, end_h]
        row += left.id, given.id, left.soc, given.soc, payment, saving, surcharge
        row.append(visit.break_h and min(visit.break_h, end_h - visit.arrive_h))
        world.records.swaps.add(row)
        if visit.turn is not None:
            visit.turn.succeed()

    def offer(self, pack: Pack, plug: Offer | None = None) -> Offer:
        per_kwh, fee = swap_prices(self.world.scenario.settings.costs, self._meter.price, self._surcharge)
        return Offer(
            self.wait_h(pack.name), self.racks[pack.name].spec.swap_h, per_kwh, fee, "refill", 0.0, plug
        )

    def wait_h(self, pack: str) -> float:
        """The wait that is shown to a driver with this pack who would join the queue now."""
        return self._wait_for(self.racks[pack], self._queues[pack], len(self._queues[pack]))

    def _wait_h(self, queue: list[Visit], ahead: int) -> float:
        return self._wait_for(self.racks[queue[0].battery.pack.name], queue, ahead)

    def _wait_for(self, rack: Rack, queue: list[Visit], ahead: int) -> float:
        now_h, meter = self.world.env.now, self._meter
        for_bay_h = 0.0
        if ahead or self._in_bays:
            for_bay_h = wait_for_bay_h(rack.spec, [visit.end_h - now_h for visit in self._in_bays], ahead)
        for other, waiting in self._lanes:
            # Drivers of other packs also take a bay, if their batteries are ready.
            if waiting and other is not rack:
                ready = sum(soc >= other.pack.soc_ready - SOC_SLACK for soc, _ in other.socs(now_h))
                for_bay_h += min(len(waiting), ready) * other.spec.swap_h / self.spec.bays
        if rack.holds(ahead + 1, rack.pack.soc_ready):
            return for_bay_h
        socs = [soc for soc, _ in rack.socs(now_h)] + [battery.soc for battery in rack.in_bays.values()]
        socs.sort(reverse=True)
        socs += [visit.battery.soc for visit in islice(queue, max(ahead + 1 - len(socs), 0))]
        charging_h = wait_for_battery_h(
            rack.spec, socs[: ahead + 1], meter.grid_kw + meter.solar_kw, rack.pack
        )
        return max(for_bay_h, max(meter.off_until_h - now_h, 0.0) + charging_h)

    def battery_states(self) -> tuple[BatteryState, ...]:
        """The states of all batteries, fullest first, including those in the bays."""
        now_h, states = self.world.env.now, []
        for name, rack in self.racks.items():
            states += [BatteryState(b.id, soc, b.cost_per_kwh, now_h, name) for soc, b in rack.socs(now_h)]
            states += [
                BatteryState(b.id, b.soc, b.cost_per_kwh, b.free_h, name) for b in rack.in_bays.values()
            ]
        return tuple(sorted(states, key=attrgetter("soc"), reverse=True))
