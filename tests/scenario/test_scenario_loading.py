"""What a good scenario's keys and tables come to."""

import hashlib
import math

import networkx as nx
import numpy as np
import pytest

import swapway


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_editors(tmp_path, scenario_text, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "p.csv").write_text("time,price ct/kWh\n2024-05-13,20\n2024-05-14,30\n")
    text = f"name\u00a0= \"Köln\"\n{scenario_text}\n[grid]\nprice_per_kwh = {{ file = 'data\\p.csv' }}\n"
    (file := tmp_path / "windows.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    scenario = swapway.load(file)
    assert (scenario.name, scenario.supplies["B"].price.values.tolist()) == ("Köln", [0.2])
    assert len(scenario.warnings) == (encoding == "cp1252")


def test_the_books_close_an_hour_after_the_longest_trip(load_small):
    assert load_small().close_h == 10 + 3 + 1
    assert load_small({"network.speed_kmh": 90, "time.interval_min": 30}).close_h == 10 + 4.5


def test_a_station_takes_its_override_then_its_row_then_the_common_keys(load_small):
    keys = {"stations": {"file": "table.csv", "batteries": 7, "bays": 3}, "stations.override.C.batteries": 9}
    table = "Node;Name;Batteries;Grid (kW);Initial SOC\nA;Ash;;;\nB;Bay;12;250,5;50%\nC;;13;;\n"
    stations = load_small(keys, table=table).stations
    assert [(s.label, s.batteries, s.bays, s.grid_kw) for s in stations.values()] == [
        ("Ash", 7, 3, math.inf),
        ("Bay", 12, 3, 250.5),
        ("C", 9, 3, math.inf),
    ]
    assert stations["B"].initial_soc.stated == [0.5]


def test_cells_with_their_unit_and_marks_for_no_value(load_small):
    scenario = load_small({"stations": {"file": "t.csv", "grid_kw": 9}}, t="node,grid_kw\nB,300 kW\nC,NaN\n")
    assert [station.grid_kw for station in scenario.stations.values()] == [300, 9]
    assert "row 3: 'NaN' in 'grid_kw' counts as blank" in scenario.warnings[0]


def test_an_identical_row_of_stations_counts_once(load_small):
    scenario = load_small({"stations": {"file": "table.csv"}}, table="node,bays\nB,2\nC,1\nB,2\n")
    assert list(scenario.stations) == ["B", "C"]
    assert "row 4" in scenario.warnings[0]


def test_each_station_has_its_price_with_the_fee_and_exports_without(load_small):
    keys = {"grid": {"price_per_kwh": -0.1, "fee_per_kwh": 0.03}, "stations.override.C.price_per_kwh": 0.2}
    supplies = load_small(keys).supplies
    assert [supplies[name].price.at(0) for name in "BC"] == pytest.approx([-0.07, 0.23])
    assert [supplies[name].export_price.at(0) for name in "BC"] == [-0.1, 0.2]


def test_a_price_per_mwh_is_doubted(load_small):
    assert "looks like a price per MWh" in load_small({"grid.price_per_kwh": 85}).warnings[0]


@pytest.mark.parametrize(
    ("start", "zone", "hours"),
    [
        ("2024-03-31", "Europe/Berlin", [0, 1, 3, 4]),
        ("2024-10-27", "Europe/Berlin", [0, 1, 2, 2]),
        ("2024-05-13T22:00:00", "Asia/Kathmandu", [22, 23, 0, 1]),
    ],
)
def test_24_values_follow_the_local_clock(load_small, start, zone, hours):
    scenario = load_small({"time.start": start, "time.timezone": zone, "grid.price_per_kwh": np.arange(24)})
    assert scenario.supplies["B"].price.at([0.5, 1.5, 2.5, 3.5]).tolist() == hours


def test_trips_are_sorted_and_those_to_their_own_origin_are_counted(load_small):
    table = "depart_h,from,to,soc,may_release\n5,A,D,60%,yes\n1,D,B,0.7,\n2,C,C,0.5,no\n"
    scenario = load_small({"demand": {"trips": "table.csv"}}, table=table)
    assert [(t.depart_h, t.origin, t.soc, t.may_release) for t in scenario.trips] == [
        (1, "D", 0.7, False),
        (5, "A", 0.6, True),
    ]
    assert "dropped 1 trips" in scenario.warnings[0]
    assert scenario.hashes == {"table.csv": hashlib.sha256(table.encode()).hexdigest()}


def test_a_matrix_gives_proportions_and_per_hour_the_rate(load_small):
    keys = {"demand.flows": [{"od": "od.csv", "per_hour": 8}], "demand.scale": 0.5}
    (flow,) = load_small(keys, od=",A,D\nA,500,300\nD,100,0\n").flows
    assert (flow.pairs, flow.pair_shares.tolist()) == ([("A", "D"), ("D", "A")], [0.75, 0.25])
    assert flow.per_hour.cumulative[-1] == 40


def test_changing_a_scenario_leaves_the_first_as_it_was(load_small):
    first = load_small({"stations.bays": 2})
    second = first.changed({"demand.flows.east.per_hour": np.float64(9)})
    assert (second.stations["B"].bays, second.flows[0].per_hour.at(0)) == (2, 9)
    assert first.changed({}).flows[0].per_hour.at(0) == 6


def test_a_networkx_graph_takes_the_place_of_the_roads(load_small):
    graph = nx.path_graph("ABCD")
    nx.set_edge_attributes(graph, 90, "length_km")
    scenario = load_small(graph=graph).changed({"demand.scale": 0.2})
    trips = swapway.simulate(scenario, "asap", seed=1).trips
    assert set(trips["distance_km"]) == {270}
    assert graph.edges["A", "B"] == {"length_km": 90}
