"""One small network, in each format and spelling, gives the same graph."""

import math

import networkx as nx
import openpyxl
import pytest

from swapway import InputError
from swapway.cli.file_description import describe_file
from swapway.network import build
from swapway.network.formats.read_roads import from_networkx, read_network

MILE = 1.609344
ROADS = [("1", "2", 80.0), ("2", "3", 60.5), ("2", "4", 12.0)]
BOTH_WAYS = [*ROADS, *((b, a, km) for a, b, km in ROADS)]
# On the equator and a meridian, a degree is 111.2 km, so each road is a little longer than the crow flies.
PLACES = {"1": (0.001, 0.0), "2": (0.651, 0.0), "3": (1.151, 0.0), "4": (0.651, 0.1)}


def rows(form, links=ROADS, per_km=1.0):
    return "".join(form.format(a, b, km * per_km, at=at) + "\n" for at, (a, b, km) in enumerate(links))


CLEAN = "from,to,length_km\n" + rows("{},{},{}")


@pytest.fixture
def write(tmp_path):
    def write(text, name="roads.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def assert_roads(graph, links=BOTH_WAYS):
    assert nx.get_edge_attributes(graph, "length_km") == pytest.approx({(a, b): km for a, b, km in links})


EDGE_LISTS = {
    "clean": CLEAN,
    "both ways": "from,to,length_km\n" + rows("{},{},{}", BOTH_WAYS),
    "networkx": "source,target,distance (km)\n" + rows("{},{},{}"),
    "metres": "u,v,key,length_m\n" + rows("{},{},0,{}", per_km=1000),
    "miles": "A_Node,B_Node,Length [miles]\n" + rows("{},{},{}", per_km=1 / MILE),
    "miles alone": "Origin,Destination,Miles\n" + rows("{},{},{}", per_km=1 / MILE),
    "feet": "FROM NODE,TO NODE,LENGTH_FT\n" + rows("{},{},{}", per_km=1000 / 0.3048),
    "German": "Von;Nach;Länge (km)\n" + rows("{};{};{}").replace(".", ","),
    "French": "Origine;Destination;Longueur (km)\n" + rows("{};{};{}").replace(".", ","),
    "Chinese": "起点,终点,里程(公里)\n" + rows("{},{},{}"),
    "ids as floats": "from,to,km\n" + rows("{}.0,{}.0,{}"),
    "unit under the header": "from,to,length\n,,km\n" + rows("{},{},{}"),
    "unit in each cell": "from,to,length\n" + rows("{},{},{} km"),
    "unit in the title": "Lengths in km\nfrom,to,length\n" + rows("{},{},{}"),
    "title and total": "Roads of the region\n\n" + CLEAN + "Total,,152.5\n",
    "spaces": "from to km\n" + rows("{} {} {}"),
    "a longer parallel road and a loop": CLEAN + "1,2,95\n3,3,1\n",
    "Visum": "$VISION\n* Table: Links\n$LINK:NO;FROMNODENO;TONODENO;LENGTH\n" + rows("{at};{};{};{}km"),
}


@pytest.mark.parametrize("form", EDGE_LISTS)
def test_edge_lists(write, form):
    assert_roads(read_network(write(EDGE_LISTS[form])))


def test_an_edge_list_without_a_header(write):
    graph = read_network(write(rows("{} {} {}")), length_unit="km")
    assert_roads(graph)
    assert "no header" in graph.graph["warnings"][0]


def test_links_and_nodes_in_one_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Nodes": [("id", "lon", "lat"), *((int(name), *place) for name, place in PLACES.items())],
        "Links": [("from", "to", "km"), *((int(a), int(b), km) for a, b, km in ROADS)],
    }
    for title, lines in sheets.items():
        page = book.create_sheet(title)
        for line in lines:
            page.append(line)
    book.save(file := tmp_path / "roads.xlsx")
    graph = read_network(file, nodes=file)
    assert_roads(graph)
    assert graph.nodes["4"] == {"x": 0.651, "y": 0.1}


def test_directions_are_told_and_two_way_settles_them(write):
    file = write(CLEAN)
    assert "two_way settles it" in read_network(file).graph["warnings"][0]
    assert read_network(file, two_way=True).graph["warnings"] == []
    assert_roads(read_network(file, two_way=False), ROADS)
    flagged = "from,to,km,oneway\n1,2,80,yes\n2,3,60.5,no\n2,4,12,TRUE\n"
    assert_roads(read_network(write(flagged)), [*ROADS, ("3", "2", 60.5)])


@pytest.mark.parametrize(
    ("name", "cell", "kmh"),
    [("speed_kmh", "90", 90), ("Speed (mph)", "50", 50 * MILE), ("maxspeed", "50 mph", 50 * MILE)],
)
def test_speeds_are_kept_where_the_file_has_them(write, name, cell, kmh):
    graph = read_network(write(f"from,to,km,{name}\n1,2,80,{cell}\n2,3,5,\n"), two_way=False)
    assert nx.get_edge_attributes(graph, "speed_kmh") == pytest.approx({("1", "2"): kmh})


def test_columns_names_what_is_not_known(write):
    file = write("here,there,cost,far\n" + rows("{},{},7,{}"))
    with pytest.raises(InputError, match=r"Set columns\.from"):
        read_network(file)
    columns = {"from": "here", "to": "there", "length": "far"}
    with pytest.raises(InputError, match="Set length_unit"):
        read_network(file, columns=columns)
    assert_roads(read_network(file, columns=columns, length_unit="kilometres"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("4,5,-3", "row 5: the length is negative"),
        ("4,5,", "row 5: 'length_km' is blank"),
        ("4,5,nan", "row 5: 'length_km' is 'nan'"),
        ("4,5,inf", "row 5: 'length_km' is 'inf'"),
        ("4,,3", "row 5: 'to' is blank"),
        ("4,5,3,5", "row 5: there are more cells"),
    ],
)
def test_a_bad_row_is_named(write, row, message):
    with pytest.raises(InputError, match=message):
        read_network(write(f"{CLEAN}{row}\n5,6,1\n"))


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("35.16", 35.16),
        ("35,16", 35.16),
        ("35°09'36\"N", 35.16),
        ("35° 9.6′ S", -35.16),
        ("S 35 09 36", -35.16),
        ("-35:09:36", -35.16),
        ("35.16°", 35.16),
    ],
)
def test_coordinates_in_degrees_and_minutes(write, cell, degrees):
    nodes = write(f"node;name;lat;lon\n1;Alpha;{cell};128°30'E\n2;Beta;;\n", "nodes.csv")
    graph = read_network(write(CLEAN), nodes=nodes)
    assert graph.nodes["1"] == {"x": 128.5, "y": pytest.approx(degrees), "label": "Alpha"}
    assert graph.graph["geographic"]


def test_two_spellings_of_a_node_are_pointed_out(write):
    graph = read_network(write("from,to,km\nAsh,Bay,5\nBAY,Cape,5\n"), two_way=True)
    assert "'BAY' and 'Bay' are two nodes" in graph.graph["warnings"][0]


def test_swapped_coordinates_are_refused(write):
    with pytest.raises(InputError, match=r"row 2: 'lat' is '128\.5'"):
        read_network(write(CLEAN), nodes=write("node,lat,lon\n1,128.5,35.2\n", "nodes.csv"))


def write_gmns(write, unit, per_km):
    write(f"dataset_name,long_length,speed\ntest,{unit},mph\n", "config.csv")
    write("node_id,x_coord,y_coord\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in PLACES.items()), "node.csv")
    header = "link_id,from_node_id,to_node_id,directed,length,free_speed\n"
    return write(header + rows("{at},{},{},false,{},55", per_km=per_km), "link.csv")


def test_gmns_takes_its_units_and_nodes_from_the_folder(write):
    graph = read_network(write_gmns(write, "mile", 1 / MILE).parent)
    assert_roads(graph)
    assert graph.edges["2", "1"]["speed_kmh"] == pytest.approx(55 * MILE)
    assert (graph.nodes["3"]["x"], graph.graph["warnings"]) == (1.151, [])


def test_a_unit_that_the_map_contradicts_is_corrected_aloud(write):
    graph = read_network(write_gmns(write, "mile", 1000))
    assert_roads(graph)
    assert "lengths are read in m, which fits. length_unit settles it" in graph.graph["warnings"][0]


TNTP = "<NUMBER OF NODES> 4\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n\n~ Init Term Capacity Length (km) ;\n"


def test_tntp_is_directed_with_speeds_from_its_times(write):
    write("Node X Y ;\n" + "".join(f"{n} {x} {y} ;\n" for n, (x, y) in PLACES.items()), "a_node.tntp")
    links = "".join(f"\t{a}\t{b}\t900\t{km}\t{km / 2}\t0.15\t4\t0\t0\t1\t;\n" for a, b, km in ROADS)
    graph = read_network(write(TNTP + links, "a_net.tntp"))
    assert_roads(graph, ROADS)
    assert (graph.edges["1", "2"]["speed_kmh"], graph.nodes["4"]["y"]) == (120, 0.1)


def test_tntp_that_is_cut_short_is_refused(write):
    with pytest.raises(InputError, match="declares 3 links but has 1"):
        read_network(write(TNTP + "1 2 900 80 40 ;\n", "a_net.tntp"))


def osmnx_text():
    graph = nx.MultiDiGraph(crs="epsg:4326", created_with="OSMnx 2.0")
    graph.add_nodes_from((name, {"x": str(x), "y": str(y)}) for name, (x, y) in PLACES.items())
    for a, b, km in [*BOTH_WAYS, ("1", "2", 99)]:
        graph.add_edge(a, b, length=str(km * 1000), maxspeed="['50 mph', '60 mph']", osmid="7")
    return '<?xml version="1.0" encoding="utf-8"?>\n' + "\n".join(nx.generate_graphml(graph))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_graphml_as_osmnx_saves_it(write, encoding):
    file = write(osmnx_text(), "roads.graphml", encoding)
    graph = read_network(file)
    assert_roads(graph)
    assert graph.edges["1", "2"]["speed_kmh"] == pytest.approx(55 * MILE)
    assert graph.graph["geographic"]
    found = describe_file(file, "network", {})
    assert (found["links"], found["length_km"]) == (7, pytest.approx(2 * 152.5 + 99))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (osmnx_text()[:900], "not readable GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "declares XML entities"),
    ],
    ids=["cut short", "entities"],
)
def test_bad_graphml_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_network(write(text, "roads.graphml"))


def test_a_networkx_graph_needs_a_unit():
    graph = nx.Graph([(int(a), int(b), {"weight": km / MILE}) for a, b, km in ROADS])
    with pytest.raises(InputError, match="Set length_unit"):
        from_networkx(graph)
    assert_roads(from_networkx(graph, "mi"))


@pytest.mark.parametrize("data", [{}, *({"length_km": km} for km in (-1, math.nan, math.inf, None, "far"))])
def test_a_networkx_link_needs_a_length(data):
    with pytest.raises(InputError, match="the link from a to b needs a length"):
        from_networkx(nx.DiGraph([("a", "b", data)]))


def test_the_limit_on_nodes(write, monkeypatch):
    monkeypatch.setattr(build, "MAX_NODES", 3)
    with pytest.raises(InputError, match=r"Too many nodes .*: 4, and the limit is 3"):
        read_network(write(CLEAN))
