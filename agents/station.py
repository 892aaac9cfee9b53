"""A station: one grid connection with its meter, and the services that share its power."""

from collections.abc import Iterable

from mesa.discrete_space import CellAgent

from ..control.plan import Plan
from ..control.snapshot import StationState
from ..scenario.laws.choice import Offer
from ..scenario.stations import StationSpec
from .battery import Battery
from .meter import Meter
from .plug_service import PlugService
from .records import Cause
from .service import Service
from .swap_service import SwapService
from .switchboard import Switchboard
from .visit import Visit
from .world import World


class Station(CellAgent):
    def __init__(self, world: World, spec: StationSpec, batteries: Iterable[Battery]) -> None:
        super().__init__(world.model)
        self.world, self.spec = world, spec
        self.cell = world.cells[spec.name]
        self.meter = Meter(spec, float(world.scenario.supplies[spec.name].price.values[0]))
        self._board = Switchboard(world, self.meter)
        own_queue = spec.queue and spec.queue.make("Queue", "priority(visit)", world.scenario.settings.extra)
        self.swapping = SwapService(world, spec, own_queue, self._board, batteries)
        self.plugs = PlugService(world, spec, own_queue, self._board) if spec.plugs else None
        self.services: list[Service] = [self.swapping, *filter(None, [self.plugs])]

    def offer(self, vehicle_class: str) -> Offer:
        """What the operator's app shows now to a driver of this class, who can use the station."""
        scenario, name = self.world.scenario, self.spec.name
        pack, access = scenario.pack_of(vehicle_class), scenario.access[vehicle_class]
        plug = self.plugs.offer(pack) if self.plugs and name in access.plug_at else None
        if plug and name in access.no_swap_at:
            return plug
        return self.swapping.offer(pack, plug)

    @property
    def queue(self) -> list[Visit]:
        """The visits that are waiting here, for any service."""
        return [visit for service in self.services for queue in service.queues for visit in queue]

    def clear_queues(self, cause: Cause) -> list[int]:
        """Send all waiting vehicles away, and return their numbers."""
        return [number for service in self.services for number in service.clear_queues(cause)]

    def state(self) -> StationState:
        """The station's state, for a snapshot."""
        swapping, plugs = self.swapping, self.plugs
        waiting = [visit.battery for queue in swapping.queues for visit in queue if not visit.release]
        return StationState(
            spec=self.spec,
            batteries=self.swapping.battery_states(),
            queue=tuple([battery.soc for battery in waiting]),
            peak_kw=self.meter.peak_kw,
            closed_until_h=self.world.closed_until_h.get(self.spec.name, 0.0),
            grid_off_until_h=self.meter.off_until_h,
            window_kwh=self.meter.window_kwh(self.world.env.now),
            wait_h=max(map(swapping.wait_h, swapping.racks), default=0.0) if self.spec.bays else 0.0,
            queue_packs=tuple([battery.pack.name for battery in waiting]),
            plugged=plugs.states(plugs.sessions) if plugs else (),
            plug_queue=plugs.states(plugs.queues[0]) if plugs else (),
            plug_wait_h=plugs.wait_h() if plugs else 0.0,
        )

    def follow(self, plan: Plan) -> None:
        """Start an interval under a new, validated plan."""
        self.meter.cap_kw = plan.import_kw.get(self.spec.name, float("inf"))
        self.swapping.follow(plan)
        self.adjust()

    def adjust(self) -> None:
        """Serve anyone whose battery is ready at this very instant, and share out the power anew."""
        self._board.is_contended = True
        self.swapping.serve_waiting()

    def end_interval(self) -> None:
        """Stop all charging, so that the next plan starts from batteries at rest."""
        now_h, meter = self.world.env.now, self.meter
        for service in self.services:
            service.end_interval(now_h)
        meter.advance(now_h)
        meter.draw_kw = meter.yield_kw = meter.discharge_wear_per_h = 0.0
