"""Detours, drivers who leave a queue, and scarce chargers, on the map and in words."""

from dataclasses import replace

import networkx as nx
import pytest

import swapway
from swapway import plots
from swapway.report.figures.animation import animated_map
from swapway.report.page import outline
from swapway.report.text import run as run_text
from swapway.report.views.run import View


def signs_at(run, clock):
    """By marker symbol: the vehicles that the map shows then."""
    drawn = animated_map(run)
    frame = next(frame for frame in drawn.frames if frame["clock"].endswith(clock))
    symbols = [drawn.figure.data[index].marker.symbol or "circle" for index in frame["traces"]]
    found = {
        symbol: list(data["ids"])
        for symbol, data in zip(symbols, frame["data"], strict=True)
        if "ids" in data
    }
    return {symbol: ids for symbol, ids in found.items() if ids != ["none"]}


def test_only_the_roads_off_the_fastest_route_are_marked_as_a_detour(tmp_path):
    # From the fork, the way through the area is 10 km, or 6 minutes, longer. Only vehicle 0 must swap.
    graph = nx.Graph()
    roads = [("W", "fork", 100), ("fork", "E", 200), ("fork", "area", 50), ("area", "E", 160)]
    graph.add_weighted_edges_from(roads, "length_km")
    (tmp_path / "trips.csv").write_text("depart_h,origin,destination,soc\n0,W,E,0.6\n0,W,E,0.95\n")
    keys = {
        "time": {"hours": 1, "tail_hours": 4},
        "network": {"speed_kmh": 100, "max_detour_min": 10},
        "stations": {"at": ["area"]},
        "demand": {"trips": str(tmp_path / "trips.csv")},
    }
    run = swapway.simulate(swapway.load(keys, graph=graph), "asap")
    assert signs_at(run, "00:30") == {"circle": [0, 1]}
    assert signs_at(run, "01:20") == {"circle": [1], "square": [0]}
    (detour,) = (trace for trace in plots.flow_map(run).data if trace.name == "detours of 1 vehicle")
    assert len(detour.x) == 2 * 3  # two roads, each with its ends and a break
    assert "1 trip took a detour, of 6.0 min on average." in run_text.answer(View(run)).lead


def test_a_driver_who_leaves_is_marked_until_the_next_swap(small):
    class AllToA:
        def plan(self, snapshot):
            return swapway.Plan(
                stops={vehicle: (swapway.Stop("A"),) for vehicle in (0, 1) if not snapshot.now_h}
            )

    # Vehicle 1 waits behind vehicle 0 from 00:30, gives up after 3 minutes, and swaps at B from 01:33.
    keys = {"stations.at": ["A", "B"], "stations.initial_soc": 0.9}
    keys |= {"demand.patience_min": 3, "demand.notice_min": 60}
    run = swapway.simulate(small(keys, [(0.5, "A", "end", 0.4)] * 2), AllToA())
    assert signs_at(run, "01:00") == {"circle": [0], "triangle-up": [1]}
    assert signs_at(run, "02:00") == {"circle": [0, 1]}
    (ring,) = (trace for trace in plots.flow_map(run).data if trace.name == "1 driver left these queues")
    assert list(ring.x) == [0]
    assert "1 driver left a queue without a swap" in run_text.answer(View(run)).headline


def test_the_page_says_for_how_long_all_chargers_were_in_use(small):
    # Three batteries lack 50 kWh each, an hour's charge. Two share the first hour, and one is left.
    keys = {"stations.batteries": 3, "stations.chargers": 2, "stations.initial_soc": 0.4}
    run = swapway.simulate(small(keys), "asap")
    assert list(plots.chargers(run).data[0].y[:10]) == [2] * 4 + [1] * 4 + [0] * 2
    (section,) = (section for section in outline.of(run).sections if section.title == "Batteries")
    (row,) = section.blocks[1].right.rows
    assert [cell.text for cell in row.cells] == ["A", "3", "2", "1.0", "12"]


@pytest.mark.parametrize(
    ("figure", "sentence"),
    [
        ("refused_releases", "Drivers refused 700 releases and made 1."),
        ("surcharges", "Surcharges came to 700 USD."),
        ("own_kwh", "The stations themselves used 700 kWh."),
    ],
)
def test_a_figure_is_put_in_words_only_where_it_is_not_zero(by_hand, figure, sentence):
    run = replace(by_hand, totals=by_hand.totals | {figure: 700})
    assert sentence in run_text.answer(View(run)).lead
    assert sentence.split()[0] not in run_text.answer(View(by_hand)).lead.replace("The longest", "")
