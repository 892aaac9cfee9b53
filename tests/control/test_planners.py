"""What the planning controllers do in cases whose best plan is plain."""

from dataclasses import replace

import numpy as np
import pytest

import swapway
from swapway.control.common.horizon import Horizon
from swapway.control.mpc.controller import Mpc, MpcPlanner
from swapway.control.mpc.deadlines import Task, meet_deadlines
from swapway.control.mpc.duals import first_solve
from swapway.control.mpc.oracle import Oracle
from swapway.control.registry import BUILT_IN, make_controller

PLANNERS = ["m1", "m2", "m3", "mpc", "oracle"]
HALF_PER_HOUR = np.array([0.0, 1.0]), np.array([0.0, 2.0])
ONE_EMPTY = {"stations.batteries": 1, "stations.initial_soc": 0.1, "demand.notice_min": 300}


def prices(*first, then=0.3):
    return {"grid.price_per_kwh": [*first] + [then] * (24 - len(first))}


def imports(run):
    return run.grid.groupby("start_h").import_kwh.sum().to_numpy()


@pytest.mark.parametrize("controller", PLANNERS)
def test_a_battery_is_charged_in_the_cheapest_hours_before_its_driver_comes(small, controller):
    scenario = small(ONE_EMPTY | prices(0.3, 0.1, 0.2), [(3, "A", "end", 0.2)])
    run = swapway.simulate(scenario, controller)
    assert imports(run)[:3] == pytest.approx([0, 50, 30])
    assert run.totals["mean_wait_min"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("controller", ["mpc", "oracle"])
def test_a_demand_charge_spreads_the_charging_evenly(small, controller):
    keys = ONE_EMPTY | {"grid.demand_charge_per_kw": 100, "time": {"hours": 5, "tail_hours": 3}}
    run = swapway.simulate(small(keys, [(4, "A", "end", 0.2)]), controller)
    assert imports(run)[:4] == pytest.approx([20] * 4, abs=1)


@pytest.mark.parametrize("controller", ["m2", "m3", "mpc", "oracle"])
def test_an_idle_battery_feeds_another_when_power_is_dear(small, controller):
    """Two batteries at 50 kWh, and a driver who needs 90 before the price falls."""
    keys = {
        "stations.initial_soc": 0.5,
        "stations.fast_kw": 60,
        "stations.discharge_kw": 60,
        "wear.per_kwh": 0.01,
    }
    keys |= {"time.hours": 1, "demand.notice_min": 60} | prices(1.0, then=0.1)
    run = swapway.simulate(small(keys, [(0.75, "A", "end", 0.2)]), controller)
    assert run.totals["b2b_kwh"] == pytest.approx(40, abs=2)
    assert imports(run)[0] == pytest.approx(0, abs=2)


@pytest.mark.parametrize("controller", ["m2", "mpc"])
def test_energy_is_exported_only_where_that_is_allowed(small, controller):
    keys = prices(1.0, then=0.1) | {"grid.export_price_per_kwh": [0.9] + [0.0] * 23}
    keys |= {"stations.initial_soc": 0.9, "stations.discharge_kw": 20}
    exported = [
        swapway.simulate(small(keys | {"stations.export_kw": kw}), controller).totals["export_kwh"]
        for kw in (0, 30)
    ]
    assert exported == pytest.approx([0, 30])


@pytest.mark.parametrize("controller", ["m3", "mpc", "oracle"])
def test_a_driver_carries_energy_to_a_weak_station_for_a_share_of_the_saving(weak_first_station, controller):
    """Without the release the second driver waits 40 kWh / 5 kW = 8 hours, less the half hour's start."""
    run = swapway.simulate(weak_first_station(), controller)
    without = swapway.simulate(weak_first_station({"control.release": False}), controller).totals
    assert list(run.swaps.kind) == ["release", "refill", "refill"]
    assert without["releases"] == 0 and without["mean_wait_min"] >= 7.5 * 60 - 1e-6
    assert run.totals["system_cost"] < without["system_cost"] - 100
    assert run.totals["rewards"] == pytest.approx(0.8 * run.totals["predicted_release_saving"])
    # The prediction is rough, but of the size of what is saved.
    saved = without["system_cost"] - run.totals["system_cost"]
    assert 0 < run.totals["predicted_release_saving"] < 1.5 * saved


@pytest.mark.parametrize("controller", ["m3", "mpc"])
def test_a_driver_who_has_not_opted_in_is_not_asked(weak_first_station, controller):
    assert swapway.simulate(weak_first_station(opted=0), controller).totals["releases"] == 0


def test_the_marginal_cost_of_a_swap_is_its_energy_at_the_price_that_refills_it(small):
    """With stock to spare, one more swap means 80 kWh more at the flat price, with its wear."""
    keys = {
        "stations.batteries": 8,
        "stations.initial_soc": 0.9,
        "wear": {"per_kwh": 0.02, "c_rate_factor": 0},
    }
    keys["wear"]["calendar_per_h"] = 0
    run = swapway.simulate(small(keys, [(0.5, "A", "end", 0.2)]), "mpc")
    assert run.marginal.marginal_cost.to_numpy()[:4] == pytest.approx(80 * (0.1 + 0.02), rel=0.01)


@pytest.mark.parametrize("controller", ["m1", "mpc"])
@pytest.mark.parametrize(("horizon_hours", "keep"), [(2, True), (24, True), (24, False)])
def test_the_stock_is_kept_at_the_end_of_a_horizon_and_of_the_run(small, controller, horizon_hours, keep):
    """The accounts give the mean price and the wear for a kWh, so charging in the cheap hours always pays."""
    keys = {"stations.batteries": 4, "stations.initial_soc": 0.9, "wear.per_kwh": 0.02}
    keys |= prices(*[0.11, 0.09] * 4) | {"control.horizon_hours": horizon_hours, "control.keep_stock": keep}
    run = swapway.simulate(small(keys, [(hour + 0.5, "A", "end", 0.2) for hour in range(4)]), controller)
    assert run.charging[run.charging.end_h == 8].soc_end.mean() > 0.7


def test_the_reserve_grows_with_the_cost_of_waiting(small, watched):
    flow = {"name": "f", "origin": "A", "destination": "end", "soc": 0.2, "per_hour": 3}
    keys = {"time.hours": 8, "demand.flows": [flow], "demand.notice_min": 0, "stations.batteries": 20}
    keys |= {"stations.bays": 4, "stations.initial_soc": 0.5, "wear.calendar_per_h": 1.0}

    def ready(time_value):
        seen = watched(small(keys | {"demand.time_value_per_h": time_value}), Mpc)[1][2:7]
        return np.mean([sum(b.soc > 0.899 for b in snapshot.stations["A"].batteries) for snapshot, _ in seen])

    assert ready(200) > ready(1) + 2


@pytest.mark.parametrize("name", list(BUILT_IN))
def test_only_the_oracle_acts_on_vehicles_that_are_not_yet_announced(small, watched, name):
    keys = {"time.hours": 6, "stations.at": ["A", "B"], "stations.initial_soc": 0.3, "demand.notice_min": 30}
    keys |= prices(0.1, 0.2, 0.15, 0.4, 0.4, 0.4, then=0.05)
    early = [(0.3, "A", "end", 0.35), (1.2, "A", "end", 0.2), (2.4, "A", "end", 0.4)]
    plans = [
        [plan for _, plan in watched(small(keys, early + late), type(make_controller(name)))[1][:4]]
        for late in (
            [(5.9, "A", "end", 0.9)],
            [(3.6, "A", "end", 0.2), (3.7, "A", "end", 0.3), (4, "A", "end", 0.2)],
        )
    ]
    assert (plans[0] == plans[1]) == (name != "oracle")


@pytest.mark.parametrize("key", ["control.price_error", "control.demand_error"])
def test_a_wrong_forecast_misleads_mpc_but_not_the_oracle(small, key):
    flow = {"name": "f", "origin": "A", "destination": "end", "soc": 0.2, "per_hour": 1.5}
    keys = {"demand.flows": [flow], "stations.batteries": 8, "stations.initial_soc": 0.3}
    keys |= prices(0.2, 0.25, 0.22, 0.3, then=0.1)
    for name in ("mpc", "oracle"):
        right, wrong = (swapway.simulate(small(keys | {key: e}), name, 3).totals for e in (0, 1.0))
        assert right["trips"] == wrong["trips"]
        assert (right["system_cost"] == wrong["system_cost"]) == (name == "oracle")


@pytest.mark.parametrize("limit", [{"control.mpc_iterations": 1}, {"control.mpc_rounds": 1}])
@pytest.mark.parametrize("kind", [Mpc, Oracle])
def test_a_solve_that_hits_its_limit_is_counted_and_the_drivers_are_served(small, watched, kind, limit):
    trips = [(hour + 0.5, "A", "end", 0.2) for hour in range(4)]
    run, seen = watched(small(limit | prices(0.3, 0.1, 0.2) | {"stations.initial_soc": 0.9}, trips), kind)
    assert run.totals["failed_solves"] == sum(plan.failed_solves for _, plan in seen) > 0
    assert run.totals["arrived"] == 4


def test_a_battery_is_hurried_only_as_far_as_its_driver_needs():
    """At 0.5 of SOC an hour, a refill half an hour after the next plan needs 0.65 by then."""
    low, high = Task.rest(0.2, 0.0), Task(0.4, 0.0, 0.5, 1.0)
    before = replace(low)
    meet_deadlines([low, high], [1.5], ready_soc=0.9, curve=HALF_PER_HOUR, next_h=1.0)
    assert low == before
    assert (high.until_soc, high.done_h) == pytest.approx((0.65, 1.0))


def test_hurrying_beyond_the_grid_takes_from_the_batteries_needed_last():
    """The first needs 0.2 more. The grid has 0.05, the unneeded battery 0.1, and the next due the rest."""
    tasks = [Task(0.5, 0.0, 0.7, 1.0), Task(0.4, 0.0, 0.6, 1.0), Task(0.1, 0.0, 0.2, 1.0)]
    meet_deadlines(tasks, [1.0, 2.0], ready_soc=0.9, curve=HALF_PER_HOUR, next_h=1.0, spare_soc=0.05)
    assert [task.until_soc for task in tasks] == pytest.approx([0.9, 0.55, 0.1])


@pytest.mark.parametrize("controller", ["m3", "mpc"])
def test_no_driver_is_asked_to_release_behind_a_long_queue(small, controller):
    """At 5 kW the driver ahead waits 11 hours for a battery, and the one behind would too."""
    keys = {"stations.at": ["A", "B"], "stations.override.A": {"grid_kw": 5, "initial_soc": 0.35}}
    keys |= {"demand.notice_min": 60, "time": {"hours": 1, "tail_hours": 12}}
    run = swapway.simulate(small(keys, [(0.1, "A", "end", 0.2, 0), (0.5, "A", "end", 0.9, 1)]), controller)
    assert run.trips.wait_min[1] == run.trips.swaps[1] == 0


@pytest.mark.parametrize("controller", PLANNERS)
def test_half_charged_batteries_without_power_are_not_counted_on(small, controller):
    keys = {"stations.at": ["A", "B"], "stations.batteries": 4, "stations.initial_soc": 0.9}
    keys |= {"stations.override.A": {"grid_kw": 0, "initial_soc": 0.8, "price_per_kwh": 0.01}}
    run = swapway.simulate(small(keys | {"control.b2b": False}, [(0.2, "A", "end", 0.4)]), controller)
    assert list(run.swaps.station) == ["B"]


def test_the_oracle_looks_past_a_short_horizon(small):
    keys = ONE_EMPTY | prices(0.1, 0.1) | {"control.horizon_hours": 1, "wear.per_kwh": 0.17}
    run = swapway.simulate(small(keys, [(3.5, "A", "end", 0.2)]), "oracle")
    assert imports(run)[:4].sum() == pytest.approx(80) == imports(run)[:2].sum()


def test_several_drivers_release_in_one_interval_for_batteries_of_their_own(small):
    keys = {
        "stations.at": ["A", "B"],
        "stations.batteries": 3,
        "stations.bays": 3,
        "stations.initial_soc": 0.9,
    }
    keys |= {"stations.override.A": {"grid_kw": 0, "initial_soc": {"uniform": [0.35, 0.5]}}}
    keys |= {"time": {"hours": 1, "tail_hours": 6}, "demand.notice_min": 60, "control.b2b": False}
    trips = [(0.1, "A", "end", 0.9, 1)] * 3 + [(0.8, "A", "end", 0.2, 0)] * 3
    totals = swapway.simulate(small(keys, trips), "mpc").totals
    assert (totals["releases"], totals["arrived"], totals["p95_wait_min"]) == (3, 6, 0)


def test_a_station_that_cannot_serve_its_demand_is_still_planned():
    keys = {"demand.flows.0.soc": 0.25, "demand.scale": 0.3, "stations.override.BSS1.grid_kw": 450}
    totals = swapway.simulate(swapway.load("paper", keys | {"control.release": False}), "mpc").totals
    assert totals["mean_wait_min"] > 10
    assert totals["failed_solves"] == 0


def test_columns_added_after_the_last_solve_leave_its_solution_whole(small, watched):
    snapshot = watched(small(trips=[(0.2, "A", "end", 0.2)]), Mpc)[1][0][0]
    program = MpcPlanner().program(snapshot, Horizon.of(snapshot))
    assert program.add_columns(first_solve(program, None), always=True) > 0
    by_group = np.bincount(program.sets.itinerary_group, program.itinerary_counts())
    assert by_group == pytest.approx(program.sets.group_size)
