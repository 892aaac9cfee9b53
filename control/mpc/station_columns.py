"""The columns that the master has from the start: one method for each family.

They are the stations' own variables. s is a station, p a period, t a slot, w a window of the meter, m a month
and k a tranche.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from ..common.queues import added_wait_h
from .rows import Rows, charger_hours, most_window_kw, paid_room_kw
from .safety_stock import safety_tranches
from .sets import Sets
from .sparse import ABSENT, ColumnBuilder

BAY_LOADS = np.array([0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1.0])
"""The edges of the bays' tranches, as shares of their time: closest where the waiting climbs fastest."""
LEAST_SWAP_H = 1e-6  # so that instant swaps divide nothing by zero


class StationColumns:
    """Each family's column numbers; and `cost`, `upper` and `matrix` for all of them together."""

    def __init__(self, sets: Sets, rows: Rows, lead_time_demand: Floats) -> None:
        """`lead_time_demand`, by station and slot, is what the safety stock is for."""
        self._sets, self._horizon, self._rows = sets, sets.horizon, rows
        self._builder = ColumnBuilder()
        self._time_value = sets.snapshot.rules.time_value_per_h
        self._slot_h = np.append(np.diff(sets.horizon.slots_h), 0.0)
        """By slot: the hours until the next."""
        self._most_swaps = float(sets.group_size.sum() * np.diff(sets.first_job).max())
        """More swaps than any plan has. The Lagrangian bound needs a finite upper bound on every column."""
        self.full_bay_price = np.zeros(rows.linking + 1)
        """By bay row: the cost of its last tranche."""
        holding_cost = self._holding_cost()

        self.export = self._add_export()
        self.spill = self._add_spill()
        self.imports = self._add_imports()
        self.headroom = self._add_headroom()
        self.peak_rise = self._add_peak_rise()
        self.idle_chargers = self._add_idle_chargers()
        self.held = self._add_held(holding_cost)
        self.safety_stock = self._add_safety_stock(holding_cost, lead_time_demand)
        self.bay_use = self._add_bay_use()
        self.bay_queue = self._add_bay_queue()
        self.cost, self.upper, self.matrix = self._builder.finished(rows.linking)

    def _add_export(self) -> Ints:
        """0 <= export[s, p] <= the export limit. It earns the export price."""
        columns = self._builder.add(-self._horizon.export_price, self._horizon.most_export_kwh)
        self._builder.enter(columns, self._rows.energy, 1.0)
        return columns

    def _add_spill(self) -> Ints:
        """0 <= spill[s, p] <= solar[s, p]: solar energy that is not used. It is free."""
        columns = self._builder.add(0.0, self._horizon.solar_kwh)
        self._builder.enter(columns, self._rows.energy, 1.0)
        return columns

    def _add_imports(self) -> Ints:
        """0 <= imports[s, p] <= what the connection allows, at the import price."""
        columns = self._builder.add(self._horizon.price, self._horizon.most_import_kwh)
        self._builder.enter(columns, self._rows.energy, -1.0)
        weights = self._horizon.demand_charge.weights
        window, period = np.nonzero(weights)
        self._builder.enter(columns[:, period], self._rows.peak[:, window], weights[window, period])
        return columns

    def _add_headroom(self) -> Ints:
        """0 <= headroom[s, w]: the slack of a peak row."""
        most_kw = paid_room_kw(self._sets) + self._most_rise_kw()
        columns = self._builder.add(0.0, most_kw, where=self._rows.peak != ABSENT)
        self._builder.enter(columns, self._rows.peak, 1.0)
        return columns

    def _add_peak_rise(self) -> Ints:
        """0 <= peak_rise[s, m] <= the connection less the peak so far, in kW, at the demand charge."""
        charge = self._horizon.demand_charge
        columns = self._builder.add(charge.per_kw, self._most_rise_kw(), where=charge.per_kw > 0)
        self._builder.enter(columns[:, charge.month], self._rows.peak, -1.0)
        return columns

    def _most_rise_kw(self) -> Floats:
        """By station, as a column: by how much the connection allows the peak to rise."""
        return (most_window_kw(self._sets) - paid_room_kw(self._sets)).max(axis=1, keepdims=True, initial=0.0)

    def _add_idle_chargers(self) -> Ints:
        """0 <= idle_chargers[s, p]: the slack of a charger row, in hours."""
        columns = self._builder.add(0.0, charger_hours(self._sets), where=self._rows.charger != ABSENT)
        self._builder.enter(columns, self._rows.charger, 1.0)
        return columns

    def _add_held(self, holding_cost: Floats) -> Ints:
        """0 <= held[s, t]: ready batteries that are kept until the next slot, at their idle wear."""
        batteries = np.array([[spec.batteries] for spec in self._sets.specs])
        columns = self._builder.add(holding_cost, batteries)
        self._carry_to_next_slot(columns)
        return columns

    def _add_safety_stock(self, holding_cost: Floats, lead_time_demand: Floats) -> Ints:
        """0 <= safety_stock[s, t, k] <= its tranche: as `held`, less the waiting that it may well spare."""
        sizes, chances = safety_tranches(lead_time_demand)
        spared = chances * self._time_value * self._slot_h[:, None]
        columns = self._builder.add(holding_cost[..., None] - spared, sizes)
        self._carry_to_next_slot(np.moveaxis(columns, -1, 0))
        return columns

    def _add_bay_use(self) -> Ints:
        """0 <= bay_use[s, p, k] <= its tranche: swaps, at the waiting that one more adds at that load."""
        specs, hours = self._sets.specs, self._horizon.hours[:, None]
        loads = (BAY_LOADS[1:] + BAY_LOADS[:-1]) / 2
        wait_h = np.array([added_wait_h(loads, spec, hours) for spec in specs])
        capacity = np.array([spec.bays / max(spec.swap_h, LEAST_SWAP_H) * hours for spec in specs])
        # The drivers of other packs fill the first tranches.
        taken = np.minimum(self._horizon.busy_bays / [[spec.bays] for spec in specs], BAY_LOADS[-2])
        sizes = np.minimum(capacity * np.diff(np.maximum(BAY_LOADS, taken[..., None])), self._most_swaps)
        rows = self._rows.bay[:, :-1, None]
        columns = self._builder.add(wait_h * self._time_value, sizes, where=rows != ABSENT)
        self._builder.enter(columns, rows, -1.0)
        self.full_bay_price[rows[..., 0]] = wait_h[..., -1] * self._time_value
        return columns

    def _add_bay_queue(self) -> Ints:
        """0 <= bay_queue[s, p]: swaps that the period has no time for. They wait for the next."""
        bay, hours = self._rows.bay, self._horizon.hours
        cost = hours * self._sets.wait_cost_per_h
        columns = self._builder.add(cost, self._most_swaps, where=bay[:, :-1] != ABSENT)
        self._builder.enter(columns, bay[:, :-1], -1.0)
        self._builder.enter(columns, bay[:, 1:], 1.0)
        return columns

    def _carry_to_next_slot(self, columns: Ints) -> None:
        """Each of these columns, whose last axes are station and slot, moves a ready battery on."""
        ready = self._rows.ready
        following = np.column_stack([ready[:, 1:], np.full(len(ready), ABSENT)])
        self._builder.enter(columns, ready, -1.0)
        self._builder.enter(columns, following, 1.0)

    def _holding_cost(self) -> Floats:
        """By station and slot: a ready battery's wear until the next slot."""
        levels, ready_level = self._sets.levels, self._sets.ready_level
        per_h = np.array([[levels.idle_per_h(station)[level]] for station, level in enumerate(ready_level)])
        return self._slot_h * per_h
