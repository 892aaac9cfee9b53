"""Tables of stations and trips under headers that others wrote, in any unit and any order of rows."""

import itertools
import re

import pytest

import swapway
from swapway import InputError

FROM_TABLE = {"stations": {"file": "t.csv"}}
FROM_TRIPS = {"demand": {"trips": "t.csv"}}
FROM_OD = {"demand.flows": [{"od": "t.csv", "per_hour": 4}]}
NUMBERED = {
    "network.corridor_km": {"1": 0, "2": 50, "3": 100, "4": 150},
    "demand.flows": [{"origin": "1", "destination": "4", "per_hour": 1}],
}
CLASSES = {"car": {"kwh_per_km": 0.2, "share": 3}, "van": {"kwh_per_km": 0.3, "share": 1}}


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("grid_kw [W]", "250000", "grid_kw", 250),
        ("Grid (MW)", "0.25", "grid_kw", 250),
        ("grid_mw", "0.25", "grid_kw", 250),
        ("grid_kw", "0.25 MW", "grid_kw", 250),
        ("Fast power in kW", "90", "fast_kw", 90),
        ("swap_min (s)", "180", "swap_h", 0.05),
        ("swap_s", "180", "swap_h", 0.05),
        ("Swap time [h]", "0.05", "swap_h", 0.05),
        ("batteries [pcs]", "7", "batteries", 7),
    ],
)
def test_a_unit_in_a_stations_header_is_obeyed(load_small, header, cell, field, value):
    scenario = load_small(FROM_TABLE, t=f"node,{header}\nB,{cell}\n")
    assert getattr(scenario.stations["B"], field) == pytest.approx(value)
    assert scenario.warnings == ()


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("price_per_kwh [ct/kWh]", 4),
        ("price_per_kwh (ct)", 4),
        ("Price (EUR/MWh)", 40),
        ("price_per_mwh", 40),
        ("price_per_kwh [EUR]", 0.04),
        ("price_per_kwh", 0.04),
    ],
)
def test_a_stations_price_is_per_kwh_in_whole_money(load_small, header, cell):
    assert load_small(FROM_TABLE, t=f"node,{header}\nB,{cell}\n").supplies["B"].price.at(0) == 0.04


@pytest.mark.parametrize("header", ["grid_kw [kVA]", "grid_kw (kWh)", "initial_soc [kWh]", "bays [1/h]"])
def test_a_unit_of_another_kind_is_asked_about(load_small, header):
    with pytest.raises(InputError, match="which is no unit of"):
        load_small(FROM_TABLE, t=f"node,{header}\nB,1\n")


@pytest.mark.parametrize(
    ("header", "row"),
    [("depart_h [min],soc [%]", "90,60"), ("Departure (s),SOC %", "5400,60"), ("depart_min,soc", "90,60%")],
)
def test_a_unit_in_a_trips_header_is_obeyed(load_small, header, row):
    (trip,) = load_small(FROM_TRIPS, t=f"origin,destination,{header}\nA,D,{row}\n").trips
    assert (trip.depart_h, trip.soc) == (1.5, 0.6)


def test_an_unknown_column_is_ignored_and_a_near_key_is_suggested(load_small):
    scenario = load_small(FROM_TABLE, t="node,baterries,AC Fast kW,Owner\nB,5,43,x\n")
    assert (scenario.stations["B"].batteries, scenario.stations["B"].fast_kw) == (20, 60)
    (warning,) = scenario.warnings
    assert "no use is made of 'baterries', 'AC Fast kW', 'Owner'" in warning
    assert 'columns.batteries = "baterries"' in warning


def test_columns_names_any_column_of_any_table(load_small):
    keys = FROM_TABLE | {"stations.columns": {"node": "Exit", "grid_kw": "Link", "bays": ""}}
    station = load_small(keys, t="Exit,Link (MW),bays\nC,0.3,9\n").stations["C"]
    assert (station.grid_kw, station.bays) == (300, 1)

    columns = {"origin": "In", "destination": "Out"}
    keys = FROM_TRIPS | {"demand.columns": columns | {"depart_h": "When", "soc": "Charge"}}
    assert load_small(keys, t="Out,In,When,Charge\nD,A,2,0.5\n").trips[0][:5] == (2, "trips", "A", "D", 0.5)

    keys = FROM_OD | {"demand.flows.0.columns": columns | {"trips": "Vans"}}
    (flow,) = load_small(keys, t="Out,In,Cars,Vans\nD,A,1,3\nA,D,1,1\n").flows
    assert (flow.pairs, flow.pair_shares.tolist()) == ([("A", "D"), ("D", "A")], [0.75, 0.25])
    with pytest.raises(InputError, match=re.escape("columns.nod: unknown key. Did you mean 'node'?")):
        load_small(FROM_TABLE | {"stations.columns.nod": "Exit"}, t="Exit\nB\n")


@pytest.mark.parametrize("header", ["Nearest Node", "Junction no", "road node"])
def test_an_id_is_not_taken_for_the_node_beside_a_column_of_nodes(load_small, header):
    assert list(load_small(NUMBERED | FROM_TABLE, t=f"ID,{header}\n1,3\n2,4\n").stations) == ["3", "4"]


def test_an_id_is_the_node_only_if_no_other_column_could_be(load_small):
    assert list(load_small(NUMBERED | FROM_TABLE, t="ID,bays\n1,3\n2,4\n").stations) == ["1", "2"]
    with pytest.raises(InputError, match="the nodes could be in 'ID', 'Exit'"):
        load_small(NUMBERED | FROM_TABLE, t="ID,Exit\n1,3\n2,4\n")


def test_two_names_at_one_node_are_one_station_with_a_warning(load_small):
    scenario = load_small(FROM_TABLE, t="node,name\nB,North\nB,East\n")
    assert scenario.stations["B"].label == "East / North"
    assert "count as one station" in scenario.warnings[0]
    with pytest.raises(InputError, match="listed twice"):
        load_small(FROM_TABLE, t="node,name,batteries\nB,North,5\nB,East,5\n")


def test_a_station_may_go_by_its_name(load_small):
    outage = {"station": "Bay", "start_h": 1, "hours": 1}
    keys = FROM_TABLE | {"stations.override.Bay.bays": 3, "outages": [outage]}
    scenario = load_small(keys, t="node,name\nB,Bay\nC,Cove\n")
    assert [station.bays for station in scenario.stations.values()] == [3, 1]
    assert swapway.simulate(scenario, "asap").outages.station.tolist() == ["B"]


@pytest.mark.parametrize(
    "table",
    [
        "origin,destination,trips\n" + "A,D,1\n" * 3 + "A,B,1\n",
        "origin,destination\n" + "A,D\n" * 3 + "A,B\n",
        "Person ID,from,to,purpose,distance (km)\n1,A,D,work,300\n2,A,D,,300\n3,A,D,,300\n9,A,B,work,100\n",
    ],
    ids=["with counts", "bare", "with numbers that count nothing"],
)
def test_rows_of_a_survey_count_each_time(load_small, table):
    (flow,) = load_small(FROM_OD, t=table).flows
    assert (flow.pairs, flow.pair_shares.tolist()) == ([("A", "B"), ("A", "D")], [0.25, 0.75])


def test_a_column_in_another_unit_is_not_taken_for_trips(load_small):
    with pytest.raises(InputError, match="is none of trips"):
        load_small(FROM_OD, t="origin,destination,value [km]\nA,D,300\n")


def test_listed_trips_get_the_classes_by_their_shares_in_each_direction(load_small):
    table = "depart_h,origin,destination,soc,class\n9,B,C,0.5,van\n"
    table += "".join(f"{hour},A,D,0.5,\n{hour},D,A,0.5,\n" for hour in range(8))
    trips = load_small(FROM_TRIPS | {"demand.classes": CLASSES}, t=table).trips
    for origin, expected in (("A", [0.2] * 6 + [0.3] * 2), ("D", [0.2] * 6 + [0.3] * 2), ("B", [0.3])):
        assert sorted(trip.kwh_per_km for trip in trips if trip.origin == origin) == expected


@pytest.mark.parametrize(
    ("keys", "header", "rows"),
    [
        (FROM_TABLE | {"stations.initial_soc": {"uniform": [0.5, 0.9]}}, "node,bays", ["A,1", "B,2", "C,1"]),
        (FROM_OD, "origin,destination,trips", ["A,D,0.1", "A,D,0.2", "D,A,0.3"]),
        (
            FROM_TRIPS | {"demand.classes": CLASSES},
            "depart_h,origin,destination,soc",
            ["1,A,D,0.7", "1,A,D,0.8", "1,A,C,0.75"],
        ),
    ],
    ids=["stations", "pairs", "trips"],
)
def test_no_result_depends_on_the_order_of_rows(load_small, keys, header, rows):
    first, *others = (
        swapway.simulate(load_small(keys | {"time.hours": 2}, t="\n".join([header, *order])), "asap", seed=1)
        for order in itertools.islice(itertools.permutations(rows), 0, None, 2)
    )
    assert len(first.swaps) > 0
    for run in others:
        assert run.trips.equals(first.trips) and run.charging.equals(first.charging)
