"""What a replication keeps of the days that count."""

from heapq import heapreplace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...scenario.laws.power import charging_h
from ...sim.accounts import Window, accounts
from ...sim.results import Run
from ...sim.tables import columns_of
from ..pooled_waits import own_p95, tally, went_without_swap
from .repeating import DAY_H, Settled

_SLACK_H = 1e-9
_SUMS = "refills", "sold_kwh", "stock_used_kwh", "energy_cost", "wear_cost", "rewards"
Columns = dict[str, Floats]


def counted_figures(scenario: Settled, run: Run) -> dict[str, Any]:
    """For the journal: `waits` and `counted` by station, and `trips` for the whole network."""
    tables = [_by_station(table) for table in (run.swaps, run.abandoned, run.grid)]
    sums = accounts(scenario, columns_of(scenario, run), Window(*scenario.counted_h)).stations
    sums["refills"] = sums["swaps"] - sums["releases"]
    counted = {
        name: _station(scenario, name, *(table.get(name, table[""]) for table in tables))
        | {key: sums[key][place].item() for key in _SUMS}
        for place, name in enumerate(scenario.stations)
    }
    outcomes = run.trips["outcome"].to_numpy()[_within(scenario, run.trips["depart_h"].to_numpy())]
    trips = {name: int(np.sum(outcomes == name)) for name in ("infeasible", "stranded")}
    waits = {name: own.pop("waits") for name, own in counted.items()}
    return {"waits": {name: own for name, own in waits.items() if own["visits"]}, "counted": counted} | {
        "trips": trips | {"entered": len(outcomes)}
    }


def _by_station(table: pd.DataFrame) -> dict[str, Columns]:
    """Under the empty name are the columns with no rows."""
    columns = {name: table[name].to_numpy() for name in table.select_dtypes("number")}
    if "kind" in table:
        columns["is_refill"] = (table["kind"] == "refill").to_numpy()
    if "cause" in table:
        columns["no_swap"] = went_without_swap(table)
    rows = {"": np.zeros(0, int)} | table.groupby("station").indices
    return {str(name): {key: values[at] for key, values in columns.items()} for name, at in rows.items()}


def _within(scenario: Settled, hours: Floats) -> np.ndarray:
    from_h, to_h = scenario.counted_h
    return (hours >= from_h - _SLACK_H) & (hours < to_h - _SLACK_H)


def _day(scenario: Settled, hours: Floats) -> np.ndarray:
    """The last day takes in any hours that are left over."""
    return np.clip((hours - scenario.counted_h[0] + _SLACK_H) // DAY_H, 0, _days(scenario) - 1).astype(int)


def _days(scenario: Settled) -> int:
    return max(int((scenario.counted_hours + _SLACK_H) // DAY_H), 1)


def _station(scenario: Settled, name: str, swaps: Columns, left: Columns, grid: Columns) -> dict[str, Any]:
    """Waits count by when a driver came."""
    spec, battery = scenario.stations[name], scenario.settings.battery
    arrive_h = np.append(swaps["arrive_h"], left["arrive_h"])
    until_h = np.append(swaps["start_h"], left["end_h"])
    came = _within(scenario, arrive_h)
    waits_min, day = (until_h - arrive_h)[came] * 60, _day(scenario, arrive_h[came])
    refills = swaps["is_refill"].astype(bool)
    socs = np.minimum(swaps["soc_in"][refills] if refills.any() else [battery.soc_min], battery.soc_ready)
    # The bays are also taken by the drivers whom the close found still waiting.
    swap_h = np.append(swaps["end_h"] - swaps["start_h"], (left["end_h"] >= scenario.close_h) * spec.swap_h)
    for_bays_min = _waits_for_bays_h(arrive_h, swap_h.astype(float), spec.bays)[came] * 60
    no_swap = np.append(np.zeros(len(refills), bool), left["no_swap"].astype(bool))[came]
    return {
        "waits": tally(waits_min, no_swap),
        # A driver who went before a bay would have been free is lost however many batteries there are.
        "bay_waits": tally(for_bays_min, no_swap & (for_bays_min > waits_min + _SLACK_H)),
        "day_p95_min": [
            own_p95(waits_min[day == each], no_swap[day == each]) for each in range(_days(scenario))
        ],
        "day_peaks_kw": _peaks_kw(scenario, grid).tolist(),
        "visits": int(came.sum()),
        "queue_growth": int(came.sum() - _within(scenario, until_h).sum()),
        "refill_kwh": float(np.mean(battery.soc_ready - socs)) * battery.capacity_kwh,
        "refill_h": float(np.mean(charging_h(spec, socs, battery.soc_ready, battery.capacity_kwh))),
    }


def _waits_for_bays_h(arrive_h: Floats, swap_h: Floats, bays: int) -> Floats:
    """What the same drivers would have waited if a battery had always been ready."""
    waits_h, free_h = np.zeros(len(arrive_h)), [0.0] * min(bays, len(arrive_h))
    for visit in np.argsort(arrive_h, kind="stable").tolist():
        waits_h[visit] = max(free_h[0] - arrive_h[visit], 0.0)
        heapreplace(free_h, float(arrive_h[visit] + waits_h[visit] + swap_h[visit]))
    return waits_h


def _peaks_kw(scenario: Settled, grid: Columns) -> Floats:
    billing, peaks_kw = scenario.billing, np.zeros(_days(scenario))
    starts_h = billing.window_edges_h[:-1]
    kw = np.bincount(billing.window_at(grid["start_h"]), grid["import_kwh"], len(starts_h)) / billing.window_h
    counted = _within(scenario, starts_h)
    np.maximum.at(peaks_kw, _day(scenario, starts_h[counted]), kw[counted])
    return peaks_kw
