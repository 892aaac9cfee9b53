"""What the rules do in cases whose best plan is plain, and that they plan within a station's limits."""

import pytest

import swapway
from swapway.control.rules.balanced.controller import Balanced

RULES = ["asap", "offpeak", "balanced"]
ONE_EMPTY = {"stations.batteries": 1, "stations.initial_soc": 0.1, "demand.notice_min": 300}
CURVE = {"battery.charge_curve": [[0.6, 50], [0.9, 15]]}


def prices(*first, then=0.3):
    return {"grid.price_per_kwh": [*first] + [then] * (24 - len(first))}


def imports(run):
    return run.grid.groupby(run.grid.start_h // 1).import_kwh.sum().to_numpy()


def test_balanced_charges_in_the_cheapest_hours_before_the_driver_comes(small):
    keys = ONE_EMPTY | prices(0.3, 0.1, 0.2)
    run = swapway.simulate(small(keys, [(3, "A", "end", 0.2)]), "balanced")
    assert imports(run)[:3] == pytest.approx([0, 50, 30], abs=1)
    assert run.totals["mean_wait_min"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("own_kw", [0, 15])
def test_balanced_spreads_its_charging_under_a_demand_charge(small, own_kw):
    """80 kWh in four hours. The limits that are tried lie 50 / 11 kW apart."""
    keys = ONE_EMPTY | prices(0.1) | {"grid.demand_charge_per_kw": 1000, "stations.own_kw": own_kw}
    keys |= {"time": {"hours": 5, "tail_hours": 3}, "grid.demand_window_min": 15}
    run = swapway.simulate(small(keys, [(4, "A", "end", 0.2)]), "balanced")
    assert 20 <= run.stations["A"]["peak_kw"] - own_kw < 28
    assert run.totals["mean_wait_min"] < 1


@pytest.mark.parametrize("notice_min", [0, 120])
def test_balanced_shares_a_crowd_between_stations_even_without_notice(small, notice_min):
    """Both stations can serve both drivers, who come together. Each has one bay."""
    keys = {"stations.at": ["A", "B"], "demand.notice_min": notice_min}
    scenario = small(keys, [(1.5, "A", "end", 0.4), (1.501, "A", "end", 0.4)])
    assert list(swapway.simulate(scenario, "asap").swaps.station) == ["B", "B"]
    run = swapway.simulate(scenario, "balanced")
    assert sorted(run.swaps.station) == ["A", "B"]
    assert run.totals["mean_wait_min"] == 0


def test_balanced_sends_a_driver_past_a_station_without_power(small):
    keys = {"stations.at": ["A", "B"], "stations.override.B": {"grid_kw": 1, "initial_soc": 0.1}}
    run = swapway.simulate(small(keys, [(0.5, "A", "end", 0.4)]), "balanced")
    assert list(run.swaps.station) == ["A"]


def test_balanced_uses_the_parallel_road_to_shorten_the_queues():
    keys = {"time.hours": 11, "control.horizon_hours": 8}
    asap, balanced = (swapway.simulate(swapway.load("holiday", keys), name).totals for name in RULES[::2])
    assert balanced["detours"] > asap["detours"] and balanced["delay_cost"] < asap["delay_cost"]


@pytest.mark.parametrize("controller", RULES)
def test_a_rule_starts_early_enough_for_the_curve(small, controller):
    """From 0.1 the curve needs three hours, of which the last two are at 15 kW."""
    keys = ONE_EMPTY | CURVE | prices(0.3, 0.2, 0.1, 0.05)
    totals = swapway.simulate(small(keys, [(3.5, "A", "end", 0.2)]), controller).totals
    assert (totals["mean_wait_min"], totals["plan_cuts"]) == (pytest.approx(0, abs=1e-3), 0)


@pytest.mark.parametrize("controller", RULES)
def test_a_rule_lets_batteries_take_turns_on_one_charger(small, controller):
    """Three batteries need 40 kWh each, which is 2.4 hours of the charger."""
    keys = {"stations.batteries": 3, "stations.chargers": 1, "stations.bays": 3, "stations.initial_soc": 0.5}
    run = swapway.simulate(small(keys | {"demand.notice_min": 300}, [(3.9, "A", "end", 0.2)] * 3), controller)
    assert (run.totals["mean_wait_min"], run.totals["plan_cuts"]) == (pytest.approx(0, abs=1e-3), 0)


def test_balanced_meets_a_wait_target_that_it_would_trade_for_a_lower_peak(small):
    """The connection recharges 0.57 batteries an hour, and 0.3 drivers come. Eight batteries are ample."""
    flows = [{"origin": "A", "destination": "end", "per_hour": 0.3, "soc": 0.2}]
    keys = {"demand.flows": flows, "demand.time_value_per_h": 5, "grid.demand_charge_per_kw": 30}
    keys |= {"stations.batteries": 8, "stations.grid_kw": 40, "stations.bays": 2, "wear": {}}
    keys |= {"time": {"hours": 360, "interval_min": 120}}
    untold, told = (
        swapway.simulate(small(keys | {"control.max_p95_wait_min": target}), "balanced").totals
        for target in (None, 10)
    )
    assert told["p95_wait_min"] <= 10 < untold["p95_wait_min"]


def test_balanced_fills_a_few_batteries_at_a_time_where_chargers_are_scarce(small, watched):
    """Two chargers give 100 kWh an hour at most, and each of twelve batteries lacks 80."""
    keys = {
        "stations.batteries": 12,
        "stations.chargers": 2,
        "stations.bays": 12,
        "stations.initial_soc": 0.1,
    }
    keys |= {"demand.notice_min": 900, "time.hours": 13}
    run, seen = watched(small(keys, [(12, "A", "end", 0.2)] * 12), Balanced)
    assert max(len(plan.batteries) for snapshot, plan in seen if snapshot.now_h < 12) <= 4
    assert run.totals["mean_wait_min"] == pytest.approx(0, abs=1e-3)


def test_one_balanced_object_gives_the_same_run_twice(small):
    flows = [{"origin": "A", "destination": "end", "per_hour": 3, "soc": 0.4}]
    scenario, controller = small({"stations.at": ["A", "B"], "demand.flows": flows}), Balanced()
    assert swapway.simulate(scenario, controller).totals == swapway.simulate(scenario, controller).totals


def test_balanced_does_not_leave_a_battery_empty_where_that_wears_it(small):
    """Nobody comes. At 0.1 the battery wears by 6 an hour, and 20 kWh cost 2."""
    run = swapway.simulate(small(ONE_EMPTY | {"wear": {"model": "zeng"}}), "balanced")
    assert imports(run)[:2] == pytest.approx([10, 10])


def test_balanced_adds_a_stop_to_get_round_a_station_without_power(small):
    """A battery lasts 200 km, so one stop is enough only at B."""
    keys = {"network.corridor_km": {"A": 0, "B": 100, "C": 180, "end": 300}, "demand.kwh_per_km": 0.4}
    keys |= {"stations.at": ["A", "B", "C"], "stations.override.B": {"grid_kw": 1, "initial_soc": 0.1}}
    run = swapway.simulate(small(keys, [(0.5, "A", "end", 0.55)]), "balanced")
    assert list(run.swaps.station) == ["A", "C"]
