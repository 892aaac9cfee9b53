"""Plugs, packs, breaks and partial refills, against arithmetic and the exact recursion of a queue."""

import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from worlds import flow, ordering, scripted, snapshots

from swapway import InputError, Plan, RunError, Stop, load, simulate
from swapway.scenario.overview.summary import overview

CAR = {"kwh_per_km": 0.2, "uses": ["plug"]}
PARK = {"stations.plugs": 2, "stations.plug_kw": 100, "stations.batteries": 0, "demand.classes.car": CAR}
PACKS = {
    "packs": {"car": {"capacity_kwh": 50}, "truck": {"capacity_kwh": 400}},
    "demand.classes": {
        "car": {"kwh_per_km": 0.1, "pack": "car"},
        "truck": {"kwh_per_km": 0.8, "pack": "truck"},
    },
}


def trip(depart_h=0, soc=0.2, kind="car"):
    return depart_h, "A", "end", soc, "no", kind


def test_a_session_takes_the_time_to_connect_and_the_time_to_charge(small):
    keys = PARK | {"stations.plug_min": 6, "battery.efficiency": 0.8, "costs": {"plug_price_per_kwh": 0.5}}
    run = simulate(small(keys, [trip(0.7)]), "asap")
    (session,) = run.sessions.itertuples()
    assert (session.start_h, session.end_h, session.soc_in, session.soc_out) == approx((0.7, 1.4, 0.2, 0.8))
    expected = {"sessions": 1, "swaps": 0, "plug_kwh": 60, "import_kwh": 75, "payments": 30, "delay_cost": 14}
    assert {name: run.totals[name] for name in expected} == approx(expected)
    assert run.trips.arrive_h.item() == approx(4.4)


def test_a_plug_follows_a_curve_in_steps(small):
    keys = PARK | {"battery.charge_curve": [[0.5, 200], [0.7, 50], [0.9, 20]]}
    assert simulate(small(keys, [trip()]), "asap").sessions.end_h.item() == approx(
        30 / 100 + 20 / 50 + 10 / 20
    )


def test_a_plug_follows_a_curve_of_points_joined_by_lines(small):
    """The line falls by 200 kW for a whole battery, and meets the plug's 100 kW at an SOC of 0.55."""
    keys = PARK | {"battery.charge_curve": [[0.3, 150], [1, 10]], "battery.charge_curve_shape": "linear"}
    expected_h = 35 / 100 + 100 / 200 * math.log(100 / 50)
    assert simulate(small(keys, [trip()]), "asap").sessions.end_h.item() == approx(expected_h, rel=5e-4)


def test_plugs_share_equally_and_what_one_cannot_take_goes_to_the_others(small):
    keys = PARK | {"stations.grid_kw": 120, "battery.charge_curve": [[0.7, 100], [0.9, 20]]}
    run = simulate(small(keys, [trip(soc=0.1), trip(soc=0.4)]), "asap")
    # Each has 60 kW for half an hour. The fuller then takes 20 for another, and leaves the other 100.
    assert run.sessions.sort_values("soc_in").end_h.tolist() == approx([0.5 + 0.3 + 0.5, 0.5 + 0.5])
    assert run.sessions.slowed_h.tolist() == approx([0.2, 0.2])


def test_plugs_come_before_the_rack_except_for_drivers_who_wait_there(small):
    keys = PARK | {"stations.batteries": 1, "stations.initial_soc": 0.4, "stations.grid_kw": 100}
    keys["demand.classes.van"] = {"kwh_per_km": 0.2}
    alone = simulate(small(keys, [trip()]), "asap")
    assert alone.sessions.end_h.item() == approx(0.6)
    assert alone.charging.query("power_kw > 0").start_h.min() == approx(0.6)
    both = simulate(small(keys, [trip(), trip(kind="van")]), "asap")
    assert both.swaps.start_h.item() == approx(1)  # 50 kWh at 50 kW, which leaves the plug 50 kW
    assert both.sessions.end_h.item() == approx(1.1)


def test_a_driver_charges_further_only_to_reach_the_next_stop(small):
    far = simulate(small(PARK | {"demand.classes.car.kwh_per_km": 0.25}, [trip()]), "asap")
    assert far.sessions.soc_out.item() == approx(0.85)
    keys = PARK | {"stations.at": ["A", "B", "C"], "demand.classes.car.plug_to_soc": 0.5}
    near = simulate(small(keys, [trip()]), "asap")
    assert near.sessions[["station", "soc_out"]].values.tolist() == [["A", 0.5], ["C", 0.5]]


def test_the_queue_for_plugs_follows_the_exact_recursion(small):
    keys = PARK | {
        "time.hours": 60,
        "demand.flows": [flow(3.5, {"uniform": [0.1, 0.5]})],
        "time.tail_hours": 20,
    }
    run = simulate(small(keys | {"demand.classes.car.plug_to_soc": {"uniform": [0.7, 0.9]}}), "asap")
    free_h, expected = [0.0, 0.0], []
    for session in run.sessions.itertuples():
        expected.append(max(min(free_h), session.arrive_h))
        free_h[np.argmin(free_h)] = expected[-1] + session.soc_out - session.soc_in
    assert run.sessions.start_h.tolist() == approx(expected)
    assert run.totals["mean_wait_min"] == approx(np.mean(expected - run.sessions.arrive_h) * 60) != 0
    assert run.sessions.soc_out.std() == approx(0.2 / 12**0.5, rel=0.15)


def test_two_packs_share_a_bay_as_the_exact_recursion_says(small):
    keys = PACKS | {"stations.batteries": 40, "stations.swap_min": {"car": 4, "truck": 10}, "time.hours": 30}
    run = simulate(small(keys | {"stations.fast_kw": 400, "demand.flows": [flow(7)]}), "asap")
    free_h, expected = 0.0, []
    for swap in run.swaps.itertuples():
        expected.append(max(free_h, swap.arrive_h))
        free_h = expected[-1] + {"car": 4, "truck": 10}[swap.pack] / 60
    assert run.swaps.arrive_h.is_monotonic_increasing
    assert run.swaps.start_h.tolist() == approx(expected)
    by_class = run.services.set_index("vehicle_class")
    assert by_class.kwh.tolist() == approx((by_class.visits * [35, 280]).tolist())


def test_a_driver_whose_pack_is_not_ready_holds_up_no_other(small):
    keys = PACKS | {"stations.batteries": {"car": 2, "truck": 1}, "stations.fast_kw": {"truck": 280}}
    run = simulate(small(keys, [trip(0, kind="truck"), trip(0.01, kind="truck"), trip(0.2)]), "asap")
    assert run.swaps[["pack", "start_h"]].values.tolist() == [
        ["truck", 0],
        ["car", 0.2],
        ["truck", approx(1.1)],
    ]


def test_a_larger_pack_wears_as_so_many_of_the_usual_one(small):
    keys = {"wear": {}, "stations.fast_kw": {"large": 200, "battery": 50}, "packs.large.capacity_kwh": 400}
    costs = []
    for pack, kwh_per_km in ("battery", 0.2), ("large", 0.8):
        kind = {"demand.classes.car": {"kwh_per_km": kwh_per_km, "pack": pack}}
        totals = simulate(small(keys | kind, [trip()]), "asap").totals
        costs.append(np.array([totals["wear_cost"], totals["road_wear"], totals["energy_cost"]]))
    assert costs[1] == approx(4 * costs[0])


@pytest.mark.parametrize(
    ("every_h", "minutes", "arrive_h", "delay_min"),
    [
        (2, 45, 3.75, 0),  # the stop of 30 minutes after an hour is the break, which lasts 15 longer
        (2, 20, 3.5, 10),  # the break ends first
        (3, 45, 3.5, 30),  # no break is due on a trip of three hours
        (1.6, 45, 4.25, 30),  # a break after one hour would not spare the one by the road
        (0.7, 6, 3.8, 24),  # one by the road before the stop, and two after it
    ],
)
def test_a_stop_can_be_the_break(small, every_h, minutes, arrive_h, delay_min):
    keys = PARK | {
        "stations.at": ["B"],
        "demand.classes.car.breaks": {"every_h": every_h, "minutes": minutes},
    }
    run = simulate(small(keys, [trip(soc=0.5)]), "asap")
    assert run.trips[["arrive_h", "delay_min"]].values.tolist() == [approx([arrive_h, delay_min], abs=1e-9)]
    assert run.totals["delay_cost"] == approx(delay_min / 3, abs=1e-9)


def test_a_driver_who_needs_no_stop_rests_by_the_road_at_no_cost(small):
    kind = {"kwh_per_km": 0.2, "breaks": {"every_h": 1.25, "minutes": 30}}
    resting, driving = (
        simulate(small({"wear": {}, "demand.classes.car": own}, [trip(soc=0.9)]), "asap")
        for own in (kind, {"kwh_per_km": 0.2})
    )
    assert resting.legs[["end_h", "break_h"]].values.tolist() == [[1, 0], [2.5, 0.5], [4, 0.5]]
    assert resting.totals == approx(driving.totals)


@pytest.mark.parametrize(("fee", "breaks", "plugs"), [(9, None, 0), (11, None, 1), (1, 45, 1)])
def test_a_driver_who_can_do_both_chooses_by_price_and_time(small, fee, breaks, plugs):
    """The plug takes 30 minutes and a swap 6, which at 25 an hour is worth a fee of 10. A break is free."""
    kind = CAR | {"uses": ["swap", "plug"], "breaks": breaks and {"every_h": 2, "minutes": breaks}}
    keys = PARK | {"stations.at": ["B"], "stations.batteries": 2, "demand.classes.car": kind}
    run = simulate(
        small(keys | {"costs.fee_per_swap": fee, "demand.time_value_per_h": 25}, [trip(soc=0.5)]), "asap"
    )
    assert (run.totals["sessions"], run.totals["swaps"]) == (plugs, 1 - plugs)


def test_a_driver_who_can_do_both_takes_advice_and_one_who_cannot_refuses_it(small):
    keys = PARK | {"stations.batteries": 2, "demand.classes.car.uses": ["swap", "plug"]}
    keys["demand.classes.van"] = {"kwh_per_km": 0.2}
    advice = ordering(stops=dict.fromkeys([0, 1], (Stop("A", "plug"),)))
    run = simulate(small(keys, [trip(0.1), trip(0.2, kind="van")]), advice)
    assert (run.sessions.vehicle.tolist(), run.swaps.vehicle.tolist()) == ([0], [1])
    assert list(run.refusals) == ["the vehicle cannot swap, or cannot plug in, where it is told to"]


def test_a_buffer_gives_just_what_the_connection_lacks(small):
    keys = PARK | {
        "stations.batteries": 2,
        "stations.bays": 0,
        "stations.grid_kw": 70,
        "stations.discharge_kw": 20,
    }
    run = simulate(small(keys, [trip(0.1)]), scripted(lambda _: Plan(buffer={0: 0.1, 1: 0.1})))
    assert run.sessions.end_h.item() == approx(0.7)
    assert (run.totals["import_kwh"], run.grid.buffer_kwh.sum(), run.totals["plan_cuts"]) == approx(
        (42, 18, 0)
    )


def test_a_buffer_with_the_default_power_gets_a_warning(small):
    park = small(PARK | {"stations.batteries": 2, "stations.bays": 0}, [trip()])
    assert "discharge_kw is not set" in " ".join(park.warnings)
    assert "discharge_kw" not in " ".join(park.changed({"stations.discharge_kw": 50}).warnings)


def test_a_partial_refill_takes_the_emptiest_that_will_do_and_passes_a_driver_who_waits(small):
    keys = {
        "stations.at": ["A", "B"],
        "stations.batteries": 4,
        "stations.override.A.initial_soc": {"uniform": [0.3, 0.7]},
    }
    scenario = small(keys, [(0.1, "A", "end", 0.2), (0.2, "A", "end", 0.2)])
    socs = sorted(battery.soc for battery in snapshots(scenario)[0].stations["A"].batteries)
    stops = Stop("A", "partial", min_soc=socs[0] + 0.001), Stop("B")
    run = simulate(scenario, ordering(stops={1: stops}))
    assert run.swaps[["vehicle", "kind", "start_h", "soc_out"]].values.tolist()[0] == [
        1,
        "partial",
        0.2,
        socs[1],
    ]
    assert (run.totals["partial_refills"], run.totals["releases"], run.totals["arrived"]) == (1, 0, 2)


def test_outages_close_the_plugs_or_cut_their_power(small):
    closed = small(
        PARK | {"stations.at": ["A", "B"], "outages": [{"station": "B", "start_h": 0.1, "hours": 5}]},
        [trip(soc=0.3), trip(0.2, soc=0.3)],
    )
    run = simulate(closed, "asap")
    assert (run.trips.outcome.tolist(), run.sessions.station.tolist()) == (["stranded", "arrived"], ["A"])
    dark = simulate(
        small(PARK | {"outages": [{"kind": "grid", "start_h": 0.1, "hours": 2}]}, [trip()]), "asap"
    )
    assert dark.sessions[["end_h", "slowed_h"]].values.tolist() == [approx([2.6, 2])]


def test_a_driver_who_is_plugged_in_when_the_next_stop_closes_charges_further(small):
    keys = PARK | {"stations.at": ["A", "B"], "demand.classes.car.plug_to_soc": 0.5}
    run = simulate(
        small(keys | {"outages": [{"station": "B", "start_h": 0.1, "hours": 5}]}, [trip()]), "asap"
    )
    assert (run.sessions.soc_out.item(), run.totals["arrived"]) == (approx(0.7), 1)


@pytest.mark.parametrize(
    "cut",
    [
        {"outages": [{"kind": "grid", "start_h": 3.99, "hours": 0.02}]},
        {"stations.grid_kw": [{"value": 100}, {"value": 0, "time": "03:55-05:00"}]},
    ],
)
def test_a_short_lack_of_power_at_the_end_loses_nobody(small, cut):
    assert simulate(small(PARK | cut | {"time.tail_hours": 0}, [trip(3.8)]), "asap").totals["lost"] == 0


def test_a_driver_who_can_do_both_takes_the_detour_whose_plug_carries_the_trip(small):
    """A swap at S gives a range of 300 km, and a plug at P 400. The end lies 350 km beyond either."""
    roads = nx.Graph()
    links = [("A", "S", 10), ("S", "end", 350), ("A", "P", 15), ("P", "end", 350)]
    roads.add_weighted_edges_from(links, "length_km")
    keys = small(PARK, [trip()]).source.keys | {"network": {"max_detour_min": 10}}
    stations = {"at": ["S", "P"], "override": {"P": {"plugs": 1, "batteries": 0}}}
    changes = {"stations": stations, "battery.soc_ready": 0.7, "demand.classes.car.uses": ["swap", "plug"]}
    scenario = load(keys, changes, graph=roads)
    assert simulate(scenario, "asap").sessions.station.tolist() == ["P"]
    assert overview(scenario)["demand"]["unserved_share"] == 0


def test_a_station_s_own_table_leaves_the_other_packs_as_they_are(small):
    keys = PACKS | {"stations": {"at": ["A"], "override": {"A": {"batteries": {"truck": 2}}}}}
    racks = small(keys, [trip()]).stations["A"].by_pack
    assert {pack: rack.batteries for pack, rack in racks.items()} == {"car": 20, "truck": 2}


def test_leaving_out_the_through_traffic_changes_no_random_swap(small):
    keys = {"stations.swap_min": {"exponential": 6}, "demand.flows": [flow(3, {"uniform": [0.3, 0.9]})]}
    every, few = (simulate(small(keys | {"demand.through_traffic": on}), "asap") for on in (True, False))
    assert few.totals["trips"] < every.totals["trips"]
    assert few.swaps.end_h.tolist() == every.swaps.end_h.tolist()


def test_a_vehicle_at_a_plug_that_gives_nothing_is_lost(small):
    run = simulate(small(PARK | {"stations.grid_kw": 0}, [trip()]), "asap")
    assert (run.totals["lost"], run.totals["delay_cost"], run.sessions.end_h.item()) == (1, 8 * 20, 8)


def test_a_controller_that_knows_one_pack_runs_beside_plugs_and_is_refused_for_two(small):
    def plan(snapshot):
        assert all(stop.kind == "refill" for vehicle in snapshot.vehicles for stop in vehicle.stops)
        return Plan(incoming={"A": snapshot.rules.battery.capacity_kwh / 2})

    keys = PARK | {"stations.batteries": 2, "demand.classes.van": {"kwh_per_km": 0.2}}
    run = simulate(small(keys, [trip(0.1), trip(0.2, kind="van")]), scripted(plan))
    assert (run.totals["sessions"], run.totals["swaps"], run.totals["plan_cuts"]) == (1, 1, 0)
    with pytest.raises(
        InputError, match=r"cannot run this scenario: it assumes one kind of battery.*car, truck"
    ):
        simulate(small(PACKS, [trip()]), scripted(plan))


def test_a_controller_that_trips_over_a_charging_park_is_told_why(small):
    per_bay = scripted(lambda snapshot: Plan(import_kw={"A": 100 / snapshot.stations["A"].spec.bays}))
    with pytest.raises(RunError, match=r"ZeroDivisionError.*cannot run this scenario: 'A' only has plugs"):
        simulate(small(PARK, [trip()]), per_bay)


def test_a_table_of_stations_has_plugs_and_columns_by_pack(small, tmp_path):
    header = "node,name,batteries.car,truck batteries,truck fast (MW),plugs,plug_kw,plug_min,bays"
    (path := tmp_path / "sites.csv").write_text(f"{header}\nA,Ash,3,,0.3,2,350,4,1\nB,,0,0,,1,,,0\n")
    keys = {"stations.at": None, "stations.file": str(path), "stations.batteries": {"car": 9, "truck": 5}}
    scenario = small(PACKS | keys, [trip()])
    stations = scenario.stations
    assert [own.label for own in stations.values()] == ["Ash", "B"]
    assert "stations.batteries" not in scenario.unused_keys
    racks = {pack: (rack.batteries, rack.fast_kw) for pack, rack in stations["A"].by_pack.items()}
    assert racks == {"car": (3, 50), "truck": (5, 300)}
    assert [(own.plugs, own.plug_kw, own.plug_h * 60) for own in stations.values()] == [
        (2, 350, 4),
        (1, 150, 0),
    ]
    assert not stations["B"].by_pack


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (PACKS | {"stations.batteries": {"car": 3}}, "classes.truck: .* its pack 'truck' in stock"),
        (
            PACKS | {"stations.batteries": {"car": 3, "truk": 2}},
            "stations.batteries: 'truk' is none of .*truck",
        ),
        (PACKS | {"demand.classes.car.pack": "bus"}, "classes.car.pack: 'bus' is none of"),
        (PARK | {"stations.plug_kw": 0}, "stations.plug_kw: should be greater than 0"),
        (PARK | {"stations.plugs": 0}, "stations.batteries: at 'A' it is 0"),
        (PARK | {"stations.plugs": 0, "stations.batteries": 1}, "no station has plugs"),
        (PARK | {"demand.classes.car.uses": []}, "uses: .*at least 1"),
        (PARK | {"demand.classes.car.plug_to_soc": 80}, "plug_to_soc: 80 is outside"),
        (PARK | {"demand.classes.car.breaks": {"every_h": 4}}, "breaks.minutes: is needed"),
        ({"stations.bays": 0}, "stations.bays: at 'A' it is 0"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(small, keys, message):
    with pytest.raises(InputError, match=message):
        small(keys | {"demand.flows": [flow(1)]})
