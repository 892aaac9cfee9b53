"""One plan's linear program, and the column generation that solves it."""

import numpy as np

from ...core.arrays import Floats, Ints
from ..common.site_load import RackUse
from .itinerary_columns import column_entries
from .master import TOLERANCE, Master, SolveFailed
from .pricing import Pricing, PricingProblem
from .sets import Sets
from .sparse import Entries, spans, values_at

GAIN_SHARE = 0.9
"""A round adds the columns that hold this share of the gain. Each of the others would cost a pivot too."""
SMOOTHING = 0.5
"""The weight of the best duals so far in those that are priced, which damps their swings (Wentges)."""
WIDE_BOX = 2.0  # a box this wide that still holds the master back is a sign that power is short
STALLED_WIDENING = 4  # when no column gains, only the box is in the way, so it can widen fast
LEAST_WEIGHT = 1e-7  # HiGHS's tolerance: a column with less is not in use


class Program(PricingProblem):
    """The pricing problem with its master. They take turns until no column improves the solution."""

    def __init__(self, sets: Sets, lead_time_demand: Floats) -> None:
        super().__init__(sets, lead_time_demand)
        self.master, self._control = (
            Master(sets, self.rows, self.station_columns),
            sets.snapshot.rules.control,
        )
        self.stopped_early = False
        """Whether a solve stopped at a limit."""
        self._column_itinerary: Ints = np.zeros(0, dtype=int)
        self._column_penalty: Floats = np.zeros(0)
        self._first_actions: list[tuple[Ints, Ints, Ints, Ints]] = []
        """Generated columns, their jobs in the first period, and each job's stay and action."""

    def solve(self, best: Pricing, slack: float = 1.0) -> Pricing:
        """Generate columns until the cost is proven within `slack` times `mpc_gap`.

        Returns the best bound's pricing.
        """
        master, has_resting_stays = self.master, False
        for rounds_left in reversed(range(self._control.mpc_rounds)):
            if not master.solve(centre=best.duals):
                break
            feasible, allowed_gap = master.infeasibility <= TOLERANCE, slack * self._allowed_gap()
            # Smoothed duals can miss a column that gains. The master's own, tried next, cannot.
            for smoothing in (SMOOTHING, 0.0):
                pricing = self.price(smoothing * best.duals + (1 - smoothing) * master.duals)
                if pricing.bound > best.bound:
                    best = pricing
                if master.cost + master.infeasibility - best.bound <= allowed_gap:
                    return best
                if not rounds_left:
                    break
                if not has_resting_stays and not feasible and master.box_width > WIDE_BOX:
                    # The grid cannot serve everyone. Stays at rest let the master keep within it at once.
                    at_rest = self.price(best.duals, resting=True)
                    has_resting_stays = self.add_columns(at_rest, always=True) > 0
                if self.add_columns(pricing) > 0:
                    break
            else:  # no column gains
                if feasible:
                    return best
                master.box_width *= STALLED_WIDENING
        if master.infeasibility > self.sets.shortage_cost:
            raise SolveFailed("stopped at a plan that counts on energy or batteries that it does not have")
        self.stopped_early = True
        return best

    def _allowed_gap(self) -> float:
        """Costs and credits can cancel in the objective, so the gap is a share of the turnover at least."""
        turnover = float(np.abs(self.station_columns.cost) @ self.master.station_values)
        return self._control.mpc_gap * max(abs(self.master.cost), turnover) + TOLERANCE

    def add_columns(self, pricing: Pricing, itineraries: Ints | None = None, always: bool = False) -> int:
        """Add the cheapest columns of these itineraries, by default each group's best. Returns how many.

        Unless `always`, only those are added whose reduced cost is negative at the master's own duals.
        """
        if itineraries is None:
            itineraries = np.flatnonzero(self.allowed & (self.reduced_costs(pricing) <= TOLERANCE))
        jobs, job_column = spans(self.sets.first_job, itineraries)
        stays = pricing.turns.stay[jobs]
        paths = self.stays.paths(pricing.stays, stays)
        rows, columns, values = column_entries(
            self.sets, self.rows, itineraries, jobs, job_column, pricing.turns.slot[jobs], paths
        )

        # The pricing problem took the linking rows' worth off each cost, so it is put back.
        linking_worth = values * pricing.duals[rows] * (rows < self.rows.linking)
        cost = pricing.value[itineraries] + np.bincount(columns, linking_worth, len(itineraries))
        reduced_cost = cost - np.bincount(columns, values * self.master.duals[rows], len(itineraries))
        added = always | (reduced_cost < -TOLERANCE)
        if not always and added.any():
            size = self.sets.group_size[self.sets.itinerary_group[itineraries]]
            added &= _hold_most_of(np.maximum(-reduced_cost, 0.0) * size)

        place, count, kept = np.cumsum(added) - 1, int(added.sum()), added[columns]
        entries = Entries(rows[kept], place[columns[kept]], values[kept])
        self.master.add_columns(cost[added], entries)

        acts_now = added[job_column] & (self.stays.listed.period[stays] == 0)
        column = len(self._column_itinerary) + place[job_column[acts_now]]
        jobs_now, stays_now = jobs[acts_now], stays[acts_now]
        self._first_actions.append((column, jobs_now, stays_now, pricing.stays.first_action[stays_now]))
        penalty = np.bincount(job_column, pricing.turns.penalty[jobs], len(itineraries))
        self._column_penalty = np.append(self._column_penalty, penalty[added].astype(float))
        self._column_itinerary = np.append(self._column_itinerary, itineraries[added])
        return count

    def fix_itineraries(self, groups: Ints, counts: Floats, pricing: Pricing) -> Pricing:
        """Hold these groups to `counts`, by itinerary. Returns the pricing to solve again from."""
        itineraries, _ = spans(self.sets.first_itinerary, groups)
        self.allowed[itineraries] = counts[itineraries] > 0
        self.master.fix_at_zero(np.flatnonzero(~self.allowed[self._column_itinerary]))

        # The last of a group's used itineraries keeps its row, and each other gets one of its own.
        used, group_row = itineraries[counts[itineraries] > 0], self.rows.itinerary_group
        not_last = used[:-1][np.diff(self.sets.itinerary_group[used]) == 0]
        for itinerary in not_last.tolist():
            columns = np.flatnonzero(self._column_itinerary == itinerary)
            row, count = int(group_row[itinerary]), float(counts[itinerary])
            group_row[itinerary] = self.master.split_row(row, columns, count)
        pricing = self.price(pricing.duals)
        self.add_columns(pricing, used, always=True)
        return pricing

    def itinerary_counts(self) -> Floats:
        """By itinerary: how many of its group take it in the master's solution."""
        counts = np.bincount(self._column_itinerary, self.master.weights, minlength=len(self.allowed))
        return counts.astype(float)

    def peaks_kw(self) -> Floats:
        """By station and month: the peak import in the solution."""
        rise_kw = values_at(self.master.station_values, self.station_columns.peak_rise)
        return self.sets.horizon.demand_charge.peak_kw + rise_kw

    def use(self) -> RackUse:
        """The swaps and the energy of the solution, by station and period."""
        sets, horizon, columns = self.sets, self.sets.horizon, self.station_columns
        counts, swaps = self.itinerary_counts()[sets.swap_itinerary] * sets.refills, slice(sets.swaps)
        lacking_kwh = sets.levels.draw_kwh[sets.job_level[swaps], sets.ready_level[sets.swap_station]]
        totals = np.zeros((len(sets.specs), horizon.periods + 1, 2))
        np.add.at(
            totals, (sets.swap_station, horizon.period_at(sets.arrive_h)), np.c_[counts, counts * lacking_kwh]
        )
        imports, export, spill = (
            values_at(self.master.station_values, each)
            for each in (columns.imports, columns.export, columns.spill)
        )
        drawn_kwh = imports + horizon.solar_kwh - horizon.own_kwh - export - spill
        return RackUse(horizon.edges_h, totals[:, :-1, 0].clip(0), totals[:, :-1, 1], drawn_kwh)

    def real_cost(self) -> float:
        """The solution's cost, with waiting at the drivers' own value of time and no penalty on it."""
        sets, master = self.sets, self.master
        queued_h = values_at(master.station_values, self.station_columns.bay_queue) @ sets.horizon.hours
        margin_per_h = sets.wait_cost_per_h - sets.snapshot.rules.time_value_per_h
        return master.cost - float(self._column_penalty @ master.weights + margin_per_h * queued_h.sum())

    def first_actions(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The solution's first period: jobs, a stay and action of each, and how many batteries take it."""
        column, job, stay, action = map(np.concatenate, zip(*self._first_actions, strict=True))
        batteries = self.master.weights[column]
        used = batteries > LEAST_WEIGHT
        return job[used], stay[used], action[used], batteries[used]


def _hold_most_of(gain: Floats) -> np.ndarray:
    """By column: whether it is among the largest, which make up `GAIN_SHARE` of the sum."""
    ranked = np.sort(gain)[::-1]
    return gain >= ranked[np.searchsorted(ranked.cumsum(), GAIN_SHARE * ranked.sum())]
