"""What `check` says of a scenario, against arithmetic."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from rich.console import Console

import swapway
from swapway.cli.scenario_description import print_description
from swapway.scenario.overview.summary import overview

SCENARIOS = Path(__file__).resolve().parents[4] / "shared" / "scenarios"


def printed(scenario):
    console = Console(file=io.StringIO(), width=80)
    print_description(json.loads(json.dumps(overview(scenario), allow_nan=False)), console)
    return console.file.getvalue()


def test_sizes_and_the_load_of_each_station(load_small):
    found = overview(load_small())
    assert [found["network"][key] for key in ("nodes", "links", "length_km", "parts")] == [4, 6, 600, 1]
    assert [found["demand"][key] for key in ("trips", "swapping_share", "unserved_share")] == [60, 1, 0]
    used, unused = found["stations"].values()
    # A vehicle reaches B with 0.6 - 100 km x 0.2 / 50 = 0.2, so it takes 0.7 x 50 kWh. A bay does 12 an hour.
    assert (used["swaps"], used["energy_kwh"], used["load"]) == pytest.approx((60, 60 * 35, 0.5))
    assert (used["verdict"], unused["verdict"]) == ("ok", "unused")


@pytest.mark.parametrize(
    ("keys", "limit", "per_hour", "verdict"),
    [
        ({"swap_min": 9}, "bays", 60 / 9, "tight"),
        ({"swap_min": 15}, "bays", 4, "overloaded"),
        ({"batteries": 2}, "batteries", 2 / (5 / 60 + 35 / 60), "overloaded"),
        ({"grid_kw": 175}, "grid", 5, "draws on stock"),  # 10 swaps short in all, from a stock of 20
        ({"grid_kw": 105}, "grid", 3, "overloaded"),
        ({"grid_kw": 0}, "grid", 0, "overloaded"),
    ],
)
def test_what_limits_a_station(load_small, keys, limit, per_hour, verdict):
    scenario = load_small({"stations.override.B": keys})
    station = overview(scenario)["stations"]["B"]
    assert (station["limited_by"], station["verdict"]) == (limit, verdict)
    assert station["capacity_swaps_per_h"] == pytest.approx(per_hour)
    assert verdict in printed(scenario)


@pytest.mark.parametrize(
    ("time", "verdict"), [("02:00-04:00", "draws on stock"), ("02:00-08:00", "overloaded")]
)
def test_a_call_to_shed_load_counts_while_it_lasts(load_small, time, verdict):
    # Six swaps an hour go on without power: 12 in two hours, which the stock of 20 covers, or 36 in six.
    scenario = load_small({"stations.grid_kw": [{"value": 10_000}, {"value": 0, "time": time}]})
    assert overview(scenario)["stations"]["B"]["verdict"] == verdict


def test_the_rate_under_a_changing_limit_is_its_mean(load_small):
    keys = {"stations.grid_kw": [350] * 6 + [70] * 18, "time.tail_hours": 2}
    station = overview(load_small(keys))["stations"]["B"]
    assert station["limited_by"] == "grid"
    assert station["capacity_swaps_per_h"] == pytest.approx((6 * 350 + 6 * 70) / 12 / 35)


@pytest.mark.parametrize(
    ("keys", "share", "gap"),
    [
        # Below 0.5 a vehicle does not reach B.
        ({"demand.flows.0.soc": {"uniform": [0.4, 0.8]}}, 0.25, ["A", "B", 100, "entry charge"]),
        ({"network.corridor_km.D": 401}, 1, ["C", "D", 201, "range"]),
    ],
)
def test_unserved_trips_and_where_the_gap_is(load_small, keys, share, gap):
    scenario = load_small(keys)
    demand = overview(scenario)["demand"]
    assert demand["unserved_share"] == pytest.approx(share)
    assert [demand["gaps"][0][key] for key in ("from", "to", "km", "cause")] == gap
    assert f"{share:.1%} of the trips" in printed(scenario)


def test_disconnected_parts(load_small):
    graph = nx.Graph([(a, b, {"length_km": 50}) for a, b in ("AB", "BC", "DE")])
    keys = {"demand.flows": [{"od": "od.csv", "per_hour": 1}]}
    scenario = load_small(keys, graph, od="origin,destination,trips\nA,C,9\nA,E,1\n")
    found = overview(scenario)
    assert [(part["nodes"], part["stations"]) for part in found["network"]["largest_parts"]] == [
        (3, 2),
        (2, 0),
    ]
    assert found["demand"]["unserved_share"] == pytest.approx(0.1)
    assert "no road leads there" in printed(scenario)


def test_a_list_of_trips_loads_the_stations_when_it_arrives(load_small):
    table = "depart_h,origin,destination,soc\n1,A,D,0.6\n1.5,A,D,0.6\n5,A,D,0.6\n"
    station = overview(load_small({"demand": {"trips": "t.csv"}}, t=table))["stations"]["B"]
    assert (station["swaps"], station["peak_swaps_per_h"]) == (3, 2)


def test_a_scenario_for_a_design_needs_no_stations():
    scenario = swapway.load(
        {
            "network": {"corridor_km": {"A": 0, "B": 300}},
            "design": {"candidates": 100},
            "demand": {
                "flows": [{"origin": "A", "destination": "B", "per_hour": 1, "soc": {"uniform": [0.7, 0.9]}}]
            },
        }
    )
    # 300 km take 0.72 of the battery, so a vehicle needs 0.82 to get through.
    text = " ".join(printed(scenario).split())
    assert "4 candidate sites" in text
    assert "24 expected, of which 60.0% cannot be made without a station" in text


def test_no_demand(load_small):
    assert "0 expected" in printed(load_small({"demand.scale": 0}))


def test_names_stay_text(load_small):
    text = printed(load_small({"name": "[bold]x\x1b[2J"}))
    assert "[bold]x" in text
    assert "\x1b" not in text


def test_a_console_that_cannot_show_a_name_still_gets_the_rest():
    command = [sys.executable, "-m", "swapway", "check", "paper", "--set", 'name="\\ub300\\uc804"']
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert (done.returncode, done.stdout[:22]) == (0, b"?? is a valid scenario")


@pytest.mark.skipif(not SCENARIOS.is_dir(), reason="the reference scenarios are not on this machine")
def test_the_korean_day_has_the_size_that_its_file_states():
    found = overview(swapway.load(SCENARIOS / "korea.toml"))
    assert (found["network"]["nodes"], found["network"]["links"], len(found["stations"])) == (324, 880, 40)
    assert found["demand"]["trips"] == pytest.approx(52_000, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ({}, "ok"),
        ({"stations.plugs": 1}, "overloaded"),
        ({"stations.grid_kw": 80}, "overloaded"),
        ({"stations.grid_kw": 80, "stations.batteries": 6, "stations.bays": 0}, "draws on stock"),
    ],
)
def test_plugs_are_held_against_their_sessions_and_their_energy(small, keys, verdict):
    """Two vehicles an hour each take 60 kWh in 0.6 hours, so they keep 1.2 plugs busy and draw 120 kW."""
    park = {"stations.plugs": 2, "stations.plug_kw": 100, "stations.batteries": 0}
    flows = [{"origin": "A", "destination": "end", "per_hour": 2, "soc": 0.2}]
    demand = {"demand.classes.car": {"kwh_per_km": 0.2, "uses": ["plug"]}, "demand.flows": flows}
    station = overview(small(park | demand | keys))["stations"]["A"]
    assert (station["sessions"], station["energy_kwh"], station["verdict"]) == (
        pytest.approx(8),
        pytest.approx(480),
        verdict,
    )
    if not keys:
        assert station["load"] == pytest.approx(0.6)
