"""Stations and ends of trips by their coordinates, on roads that run north along the tenth meridian."""

import json
import math
from itertools import pairwise

import networkx as nx
import pytest
from typer.testing import CliRunner

import swapway
from swapway import InputError
from swapway.cli.commands import app
from swapway.network.geometry.road_index import RoadIndex
from swapway.scenario.overview.summary import overview

KM_PER_DEGREE = 6371.0088 * math.pi / 180
SOUTH, NORTH = {"lat": 50.2, "lon": 10.0}, {"lat": 51.8, "lon": 10.0}
BOTH_WAYS = [
    {"origin": SOUTH, "destination": NORTH, "per_hour": 4, "soc": 0.5},
    {"origin": NORTH, "destination": SOUTH, "per_hour": 4, "soc": 0.5},
]


def east_km(degrees, lat):
    return degrees * KM_PER_DEGREE * math.cos(math.radians(lat))


def add_road(graph, name, lon, lats):
    """Nodes such as n50 and n51, joined by links of 120 km to a degree."""
    for lat in lats:
        graph.add_node(f"{name}{lat}", lon=lon, lat=lat)
    for start, end in pairwise(lats):
        graph.add_edge(f"{name}{start}", f"{name}{end}", length_km=120 * abs(end - start))
    return graph


def two_way():
    return add_road(nx.Graph(), "n", 10.0, [50, 51, 52])


def dual():
    """Northbound on the eastern side, southbound on the western."""
    return add_road(add_road(nx.DiGraph(), "n", 10.0003, [50, 51, 52]), "s", 9.9997, [52, 51, 50])


def site(lat, lon, name=None):
    return {"lat": lat, "lon": lon, "name": name}


def load(graph, sites, flows=(), **keys):
    stations = {"at": sites} if isinstance(sites, list) else {"file": sites}
    scenario = {"time": {"hours": 2}, "stations": stations, "demand": {"flows": list(flows)}}
    return swapway.load(scenario, keys, graph=graph)


def km(scenario, origin, destination):
    return sum(scenario.roads.route(origin, destination).link_km)


def test_a_site_joins_a_node_in_reach():
    scenario = load(two_way(), [site(51.01, 10.01, "Alpha")])
    assert scenario.stations["n51"].label == "Alpha"
    assert scenario.places[0].moved_km == pytest.approx(
        math.hypot(KM_PER_DEGREE / 100, east_km(0.01, 51.005))
    )


def test_sites_between_nodes_split_the_link_in_both_directions_and_keep_its_length():
    scenario = load(two_way(), [site(50.75, 10.01, "Beta"), site(50.25, 9.99, "Alpha")])
    lengths = [km(scenario, *pair) for pair in (("n50", "Alpha"), ("Beta", "Alpha"), ("Beta", "n51"))]
    assert lengths == pytest.approx([30, 60, 30], abs=0.02)
    assert km(scenario, "n52", "n50") == pytest.approx(240)
    assert scenario.places[0].moved_km == pytest.approx(east_km(0.01, 50.25), rel=1e-3)


def test_a_site_further_off_is_refused_with_its_distance():
    with pytest.raises(InputError, match=rf"'Far' .* is {east_km(0.1, 50.5):.1f} km from the nearest road"):
        load(two_way(), [site(50.5, 10.1, "Far")])
    assert list(load(two_way(), [site(50.5, 10.1, "Far")], **{"network.snap_km": 8}).stations) == ["Far"]
    with pytest.raises(InputError, match=r"'Further' .* 14\.1 km .* as well: Far \(7\.1 km\)"):
        load(two_way(), [site(50.5, 10.1, "Far"), site(50.6, 10.2, "Further")])
    with pytest.raises(InputError, match="seem to be swapped"):
        load(two_way(), [site(10.0, 50.5)])


def test_coordinates_need_roads_that_have_some(load_small):
    with pytest.raises(InputError, match="needs roads with longitudes and latitudes"):
        load_small({"stations.at": [SOUTH]})


@pytest.mark.parametrize("lat", [51.0, 50.5], ids=["at a node", "inside a link"])
def test_sites_that_meet_stay_apart_with_a_warning_in_any_order(lat):
    sites = [site(lat, 10.001, "A"), site(lat, 10.001, "B"), site(lat, 9.998, "C")]
    one, other = load(two_way(), sites), load(two_way(), sites[::-1])
    assert list(one.stations.items()) == list(other.stations.items())
    assert sorted(station.label for station in one.stations.values()) == ["A", "B", "C"]
    assert "'A' and 'B' at" in one.warnings[0]
    assert km(one, "n50", "n52") == pytest.approx(240)


@pytest.mark.parametrize("lat", [51.0, 50.9], ids=["at a node", "inside a link"])
def test_a_site_serves_the_nearer_carriageway_or_both(lat):
    scenario = load(dual(), [site(lat, 10.002, "East")], BOTH_WAYS)
    assert scenario.places[0].directions == ("northbound",)
    assert "only one direction of a dual carriageway is served by 'East'" in scenario.warnings[0]
    assert overview(scenario)["demand"]["unserved_share"] == pytest.approx(0.5)

    both = scenario.changed({"stations.both_directions": True})
    assert (both.places[0].directions, both.warnings) == (("northbound", "southbound"), ())
    trips = swapway.simulate(both, "asap", seed=1).trips
    assert (set(trips.outcome), set(trips.swaps), trips.flow.nunique()) == ({"arrived"}, {1}, 2)
    assert trips.distance_km.tolist() == pytest.approx([1.6 * 120] * len(trips), abs=0.03)


def test_a_site_on_each_side_serves_every_trip():
    scenario = load(dual(), [site(50.9, 10.002), site(50.9, 9.998)], BOTH_WAYS)
    assert (scenario.warnings, overview(scenario)["demand"]["unserved_share"]) == ((), 0)


def test_a_site_beside_a_lay_by_goes_on_the_road_that_traffic_takes():
    graph = add_road(nx.DiGraph(), "n", 10.0, [50, 50.99, 51.01, 52])
    graph.add_node("bay", lon=10.003, lat=51.0)
    graph.add_edges_from([("n50.99", "bay"), ("bay", "n51.01")], length_km=1.3, speed_kmh=40)
    scenario = load(graph, [site(51.0, 10.003)])
    assert set(scenario.stations) < set(scenario.roads.route("n50", "n52").nodes)


def test_a_slow_lay_by_is_no_through_road_and_neither_is_a_driveway():
    graph = add_road(nx.DiGraph(), "n", 10.0, [50, 50.99, 51.01, 52])
    for node, lat in ("in", 50.995), ("out", 51.005):
        graph.add_node(node, lon=10.003, lat=lat)
    graph.add_node("yard", lon=10.006, lat=51.005)
    graph.add_edges_from(pairwise(["n50.99", "in", "out", "n51.01"]), length_km=0.9, speed_kmh=10)
    graph.add_edges_from([("out", "yard"), ("yard", "out")], length_km=0.2, highway="service")
    scenario = load(graph, [site(51.0, 10.003), site(51.005, 10.006)])
    assert set(scenario.stations) < set(scenario.roads.route("n50", "n52").nodes)


@pytest.mark.parametrize("snap_km", [0.5, 2, 50])
def test_a_site_on_a_road_stays_there_whatever_node_is_near(snap_km):
    graph = two_way()
    graph.add_node("end", lon=10.02, lat=51.3)
    graph.add_edge("n50", "end", length_km=170)
    scenario = load(graph, [site(51.3, 10.0, "Alpha")], **{"network.snap_km": snap_km})
    assert km(scenario, "n50", "Alpha") == pytest.approx(1.3 * 120, abs=0.02)


@pytest.mark.parametrize("lats", [[50.199, 50.201], [50.1, 50.3]], ids=["short", "long"])
def test_a_place_passes_over_an_island_of_roads(lats):
    graph = add_road(two_way(), "island", 10.004, lats)
    flow = {"origin": {"lat": 50.2, "lon": 10.004}, "destination": "n52", "per_hour": 1}
    scenario = load(graph, ["n51"], [flow])
    assert km(scenario, *scenario.flows[0].pairs[0]) == pytest.approx(1.8 * 120, abs=0.02)
    stranded = load(graph, [site(50.2, 10.004, "Alpha")], **{"network.snap_km": 0.1})
    assert "'Alpha' do not meet the largest part" in stranded.warnings[0]


def test_a_site_on_a_two_way_road_is_said_to_serve_both_directions():
    keys = {"stations.both_directions": False}
    assert "no effect on 'Alpha'" in load(two_way(), [site(50.5, 10.002, "Alpha")], **keys).warnings[0]
    assert load(dual(), [site(50.9, 10.002), site(50.9, 9.998)], BOTH_WAYS, **keys).warnings == ()


def test_a_national_list_is_cut_to_the_sites_near_the_roads(tmp_path):
    offsets = {f"S{step}": step / 200 for step in range(-20, 21)}
    sites = [site(50.5 + east, 10 + east, name) for name, east in offsets.items()]
    near = {name for name, east in offsets.items() if abs(east_km(east, 50.5 + east)) <= 2}
    rows = "".join("{name},{lat},{lon}\n".format(**own) for own in sites)
    (file := tmp_path / "sites.csv").write_text(f"name,lat,lon\n{rows}")
    keys = {"network.drop_far_sites": True}
    for listed, candidates in (sites, sites), (file, str(file)):
        with pytest.raises(InputError, match=r"set network\.drop_far_sites"):
            load(two_way(), listed)
        scenario = load(two_way(), listed, **keys)
        assert set(scenario.stations) == near and "11 of 41 sites" in str(scenario.notes)
        assert set(load(two_way(), ["n51"], **keys, **{"design.candidates": candidates}).candidates) == near
    with pytest.raises(InputError, match=r"none of the 1 sites .* swapped"):
        load(two_way(), [site(10.0, 50.5)], **keys)


@pytest.mark.parametrize(
    "table",
    [
        "Station Name,Latitude,Longtitude,ID\nAlpha,51.01,10.01,90101\n",
        "Location,Nearest Node,Latitude,Longitude\nAlpha,n51(n52),51.01,10.01\n",
        "ID,name,Y,X\nn50,Alpha,51.01,10.01\n",
        "Name;Breitengrad;Längengrad\nAlpha;51,01;10,01\n",
        "name,consolidated_longitude,consolidated_latitude\nAlpha,10.01,51.01\n",
        "the_geom,name\nPOINT (10.01 51.01),Alpha\n",
        'Location,Site name\n"(51.01, 10.01)",Alpha\n',
        "name\t@lat\t@lon\nAlpha\t51°00'36\"N\t10°00'36\"E\n".replace('"', "″"),
    ],
)
def test_lists_of_sites(tmp_path, table):
    (file := tmp_path / "sites.csv").write_text(table, encoding="utf-8")
    scenario = load(two_way(), file)
    assert {node: station.label for node, station in scenario.stations.items()} == {"n51": "Alpha"}
    assert "Did you mean" not in "".join(scenario.warnings)


def test_tables_of_demand_take_coordinates(tmp_path):
    header = "from_lat,from_lon,to_lat,to_lon"
    rows = ["50.001,10,52,10", "50.002,10,52,10", "52,10,50,10", "51,10,51.001,10"]
    (od := tmp_path / "od.csv").write_text("\n".join([header, *rows]))
    scenario = load(two_way(), ["n51"], [{"od": od, "per_hour": 1}])
    (flow,) = scenario.flows
    assert dict(zip(flow.pairs, flow.pair_shares * 3, strict=True)) == {("n50", "n52"): 2, ("n52", "n50"): 1}
    assert "dropped 1 trips whose ends join the same node" in scenario.warnings[0]

    # The first ID happens to be a node's name, but the coordinates show that it is not that node.
    (trips := tmp_path / "trips.csv").write_text(f"depart_h,soc,from_id,{header}\n1,0.5,n51,{rows[0]}\n")
    assert load(two_way(), ["n51"], **{"demand.trips": trips}).trips[0][2:4] == ("n50", "n52")


def test_check_says_how_far_a_site_moved_and_whom_it_serves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("from,to,length_km\na,b,120\nc,d,120\n")
    (tmp_path / "nodes.csv").write_text("node,lat,lon\na,50,10\nb,51,10\nc,51,9.999\nd,50,9.999\n")
    (tmp_path / "s.toml").write_text(
        'network = { file = "links.csv", nodes = "nodes.csv", two_way = false }\n'
        'stations.at = [{ lat = 50.5, lon = 10.01, name = "Alpha" }]\n'
    )
    printed, as_json = (
        CliRunner().invoke(app, ["check", "s.toml", *flag]).stdout for flag in ([], ["--json"])
    )
    (row,) = [line.split() for line in printed.splitlines() if "northbound" in line]
    assert row == f"Alpha station {east_km(0.01, 50.5):.2f} a new node northbound only".split()
    assert json.loads(as_json)["places"][0]["directions"] == ["northbound"]


def test_a_node_that_rounding_puts_beside_a_bend_leaves_the_road_to_be_found():
    graph = nx.DiGraph()
    graph.add_nodes_from([("A", {"x": 10.5, "y": 51.0}), ("B", {"x": 10.5, "y": 52.0})])
    graph.add_edge("A", "B", shape=((10.5, 51.00000000000001), (10.5, 51.5)))
    (spot,) = RoadIndex(graph).near((10.5, 51.0))
    assert (spot.off_km, spot.heading) == pytest.approx((0, 1j))
