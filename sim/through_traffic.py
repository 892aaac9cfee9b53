"""The part of the system cost that no controller can change.

It is what the trips that need no swap would cost if left alone, and the trips that cannot set out.
"""

import numpy as np

from ..agents.records import Outcome
from ..core.arrays import Columns, pieces
from ..scenario.scenario import Scenario
from .accounts import Window, driving
from .tables import road_wear

_LEG = "start_h", "end_h", "soc_start", "soc_end"


def through_cost(scenario: Scenario, tables: dict[str, Columns], window: Window) -> float:
    def cost_of(legs: Columns) -> float:
        wear, kwh = driving(scenario, legs, trips["pack"], window)
        return wear + scenario.stock_value * kwh

    trips = tables["trips"]
    disturbed = (trips["swaps"] + trips["sessions"] > 0) | (trips["wait_min"] > 0) | (trips["detour_min"] > 0)
    as_driven = ~trips["needs_swap"] & ~disturbed
    cost = sum(
        cost_of({name: some[name][as_driven[some["vehicle"]]] for name in (*_LEG, "wear_cost", "vehicle")})
        for some in pieces(tables["legs"])
    )
    for vehicle in np.flatnonzero(~trips["needs_swap"] & disturbed).tolist():
        legs = _legs_if_left_alone(scenario, trips, vehicle)
        legs |= {"vehicle": np.full(len(legs["end_h"]), vehicle), "break_h": np.zeros(len(legs["end_h"]))}
        cost += cost_of(legs | {"wear_cost": road_wear(scenario, legs, trips["pack"][legs["vehicle"]])})
    never_set_out = (trips["outcome"] == Outcome.INFEASIBLE) & window.has(trips["depart_h"])
    return cost + scenario.lost_trip_cost * int(never_set_out.sum())


def _legs_if_left_alone(scenario: Scenario, trips: Columns, vehicle: int) -> Columns:
    route = scenario.roads.route(trips["origin"][vehicle], trips["destination"][vehicle])
    assert route is not None
    hours = trips["depart_h"][vehicle] + np.array(route.at_h)
    used = (
        np.array(route.at_km)
        * trips["kwh_per_km"][vehicle]
        / scenario.pack_of(trips["vehicle_class"][vehicle]).capacity_kwh
    )
    until_close_h = np.minimum(hours, scenario.close_h)
    socs = trips["soc_start"][vehicle] - np.where(
        hours > until_close_h, np.interp(until_close_h, hours, used), used
    )
    return dict(zip(_LEG, (until_close_h[:-1], until_close_h[1:], socs[:-1], socs[1:]), strict=True))
