"""Stations and grid connections that fail."""

import numpy as np
import pytest
from pytest import approx
from worlds import flow, ordering, snapshots

from swapway import Stop, simulate

THREE = {"stations.at": ["A", "B", "C"]}


def down(station, start_h, hours, kind="station"):
    return {"outages": [{"station": station, "kind": kind, "start_h": start_h, "hours": hours}]}


@pytest.mark.parametrize(
    ("start_h", "hours", "station", "outcome"),
    [
        pytest.param(0, 5, "B", "arrived", id="known on entry"),
        pytest.param(0.5, 5, "B", "arrived", id="in time to stop earlier"),
        pytest.param(0.5, 1.5, "C", "arrived", id="over as it gets there"),
        pytest.param(2.05, 5, "C", "arrived", id="a swap under way is finished"),
        pytest.param(1.5, 5, None, "stranded", id="too late"),
        pytest.param(2, 5, None, "stranded", id="as it gets there"),
    ],
)
def test_a_driver_who_meant_to_stop_there_plans_again(small, start_h, hours, station, outcome):
    run = simulate(small(THREE | down("C", start_h, hours), [(0, "A", "end", 0.6)]), "asap")
    assert (run.swaps.station.tolist(), run.trips.outcome.item()) == ([station] if station else [], outcome)


def test_a_stranded_vehicle_stops_at_its_lowest_soc_and_the_run_goes_on(small):
    run = simulate(small(THREE | down("C", 1.5, 2), [(0, "A", "end", 0.6), (2, "A", "end", 0.6)]), "asap")
    assert run.trips.outcome.tolist() == ["stranded", "arrived"]
    assert [run.trips.distance_km[0], run.trips.soc_end[0]] == approx([250, 0.1])
    assert run.legs.end_h[run.legs.vehicle == 0].max() == approx(2.5)
    assert run.totals["stranded"] == 1


def test_a_queue_is_sent_on_and_its_wait_still_costs(small):
    keys = THREE | down("A", 0.5, 5) | {"stations.override.A.initial_soc": 0.1}
    trips = [(0.25, "A", "end", 0.35), (0.3, "A", "end", 0.2)]
    run = simulate(small(keys, trips), ordering(stops={0: (Stop("A"),)}))
    assert run.trips.outcome.tolist() == ["arrived", "stranded"]
    assert run.swaps.station.tolist() == ["B"]
    assert run.abandoned.end_h.tolist() == [0.5, 0.5]
    assert run.totals["delay_cost"] == approx((0.25 + 0.2 + 0.1) * 20)


def test_a_trip_that_needs_a_closed_station_does_not_set_out(small):
    run = simulate(small(down("A", 1, 1), [(hour, "A", "end", 0.2) for hour in (0.9, 1, 1.2, 2)]), "asap")
    assert run.trips.outcome.tolist() == ["arrived", "infeasible", "infeasible", "arrived"]


def test_planned_stops_that_avoid_the_outage_are_kept(small):
    scenario = small(THREE | down("C", 0.1, 5), [(0.25, "A", "end", 0.6)])
    assert simulate(scenario, ordering(stops={0: (Stop("A"),)})).swaps.station.tolist() == ["A"]


def test_a_release_is_called_off_when_its_refill_closes(small):
    keys = THREE | down("B", 0.1, 5) | {"stations.override.A.initial_soc": 0.35}
    plan = ordering(stops={0: (Stop("A", "release", 1), Stop("B"))})
    run = simulate(small(keys, [(0.25, "A", "end", 0.8, "yes")]), plan)
    assert (run.totals["swaps"], run.totals["arrived"]) == (0, 1)


def test_a_driver_who_has_released_is_made_good_elsewhere(small):
    keys = THREE | down("B", 0.5, 5) | {"stations.override.A.initial_soc": 0.75}
    plan = ordering(stops={0: (Stop("A", "release", 1), Stop("B"))})
    run = simulate(small(keys, [(0.25, "A", "end", 0.8, "yes")]), plan)
    assert list(zip(run.swaps.station, run.swaps.kind, strict=True)) == [("A", "release"), ("C", "refill")]


def test_a_closed_station_goes_on_charging(small):
    run = simulate(small(down("A", 0, 8) | {"stations.initial_soc": 0.4}), "asap")
    assert run.grid.import_kwh[0] == approx(100)


def test_without_its_grid_a_station_swaps_until_the_stock_is_gone(small):
    run = simulate(
        small(down("A", 0, 2.5, "grid"), [(hour, "A", "end", 0.2) for hour in (0.5, 1, 1.5)]), "asap"
    )
    assert run.swaps.start_h.tolist() == approx([0.5, 1, 2.5 + 70 / 50])
    assert run.grid.import_kwh[:3].tolist() == approx([0, 0, 2 * 50 * 0.5])


def test_without_its_grid_a_station_still_has_sunshine_and_b2b_but_no_export(small):
    keys = {"stations.solar_kwp": 5, "grid.solar_per_kwp": 1, "stations.export_kw": 50}
    run = simulate(
        small(keys | down("A", 0, 9, "grid") | {"stations.initial_soc": 0.6}), ordering({0: 50, 1: -10})
    )
    figures = [run.totals[name] for name in ("import_kwh", "export_kwh", "solar_kwh", "b2b_kwh")]
    assert figures == approx([0, 0, 10, 20])


def test_the_control_center_learns_of_an_outage_only_when_it_begins(small):
    outages = down("A", 1.5, 1)["outages"] + down("A", 0.5, 1, "grid")["outages"]
    states = [snapshot.stations["A"] for snapshot in snapshots(small({"outages": outages}))[:4]]
    assert [state.closed_until_h for state in states] == [0, 0, 2.5, 0]
    assert [state.grid_off_until_h for state in states] == [0, 1.5, 0, 0]


def test_outages_that_overlap_are_one(small):
    outages = [down("A", *span)["outages"][0] for span in ((1, 2), (1.5, 0.5), (3, 0.5))]
    run = simulate(small({"outages": outages}, [(2.5, "A", "end", 0.2)]), "asap")
    assert (run.outages.start_h.item(), run.outages.end_h.item()) == (1, 3.5)
    assert run.totals["infeasible"] == 1


def test_random_outages_close_each_station_for_the_share_that_theory_gives(small):
    keys = {
        "time": {"hours": 24 * 400, "tail_hours": 0, "interval_min": 1440},
        "outages": [{"per_day": 2, "hours": {"uniform": [1, 5]}}],
        "demand.flows": [flow(0.3)],
    }
    run = simulate(small(THREE | keys), "asap")
    share = 1 - np.exp(-2 / 24 * 3)  # the busy time of an M/G/infinity queue
    lengths_h = (run.outages.end_h - run.outages.start_h).groupby(run.outages.station).sum()
    assert (lengths_h / (24 * 400)).tolist() == approx([share] * 3, rel=0.1)
    assert run.outages.start_h.is_unique
    assert run.totals["infeasible"] / run.totals["trips"] == approx(share, rel=0.15)
