"""The columns that the master has from the start: one method for each family.

They are the stations' own variables. s is a station, p a period, t a slot and k a tranche.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from ...scenario.laws.bill import energy_cost
from ..planning.queues import added_wait_h
from .rows import Rows, within_peak_kwh
from .safety_stock import safety_tranches
from .sets import Sets
from .sparse import ABSENT, ColumnBuilder, values_at

LEAST_SHORTAGE_COST = 0.1
"""Tolerances are scaled by the shortage cost, so it must stay above zero when all else is free."""
BACKLOG_WAIT_FACTOR = 2
"""An hour of backlog costs this many hours of a driver's time, on top of the shortage cost. It is a margin
by choice: the world rushes a battery for a waiting driver, so a plan must not gain by leaving one waiting."""
LEAST_TIME_VALUE_PER_H = 1.0  # a backlog must cost something even where drivers' time is given no value
FINAL_BACKLOG_H = 1.0  # a driver who still waits at the last slot is taken to wait this much longer
CREDITED_H = 6.0
"""Waiting further ahead is no saving of a release now: later ones, not in the program, could avoid it."""

BAY_LOADS = np.array([0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1.0, 1.5])
"""The edges of the bays' tranches, as shares of their time: closest where the waiting climbs fastest."""
OVERLOAD = BAY_LOADS[-1] + 1  # the load that prices the last tranche, which has no end and so no middle
LEAST_SWAP_H = 1e-6  # so that instant swaps divide nothing by zero

FULL_CONNECTION = 0.95
"""An import of this share of the limit counts as all of it: a solve stops a little short of its optimum."""
LASTING_BACKLOG = 1  # drivers; a smaller backlog may be no more than a fraction of an expected vehicle


class StationColumns:
    """Each family's column numbers; and `cost`, `upper` and `matrix` for all of them together."""

    def __init__(self, sets: Sets, rows: Rows, surprises: Floats) -> None:
        """`surprises`, by station and slot, are the expected swaps that the safety stock is for."""
        self._sets, self._horizon, self._rows = sets, sets.horizon, rows
        self._builder = ColumnBuilder()
        self._time_value = sets.snapshot.rules.time_value_per_h
        self._slot_h = np.append(np.diff(sets.horizon.slots_h), 0.0)
        """By slot: the hours until the next."""
        self._most_swaps = float(sets.group_size.sum() * np.diff(sets.first_call).max())
        """More than any plan has. The Lagrangian bound needs a finite upper bound on every column."""
        self.shortage_cost = _shortage_cost(sets)
        """What it costs to rush an empty battery for a waiting driver: the scale of the program's duals."""

        within_kwh = within_peak_kwh(sets)
        beyond_kwh = sets.horizon.most_import_kwh - within_kwh
        most_rise_kw = (beyond_kwh / sets.horizon.hours).max(axis=1, keepdims=True)
        holding_cost = self._holding_cost()
        self._import_cost, self._export_cost = _costs_per_kwh(sets)

        self.export = self._add_export()
        self.spill = self._add_spill()
        self.imports = self._add_imports(within_kwh)
        self.extra_import = self._add_extra_import(beyond_kwh)
        self.headroom = self._add_headroom(most_rise_kw)
        self.peak_rise = self._add_peak_rise(most_rise_kw)
        self.held = self._add_held(holding_cost)
        self.backlog = self._add_backlog()
        self.safety_stock = self._add_safety_stock(holding_cost, surprises)
        self.bay_use = self._add_bay_use()
        self.cost, self.upper, self.matrix = self._builder.finished(rows.linking)

    def _add_export(self) -> Ints:
        """0 <= export[s, p] <= the export limit. It earns the export price."""
        columns = self._builder.add(self._export_cost, self._horizon.most_export_kwh)
        self._builder.enter(columns, self._rows.energy, 1.0)
        return columns

    def _add_spill(self) -> Ints:
        """0 <= spill[s, p] <= solar[s, p]: solar energy that is not used. It is free."""
        columns = self._builder.add(0.0, self._horizon.solar_kwh)
        self._builder.enter(columns, self._rows.energy, 1.0)
        return columns

    def _add_imports(self, within_kwh: Floats) -> Ints:
        """0 <= imports[s, p] <= what the connection and the peak so far allow, at the import price."""
        columns = self._builder.add(self._import_cost, within_kwh)
        self._builder.enter(columns, self._rows.energy, -1.0)
        return columns

    def _add_extra_import(self, beyond_kwh: Floats) -> Ints:
        """0 <= extra_import[s, p] <= the rest of the connection, at the import price. It raises the peak."""
        columns = self._builder.add(self._import_cost, beyond_kwh)
        self._builder.enter(columns, self._rows.energy, -1.0)
        self._builder.enter(columns, self._rows.peak, 1.0)
        return columns

    def _add_headroom(self, most_rise_kw: Floats) -> Ints:
        """0 <= headroom[s, p]: the slack of a peak row."""
        columns = self._builder.add(0.0, most_rise_kw * self._horizon.hours, where=self._rows.peak != ABSENT)
        self._builder.enter(columns, self._rows.peak, 1.0)
        return columns

    def _add_peak_rise(self, most_rise_kw: Floats) -> Ints:
        """0 <= peak_rise[s] <= the connection less the peak so far, in kW, at the demand charge."""
        columns = self._builder.add(self._horizon.charge_per_kw, most_rise_kw)
        self._builder.enter(columns, self._rows.peak, -self._horizon.hours)
        return columns[:, 0]

    def _add_held(self, holding_cost: Floats) -> Ints:
        """0 <= held[s, t]: ready batteries that are kept until the next slot, at their idle wear."""
        batteries = np.array([[spec.batteries] for spec in self._sets.specs])
        columns = self._builder.add(holding_cost, batteries + self._most_swaps)
        self._carry_to_next_slot(columns, 1.0)
        return columns

    def _add_backlog(self) -> Ints:
        """0 <= backlog[s, t]: drivers who wait for a ready battery until the next slot, at a penalty."""
        columns = self._builder.add(self._backlog_cost(), self._most_swaps, where=self._rows.ready != ABSENT)
        self._carry_to_next_slot(columns, -1.0)
        return columns

    def _add_safety_stock(self, holding_cost: Floats, surprises: Floats) -> Ints:
        """0 <= safety_stock[s, t, k] <= its tranche: as `held`, less the waiting that it may well spare."""
        sizes, chances = safety_tranches(surprises)
        spared = chances * self._time_value * self._slot_h[:, None]
        columns = self._builder.add(holding_cost[..., None] - spared, sizes)
        self._carry_to_next_slot(np.moveaxis(columns, -1, 0), 1.0)
        return columns

    def _add_bay_use(self) -> Ints:
        """0 <= bay_use[s, p, k] <= its tranche: swaps, at the waiting that one more adds at that load."""
        specs, hours = self._sets.specs, self._horizon.hours[:, None]
        loads = np.append((BAY_LOADS[1:] + BAY_LOADS[:-1]) / 2, OVERLOAD)
        wait_h = np.array([added_wait_h(loads, spec, hours) for spec in specs])
        capacity = np.array([spec.bays / max(spec.swap_h, LEAST_SWAP_H) * hours for spec in specs])
        sizes = np.minimum(capacity * np.append(np.diff(BAY_LOADS), np.inf), self._most_swaps)
        rows = self._rows.bay[:, :-1, None]
        columns = self._builder.add(wait_h * self._time_value, sizes, where=rows != ABSENT)
        self._builder.enter(columns, rows, -1.0)
        return columns

    def _carry_to_next_slot(self, columns: Ints, batteries: float) -> None:
        """Each of these columns, whose last axes are station and slot, moves so many ready batteries on."""
        ready = self._rows.ready
        following = np.column_stack([ready[:, 1:], np.full(len(ready), ABSENT)])
        self._builder.enter(columns, ready, -batteries)
        self._builder.enter(columns, following, batteries)

    def _holding_cost(self) -> Floats:
        """By station and slot: a ready battery's wear until the next slot."""
        levels, ready_level = self._sets.levels, self._sets.ready_level
        per_h = np.array([[levels.idle_per_h(station)[level]] for station, level in enumerate(ready_level)])
        return self._slot_h * per_h

    def _backlog_cost(self) -> Floats:
        """By slot."""
        per_h = self.shortage_cost + BACKLOG_WAIT_FACTOR * max(self._time_value, LEAST_TIME_VALUE_PER_H)
        return per_h * np.append(self._slot_h[:-1], FINAL_BACKLOG_H)

    def penalty(self, values: Floats) -> float:
        """The part of a solution's cost that only deters a backlog, and that nobody will pay."""
        credited = self._horizon.slots_h < self._horizon.edges_h[0] + CREDITED_H
        waiting_cost = self._time_value * self._slot_h * credited
        return float((values[self.backlog] * (self._backlog_cost() - waiting_cost)).sum())

    def short_of_power(self, values: Floats) -> np.ndarray:
        """By station: whether a solution uses all of its connection now, and drivers soon wait even so."""
        horizon = self._horizon
        near_backlog = values[self.backlog[:, : horizon.edge_slot(horizon.near) + 1]].max(axis=1)
        import_kwh = values_at(values, self.imports[:, 0]) + values_at(values, self.extra_import[:, 0])
        at_limit = import_kwh > FULL_CONNECTION * horizon.most_import_kwh[:, 0]
        return (near_backlog > LASTING_BACKLOG) & at_limit


def _costs_per_kwh(sets: Sets) -> tuple[Floats, Floats]:
    """By station and period: what one kWh of import adds to the bill, and what one of export does."""
    price, export_price = sets.horizon.price, sets.horizon.export_price
    one, none = np.ones_like(price), np.zeros_like(price)
    return energy_cost(one, price, none, export_price), energy_cost(none, price, one, export_price)


def _shortage_cost(sets: Sets) -> float:
    """The mean over the stations, for a battery at the lowest level."""
    costs = [sets.levels.lateness(s, level, sets.horizon)[0] for s, level in enumerate(sets.ready_level)]
    return max(float(np.mean(costs)), LEAST_SHORTAGE_COST)
