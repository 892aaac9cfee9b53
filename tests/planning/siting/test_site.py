"""Siting against arithmetic, and against brute force with the simulator's own rule of safe stops."""

import json
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import swapway
from swapway.cli.commands import app
from swapway.report.text.siting import answer, unserved_trips
from swapway.scenario.overview.coverage import cover

# A ready battery lasts 400 km, and the charge at entry from 50 to 250 km.
ROAD = {
    "network": {"corridor_km": {"W": 0, "A": 100, "B": 200, "C": 450, "D": 550, "E": 800}},
    "battery": {"capacity_kwh": 100},
    "demand": {
        "kwh_per_km": 0.2,
        "flows": [{"origin": "W", "destination": "E", "per_hour": 5, "soc": {"uniform": [0.2, 0.6]}}],
    },
    "design": {"candidates": ["A", "B", "C", "D"]},
}


def random_roads(seed):
    rng = np.random.default_rng(seed)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(7, 2 + seed % 2 * 2, 0.4, seed=seed), str)
    for _, _, link in graph.edges(data=True):
        link["length_km"] = float(rng.integers(3, 9) * 25)  # round, so that routes tie
    soc = {"choice": [0.15, 0.3, 0.5, 0.8]}
    flows = [
        {"origin": str(a), "destination": str(b), "per_hour": float(rng.uniform(1, 5)), "soc": soc}
        for a, b in (rng.choice(7, 2, replace=False) for _ in range(5))
    ]
    classes = {"car": {"kwh_per_km": 0.18, "share": 3}, "van": {"kwh_per_km": 0.32}}
    keys = {"demand": {"flows": flows, "classes": classes}, "network": {"max_detour_min": seed % 3 * 40}}
    return swapway.load(keys | {"design": {}}, graph=graph)


@pytest.mark.parametrize("seed", range(6))
def test_the_sites_equal_brute_force(seed):
    scenario, count = random_roads(seed), 2 + seed % 2
    unserved = {
        sites: sum(cover(scenario.changed({"stations.at": sites})).gaps.values())
        for sites in combinations(scenario.roads.graph, count)
    }
    siting = swapway.site(scenario, count)
    assert max(unserved.values()) > min(unserved.values())
    assert siting.unserved == pytest.approx(min(unserved.values()), abs=1e-6)
    assert siting.unserved == pytest.approx(unserved[tuple(siting.sites)], abs=1e-6)
    assert siting.unserved_bound == siting.unserved


def test_a_chain_is_found_where_no_single_station_serves_anyone():
    siting = swapway.site(swapway.load(ROAD), 2)
    # A quarter of the 120 trips cannot drive the 100 km to A.
    assert (siting.sites, siting.needing, siting.unserved) == (["A", "C"], 120, pytest.approx(30))
    assert siting.curve["unserved"].tolist() == pytest.approx([120, 120, 30, 30, 30])
    assert siting.stations["swaps"].tolist() == pytest.approx([90, 90])


def test_the_fewest_that_serve_a_share_include_those_that_are_kept():
    siting = swapway.site(swapway.load(ROAD, {"design.keep": ["D"]}), serve=0.25)
    assert (siting.sites, siting.fewest_proven) == (["B", "D"], True)
    assert len(swapway.site(siting.built, serve=0.26).sites) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"serve": 0.9}, "The most that can be served is 0.75"),
        ({"serve": 98}, "such as 0.98"),
        ({"stations": 5}, "there are 4"),
        ({}, "either"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(arguments, message):
    with pytest.raises(swapway.InputError, match=message):
        swapway.site(swapway.load(ROAD), **arguments)


def test_a_scenario_without_stations_is_not_simulated():
    with pytest.raises(swapway.InputError, match="no stations yet"):
        swapway.simulate(swapway.load(ROAD), "asap")


def test_the_command_writes_a_scenario_that_runs_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trips.csv").write_text("depart_h,origin,destination,soc\n0,W,E,0.2\n1,W,E,0.3\n")
    (tmp_path / "road.toml").write_text(
        'network.corridor_km = { W = 0, E = 300 }\ndemand.trips = "trips.csv"'
    )
    line = "site road.toml --serve 1 --set design.candidates=30 --out a/b --json"
    told = json.loads(CliRunner().invoke(app, line, catch_exceptions=False).stdout)
    assert (told["unserved"], told["unserved_bound"], len(told["sites"])) == (0, 0, 1)
    assert CliRunner().invoke(app, line).exit_code == 2
    assert "100.0%" in CliRunner().invoke(app, "report a/b", catch_exceptions=False).stdout
    monkeypatch.chdir(tmp_path / "a")
    written = swapway.load("b/scenario.toml")
    assert (list(written.stations), written.warnings) == (told["sites"], ())
    assert swapway.simulate(written, "asap").totals["arrived"] == 2
    assert swapway.open_results("b").summary() == told


@pytest.mark.parametrize("name", ["Mid", "-7", "=1+1", "007"])
def test_a_station_keeps_its_node_and_its_own_keys_in_the_written_scenario(tmp_path, name):
    graph = nx.Graph([("W", name, {"length_km": 150}), (name, "E", {"length_km": 150, "speed_kmh": 50})])
    own = {name: {"batteries": 7, "swap_min": {"uniform": [2, 4]}}}
    keys = {
        "stations": {"at": [name, "E"], "override": own},
        "outages": [{"station": node, "start_h": 1, "hours": 1} for node in (name, "E")],
        "demand": {"flows": [{"origin": "W", "destination": "E", "per_hour": 1, "soc": 0.6}]},
    }
    siting = swapway.site(swapway.load(keys, graph=graph), 1, out=tmp_path)
    written = swapway.load(tmp_path / "scenario.toml")
    assert written.stations == siting.built.stations and written.stations[name].batteries == 7
    assert (written.roads.hours("W", "E"), len(written.settings.outages)) == (4.5, 1)
    assert pd.read_csv(tmp_path / "stations.csv", dtype=str)["node"][0][0] not in "=-"


def test_candidates_and_stations_by_coordinates_stay_where_they_are(tmp_path):
    graph = nx.Graph([("W", "E", {"length_km": 600})], crs="epsg:4326")
    nx.set_node_attributes(graph, {"W": {"x": 0, "y": 0}, "E": {"x": 5.4, "y": 0}})
    (tmp_path / "sites.csv").write_text("name,lat,lon,bays\nNear,0,0.9,3\nFar,0,5,1\n")
    keys = {
        "stations": {"at": [{"lat": 0, "lon": 3.15}]},
        "design": {"candidates": str(tmp_path / "sites.csv"), "keep": True},
        "demand": {"flows": [{"origin": "W", "destination": "E", "per_hour": 1, "soc": 0.5}]},
    }
    siting = swapway.site(swapway.load(keys, graph=graph), serve=1, out=tmp_path / "out")
    written = swapway.load(tmp_path / "out/scenario.toml")
    assert list(written.stations) == siting.sites
    assert {spec.label: spec.bays for spec in written.stations.values()}["Near"] == 3
    assert swapway.simulate(written, "asap").totals["infeasible"] == 0


@pytest.mark.parametrize("days", [[], [{"name": "all"}]])
@pytest.mark.parametrize("is_listed", [False, True])
def test_trips_in_hours_of_high_consumption_need_nearer_sites(tmp_path, days, is_listed):
    # The charge at entry lasts 250 km, and 125 km in a quarter of the hours. B is then out of reach.
    rows = "".join(f"{hour},W,C,0.6\n" for hour in range(24))
    (tmp_path / "trips.csv").write_text(f"depart_h,origin,destination,soc\n{rows}")
    flows = [{"origin": "W", "destination": "C", "per_hour": 1, "soc": 0.6}]
    demand = {"trips": str(tmp_path / "trips.csv")} if is_listed else {"flows": flows}
    keys = {"demand": demand | {"kwh_per_km": 0.2, "consumption_factor": [2] * 6 + [1] * 18}}
    siting = swapway.site(swapway.load(ROAD, keys | {"design": {"candidates": ["B"], "days": days}}), 1)
    assert (siting.needing, siting.unserved) == pytest.approx((24, 6))


def test_a_smooth_consumption_factor_is_rounded_up_so_that_the_hardest_hour_counts():
    # The 200 km to B are within reach up to a factor of 1.25, which only the last hour exceeds.
    flows = [{"origin": "W", "destination": "C", "per_hour": 1, "soc": 0.6}]
    keys = {"demand.flows": flows, "demand.consumption_factor": np.linspace(1, 1.255, 24)}
    siting = swapway.site(swapway.load(ROAD, keys | {"design.candidates": ["B"]}), 1)
    assert 1 <= siting.unserved <= 24 / 8 + 1e-9


class First:
    def priority(self, visit):
        return visit.arrive_h


def test_the_written_scenario_finds_the_users_classes_and_leaves_their_keys_alone(tmp_path):
    (tmp_path / "mine.py").write_text("class Stay:\n    def choose(self, vehicle, offers, rng): return []\n")
    (tmp_path / "road.toml").write_text(
        "network.corridor_km = { W = 0, A = 100, E = 300 }\nstations.at = ['A']\n"
        "extra = { file = 'notes.txt', model = 'mine:Stay' }\ndemand.driver = 'mine.py:Stay'\n"
        "demand.flows = [{ origin = 'W', destination = 'E', per_hour = 1, soc = 0.6, driver = 'mine:Stay' }]"
    )
    scenario = swapway.load(tmp_path / "road.toml", {"stations.queue": First})
    swapway.site(scenario, 1, out=tmp_path / "a" / "b")
    settings = swapway.load(tmp_path / "a" / "b" / "scenario.toml").settings
    assert settings.extra == scenario.settings.extra
    found = {key: own.load().__name__ for key, own in settings.user_classes.items()}
    assert found == {"demand.driver": "Stay", "demand.flows.0.driver": "Stay", "stations.queue": "First"}
    assert settings.demand.flows[0].driver.file.resolve() == (tmp_path / "mine.py").resolve()
    with pytest.warns(UserWarning, match="First, which was given in Python"):
        swapway.site(scenario.changed({"stations.queue": First()}), 1, out=tmp_path / "c")


def test_a_proof_says_that_it_holds_only_among_choices_with_the_kept_station():
    siting = swapway.site(swapway.load(ROAD, {"design.keep": ["D"], "stations.at": ["A", "C"]}), 2)
    lead = answer(siting).lead
    assert "No other choice of 2 sites that keeps D leaves fewer unserved." in lead
    assert "The scenario's own 2 stations would leave 30.0 unserved." in lead


@pytest.mark.parametrize(("uses", "unserved"), [(["swap"], 120), (["plug"], 0), (["swap", "plug"], 0)])
def test_a_plug_carries_a_vehicle_further_than_a_ready_battery(uses, unserved):
    """The 420 km after A are beyond the 400 of a battery at 90%, and within the 450 of a full one."""
    keys = {
        "network.corridor_km": {"W": 0, "A": 40, "E": 460},
        "battery": {"capacity_kwh": 100, "soc_ready": 0.9, "soc_max": 1},
        "design.candidates": ["A"],
        "stations.plugs": 2,
        "demand.classes.car": {"kwh_per_km": 0.2, "uses": uses},
    }
    assert swapway.site(swapway.load(ROAD, keys), 1).unserved == pytest.approx(unserved)


def test_a_site_serves_only_the_packs_that_it_holds_and_the_page_says_who_is_left():
    """Trucks go 400 km too, but the station that is kept at C holds no battery for them."""
    keys = {
        "packs.truck": {"capacity_kwh": 500},
        "demand.classes": {"car": {"kwh_per_km": 0.2}, "truck": {"kwh_per_km": 1, "pack": "truck"}},
        "stations": {"at": ["A", "C"], "override": {"C": {"batteries": {"battery": 9, "truck": 0}}}},
        "design.keep": True,
    }
    siting = swapway.site(swapway.load(ROAD, keys), 2)
    # A quarter of the cars do not reach A.
    assert siting.unserved_trips.values.tolist() == [
        ["W", "E", "truck", 60, 60],
        ["W", "E", "battery", 60, pytest.approx(15)],
    ]
    assert "ignores queues" in answer(siting).lead
    assert [cell.text for cell in unserved_trips(siting, 1)[0].rows[0].cells] == [
        "W",
        "E",
        "truck",
        "60.0",
        "60.0",
    ]
    assert swapway.site(swapway.load(ROAD, keys), 4).unserved == pytest.approx(30)
