"""The oracle against an exact optimum: a mixed-integer program that shares no code with it."""

from itertools import product

import highspy
import numpy as np

import swapway

HOURS, BATTERIES, SWAP_H, TIME_VALUE = 12, 3, 0.1, 200
ENTERING_H, JANUARY_H = 8, 744
EFFICIENCY, WEAR, FAST_KW, DISCHARGE_KW, GRID_KW, EMPTY, FULL = 0.95, 0.01, 50, 20, 90, 10, 90
HEURISTICS = "rins", "rens", "feasibility_jump", "root_reduced_cost"
# The optimum is still proven, but so small a tree is searched faster without heuristics, cuts and restarts.
SEARCH = {"mip_rel_gap": 0.0, "mip_pscost_minreliable": 0, "mip_pool_soft_limit": 1}
SEARCH |= {f"mip_allow_{what}": False for what in ("restart", "cut_separation_at_nodes")}
SEARCH |= {f"mip_heuristic_run_{what}": False for what in HEURISTICS}


def random_case(seed):
    """Vehicles enter at A on the hour and use 20 kWh a link. Each needs one swap, at A or at B."""
    rng = np.random.default_rng(seed)
    hours = sorted(rng.choice(np.repeat(np.arange(2, 8), 2), size=7, replace=False).tolist())
    trips = [(hour, int(rng.integers(30, 50))) for hour in hours]
    return trips, rng.uniform(0.02, 0.4, 24).round(3).tolist(), float(rng.choice([0, 10])), 50


def exact_optimum(trips, prices, charge_per_kw, start_kwh):
    """Each station has places that hold one battery. Waiting costs more than any charging could."""
    model = highspy.Highs()
    model.silent()
    for option, setting in SEARCH.items():
        model.setOptionValue(option, setting)
    value = (np.mean(prices[:ENTERING_H]) + charge_per_kw / JANUARY_H) / EFFICIENCY + WEAR
    places = list(product(range(2), range(BATTERIES)))
    takes = {(vehicle, place): model.addBinary() for vehicle in range(len(trips)) for place in places}
    for vehicle in range(len(trips)):
        model.addConstr(sum(takes[vehicle, place] for place in places) == 1)
        for station, place in places:  # places are alike, so each may be used only after the one before it
            if place:
                earlier = sum(takes[other, (station, place - 1)] for other in range(vehicle))
                model.addConstr(takes[vehicle, (station, place)] <= earlier)
    cost = len(trips) * (60 * (WEAR + value) + TIME_VALUE * SWAP_H)
    draw = dict.fromkeys(product(range(2), range(HOURS)), 0)
    for place in places:
        station, kwh = place[0], model.addVariable(start_kwh, start_kwh)
        for hour in range(HOURS):
            here = [v for v, (depart_h, _) in enumerate(trips) if depart_h + station == hour]
            swapped = sum(takes[v, place] for v in here)
            model.addConstr(kwh >= EMPTY + (FULL - EMPTY) * swapped)
            up, down, after = model.addVariable(), model.addVariable(), model.addVariable(EMPTY, FULL)
            model.addConstr(up <= FAST_KW * (1 - SWAP_H * swapped))
            model.addConstr(down <= DISCHARGE_KW * (1 - SWAP_H * swapped))
            given = sum((FULL - trips[v][1] + 20 * station) * takes[v, place] for v in here)
            model.addConstr(after == kwh - given + up - down)
            draw[station, hour] = draw[station, hour] + up / EFFICIENCY - down * EFFICIENCY
            cost, kwh = cost + WEAR * (up + down) - value * (up - down), after
    for station in range(2):
        peak = model.addVariable(0, GRID_KW)
        cost = cost + charge_per_kw * ENTERING_H / JANUARY_H * peak
        for hour in range(HOURS):
            model.addConstr(draw[station, hour] >= 0)
            model.addConstr(draw[station, hour] <= peak)
            cost = cost + prices[hour] * draw[station, hour]
    model.minimize(cost)
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def oracle_cost(small, trips, prices, charge_per_kw, start_kwh):
    keys = {
        "time": {"start": "2025-01-06T00:00:00", "hours": ENTERING_H, "tail_hours": HOURS - ENTERING_H},
        "control.keep_stock": False,
        "battery.efficiency": EFFICIENCY,
        "wear": {"per_kwh": WEAR, "c_rate_factor": 0, "calendar_per_h": 0},
        "stations.at": ["A", "B"],
        "stations.batteries": BATTERIES,
        "stations.bays": 3,
        "stations.initial_soc": start_kwh / 100,
        "stations.discharge_kw": DISCHARGE_KW,
        "stations.grid_kw": GRID_KW,
        "grid": {"price_per_kwh": prices, "demand_charge_per_kw": charge_per_kw},
        "demand.time_value_per_h": TIME_VALUE,
    }
    scenario = small(keys, [(hour, "A", "end", kwh / 100) for hour, kwh in trips])
    totals = swapway.simulate(scenario, "oracle").totals
    assert (totals["arrived"], totals["failed_solves"]) == (len(trips), 0)
    return totals["system_cost"]


def test_the_oracle_is_never_below_the_optimum_and_as_a_rule_within_two_percent(small):
    """With seven vehicles one short wait costs several percent, and a tie decides who has it."""
    cases = [random_case(seed) for seed in range(20)]
    excess = np.array([oracle_cost(small, *case) / exact_optimum(*case) - 1 for case in cases])
    assert excess.min() > -1e-8
    assert excess.mean() < 0.01 and np.quantile(excess, 0.85) < 0.02
