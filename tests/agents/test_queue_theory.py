"""Waits against queueing theory."""

import heapq
import math

import numpy as np
import pytest
from pytest import approx
from worlds import batch_error, by_hour, flow, ordering

from swapway import simulate

# Each battery is ready again long before its turn, so drivers wait for bays alone.
PLENTY = {"stations.batteries": 12, "stations.fast_kw": 1000}


def test_one_bay_waits_as_pollaczek_khinchine_says(small):
    load, swap_min = 0.6, 6
    keys = {"time.hours": 4000, "time.interval_min": 1440, "demand.flows": [flow(load * 60 / swap_min)]}
    run = simulate(small(PLENTY | keys), "asap")
    waits_min = run.trips.wait_min.to_numpy()
    error = batch_error(waits_min)
    expected = load * swap_min / (2 * (1 - load))
    assert error < 0.04 * expected
    assert run.totals["mean_wait_min"] == approx(expected, abs=3 * error)
    # Erlang's distribution of the wait, at no wait and at one swap's length.
    assert np.mean(waits_min == 0) == approx(1 - load, abs=0.02)
    assert np.mean(waits_min <= swap_min) == approx((1 - load) * math.exp(load), abs=0.02)


def starts_by_recursion(arrivals_h, recharges_h, bays, batteries, swap_h):
    """Each driver starts once there, once the driver ahead has, and once a bay and a battery are free."""
    bays_h, ready_h, starts_h = [0.0] * bays, [0.0] * batteries, [0.0]
    for arrive_h, recharge_h in zip(arrivals_h, recharges_h, strict=True):
        start_h = max(arrive_h, starts_h[-1], heapq.heappop(bays_h), heapq.heappop(ready_h))
        heapq.heappush(bays_h, start_h + swap_h)
        heapq.heappush(ready_h, start_h + swap_h + recharge_h)
        starts_h.append(start_h)
    return np.array(starts_h[1:])


@pytest.mark.parametrize("on_the_minute", [False, True])
@pytest.mark.parametrize(
    ("bays", "batteries", "fast_kw", "per_hour"),
    [
        pytest.param(1, 12, 1000, 9, id="one bay is short"),
        pytest.param(3, 12, 1000, 28, id="three bays are short"),
        pytest.param(9, 1, 50, 0.7, id="one battery is short"),
        pytest.param(9, 5, 50, 3.5, id="five batteries are short"),
        pytest.param(1, 7, 120, 9, id="both are short"),
    ],
)
def test_replayed_waits_follow_the_exact_recursion(small, bays, batteries, fast_kw, per_hour, on_the_minute):
    rng = np.random.default_rng(1)
    arrivals_h, socs = np.cumsum(rng.exponential(1 / per_hour, 300)), rng.uniform(0.1, 0.5, 300)
    if on_the_minute:  # so that arrivals, plans and the ends of swaps and charges coincide
        # Trips that enter together do so in the order of their contents.
        arrivals_h, socs = np.array(sorted(zip(arrivals_h.round(1), socs.round(1), strict=True))).T
    keys = {"stations.bays": bays, "stations.batteries": batteries, "stations.fast_kw": fast_kw}
    time = {"time.hours": math.ceil(arrivals_h[-1]), "time.tail_hours": 60}
    trips = [(hour, "A", "end", soc) for hour, soc in zip(arrivals_h, socs, strict=True)]
    run = simulate(small(keys | time, trips), "asap")

    expected_h = starts_by_recursion(arrivals_h, (0.9 - socs) * 100 / fast_kw, bays, batteries, 0.1)
    waits_min = (expected_h - arrivals_h) * 60
    assert np.mean(waits_min > 1e-6) > 0.3
    assert run.swaps.vehicle.tolist() == list(range(300))
    assert run.swaps.start_h.to_numpy() == approx(expected_h, abs=1e-8)
    assert run.totals["mean_wait_min"] == approx(waits_min.mean())
    assert run.totals["p95_wait_min"] == approx(np.percentile(waits_min, 95))


@pytest.mark.parametrize("order_kw", [0, 1, -10])
def test_no_controller_can_starve_a_queue(small, order_kw):
    keys = {"stations.initial_soc": 0.4, "stations.export_kw": 100}
    run = simulate(small(keys, [(0, "A", "end", 0.2)]), ordering({0: order_kw, 1: order_kw}))
    assert run.swaps.start_h.item() == approx(50 / 50)
    assert run.totals["plan_cuts"] == 1


def test_waiting_drivers_share_a_weak_connection_in_their_order(small):
    keys = {
        "stations.initial_soc": 0.4,
        "stations.grid_kw": 60,
        "battery.efficiency": 0.8,
        "stations.bays": 2,
    }
    run = simulate(small(keys, [(0, "A", "end", 0.2)] * 2), ordering())
    assert run.swaps.start_h.tolist() == approx([50 / 48, 100 / 48])


def test_a_battery_that_is_ready_as_the_grid_fails_is_handed_out_at_once(small):
    keys = {"stations.initial_soc": 0.65, "outages": [{"kind": "grid", "start_h": 0.5, "hours": 3}]}
    assert simulate(small(keys, [(0, "A", "end", 0.2)]), "asap").swaps.start_h.item() == approx(0.5)


def test_arrivals_are_poisson_at_the_rate_of_each_hour(small):
    rates = by_hour(0, 5, 0, 20, 2)
    keys = {"time.hours": 24 * 100, "time.interval_min": 1440, "demand.flows": [flow(rates, soc=0.9)]}
    departures_h = simulate(small(keys | {"demand.scale": 0.5}), "asap").trips.depart_h.to_numpy()
    counts = np.bincount(departures_h.astype(int), minlength=24 * 100).reshape(100, 24)
    expected = np.array(rates) * 0.5
    assert np.all(np.abs(counts.mean(axis=0) - expected) <= 4 * np.sqrt(expected / 100))
    assert counts[:, 4:].var() == approx(1.0, abs=0.15)  # a Poisson count's variance is its mean
