"""What stock is worth, what a battery costs, what drivers pay, and what a swap costs in full."""

import numpy as np
import pytest
from pytest import approx
from worlds import by_hour, ordering

import swapway
from swapway import Plan, Stop, simulate
from swapway.sim.accounts import Window, accounts
from swapway.sim.tables import columns_of

JANUARY_H = 31 * 24
ONE_TRIP = [(0.5, "A", "end", 0.2)]
ROAD = {
    "network": {"corridor_km": {"West": 0, "Mid": 150, "East": 300}},
    "stations": {"at": ["Mid"], "batteries": 8},
    "demand": {"flows": [{"origin": "West", "destination": "East", "per_hour": 2, "soc": 0.6}]},
}


def test_stock_that_is_used_up_costs_its_own_stations_price_and_demand_charge(small):
    keys = {"stations.at": ["A", "B"], "stations.override.B.price_per_kwh": 0.4, "battery.efficiency": 0.8}
    keys |= {"grid.demand_charge_per_kw": 0.02 * JANUARY_H}
    run = simulate(small(keys, [*ONE_TRIP, (1, "B", "end", 0.3)]), ordering())
    assert [run.stations[name]["stock_used_kwh"] for name in "AB"] == approx([70, 60])
    assert run.totals["stock_used_cost"] == approx((70 * 0.12 + 60 * 0.42) / 0.8)


def test_charging_steadily_costs_what_the_stock_is_worth(small):
    keys = {"grid.demand_charge_per_kw": 30, "stations.initial_soc": 0.2, "time.tail_hours": 0}
    steady, idle = (simulate(small(keys), ordering({0: kw, 1: kw})).totals for kw in (10, 0))
    assert steady["demand_charge"] == approx(20 * 30 * 4 / JANUARY_H)
    assert steady["system_cost"] == approx(idle["system_cost"], abs=1e-9)


@pytest.mark.parametrize("controller", ["balanced", "mpc", "m1"])
def test_planners_fill_each_station_by_its_own_value_of_stock(small, controller):
    # The first two hours are cheap at both stations, though B's are dearer than any hour at A.
    prices = {"grid.price_per_kwh": by_hour(0.05, 0.05, 0.15)}
    prices |= {"stations.override.B.price_per_kwh": by_hour(0.5, 0.5, 0.9)}
    scenario = small(prices | {"stations.at": ["A", "B"], "stations.initial_soc": 0.5}, ONE_TRIP)
    assert scenario.stock_values == approx({"A": 0.1, "B": 0.7})
    assert simulate(scenario, controller).stations["B"]["stock_used_kwh"] == approx(-2 * 40)


def test_the_accounts_of_two_windows_add_up_to_the_runs():
    scenario = swapway.load("motorway", {"time.hours": 12})
    run = simulate(scenario, "offpeak")
    first, second = (
        accounts(scenario, columns_of(scenario, run), window) for window in (Window(0, 9.3), Window(9.3))
    )
    for name in first.totals().keys() - {"demand_charge", "total_cost", "system_cost", "operator_cost"}:
        assert first.totals()[name] + second.totals()[name] == approx(run.totals[name]), name
    peaks_kw = np.maximum(first.peaks_kw, second.peaks_kw).max(axis=1)
    assert peaks_kw == approx([own["peak_kw"] for own in run.stations.values()])


def test_a_steady_load_costs_its_hours_whatever_the_tail():
    def full_cost(keys):
        keys = keys | {"costs": {}, "grid.price_per_kwh": 0.25}
        return simulate(swapway.load(ROAD, keys), "asap").totals["full_cost"]

    for tail_h in 4, 24:
        assert full_cost({"time.tail_hours": tail_h, "stations.own_kw": 20}) - full_cost({}) == approx(
            20 * 0.25 * 24 + 20 * 150 / 6.710081 / 365  # and 20 kW more of connection, repaid over ten years
        )


def test_a_solar_stations_cost_per_swap_is_that_of_a_long_run_whatever_the_tail():
    keys = {"time.start": "2025-06-01T08:00:00", "costs": {}, "grid.price_per_kwh": 0.3}
    keys |= {"stations.solar_kwp": 300, "stations.export_kw": 300}
    keys |= {"grid.solar_per_kwp": [0] * 8 + [0.6] * 8 + [0] * 8}
    *days, month = (
        simulate(swapway.load(ROAD, keys | more), "asap").totals
        for more in ({}, {"time.tail_hours": 0}, {"time.tail_hours": 24}, {"time.hours": 720})
    )
    assert days[0]["trips"] == approx(month["trips"] / 30, rel=0.01)  # or the day would not stand for it
    assert [day["cost_per_swap"] for day in days] == approx([month["cost_per_swap"]] * 3, rel=0.01)


@pytest.mark.parametrize("model", ["throughput", "lfp"])
def test_wear_follows_the_price_of_a_battery(model):
    usual, dear = (
        simulate(swapway.load(ROAD, {"time.hours": 4, "wear.model": model} | keys), "asap").totals
        for keys in ({}, {"costs.battery_per_kwh": 220})
    )
    assert [dear["wear_cost"], dear["road_wear"]] == approx(
        [2.2 * usual["wear_cost"], 2.2 * usual["road_wear"]]
    )


def test_the_price_of_a_battery_follows_that_of_a_pack():
    scenario = swapway.load(ROAD, {"wear": {"model": "lfp", "pack_price": 15_000}, "costs": {}})
    assert (scenario.settings.costs.battery_per_kwh, scenario.warnings) == (200, ())


@pytest.mark.parametrize(
    ("wear", "disagrees"),
    [
        ({"model": "lfp", "pack_price": 7_500}, True),
        ({"model": "lfp", "pack_price": 16_500}, False),
        ({"per_kwh": 0.017}, True),
        ({"per_kwh": 0.04}, False),
        ({"per_kwh": 0}, False),
    ],
)
def test_two_prices_of_a_battery_are_both_kept_and_warned_of_if_they_disagree(wear, disagrees):
    scenario = swapway.load(ROAD, {"wear": wear, "costs.battery_per_kwh": 220})
    assert wear.items() <= scenario.settings.wear.model_dump().items()
    assert ["costs.battery_per_kwh is 220" in text for text in scenario.warnings] == [True] * disagrees


def test_with_costs_drivers_pay_its_fee_and_its_price(small):
    keys = {"stations.at": ["A", "B"], "stations.override.A.initial_soc": 0.4}
    scenario = small(
        keys | {"costs": {"fee_per_swap": 10, "price_per_kwh": 0.39}}, [(0.25, "A", "end", 0.8, "yes")]
    )

    class Releasing:
        def plan(self, snapshot):
            stops = {0: (Stop("A", "release", saving=4), Stop("B"))} if snapshot.now_h == 0 else {}
            return Plan(stops=stops, surcharge={"B": 1})

    assert simulate(scenario, Releasing()).swaps.payment.tolist() == approx([-40 * 0.39, 10 + 70 * 0.39 + 1])


@pytest.mark.parametrize(("costs", "station"), [(None, "A"), ({}, "B")])
def test_with_costs_the_app_shows_its_price_and_not_the_stations_own(small, costs, station):
    keys = {"stations.at": ["A", "B"], "stations.override.A.price_per_kwh": 0.01, "demand.follow_share": 0}
    run = simulate(small(keys | {"costs": costs}, [(0.5, "A", "end", 0.35)]), "asap")
    assert run.swaps.station.tolist() == [station]


def test_drivers_who_choose_count_the_energy_that_they_have_left():
    # At B they pay 0.18 more than at A, and arrive with 21.6 kWh more.
    keys = {
        "network": {"corridor_km": {"W": 0, "A": 80, "B": 200, "E": 380}},
        "stations": {"at": ["A", "B"], "bays": 4, "override": {"B": {"price_per_kwh": 0.09}}},
        "demand": {
            "follow_share": 0,
            "flows": [{"origin": "W", "destination": "E", "per_hour": 1, "soc": 0.7}],
        },
    }
    assert set(simulate(swapway.load(keys), "asap").swaps.station) == {"B"}
