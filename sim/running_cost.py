"""The system cost while a run is under way, each part from the moment at which it is certain.

A swap counts whole when it starts, a drive when its stretch ends, and the demand charge whenever a month's
peak rises. The books are kept apart from this, and a test holds the two against each other.
"""

import numpy as np

from ..agents.records import Log
from ..core.arrays import Columns
from ..scenario.laws.bill import energy_cost
from .legs import RouteTable, along_stretches
from .model import Expressway
from .tables import per_station, spell_wear
from .through_traffic import driving_cost


class RunningCost:
    def __init__(self, model: Expressway) -> None:
        self._model, self._scenario = model, model.world.scenario
        scenario, billing = self._scenario, self._scenario.billing
        self._from_h = scenario.settings.time.warmup_hours - 1e-9
        self._per_h = scenario.settings.demand.time_value_per_h
        self._routes, self._slow_kw = RouteTable(model.world), per_station(scenario, "slow_kw")
        self._rows_read: dict[Log, int] = {}
        self._settled = 0.0
        self._window_periods = billing.period_at(billing.window_edges_h[:-1]).tolist()
        self._window_kwh: dict[float, tuple[int, float]] = {}
        self._peak_kw: dict[tuple[float, int], float] = {}

    def up_to_now(self) -> float:
        records = self._model.world.records
        for log, cost in (
            (records.grid, self._bill),
            (records.charging, self._charging),
            (records.stretches, self._driving),
            (records.swaps, self._visits),
            (records.abandoned, self._visits),
            (records.ends, self._ends),
        ):
            if len(log) > (read := self._rows_read.get(log, 0)):
                self._settled += cost(log.columns(read))
                self._rows_read[log] = len(log)
        now_h = self._model.world.env.now
        waited_h = sum(
            max(now_h - max(visit.arrive_h, self._from_h), 0.0)
            for station in self._model.stations.values()
            for visit in station.queue
        )
        return self._settled + waited_h * self._per_h

    def _bill(self, grid: Columns) -> float:
        if grid["start_h"][0] < self._from_h:
            grid = {name: values[grid["start_h"] >= self._from_h] for name, values in grid.items()}
        billing, imported = self._scenario.billing, grid["import_kwh"]
        cost = energy_cost(imported, grid["price_per_kwh"], grid["export_kwh"], grid["export_price_per_kwh"])
        charge, windows = 0.0, billing.window_at(grid["start_h"]).tolist()
        for station, window, kwh in zip(grid["station"].tolist(), windows, imported.tolist(), strict=True):
            last_window, so_far_kwh = self._window_kwh.get(station, (window, 0.0))
            kwh += so_far_kwh if window == last_window else 0.0
            self._window_kwh[station] = window, kwh
            period = self._window_periods[window]
            if (rise_kw := kwh / billing.window_h - self._peak_kw.get((station, period), 0.0)) > 0:
                self._peak_kw[station, period] = kwh / billing.window_h
                charge += rise_kw * billing.per_kw[period]
        return float(cost.sum() + charge)

    def _charging(self, spells: Columns) -> float:
        stored_kwh = spells["power_kw"] * (spells["end_h"] - spells["start_h"])
        wear = spell_wear(self._scenario, spells, self._slow_kw[spells["station"].astype(np.int64)])
        return float((wear - self._scenario.stock_value * stored_kwh) @ (spells["start_h"] >= self._from_h))

    def _driving(self, stretches: Columns) -> float:
        return driving_cost(self._scenario, along_stretches(stretches, self._routes), self._from_h)

    def _visits(self, visits: Columns) -> float:
        end_h = np.minimum(visits["end_h"], self._scenario.close_h)
        stayed_h = np.maximum(end_h - np.maximum(visits["arrive_h"], self._from_h), 0.0)
        return float(stayed_h.sum()) * self._per_h

    def _ends(self, ends: Columns) -> float:
        cost = ends["lost"] * self._scenario.lost_trip_cost + ends["detour_h"] * self._per_h
        return float(cost @ (self._model.trips["depart_h"][ends["vehicle"].astype(np.int64)] >= self._from_h))
