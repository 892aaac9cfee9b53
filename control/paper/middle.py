"""The middle level: a swarm over a station's power, shared by the Hungarian method (eqs. 9-17, 23-25)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Floats, Ints
from ..plan import Charge
from ..planning.b2b_timing import in_step, too_late
from ..planning.expected_swaps import deadlines
from ..planning.horizon import TINY_H
from ..snapshot import Snapshot
from .ahead import Ahead
from .bill import Bill
from .setting import Arrival, Setting
from .swarm import Point, minimise

IMPOSSIBLE = 1e7
TOLLS = 12  # each way from zero: the prices per share at which the merit order is read off


class Schedule(NamedTuple):
    """One station's plan for the interval."""

    cost: float
    """Now and until each battery's deadline, less the stock credit."""
    batteries: dict[int, Charge]
    arrivals: dict[int, Charge]
    """By vehicle: the order to the battery that it leaves."""
    incoming: Charge
    b2b_saving: float


class Rows(NamedTuple):
    """The batteries that are or will be in the station in this interval."""

    owner: list[tuple[str, int]]
    soc: Floats
    start_h: Floats
    due_h: Floats


def assign(costs: Floats, shares: Ints) -> Ints:
    """Eqs. 23-25: give each battery (row) one of the shares (columns), for the least cost in all."""
    return shares[linear_sum_assignment(costs[:, shares])[1]]


def _merit_order(costs: Floats, low: Ints, high: Ints) -> Ints:
    """The row of each step from the columns `low` up to `high`, cheapest step first."""
    row, column = np.nonzero(
        (np.arange(costs.shape[1]) >= low[:, None]) & (np.arange(costs.shape[1]) < high[:, None])
    )
    # Where a row's cost is concave, a step is judged together with those that must follow it.
    onward = (costs[row, high[row]] - costs[row, column]) / (high[row] - column)
    slopes = np.full(costs.shape, -np.inf)
    slopes[row, column] = np.minimum(costs[row, column + 1] - costs[row, column], onward)
    return row[np.argsort(np.maximum.accumulate(slopes, axis=1)[row, column].round(9), kind="stable")]


def best_shares(costs: Floats, bill: Callable[[Ints], float], snapshot: Snapshot) -> tuple[Ints, float]:
    """Each battery's column of `costs`, and the cost with the station's `bill`.

    A particle is the sum of the shares. It is divided in the order of merit: the shares that batteries
    would choose as a toll on power falls.
    """
    rows, columns = np.arange(len(costs)), np.arange(costs.shape[1])
    slopes = np.abs(np.diff(costs))[np.maximum(costs[:, 1:], costs[:, :-1]) < IMPOSSIBLE]
    steepest = float(slopes.max(initial=0.0)) + 1e-6
    tolls = steepest * np.geomspace(1.01, 2e-3, TOLLS)
    tolls = np.concatenate([tolls, [0.0], -tolls[::-1]])
    ladder = (costs + tolls[:, None, None] * columns).argmin(axis=2)
    ladder = np.vstack([ladder[:1], ladder])
    # The batteries' own choice comes first, then rungs that are cheap without a Hungarian step.
    totals = ladder.sum(axis=1)
    estimates = [
        costs[rows, rung].sum() + bill(rung) for rung in ladder[np.append(True, np.diff(totals) > 0)]
    ]
    start = int(np.unique(totals)[np.argmin(estimates)])
    found: dict[int, Ints] = {}
    merit: dict[int, Ints] = {}

    def cost(point: Point) -> float:
        upper = max(int(np.searchsorted(totals, point[0])), 1)
        if upper not in merit:
            merit[upper] = _merit_order(costs, ladder[upper - 1], ladder[upper])
        shares = ladder[upper - 1] + np.bincount(
            merit[upper][: point[0] - totals[upper - 1]], minlength=len(rows)
        )
        shares = found[point[0]] = assign(costs, shares)
        return float(costs[rows, shares].sum()) + bill(shares)

    # Past its best rung the cost only rises, as far as the bill is convex: the swarm searches around it.
    rungs = np.unique(totals)
    place = int(np.searchsorted(rungs, start))
    low, high = int(rungs[max(place - 1, 0)]), int(rungs[min(place + 1, len(rungs) - 1)])
    shares = found[minimise(cost, [low], [high], (start,), snapshot)[0]]
    return shares, float(costs[rows, shares].sum()) + bill(shares)


class Middle:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._ahead = setting, Ahead(setting)
        self._made: dict[tuple[int, tuple[Arrival, ...]], Schedule] = {}

    def schedule(self, station: int, arrivals: tuple[Arrival, ...]) -> Schedule:
        if (station, arrivals) not in self._made:
            self._made[station, arrivals] = self._schedule(station, arrivals)
        return self._made[station, arrivals]

    def marginal_per_kwh(self, station: int, arrivals: tuple[Arrival, ...]) -> float:
        """Roughly what a kWh more costs the station, by one more usual vehicle in mid-interval."""
        setting = self._setting
        soc, at_h = float(setting.usual_soc[station]), float(setting.horizon.edges_h[:2].mean())
        more = self.schedule(station, tuple(sorted((*arrivals, Arrival(at_h, soc, -1, -1)))))
        kwh = setting.levels.kwh[setting.targets[station]] - soc * setting.snapshot.rules.battery.capacity_kwh
        return (more.cost - self.schedule(station, arrivals).cost) / max(float(kwh), 1.0)

    def _due_h(self, station: int, arrivals: Sequence[Arrival], count: int) -> Floats:
        refills_h = [arrival.at_h for arrival in arrivals if arrival.takes < 0]
        return deadlines(refills_h, self._setting.expected[station], self._setting.horizon.slots_h, count)

    def _deadline(self, due_h: Floats) -> Ints:
        horizon = self._setting.horizon
        return np.where(due_h > horizon.edges_h[-1] + TINY_H, len(horizon.slots_h), horizon.slot_at(due_h))

    def _rows(self, station: int, arrivals: Sequence[Arrival]) -> tuple[Rows, float]:
        """Also the cost of the batteries that known vehicles take away in a release or bring later."""
        setting, state = self._setting, self._setting.stations[station]
        horizon, levels, spec = setting.horizon, setting.levels, state.spec
        taken = {arrival.takes: arrival.at_h for arrival in arrivals}
        rows = [("battery", b.id, b.soc, b.free_h) for b in state.batteries if b.id not in taken]
        rows += [("vehicle", a.vehicle, a.soc, a.at_h + spec.swap_h) for a in arrivals]
        unknown = round(setting.expected[station, horizon.edge_slot(1)])
        times_h = horizon.edges_h[0] + horizon.hours[0] * (np.arange(unknown) + 0.5) / max(unknown, 1)
        rows += [("vehicle", -1, float(setting.usual_soc[station]), at_h) for at_h in times_h.tolist()]
        soc, start_h = np.array([row[2:] for row in rows]).reshape(-1, 2).T
        # Batteries are handed out in the order in which they can be ready (eq. 17).
        to_go_kwh = levels.kwh[setting.targets[station]] - soc * setting.snapshot.rules.battery.capacity_kwh
        due_h = np.empty(len(rows))
        line = np.argsort(start_h + to_go_kwh / spec.fast_kw, kind="stable")
        due_h[line] = self._due_h(station, arrivals, len(rows))
        now = start_h < horizon.edges_h[1] - TINY_H
        edge = np.minimum(horizon.period_at(start_h[~now] + horizon.hours[0] / 2), horizon.periods).clip(1)
        cost = self._ahead.table(station)[edge, self._deadline(due_h[~now]), levels.nearest(soc[~now])].sum()
        idle_per_h = levels.idle_per_h(station)
        for battery in state.batteries:
            if battery.id in taken:
                cost += idle_per_h[levels.nearest(battery.soc)] * (taken[battery.id] - horizon.edges_h[0])
        owners = [row[:2] for row, kept in zip(rows, now, strict=True) if kept]
        return Rows(owners, soc[now], start_h[now], due_h[now]), float(cost)

    def _schedule(self, station: int, arrivals: tuple[Arrival, ...]) -> Schedule:
        setting = self._setting
        horizon, levels, spec = setting.horizon, setting.levels, setting.stations[station].spec
        rows, later_cost = self._rows(station, arrivals)
        if not rows.owner:
            return Schedule(later_cost, {}, {}, Charge(0.0), 0.0)
        target, next_h = setting.targets[station], horizon.edges_h[1]
        level, leaves = levels.nearest(rows.soc), rows.due_h < next_h
        level[leaves] = np.minimum(level, np.where(rows.soc < levels.soc[target] - 1e-9, target - 1, level))[
            leaves
        ]
        hours = np.maximum(np.minimum(rows.due_h, next_h) - rows.start_h, 0.0)
        # A share is a number of levels up or down.
        step_kwh = np.diff(levels.kwh).min()
        rest = min(int(spec.discharge_kw * horizon.hours[0] / step_kwh + 1e-6), int(level.max()))
        steps = np.arange(-rest, len(levels) - level.min())
        wished = level[:, None] + steps
        end = wished.clip(0, len(levels) - 1)
        draw_kwh = levels.draw_kwh[level[:, None], end]
        onward = self._ahead.table(station)[1, self._deadline(rows.due_h)]
        costs = levels.cost(station, level[:, None], end, hours[:, None]) + np.take_along_axis(
            onward, end, axis=1
        )
        costs += horizon.price[station, 0] * draw_kwh
        idle = too_late(next_h - rows.start_h, horizon.hours[0])[:, None] & (steps < 0)
        costs[(wished != end) | ~np.isfinite(costs) | idle] = IMPOSSIBLE
        bill, every = Bill(setting, station, arrivals), np.arange(len(level))

        def solved(first: int) -> tuple[Ints, float]:
            def billed(shares: Ints) -> float:
                return bill.beyond_price(float(draw_kwh[every, shares + first].sum()))

            shares, cost = best_shares(costs[:, first:], billed, setting.snapshot)
            return shares + first, cost

        shares, cost = solved(rest)
        saving = 0.0
        if (costs[:, :rest] < IMPOSSIBLE).any() and _may_pay(costs, rest, bill, draw_kwh[every, shares]):
            with_discharge, lower_cost = solved(0)
            if lower_cost < cost - 1e-6 and (with_discharge < rest).any():
                shares, saving, cost = with_discharge, cost - lower_cost, lower_cost
        orders = self._orders(station, rows, level, end[every, shares], hours)
        unknown = [order.power_kw for owner, order in orders if owner == ("vehicle", -1)]
        known = [order.power_kw for owner, order in orders if owner[0] == "vehicle"]
        return Schedule(
            cost=cost + later_cost,
            batteries={owner[1]: order for owner, order in orders if owner[0] == "battery"},
            arrivals={owner[1]: order for owner, order in orders if owner[0] == "vehicle"},
            incoming=Charge(max(float(np.mean(unknown or known or [0.0])), 0.0), float(levels.soc[target])),
            b2b_saving=saving,
        )

    def _orders(
        self, station: int, rows: Rows, level: Ints, end: Ints, hours: Floats
    ) -> list[tuple[tuple[str, int], Charge]]:
        setting = self._setting
        spec, until = setting.stations[station].spec, setting.levels.soc[end]
        kw = (until - rows.soc) * setting.snapshot.rules.battery.capacity_kwh / np.maximum(hours, TINY_H)
        kw = np.where(end == level, 0.0, kw.clip(-spec.discharge_kw, spec.fast_kw))
        # A battery that cannot be ready in time goes on charging until it is.
        late = (rows.due_h < setting.horizon.edges_h[1]) & (end < setting.targets[station])
        late &= setting.horizon.most_import_kwh[station, 0] >= spec.fast_kw * setting.horizon.hours[0]
        kw, until = (
            np.where(late, spec.fast_kw, kw),
            np.where(late, setting.levels.soc[setting.targets[station]], until),
        )
        kw = in_step(kw, rows.start_h, rows.start_h + hours, setting.snapshot, spec.name)
        return list(zip(rows.owner, map(Charge, kw.tolist(), until.tolist()), strict=True))


def _may_pay(costs: Floats, rest: int, bill: Bill, draw_kwh: Floats) -> bool:
    """Discharging can help only if a battery gains by it, or if the station's bill presses on its power."""
    wanted = (costs[:, :rest].min(axis=1) < costs[:, rest:].min(axis=1)).any()
    return bool(wanted) or bill.presses(float(draw_kwh.sum()))
