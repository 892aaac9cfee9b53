"""What the controllers do with packs, plugs, buffers and partial refills, where the best plan is plain."""

import numpy as np
import pytest
from pytest import approx
from worlds import random_mixed, snapshots

import swapway
from swapway.control.common.buffer import above
from swapway.control.common.expected_swaps import visits
from swapway.control.common.plug_load import PlugLoad, put_off
from swapway.control.common.views import as_swapping
from swapway.control.registry import BUILT_IN

PRICING = ["balanced", "mpc", "oracle"]
CAR = {"kwh_per_km": 0.2, "uses": ["plug"]}
PARK = {
    "demand.classes.car": CAR,
    "demand.notice_min": 300,
    "stations.bays": 0,
    "stations.plugs": 1,
    "stations.plug_kw": 100,
    "stations.discharge_kw": 50,
    "wear.per_kwh": 0.01,
}
"""A charging park with a buffer of two batteries. A car that comes with 0.2 takes 60 kWh, at 100 kW."""
PACKS = {
    "packs": {"car": {"capacity_kwh": 50}, "truck": {"capacity_kwh": 200}},
    "demand.classes.car": {"kwh_per_km": 0.1, "pack": "car"},
    "demand.classes.truck": {"kwh_per_km": 0.4, "pack": "truck"},
    "demand.notice_min": 300,
    "stations.batteries": 1,
    "stations.initial_soc": 0.1,
}


def trip(depart_h, kind="car", soc=0.2):
    return depart_h, "A", "end", soc, "no", kind


def prices(*first, then=0.1):
    return {"grid.price_per_kwh": [*first] + [then] * (24 - len(first))}


def imports(run):
    return run.grid.groupby(run.grid.start_h // 1).import_kwh.sum().to_numpy()


@pytest.mark.parametrize("controller", BUILT_IN)
def test_each_controller_keeps_the_laws_in_a_random_world_of_packs_and_plugs(controller):
    seed = list(BUILT_IN).index(controller)
    run = swapway.simulate(random_mixed(seed).changed({"control.partial_refills": True}), controller, seed)
    assert run.totals["failed_solves"] == 0 and run.totals["arrived"] > 0


@pytest.mark.parametrize("controller", ["balanced", "mpc"])
def test_two_packs_do_not_both_count_on_the_one_cheap_hour(small, controller):
    """They need 40 and 160 kWh by hour 4. The connection gives 60 an hour, so dear hours must give 140."""
    keys = PACKS | prices(0.3, 0.3, 0.3) | {"stations.grid_kw": 60, "time.hours": 5, "stations.bays": 2}
    run = swapway.simulate(small(keys, [trip(4), trip(4, "truck")]), controller)
    assert imports(run)[:3].sum() == approx(140, abs=10.1)
    assert run.totals["mean_wait_min"] < 1


@pytest.mark.parametrize("controller", ["offpeak", "m1", *PRICING])
def test_a_rack_is_charged_ahead_of_the_hours_in_which_the_plugs_take_the_connection(small, controller):
    """Two cars take all 30 kW from hour 2 to 6. So the 40 kWh for hour 5 must be charged while it is dear."""
    keys = prices(0.3, 0.3) | {"time.hours": 6, "demand.notice_min": 400, "stations.grid_kw": 30}
    keys |= {"stations.batteries": 1, "stations.initial_soc": 0.5, "stations.discharge_kw": 0}
    keys |= {"stations.plugs": 1, "stations.plug_kw": 30}
    keys |= {"demand.classes": {"car": CAR, "van": {"kwh_per_km": 0.2}}}
    run = swapway.simulate(small(keys, [trip(2), trip(2), trip(5, "van")]), controller)
    assert imports(run)[:2].sum() == approx(40) and run.swaps.start_h.item() == approx(5)


@pytest.mark.parametrize("controller", PRICING)
def test_an_empty_buffer_is_filled_so_that_a_plug_gives_more_than_the_connection(small, controller):
    """The grid's 40 kW would take 1.5 hours. For 0.6 hours, the buffer must add 36 kWh."""
    keys = PARK | {"stations.grid_kw": 40, "stations.initial_soc": 0.1}
    run = swapway.simulate(small(keys, [trip(3)]), controller)
    assert run.sessions.end_h.item() == approx(3.6)


@pytest.mark.parametrize("keys", [{"control.b2b": False}, {"wear.per_kwh": 1}])
def test_a_buffer_rests_if_discharging_is_off_or_wears_more_than_the_time_is_worth(small, keys):
    run = swapway.simulate(small(PARK | {"stations.grid_kw": 40} | keys, [trip(3)]), "balanced")
    assert run.sessions.end_h.item() == approx(4.5) and run.grid.buffer_kwh.sum() == 0


@pytest.mark.parametrize("controller", PRICING)
def test_a_buffer_keeps_a_session_out_of_the_peak(small, controller):
    """A kW of peak costs more than a whole session's wear, and the buffer can give all 100 kW."""
    keys = PARK | {"grid.demand_charge_per_kw": 1000, "grid.demand_window_min": 15}
    scenario = small(keys, [trip(1)])
    assert swapway.simulate(scenario, "asap").stations["A"]["peak_kw"] == approx(100)
    run = swapway.simulate(scenario, controller)
    assert run.stations["A"]["peak_kw"] < 30 and run.sessions.slowed_h.item() == 0


@pytest.mark.parametrize("controller", PRICING)
@pytest.mark.parametrize(("price", "given_kwh"), [(0.5, 60), (0.11, 0)])
def test_a_buffer_feeds_a_plug_in_an_hour_that_is_dear_enough(small, controller, price, given_kwh):
    """Power costs 0.1 at other times, and a kWh through the buffer wears it by 0.02."""
    keys = PARK | prices(0.1, price) | {"stations.plug_kw": 60}
    run = swapway.simulate(small(keys, [trip(1)]), controller)
    assert imports(run)[1] == approx(60 - given_kwh, abs=1)


@pytest.mark.parametrize("controller", PRICING)
@pytest.mark.parametrize(("stock_soc", "service"), [(0.9, "swap"), (0.1, "plug")])
def test_a_driver_who_can_do_both_is_sent_to_the_quicker(small, controller, stock_soc, service):
    """A plug takes 36 minutes. A swap takes 6, but an empty battery needs 96. The posted prices mislead."""
    keys = {"demand.classes.car": CAR | {"uses": ["swap", "plug"]}, "stations.initial_soc": stock_soc}
    keys |= {"stations.plugs": 1, "stations.plug_kw": 100, "demand.notice_min": 6}
    keys["costs"] = {"fee_per_swap": 100} if service == "swap" else {"plug_price_per_kwh": 5}
    scenario = small(keys, [trip(0.3)])
    unadvised, advised = (swapway.simulate(scenario, name).services for name in ("asap", controller))
    assert (
        list(advised.query("visits > 0").service) == [service] != list(unadvised.query("visits > 0").service)
    )


@pytest.mark.parametrize("controller", ["balanced", "mpc"])
@pytest.mark.parametrize(("soc", "kinds"), [(0.35, ["partial", "refill"]), (0.895, ["refill"])])
def test_a_partial_refill_is_offered_where_the_wait_is_longer_than_another_swap(
    small, controller, soc, kinds
):
    """A's only battery charges at 1 kW, and is 55 hours from ready, or half of one. B's is ready."""
    keys = {"stations.at": ["A", "B"], "stations.batteries": 1, "control.partial_refills": True}
    keys["stations.override.A"] = {"initial_soc": soc, "grid_kw": 1}
    keys["network.corridor_km"] = {"A": 0, "B": 100, "end": 400}
    run = swapway.simulate(small(keys, [(0.45, "A", "end", 0.2)]), controller)
    assert list(run.swaps.kind) == kinds and run.totals["mean_wait_min"] < 6


def test_the_forecast_of_the_plugs_has_the_mean_and_variance_of_a_poisson_stream(small):
    """Two sessions an hour of 0.6 hours keep 1.2 plugs busy. That number is Poisson. Each takes 100 kW."""
    flows = [{"origin": "A", "destination": "end", "per_hour": 2, "soc": 0.2}]
    snapshot = snapshots(small(PARK | {"demand.flows": flows, "demand.notice_min": 0}))[0]
    load = PlugLoad(snapshot)
    load.update(snapshot, [])
    assert (load.busy[0, 2], load.kw[0, 2], load.variance[0, 2]) == approx((1.2, 120, 1.2 * 100**2))
    assert load.served_kw()[0, 2] == approx(100)


def test_what_exceeds_a_limit_is_served_later():
    served = put_off(np.array([[5.0, 1, 0, 0]]), np.array([[2.0]]), np.ones(4))
    assert served.tolist() == [[2, 2, 2, 0]]


@pytest.mark.parametrize("limit", [60, 100, 130])
def test_the_mean_excess_is_near_that_of_a_normal_load(limit):
    load = np.random.default_rng(0).normal(100, 30, 100_000)
    assert above(*np.array([100.0, 30.0, limit])) == approx(np.maximum(load - limit, 0).mean(), abs=0.6)


def test_a_rack_sees_the_swap_of_a_driver_who_plugs_in_first_at_its_time_and_soc(small):
    """The car leaves A after 0.6 hours with 0.8, and comes to C two hours later with 0.4."""
    keys = {"demand.classes.car": CAR | {"uses": ["swap", "plug"]}, "stations.at": ["A", "C"]}
    snapshot = snapshots(small(keys | {"stations.plugs": 1, "stations.plug_kw": 100}, [trip(0.25)]))[0]
    stops = swapway.Stop("A", "plug"), swapway.Stop("C")
    seen = as_swapping(snapshot.vehicles[0]._replace(stops=stops), snapshot)
    ((station, *arrival),) = visits(seen, seen.stops, snapshot)
    assert (station, arrival, seen.follows) == ("C", approx([2.85, 0.4]), False)


@pytest.mark.parametrize("controller", PRICING)
def test_advice_does_not_promise_one_ready_battery_to_several_drivers(small, controller):
    """The battery needs 84 minutes to be ready again, and each of the free plugs needs 36."""
    keys = {"demand.classes.car": CAR | {"uses": ["swap", "plug"]}, "stations.batteries": 1}
    keys |= {"stations.plugs": 4, "stations.plug_kw": 100}
    totals = swapway.simulate(small(keys, [trip(2.3 + 0.05 * car) for car in range(4)]), controller).totals
    assert (totals["swaps"], totals["sessions"], totals["max_wait_min"]) == (1, 3, approx(0, abs=1e-3))


@pytest.mark.parametrize("depart_h", [0.6, 1])
def test_a_partial_refill_is_offered_between_plans_and_at_the_moment_of_one(small, depart_h):
    keys = {"stations.at": ["A", "B"], "control.partial_refills": True, "demand.notice_min": 5}
    keys["stations.override.A"] = {"initial_soc": 0.35, "grid_kw": 1}
    run = swapway.simulate(small(keys, [(depart_h, "A", "end", 0.2)]), "balanced")
    assert list(run.swaps.kind) == ["partial", "refill"]
