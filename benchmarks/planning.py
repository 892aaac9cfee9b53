"""One plan of `mpc` by column generation, beside the same program handed whole to HiGHS."""

import time

import highspy
import numpy as np
from scipy.sparse import block_array, coo_array

import swapway
from swapway.control.mpc.controller import Mpc
from swapway.control.mpc.duals import first_solve
from swapway.control.mpc.program import Program
from swapway.control.planning.horizon import Horizon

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


def whole(program: Program) -> highspy.Highs:
    """Batteries as a flow: a variable for each action of each stay, and of each station, period and level."""
    sets, rows, fixed, stays = program.sets, program.rows, program.station_columns, program.stays
    (stations, size, _), periods = stays.end_level.shape, sets.horizon.periods
    later = np.indices((periods, stations, size)).reshape(3, -1)
    period, station, level = np.hstack([[stays.period, stays.station, stays.level], later + np.c_[[1, 0, 0]]])
    costs = np.vstack([stays.first_costs, *(costs.reshape(stations * size, -1) for costs in stays.costs[1:])])
    nodes, (node, action) = len(costs), np.nonzero(np.isfinite(costs))
    period, station, level, arc = period[node], station[node], level[node], np.arange(len(node))

    def matrix(height: int, *parts: tuple[np.ndarray, np.ndarray, np.ndarray | float]) -> coo_array:
        entries = [
            np.concatenate(part) for part in zip(*(np.broadcast_arrays(*p) for p in parts), strict=True)
        ]
        return coo_array((entries[2], (entries[0], entries[1])), shape=(height, len(arc)))

    draws, made_ready = period < periods, action >= size
    moves = draws & ~made_ready
    draw_kwh = stays.draw_kwh[station, level, action]
    slot = stays.ready_slot[period[made_ready], action[made_ready] - size]
    links = matrix(
        rows.linking,
        (rows.energy[station[draws], period[draws]], arc[draws], draw_kwh[draws]),
        (rows.ready[station[made_ready], slot], arc[made_ready], 1.0),
    )
    reached = len(stays.period) + (period * stations + station) * size + action
    flows = matrix(nodes, (node, arc, 1.0), (reached[moves], arc[moves], -1.0))
    itineraries = len(sets.itinerary_group)
    groups = coo_array((np.ones(itineraries), (sets.itinerary_group, np.arange(itineraries))))
    left = coo_array(
        (-np.ones(len(sets.call_itinerary)), (stays.of_call, sets.call_itinerary)), shape=(nodes, itineraries)
    )
    table = block_array(
        [[fixed.matrix, program.itinerary_columns.of_swaps, links], [None, groups, None], [None, left, flows]]
    )
    table = table.tocsc()
    table.eliminate_zeros()

    highs, right, none = highspy.Highs(), np.append(rows.right_side, np.zeros(nodes)), np.zeros(0, np.int32)
    highs.silent()
    highs.addRows(len(right), right, right, 0, none, none, np.zeros(0))
    cost = np.concatenate([fixed.cost, sets.itinerary_cost, costs[node, action]])
    upper = np.append(fixed.upper, np.full(itineraries + len(arc), np.inf))
    starts, indices = table.indptr[:-1].astype(np.int32), table.indices.astype(np.int32)
    highs.addCols(len(cost), cost, 0 * cost, upper, table.nnz, starts, indices, table.data.astype(float))
    return highs


def measure() -> list[Row]:
    snapshot, programs = noon(), []

    def by_columns() -> None:
        """From the snapshot, with no earlier plan to start from."""
        programs.append(program := Mpc().program(snapshot, Horizon.of(snapshot)))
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
