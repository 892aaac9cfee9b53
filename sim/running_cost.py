"""The system cost while a run is under way: the accounts of the rows that have been recorded so far.

A swap is recorded when it starts, a drive or a session when it ends, and a meter's reading at the end of
each interval.
"""

import numpy as np

from .accounts import Window, accounts, metered_peaks_kw
from .legs import RouteTable, along_drives
from .model import Expressway
from .tables import COLUMN_TYPES, add_costs

_LOGS = "grid", "charging", "drives", "swaps", "sessions", "plugging", "abandoned", "ends"


class RunningCost:
    """Each call reads only the new rows, so that asking at every step of a long run stays quick."""

    def __init__(self, model: Expressway) -> None:
        self._model, self._scenario = model, model.world.scenario
        self._window = Window(self._scenario.settings.time.warmup_hours)
        self._routes, self._rows_read = RouteTable(model.world), dict.fromkeys(_LOGS, 0)
        self._without_peaks = 0.0
        self._peaks_kw = np.zeros((len(self._scenario.stations), len(self._scenario.billing.per_kw)))
        self._first_open_reading = 0
        """The first row of the meter's window that has not ended yet."""

    def up_to_now(self) -> float:
        scenario, records, tables = self._scenario, self._model.world.records, {}
        self._model.through_traffic.record_arrivals()
        for name, read in self._rows_read.items():
            tables[name] = getattr(records, name).copy(COLUMN_TYPES, read)
            self._rows_read[name] = len(getattr(records, name))
        tables["legs"], ends = along_drives(tables["drives"], self._routes), tables["ends"]
        departures_h = self._model.trips["depart_h"][ends["vehicle"]]
        tables["trips"] = ends | {"depart_h": departures_h, "detour_min": ends["detour_h"] * 60}
        add_costs(self._model, tables)
        totals = accounts(scenario, tables, self._window).totals()
        self._without_peaks += totals["system_cost"] - totals["demand_charge"]
        return self._without_peaks + self._demand_charge() + self._cost_of_queues()

    def _demand_charge(self) -> float:
        """The demand charge so far. Peaks cannot be summed, and a meter's window may span several steps."""
        billing, world = self._scenario.billing, self._model.world
        if not billing.per_kw.any():
            return 0.0
        grid = world.records.grid.copy(COLUMN_TYPES, self._first_open_reading)
        self._peaks_kw = np.maximum(self._peaks_kw, metered_peaks_kw(self._scenario, grid, self._window))
        self._first_open_reading += int(
            np.sum(billing.window_at(grid["start_h"]) < billing.window_at(world.env.now))
        )
        return float(np.sum(self._peaks_kw @ billing.per_kw))

    def _cost_of_queues(self) -> float:
        """The delay cost of the drivers who are still waiting or plugged in, and so have no row yet."""
        now_h, from_h = self._model.world.env.now, self._window.from_h
        waited_h = sum(
            max(now_h - max(visit.arrive_h + visit.break_h, from_h), 0.0)
            for station in self._model.stations.values()
            for visit in (*station.queue, *(station.plugs.sessions if station.plugs else ()))
        )
        return waited_h * self._scenario.settings.demand.time_value_per_h
