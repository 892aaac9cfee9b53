"""The demand charge, stored energy, lost trips and unfinished waits, against arithmetic."""

import pytest
from pytest import approx
from worlds import by_hour, ordering, scripted

from swapway import Plan, Stop, simulate

JANUARY_H, FEBRUARY_H = 31 * 24, 29 * 24
# Under asap its battery takes 50 kW from hour 0.6 to hour 2.
ONE_TRIP = [(0.5, "A", "end", 0.2)]


def test_each_month_pays_for_its_own_peak(small):
    keys = {"time.hours": JANUARY_H + FEBRUARY_H / 2, "time.interval_min": 1440, "stations.bays": 2}
    keys |= {"grid.demand_charge_per_kw": 15, "grid.demand_window_min": 60}
    trips = [*ONE_TRIP, *ONE_TRIP, (JANUARY_H + 100.5, "A", "end", 0.2)]
    assert simulate(small(keys, trips), "asap").totals["demand_charge"] == approx(15 * (100 + 50 / 2))


@pytest.mark.parametrize(
    "keys", [{}, {"time.interval_min": 15}, {"time.interval_min": 240}, {"time.tail_hours": 24}]
)
def test_under_one_window_neither_the_interval_nor_the_tail_changes_the_charge(small, keys):
    rate = {"grid.demand_charge_per_kw": JANUARY_H / 4, "grid.demand_window_min": 120}
    assert simulate(small(rate | keys, ONE_TRIP), "asap").totals["demand_charge"] == approx(70 / 2)


def test_the_meters_windows_keep_to_the_clock(small):
    keys = {"grid.demand_charge_per_kw": JANUARY_H / 4, "grid.demand_window_min": 120}
    run = simulate(small(keys | {"time.start": "2024-01-01T01:00:00"}, ONE_TRIP), "asap")
    assert run.totals["demand_charge"] == approx(50 / 2)  # 20 kWh before two o'clock, and 50 after


def test_storing_energy_at_the_mean_price_and_slow_power_neither_gains_nor_loses(small):
    keys = {"stations.initial_soc": 0.3, "battery.efficiency": 0.8, "wear.per_kwh": 0.03}
    run = simulate(small(keys), ordering({0: 10, 1: 10}))
    assert run.totals["energy_cost"] == approx(120 / 0.8 * 0.1)
    assert run.totals["system_cost"] == approx(0, abs=1e-9)


def test_a_station_that_serves_nobody_is_the_dearest(small):
    served, unserved = (simulate(small({"stations.at": [at]}, ONE_TRIP), "asap").totals for at in "AC")
    assert unserved["lost_cost"] == unserved["through_cost"] == approx(4 * 20 + 100 * 0.1)
    assert served["lost_cost"] == 0 and served["system_cost"] < unserved["system_cost"]


def test_a_vehicle_on_its_way_at_the_close_is_not_lost(small):
    totals = simulate(small({"time.tail_hours": 0}, [(3.5, "A", "end", 0.2)]), "asap").totals
    assert [totals[name] for name in ("unfinished", "lost", "lost_cost")] == [1, 0, 0]


def test_a_wait_that_never_ends_counts_as_a_wait_and_as_a_lost_trip(small):
    keys = {"stations.grid_kw": 0, "stations.batteries": 1, "demand.lost_trip_cost": 500}
    totals = simulate(small(keys, [*ONE_TRIP, (1, "A", "end", 0.2)]), "asap").totals
    assert totals["mean_wait_min"] == approx((0 + 7 * 60) / 2)
    assert [totals[name] for name in ("still_waiting", "lost", "lost_cost")] == [1, 1, 500]


def test_through_cost_is_that_of_the_trips_left_alone_even_if_one_is_stopped(small):
    keys = {"stations.at": ["A", "B"], "stations.override.A.initial_soc": 0.4, "wear.per_kwh": 0.02}
    scenario = small(keys | {"wear.c_rate_factor": 0}, [(0.1, "A", "end", 0.8, True)])
    left = simulate(scenario, ordering())
    stopped = simulate(scenario, ordering(stops={0: (Stop("A", "release", 1), Stop("B"))}))
    assert stopped.totals["releases"] == 1
    assert left.totals["through_cost"] == stopped.totals["through_cost"] == approx(60 * (0.1 + 2 * 0.02))


def test_leaving_out_through_traffic_changes_nothing_else(small):
    flows = [{"origin": "A", "destination": "end", "per_hour": 4, "soc": {"uniform": [0.2, 0.9]}}]
    keys = {"demand.flows": flows, "grid.price_per_kwh": by_hour(0.1, 0.3, 0.2), "wear.per_kwh": 0.02}
    whole, part = (
        simulate(small(keys | {"demand.through_traffic": kept}), "offpeak").totals for kept in (True, False)
    )
    assert part["trips"] < whole["trips"] and part["through_cost"] == 0
    assert part["system_cost"] == approx(whole["system_cost"] - whole["through_cost"])


def test_a_plans_cap_on_import_holds_the_peak_down(small):
    capped = scripted(lambda _: Plan(incoming={"A": 50}, import_kw={"A": 20}))
    assert simulate(small({}, ONE_TRIP), capped).grid.import_kwh[0] == approx(0.4 * 20)
