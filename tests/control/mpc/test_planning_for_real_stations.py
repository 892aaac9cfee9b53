"""`mpc` and `oracle` with the limits and drivers of real stations, in cases that arithmetic decides."""

import pytest

import swapway

KNOWN = {"demand.notice_min": 600, "stations.initial_soc": 0.1, "control.keep_stock": False}
BOTH = {"stations.at": ["A", "B"], "stations.initial_soc": 0.9, "stations.batteries": 1}


def prices(*first, then=0.3):
    return {"grid.price_per_kwh": [*first] + [then] * (24 - len(first))}


def imports(run):
    return run.grid.groupby(run.grid.start_h.astype(int)).import_kwh.sum().to_numpy()


def test_a_vehicle_with_no_notice_is_guided_to_the_station_that_has_a_battery(small):
    """Left alone, both would take the last station in reach, B, and the second would wait 1.5 hours."""
    trips = [(0.1, "A", "end", 0.4), (0.2, "A", "end", 0.4)]
    run = swapway.simulate(small(BOTH | {"demand.notice_min": 0}, trips), "mpc")
    assert sorted(run.swaps.station) == ["A", "B"]
    assert run.totals["p95_wait_min"] == pytest.approx(0)


def test_one_charger_fills_two_batteries_in_turn(small):
    """160 kWh by hour 4 at 50 kW: the three cheap hours give 150, and the dear first one the rest."""
    keys = KNOWN | prices(0.4, 0.1, 0.1, 0.1) | {"stations.chargers": 1, "stations.bays": 2, "time.hours": 5}
    run = swapway.simulate(small(keys, [(4, "A", "end", 0.2)] * 2), "mpc")
    assert imports(run)[:4] == pytest.approx([10, 50, 50, 50], abs=1)
    assert (run.totals["mean_wait_min"], run.totals["plan_cuts"]) == pytest.approx((0, 0), abs=1e-3)


def test_charging_starts_early_enough_for_the_slow_end_of_the_curve(small):
    """The last 20 kWh take an hour, which leaves 50 kWh for the other cheap hour and 10 for the dear one."""
    keys = KNOWN | prices(0.4, 0.1, 0.1) | {"battery.charge_curve": [[0.7, 50], [0.9, 20]]}
    run = swapway.simulate(small(keys | {"stations.batteries": 1}, [(3, "A", "end", 0.2)]), "mpc")
    assert imports(run)[:3] == pytest.approx([10, 50, 20], abs=1)
    assert (run.totals["mean_wait_min"], run.totals["plan_cuts"]) == pytest.approx((0, 0), abs=1e-3)


def test_the_stations_own_load_leaves_less_of_the_connection(small):
    """30 of 50 kW are left in each cheap hour, so the dear one gives 20 kWh."""
    keys = KNOWN | prices(0.4, 0.1, 0.1) | {"stations.own_kw": 20, "stations.grid_kw": 50}
    run = swapway.simulate(small(keys | {"stations.batteries": 1}, [(3, "A", "end", 0.2)]), "mpc")
    assert imports(run)[:3] == pytest.approx([40, 50, 50], abs=0.01)


def test_charging_keeps_out_of_the_month_in_which_a_peak_costs_more(small):
    """Vehicles enter for two hours of January and four of February: a kW costs 5.4 and 11.5 in them.

    Four hours before the driver comes, 80 kWh cost 40 kW in January's two, against 20 kW in both months.
    """
    keys = KNOWN | {"time": {"start": "2024-01-31T22:00:00", "hours": 6, "tail_hours": 2}}
    keys |= {"grid.demand_charge_per_kw": 2000, "stations.batteries": 1, "demand.time_value_per_h": 500}
    keys["outages"] = [{"kind": "grid", "start_h": 4, "hours": 4}]  # so that restocking needs no peak
    run = swapway.simulate(small(keys, [(4, "A", "end", 0.2)]), "oracle")
    assert imports(run)[:4] == pytest.approx([40, 40, 0, 0], abs=1)


def test_the_oracle_charges_ahead_of_an_outage_of_the_grid(small):
    keys = KNOWN | prices(0.4, 0.4, 0.1, 0.1) | {"stations.batteries": 1, "time.hours": 5}
    keys["outages"] = [{"kind": "grid", "start_h": 2.5, "hours": 2}]
    run = swapway.simulate(small(keys, [(4, "A", "end", 0.2)]), "oracle")
    assert imports(run)[2] == pytest.approx(25, abs=1)
    assert run.totals["mean_wait_min"] == pytest.approx(0, abs=1e-3)


def test_only_the_oracle_swaps_before_the_cheaper_station_closes(small):
    """B closes when the vehicle has passed A."""
    keys = BOTH | {
        "stations.override.A.swap_min": 30,
        "outages": [{"station": "B", "start_h": 1, "hours": 9}],
    }
    scenario = small(keys | {"stations.batteries": 12}, [(0.5, "A", "end", 0.4)])
    assert [swapway.simulate(scenario, name).totals["lost"] for name in ("mpc", "oracle")] == [1, 0]


def test_a_battery_discharges_no_faster_than_another_takes_its_power(small):
    """The driver comes at 0.5, so the load ends then, and 20 kW for the whole hour would be cut."""
    keys = {"stations.initial_soc": 0.7, "stations.discharge_kw": 20, "demand.notice_min": 60}
    keys |= prices(1.0, then=0.1) | {"time.hours": 1, "wear.per_kwh": 0.01}
    run = swapway.simulate(small(keys, [(0.5, "A", "end", 0.1)]), "mpc")
    assert run.totals["b2b_kwh"] == pytest.approx(20 * 0.5, abs=0.1)
    assert run.totals["plan_cuts"] == 0


@pytest.mark.parametrize(("least_reward", "releases"), [(1, 1), (10_000, 0)])
def test_no_release_is_offered_that_the_driver_is_sure_to_refuse(weak_first_station, least_reward, releases):
    totals = swapway.simulate(weak_first_station({"demand.least_reward": least_reward}), "mpc").totals
    assert (totals["releases"], totals["refused_releases"]) == (releases, 0)


def test_a_high_demand_charge_does_not_make_rushing_look_free(small):
    """The stock value has a share of the peak in it, which a rush pays too. The paid 60 kW are then used."""
    keys = {"stations.batteries": 6, "stations.initial_soc": 0.4, "grid.demand_charge_per_kw": 3000}
    keys |= {"time": {"start": "2025-01-31T21:00:00", "hours": 7, "tail_hours": 1}, "stations.bays": 2}
    trips = [(1, "A", "end", 0.2)] * 2 + [(6, "A", "end", 0.2)] * 2
    hourly = imports(swapway.simulate(small(keys | {"demand.notice_min": 900}, trips), "mpc"))
    # February's five hours bring the other 400 kWh.
    assert hourly[:3] == pytest.approx([60] * 3, abs=1) and hourly.max() < 1.1 * 400 / 5
