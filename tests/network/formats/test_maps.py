"""Roads from a GIS, MATSim and SUMO. On a meridian and on the equator, a degree is 111.195 km."""

import gzip
import json
import math
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest

from swapway import InputError
from swapway.files import archives
from swapway.network.formats import gdal, geojson, simulators
from swapway.network.formats.read_roads import read_network

DEGREE_KM = 6371.0088 * math.pi / 180
LINES = [[(9, 0), (9, 0.5), (9, 1)], [(9, 0), (9.5, 0)]]
TAGS = {"oneway": ["yes", "no"], "maxspeed": ["120", "50 mph"]}
LINKS = {
    ((9, 0), (9, 1)): (DEGREE_KM, 120),
    ((9, 0), (9.5, 0)): (DEGREE_KM / 2, 80.4672),
    ((9.5, 0), (9, 0)): (DEGREE_KM / 2, 80.4672),
}


def links(graph):
    """Length and speed, which is 0 if the link has none, by the coordinates of both ends."""
    at = {node: (round(place["x"], 4), round(place["y"], 4)) for node, place in graph.nodes(data=True)}
    return {(at[a], at[b]): (d["length_km"], d.get("speed_kmh", 0)) for a, b, d in graph.edges(data=True)}


def assert_links(graph, expected=LINKS):
    assert links(graph) == {ends: pytest.approx(link, rel=1e-4) for ends, link in expected.items()}


def way(line, **tags):
    return {"type": "Feature", "properties": tags, "geometry": {"type": "LineString", "coordinates": line}}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


GEOJSON = collection(*(way(line, **{k: v[n] for k, v in TAGS.items()}) for n, line in enumerate(LINES)))


@pytest.fixture
def read(tmp_path):
    def read(content, name="roads.geojson", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(tmp_path / name, **keys)

    return read


@pytest.fixture
def without_geo(monkeypatch):
    for library in ("pyogrio", "pyproj", "shapely"):
        monkeypatch.setitem(sys.modules, library, None)


def projected(line, crs):
    to_grid = pytest.importorskip("pyproj").Transformer.from_crs(4326, crs, always_xy=True)
    return [to_grid.transform(*point) for point in line]


@pytest.fixture
def export(tmp_path):
    """Write LINES as a GIS would, in the format of the name's ending."""
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")

    def export(name, crs="EPSG:32632", layer=None):
        lines = shapely.to_wkb([shapely.LineString(projected(line, crs)) for line in LINES])
        fields = [np.array(values, dtype=object) for values in TAGS.values()]
        pyogrio.raw.write(
            tmp_path / name, lines, fields, list(TAGS), layer=layer, geometry_type="LineString", crs=crs
        )
        return tmp_path / name

    return export


def test_geojson_needs_no_extra(read, without_geo):
    assert_links(graph := read(GEOJSON))
    assert graph.graph["warnings"] == []
    assert_links(read(gzip.compress(GEOJSON.encode()), "roads.json.gz"))


@pytest.mark.parametrize(
    ("tags", "north", "south"),
    [
        ({"highway": "motorway"}, True, False),
        ({"highway": "motorway", "oneway": "no"}, True, True),
        ({"highway": "trunk"}, True, True),
        ({"highway": "trunk", "oneway": "-1"}, False, True),
        ({"fclass": "trunk", "oneway": "T"}, False, True),
        ({"highway": "cycleway"}, False, False),
        ({"highway": "motorway", "access": "no"}, False, False),
        ({"railway": "rail"}, False, False),
    ],
)
def test_openstreetmaps_tags_say_who_drives_which_way(read, tags, north, south):
    found = links(read(collection(way(LINES[0], **tags), way(LINES[1], highway="primary"))))
    assert (((9, 0), (9, 1)) in found, ((9, 1), (9, 0)) in found) == (north, south)


@pytest.mark.parametrize(("tag", "kmh"), [("none", 140), ("signals", 100), ("100;120", 110), (130, 130)])
def test_spellings_of_maxspeed(read, tag, kmh):
    graph = read(collection(way(LINES[0], highway="motorway", maxspeed=tag)))
    assert_links(graph, {((9, 0), (9, 1)): (DEGREE_KM, kmh)})


@pytest.mark.parametrize("two_way", [None, True])
def test_each_direction_keeps_its_own_maxspeed(read, two_way):
    limits = {"maxspeed:forward": "100", "maxspeed:backward": "50"}
    graph = read(collection(way(LINES[0], highway="trunk", **limits)), two_way=two_way)
    assert_links(graph, {((9, 0), (9, 1)): (DEGREE_KM, 100), ((9, 1), (9, 0)): (DEGREE_KM, 50)})


@pytest.mark.parametrize(
    ("other", "tags", "nodes", "meet"),
    [
        ([(8, 0.5), (9, 0.5), (10, 0.5)], {}, 5, True),
        ([(8, 0.25), (9.000005, 0.25)], {}, 4, True),
        ([(8, 0.25), (10, 0.25)], {}, 4, False),
        ([(8, 0.5), (9, 0.5), (10, 0.5)], {"bridge": "yes"}, 4, False),
    ],
    ids=["a shared vertex", "an end half a metre off", "a crossing", "a bridge"],
)
def test_where_lines_meet_in_any_order(read, other, tags, nodes, meet):
    ways = way(LINES[0], highway="trunk"), way(other, highway="trunk", **tags)
    graph = read(collection(*ways))
    assert len(graph) == nodes
    assert ("2 parts that do not meet" in " ".join(graph.graph["warnings"])) is not meet
    assert list(graph.edges(data=True)) == list(read(collection(*ways[::-1])).edges(data=True))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "EPSG:3857"])
@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.geojson"])
def test_any_format_in_any_coordinate_system(export, name, crs):
    assert_links(read_network(export(name, crs)))


def test_a_shapefile_in_a_zip_or_without_its_system(export, tmp_path, tmp_path_factory):
    shp = export("roads.shp")
    shutil.make_archive(base := tmp_path_factory.mktemp("zip") / "roads", "zip", tmp_path)
    assert_links(read_network(base.with_suffix(".zip")))
    shp.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="names no coordinate system"):
        read_network(shp)
    assert_links(read_network(shp, crs="EPSG:32632"))


def test_several_layers_ask_for_layer(export):
    export("map.gpkg", layer="north")
    file = export("map.gpkg", layer="south")
    with pytest.raises(InputError, match=r"north, south\. Set layer"):
        read_network(file)
    assert_links(read_network(file, layer="south"))


def test_a_missing_extra_is_named_with_its_command(export, request):
    file = export("roads.gpkg")
    request.getfixturevalue("without_geo")
    with pytest.raises(InputError, match=r'pip install "\.\[geo\]"'):
        read_network(file)


MATSIM = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network><attributes><attribute name="coordinateReferenceSystem">WGS84</attribute></attributes>
<nodes><node id="a" x="9" y="0"/><node id="b" x="9" y="1"/><node id="c" x="9.5" y="0"/></nodes>
<links capperiod="01:00:00">
<link id="1" from="a" to="b" length="120000" freespeed="30" modes="car,ride"/>
<link id="2" from="a" to="c" length="60000" freespeed="25"/>
<link id="3" from="b" to="c" length="130000" freespeed="50" modes="pt"/>
</links></network>"""
SUMO = """<net version="1.16"><location netOffset="-500000.00,0.00" projParameter="{}"/>
<edge id=":a_0" function="internal"><lane id=":a_0_0" speed="9" length="12"/></edge>
<edge id="1" from="a" to="b"><lane id="1_0" speed="22" length="120000"/>
<lane id="1_1" speed="30" length="120000" disallow="truck"/></edge>
<edge id="2" from="a" to="c"><lane id="2_0" speed="25" length="60000"/></edge>
<edge id="3" from="b" to="c"><lane id="3_0" speed="50" length="130000" allow="rail"/></edge>
<junction id="a" x="0" y="0"/><junction id="b" x="0" y="110530.16"/><junction id="c" x="55638.19" y="0"/>
<junction id=":a_1" type="internal" x="1" y="1"/></net>"""
SIMULATED = {((9, 0), (9, 1)): (120, 108), ((9, 0), (9.5, 0)): (60, 90)}


def test_matsim_has_one_way_links_for_cars_in_metres_a_second(read, without_geo):
    assert_links(read(gzip.compress(MATSIM.encode()), "network.xml.gz"), SIMULATED)


def test_sumo_is_moved_back_onto_the_globe_without_its_internal_edges(read):
    pytest.importorskip("pyproj")
    assert_links(read(SUMO.format("+proj=utm +zone=32 +datum=WGS84 +units=m"), "a.net.xml"), SIMULATED)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (geojson, "MAX_LINES", GEOJSON),
        (geojson, "MAX_VERTICES", GEOJSON),
        (simulators, "MAX_LINES", MATSIM),
        (simulators, "MAX_NODES", SUMO.format("!")),
        (archives, "MAX_UNPACKED_BYTES", gzip.compress(MATSIM.encode())),
    ],
    ids=["features", "vertices", "links", "nodes", "unpacked"],
)
def test_the_limits_hold(read, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="Too many"):
        read(content, "roads")


def test_the_limits_hold_in_a_geopackage(export, monkeypatch):
    monkeypatch.setattr(gdal, "MAX_LINES", 1)
    with pytest.raises(InputError, match="Too many features"):
        read_network(export("roads.gpkg"))


def test_no_file_leads_to_another(read, export, tmp_path):
    other = export("other.shp")
    with pytest.raises(InputError, match="declares XML entities"):
        read(f'<!DOCTYPE network [<!ENTITY e SYSTEM "{other}">]><network>&e;</network>', "network.xml")
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    with pytest.raises(InputError, match="not a shapefile"):
        read(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", "roads.shp")
    other.with_suffix(".prj").write_text(f"+proj=utm +zone=32 +nadgrids={tmp_path / 'grid.tif'}")
    with pytest.raises(InputError, match="refers to another file"):
        read_network(other)
    with closing(sqlite3.connect(package := export("roads.gpkg"))) as database:
        database.execute("PRAGMA writable_schema = ON")
        sql = f"CREATE VIRTUAL TABLE t USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 't', 't', 0, ?)", [sql])
        database.commit()
    with pytest.raises(InputError, match="virtual table"):
        read_network(package)


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (GEOJSON[:-30], "roads.geojson", "cut short"),
        (MATSIM[:-30], "network.xml", "cut short"),
        ('{"elements": [{"type": "way"}]}', "export.json", "Overpass's own JSON"),
        ('<osm version="0.6"></osm>', "map.osm", "OpenStreetMap's XML"),
        (collection(way([(9, 0), ("east", 1)])), "roads.geojson", "feature 1"),
        (collection(way([(500_000, 0), (500_000, 9000)])), "roads.geojson", "Set crs"),
    ],
    ids=["GeoJSON cut", "XML cut", "Overpass", "OSM", "no number", "metres"],
)
def test_refusals_name_the_cause(read, content, name, cause):
    with pytest.raises(InputError, match=cause):
        read(content, name)
