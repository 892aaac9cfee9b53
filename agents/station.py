"""A swap station: its queue and its bays."""

from collections import deque
from collections.abc import Iterable, Mapping
from itertools import islice
from operator import attrgetter

import simpy
from mesa.discrete_space import CellAgent

from ..control.plan import Charge
from ..control.snapshot import BatteryState, StationState
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.stations import StationSpec
from .battery import REST, Battery
from .meter import Meter
from .rack import Rack
from .visit import Stage, Visit
from .world import Process, World


class Station(CellAgent):
    def __init__(self, world: World, spec: StationSpec, batteries: Iterable[Battery]) -> None:
        super().__init__(world.model)
        self.world, self.spec = world, spec
        self.cell = world.cells[spec.name]
        self.meter = Meter(spec, float(world.scenario.supplies[spec.name].price.values[0]))
        self.rack = Rack(world, spec, self.meter, on_charged=self._serve)
        self._queue: deque[Visit] = deque()
        self._free_bays = spec.bays
        self._incoming = REST
        self._number = world.numbers[spec.name]
        for battery in batteries:
            self.rack.take_in(battery, REST, free_h=0.0)
            self.rack.connect(battery)

    def swap(self, visit: Visit) -> Process[bool]:
        """Wait for a bay and a battery, first come first served, and swap. False if it came to nothing."""
        env = self.world.env
        if visit.release and not self.rack.emptiest(visit.least_soc, visit.battery.soc):
            return False
        own = visit.battery
        self._queue.append(visit)
        self._serve()
        if self._queue and self._queue[-1] is visit:
            visit.turn = simpy.Event(env)
            yield visit.turn
        if visit.stage is Stage.SENT_AWAY:
            return False
        yield simpy.Timeout(env, self.spec.swap_h)
        self._free_bays += 1
        self.rack.connect(own)
        if self._queue:
            self._serve()
        return True

    def _serve(self) -> None:
        queue, rack = self._queue, self.rack
        while queue and self._free_bays:
            visit = queue[0]
            if visit.release:
                battery = rack.emptiest(visit.least_soc, visit.battery.soc)
            else:
                battery = rack.fullest()
                if battery is None or battery.soc_at(self.world.env.now) < visit.least_soc - SOC_SLACK:
                    break
            queue.popleft()
            if battery is None:
                self._send_away(visit)
            else:
                self._exchange(visit, battery)
        needs = []
        for visit in islice(queue, len(rack.batteries)):  # no more drivers than that can be provided for
            if not visit.release:
                needs.append(visit.least_soc)
        rack.serve_first(needs)

    def _exchange(self, visit: Visit, given: Battery) -> None:
        world, left = self.world, visit.battery
        now_h = world.env.now
        end_h = now_h + self.spec.swap_h
        self._free_bays -= 1
        self.rack.hand_out(given)
        if given.soc < visit.least_soc:  # by a rounding error, which must not leave it short of its next stop
            given.soc = visit.least_soc
        self.rack.take_in(left, visit.then or self._incoming, end_h)
        visit.stage, visit.battery, visit.end_h = Stage.SWAPPING, given, end_h
        payment = (given.soc - left.soc) * world.battery.capacity_kwh * given.cost_per_kwh  # eq. 7
        saving = visit.stop.saving if visit.release else 0.0
        row = [visit.vehicle, self._number, visit.release, visit.arrive_h, now_h, end_h]
        world.records.swaps.add([*row, left.id, given.id, left.soc, given.soc, payment, saving])
        if visit.turn is not None:
            visit.turn.succeed()

    def _send_away(self, visit: Visit) -> None:
        visit.stage = Stage.SENT_AWAY
        self.world.records.abandoned.add([visit.vehicle, self._number, visit.arrive_h, self.world.env.now])
        if visit.turn is not None:
            visit.turn.succeed()

    def withdraw(self, visit: Visit) -> None:
        """Let a driver leave the queue."""
        if visit in self._queue:
            self._queue.remove(visit)
            self._send_away(visit)
            self._serve()

    def clear_queue(self) -> None:
        while self._queue:
            self._send_away(self._queue.popleft())
        self.rack.serve_first(())

    def state(self) -> StationState:
        now_h, rack = self.world.env.now, self.rack
        batteries = [BatteryState(b.id, b.soc, b.cost_per_kwh, now_h) for b in rack.batteries.values()]
        batteries += [BatteryState(b.id, b.soc, b.cost_per_kwh, b.free_h) for b in rack.in_bays.values()]
        batteries.sort(key=attrgetter("soc"), reverse=True)
        return StationState(
            spec=self.spec,
            batteries=tuple(batteries),
            queue=tuple(visit.battery.soc for visit in self._queue if not visit.release),
            peak_kw=self.meter.peak_kw,
            closed_until_h=self.world.closed_until_h.get(self.spec.name, 0.0),
            grid_off_until_h=self.meter.off_until_h,
        )

    def follow(self, orders: Mapping[int, Charge], incoming: Charge) -> None:
        """Start an interval on a new plan."""
        self._incoming = incoming
        for visit in self._queue:
            visit.then = None
        for battery in (*self.rack.batteries.values(), *self.rack.in_bays.values()):
            if (order := orders.get(battery.id)) is not None:
                self.rack.order(battery, order)
        self.adjust()

    def adjust(self) -> None:
        """Serve anyone whose battery is ready at this very instant, and share out the power anew."""
        self._serve()
        self.rack.rebalance()
