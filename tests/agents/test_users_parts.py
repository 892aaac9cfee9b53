"""A user's own driver and queue, against the built-in ones, arithmetic and queueing theory."""

import numpy as np
import pytest
from laws import check_laws
from pytest import approx
from worlds import CORNERS, Reckless, batch_error, flow, ordering, random_scenario

from swapway import RunError, Stop, simulate
from swapway.control.registry import BUILT_IN

THREE = {"stations.at": ["A", "B", "C"]}


def driver(choose=lambda vehicle, offers, rng: vehicle.stops, **methods):
    return type(
        "Mine", (), {name: staticmethod(call) for name, call in {"choose": choose, **methods}.items()}
    )


def queue(priority):
    return type("Mine", (), {"priority": staticmethod(priority)})


@pytest.mark.parametrize(("seed", "controller"), list(enumerate([*BUILT_IN, Reckless, "asap", "balanced"])))
def test_a_driver_who_takes_all_advice_and_a_queue_by_arrival_change_nothing(seed, controller):
    corner = [{}, CORNERS["overload"], CORNERS["outages"]][seed % 3]
    own = {"demand.driver": driver(), "stations.queue": queue(lambda visit: visit.arrive_h)}
    usual, mine = (
        simulate(random_scenario(seed, corner | keys, real=seed % 2), controller) for keys in ({}, own)
    )
    assert mine.totals == approx(usual.totals)


@pytest.mark.parametrize(("seed", "controller"), list(enumerate([*BUILT_IN, *[Reckless] * 8])))
def test_random_choices_and_priorities_keep_to_the_physics(seed, controller):
    def choose(vehicle, offers, rng):
        return vehicle.stops if rng.random() < 0.3 else [name for name in offers if rng.random() < 0.7]

    own = {
        "demand.driver": driver(choose, gives_up=lambda vehicle, waited_h: waited_h > vehicle.id % 3 / 10),
        "stations.queue": queue(lambda visit: -visit.soc),
    }
    corner = [{}, CORNERS["one battery"], CORNERS["outages"]][seed % 3]
    scenario = random_scenario(seed + 20, corner | own, real=seed % 2)
    run = simulate(scenario, controller)  # which audits it
    assert run.totals["swaps"] > 0
    assert run.legs.soc_end.min() >= scenario.settings.battery.soc_min - 1e-9


def test_a_driver_may_stop_who_does_not_have_to(small):
    keys = THREE | {"demand.driver": driver(lambda vehicle, offers, rng: ["C"])}
    run = simulate(small(keys, [(0, "A", "end", 0.8)]), "asap")
    assert run.swaps[["station", "soc_in"]].values.tolist() == [["C", approx(0.4)]]
    assert run.trips.soc_end.item() == approx(0.7)


def test_a_driver_who_stops_too_seldom_is_stranded(small):
    run = simulate(small({"demand.driver": driver(lambda *_: [])}, [(0, "A", "end", 0.4)]), "asap")
    assert run.trips[["outcome", "distance_km"]].values.tolist() == [["stranded", approx(150)]]


def test_the_class_sees_the_advice_the_waits_and_the_prices_and_has_the_last_word(small):
    seen = []

    def choose(vehicle, offers, rng):
        seen.append(([stop.station for stop in vehicle.stops], offers))
        return ["B"]

    keys = THREE | {"demand.driver": driver(choose), "costs": {"fee_per_swap": 7, "price_per_kwh": 0.3}}
    run = simulate(small(keys, [(0.2, "A", "end", 0.5)]), ordering(stops={0: (Stop("A"),)}))
    assert [advice for advice, _ in seen[:2]] == [["C"], ["A"]]
    offer = seen[0][1]["B"]
    assert (offer.wait_h, offer.service_h, offer.price_per_kwh, offer.fee) == approx((0, 0.1, 0.3, 7))
    assert run.swaps.station.tolist() == ["B"]


def test_a_driver_gives_up_when_the_class_says_so_and_a_later_station_will_do(small):
    def choose(vehicle, offers, rng):
        return list(offers)[:1] if vehicle.stops else []

    keys = {
        "stations.at": ["A", "B"],
        "stations.override.A": {"initial_soc": 0.1},
        "demand.driver": driver(choose, gives_up=lambda vehicle, waited_h: waited_h >= 0.25),
    }
    run = simulate(small(keys, [(0, "A", "end", 0.4), (0, "A", "end", 0.2)]), "asap")
    assert run.abandoned[["end_h", "cause"]].values.tolist() == [[approx(0.25), "patience"]]
    assert sorted(run.swaps[["soc_in", "station"]].round(6).values.tolist()) == [[0.2, "A"], [0.2, "B"]]


def test_a_flow_s_own_driver_goes_before_the_common_one(small):
    at = {name: driver(lambda vehicle, offers, rng, name=name: [name]) for name in "AB"}
    flows = [flow(2, 0.5, name="early"), flow(2, 0.5, name="late", driver=at["B"])]
    run = simulate(small(THREE | {"demand.driver": at["A"], "demand.flows": flows}), "asap")
    stops = set(zip(run.trips.flow[run.swaps.vehicle], run.swaps.station, strict=True))
    assert stops == {("early", "A"), ("late", "B")}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"demand.driver": driver(lambda *_: 1 / 0)},
            r"Driver Mine failed in choose.*test_users_parts.py, line",
        ),
        ({"demand.driver": driver(lambda *_: None)}, "it returned None, not a list"),
        ({"demand.driver": driver(lambda *_: ["Z"])}, "'Z', which is no station"),
        ({"demand.driver": driver(lambda *_: [Stop("A", "release", 1)])}, "asks for none"),
        (
            {"stations.queue": queue(lambda visit: visit.colour)},
            r"Queue Mine failed in priority.*colour.*line",
        ),
        ({"stations.queue": queue(lambda visit: "first")}, "it returned 'first', not a number"),
        ({"stations.queue": queue(lambda visit: float("nan"))}, "it returned nan, not a number"),
    ],
)
def test_a_fault_in_the_class_is_named(small, keys, message):
    with pytest.raises(RunError, match=message):
        simulate(small(keys, [(0, "A", "end", 0.2)]), "asap")


def test_the_lowest_priority_goes_first_and_equals_keep_their_order(small):
    keys = {"stations.batteries": 5, "stations.queue": queue(lambda visit: visit.soc > 0.15)}
    trips = [(number / 100, "A", "end", soc) for number, soc in enumerate([0.2, 0.2, 0.2, 0.1, 0.1])]
    scenario = small(keys, trips)
    run = simulate(scenario, "asap")
    assert run.swaps.vehicle.tolist() == [0, 3, 4, 1, 2]
    assert run.swaps.start_h.tolist() == approx([0, 0.1, 0.2, 0.3, 0.4])
    check_laws(scenario, run)


def test_the_waits_of_two_priorities_follow_cobham_s_formula(small):
    """In an M/D/1 queue, class k waits W / ((1 - the load before k) (1 - the load up to k))."""
    keys = {
        "time": {"hours": 1500, "interval_min": 1440},
        "stations": {"at": ["A"], "batteries": 30, "swap_min": 6, "fast_kw": 200},
        "stations.queue": queue(lambda visit: visit.flow != "first"),
        "demand.flows": [flow(3, name="first"), flow(4, name="second")],
    }
    trips = simulate(small(keys), "asap").trips
    residual_min = 0.7 * 6 / 2
    for name, expected in ("first", residual_min / 0.7), ("second", residual_min / (0.7 * 0.3)):
        waits = trips.wait_min[trips.flow == name]
        assert batch_error(waits) < 0.1 * expected
        assert np.mean(waits) == approx(expected, abs=3 * batch_error(waits))
