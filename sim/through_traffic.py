"""The part of the system cost that no controller can change.

It is what the trips that need no swap would cost if left alone, and the trips that cannot set out.
"""

import numpy as np

from ..agents.records import Outcome
from ..core.arrays import Columns, Floats, pieces
from ..scenario.scenario import Scenario
from .tables import road_wear

_LEG = "start_h", "end_h", "soc_start", "soc_end"


def through_cost(scenario: Scenario, tables: dict[str, Columns]) -> float:
    trips, legs, from_h = tables["trips"], tables["legs"], scenario.settings.time.warmup_hours - 1e-9
    disturbed = (trips["swaps"] > 0) | (trips["wait_min"] > 0) | (trips["detour_min"] > 0)
    as_driven = ~trips["needs_swap"] & ~disturbed
    cost = sum(
        driving_cost(scenario, {name: some[name][as_driven[some["vehicle"]]] for name in _LEG}, from_h)
        for some in pieces(legs)
    )
    for vehicle in np.flatnonzero(~trips["needs_swap"] & disturbed).tolist():
        cost += driving_cost(scenario, _legs_if_left_alone(scenario, trips, vehicle), from_h)
    never_set_out = (trips["outcome"] == Outcome.INFEASIBLE) & (trips["depart_h"] >= from_h)
    return cost + scenario.lost_trip_cost * int(never_set_out.sum())


def part_after(start_h: Floats, end_h: Floats, from_h: float) -> Floats:
    """The share of each span that lies after this time."""
    return np.where(
        start_h >= from_h, 1.0, np.clip((end_h - from_h) / np.maximum(end_h - start_h, 1e-12), 0, 1)
    )


def driving_cost(scenario: Scenario, legs: Columns, from_h: float) -> float:
    """The wear and the energy of these legs."""
    kwh = (legs["soc_start"] - legs["soc_end"]) * scenario.settings.battery.capacity_kwh
    counted = part_after(legs["start_h"], legs["end_h"], from_h)
    return float(counted @ (road_wear(scenario, legs) + scenario.stock_value * kwh))


def _legs_if_left_alone(scenario: Scenario, trips: Columns, vehicle: int) -> Columns:
    route = scenario.roads.route(trips["origin"][vehicle], trips["destination"][vehicle])
    assert route is not None
    hours = trips["depart_h"][vehicle] + np.array(route.at_h)
    used = np.array(route.at_km) * trips["kwh_per_km"][vehicle] / scenario.settings.battery.capacity_kwh
    until_close_h = np.minimum(hours, scenario.close_h)
    socs = trips["soc_start"][vehicle] - np.where(
        hours > until_close_h, np.interp(until_close_h, hours, used), used
    )
    return dict(zip(_LEG, (until_close_h[:-1], until_close_h[1:], socs[:-1], socs[1:]), strict=True))
