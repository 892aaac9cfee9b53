"""One set of trips, as a matrix, a long table or TNTP, gives the same demand."""

import pytest

from swapway import InputError
from swapway.network.formats.read_od import read_od

NODES = ["1", "2", "3"]
TRIPS = {("1", "2"): 10, ("1", "3"): 20.5, ("2", "1"): 30, ("3", "2"): 1200}
LONG = "1,1,7\n" + "".join(f"{a},{b},{trips}\n" for (a, b), trips in TRIPS.items())
BODY = "1,7,10,20.5\n2,30,0,0\n3,0,1200,0\n"

FORMS = {
    "no labels": "7,10,20.5\n30,0,0\n0,1200,0\n",
    "no labels, spaces": "7 10 20.5\n30 0 0\n0 1200 0\n",
    "labels": ",1,2,3\n" + BODY,
    "a named corner": "from/to,1,2,3\n" + BODY,
    "a corner of 0": "0,1,2,3\n" + BODY,
    "labels as numpy writes them": "nan 1.0e+00 2.0e+00 3.0e+00\n" + BODY.replace(",", " "),
    "a label in full width": ",1,２,3\n" + BODY,
    "no corner": "1,2,3\n" + BODY,
    "labels above": "1,2,3\n7,10,20.5\n30,0,0\n0,1200,0\n",
    "labels beside": BODY,
    "columns in another order": ",3,1,2\n1,20.5,7,10\n2,0,30,0\n3,0,0,1200\n",
    "blanks and dashes": ",1,2,3\n1,7,10,20.5\n2,30,-,\n3,,1200,-\n",
    "title and totals": (
        "Trips in 2024\n\nO\\D,1,2,3,Total\n1,7,10,20.5,37.5\n2,30,0,0,30\n3,0,1200,0,1200\n"
        "Total,37,1210,20.5,1267.5\n"
    ),
    "a column of notes": ",1,2,3,remark\n" + BODY.replace("\n", ",checked\n"),
    "German": ";1;2;3\n1;7;10;20,5\n2;30;0;0\n3;0;1.200;0\n",
    "long": "origin,destination,trips\n" + LONG,
    "long, as GMNS": "o_zone_id,d_zone_id,volume\n" + LONG,
    "long, any name for the trips": "From,To,Cars a day\n" + LONG,
    "long, any names": "home,work,commuters\n" + LONG,
    "long, no header": LONG,
    "long, a row twice": "origin,destination,trips\n" + LONG.replace("1,2,10\n", "1,2,5\n" * 2),
    "TNTP": (
        "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 1267.5\n<END OF METADATA>\n\n"
        "Origin 1\n 1 : 7.0; 2 : 10.0;\n 3 : 20.5;\nOrigin\t2\n1:30;\nOrigin 3\n 2 : 1.2e3; 3 : 0.0;\n"
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, nodes=NODES, **keys):
        (file := tmp_path / "trips.txt").write_text(text, encoding="utf-8")
        return read_od(file, nodes, **keys)

    return read


def as_dict(table):
    return dict(zip(zip(table.origins, table.destinations, strict=True), table.trips.tolist(), strict=True))


@pytest.mark.parametrize("nodes", [NODES, None], ids=["in a scenario", "alone"])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_demand(read, form, nodes):
    table = read(FORMS[form], nodes)
    assert (as_dict(table), table.self_trips) == (TRIPS, 7)


TURNED = "1,7,30,0\n2,10,0,1200\n3,20.5,0,0\n"
# What stands before the columns' labels, whether the rows are destinations, and whether that is unclear.
CORNERS = [
    *((corner, True, False) for corner in ("To \\ From", "D\\O", "nach\\von", "终点\\起点", "From → To ↓")),
    *((corner, True, False) for corner in ("to_zone\\from_zone (trips a day)", "From →", "To ↓")),
    ("rows: destination / columns: origin", True, False),
    (",Origin,,\n", True, False),
    ("Sum of trips,origin,,\ndestination", True, False),
    *((corner, True, True) for corner in ("Destination/Origin", "destination", "To zone", "Ziel - Quelle")),
    *((corner, False, False) for corner in ("From \\ To", "O-D", "De/A", "From → To", "To → / From ↓")),
    *((corner, False, False) for corner in ("origin", "To →", "Trips to work", "Cars a day from zone")),
    ('"To\nFrom"', False, False),
    ("Sum of trips,destination,,\norigin", False, False),
    ("Origin,Destination,,\n", False, False),
    ("Trips to and from the coast", False, True),
]


@pytest.mark.parametrize(("corner", "is_turned", "is_unclear"), CORNERS)
def test_the_corner_says_whether_rows_are_origins(read, corner, is_turned, is_unclear):
    table = read(f"{corner},1,2,3\n{TURNED if is_turned else BODY}")
    assert (as_dict(table), table.self_trips) == (TRIPS, 7)
    assert ["corner cell" in warning for warning in table.warnings] == [True] * is_unclear


@pytest.mark.parametrize(("top", "side", "body"), [("to", "from", BODY), ("origin", "destination", TURNED)])
def test_rows_that_are_named_under_the_corner(read, top, side, body):
    table = read(f"{top},1,2,3\n{side},,,\n{body}")
    assert (as_dict(table), table.warnings) == (TRIPS, ())


def test_a_turned_matrix_need_not_be_square(read):
    assert as_dict(read("to\\from,1,2\n2,4,0\n3,5,6\n1,0,0\n")) == {
        ("1", "2"): 4,
        ("1", "3"): 5,
        ("2", "3"): 6,
    }


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (",1,2,3\n1,0,10\n2,20,0,0\n3,30,40,0\n", 2),
        ("1,2,3\n1,0,10,5\n2,20,0,0\n3,30,40\n", 4),
        ("0 10 5\n20 7\n30 40 0\n", 2),
        ("origin,destination,trips\n1,2,5\n2,30\n", 3),
    ],
)
def test_a_short_row_gets_a_warning(read, text, row):
    assert f"cells in row {row}," in read(text).warnings[0]


@pytest.mark.parametrize("form", ["labels", "no corner", "no labels", "labels beside"])
def test_a_long_row_is_refused_and_whole_rows_get_no_warning(read, form):
    assert read(FORMS[form]).warnings == ()
    with pytest.raises(InputError, match=rf"row {FORMS[form].count(chr(10))}: there are \d cells"):
        read(FORMS[form].replace("1200", "1,200"))


def test_columns_with_one_name_go_by_their_numbers(read):
    text = "origin,destination,cars,cars\n1,2,10,3\n2,3,20,4\n"
    with pytest.raises(InputError, match='as "column 3"'):
        read(text, column="cars")
    assert read(text, column="column 4").trips.tolist() == [3, 4]


def test_a_matrix_of_named_origins_and_other_destinations(read):
    table = read(",Bay,Cape Town,Dale\nAsh,1,2,3\nBay,0,4,5\n", ["Ash", "Bay", "Cape Town", "Dale"])
    assert as_dict(table)["Bay", "Cape Town"] == 4
    assert table.trips.sum() == 15


def test_labels_in_another_column_and_a_column_of_notes(read):
    table = read("Ash,Bay,origin,remark\n0,2,Ash,checked\n3,0,Bay,estimated\n", ["Ash", "Bay"])
    assert as_dict(table) == {("Ash", "Bay"): 2, ("Bay", "Ash"): 3}
    assert "no use is made of 'column 4'" in table.warnings[0]


def test_a_symmetric_matrix_keeps_its_first_row(read):
    assert read("0,2,3\n2,0,1\n3,1,0\n").trips.sum() == 12
    assert read("A,B,C\n,2,3\n2,,1\n3,1,\n", None).trips.sum() == 12


def test_several_columns_of_trips_ask_for_column(read):
    text = "origin,destination,cars,vans\n1,2,10,3\n2,3,20,4\n"
    with pytest.raises(InputError, match="Set column"):
        read(text)
    assert read(text, column="van").trips.tolist() == [3, 4]


def test_rows_for_the_same_pair_are_added_up_aloud(read):
    table = read("origin,destination,hour,trips\n1,2,7,10\n1,2,8,10\n")
    assert table.trips.tolist() == [20]
    assert "added up" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "nodes", "message"),
    [
        (FORMS["no labels"], ["a", "b", "c"], "no labels.*Add a row and a column of node names"),
        (FORMS["long"] + "1,9,5\n", NODES, "node '9' is not in the network"),
        (FORMS["long"] + "2,3,-5\n", NODES, "row 7: '-5'"),
        (FORMS["labels"].replace("30", "many"), NODES, "row 3: 'many'"),
        (FORMS["labels"].replace(",1,2,3", ",1,,3"), None, "blank or repeated label"),
        (FORMS["TNTP"].replace("1:30", "1 30"), NODES, "row 9: '1 30'"),
        ("origin,destination,trips\n1,1,5\n", NODES, "no trips between two different nodes"),
    ],
    ids=["unlabelled", "unknown node", "negative", "text", "blank label", "TNTP", "only to itself"],
)
def test_refusals_name_the_cause(read, text, nodes, message):
    with pytest.raises(InputError, match=message):
        read(text, nodes)
