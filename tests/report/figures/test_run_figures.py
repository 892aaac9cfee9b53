"""A run's figures show the numbers that happened."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import swapway
from swapway import plots
from swapway.report.figures.animation import animated_map
from swapway.report.text import run as run_text
from swapway.report.text.export import plain_number
from swapway.report.views.clock import Clock
from swapway.report.views.road_map import RoadMap
from swapway.report.views.run import View
from swapway.report.views.sampling import hours_with, most_at_once, spread


def trace(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def frame_at(run, clock):
    frame = next(frame for frame in animated_map(run).frames if frame["clock"].endswith(clock))
    return frame["counts"], *frame["data"][1:]


def test_vehicles_are_drawn_where_they_are_with_their_charge(by_hand):
    # At 1.5 h they have driven 0.9, 0.8 and 0.5 hours, and use 20 points of charge an hour.
    _, plain, released, *_ = frame_at(by_hand, "07:30")
    assert list(plain["ids"]) == [0, 1]
    assert list(plain["x"]) == pytest.approx([90, 80])
    assert list(plain["marker"]["color"]) == [72, 74]
    assert (list(released["ids"]), list(released["x"])) == ([2], pytest.approx([50]))


def test_stations_show_their_stock_queue_and_releases(by_hand):
    counts, _, _, queues, flashes, stations = frame_at(by_hand, "06:32")
    assert (counts, queues["text"], stations["text"]) == ([2, 5, 1], ["+1", " "], ["2", "3"])
    assert not flashes["marker"]["size"].any()
    assert list(frame_at(by_hand, "07:00")[4]["marker"]["size"] > 0) == [True, False]


def test_a_sample_says_so_and_leaves_the_counts_whole(by_hand):
    whole, sample = animated_map(by_hand), animated_map(by_hand, most=2)
    assert "sample" not in whole.figure.layout.meta["note"]
    assert "sample of 2 of 4 vehicles" in sample.figure.layout.meta["note"]
    ids = {id_ for frame in sample.frames for dots in frame["data"][1:3] for id_ in dots["ids"]}
    assert len(ids - {"none"}) == 2
    assert [frame["counts"] for frame in sample.frames] == [frame["counts"] for frame in whole.frames]


def test_the_sankey_follows_each_vehicle_and_keeps_releases_apart(by_hand):
    (drawn,) = plots.sankey(by_hand).data
    names, links = drawn.node.label, drawn.link
    bands = zip(links.source, links.target, links.value, strict=True)
    assert sorted((names[a], names[b], count) for a, b, count in bands) == [
        ("", "end: 4", 1),
        ("", "end: 4", 2),
        ("A: 2", "", 2),
        ("A: 4", "A: 2", 2),
        ("A: 4", "no stop: 1", 1),
        ("A: 4", "release at A: 1", 1),
        ("B: 1", "end: 4", 1),
        ("no stop: 1", "", 1),
        ("release at A: 1", "B: 1", 1),
    ]


def test_the_flow_map_counts_each_section_by_direction(small):
    trips = [(0, "A", "C", 0.9), (0, "B", "end", 0.9), (0, "end", "C", 0.9)]
    drawn = plots.flow_map(swapway.simulate(small(trips=trips), "asap"))
    assert list(abs(trace(drawn, "Towards end").y)) == [1, 2, 1]
    assert list(trace(drawn, "Towards A").y) == [0, 0, 1]


def test_swaps_stand_at_their_local_time_and_kilometre(by_hand):
    refills = trace(plots.time_distance(by_hand), "Swap")
    assert list(zip(refills.x, refills.y, strict=True)) == [
        ("2024-06-03T06:36:00", 0),
        ("2024-06-03T06:42:00", 0),
        ("2024-06-03T08:06:00", 100),
    ]


def test_queues_waits_and_marginal_costs(by_hand):
    assert np.flatnonzero(trace(plots.queues(by_hand), "A").y).tolist() == [2]  # from 0.5 to 0.75 h
    waits = plots.waits(by_hand)
    assert list(trace(waits, "Longest").x) == pytest.approx([6, 0])
    assert list(trace(waits, "Mean").x) == pytest.approx([2, 0])
    assert list(trace(plots.marginal_cost(by_hand), "A").y[:-1]) == list(range(8))


def test_a_release_is_listed_with_its_energy_and_reward(by_hand):
    # It gets a battery that came in with 20% and has charged for less than the 0.4 h since.
    row = [cell.text for cell in run_text.releases(View(by_hand)).rows[0].cells]
    soc_out = by_hand.swaps.query("kind == 'release'")["soc_out"].item()
    assert row[:4] == ["Mon 03 Jun 06:54", "A", "B", "2"]
    assert row[5:] == [f"{80 - 100 * soc_out:.1f}", "5.00", "4.00"]


def test_a_slot_passes_from_the_battery_that_leaves_to_the_one_that_comes(by_hand):
    arrivals = [trace(plots.battery(by_hand, "A", slot), "A battery comes in").y for slot in (1, 2, 3)]
    assert sorted(np.concatenate(arrivals)) == pytest.approx([20, 20, 80])


def test_the_heat_map_puts_the_fullest_on_top(by_hand):
    z = plots.soc_heatmap(by_hand, "A").data[0].z
    assert list(z[:, 0]) == [90, 90, 90]
    assert list(z[:, 24]) == [90, 90, 20]  # 0.54 h: vehicle 0's battery has just come in


@pytest.mark.parametrize(
    ("draw", "total"),
    [(plots.power, "import_kwh"), (plots.power_cost, "energy_cost"), (plots.wear, "wear_cost")],
)
def test_the_area_under_a_station_s_curve_is_its_total(small, draw, total):
    keys = {"time.interval_min": 20, "wear.per_kwh": 0.02, "grid.price_per_kwh": [0.1, -0.3] * 12}
    run = swapway.simulate(small(keys, [(0.4, "A", "end", 0.2)]), "asap")
    assert run.totals[total] != 0
    assert trace(draw(run), "A").y[:-1].sum() / 3 == pytest.approx(run.totals[total], rel=1e-5)


def test_a_limit_that_changes_is_drawn_as_it_was_in_each_hour(small):
    # Three batteries would take 50 kW each for over an hour.
    keys = {"stations.batteries": 3, "stations.initial_soc": 0.1, "stations.grid_kw": [60, 0, *[80] * 22]}
    drawn = plots.power(swapway.simulate(small(keys), "asap"))
    assert list(trace(drawn, "Limit of A").y[:4]) == pytest.approx([60, 0, 80, 80])
    assert list(trace(drawn, "A").y[:3]) == pytest.approx([60, 0, 80])


def test_a_station_shows_its_stock_its_queue_and_when_that_was_longest(by_hand):
    # Vehicle 1 waits at A from 06:30 to 06:36. The first five minutes after 06:30 are the seventh.
    drawn = plots.station_activity(by_hand, "A")
    assert list(trace(drawn, "Ready").y[5:9]) == [3, 2, 1, 1]
    assert list(trace(drawn, "Waiting").y[5:9]) == [0, 1, 1, 0]
    assert trace(drawn, "Bought").y[:-1].sum() == pytest.approx(by_hand.stations["A"]["import_kwh"])
    assert "The longest queue was 1 vehicle, at A on Mon 03 Jun 06:30." in run_text.answer(View(by_hand)).lead
    assert "Nobody had to wait" in plots.station_activity(by_hand, "B").layout.meta["note"]


def test_a_comparison_overlays_each_controller_s_own_power(small):
    keys = {"stations.initial_soc": 0.4, "grid.price_per_kwh": [0.3, 0.3, *[0.1] * 22]}
    study = swapway.compare(small(keys), ["asap", "offpeak"], 1, jobs=1)
    for name, run in study.examples.items():
        assert list(trace(plots.power(study), name).y) == list(trace(plots.power(run), "A").y)
    assert list(trace(plots.power(study), "asap").y) != list(trace(plots.power(study), "offpeak").y)


def test_the_stock_adjustment_is_split_into_the_drivers_and_the_stations_part(small):
    # The vehicle uses 20 kWh of its own. The station's batteries fill up and gain 50 kWh each.
    keys = {"stations.batteries": 2, "stations.initial_soc": 0.4}
    scenario = small(keys, [(0, "A", "B", 0.9)])
    rows = run_text.costs(View(swapway.simulate(scenario, "asap"))).rows
    costs = {row.cells[0].text: float(plain_number(row.cells[1].text)) for row in rows}
    parts = costs["Energy that drivers brought"], costs["Stations' stock used up"]
    assert parts == pytest.approx((20 * scenario.stock_value, -100 * scenario.stock_value), abs=0.05)


def test_binning_agrees_with_brute_force():
    rng = np.random.default_rng(1)
    start = rng.integers(0, 40, 60)
    end = np.minimum(start + rng.integers(0, 12, 60), 40)
    table, edges = pd.DataFrame({"start_h": start, "end_h": end}), np.array([0, 7, 8, 25, 40.0])
    at_once = np.array([((start <= hour) & (hour < end)).sum() for hour in range(40)])
    parts = np.split(at_once, [7, 8, 25])
    assert list(most_at_once(table, edges)) == [part.max() for part in parts]
    assert [hours_with(table, least, 5, 30) for least in (1, 8, 99)] == [
        (at_once[5:30] >= least).sum() for least in (1, 8, 99)
    ]
    hours = spread(table, (end - start) * 1.0, np.zeros(60, int), 1, edges)[0]
    assert list(hours) == pytest.approx([part.sum() for part in parts])


@pytest.mark.parametrize(("day", "after_four_hours"), [("2024-03-31", "05:00"), ("2024-10-27", "03:00")])
def test_the_clock_changes_and_never_runs_backwards(small, day, after_four_hours):
    clock = Clock(small({"time.start": f"{day}T00:00:00", "time.timezone": "Europe/Berlin"}).describe())
    stamps = clock.stamps(np.arange(0, 8, 0.1))
    assert stamps == sorted(stamps)
    assert clock.stamps([4]) == [f"{day}T{after_four_hours}:00"]


def test_a_network_without_coordinates_is_laid_out_by_its_distances():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("hub", "a", 50), ("hub", "b", 50), ("hub", "c", 150)], "length_km")
    keys = {"stations": {"at": ["hub"]}, "grid": {"price_per_kwh": 0.1}, "time": {"hours": 1}}
    roads = RoadMap(swapway.simulate(swapway.load(keys, graph=graph), "asap"), {})
    hub, a, b, c = roads.at(pd.Index(["hub", "a", "b", "c"]))
    assert np.linalg.norm(c - hub) / np.linalg.norm(a - hub) == pytest.approx(3, rel=0.2)
    assert np.linalg.norm(a - b) > np.linalg.norm(a - hub)


def test_a_long_run_shows_its_busiest_day(small):
    trips = [(1, "A", "end", 0.2), (100, "A", "end", 0.2), (105, "A", "end", 0.2)]
    run = swapway.simulate(small({"time.hours": 24 * 20, "time.start": "2024-01-01T00:00:00"}, trips), "asap")
    assert "Fri 05 Jan 00:00 to Sat 06 Jan 00:00" in animated_map(run).figure.layout.meta["note"]
    assert "each 3 hours" in plots.power(run).layout.meta["note"]


@pytest.mark.parametrize(
    ("draw", "arguments", "cause"),
    [
        (plots.battery, {"station": "AA"}, "Did you mean 'A'"),
        (plots.battery, {"slot": 4}, "from 1 to 3"),
        (plots.animation, {"start_h": 9}, "end at 8"),
        (plots.animation, {"max_vehicles": 0}, "max_vehicles"),
        (plots.soc_heatmap, {"hours": -1}, "above 0"),
        (plots.time_distance, {"origin": "A"}, "both origin and destination"),
        (plots.savings, {}, "draws a Study, not a Run"),
    ],
)
def test_bad_arguments_are_named(by_hand, draw, arguments, cause):
    with pytest.raises(swapway.InputError, match=cause):
        draw(by_hand, **arguments)


def test_the_sankey_of_many_places_has_a_few_regions_in_the_order_of_the_road(small):
    # Six clusters of three places, 30 km apart. From each place a vehicle swaps there and drives to the next.
    posts = {f"{town}{side}": 30 * number + side for number, town in enumerate("ABCDEF") for side in range(3)}
    names = list(posts)
    trips = [(0, name, names[index - 3], 0.11) for index, name in enumerate(names)]
    run = swapway.simulate(small({"network.corridor_km": posts, "stations.at": names}, trips), "asap")
    (drawn,) = plots.sankey(run).data
    node, link = drawn.node, drawn.link
    towns = [text.removeprefix("around ")[0] for text in node.label]
    assert towns == list("ABCDEF") * 3 and all(text.endswith(": 3") for text in node.label)
    assert (np.diff(np.reshape(node.y, (3, 6))) > 0.1).all()
    bands = {towns[a] + towns[b] for a, b in zip(link.source, link.target, strict=True) if b >= 12}
    assert bands == {"AF", "BA", "CB", "DC", "ED", "FE"} and sum(link.value) == 2 * len(trips)
