"""`mpc` plans stops, battery power and releases as one program each interval."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ..common.by_pack import Guiding
from ..common.charge_levels import Levels
from ..common.horizon import Horizon, by_station
from ..common.itineraries import Itineraries
from ..common.queues import waiting_cost_per_h
from ..common.site_load import RackUse
from ..common.stop_history import StopHistory
from ..plan import Plan, Stop
from ..rules.offpeak import OffpeakPlanner
from ..snapshot import Snapshot, VehicleState
from .duals import ShadowPrices, first_solve, marginal_costs
from .groups import MOST_SWAPS, Grouping
from .guide import Guide
from .master import SolveFailed
from .orders import Orders
from .pricing import Pricing
from .program import Program
from .releases import admit_releases, assign_batteries
from .rounding import Rounding
from .safety_stock import lead_time_demand
from .sets import Sets

FEW_STATIONS = 4  # with more, the program is large enough to gain by longer periods far ahead
HOURLY_PERIOD_H = 1.0  # most tariffs change by the hour
LONG_PERIOD_H = 3.0  # a third of the rows, and still short enough to tell night from day
LONG_PERIODS_FROM_H = 6.0  # a battery's charging is mostly done by then, so later detail matters little now
SAME_KW = 1e-6


def horizon_of(snapshot: Snapshot) -> Horizon:
    """The periods of a plan. On a large network those far ahead are longer."""
    far_period_h = HOURLY_PERIOD_H if len(snapshot.stations) <= FEW_STATIONS else LONG_PERIOD_H
    return Horizon.of(snapshot, far_period_h, LONG_PERIODS_FROM_H)


class Mpc(Guiding):
    """Model predictive control: it plans a whole horizon, and carries out the first interval."""

    def _new_planner(self) -> "MpcPlanner":
        return MpcPlanner()


class MpcPlanner:
    """The program of one pack, from one plan to the next."""

    discharges = True
    _first_solve_slack = 10.0
    """Stops are chosen from a solution within this many times `mpc_gap`, and a second solve closes the gap.
    The factor is assumed: rounding moves the solution anyway, and the last rounds of a solve are its slowest.
    """

    def __init__(self) -> None:
        self._history, self._fallback = StopHistory(), OffpeakPlanner()
        self._last_prices: ShadowPrices | None = None
        self._guide: Guide | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        """Orders to all batteries, and stops for the announced vehicles."""
        self._guide = None
        try:
            return self._plan(snapshot)
        except SolveFailed:
            return replace(self._fallback.plan(snapshot), failed_solves=1)

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """One vehicle's stops between plans, from the last plan's prices and what has been promised since."""
        return self._guide.stops(vehicle) if self._guide else None

    def use(self) -> RackUse:
        """The swaps and energy that the last plan expects."""
        return self._guide.program.use() if self._guide else self._fallback.use()

    def swap_costs(self, vehicle: VehicleState, swaps: Sequence[tuple[int, float, float]]) -> list[float]:
        """The marginal cost of these refills at the last plan's duals, apart from the swaps' own time."""
        if not self._guide:
            return [0.0] * len(swaps)
        # Where no battery has room, nothing bounds the dual of energy from below. But no kWh costs less than
        # the cheapest that can be had.
        sets, (station, _, soc) = self._guide.program.sets, np.array(swaps).T
        battery, horizon = sets.snapshot.rules.battery, sets.horizon
        price = np.where(horizon.solar_kwh > 0, np.minimum(horizon.price, 0.0), horizon.price).min(axis=1)
        per_kwh = price[station.astype(int)] / battery.efficiency - sets.snapshot.forecast.stock_value
        least = np.minimum(per_kwh, 0.0) * (battery.soc_max - soc) * battery.capacity_kwh
        costs = np.maximum(self._guide.swap_costs(vehicle, swaps), least)
        # What exceeds the dearest recharge is waiting, which counts here without the program's penalty.
        per_h = waiting_cost_per_h(sets.snapshot.rules)
        recharge_h = np.mean(sets.prepared_until_h) - sets.snapshot.next_h
        waiting = np.maximum(costs - max(sets.shortage_cost - per_h * recharge_h, 0.0), 0.0)
        # The program also takes every driver to wait, but one who can plug in need not.
        cannot_plug = [not each.plug_at for each in (vehicle, *sets.snapshot.vehicles)]
        weight = per_h / sets.wait_cost_per_h * sum(cannot_plug) / len(cannot_plug)
        return (costs - waiting * (1 - weight)).tolist()

    def energy_premium(self, edges_h: Floats) -> Floats:
        """By station and span: the dual of a kWh, less its price."""
        if not self._guide or not (prices := self._last_prices):
            return np.zeros((1, len(edges_h) - 1))
        horizon, grid_kw = prices.horizon, by_station(self._guide.program.sets.snapshot.forecast.grid_kw)
        period = np.minimum(horizon.period_at(edges_h[:-1]), horizon.periods - 1)
        interval = np.minimum(np.arange(len(period)), grid_kw.shape[1] - 1)
        # The program's bound on import may be that of the chargers, from which a plug takes nothing.
        is_connection = (horizon.most_import_kwh / horizon.hours)[:, period] >= grid_kw[:, interval] - SAME_KW
        return np.where(is_connection, prices.energy_premium[:, period], prices.per_peak_kwh[:, period])

    def _plan(self, snapshot: Snapshot) -> Plan:
        return self._plan_from(self.program(snapshot, horizon_of(snapshot)))

    def program(self, snapshot: Snapshot, horizon: Horizon, most_swaps: float = MOST_SWAPS) -> Program:
        """The program for this snapshot, not yet solved."""
        if not hasattr(self, "_itineraries"):  # these last the whole run, but need its first snapshot
            self._levels = Levels(snapshot, snapshot.rules.control.b2b)
            self._itineraries = Itineraries(snapshot)
        self._itineraries.update(snapshot)
        patterns = self._history.patterns(snapshot)
        groups = Grouping(snapshot, horizon, self._itineraries, most_swaps).groups(patterns)
        ready_level = self._levels.at_least(list(self._itineraries.handout_soc.values()))
        sets = Sets(snapshot, horizon, self._levels, ready_level, groups, patterns)
        return Program(sets, lead_time_demand(snapshot, horizon, patterns))

    def _plan_from(self, program: Program) -> Plan:
        snapshot = program.sets.snapshot
        pricing = first_solve(program, self._last_prices, self._first_solve_slack)
        pricing, savings = admit_releases(program, pricing)

        rounding = Rounding(program, pricing, self._itineraries)
        chosen = rounding.choose()
        counts = assign_batteries(program.sets, self._itineraries, chosen, savings)
        pricing = _solve_around(program, pricing, counts)
        self._last_prices = ShadowPrices.of(program, pricing)
        if snapshot.forecast.traffic:
            self._history.note(snapshot, {vehicle: choice.itinerary for vehicle, choice in chosen.items()})

        orders = Orders(program, chosen)
        plan = orders.plan()
        plan.marginal_cost, plan.failed_solves = marginal_costs(program, pricing), int(program.stopped_early)
        self._guide = Guide(program, pricing, rounding, orders)
        return plan


def _solve_around(program: Program, pricing: Pricing, counts: Floats) -> Pricing:
    """Solve again, with the announced vehicles held to so many on each itinerary."""
    had_a_choice = [
        number
        for number, group in enumerate(program.sets.vehicle_groups)
        if group.vehicles and len(group.itineraries) > 1
    ]
    if had_a_choice:
        pricing = program.fix_itineraries(np.array(had_a_choice), counts, pricing)
    return program.solve(pricing)
