"""A cost that no controller can come below, from a relaxation that shares no code with the planners.

docs/bound.md has the argument and its conditions. The vehicles' ways are added to the stations' program as
they are found worth adding, and the figure that is returned is a bound however early that stops.
"""

import math

import highspy
import numpy as np
from scipy import sparse

import swapway
from swapway.core.arrays import Floats, Ints

from .bound_stations import Program, Stations, in_bands
from .bound_trips import OutOfScopeError, Ways, all_ways

SLOT_H = 0.25
BANDS = 4  # below `soc_ready`
GAP = 5e-4  # the search ends this close to the relaxation's optimum
MOST_ROUNDS = 60
CHUNK = 20_000  # swaps that are priced at once


def lower_bound(scenario: swapway.Scenario, seed: int = 0, replication: int = 0) -> float:
    """Of `system_cost` less `through_cost`, in this replication, for any controller that asks no release."""
    edges_h = np.append(np.arange(0, scenario.close_h - 1e-9, SLOT_H), scenario.close_h)
    _require_conditions(scenario, edges_h)
    battery = scenario.settings.battery
    at_first = swapway.Simulation(scenario, seed, replication=replication).snapshot.stations.values()
    stock = [np.array([each.soc for each in station.batteries]) for station in at_first]
    trips = swapway.simulate(scenario, "asap", seed, replication=replication).trips  # the same for all
    trips = trips[trips.needs_swap & (trips.outcome != "infeasible")]
    bands = np.unique([*np.linspace(battery.soc_min, battery.soc_ready, BANDS + 1), battery.soc_max])
    program = Program()
    stations = Stations(program, scenario, stock, bands, edges_h)
    if not len(trips):
        return _solve(program)[0]
    pricing = _Pricing(scenario, all_ways(scenario, trips, bands), stations, bands, edges_h)
    one_way = program.rows(np.ones(len(trips)), np.ones(len(trips)))
    duals = np.zeros(program.highs.getNumRow())
    _, ways, slots = pricing.best(duals)
    pricing.add(program, one_way, ways, slots)
    pricing.add(program, one_way, ways, np.full_like(slots, pricing.never))  # so that there is a solution
    bound = -math.inf
    for _ in range(MOST_ROUNDS):
        cost, duals = _solve(program)
        least, ways, slots = pricing.best(duals)
        gain = np.minimum(least - duals[one_way], 0.0)
        bound = max(bound, cost + gain.sum())
        if cost - bound <= GAP * abs(cost) + 1e-6:
            break
        pricing.add(program, one_way, ways[gain < -1e-9], slots)
    return float(bound)


def _require_conditions(scenario: swapway.Scenario, edges_h: Floats) -> None:
    settings, specs = scenario.settings, scenario.stations.values()
    changes_h = [scenario.billing.window_edges_h]
    for supply in scenario.supplies.values():
        changes_h += [s.edges_h[1:-1][np.diff(s.values) != 0] for s in (supply.price, supply.export_price)]
    changes_h = np.concatenate(changes_h).clip(0, scenario.close_h)
    faults = {
        "its wear is not `throughput`": settings.wear.model != "throughput",
        "it has outages": settings.outages,
        "it has a warm-up": settings.time.warmup_hours,
        "it allows detours": settings.network.max_detour_min,
        "swap times are drawn": any(spec.drawn_swap_min for spec in specs),
        "a price or a meter's window changes within a slot": np.abs(changes_h[:, None] - edges_h)
        .min(axis=1)
        .max()
        > 1e-6,
    }
    for fault, holds in faults.items():
        if holds:
            raise OutOfScopeError(fault)


def _solve(program: Program) -> tuple[float, Floats]:
    highs = program.highs
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"The relaxation was not solved: {highs.getModelStatus().name}.")
    return highs.getObjectiveValue() + program.offset, np.array(highs.getSolution().row_dual)


class _Pricing:
    """What each swap costs in each slot, and which rows it enters. One more slot stands for never."""

    def __init__(
        self, scenario: swapway.Scenario, ways: Ways, stations: Stations, bands: Floats, edges_h: Floats
    ) -> None:
        battery, swaps = scenario.settings.battery, ways.swaps
        self._ways, self._edges_h, self.never = ways, edges_h, len(edges_h) - 1
        self._per_h = scenario.settings.demand.time_value_per_h / np.bincount(ways.way)[ways.way]
        taken_kwh = (in_bands(swaps.soc_out, bands) - in_bands(swaps.soc_in, bands)) * battery.capacity_kwh
        # A swap that may leave more than it takes can raise the tanks above what they held in its slot.
        net_kwh = (battery.soc_ready - swaps.highest_in)[:, None] * battery.capacity_kwh
        self._fixed = stations.per_kwh_h * SLOT_H * np.minimum(net_kwh[:, 0], 0.0)

        usable_kwh = (battery.soc_max - battery.soc_min) * battery.capacity_kwh
        lags = np.arange(1, math.ceil(usable_kwh / stations.fast_kw.min() / SLOT_H) + 2)
        chargeable_kwh = stations.fast_kw[swaps.station] * lags * SLOT_H
        above_min_kwh = (battery.soc_ready - battery.soc_min) * battery.capacity_kwh
        below_max_kwh = (battery.soc_max - swaps.highest_in)[:, None] * battery.capacity_kwh
        before, after = (
            np.minimum(np.maximum(kwh - chargeable_kwh, 0.0), net_kwh)
            for kwh in (above_min_kwh, below_max_kwh)
        )
        self._factors = np.hstack([taken_kwh, -before, -after])
        """By swap, entry."""
        rows = [stations.balance.swapaxes(0, 1)]
        rows += [
            [_shifted(stations.floor, -lag) for lag in lags],
            [_shifted(stations.ceiling, lag - 1) for lag in lags],
        ]
        self._rows = np.pad(np.concatenate(rows).swapaxes(0, 1), ((0, 0), (0, 0), (0, 1)), constant_values=-1)
        """By station, entry, slot; -1 for none."""

    def _costs(self, swaps: Ints, slots: Ints) -> Floats:
        """A vehicle waits at least the mean of its swaps' delays, or else all the time that it can spare."""
        ways = self._ways
        delay_h = np.maximum(self._edges_h[slots] - ways.swaps.earliest_h[swaps], 0.0)
        return self._per_h[swaps] * np.minimum(delay_h, ways.spare_h[ways.way[swaps]]) + self._fixed[swaps]

    def best(self, duals: Floats) -> tuple[Floats, Ints, Ints]:
        """By vehicle, its least cost at these prices and the way that has it; by swap, its best slot."""
        ways = self._ways
        prices = np.append(duals, 0.0)[self._rows]
        ends_h = np.append(self._edges_h[1:], np.inf)
        least, slots = np.empty(len(ways.way)), np.empty(len(ways.way), int)
        for station, own_prices in enumerate(prices):
            here = np.flatnonzero(ways.swaps.station == station)
            for swaps in np.array_split(here, len(here) // CHUNK + 1):
                costs = (
                    self._costs(swaps[:, None], np.arange(self.never + 1)) - self._factors[swaps] @ own_prices
                )
                costs[ends_h < ways.swaps.earliest_h[swaps, None] - 1e-9] = np.inf
                least[swaps], slots[swaps] = costs.min(axis=1), costs.argmin(axis=1)
        totals = ways.cost + np.bincount(ways.way, least)
        best = np.lexsort((totals, ways.vehicle))[np.flatnonzero(np.diff(ways.vehicle, prepend=-1))]
        return totals[best], best, slots

    def add(self, program: Program, one_way: Ints, chosen: Ints, slots: Ints) -> None:
        """A column for each of these ways, which are in order."""
        ways, count = self._ways, len(chosen)
        swaps = np.flatnonzero(np.isin(ways.way, chosen))
        column = np.searchsorted(chosen, ways.way[swaps])
        costs = ways.cost[chosen] + np.bincount(column, self._costs(swaps, slots[swaps]))
        rows, factors = self._rows[ways.swaps.station[swaps], :, slots[swaps]], self._factors[swaps]
        used = (rows >= 0) & (factors != 0)
        places = (
            np.append(rows[used], one_way[ways.vehicle[chosen]]),
            np.append(column[used.nonzero()[0]], np.arange(count)),
        )
        matrix = sparse.csc_array((np.append(factors[used], np.ones(count)), places))
        limits = np.zeros(count), np.full(count, np.inf)
        program.highs.addCols(
            count, costs, *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )


def _shifted(rows: Ints, by: int) -> Ints:
    """For each slot, the row of the slot that is so many later; -1 beyond the run."""
    slots = np.arange(rows.shape[1]) + by
    return np.where((slots >= 0) & (slots < rows.shape[1]), rows.take(slots, axis=1, mode="clip"), -1)
