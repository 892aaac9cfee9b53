"""A run's totals, in all and by station: its accounts after the warm-up, and counts of what happened."""

import numpy as np

from ..agents.records import Outcome
from ..core.arrays import Columns
from ..scenario.scenario import Scenario
from .accounts import Window, accounts
from .full_cost import full_costs
from .through_traffic import through_cost
from .waits import counted_visits, wait_metrics

Metrics = dict[str, float]

NEAR_LOST_TRIP = 0.5  # a wait counts in `long_waits` if it costs more than this share of a lost trip


def run_totals(scenario: Scenario, tables: dict[str, Columns]) -> tuple[Metrics, dict[str, Metrics]]:
    """The totals, and each station's own."""
    window, per_h = Window(scenario.settings.time.warmup_hours), scenario.settings.demand.time_value_per_h
    swaps, trips, plans = (tables[name] for name in ("swaps", "trips", "plans"))
    sums = accounts(scenario, tables, window)
    visits = counted_visits([swaps, tables["sessions"]], tables["abandoned"], window.from_h, scenario.close_h)
    stations = {
        name: {metric: values[place].item() for metric, values in sums.stations.items()}
        | {"peak_kw": float(sums.peaks_kw[place].max())}
        | wait_metrics(visits.wait_min[visits.station == scenario.station_numbers[place]])
        | {"batteries": spec.batteries, "bays": spec.bays, "chargers": spec.chargers, "plugs": spec.plugs}
        for place, (name, spec) in enumerate(scenario.stations.items())
    }
    totals = sums.totals()
    if scenario.settings.costs:
        in_all, by_station = full_costs(scenario, tables)
        totals, stations = (
            totals | in_all,
            {name: metrics | by_station[name] for name, metrics in stations.items()},
        )
    entered, planned = window.has(trips["depart_h"]), window.has(plans["start_h"])
    outcomes, near_cost = trips["outcome"][entered], NEAR_LOST_TRIP * scenario.lost_trip_cost
    return {
        "system_cost": totals["system_cost"],
        **totals,
        "through_cost": through_cost(scenario, tables, window),
        "trips": len(outcomes),
        **{outcome.name.lower(): int(np.sum(outcomes == outcome)) for outcome in Outcome},
        "lost": int(trips["lost"][entered].sum()),
        "detours": int(np.count_nonzero(trips["detour_min"][entered])),
        "refused_releases": int(trips["refusals"][entered].sum()),
        **wait_metrics(visits.wait_min),
        "long_waits": int(np.sum(visits.wait_min / 60 * per_h > near_cost)) if near_cost else 0,
        "predicted_release_saving": float(np.sum(swaps["saving"][window.has(swaps["arrive_h"])])),
        "predicted_b2b_saving": float(np.sum(plans["b2b_saving"][planned])),
        "plan_cuts": int(np.sum(window.has(tables["overrides"]["time_h"]))),
        "failed_solves": int(np.sum(plans["failed_solves"][planned])),
    }, stations
