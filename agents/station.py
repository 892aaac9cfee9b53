"""A swap station: its queue and its bays."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from operator import attrgetter
from typing import cast

import simpy
from mesa.discrete_space import CellAgent

from ..control.plan import Charge, Plan
from ..control.snapshot import BatteryState, StationState
from ..scenario.laws.choice import Posting, posting
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.laws.waits import wait_for_battery_h, wait_for_bay_h
from ..scenario.stations import StationSpec
from .battery import REST, Battery
from .meter import Meter
from .rack import Rack
from .records import Cause
from .visit import Stage, Visit
from .world import Process, World

LONGEST_SHOWN_QUEUE = 1000  # at the close, drivers further back are given the wait of the last of these


class Station(CellAgent):
    def __init__(self, world: World, spec: StationSpec, batteries: Iterable[Battery]) -> None:
        super().__init__(world.model)
        self.world, self.spec = world, spec
        self.cell = world.cells[spec.name]
        self.meter = Meter(spec, float(world.scenario.supplies[spec.name].price.values[0]))
        self.rack = Rack(world, spec, self.meter, on_charged=self._serve)
        self.queue: deque[Visit] = deque()
        self._in_bays: list[Visit] = []
        self._incoming, self._surcharge = REST, 0.0
        self._number = world.numbers[spec.name]
        for battery in batteries:
            self.rack.take_in(battery, REST, free_h=0.0)
            self.rack.connect(battery)

    def swap(self, visit: Visit, patience_h: float, would_leave: Callable[[], bool]) -> Process[bool]:
        """Wait for a bay and a battery, first come first served, and swap. False if it came to nothing."""
        env, own = self.world.env, visit.battery
        if visit.release and not self.rack.emptiest(visit.least_soc, own.soc):
            return False
        self.queue.append(visit)
        self._serve()
        if visit.stage is Stage.WAITING:
            visit.turn = simpy.Event(env)
            if patience_h < math.inf:
                yield visit.turn | simpy.Timeout(env, patience_h)
                if visit.stage is Stage.WAITING and would_leave():
                    self.withdraw(visit, Cause.PATIENCE)
            yield visit.turn
        if visit.stage is Stage.SENT_AWAY:
            return False
        yield simpy.Timeout(env, visit.swap_h)
        self._in_bays.remove(visit)
        self.rack.connect(own)
        if self.queue:
            self._serve()
        return True

    def _serve(self) -> None:
        queue, rack = self.queue, self.rack
        while queue and len(self._in_bays) < self.spec.bays:
            visit = queue[0]
            if visit.release:
                battery = rack.emptiest(visit.least_soc, visit.battery.soc)
            else:
                battery = rack.fullest()
                if battery is None or battery.soc_at(self.world.env.now) < visit.least_soc - SOC_SLACK:
                    break
            queue.popleft()
            if battery is None:
                self._send_away(visit, Cause.CALLED_OFF)
            else:
                self._exchange(visit, battery)
        provided_for = islice(queue, len(rack.batteries))
        rack.serve_first([visit.least_soc for visit in provided_for if not visit.release] if queue else ())

    def _exchange(self, visit: Visit, given: Battery) -> None:
        world, left = self.world, visit.battery
        now_h = world.env.now
        end_h = now_h + visit.swap_h
        self._in_bays.append(visit)
        self.rack.hand_out(given)
        if given.soc < visit.least_soc:  # by a rounding error, which must not leave it short of its next stop
            given.soc = visit.least_soc
        self.rack.take_in(left, visit.then or self._incoming, end_h)
        visit.stage, visit.battery, visit.end_h = Stage.SWAPPING, given, end_h
        saving, surcharge = (visit.stop.saving, 0.0) if visit.release else (0.0, self._surcharge)
        # Without [costs], a driver pays what the battery's energy has cost the station (eq. 7).
        per_kwh, per_swap, _ = posting(world.scenario.settings.costs, given.cost_per_kwh, surcharge, 0.0)
        payment = (given.soc - left.soc) * world.battery.capacity_kwh * per_kwh + per_swap * (
            not visit.release
        )
        row = [visit.vehicle, self._number, visit.release, visit.arrive_h, now_h, end_h]
        row += left.id, given.id, left.soc, given.soc, payment, saving, surcharge
        world.records.swaps.add(row)
        if visit.turn is not None:
            visit.turn.succeed()

    def _send_away(self, visit: Visit, cause: Cause) -> None:
        visit.stage, visit.cause = Stage.SENT_AWAY, cause
        self.world.records.abandoned.add(
            [visit.vehicle, self._number, visit.arrive_h, self.world.env.now, cause]
        )
        if visit.turn is not None:
            visit.turn.succeed()

    def withdraw(self, visit: Visit, cause: Cause) -> None:
        """Let a driver leave the queue."""
        if visit.stage is Stage.WAITING:
            self.queue.remove(visit)
            self._send_away(visit, cause)
            self._serve()

    def clear_queue(self, cause: Cause) -> list[int]:
        """Send all who wait away. Returns their numbers."""
        vehicles = [visit.vehicle for visit in self.queue]
        while self.queue:
            self._send_away(self.queue.popleft(), cause)
        self.rack.serve_first(())
        return vehicles

    def whole_waits_h(self) -> dict[int, float]:
        """By vehicle in the queue: its wait so far, and what it can still expect."""
        now_h, waits_h, left_h = self.world.env.now, {}, 0.0
        for ahead, visit in enumerate(self.queue):
            left_h = self._wait_h(ahead) if ahead < LONGEST_SHOWN_QUEUE else left_h
            waits_h[visit.vehicle] = now_h - visit.arrive_h + left_h
        return waits_h

    def posting(self) -> Posting:
        """What the operator's app shows now."""
        hours = self._wait_h(len(self.queue)) + self.spec.swap_h
        return posting(self.world.scenario.settings.costs, self.meter.price, self._surcharge, hours)

    def _wait_h(self, ahead: int) -> float:
        """The wait that is shown to a driver with so many in front."""
        world, rack, now_h = self.world, self.rack, self.world.env.now
        for_bay_h = wait_for_bay_h(self.spec, [visit.end_h - now_h for visit in self._in_bays], ahead)
        if rack.holds(ahead + 1, world.battery.soc_ready):
            return for_bay_h
        socs = [soc for soc, _ in rack.socs(now_h)] + [battery.soc for battery in rack.in_bays.values()]
        socs.sort(reverse=True)
        socs += [visit.battery.soc for visit in islice(self.queue, max(ahead + 1 - len(socs), 0))]
        off_h = max(self.meter.off_until_h - now_h, 0.0)
        return max(
            for_bay_h,
            off_h
            + wait_for_battery_h(
                self.spec, socs[: ahead + 1], self.meter.grid_kw + self.meter.solar_kw, world.battery
            ),
        )

    def state(self) -> StationState:
        now_h, rack = self.world.env.now, self.rack
        batteries = [BatteryState(b.id, soc, b.cost_per_kwh, now_h) for soc, b in rack.socs(now_h)]
        batteries += [BatteryState(b.id, b.soc, b.cost_per_kwh, b.free_h) for b in rack.in_bays.values()]
        batteries.sort(key=attrgetter("soc"), reverse=True)
        return StationState(
            spec=self.spec,
            batteries=tuple(batteries),
            queue=tuple(visit.battery.soc for visit in self.queue if not visit.release),
            peak_kw=self.meter.peak_kw,
            closed_until_h=self.world.closed_until_h.get(self.spec.name, 0.0),
            grid_off_until_h=self.meter.off_until_h,
            window_kwh=self.meter.window_kwh(now_h),
            wait_h=self._wait_h(len(self.queue)),
        )

    def follow(self, plan: Plan) -> None:
        """Start an interval on a new plan, which `checked` has passed."""
        name, orders = self.spec.name, cast(Mapping[int, Charge], plan.batteries)
        self._incoming = cast(Charge, plan.incoming.get(name, REST))
        self._surcharge, self.meter.cap_kw = plan.surcharge.get(name, 0.0), plan.import_kw.get(name, math.inf)
        for visit in self.queue:
            visit.then = None
        for battery in (*self.rack.batteries.values(), *self.rack.in_bays.values()):
            if (order := orders.get(battery.id)) is not None:
                self.rack.order(battery, order)
        self.adjust()

    def adjust(self) -> None:
        """Serve anyone whose battery is ready at this very instant, and share out the power anew."""
        self._serve()
        self.rack.rebalance()
