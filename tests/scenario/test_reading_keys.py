"""Every table of a scenario takes the same keys for reading, beside its path or together with it."""

import json

import pytest

import swapway

LINKS = "from,to,length_km\nA,B,100\nB,C,100\nC,D,100\n"
ROADS = {"network": {"file": "links.csv", "two_way": True}}
# For each key that names a table: the scenario's other changes, the table, and what shows that it was read.
TABLES = {
    "design.candidates": (
        {},
        [{"Ort": "B"}, {"Ort": "D"}],
        {"node": "Ort"},
        lambda s: [*s.candidates],
        ["B", "D"],
    ),
    "demand.trips": (
        {"demand.flows": []},
        [{"Ab": hour, "origin": "A", "destination": "D", "soc": 0.5} for hour in (1, 3)],
        {"depart_h": "Ab"},
        lambda s: [trip.depart_h for trip in s.trips],
        [1, 3],
    ),
    "demand.flows.0.od": (
        {"demand.flows": [{"per_hour": 1}]},
        [{"Ab": "A", "destination": "D", "trips": 1}, {"Ab": "B", "destination": "D", "trips": 3}],
        {"origin": "Ab"},
        lambda s: s.flows[0].pair_shares.tolist(),
        [0.25, 0.75],
    ),
    "network.nodes": (
        ROADS,
        [{"node": node, "Ort": f"Town {node}", "height": 5} for node in "ABCD"],
        {"name": "Ort"},
        lambda s: s.roads.graph.nodes["B"]["label"],
        "Town B",
    ),
}


@pytest.mark.parametrize("key", TABLES)
@pytest.mark.parametrize("form", ["beside", "with the path", "dotted"])
def test_a_sheet_and_columns_can_be_named_for_any_table(load_small, key, form):
    changes, rows, columns, read, expected = TABLES[key]
    book = json.dumps({"other": [{"a": 1, "b": 2}] * 4, "meant": [row | {"n": 1} for row in rows]})
    home = key.rpartition(".")[0]
    sheet = "nodes_sheet" if key == "network.nodes" else "sheet"
    keys = {
        "beside": {key: "book.csv", f"{home}.{sheet}": "meant", f"{home}.columns": columns},
        "with the path": {key: {"file": "book.csv", "sheet": "meant", "columns": columns}},
        "dotted": {key: "book.csv", f"{key}.sheet": "meant", f"{key}.columns": columns},
    }[form]
    with pytest.raises(swapway.InputError, match=f"Set {sheet},"):
        load_small(changes | {key: "book.csv"}, book=book, links=LINKS)
    assert read(load_small(changes | keys, book=book, links=LINKS)) == expected


def test_nodes_may_have_another_encoding_than_the_links(load_small, tmp_path):
    (tmp_path / "towns.csv").write_bytes("node,name\nA,a\nB,Łódź\nC,c\nD,d\n".encode("cp1250"))
    keys = {"network.encoding": "utf-8", "network.nodes": {"file": "towns.csv", "encoding": "cp1250"}}
    assert load_small(ROADS | keys, links=LINKS).roads.graph.nodes["B"]["label"] == "Łódź"


def test_the_candidates_do_not_take_the_keys_of_the_stations(load_small):
    keys = {
        "stations": {"file": "own.csv", "decimal": "."},
        "design": {"candidates": "new.csv", "decimal": ","},
    }
    scenario = load_small(keys, own="node;grid_kw\nB;1.500\n", new="node;grid_kw\nC;1.500\n")
    assert (scenario.stations["B"].grid_kw, scenario.candidates["C"].keys["grid_kw"]) == (1.5, 1500)


def test_a_key_for_reading_without_a_table_gets_a_warning(load_small):
    scenario = load_small({"design.candidates": ["B"], "design.sheet": "x"})
    assert "design.sheet has no effect: design.candidates names no table." in scenario.warnings
