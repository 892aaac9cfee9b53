"""The middle level: the power of each battery in one station (Zeng et al. 2023, eqs. 9-17)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.stops import SOC_SLACK
from ..common.b2b_timing import too_late
from ..common.charge_levels import ROUNDING
from .batteries import Batteries, batteries_with_deadlines
from .bill import Bill
from .cost_to_go import CostToGo
from .inputs import Arrival, PlanInputs
from .orders import Moves
from .power_shares import IMPOSSIBLE, ShareSearch
from .swarm import SAME_COST

LEAST_B2B_SAVING = 1e-6  # a smaller one is rounding, and no reason to discharge
LEAST_SWAP_KWH = 1.0  # assumed: the cost of a smaller swap says little about the cost of a kWh


class Schedule(NamedTuple):
    """One station's plan for the interval."""

    cost: float
    """The cost of wear and energy until each battery's deadline, less the value of the energy stored."""
    moves: Moves
    b2b_saving: float
    """How much more it would cost without discharging."""


class CostMatrix(NamedTuple):
    """The matrix of eq. 23. A row is a battery. A column is a *share* of power: so many levels up or down."""

    costs: Floats
    """Each share's cost, by battery and share."""
    draw_kwh: Floats
    """By battery, share: the energy at the meter."""
    to_ready_kwh: Floats
    """By battery, share: the part of that energy which is below the level of a ready battery."""
    start: Ints
    """By battery: its level now."""
    end: Ints
    """By battery, share: the level that it reaches."""
    rest: int
    """The share that changes nothing. Those before it discharge."""


class MiddleLevel:
    """Chooses a share of power for each battery, to minimise their cells of the cost matrix plus the bill."""

    def __init__(self, inputs: PlanInputs) -> None:
        self._inputs, self._cost_to_go = inputs, CostToGo(inputs)
        self._schedules: dict[tuple[int, tuple[Arrival, ...]], Schedule] = {}

    def schedule(self, station: int, arrivals: tuple[Arrival, ...]) -> Schedule:
        """The station's best plan for these arrivals. It is cached, since the upper level asks often."""
        if (station, arrivals) not in self._schedules:
            self._schedules[station, arrivals] = self._schedule(station, arrivals)
        return self._schedules[station, arrivals]

    def marginal_per_kwh(self, station: int, arrivals: tuple[Arrival, ...]) -> float:
        """Estimate the station's marginal cost of energy, by adding an average vehicle in mid-interval."""
        inputs = self._inputs
        usual = Arrival(float(inputs.horizon.edges_h[:2].mean()), float(inputs.usual_soc[station]))
        with_it = self._schedule(station, sorted((*arrivals, usual)), greedy=True)
        swap_kwh = inputs.target_kwh[station] - usual.soc * inputs.rules.battery.capacity_kwh
        return (with_it.cost - self.schedule(station, arrivals).cost) / max(float(swap_kwh), LEAST_SWAP_KWH)

    def _schedule(self, station: int, arrivals: Sequence[Arrival], greedy: bool = False) -> Schedule:
        """Give the batteries deadlines, price each one's shares, and choose among them.

        A `greedy` schedule skips the swarm. It serves an estimate, and is never carried out.
        """
        inputs = self._inputs
        every = batteries_with_deadlines(inputs, station, arrivals)
        in_interval = every.start_h < inputs.horizon.edges_h[1] - SAME_TIME_H
        batteries = every.where(in_interval)
        fixed_cost = self._fixed_cost(station, every.where(~in_interval), arrivals)
        bill = Bill(inputs, station, arrivals)
        if not batteries.source:
            none = np.zeros(0, int)
            return Schedule(fixed_cost, Moves(batteries, none, none, bill.paid_peak_kw), 0.0)
        matrix = self._cost_matrix(station, batteries)
        shares, cost, b2b_saving = self._solve(station, matrix, bill, greedy)
        end = matrix.end[np.arange(len(shares)), shares]
        return Schedule(cost + fixed_cost, Moves(batteries, matrix.start, end, bill.paid_peak_kw), b2b_saving)

    def _fixed_cost(self, station: int, later: Batteries, arrivals: Sequence[Arrival]) -> float:
        """The cost of the batteries that get no share: those that come `later`, and those that releases take.

        It does not change this plan, but the upper level compares plans for different arrivals.
        """
        horizon, levels = self._inputs.horizon, self._inputs.levels
        nearest_edge = np.minimum(horizon.period_at(later.start_h + horizon.hours[0] / 2), horizon.periods)
        to_go = self._cost_to_go.by_level(station, nearest_edge.clip(1), later.due_h)
        cost = to_go[np.arange(len(to_go)), levels.nearest(later.soc)].sum()
        taken_h = {arrival.takes: arrival.at_h for arrival in arrivals}
        for battery in self._inputs.stations[station].batteries:
            if battery.id in taken_h:
                idle_per_h = levels.idle_per_h(station)[levels.nearest(battery.soc)]
                cost += idle_per_h * (taken_h[battery.id] - horizon.edges_h[0])
        return float(cost)

    def _cost_matrix(self, station: int, batteries: Batteries) -> CostMatrix:
        """Eq. 23: what each share would cost each battery, or `IMPOSSIBLE`.

        cell = wear (eq. 11) - value of energy stored + cost to go (eq. 14) + import price * draw (eq. 9)
        """
        inputs = self._inputs
        horizon, levels, next_h = inputs.horizon, inputs.levels, inputs.horizon.edges_h[1]
        start = self._start_levels(station, batteries)
        most_discharge_kwh = inputs.stations[station].spec.discharge_kw * horizon.hours[0]
        most_down = min(int(most_discharge_kwh / np.diff(levels.kwh).min() + ROUNDING), int(start.max()))
        levels_up = np.arange(-most_down, len(levels) - start.min())  # by share

        # By battery, share:
        unlimited = start[:, None] + levels_up
        end = unlimited.clip(0, len(levels) - 1)
        draw_kwh = levels.draw_kwh[start[:, None], end]
        wear_less_credit = levels.cost(station, start[:, None], end, batteries.hours_until(next_h)[:, None])
        to_go = np.take_along_axis(self._cost_to_go.by_level(station, 1, batteries.due_h), end, axis=1)
        costs = wear_less_credit + to_go + horizon.price[station, 0] * draw_kwh
        beyond_power_limits = ~np.isfinite(costs)  # eq. 12
        beyond_soc_limits = unlimited != end  # eqs. 13, 15
        nothing_to_feed = too_late(next_h - batteries.start_h, horizon.hours[0])[:, None] & (levels_up < 0)
        costs[beyond_power_limits | beyond_soc_limits | nothing_to_feed] = IMPOSSIBLE
        target = inputs.targets[station]
        to_ready_kwh = levels.draw_kwh[np.minimum(start, target)[:, None], np.minimum(end, target)]
        return CostMatrix(costs, draw_kwh, to_ready_kwh, start, end, rest=most_down)

    def _start_levels(self, station: int, batteries: Batteries) -> Ints:
        """Each battery's nearest level. One that is due in this interval is not rounded up to ready."""
        inputs = self._inputs
        nearest = inputs.levels.nearest(batteries.soc)
        due_now = batteries.due_h < inputs.horizon.edges_h[1]
        not_ready = batteries.soc < inputs.target_soc[station] - SOC_SLACK
        return np.where(due_now & not_ready, np.minimum(nearest, inputs.targets[station] - 1), nearest)

    def _solve(self, station: int, matrix: CostMatrix, bill: Bill, greedy: bool) -> tuple[Ints, float, float]:
        """Return the best shares, their cost, and the saving against the merit order without discharge."""
        amounts, rest, snapshot = self._amounts(station, matrix), matrix.rest, self._inputs.snapshot
        without = ShareSearch(matrix.costs[:, rest:], amounts[:, rest:], bill.of_sums)
        plain_shares, plain_cost = without.greedy
        if _discharge_may_pay(matrix, bill, plain_shares + rest):
            search = ShareSearch(matrix.costs, amounts, bill.of_sums)
            shares, cost = search.greedy if greedy else search.swarm(snapshot)
            if shares.min() < rest and cost < plain_cost - LEAST_B2B_SAVING:
                return shares, cost, plain_cost - cost
            # This search was free not to discharge. If it chose that and lost nothing, one swarm is enough.
            if shares.min() >= rest and cost <= plain_cost + SAME_COST:
                return shares, cost, 0.0
        shares, cost = without.greedy if greedy else without.swarm(snapshot)
        return shares + rest, cost, 0.0

    def _amounts(self, station: int, matrix: CostMatrix) -> Floats:
        """By battery, share: the amounts on which the bill depends, in the order of `Bill.of_sums`."""
        least_h = self._inputs.levels.least_h[station]
        levels_up = np.arange(matrix.costs.shape[1]) - matrix.rest
        charging_h = np.maximum(least_h[matrix.end] - least_h[matrix.start, None], 0.0)
        amounts = np.empty((*matrix.costs.shape, 5))
        for place, amount in enumerate(
            (matrix.draw_kwh, matrix.to_ready_kwh, charging_h, levels_up > 0, levels_up < 0)
        ):
            amounts[:, :, place] = amount
        return amounts


def _discharge_may_pay(matrix: CostMatrix, bill: Bill, shares: Ints) -> bool:
    """Discharging can pay only if it is some battery's cheapest share, or the station is short of power."""
    discharging, others = matrix.costs[:, : matrix.rest], matrix.costs[:, matrix.rest :]
    if not (discharging < IMPOSSIBLE).any():
        return False
    if (discharging.min(axis=1) < others.min(axis=1)).any():
        return True
    cells = np.arange(len(shares)), shares
    return bill.rises_above(matrix.draw_kwh[cells].sum(), matrix.to_ready_kwh[cells].sum())
