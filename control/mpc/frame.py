"""The program's rows, and the columns that do not depend on any battery's path: grid, pool and bays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from ...core.arrays import Floats, Ints
from ..planning.queues import added_wait_h
from .choices import Choices
from .reserve import tranches

LOADS = np.array([0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1.0, 1.5])
"""The waiting for a bay is counted in tranches between these shares of the bays' time."""
CREDITED_H = 6.0
"""Waiting further ahead is no saving of a release now: later ones, not in the program, could avoid it."""


class Frame:
    """Every row is an equation. By station, they balance:

    - `power`: in each period, the batteries' draw against import, export and solar;
    - `pool`: at each slot, the ready batteries that join, are handed out, are kept, or are owed to a queue;
    - `bay`: in each period in which some vehicle has a choice, the swaps against their tranches; else -1.

    One row per group follows them, for its count.
    """

    def __init__(self, choices: Choices, surprises: Floats) -> None:
        self._choices, horizon = choices, choices.horizon
        self._rows, self._columns = 0, 0
        self._parts: list[tuple[Floats, Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        stations = len(choices.specs)
        self.power = self._new_rows(np.ones((stations, horizon.periods), dtype=bool))
        self.pool = self._new_rows(np.ones((stations, len(horizon.slots_h)), dtype=bool))
        levels = choices.levels
        hurry = np.mean([levels.lateness(s, target, horizon)[0] for s, target in enumerate(choices.targets)])
        self.hurry = max(float(hurry), 0.1)
        """What it costs to hurry an empty battery for a waiting driver: the scale of the program's prices."""
        self.hurry_per_kwh = self.hurry / (levels.kwh[-1] - levels.kwh[0])
        self._most_swaps = float(choices.count.sum() * np.diff(choices.first_call).max())
        self._add_grid()
        self._add_pool(surprises)
        self._add_bays()
        self.links = self._rows
        """The number of rows before those of the groups."""
        self.right: Floats = np.append(np.zeros(self.links), choices.count)
        self.right[self.power] = horizon.solar_kwh
        self.cost, self.upper = map(np.concatenate, zip(*self._parts, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        self.matrix = csc_array((values, (rows, columns)), shape=(self.links, self._columns))
        self.way_entries = self._way_entries()
        """By link row and way: the ready batteries and the bays that it takes."""

    def short_of_power(self, values: Floats) -> np.ndarray:
        """By station: whether these columns use all of its connection now, and drivers soon wait even so."""
        horizon = self._choices.horizon
        waiting = values[self._owed[:, : horizon.edge_slot(horizon.near) + 1]].max(axis=1)
        import_kwh = np.where(self._imports >= 0, values[self._imports], 0.0).sum(axis=0)
        return (waiting > 1) & (import_kwh > 0.95 * horizon.most_import_kwh[:, 0])

    def deterrent(self, values: Floats) -> float:
        """The part of these columns' cost that only deters a plan from leaving drivers waiting."""
        return float((values[self._owed] * self._deterrent).sum())

    def _new_rows(self, wanted: np.ndarray) -> Ints:
        rows = np.full(wanted.shape, -1)
        rows[wanted] = self._rows + np.arange(wanted.sum())
        self._rows += int(wanted.sum())
        return rows

    def _add(self, cost: ArrayLike, upper: ArrayLike, entries: Sequence[tuple[Ints, ArrayLike]]) -> Ints:
        """Columns from zero to `upper`, with a value in some rows; all broadcast. Row -1 is none."""
        cost, upper, first = np.broadcast_arrays(cost, upper, entries[0][0])
        kept = (upper > 0) & (first >= 0)
        columns = np.full(kept.shape, -1)
        columns[kept] = self._columns + np.arange(kept.sum())
        self._columns += int(kept.sum())
        self._parts.append((cost[kept], upper[kept]))
        for rows, values in entries:
            self._enter(rows, columns, values)
        return columns

    def _enter(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        real = (rows >= 0) & (columns >= 0)
        self._entries.append((rows[real], columns[real], values[real]))

    def _add_grid(self) -> None:
        choices, horizon = self._choices, self._choices.horizon
        self._add(-horizon.export_price, horizon.most_export_kwh, [(self.power, 1.0)])
        self._add(0.0, horizon.solar_kwh, [(self.power, 1.0)])
        peak_kw = np.array([[state.peak_kw] for state in choices.snapshot.stations.values()])
        paid_kwh = np.minimum(
            horizon.most_import_kwh, peak_kw * horizon.hours if horizon.charge_per_kw else np.inf
        )
        paid = self._add(horizon.price, paid_kwh, [(self.power, -1.0)])
        # Import beyond the peak so far raises the peak.
        more_kwh = horizon.most_import_kwh - paid_kwh
        self.peak = peak = self._new_rows(more_kwh > 0)
        more = self._add(horizon.price, more_kwh, [(self.power, -1.0), (peak, 1.0)])
        self._imports = np.array([paid[:, 0], more[:, 0]])
        most_kw = (more_kwh / horizon.hours).max(axis=1, keepdims=True)
        self._add(0.0, most_kw * horizon.hours, [(peak, 1.0)])
        self.raised: Ints = self._add(
            horizon.charge_per_kw, most_kw, [(peak.max(axis=1, keepdims=True), 0.0)]
        )
        """By station: the column for the rise of its peak, or -1."""
        self._enter(peak, self.raised, -horizon.hours)

    def _add_pool(self, surprises: Floats) -> None:
        choices, horizon = self._choices, self._choices.horizon
        pool, hours = self.pool, np.append(np.diff(horizon.slots_h), 0.0)
        following = np.column_stack([pool[:, 1:], np.full(len(pool), -1)])
        idle = hours * np.array([[choices.levels.idle_per_h(s)[t]] for s, t in enumerate(choices.targets)])
        batteries = np.array([[spec.batteries] for spec in choices.specs])
        self._add(idle, batteries + self._most_swaps, [(pool, -1.0), (following, 1.0)])
        # The world hurries batteries for a waiting driver, so a plan must not gain by leaving one waiting.
        time_value = choices.snapshot.rules.time_value_per_h
        owed = (self.hurry + 2 * max(time_value, 1.0)) * np.append(hours[:-1], 1.0)
        self._owed = self._add(owed, self._most_swaps, [(pool, 1.0), (following, -1.0)])
        self._deterrent = owed - time_value * hours * (horizon.slots_h < horizon.edges_h[0] + CREDITED_H)
        sizes, chances = tranches(surprises)
        spared = chances * time_value * hours[:, None]
        self._add(idle[..., None] - spared, sizes, [(pool[..., None], -1.0), (following[..., None], 1.0)])

    def _add_bays(self) -> None:
        choices, horizon = self._choices, self._choices.horizon
        swaps = slice(choices.swaps)
        cells = choices.station[swaps], horizon.period_at(choices.arrive_h)
        free = np.diff(choices.first_way)[choices.way_group[choices.call_way[swaps]]] > 1
        wanted = np.zeros((len(choices.specs), horizon.periods + 1), dtype=bool)
        wanted[cells[0][free], cells[1][free]] = True
        wanted[:, -1] = False
        self.bay = self._new_rows(wanted)
        self.swap_bay: Ints = self.bay[cells]
        loads, hours = np.append((LOADS[1:] + LOADS[:-1]) / 2, LOADS[-1] + 1), horizon.hours[:, None]
        waits_h = np.array([added_wait_h(loads, spec, hours) for spec in choices.specs])
        most = np.array([spec.bays / max(spec.swap_h, 1e-6) * hours for spec in choices.specs])
        sizes = np.minimum(most * np.append(np.diff(LOADS), np.inf), self._most_swaps)
        self._add(waits_h * choices.snapshot.rules.time_value_per_h, sizes, [(self.bay[:, :-1, None], -1.0)])

    def _way_entries(self) -> csc_array:
        choices = self._choices
        way, station = choices.call_way[: choices.swaps], choices.station[: choices.swaps]
        slot = np.minimum(choices.position.astype(int), self.pool.shape[1] - 2)
        later = (choices.position - slot) * choices.refills
        rows = np.concatenate([self.pool[station, slot], self.pool[station, slot + 1], self.swap_bay])
        values = np.concatenate([later - choices.refills, -later, self.swap_bay >= 0])
        real = np.abs(values) > 1e-9
        entries = values[real], (rows[real], np.tile(way, 3)[real])
        return csc_array(entries, shape=(self.links, len(choices.way_group)))
