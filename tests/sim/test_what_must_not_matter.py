"""Changes to a random scenario that must leave its results as they are."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from worlds import random_scenario

import swapway
from swapway import simulate

OUTAGES = [{"per_day": 6, "hours": {"uniform": [0.1, 1]}}, {"kind": "grid", "per_day": 4, "hours": 0.5}]


def with_an_island(scenario, **keys):
    """With one more station, first in the list, on a road that no vehicle can reach."""
    graph = nx.DiGraph(scenario.source.graph)
    graph.add_edge("Isle", "Reef", length_km=10.0)
    changes = {"stations.at": ["Isle", *scenario.stations], "stations.override.Isle": keys}
    return swapway.load(scenario.source.keys, changes, graph=graph)


@pytest.mark.parametrize("controller", ["asap", "offpeak", "balanced"])
@pytest.mark.parametrize("seed", range(6))
def test_a_station_that_nobody_reaches(seed, controller):
    scenario = random_scenario(seed, {"outages": OUTAGES}, real=True)
    alone, beside = (
        simulate(each, controller) for each in (scenario, with_an_island(scenario, price_per_kwh=0.01))
    )
    for name, own in alone.stations.items():
        assert beside.stations[name] == approx(own, abs=1e-6)
    island = beside.stations["Isle"]
    others = beside.totals["system_cost"] - island["total_cost"] - island["stock_used_cost"]
    assert others == approx(alone.totals["system_cost"])


@pytest.mark.parametrize("controller", ["mpc", "m3"])
def test_a_cheap_station_that_nobody_reaches_leaves_the_planners_as_they_are(controller):
    keys = {
        "time": {"hours": 8},
        "wear": {"calendar_per_h": 0},
        "grid": {"price_per_kwh": 0.4},
        "stations": {"at": ["Mid"], "batteries": 30, "bays": 2},
        "demand": {"flows": [{"origin": "West", "destination": "East", "per_hour": 2, "soc": 0.6}]},
    }
    graph = nx.Graph([("West", "Mid", {"length_km": 150}), ("Mid", "East", {"length_km": 150})])
    scenario = swapway.load(keys, graph=graph)
    alone, beside = (
        simulate(each, controller) for each in (scenario, with_an_island(scenario, price_per_kwh=0.1))
    )
    assert beside.totals["system_cost"] == approx(alone.totals["system_cost"], rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_station_added_elsewhere_leaves_the_others_stock_and_outages(seed):
    scenario = random_scenario(seed, {"outages": OUTAGES, "stations.initial_soc": {"uniform": [0.3, 0.8]}})
    first, *others = scenario.roads.graph
    added = {"stations.at": [first, *others]}
    added |= {"outages": [{"station": first, "start_h": 1, "hours": 1}, *OUTAGES]}
    runs = [simulate(scenario.changed(keys), "asap") for keys in ({"stations.at": others}, added)]
    few, more = (
        (
            run.outages.loc[run.outages.station != first, "end_h"].tolist(),
            sorted(
                run.charging.loc[(run.charging.station != first) & (run.charging.start_h == 0), "soc_start"]
            ),
        )
        for run in runs
    )
    assert few == more


@pytest.mark.parametrize("seed", range(10))
def test_the_length_of_the_tail(seed):
    keys = {
        "costs": {},
        "outages": OUTAGES,
        "time.hours": 6,
        "stations.grid_kw": None,
        "stations.batteries": 12,
    }
    keys |= {"stations.bays": 4, "time.warmup_hours": 0}
    scenario = random_scenario(seed, keys, real=seed % 2 == 1)
    short, long = (simulate(scenario.changed({"time.tail_hours": hours}), "asap") for hours in (18, 42))
    assert short.totals["unfinished"] == 0
    for name in "full_cost", "cost_per_swap", "swaps", "payments":
        assert short.totals.get(name) == approx(long.totals.get(name)), name
    assert short.outages.start_h.tolist() == approx(long.outages.query("start_h < 24").start_h.tolist())


def renamed(scenario, names):
    keys = scenario.source.keys
    flows = [
        flow | {end: names[flow[end]] for end in ("origin", "destination")}
        for flow in keys["demand"]["flows"]
    ]
    changes = {
        "network.corridor_km": {names[node]: km for node, km in keys["network"]["corridor_km"].items()},
        "stations.at": [names[node] for node in keys["stations"]["at"]],
        "demand.flows": flows,
    }
    return scenario.changed(changes)


NAMES = {f"N{number}": name for number, name in enumerate(["zebra", "10", "Ünter", "9", "alpha"])}


@pytest.mark.parametrize(
    ("seed", "controller"), list(enumerate(["asap", "offpeak", "balanced", "mpc", "m3"] * 2))
)
def test_the_names_of_nodes(seed, controller):
    scenario = random_scenario(seed, {"stations.initial_soc": 0.6})
    assert simulate(renamed(scenario, NAMES), controller).totals == approx(
        simulate(scenario, controller).totals
    )


@pytest.mark.parametrize(("controller", "draws"), [("asap", 24), ("mpc", 12)])
def test_other_names_are_only_another_draw_of_a_stations_stock_and_outages(controller, draws):
    keys = {"outages": OUTAGES, "stations.initial_soc": {"uniform": [0.2, 0.8]}, "time.hours": 2}
    scenario = random_scenario(3, keys | {"time.interval_min": 120, "time.tail_hours": 2})
    other = renamed(scenario, NAMES)
    differences = [
        simulate(other, controller, seed).totals["system_cost"]
        - simulate(scenario, controller, seed).totals["system_cost"]
        for seed in range(draws)
    ]
    assert np.std(differences) > 0
    assert abs(np.mean(differences)) < 3 * np.std(differences) / len(differences) ** 0.5


@pytest.mark.parametrize("name", ["oracle", "asap", "m3", "mine"])
def test_the_name_of_a_controller(name):
    def controller(name):
        return type("Mine", (), {"name": name, "plan": lambda _, snapshot: swapway.Plan()})()

    scenario = random_scenario(1, {"outages": OUTAGES})
    assert simulate(scenario, controller(name)).totals == simulate(scenario, controller("plain")).totals
