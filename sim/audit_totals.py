"""The part of the audit that adds a run's tables up independently, and compares the totals with that."""

from collections.abc import Iterator

import numpy as np

from ..agents.records import Cause, Outcome
from ..core.arrays import Columns
from ..core.tolerances import SAME_TIME_H
from ..scenario.scenario import Scenario
from .accounts import ENERGIES, OPERATOR_COSTS, SYSTEM_COSTS
from .totals import Metrics

Checks = Iterator[tuple[str, object]]
"""Each rule in words, and whether it holds."""
SLACK = 1e-6


def check_totals(scenario: Scenario, tables: dict[str, Columns], totals: Metrics) -> Checks:
    trips, swaps, segments, grid = (tables[name] for name in ("trips", "swaps", "charging", "grid"))
    yield "every total is a number", np.isfinite(list(totals.values()))
    sessions, from_h = tables["sessions"], scenario.settings.time.warmup_hours - SAME_TIME_H

    def kwh(table: Columns, since: str, until: str) -> np.ndarray:
        return (table[until] - table[since]) * scenario.by_pack("capacity_kwh", table["pack"])

    def summed(table: Columns, values: np.ndarray, time: str = "start_h") -> float:
        return values.sum(where=table[time] >= from_h)

    outcomes, abandoned = trips["outcome"][trips["depart_h"] >= from_h], tables["abandoned"]
    failed = (trips["outcome"] == Outcome.INFEASIBLE) | (trips["outcome"] == Outcome.STRANDED)
    unfinished = trips["outcome"] == Outcome.UNFINISHED
    yield "the trips that failed are lost, and none that arrived", (trips["lost"] == failed) | unfinished
    sums = {
        "energy_cost": summed(grid, grid["cost"]),
        "wear_cost": summed(segments, segments["wear_cost"]),
        **{name: summed(grid, grid[name]) for name in ENERGIES},
        "trips": len(outcomes),
        **{outcome.name.lower(): np.sum(outcomes == outcome) for outcome in Outcome},
        "swaps": np.sum(swaps["arrive_h"] >= from_h),
        "releases": summed(swaps, swaps["kind"] == 1, "arrive_h"),
        "partial_refills": summed(swaps, swaps["kind"] == 2, "arrive_h"),
        "sessions": np.sum(sessions["arrive_h"] >= from_h),
        "plug_kwh": summed(sessions, kwh(sessions, "soc_in", "soc_out"), "arrive_h"),
        "sold_kwh": summed(swaps, kwh(swaps, "soc_in", "soc_out"), "arrive_h"),
        "rewards": summed(swaps, swaps["reward"], "arrive_h"),
        "payments": sum(summed(visits, visits["payment"], "arrive_h") for visits in (swaps, sessions)),
        "surcharges": summed(swaps, swaps["surcharge"], "arrive_h"),
        "left_queue": summed(abandoned, abandoned["cause"] == Cause.PATIENCE, "arrive_h"),
        "still_waiting": np.sum(abandoned["cause"] == Cause.END_OF_RUN),
        "lost": summed(trips, trips["lost"], "depart_h"),
        "lost_cost": summed(trips, trips["lost"], "depart_h") * scenario.lost_trip_cost,
        "detours": summed(trips, trips["detour_min"] > 0, "depart_h"),
        "refused_releases": summed(trips, trips["refusals"], "depart_h"),
    }
    if from_h < 0:  # only without a warm-up, which would cut through trips
        served_h = sum(
            (visits["end_h"] - visits["start_h"] - visits["break_h"]).sum() for visits in (swaps, sessions)
        )
        delay_h = (trips["wait_min"] + trips["detour_min"]).sum() / 60 + served_h
        # What a station's batteries have lost is what swaps took from them, less what charging added.
        nodes = scenario.roads.graph
        taken = np.bincount(swaps["station"], kwh(swaps, "soc_in", "soc_out"), len(nodes))
        added = np.bincount(segments["station"], kwh(segments, "soc_start", "soc_end"), len(nodes))
        used_kwh = taken - added
        sums["stock_used_kwh"] = used_kwh.sum()
        sums["stock_used_cost"] = used_kwh @ [scenario.stock_values.get(node, 0.0) for node in nodes]
        from_vehicles = scenario.stock_value * kwh(trips, "soc_end", "soc_start").sum()
        sums["delay_cost"] = delay_h * scenario.settings.demand.time_value_per_h
        sums["road_wear"] = trips["road_wear"].sum()
        sums["stock_adjustment"] = sums["stock_used_cost"] + from_vehicles
    sums["total_cost"] = totals["energy_cost"] + totals["demand_charge"] + totals["wear_cost"]
    sums["system_cost"] = sum(totals[name] for name in SYSTEM_COSTS)
    sums["operator_cost"] = sum(totals[name] for name in OPERATOR_COSTS)
    for name, value in sums.items():
        yield f"the tables add up to {name}", np.isclose(totals[name], value, rtol=SLACK, atol=1e-3)
