"""The controller that puts the parts together."""

import math

import numpy as np

from ...plan import Plan, Stop
from ...snapshot import Snapshot, VehicleState
from .bookings import Bookings, Habits
from .equipment import Equipment
from .orders import give_orders
from .outlook import outlook
from .spreading import Spreader
from .thresholds import pace
from .tolls import tolls


class Balanced:
    """Send each driver where a swap adds the least cost, and charge by price and need. No B2B or release."""

    def __init__(self) -> None:
        self._operator: _Operator | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        """Pace the charging for the drivers who are booked or expected."""
        return self._of(snapshot).plan(snapshot)

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Book a vehicle that is announced, or that has lost a stop."""
        stops = self._of(snapshot).book(vehicle) if vehicle.stops else ()
        return None if stops == vehicle.stops else stops

    def _of(self, snapshot: Snapshot) -> "_Operator":
        if self._operator is None or self._operator.rules is not snapshot.rules:
            self._operator = _Operator(snapshot)
        return self._operator


class _Operator:
    """What the rule remembers in the course of one run."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.rules, self._equipment, self._habits = snapshot.rules, Equipment(snapshot), Habits()
        self._spreader, self._bookings = Spreader(self.rules, self._equipment), Bookings(snapshot.stations)
        self._top_soc = self._equipment.top_soc
        self._paced(snapshot)  # for the tolls that the first drivers meet

    def plan(self, snapshot: Snapshot) -> Plan:
        # A booking stands: sending drivers elsewhere as queues come and go only moves the queues about.
        driving = [vehicle for vehicle in snapshot.vehicles if vehicle.stops]
        heard_of, self._bookings = self._bookings.by_vehicle, Bookings(snapshot.stations)
        for vehicle in driving:
            if vehicle.id in heard_of:  # anew, so that swaps that are done drop out, and delays count
                self._bookings.add(vehicle.id, self._spreader.as_it_is(vehicle))
        stops = {vehicle.id: self.book(vehicle) for vehicle in driving if vehicle.id not in heard_of}
        plan = self._paced(snapshot)
        plan.stops = stops
        return plan

    def book(self, vehicle: VehicleState) -> tuple[Stop, ...]:
        is_new = vehicle.id not in self._bookings.by_vehicle
        self._bookings.cancel(vehicle.id)
        stops, bookings = self._spreader.choose(vehicle, self._bookings)
        self._bookings.add(vehicle.id, bookings)
        if is_new:
            self._habits.note(vehicle.flow, vehicle.depart_h, bookings)
        return stops

    def _paced(self, snapshot: Snapshot) -> Plan:
        """A plan's orders and limits. The tolls that follow from them hold until the next."""
        equipment, battery, plan = self._equipment, self.rules.battery, Plan()
        ahead = outlook(snapshot, equipment, self._bookings, self._habits.patterns(snapshot))
        paced = pace(snapshot, equipment, ahead, self._top_soc)
        # Batteries get more than they must have if that is cheap or spares stops, and power is not short.
        is_cheap = paced.threshold[:, 0] < snapshot.forecast.stock_value
        spares_stops = np.array([name in self._spreader.sparing for name in snapshot.stations])
        fills = (is_cheap | spares_stops) & (paced.late_kwh.max(axis=1) < battery.capacity_kwh)
        self._top_soc = np.where(fills[:, None], equipment.top_soc, battery.soc_ready)
        give_orders(plan, snapshot, equipment, ahead, paced, self._top_soc)
        limits_kw = zip(snapshot.stations, paced.import_kw.tolist(), strict=True)
        plan.import_kw = {name: kw for name, kw in limits_kw if math.isfinite(kw)}
        self._spreader.tolls = tolls(snapshot, equipment, ahead, paced, self._top_soc)
        return plan
