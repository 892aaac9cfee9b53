"""Plug-in charging: a station's plugs, and their one queue."""

from typing import Any

import simpy

from ..control.snapshot import PlugState
from ..scenario.laws.choice import Offer, plug_price
from ..scenario.laws.power import on_curve, plugged_h
from ..scenario.laws.queues import waits_h
from ..scenario.laws.stops import SOC_SLACK
from ..scenario.laws.waits import LEAST_SUPPLY_KW
from ..scenario.packs import Pack
from ..scenario.stations import StationSpec
from .battery import Battery
from .chargers import Chargers
from .service import Service
from .switchboard import Load, Loads, Switchboard
from .visit import Stage, Visit
from .world import Process, World

# The wait that is shown simulates so many queueing drivers, and takes their mean for the rest.
FOLLOWED_IN_QUEUE = 30


class PlugService(Service):
    """A session takes a plug for the time to connect, and then until the battery has the visit's SOC."""

    name = "plug"

    def __init__(self, world: World, spec: StationSpec, own_queue: Any, board: Switchboard) -> None:
        super().__init__(world, spec, own_queue)
        self._board, self._meter, self._env = board, board.meter, world.env
        self._queue: list[Visit] = []
        self.sessions: list[Visit] = []
        self._charging: dict[int, Visit] = {}
        """The sessions that are connected and not yet done, by their batteries' ids."""
        self._chargers = Chargers(world, spec.name, board.meter, spec.plugs, self._log_segment, self._reached)
        board.consumers.insert(0, self._add_loads)

    @property
    def queues(self) -> list[list[Visit]]:
        return [self._queue]

    def join(self, visit: Visit) -> None:
        visit.service_h = self._session_h(visit, visit.soc_in)
        self._enqueue(self._queue, visit)
        self.serve_waiting()

    def serve_waiting(self) -> None:
        while self._queue and len(self.sessions) < self.spec.plugs:
            self.sessions.append(visit := self._queue.pop(0))
            visit.stage, visit.start_h = Stage.SERVED, self._env.now
            visit.end_h = visit.start_h + visit.service_h
            visit.battery.bought_kwh = visit.battery.bought_cost = 0.0
            if visit.turn is not None:
                visit.turn.succeed()

    def serve(self, visit: Visit) -> Process[None]:
        if self.spec.plug_h:
            yield simpy.Timeout(self._env, self.spec.plug_h)
        visit.battery.since_h, visit.turn = self._env.now, simpy.Event(self._env)
        self._charging[visit.battery.id] = visit
        self._carry_on(visit)
        yield visit.turn
        self._record(visit)
        self.sessions.remove(visit)
        self.serve_waiting()

    def end_interval(self, now_h: float) -> None:
        for visit in self._charging.values():
            self._chargers.end(visit.battery, now_h)
        self._meter.plug_kw = 0.0

    def end_run(self) -> None:
        super().end_run()
        while self.sessions:
            self._record(self.sessions.pop(0))

    def _record(self, visit: Visit) -> None:
        battery, costs, now_h = visit.battery, self.world.scenario.settings.costs, self._env.now
        kwh = (battery.soc - visit.soc_in) * battery.pack.capacity_kwh
        # Without [costs], a driver pays what the energy has cost the station.
        payment = battery.bought_cost if costs is None else costs.plug_price * kwh
        unslowed_h = self.spec.plug_h + plugged_h(
            battery.pack, self._most_kw(battery), visit.soc_in, battery.soc
        )
        slowed_h = round(max(now_h - visit.start_h - unslowed_h, 0.0), 9)
        row = [visit.vehicle, self._number, visit.arrive_h, visit.start_h, now_h, visit.soc_in, battery.soc]
        self.world.records.sessions.add(
            [*row, kwh, payment, min(visit.break_h, now_h - visit.arrive_h), slowed_h]
        )

    def _log_segment(self, row: list[float]) -> None:
        row[1] = self._charging[int(row[1])].vehicle
        self.world.records.plugging.add(row)

    # Power

    def _most_kw(self, battery: Battery) -> float:
        return self.spec.plug_kw_for(battery.pack.name)

    def _load(self, visit: Visit, now_h: float) -> Load:
        battery = visit.battery
        kw, until_soc = on_curve(battery.pack, battery.soc_at(now_h), self._most_kw(battery), visit.least_soc)
        return Load(battery, kw, until_soc, 0.0, self._grant)

    def _carry_on(self, visit: Visit) -> None:
        """Start charging at the curve's present step. Power is shared out anew only if it is short."""
        board, load = self._board, self._load(visit, self._env.now)
        if board.is_contended or load.kw > board.spare_kw() * load.efficiency:
            board.share()
        else:
            self._grant(load, load.kw, self._env.now)

    def _reached(self, battery: Battery) -> None:
        self._meter_plugs()
        visit = self._charging[battery.id]
        if not self._is_done(visit, self._env.now):
            self._carry_on(visit)
        elif self._board.is_contended:
            self._board.share()

    def _is_done(self, visit: Visit, now_h: float) -> bool:
        """Whether the battery has the visit's SOC. If so, the session ends."""
        battery = visit.battery
        if battery.soc_at(now_h) < visit.least_soc - SOC_SLACK:
            return False
        self._chargers.end(battery, now_h)
        battery.soc = visit.least_soc
        del self._charging[battery.id]
        self._meter_plugs()
        assert visit.turn is not None
        visit.turn.succeed()
        return True

    def _add_loads(self, loads: Loads, now_h: float) -> None:
        for visit in list(self._charging.values()):
            if not self._is_done(visit, now_h):
                loads.plugs.append(self._load(visit, now_h))

    def _grant(self, load: Load, kw: float, now_h: float) -> None:
        battery, before_kw = load.battery, load.battery.power_kw
        self._chargers.set_power(battery, kw, load.until_soc, now_h)
        self._meter.plug_kw = max(self._meter.plug_kw + (battery.power_kw - before_kw) / load.efficiency, 0.0)

    def _meter_plugs(self) -> None:
        batteries = [visit.battery for visit in self._charging.values()]
        self._meter.plug_kw = sum([battery.power_kw / battery.pack.efficiency for battery in batteries])

    # What drivers and controllers are shown

    def offer(self, pack: Pack) -> Offer:
        """The plugs' offer. Its power is a plug's rating, or an equal share of the supply if that is less."""
        sharing = min(len(self.sessions) + 1, self.spec.plugs)
        kw = min(self.spec.plug_kw_for(pack.name), self._share_kw(sharing) * pack.efficiency)
        price = plug_price(self.world.scenario.settings.costs, self._meter.price)
        return Offer(self.wait_h(), self.spec.plug_h, price, 0.0, "plug", kw)

    def wait_h(self) -> float:
        return self._wait_h(self._queue, len(self._queue))

    def _off_h(self) -> float:
        """What is left of an outage of the grid."""
        return max(self._meter.off_until_h - self._env.now, 0.0)

    def _share_kw(self, sessions: int) -> float:
        meter = self._meter
        supply_kw = meter.grid_kw + meter.solar_kw + meter.yield_kw - meter.own_kw
        return max(supply_kw / sessions, LEAST_SUPPLY_KW)

    def _session_h(self, visit: Visit, soc: float, sharing: int = 0) -> float:
        """How long the session takes from `soc` on, at full power or as one of `sharing` sessions."""
        battery, kw = visit.battery, self._most_kw(visit.battery)
        if sharing:
            kw = min(kw, self._share_kw(sharing) * battery.pack.efficiency)
        connecting_h = 0.0 if battery.id in self._charging else self.spec.plug_h
        return connecting_h + plugged_h(battery.pack, kw, soc, visit.least_soc)

    def _wait_h(self, queue: list[Visit], ahead: int) -> float:
        now_h, plugs = self._env.now, self.spec.plugs
        if len(self.sessions) + ahead < plugs:
            return self._off_h()
        followed = queue[: min(ahead, FOLLOWED_IN_QUEUE)]
        hours = [
            self._session_h(each, each.battery.soc_at(now_h), plugs) for each in (*self.sessions, *followed)
        ]
        others_h = (ahead - len(followed)) * sum(hours) / len(hours) / plugs
        return waits_h([0.0] * (len(hours) + 1), [*hours, 0.0], plugs)[-1] + others_h + self._off_h()

    def whole_waits_h(self) -> dict[int, float]:
        """Each vehicle's total wait, which includes the time that a lack of power adds to its session."""
        now_h, waits = self._env.now, super().whole_waits_h()
        for visit in self.sessions:
            end_h = now_h + self._off_h() + self._session_h(visit, visit.battery.soc, len(self.sessions))
            waits[visit.vehicle] = max(end_h - visit.start_h - visit.service_h, 0.0)
        return waits

    def states(self, visits: list[Visit]) -> tuple[PlugState, ...]:
        now_h = self._env.now
        return tuple(
            PlugState(each.vehicle, each.battery.pack.name, each.battery.soc_at(now_h), each.least_soc)
            for each in visits
        )
