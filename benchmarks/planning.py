"""One plan of `mpc` by column generation, beside the same program handed whole to HiGHS."""

import time

import highspy
import numpy as np
from scipy.sparse import csc_array

import swapway
from swapway.control.common.horizon import Horizon
from swapway.control.mpc.controller import Mpc, MpcPlanner
from swapway.control.mpc.duals import first_solve
from swapway.control.mpc.program import Program
from swapway.control.mpc.sets import slot_of
from swapway.control.mpc.sparse import ABSENT

from .gauge import Row, cpu_seconds


def noon() -> swapway.Snapshot:
    """The paper's case at noon, with a whole day ahead, set to be solved to the optimum."""
    snapshots = []

    class Watched(Mpc):
        def plan(self, snapshot: swapway.Snapshot) -> swapway.Plan:
            snapshots.append(snapshot)
            return super().plan(snapshot) if snapshot.now_h < 12 else swapway.Plan()

    keys = {"time.hours": 36, "control.mpc_gap": 0, "control.mpc_rounds": 1000, "control.release": False}
    swapway.simulate(swapway.load("paper", keys), Watched)
    return snapshots[12]


class Flow:
    """Collects a program's rows and its variables, the *arcs*, a family at a time."""

    def __init__(self, right_side: np.ndarray) -> None:
        self.right_side, self.costs, self.entries = list(right_side), [], []

    def nodes(self, count: int) -> np.ndarray:
        """New rows, in which what comes in goes out."""
        self.right_side += [0.0] * count
        return np.arange(len(self.right_side) - count, len(self.right_side))

    def arcs(self, costs: np.ndarray) -> np.ndarray:
        self.costs += costs.tolist()
        return np.arange(len(self.costs) - len(costs), len(self.costs))

    def enter(self, rows: np.ndarray, arcs: np.ndarray, values: np.ndarray | float) -> None:
        rows, arcs, values = np.broadcast_arrays(rows, arcs, values)
        exist = (rows != ABSENT) & (values != 0)
        self.entries.append((rows[exist], arcs[exist], values[exist]))

    def enter_between(self, rows: np.ndarray, slot: np.ndarray, arcs: np.ndarray, value: float) -> None:
        """`rows` go by arc and slot. Each gets a share that falls with its distance from the arc's `slot`."""
        shares = np.maximum(1 - np.abs(np.arange(rows.shape[1]) - slot[:, None]), 0.0)
        self.enter(rows, arcs[:, None], value * shares)


def whole(program: Program) -> highspy.Highs:
    """Batteries as a flow, with a variable for each turn of each refill, and each action of each battery.

    Later turns are there for the stations at which `program.turns` has listed them.
    """
    fixed, flow = program.station_columns, Flow(program.rows.right_side)
    matrix = fixed.matrix.tocoo()
    flow.enter(matrix.row, flow.arcs(fixed.cost)[matrix.col], matrix.data)
    _add_vehicles(flow, program, _add_batteries(flow, program))

    rows, arcs, values = map(np.concatenate, zip(*flow.entries, strict=True))
    right, cost = np.array(flow.right_side), np.array(flow.costs)
    table = csc_array((values, (rows, arcs)), shape=(len(right), len(cost)))
    upper = np.append(fixed.upper, np.full(len(cost) - len(fixed.upper), np.inf))
    highs, none = highspy.Highs(), np.zeros(0, np.int32)
    highs.silent()
    highs.addRows(len(right), right, right, 0, none, none, np.zeros(0))
    starts, indices = table.indptr[:-1].astype(np.int32), table.indices.astype(np.int32)
    highs.addCols(len(cost), cost, 0 * cost, upper, table.nnz, starts, indices, table.data.astype(float))
    return highs


def _add_batteries(flow: Flow, program: Program) -> np.ndarray:
    """A node for each stay's start, which are returned, and for each later period, station and level."""
    rows, stays, horizon = program.rows, program.stays, program.sets.horizon
    (stations, levels, _), listed = stays.end_level.shape, stays.listed
    later = np.indices((horizon.periods, stations, levels)).reshape(3, -1) + np.c_[[1, 0, 0]]
    period, station, level = np.hstack([[listed.period, listed.station, listed.level], later])
    start_h = np.append(listed.start_h, horizon.edges_h[later[0]])
    costs = np.vstack([listed.costs, *(each.reshape(stations * levels, -1) for each in stays.costs[1:])])
    nodes, (node, action) = flow.nodes(len(costs)), np.nonzero(np.isfinite(costs))
    done_slot = slot_of(horizon, stays.done_h(station, level, start_h)[node, action])
    period, station, level, arcs = period[node], station[node], level[node], flow.arcs(costs[node, action])
    flow.enter(nodes[node], arcs, 1.0)

    within, ready = period < horizon.periods, action >= levels
    for family, use in ((rows.energy, stays.draw_kwh), (rows.charger, stays.busy_h)):
        flow.enter(family[station[within], period[within]], arcs[within], use[station, level, action][within])
    flow.enter_between(rows.ready[station[ready]], done_slot[ready], arcs[ready], 1.0)
    reached = len(listed.period) + (period * stations + station) * levels + action
    flow.enter(nodes[reached[within & ~ready]], arcs[within & ~ready], -1.0)
    return nodes[: len(listed.period)]


def _add_vehicles(flow: Flow, program: Program, stay_nodes: np.ndarray) -> None:
    """An arc for each itinerary, into a node for each of its jobs, from which its turns lead to stays."""
    sets, rows, turns = program.sets, program.rows, program.turns
    itineraries, jobs = flow.arcs(sets.itinerary_cost), flow.nodes(len(sets.job_itinerary))
    flow.enter(rows.group[sets.itinerary_group], itineraries, 1.0)
    flow.enter(rows.job_bay, itineraries[sets.job_itinerary], 1.0)
    flow.enter(jobs, itineraries[sets.job_itinerary], -1.0)

    on_arrival, refills = flow.arcs(np.zeros(len(jobs))), np.flatnonzero(sets.refills)
    flow.enter(jobs, on_arrival, 1.0)
    flow.enter(stay_nodes[program.stays.of_job], on_arrival, -1.0)
    ready = rows.ready[sets.swap_station]
    flow.enter_between(ready[refills], sets.due_slot[refills], on_arrival[refills], -1.0)

    listed, turn = np.nonzero(np.isfinite(turns.later_cost))
    swap, later = turns.swaps[listed], flow.arcs(turns.later_cost[listed, turn])
    flow.enter(jobs[swap], later, 1.0)
    flow.enter(stay_nodes[turns.later_stay[listed, turn]], later, -1.0)
    flow.enter_between(ready[swap], turn, later, -1.0)


def measure() -> list[Row]:
    snapshot, programs = noon(), []

    def by_columns() -> None:
        """From the snapshot, with no earlier plan to start from."""
        programs.append(program := MpcPlanner().program(snapshot, Horizon.of(snapshot)))
        first_solve(program, None)

    (ours,) = cpu_seconds(by_columns)
    highs, began = whole(programs[-1]), time.process_time()
    highs.run()
    theirs, optimum = time.process_time() - began, highs.getObjectiveValue()
    apart = abs(programs[-1].master.cost / optimum - 1)
    times = (
        f"{theirs / ours:.0f} times: {ours:.2f} s against {theirs:.1f} s for {highs.getNumCol():,} variables"
    )
    return [
        ("One plan, against the whole program in HiGHS", times, "20 times faster", theirs >= 20 * ours),
        ("Their optima", f"{apart:.0e} of {optimum:,.2f} apart", "the same, within 1e-06", apart < 1e-6),
    ]
