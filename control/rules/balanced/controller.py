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

LATE = 2
REROUTE = 1


class Balanced:
    """Send each driver where a swap adds the least cost, and charge by price and need. No B2B or release."""

    def __init__(self) -> None:
        self._habits = Habits()
        self._equipment: Equipment | None = None
        self._spreader: Spreader
        self._bookings: Bookings
        self._short: set[str] = set()

    def plan(self, snapshot: Snapshot) -> Plan:
        """Think again about drivers who are bound for a crowded station, and then pace the charging."""
        plan, equipment = Plan(), self._prepared(snapshot)
        driving = [vehicle for vehicle in snapshot.vehicles if vehicle.stops]
        heard_of, self._bookings = self._bookings.by_vehicle, Bookings(snapshot.stations)
        for vehicle in driving:  # anew, so that those who have swapped, left or been delayed drop out
            self._bookings.add(vehicle.id, self._spreader.as_it_is(vehicle))
        crowded = self._short | {name for name, station in snapshot.stations.items() if station.queue}
        for vehicle in driving:
            if vehicle.id not in heard_of:
                plan.stops[vehicle.id] = self._book(vehicle, is_new=True)
            elif (REROUTE == 2 or (REROUTE and vehicle.stops[0].station in crowded)) and (stops := self._book(vehicle)) != vehicle.stops:
                plan.stops[vehicle.id] = stops
        self._pace(plan, snapshot, equipment)
        return plan

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Book a vehicle that is announced, or that has lost a stop."""
        if not vehicle.stops:
            return None
        self._prepared(snapshot)
        stops = self._book(vehicle, is_new=vehicle.id not in self._bookings.by_vehicle)
        return None if stops == vehicle.stops else stops

    def _prepared(self, snapshot: Snapshot) -> Equipment:
        # One object may be given several runs.
        if self._equipment is None or snapshot.rules is not self._rules:
            self._rules, self._equipment, self._habits = snapshot.rules, Equipment(snapshot), Habits()
            self._spreader = Spreader(snapshot.rules, self._equipment)
            self._bookings = Bookings(snapshot.stations)
            self._pace(Plan(), snapshot, self._equipment)
        return self._equipment

    def _book(self, vehicle: VehicleState, is_new: bool = False) -> tuple[Stop, ...]:
        self._bookings.cancel(vehicle.id)
        stops, bookings = self._spreader.choose(vehicle, self._bookings)
        self._bookings.add(vehicle.id, bookings)
        if is_new:
            self._habits.note(vehicle.flow, vehicle.depart_h, bookings)
        return stops

    def _pace(self, plan: Plan, snapshot: Snapshot, equipment: Equipment) -> None:
        """Give the plan its orders and limits, and set the tolls that follow from them."""
        ahead = outlook(snapshot, equipment, self._bookings, self._habits.patterns(snapshot))
        paced = pace(snapshot, equipment, ahead)
        # A station that is short of power spends none on making batteries fuller than they must be.
        is_short = paced.late_kwh.max(axis=1, keepdims=True) > LATE * snapshot.rules.battery.capacity_kwh
        top_soc = np.where(is_short, snapshot.rules.battery.soc_ready, equipment.top_soc)
        give_orders(plan, snapshot, equipment, ahead, paced, top_soc)
        limits_kw = zip(snapshot.stations, paced.import_kw.tolist(), strict=True)
        plan.import_kw = {name: kw for name, kw in limits_kw if math.isfinite(kw)}
        self._short = {name for name, short in zip(snapshot.stations, is_short[:, 0], strict=True) if short}
        self._spreader.tolls = tolls(snapshot, equipment, ahead, paced, top_soc)
