"""The controller that puts the parts together."""

import math

from ...plan import Plan, Stop
from ...snapshot import Snapshot, VehicleState
from .bookings import Bookings, Habits
from .orders import orders
from .outlook import Outlook, outlooks
from .spreading import Spreader, Tolls
from .thresholds import Pace, pace
from .wear_curve import WearCurve, wear_curve

TOP = 0
REROUTE = 1


class Balanced:
    """Send each driver where a swap adds the least cost, and charge by price and need. No B2B or release."""

    def __init__(self) -> None:
        self._habits = Habits()
        self._curves: list[WearCurve] = []
        self._spreader: Spreader
        self._bookings: Bookings

    def plan(self, snapshot: Snapshot) -> Plan:
        """Look again at every driver's stops, and then pace the charging for them."""
        plan = Plan()
        self._prepare(snapshot)
        for vehicle in snapshot.vehicles if REROUTE else ():
            if vehicle.stops and (stops := self._book(vehicle)) != vehicle.stops:
                plan.stops[vehicle.id] = stops
        # Rebuilt from the snapshot, so that those who have swapped, left or been delayed drop out.
        bookings = Bookings(snapshot.stations)
        for vehicle in snapshot.vehicles:
            if vehicle.stops:
                bookings.add(
                    vehicle.id,
                    self._bookings.by_vehicle[vehicle.id] if REROUTE else self._spreader.as_it_is(vehicle),
                )
        self._bookings = bookings
        ahead, paced = self._look_ahead(snapshot)
        for row, (name, outlook) in enumerate(zip(snapshot.stations, ahead, strict=True)):
            top_soc = self._spreader.tolls[name].top_soc
            batteries, plan.incoming[name] = orders(snapshot, outlook, paced.kwh[:, row], top_soc)
            plan.batteries.update(batteries)
            if math.isfinite(limit_kw := float(paced.import_kw[row])):
                plan.import_kw[name] = limit_kw
        return plan

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Book a vehicle that is announced, or that has lost a stop."""
        if not vehicle.stops:
            return None
        self._prepare(snapshot)
        is_new = vehicle.id not in self._bookings.by_vehicle
        stops = self._book(vehicle)
        if is_new:
            self._habits.note(vehicle.flow, vehicle.depart_h, self._bookings.by_vehicle[vehicle.id])
        return stops if vehicle.follows else None

    def _prepare(self, snapshot: Snapshot) -> None:
        if not self._curves:
            interval_h = snapshot.next_h - snapshot.now_h
            specs = [station.spec for station in snapshot.stations.values()]
            self._curves = [wear_curve(spec, snapshot.rules, interval_h) for spec in specs]
            self._spreader, self._bookings = Spreader(snapshot.rules), Bookings(snapshot.stations)
            self._look_ahead(snapshot)

    def _book(self, vehicle: VehicleState) -> tuple[Stop, ...]:
        self._bookings.cancel(vehicle.id)
        stops, bookings = self._spreader.choose(vehicle, self._bookings)
        self._bookings.add(vehicle.id, bookings)
        return stops

    def _look_ahead(self, snapshot: Snapshot) -> tuple[list[Outlook], Pace]:
        ahead = outlooks(snapshot, self._bookings, self._habits.patterns(snapshot))
        paced, battery = pace(snapshot, ahead, self._curves), snapshot.rules.battery
        for row, (name, outlook) in enumerate(zip(snapshot.stations, ahead, strict=True)):
            is_cheap = TOP or paced.threshold[0, row] < snapshot.forecast.stock_value
            top_soc = battery.soc_max if is_cheap else battery.soc_ready
            self._spreader.tolls[name] = Tolls(snapshot, outlook, paced, row, top_soc)
        return ahead, paced
