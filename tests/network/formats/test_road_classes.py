"""What a road's class, its tags and its node numbers decide, in every reader that has them."""

import json
import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import numpy as np
import pytest

import swapway
from swapway.cli.file_description import describe_file
from swapway.network.build import at_speed
from swapway.network.formats.read_roads import from_networkx, read_network
from swapway.scenario.overview.summary import overview

MILE = 1.609344


def line(number):
    """The links of a road that runs north, each a tenth of a degree long."""
    return [(10, 50 + number / 10), (10, 50 + (number + 1) / 10)]


def write_map(file, roads):
    features = [
        {"type": "Feature", "properties": tags, "geometry": {"type": "LineString", "coordinates": points}}
        for points, tags in roads
    ]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return file


def write_gis(file, roads):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    lines = shapely.to_wkb([shapely.LineString(points) for points, _ in roads])
    names = list(roads[0][1])
    fields = [np.array([tags[name] for _, tags in roads], dtype=object) for name in names]
    pyogrio.raw.write(file, lines, fields, names, geometry_type="LineString", crs="EPSG:4326")
    return file


@pytest.fixture(params=["map", "table", "graph"])
def read(request, tmp_path):
    """Read a chain of links from 0 to 1 to 2 and so on, with these properties."""

    def read(*links, **keys):
        rows = [{"u": number, "v": number + 1, **tags} for number, tags in enumerate(links)]
        if request.param == "map":
            file = write_map(tmp_path / "roads.geojson", [(line(row["u"]), row) for row in rows])
        elif request.param == "table":
            names = list({name: 0 for row in rows for name in row})
            lines = [[*names, "km"], *([*(str(row.get(name, "")) for name in names), "11"] for row in rows)]
            (file := tmp_path / "roads.csv").write_text("\n".join(map(",".join, lines)))
        else:
            graph = nx.DiGraph()
            graph.add_edges_from((row.pop("u"), row.pop("v"), row | {"length_km": 11}) for row in rows)
            nx.write_graphml(graph, file := tmp_path / "roads.graphml")
        return read_network(file, two_way=False, **keys)

    return read


def speeds(graph):
    return [link.get("speed_kmh") for _, _, link in sorted(graph.edges(data=True))]


def told(graph, kind="warnings"):
    return " ".join(graph.graph[kind])


@pytest.mark.parametrize(
    ("column", "classes"),
    [
        ("highway", "motorway motorway_link residential footway track"),
        ("fclass", "motorway motorway_link residential cycleway track_grade2"),
        ("type", "motorway motorway_link residential footway track"),
        ("road", "motorway motorway_link residential footway track"),
        ("Road_Class", "Freeway Ramp Local Sidewalk Railway"),
    ],
)
def test_a_road_without_a_speed_gets_one_by_its_class_and_paths_are_left_out(read, column, classes):
    graph = read(*({column: name} for name in classes.split()))
    assert speeds(graph) == [100, 45, 25]
    assert speeds(at_speed(graph, 120)) == [120, 45, 25]
    assert speeds(at_speed(graph, 40)) == [40, 40, 25]


def test_the_column_of_classes_can_be_named_or_done_without(read):
    assert speeds(read({"art": "trunk"}, columns={"class": "art"})) == [85]
    assert speeds(read({"highway": "trunk"}, columns={"class": ""})) == [None]
    assert speeds(read({"type": "planned"}, {"type": "corridor"})) == [None, None]


def test_the_share_of_guessed_speeds_is_told(read):
    known, guessed = {"highway": "motorway", "maxspeed": "120 km/h"}, {"highway": "primary"}
    little, much = read(guessed, *[known] * 9), read(guessed, *[known] * 3)
    assert "guessed on 10.0% of the length" in told(little, "notes")
    assert "guessed" not in told(little)
    assert "guessed on 25.0% of the length" in told(much)
    assert "guessed" not in told(read(known), "notes")


def test_words_in_maxspeed(read):
    expected = {
        ("motorway", "RO:motorway"): 130,
        ("motorway", "RU:motorway"): 110,
        ("motorway", "none"): 140,
        ("motorway_link", "none"): 45,
        ("motorway_link", "RO:motorway"): 45,
        ("trunk", "GB:nsl_dual"): 70 * MILE,
        ("primary", "DE:urban"): 50,
        ("primary", "RU:urban"): 60,
        ("primary", "BE-VLG:rural"): 70,
        ("primary", "signals"): 65,
        ("residential", "DE:zone30"): 30,
        ("service", "walk"): 6,
    }
    graph = read(*({"highway": kind, "maxspeed": word} for kind, word in expected))
    found = [graph.edges[str(number), str(number + 1)]["speed_kmh"] for number in range(len(expected))]
    assert found == pytest.approx(list(expected.values()))


def test_a_legal_limit_in_another_tag_stands_in_for_maxspeed(tmp_path):
    tags = [{"maxspeed:type": "DE:urban"}, {"source:maxspeed": "survey 2019-05"}, {"maxspeed:advisory": "70"}]
    roads = [(line(number), {"highway": "motorway_link"} | own) for number, own in enumerate(tags)]
    roads[0][1].update(highway="primary", oneway="yes")
    assert speeds(read_network(write_map(tmp_path / "roads.geojson", roads))) == [50, 45, 70]


def test_speeds_that_are_too_high_are_not_said_to_be_read(read):
    graph = read({"speed_kmh": 5280}, {"speed_kmh": 999}, {"speed_kmh": 80})
    assert speeds(graph) == [None, None, 80]
    assert "not used on 2 of 3 roads" in told(graph)
    graph = read({"speed": 5280})
    assert "not used" in told(graph) and "is read in" not in told(graph)
    assert "speeds from" not in told(graph, "notes")


def test_traffic_stays_on_a_slow_motorway_beside_untagged_ramps(tmp_path):
    motorway, ramp = {"highway": "motorway", "maxspeed": "55 mph"}, {"highway": "motorway_link"}
    roads = [([(7, a), (7, b)], motorway) for a, b in [(45, 45.99), (45.99, 46), (46, 46.01), (46.01, 47)]]
    roads.append(([(7, 45.99), (7.002, 46), (7, 46.01)], ramp))
    ends = {"origin": {"lat": 45, "lon": 7}, "destination": {"lat": 47, "lon": 7}}
    scenario = swapway.load(
        {
            "network": {"file": str(write_map(tmp_path / "roads.geojson", roads))},
            "stations": {"at": ["46.00000N 7.00000E"]},
            "demand": {"flows": [ends | {"per_hour": 1, "soc": 0.5}]},
        }
    )
    found = overview(scenario)
    assert (found["demand"]["swapping_share"], found["demand"]["unserved_share"]) == pytest.approx((1, 0))
    assert found["network"]["links_with_speed"] == 4


def test_the_faster_class_is_kept_of_two_parallel_links():
    graph = nx.MultiDiGraph()
    graph.add_edge(1, 2, length_km=10, highway="secondary")
    graph.add_edge(1, 2, length_km=12, highway="motorway")
    assert from_networkx(graph).edges["1", "2"]["length_km"] == 12
    assert at_speed(from_networkx(graph), 50).edges["1", "2"]["length_km"] == 10


@pytest.mark.parametrize(
    ("tags", "links"),
    [({"osm_id": 1, "type": "motorway"}, 1), ({"class": "Motorway"}, 2), ({"FCLASS": "Interstate"}, 2)],
)
def test_only_openstreetmap_draws_each_carriageway_of_a_motorway(tmp_path, tags, links):
    assert len(read_network(write_map(tmp_path / "roads.geojson", [(line(0), tags)])).edges) == links


def test_a_column_of_numbers_is_no_class_whatever_its_name(tmp_path):
    warnings = [
        read_network(write_map(tmp_path / "roads.geojson", [(line(0), {name: 1, "SPEEDLIM": 70})])).graph[
            "warnings"
        ]
        for name in ("FUNC", "FCLASS", "HIGHWAY")
    ]
    assert len(warnings[0]) == 2 and warnings[0] == warnings[1] == warnings[2]


@pytest.mark.parametrize(
    ("flags", "links"),
    [("FT TF N", ["01", "21"]), ("F B N", ["01", "12", "21"]), ("Y Y N", ["01", "12", "23", "32"])],
)
def test_n_closes_a_road_beside_letters_for_directions(tmp_path, flags, links):
    rows = [{"u": at, "v": at + 1, "ONEWAY": flag} for at, flag in enumerate(flags.split())]
    (table := tmp_path / "a.csv").write_text(
        "u,v,ONEWAY,km\n" + "".join("{u},{v},{ONEWAY},11\n".format(**row) for row in rows)
    )
    for file in table, write_map(tmp_path / "a.geojson", [(line(row["u"]), row) for row in rows]):
        graph = read_network(file)
        assert sorted(map("".join, graph.edges)) == links
        assert ("closed both ways" in told(graph)) is ("Y" not in flags)


@pytest.mark.parametrize(
    ("count", "words"), [(1, "1 road with oneway = 'N' is"), (2, "2 roads with oneway = 'N' are")]
)
def test_a_warning_agrees_with_its_count(tmp_path, count, words):
    rows = [{"u": at, "v": at + 1, "ONEWAY": flag} for at, flag in enumerate(["FT"] + ["N"] * count)]
    graph = read_network(write_map(tmp_path / "a.geojson", [(line(row["u"]), row) for row in rows]))
    assert f"{words} closed both ways" in told(graph)


@pytest.mark.parametrize("filler", [230, 227], ids=["inside a tag", "between two"])
def test_tags_that_a_shapefile_has_cut_get_a_warning(tmp_path, filler):
    packed = f'"note"=>"{"x" * filler}","maxspeed"=>"70","oneway"=>"yes"'
    whole = read_network(
        write_gis(tmp_path / "a.gpkg", [(line(0), {"highway": "trunk", "other_tags": packed})])
    )
    assert (speeds(whole), told(whole)) == ([70], "")
    cut = write_gis(tmp_path / "a.shp", [(line(0), {"highway": "trunk", "other_tags": packed[:254]})])
    assert "254 bytes" in told(read_network(cut))


def test_a_geopackage_is_read_with_the_edits_in_its_log_and_stays_as_it_is(tmp_path):
    source = write_gis(tmp_path / "open.gpkg", [(line(0), {"highway": "motorway", "maxspeed": "130"})])
    (folder := tmp_path / "copy").mkdir()
    with closing(sqlite3.connect(source)) as database:
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')  # they call functions of GDAL
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE open SET maxspeed = '60'")
        database.commit()
        for ending in ("gpkg", "gpkg-wal"):
            shutil.copy(tmp_path / f"open.{ending}", folder / f"roads.{ending}")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    for given in (folder / "roads.gpkg", folder):
        graph = read_network(given)
        assert (speeds(graph), set(graph.graph["files"])) == ([60], before.keys())
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    (folder / "roads.gpkg-wal").unlink()
    assert speeds(read_network(folder)) == [130]


@pytest.mark.parametrize(
    ("start", "end", "names", "found"),
    [
        ("A_Node", "B_Node", [1, 2, 3], (3, 1)),
        ("FNODE_", "TNODE_", [1, 2, 3], (3, 1)),
        ("from", "to", [0.5, 11.6, 22.7], (4, 2)),
    ],
    ids=["A and B", "ArcInfo", "km posts"],
)
def test_node_numbers_join_lines_that_are_drawn_apart(tmp_path, start, end, names, found):
    lines = line(0), [(10.0004, 50.1003), (10, 50.2)]
    roads = [(points, {start: names[at], end: names[at + 1]}) for at, points in enumerate(lines)]
    described = describe_file(write_map(tmp_path / "roads.geojson", roads), "network", {})
    assert (described["nodes"], described["parts"]) == found


def test_roads_that_cross_under_different_numbers_do_not_meet(tmp_path):
    middle = (10, 50.1)
    arms = [((10, 50), 1, 5), ((10, 50.2), 2, 5), ((9.9, 50.1), 3, 6), ((10.1, 50.1), 4, 6)]
    roads = [([end, middle], {"a_node": a, "b_node": b}) for end, a, b in arms]
    graph = read_network(write_map(tmp_path / "roads.geojson", roads))
    assert sorted(map(sorted, nx.weakly_connected_components(graph))) == [list("125"), list("346")]


def test_one_number_for_ends_that_are_far_apart_is_not_obeyed(tmp_path):
    roads = [(line(0), {"a_node": 1, "b_node": 2}), (line(5), {"a_node": 2, "b_node": 3})]
    graph = read_network(write_map(tmp_path / "roads.geojson", roads))
    assert len(graph) == 4 and "over a kilometre apart, as with '2'" in told(graph)


MATSIM = """<network>{}<nodes><node id="1" x="500000" y="0"/><node id="2" x="500000" y="110530"/></nodes>
<links><link id="a" from="1" to="2" length="120000" freespeed="30" modes="bus, car"/>
<link id="b" from="2" to="1" length="120000" freespeed="30" modes="cable car,gondola"/></links></network>"""


def test_a_cable_car_is_no_car(tmp_path):
    (matsim := tmp_path / "network.xml").write_text(MATSIM.format(""))
    (table := tmp_path / "a.csv").write_text("from,to,km,allowed_uses\n1,2,9,bus car\n2,1,9,cable car")
    for file in matsim, table:
        assert list(read_network(file, two_way=False).edges) == [("1", "2")]


def test_projected_roads_ask_for_their_system_unless_genet_has_stated_it(tmp_path):
    (file := tmp_path / "network.xml").write_text(MATSIM.format(""))
    keys = {"network": {"file": str(file)}, "stations": {"at": [{"lat": 0.5, "lon": 9}]}}
    with pytest.raises(swapway.InputError, match=r"set network\.crs"):
        swapway.load(keys)
    pytest.importorskip("pyproj")
    stated = """<attributes><attribute name="crs">{'init': 'epsg:32632'}</attribute></attributes>"""
    file.write_text(MATSIM.format(stated))
    assert swapway.load(keys).places[0].moved_km == pytest.approx(0, abs=0.001)
