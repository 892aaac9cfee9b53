"""Where vehicles stop, how their trips end, and what a plan may ask of them."""

from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from worlds import by_hour, flow, ordering, scripted, snapshots

import swapway
from swapway import Charge, Plan, Stop, simulate
from swapway.network.routing.reach import last_in_reach
from swapway.network.routing.routes import Course, Waypoint

EVERYWHERE = {"stations.at": ["A", "B", "C", "end"]}
RELEASE = Stop("A", "release", saving=1)


@pytest.mark.parametrize(
    ("origin", "destination", "soc", "kwh_per_km", "stops"),
    [
        ("A", "end", 0.7, 0.2, []),
        ("A", "end", 0.69, 0.2, ["C"]),
        ("A", "end", 0.3, 0.2, ["B"]),
        ("A", "end", 0.1, 0.2, ["A"]),
        ("A", "end", 0.1, 0.4, ["A", "C"]),
        ("A", "end", 0.1, 0.8, ["A", "B", "C"]),
        ("end", "A", 0.6, 0.5, ["C", "B"]),
    ],
)
def test_a_driver_stops_at_the_last_station_in_reach(small, origin, destination, soc, kwh_per_km, stops):
    run = simulate(
        small(EVERYWHERE | {"demand.kwh_per_km": kwh_per_km}, [(1, origin, destination, soc)]), "asap"
    )
    assert run.swaps.station.tolist() == stops
    assert run.trips.arrive_h.item() == approx(1 + 3 + 0.1 * len(stops))


def test_putting_off_each_swap_needs_the_fewest_and_fails_only_if_all_chains_do():
    rng = np.random.default_rng(0)
    for _ in range(300):
        kms = sorted(rng.integers(0, 20, rng.integers(0, 7)).tolist())
        now, refilled = rng.integers(0, 12, 2).tolist()
        sizes = [
            size
            for size in range(len(kms) + 1)
            for chain in combinations(kms, size)
            if (*chain, 20)[0] <= now and all(b - a <= refilled for a, b in pairwise((*chain, 20)))
        ]
        course = Course(tuple(Waypoint("", km, 0) for km in kms), Waypoint("", 20, 0))
        stops, enough = last_in_reach(course, now, refilled)
        assert (len(stops) if enough else None) == min(sizes, default=None)


def test_a_vehicle_takes_the_fastest_route_and_not_the_shortest():
    graph = nx.Graph()
    graph.add_edge("A", "end", length_km=100, speed_kmh=50)
    graph.add_edges_from([("A", "B"), ("B", "end")], length_km=75, speed_kmh=100)
    keys = {"stations": {"at": ["B"]}, "demand": {"flows": [flow(1, soc=0.9)]}}
    trips = simulate(swapway.load(keys, graph=graph), "asap").trips
    assert set(trips.distance_km) == {150}
    assert (trips.arrive_h - trips.depart_h).to_numpy() == approx(1.5)


def test_a_refill_that_a_fuller_battery_made_needless_is_skipped(small):
    keys = EVERYWHERE | {"battery.soc_ready": 0.6}
    scenario = small(keys, [(0.25, "A", "end", 0.1)])
    assert simulate(scenario, ordering(stops={0: (Stop("A"), Stop("C"))})).swaps.station.tolist() == ["A"]


def test_an_infeasible_trip_is_counted_and_does_not_set_out(small):
    run = simulate(small({"stations.at": ["B"]}, [(0, "A", "end", 0.29), (1, "A", "end", 0.3)]), "asap")
    assert run.trips.outcome.tolist() == ["infeasible", "arrived"]
    assert run.trips.distance_km.tolist() == [0, 300]
    assert run.totals["stock_adjustment"] == approx(0.1 * (60 - 80))


def test_what_is_unfinished_counts_up_to_the_close(small):
    keys = {"time": {"hours": 1, "tail_hours": 0}, "stations.swap_min": 30}
    run = simulate(small(keys, [(hour, "A", "end", 0.2) for hour in (0.25, 0.5, 0.6)]), "asap")
    # At the end the first has driven for 15 minutes, the second is in the bay, and the third waits.
    assert run.trips.outcome.tolist() == ["unfinished"] * 3
    assert run.trips.arrive_h.isna().all()
    assert run.trips.distance_km.tolist() == approx([25, 0, 0])
    assert run.trips.wait_min.tolist() == approx([0, 15, 24])
    assert run.totals["delay_cost"] == approx((0.5 + 0.5 + 0.4) * 20)


def test_the_books_close_after_the_longest_trip_and_an_hour(small):
    keys = {"time": {"hours": 4, "interval_min": 45}, "demand.flows": [flow(1)]}
    assert simulate(small(keys), "asap").grid.end_h.max() == 4 + 6 * 0.75


def test_a_plan_can_send_a_driver_to_an_earlier_station(small):
    plan = ordering(incoming={"B": 5}, stops={0: (Stop("A", then=Charge(20, 0.6)),)})
    run = simulate(small(EVERYWHERE, [(0.25, "A", "end", 0.5)]), plan)
    segment = run.charging[run.charging.power_kw > 0].iloc[0]
    assert (segment.station, segment.power_kw, run.totals["plan_cuts"]) == ("A", 20, 0)
    assert [segment.start_h, segment.end_h] == approx([0.35, 0.85])


@pytest.mark.parametrize(
    ("soc", "may_release", "stops"),
    [
        pytest.param(0.4, "no", (), id="none"),
        pytest.param(0.4, "no", (Stop("C"),), id="out of reach"),
        pytest.param(0.4, "no", (Stop("B"), Stop("A")), id="backwards"),
        pytest.param(0.4, "no", (Stop("A"), Stop("B")), id="one too many"),
        pytest.param(0.4, "no", (RELEASE, Stop("B")), id="a release without consent"),
        pytest.param(0.4, "yes", (Stop("A", "release"), Stop("B")), id="a release that saves nothing"),
        pytest.param(0.4, "yes", (RELEASE,), id="a release that is never made good"),
    ],
)
def test_unsafe_or_unfair_stops_are_cut_and_the_driver_chooses(small, soc, may_release, stops):
    run = simulate(small(EVERYWHERE, [(0.25, "A", "end", soc, may_release)]), ordering(stops={0: stops}))
    assert (run.swaps.station.tolist(), run.totals["plan_cuts"], run.totals["arrived"]) == (["B"], 1, 1)


def test_a_release_is_made_good_above_the_ready_level(small):
    keys = EVERYWHERE | {"battery.soc_ready": 0.6, "stations.initial_soc": 0.6}
    run = simulate(small(keys, [(0.25, "A", "end", 0.85, "yes")]), ordering(stops={0: (RELEASE, Stop("B"))}))
    assert run.swaps.soc_out.tolist() == approx([0.6, 0.85])
    assert run.trips.wait_min.item() == approx(25 / 50 * 60)


@pytest.mark.parametrize("stock_soc", [0.29, 0.8])
def test_a_release_with_no_fitting_battery_is_dropped(small, stock_soc):
    scenario = small(EVERYWHERE | {"stations.initial_soc": stock_soc}, [(0.25, "A", "end", 0.8, "yes")])
    run = simulate(scenario, ordering(stops={0: (RELEASE, Stop("B"))}))
    assert [run.totals[name] for name in ("swaps", "rewards", "plan_cuts", "arrived")] == [0, 0, 1, 1]


def test_a_battery_that_is_ready_but_for_rounding_strands_nobody(small):
    keys = {"stations.at": ["A", "C"], "demand.kwh_per_km": 0.35, "battery.soc_ready": 0.8}
    run = simulate(small(keys | {"stations.initial_soc": 0.8 - 9e-10}, [(0, "A", "end", 0.1)]), ordering())
    assert (run.swaps.station.tolist(), run.trips.outcome.item()) == (["A", "C"], "arrived")


def test_orders_beyond_the_chargers_are_clipped_and_counted(small):
    keys = {"stations.initial_soc": 0.5, "time": {"hours": 0.5, "tail_hours": 0}}
    run = simulate(small(keys), ordering({0: 500, 1: -500}))
    assert (run.charging.power_kw.tolist(), run.totals["plan_cuts"]) == ([50, -10], 2)


def test_a_battery_held_back_for_a_driver_is_a_cut(small):
    keys = {"stations.export_kw": 100, "battery.soc_ready": 0.8, "time": {"hours": 0.05, "tail_hours": 0}}
    run = simulate(small(keys, [(0, "A", "end", 0.2)] * 2), ordering({1: -10}))
    assert (run.totals["export_kwh"], run.totals["plan_cuts"]) == (0, 1)


def test_the_control_center_acts_after_the_vehicles_of_its_instant(small):
    # Ten swaps of 0.1 hours end at hour 1 on paper, and a hair before or after it in floats.
    keys = {"stations.batteries": 12, "demand.notice_min": 0}
    station = snapshots(small(keys, [(0, "A", "end", 0.2)] * 11 + [(1, "A", "end", 0.3)]))[1].stations["A"]
    assert station.queue == (0.3,)
    assert sorted(battery.free_h for battery in station.batteries) == approx([1] * 11 + [1.1])


def test_the_control_center_sees_only_announced_vehicles_with_something_to_decide(small):
    trips = [(0.5, "A", "end", 0.3), (0.5, "A", "end", 0.9), (0.51, "A", "end", 0.3), (2.6, "A", "end", 0.3)]
    seen = snapshots(small({"stations.at": ["B"], "demand.notice_min": 30}, trips))
    assert [[vehicle.id for vehicle in snapshot.vehicles] for snapshot in seen[:5]] == [
        [0],
        [0, 2],
        [],
        [3],
        [],
    ]
    on_road = seen[1].vehicles[0]
    assert [on_road.at_h, on_road.soc, on_road.course.end.km] == approx([1.5, 0.1, 200])


def test_the_snapshot_has_mean_prices_the_peak_and_the_expected_demand(small):
    keys = {"grid.price_per_kwh": by_hour(0.1, 0.3, 0.5), "time.interval_min": 120, "demand.flows": [flow(2)]}
    seen = []
    run = simulate(small(keys), scripted(lambda snapshot: seen.append(snapshot) or Plan()))
    assert seen[0].forecast.price["A"] == approx([0.2, 0.5, 0.5, 0.5])
    assert seen[0].forecast.stock_value == approx((0.1 + 0.3 + 2 * 0.5) / 4)
    assert seen[0].forecast.traffic[0].entered(np.array([0.5, 2, 8])) == approx([0, 2 * 1.5, 2 * 3.5])
    assert 0 < seen[1].stations["A"].peak_kw == approx(run.grid.import_kwh[:2].sum() / 2)


def test_a_sample_of_koreas_day_is_served_on_its_real_network(shared):
    # The whole day has some 52,000 trips, 4,000 of which need a swap.
    run = simulate(swapway.load(shared / "scenarios" / "korea.toml", {"demand.scale": 0.1}), "asap")
    assert run.totals["trips"] == approx(5200, rel=0.05)
    assert (run.trips.swaps > 0).sum() == approx(400, rel=0.2)
    assert run.totals["arrived"] + run.totals["infeasible"] == run.totals["trips"]
