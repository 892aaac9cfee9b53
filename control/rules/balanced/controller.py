"""The controller that puts the parts together."""

import math
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats
from ...common.by_pack import Guiding
from ...common.queues import waiting_cost_per_h
from ...common.site_load import RackUse
from ...common.stop_history import StopHistory
from ...plan import Plan, Stop
from ...snapshot import Snapshot, VehicleState
from .equipment import Equipment
from .orders import give_orders
from .outlook import STEPS, outlook
from .spreading import Spreader
from .stop_costs import stop_costs
from .thresholds import schedule

LAG_STEP_H = 0.25  # stops that come this close together after departure are forecast as one
PRIOR_TRIPS = 5  # the stops that drivers would choose unadvised weigh as much as so many trips that were seen


class Balanced(Guiding):
    """Send each driver where a stop adds the least cost, and charge by price and need. No B2B or release."""

    def _new_planner(self) -> "BalancedPlanner":
        return BalancedPlanner()


class BalancedPlanner:
    """The rule for one pack."""

    discharges = False

    def _start(self, snapshot: Snapshot) -> None:
        self._rules, self._equipment = snapshot.rules, Equipment(snapshot)
        self._history = StopHistory(math.inf, LAG_STEP_H, PRIOR_TRIPS)
        self._spreader, self._top_soc = Spreader(self._rules, self._equipment), self._equipment.top_soc
        self._charging_plan(snapshot)  # so that the first drivers' stops have costs

    def plan(self, snapshot: Snapshot) -> Plan:
        """Schedule the charging for the drivers who are announced or expected."""
        if not hasattr(self, "_spreader"):
            self._start(snapshot)
        # Stops are given once: sending drivers elsewhere as queues change would only move the queues.
        driving = [vehicle for vehicle in snapshot.vehicles if vehicle.stops]
        self._spreader.retime(driving)
        stops = {
            each.id: self._choose_stops(each) for each in driving if each.id not in self._spreader.planned
        }
        plan = self._charging_plan(snapshot)
        plan.stops = stops
        return plan

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Choose the stops of a vehicle that is announced, or that has lost a stop."""
        if not hasattr(self, "_spreader"):
            self._start(snapshot)
        stops = self._choose_stops(vehicle) if vehicle.stops else ()
        return None if stops == vehicle.stops else stops

    def use(self) -> RackUse:
        """The swaps and energy that the last plan expects."""
        (edges_h, ahead, charging), battery = self._last, self._rules.battery
        swaps = np.diff(ahead.arrivals[:, STEPS::STEPS], prepend=0.0)
        usual_kwh = (battery.soc_ready - ahead.socs[:, -1:]) * battery.capacity_kwh
        return RackUse(
            edges_h, swaps, swaps * usual_kwh / battery.efficiency, charging.kwh / battery.efficiency
        )

    def swap_costs(self, vehicle: VehicleState, swaps: Sequence[tuple[int, float, float]]) -> list[float]:
        """The marginal cost of each of these refills, apart from the swap's own time."""
        per_h, costs = waiting_cost_per_h(self._rules), []
        for station, arrive_h, soc in swaps:
            cost, due_h = self._spreader.costs[station], self._spreader.due_h[station]
            costs.append(
                cost.without_wait(due_h, arrive_h, soc) + per_h * (cost.wait_h(due_h, arrive_h) - cost.swap_h)
            )
        return costs

    def energy_premium(self, edges_h: Floats) -> Floats:
        """The racks' cost of a kWh less, which delays drivers where the connection makes batteries late."""
        (planned_h, ahead, charging), battery = self._last, self._rules.battery
        spare_kw = np.maximum(ahead.grid_kw + ahead.solar_kw - ahead.site.kw, self._equipment.slow_kw)
        is_bound = spare_kw < self._equipment.chargers * self._equipment.mean_kw
        drivers = charging.late_kwh / ((battery.soc_ready - battery.soc_min) * battery.capacity_kwh)
        premium = waiting_cost_per_h(self._rules) * drivers / spare_kw * is_bound
        return premium[:, planned_h[1:-1].searchsorted(edges_h[:-1], "right")]

    def _choose_stops(self, vehicle: VehicleState) -> tuple[Stop, ...]:
        is_new, stops = vehicle.id not in self._spreader.planned, self._spreader.send(vehicle)
        if is_new:
            timed = self._spreader.planned[vehicle.id]
            swaps = [(station, arrive_h - vehicle.depart_h, soc) for station, arrive_h, soc in timed]
            self._history.add(vehicle.flow, vehicle.depart_h, swaps)
        return stops

    def _charging_plan(self, snapshot: Snapshot) -> Plan:
        """A plan's orders and limits on import. It also sets the cost of a stop, until the next plan."""
        equipment, battery, plan = self._equipment, self._rules.battery, Plan()
        ahead = outlook(snapshot, equipment, self._spreader.due_h, self._history.patterns(snapshot))
        charging = schedule(snapshot, equipment, ahead, self._top_soc)
        self._last = snapshot.forecast.edges_h, ahead, charging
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
