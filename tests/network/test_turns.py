"""Routes keep to the turns that a network allows."""

import random
from itertools import pairwise, permutations

import networkx as nx
import pytest

import swapway
from swapway.network.build import Draft, Link
from swapway.network.routing.routes import Roads

AT = {"W": (0, 1), "S": (1, 0), "X": (1, 1), "E": (2, 1), "N": (1, 2)}
LINKS = ["WX", "XE", "SX", "XN"]


def sumo(folder):
    """The turn from W to N is for buses alone, and that from S to E has no connection."""
    lanes = '<lane index="0" speed="30" length="1e5"/><lane index="1" speed="30" length="1e5" allow="bus"/>'
    text = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}">{lanes}</edge>' for a, b in LINKS)
    text += "".join(f'<junction id="{node}" x="{x}e5" y="{y}e5"/>' for node, (x, y) in AT.items())
    for first, second, lane in [("WX", "XE", 0), ("SX", "XN", 0), ("WX", "XN", 1)]:
        text += f'<connection from="{first}" to="{second}" fromLane="{lane}" toLane="0"/>'
    (folder / "a.net.xml").write_text(f"<net>{text}</net>")
    return folder / "a.net.xml"


def matsim(folder):
    nodes = "".join(f'<node id="{node}" x="{x}e5" y="{y}e5"/>' for node, (x, y) in AT.items())
    barred = {"WX": '{"car":[["XN"]],"bus":[["XE"]]}', "SX": '{"car":[["XE"]]}'}
    links = "".join(
        f'<link id="{a}{b}" from="{a}" to="{b}" length="1e5" freespeed="30"><attributes>'
        f'<attribute name="disallowedNextLinks">{barred.get(a + b, "")}</attribute></attributes></link>'
        for a, b in LINKS
    )
    (folder / "network.xml").write_text(f"<network><nodes>{nodes}</nodes><links>{links}</links></network>")
    return folder / "network.xml"


def gmns(folder):
    rows = "".join(f"{a}{b},{a},{b},100\n" for a, b in LINKS)
    (folder / "link.csv").write_text(f"link_id,from_node_id,to_node_id,length_km\n{rows}")
    (folder / "movement.csv").write_text("mvmt_id,node_id,ib_link_id,ob_link_id\n1,X,WX,XE\n2,X,SX,XN\n")
    return folder


def load(file, pairs, **keys):
    """A vehicle starts with a range of 125 km."""
    flows = [{"origin": a, "destination": b, "per_hour": 3, "soc": 0.4} for a, b in pairs]
    tables = {"network": {"file": str(file)}, "stations": {"at": ["X"]}, "demand": {"flows": flows}}
    return swapway.load(tables | {"time": {"hours": 3}}, keys)


@pytest.mark.parametrize("write", [sumo, matsim, gmns])
def test_no_route_takes_a_barred_turn(tmp_path, write):
    roads = load(file := write(tmp_path), ["WE"]).roads
    joined = {a + b for a, b in permutations(AT, 2) if roads.route(a, b)}
    assert joined == {*LINKS, "WE", "SN"}
    with pytest.raises(swapway.InputError, match=r"no road leads from 'W' to 'N'.*barred turns"):
        load(file, ["WN"])


def test_a_station_at_the_junction_serves_both_roads_and_new_nodes_keep_the_turns(tmp_path):
    keys = {"design.candidates": 50, "network.max_detour_min": 30, "stations.at": ["X", "X towards N"]}
    scenario = load(sumo(tmp_path), ["WE", "SN"], **keys)
    assert scenario.roads.route("W", "N") is None
    trips = swapway.simulate(scenario, "asap", seed=1).trips
    assert (set(trips.outcome), set(trips.swaps), trips.flow.nunique()) == ({"arrived"}, {1}, 2)
    siting = swapway.site(scenario, 1)
    assert (siting.sites, siting.unserved) == (["X"], 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_fastest_route_is_that_of_the_graph_of_allowed_turns(seed):
    draw = random.Random(seed)
    km = {pair: draw.uniform(1, 9) for pair in permutations("abcdefg", 2) if draw.random() < 0.4}
    turns = {(a, b, d) for a, b in km for c, d in km if b == c and draw.random() < 0.5}
    draft = Draft("roads", [Link(*pair, length) for pair, length in km.items()])
    draft.allow_turns(turns.__contains__)
    roads = Roads(draft.graph(), [], 1)

    by_links = nx.DiGraph()
    by_links.add_weighted_edges_from(((a, b), (b, c), km[b, c]) for a, b, c in turns)
    for pair, length in km.items():
        by_links.add_weighted_edges_from([(pair[0], pair, length), (pair, pair[1].upper(), 0)])
    least = dict(nx.all_pairs_dijkstra_path_length(by_links))
    for origin, destination in permutations(roads.graph, 2):
        route, expected = roads.route(origin, destination), least.get(origin, {}).get(destination.upper())
        assert (route and sum(route.link_km)) == pytest.approx(expected)
        assert not route or {(a, b, c) for (a, b), (_, c) in pairwise(pairwise(route.nodes))} <= turns
