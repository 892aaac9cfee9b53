"""A swap station: its queue and its bays."""

from collections import deque
from collections.abc import Iterable, Mapping
from itertools import islice
from operator import attrgetter

import simpy
from mesa.discrete_space import CellAgent

from ..control.plan import Charge, Stop
from ..control.snapshot import BatteryState, StationState
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.stations import StationSpec
from .battery import REST, Battery
from .meter import Meter
from .rack import Rack
from .world import Process, World


class Call:
    """A vehicle's call at a station. `battery` is the one that it has: its own, then the one received."""

    __slots__ = (
        "arrive_h",
        "battery",
        "least_soc",
        "left",
        "release",
        "station",
        "stop",
        "then",
        "turn",
        "vehicle",
    )

    def __init__(
        self,
        vehicle: int,
        station: "Station",
        battery: Battery,
        stop: Stop,
        least_soc: float,
        arrive_h: float,
    ) -> None:
        self.vehicle, self.station, self.battery, self.stop = vehicle, station, battery, stop
        self.least_soc, self.arrive_h = least_soc, arrive_h
        self.release, self.then = stop.kind == "release", stop.then
        self.left: Battery | None = None
        self.turn: simpy.Event | None = None

    @property
    def waits_to_release(self) -> bool:
        return self.release and self.left is None


class Station(CellAgent):
    def __init__(self, world: World, spec: StationSpec, batteries: Iterable[Battery]) -> None:
        super().__init__(world.model)
        self.world, self.spec = world, spec
        self.cell = world.cells[spec.name]
        self.meter = Meter(spec, float(world.scenario.supplies[spec.name].price.values[0]))
        self.rack = Rack(world, spec, self.meter, on_charged=self._serve)
        self._queue: deque[Call] = deque()
        self._free_bays = spec.bays
        self._incoming = REST
        self._number = world.numbers[spec.name]
        for battery in batteries:
            self.rack.take_in(battery, REST, free_h=0.0)
            self.rack.connect(battery)

    def swap(self, call: Call) -> Process[bool]:
        """Wait for a bay and a battery, first come first served, and swap. False if it came to nothing."""
        env = self.world.env
        if call.release and not self.rack.emptiest(call.least_soc, call.battery.soc):
            return False
        self._queue.append(call)
        self._serve()
        if self._queue and self._queue[-1] is call:
            call.turn = simpy.Event(env)
            yield call.turn
        if call.left is None:
            return False
        yield simpy.Timeout(env, self.spec.swap_h)
        self._free_bays += 1
        self.rack.connect(call.left)
        if self._queue:
            self._serve()
        return True

    def _serve(self) -> None:
        queue, rack = self._queue, self.rack
        while queue and self._free_bays:
            call = queue[0]
            if call.release:
                battery = rack.emptiest(call.least_soc, call.battery.soc)
            else:
                battery = rack.fullest()
                if battery is None or battery.soc_at(self.world.env.now) < call.least_soc - SOC_SLACK:
                    break
            queue.popleft()
            if battery is None:
                self._send_away(call)
            else:
                self._exchange(call, battery)
        needs = []
        for call in islice(queue, len(rack.batteries)):  # no more drivers than that can be provided for
            if not call.release:
                needs.append(call.least_soc)
        rack.serve_first(needs)

    def _exchange(self, call: Call, given: Battery) -> None:
        world, left = self.world, call.battery
        now_h = world.env.now
        end_h = now_h + self.spec.swap_h
        self._free_bays -= 1
        self.rack.hand_out(given)
        if given.soc < call.least_soc:  # by a rounding error, which must not leave it short of its next stop
            given.soc = call.least_soc
        self.rack.take_in(left, call.then or self._incoming, end_h)
        call.battery, call.left = given, left
        payment = (given.soc - left.soc) * world.battery.capacity_kwh * given.cost_per_kwh  # eq. 7
        saving = call.stop.saving if call.release else 0.0
        row = [call.vehicle, self._number, call.release, call.arrive_h, now_h, end_h]
        world.records.swaps.add([*row, left.id, given.id, left.soc, given.soc, payment, saving])
        if call.turn is not None:
            call.turn.succeed()

    def _send_away(self, call: Call) -> None:
        self.world.records.abandoned.add([call.vehicle, self._number, call.arrive_h, self.world.env.now])
        if call.turn is not None:
            call.turn.succeed()

    def withdraw(self, call: Call) -> None:
        """Let a driver leave the queue."""
        if call in self._queue:
            self._queue.remove(call)
            self._send_away(call)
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
            queue=tuple(call.battery.soc for call in self._queue if not call.release),
            peak_kw=self.meter.peak_kw,
            closed_until_h=self.world.closed_until_h.get(self.spec.name, 0.0),
            grid_off_until_h=self.meter.off_until_h,
        )

    def follow(self, orders: Mapping[int, Charge], incoming: Charge) -> None:
        """Start an interval on a new plan."""
        self._incoming = incoming
        for call in self._queue:
            call.then = None
        for battery in (*self.rack.batteries.values(), *self.rack.in_bays.values()):
            if (order := orders.get(battery.id)) is not None:
                self.rack.order(battery, order)
        self.adjust()

    def adjust(self) -> None:
        """Serve anyone whose battery is ready at this very instant, and share out the power anew."""
        self._serve()
        self.rack.rebalance()
