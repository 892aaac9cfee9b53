"""TNTP, GMNS and OSMnx's graphs mean what their specifications say."""

import networkx as nx
import pytest

from swapway.network.formats.read_roads import read_network
from swapway.network.routing.routes import Roads

MILE = 1.609344


def drive(graph, start, end):
    """The nodes of the fastest route, its km and its hours."""
    route = Roads(graph, [], 100).route(start, end)
    return "".join(route.nodes), pytest.approx(sum(route.link_km)), pytest.approx(sum(route.link_h))


@pytest.fixture
def tntp(tmp_path):
    def tntp(links, first=1, unit="km"):
        rows = "".join(
            f"{a} {b} 999 {length} {time} .15 4 {speed} 0 1 ;\n" for a, b, length, time, speed in links
        )
        (tmp_path / "a_net.tntp").write_text(f"<FIRST THRU NODE> {first}\n<END OF METADATA>\n{rows}")
        return read_network(tmp_path / "a_net.tntp", length_unit=unit)

    return tntp


@pytest.mark.parametrize("time", [30, 0.5], ids=["minutes", "hours"])
def test_tntp_goes_by_free_flow_times_and_not_by_its_column_of_speeds(tntp, time):
    graph = tntp([(1, 2, 30, time, 0.0167), (2, 3, 30, time, 0.0167)], unit="mi")
    assert drive(graph, "1", "3") == ("123", 60 * MILE, 1)


@pytest.mark.parametrize(("first", "route"), [(1, "14352"), (4, "1452")])
def test_no_route_passes_a_node_below_the_first_through_node(tntp, first, route):
    links = [(a, b, km, km, 0) for a, b, km in [(1, 4, 1), (4, 5, 100), (5, 2, 1), (4, 3, 1), (3, 5, 1)]]
    graph = tntp(links, first)
    assert (drive(graph, "1", "2")[0], drive(graph, "1", "3")[0]) == (route, "143")


@pytest.fixture
def gmns(tmp_path):
    def gmns(config, links, nodes, **others):
        tables = {
            "config": f"dataset_name,long_length,speed,crs\nx,{config}",
            "link": f"link_id,from_node_id,to_node_id,directed,length,free_speed,allowed_uses\n{links}",
            "node": f"node_id,x_coord,y_coord\n{nodes}",
        }
        for name, text in (tables | others).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read_network(tmp_path)

    return gmns


@pytest.mark.parametrize(
    ("uses", "route"),
    [
        ("walk", "123"),
        ('"bike, bus"', "123"),
        ("active", "123"),
        ("walk;auto", "13"),
        ("road", "13"),
        ("", "13"),
    ],
)
def test_cars_keep_to_the_links_that_allow_them(gmns, uses, route):
    links = f"1,1,2,true,60,100,auto\n2,2,3,true,60,100,auto\n3,1,3,false,80,100,{uses}"
    groups = 'use_group,uses\nactive,"walk,bike"\nroad,"auto,truck"'
    graph = gmns("km,kph,", links, "1,0,0\n2,40,40\n3,80,0", use_group=groups)
    assert drive(graph, "1", "3")[0] == route


def test_lengths_are_held_against_projected_coordinates(gmns):
    pytest.importorskip("pyproj")
    graph = gmns("mile,mph,3735", "1,1,2,true,5280,60,auto", "1,1500000,1000000\n2,1505280,1000000")
    assert drive(graph, "1", "2") == ("12", MILE, 1 / 60)
    assert "read in ft" in graph.graph["warnings"][0]


@pytest.mark.parametrize("order", [1, -1])
def test_osmnx_keeps_the_faster_parallel_link_and_the_mean_of_a_list_of_speeds(tmp_path, order):
    osm = nx.MultiDiGraph(created_with="OSMnx")
    for length, speed in [(40_000, "130"), (39_000, "30")][::order]:
        osm.add_edge(1, 2, length=length, maxspeed=speed)
    osm.add_edge(2, 3, length=40_000, maxspeed="['100', '50 mph']")
    nx.write_graphml(osm, tmp_path / "osm.graphml")
    graph = read_network(tmp_path / "osm.graphml")
    assert drive(graph, "1", "3") == ("123", 80, 40 / 130 + 40 / ((100 + 50 * MILE) / 2))
