"""The controller that puts the parts together."""

import math

import numpy as np

from ...common.stop_history import StopHistory
from ...plan import Plan, Stop
from ...snapshot import Snapshot, VehicleState
from .equipment import Equipment
from .orders import give_orders
from .outlook import outlook
from .spreading import Spreader
from .stop_costs import stop_costs
from .thresholds import schedule

LAG_STEP_H = 0.25  # stops that come this close together after departure are forecast as one
PRIOR_TRIPS = 5  # the stops that drivers would choose unadvised weigh as much as so many trips that were seen


class Balanced:
    """Send each driver where a swap adds the least cost, and charge by price and need. No B2B or release."""

    def __init__(self) -> None:
        self._operator: _Operator | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        """Schedule the charging for the drivers who are announced or expected."""
        return self._of(snapshot).plan(snapshot)

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Choose the stops of a vehicle that is announced, or that has lost a stop."""
        stops = self._of(snapshot).choose_stops(vehicle) if vehicle.stops else ()
        return None if stops == vehicle.stops else stops

    def _of(self, snapshot: Snapshot) -> "_Operator":
        if self._operator is None or self._operator.rules is not snapshot.rules:
            self._operator = _Operator(snapshot)
        return self._operator


class _Operator:
    """What the rule remembers during a run."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.rules, self._equipment = snapshot.rules, Equipment(snapshot)
        self._history = StopHistory(math.inf, LAG_STEP_H, PRIOR_TRIPS)
        self._spreader, self._top_soc = Spreader(self.rules, self._equipment), self._equipment.top_soc
        self._charging_plan(snapshot)  # so that the first drivers' stops have costs

    def plan(self, snapshot: Snapshot) -> Plan:
        # Stops are given once: sending drivers elsewhere as queues change would only move the queues.
        driving = [vehicle for vehicle in snapshot.vehicles if vehicle.stops]
        self._spreader.retime(driving)
        stops = {
            each.id: self.choose_stops(each) for each in driving if each.id not in self._spreader.planned
        }
        plan = self._charging_plan(snapshot)
        plan.stops = stops
        return plan

    def choose_stops(self, vehicle: VehicleState) -> tuple[Stop, ...]:
        is_new, stops = vehicle.id not in self._spreader.planned, self._spreader.send(vehicle)
        if is_new:
            timed = self._spreader.planned[vehicle.id]
            swaps = [(station, arrive_h - vehicle.depart_h, soc) for station, arrive_h, soc in timed]
            self._history.add(vehicle.flow, vehicle.depart_h, swaps)
        return stops

    def _charging_plan(self, snapshot: Snapshot) -> Plan:
        """A plan's orders and limits on import. It also sets the cost of a stop, until the next plan."""
        equipment, battery, plan = self._equipment, self.rules.battery, Plan()
        ahead = outlook(snapshot, equipment, self._spreader.due_h, self._history.patterns(snapshot))
        charging = schedule(snapshot, equipment, ahead, self._top_soc)
        # Batteries get more than they must have if that is cheap or spares stops, and power is not short.
        is_cheap = charging.threshold[:, 0] < snapshot.forecast.stock_value
        spares_stops = np.array([name in self._spreader.sparing for name in snapshot.stations])
        fills = (is_cheap | spares_stops) & (charging.late_kwh.max(axis=1) < battery.capacity_kwh)
        self._top_soc = np.where(fills[:, None], equipment.top_soc, battery.soc_ready)
        give_orders(plan, snapshot, equipment, ahead, charging, self._top_soc)
        limits_kw = zip(snapshot.stations, charging.import_kw.tolist(), strict=True)
        plan.import_kw = {name: kw for name, kw in limits_kw if math.isfinite(kw)}
        self._spreader.costs = stop_costs(snapshot, equipment, ahead, charging, self._top_soc)
        return plan
