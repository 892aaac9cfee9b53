"""Publishers' own files give the check values that were computed for them with pandas."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from swapway import InputError
from swapway.cli.file_description import describe_file
from swapway.files.series.read import SeriesFile, read_series

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the publishers' files are not on this machine")

PRICES = {
    "smard_2024_hour": (
        {"column": "Deutschland/Luxemburg", "timezone": "Europe/Berlin"},
        (8784, 60, 78.512033, "2023-12-31T23:00"),
    ),
    "entsoe_SE3_2023": ({}, (8760, 60, 51.701397, "2022-12-31T23:00")),
    "entsoe_newgui_2024": ({}, (8784, 60, 45.570274, "2023-12-31T23:00")),
    "aemo_201901_NSW1_30min": (
        {"timezone": "UTC+10", "unit": "AUD/MWh"},
        (1488, 30, 117.449906, "2018-12-31T14:00"),
    ),
    "nyiso_20171105damlbmp_zone": (
        {"column": "LBMP", "where.Name": "N.Y.C.", "timezone": "America/New_York"},
        (25, 60, 22.036, "2017-11-05T04:00"),
    ),
    "caiso_oasis_dam_2019-03": (
        {"column": "MW", "where": {"LMP_TYPE": "LMP", "NODE": "NP15SLAK_5_N001"}, "unit": "USD/MWh"},
        (743, 60, 37.710576, "2019-03-01T08:00"),
    ),
    "china_clearing_2023_15min": ({"timezone": "UTC+8"}, (8640, 15, 346.394699, "2022-12-31T16:00")),
    "energycharts_DE_2023": ({}, (8760, 60, 95.175452, "2022-12-31T23:00")),
}


@pytest.mark.parametrize("name", PRICES)
def test_prices(name):
    settings, (values, step_min, mean_per_mwh, first) = PRICES[name]
    found = describe_file(DATA / "prices" / f"{name}.csv", "prices", settings)
    assert (found["values"], found["step_min"], found["gaps"]) == (values, step_min, 0)
    assert found["first_start_utc"] == f"{first}:00+00:00"
    assert found["mean"] * 1000 == pytest.approx(mean_per_mwh, abs=1e-6)


def test_wrong_offsets_are_named():
    (warning,) = describe_file(DATA / "prices/energycharts_DE_2023.csv", "prices", {})["warnings"]
    assert "UTC offset in rows" in warning
    assert warning.partition("rows")[2].partition("is wrong")[0].count(",") == 2


@pytest.mark.parametrize(
    ("name", "key"), [("aemo_201901_NSW1_30min", "Set unit"), ("nyiso_20171105damlbmp_zone", "Set column")]
)
def test_what_a_file_leaves_open_is_asked_for(name, key):
    with pytest.raises(InputError, match=key):
        describe_file(DATA / "prices" / f"{name}.csv", "prices", {})


def test_repeated_counts_are_not_summed():
    file = DATA / "traffic/uci_i94_2017-2018.csv"
    found = describe_file(file, "traffic", {})
    assert (found["values"], found["repeated_rows"]) == (15_246, 3_308)
    assert found["mean"] == pytest.approx(3354.012069, abs=1e-6)
    series = read_series(SeriesFile(file), "traffic", "America/Chicago")
    steps, _ = series.window(datetime(2018, 5, 12, tzinfo=ZoneInfo("America/Chicago")), 72)
    assert steps.cumulative[-1] == pytest.approx(211_680)


def test_counts_in_a_workbook():
    found = describe_file(DATA / "traffic/pems_output.xlsx", "traffic", {"column": "Flow (Veh/5 Minutes)"})
    assert (found["values"], found["step_min"]) == (1497, 5)
    assert found["mean"] / 12 == pytest.approx(143.174349, abs=1e-6)


def test_sunshine():
    found = describe_file(DATA / "pv/pvgis_lyon_2018-2020.csv", "solar", {})
    assert found["values"] == 26_304
    assert found["mean"] * 1000 == pytest.approx(150.825798, abs=1e-6)


@pytest.mark.parametrize(
    ("file", "settings", "nodes", "links", "km"),
    [
        ("korea/arc_twoway.csv", {"length_unit": "km", "nodes": "node.csv"}, 324, 882, 11_152.08),
        ("korea/arc_oneway.csv", {"length_unit": "km", "two_way": True}, 324, 882, 11_152.08),
        ("tntp/EMA_net.tntp", {"length_unit": "mi"}, 74, 258, 3552.28),
        ("tntp/SiouxFalls_net.tntp", {"length_unit": "km"}, 24, 76, 314),
        ("gmns_freeway_interchange", {}, 10, 12, 4.78),
        ("gmns_freeway_interchange/link.csv", {"length_unit": "ft"}, 10, 12, 4.78),
        ("osmnx_chicago_hydepark.graphml", {}, 238, 591, 78.50),
    ],
)
def test_networks(file, settings, nodes, links, km):
    found = describe_file(DATA / "networks" / file, "network", settings)
    assert (found["nodes"], found["links"]) == (nodes, links)
    assert found["length_km"] == pytest.approx(km, abs=0.005)
    assert found["nodes_with_coordinates"] == (0 if "EMA" in file else nodes)


@pytest.mark.parametrize(
    ("file", "trips"),
    [
        ("korea/demand_matrix.csv", 962_506_430),
        ("tntp/EMA_trips.tntp", 65_576.38),
        ("tntp/SiouxFalls_trips.tntp", 360_600),
    ],
)
def test_demand(file, trips):
    assert describe_file(DATA / "networks" / file, "od", {})["trips"] == pytest.approx(trips, abs=0.005)
