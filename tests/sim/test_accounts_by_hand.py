"""Every sum of the accounts, against arithmetic on the `small` scenario."""

import pytest
from pytest import approx
from worlds import by_hour, flow, ordering

from swapway import Charge, Stop, simulate

# It swaps from 0.5 to 0.6. Under asap its battery takes 20 kWh up to hour 1, and 50 more up to hour 2.
JANUARY_H = 31 * 24
ONE_TRIP = [(0.5, "A", "end", 0.2)]


def figures(run, *names):
    return [run.totals[name] for name in names]


def test_one_swap_from_end_to_end(small):
    run = simulate(small({"grid.price_per_kwh": by_hour(0.1, 0.3, 0.2)}, ONE_TRIP), "asap")
    energy, delay, stock = 20 * 0.1 + 50 * 0.3, 0.1 * 20, 0.2 * (0.2 - 0.3) * 100
    assert figures(run, "import_kwh", "energy_cost", "total_cost") == approx([70, energy, energy])
    assert figures(run, "delay_cost", "stock_adjustment") == approx([delay, stock])
    assert run.totals["system_cost"] == approx(energy + delay + stock)
    trip = run.trips.iloc[0]
    assert [trip.arrive_h, trip.distance_km, trip.soc_end, trip.swaps] == approx([3.6, 300, 0.3, 1])
    assert run.legs.to_node.tolist() == ["B", "C", "end"]
    assert run.legs.soc_end.tolist() == approx([0.7, 0.5, 0.3])
    segments = run.charging[run.charging.battery == run.swaps.battery_in.item()]
    assert segments.start_h.tolist() == approx([0.5, 0.6, 1, 2, 3, 4, 5, 6, 7])
    assert segments.power_kw.tolist() == [0, 50, 50, 0, 0, 0, 0, 0, 0]


def test_the_fee_and_the_losses_are_paid_on_what_the_meter_sees(small):
    run = simulate(small({"grid.fee_per_kwh": 0.05, "battery.efficiency": 0.8}, ONE_TRIP), "asap")
    assert figures(run, "import_kwh", "energy_cost") == approx([70 / 0.8, 70 / 0.8 * 0.15])
    assert run.grid.price_per_kwh.tolist() == approx([0.15] * 8)


def test_prices_may_change_within_an_interval(small):
    keys = {"grid.price_per_kwh": by_hour(0.1, 0.3, 0.2), "time.interval_min": 240}
    run = simulate(small(keys, ONE_TRIP), "asap")
    assert run.grid.end_h.tolist() == [1, 2, 4, 8]
    assert run.grid.cost.tolist() == approx([20 * 0.1, 50 * 0.3, 0, 0])


@pytest.mark.parametrize(("interval_min", "peak_kw"), [(30, 50), (60, 50), (120, 70 / 2), (240, 70 / 4)])
def test_the_demand_charge_is_on_the_highest_interval_mean(small, interval_min, peak_kw):
    keys = {"grid.demand_charge_per_kw": 0.8 * JANUARY_H / 4, "time.interval_min": interval_min}
    run = simulate(small(keys | {"grid.price_per_kwh": by_hour(0, 0.1, 0)}, ONE_TRIP), "asap")
    assert run.stations["A"]["peak_kw"] == approx(peak_kw)
    assert figures(run, "demand_charge", "total_cost") == approx([peak_kw * 0.8, peak_kw * 0.8 + 5])


def test_each_station_has_its_own_price_and_peak(small):
    keys = {
        "stations.at": ["A", "B"],
        "stations.override.B": {"price_per_kwh": 0.4, "fast_kw": 25},
        "grid": {"price_per_kwh": 0.1, "fee_per_kwh": 0.01, "demand_charge_per_kw": 0.8 * JANUARY_H / 4},
    }
    run = simulate(small(keys, [*ONE_TRIP, (2.5, "B", "end", 0.3)]), "asap")
    assert [run.stations[name]["energy_cost"] for name in "AB"] == approx([70 * 0.11, 60 * 0.41])
    assert run.totals["demand_charge"] == approx((50 + 25) * 0.8)
    # The stations end as they began. A steady kW pays 0.8 for four hours, which is 0.2 a kWh.
    assert run.totals["stock_adjustment"] == approx(((0.11 + 0.41) / 2 + 0.2) * (60 + 40 - 70 - 60))


def test_the_connection_feeds_the_fullest_battery_first(small):
    keys = {"stations.grid_kw": 60, "stations.initial_soc": 0.4, "battery.efficiency": 0.9}
    run = simulate(small(keys), "asap")
    assert run.charging.power_kw[run.charging.start_h == 0].tolist() == approx([50, 60 * 0.9 - 50])
    assert run.grid.import_kwh[:3].tolist() == approx([60, 46 / 0.9, 0])
    assert run.totals["plan_cuts"] == 1


HALF_FULL = {"stations.initial_soc": 0.5, "battery.efficiency": 0.8}


def test_b2b_is_what_one_battery_yields_and_another_draws(small):
    # For two hours one draws 20 / 0.8 and the other yields 10 x 0.8. Then there is no load left to feed.
    run = simulate(small(HALF_FULL), ordering({0: 20, 1: -10}))
    assert figures(run, "b2b_kwh", "import_kwh", "export_kwh") == approx([2 * 8, 2 * (25 - 8), 0])
    assert run.charging.groupby("battery").soc_end.last().tolist() == approx([0.9, 0.3])


def test_discharge_drops_as_the_load_that_it_fed_ends(small):
    run = simulate(small(HALF_FULL), ordering({0: Charge(4, until_soc=0.51), 1: -10}))
    giving = run.charging[run.charging.power_kw < 0]
    assert [giving.end_h.item(), giving.power_kw.item()] == approx([0.25, -4 / 0.8 / 0.8])
    assert figures(run, "b2b_kwh", "import_kwh", "export_kwh") == approx([0.25 * 5, 0, 0])


def test_charging_drops_as_the_battery_that_fed_it_empties(small):
    run = simulate(small(HALF_FULL | {"stations.grid_kw": 2}), ordering({0: 8, 1: Charge(-10, 0.45)}))
    taking = run.charging[run.charging.battery == 0].iloc[:2]
    assert [*taking.end_h, *taking.power_kw] == approx([0.5, 1, 8, 2 * 0.8])


@pytest.mark.parametrize(("paid", "per_kwh"), [({}, 0.1), ({"grid.export_price_per_kwh": 0.04}, 0.04)])
def test_export_keeps_to_its_limit_and_earns_no_fee(small, paid, per_kwh):
    keys = HALF_FULL | paid | {"stations.export_kw": 4, "grid.fee_per_kwh": 0.05}
    run = simulate(small(keys), ordering({0: -10}))
    assert run.grid.export_kwh.tolist() == approx([4] * 8)
    assert run.charging.power_kw.min() == approx(-4 / 0.8)
    assert figures(run, "energy_cost", "b2b_kwh") == approx([-32 * per_kwh, 0])


@pytest.mark.parametrize(
    ("keys", "exported"),
    [({}, 0), ({"stations.export_kw": 5}, 5 * 1.6), ({"stations.export_kw": 5, "grid.price_per_kwh": -1}, 0)],
    ids=["no export", "export", "export would cost"],
)
def test_sunshine_is_used_first_and_the_surplus_is_sold_or_curtailed(small, keys, exported):
    # 30 kW shine for three hours, and the battery charges at 50 kW for 1.4 of them.
    sun = {"stations.solar_kwp": 60, "grid.solar_per_kwp": by_hour(0.5, 0.5, 0.5, 0)}
    run = simulate(small(sun | keys, ONE_TRIP), "asap")
    expected = [1.4 * 20, 1.4 * 30 + exported, exported]
    assert figures(run, "import_kwh", "solar_kwh", "export_kwh") == approx(expected)


def test_a_station_without_a_grid_charges_while_the_sun_shines(small):
    sun = {"stations.solar_kwp": 10, "grid.solar_per_kwp": by_hour(0, 1, 0.5, 0), "time.interval_min": 240}
    run = simulate(small(sun | {"stations.grid_kw": 0}, ONE_TRIP), "asap")
    assert figures(run, "import_kwh", "solar_kwh") == approx([0, 15])


def test_each_class_has_its_own_consumption(small):
    classes = {"demand.classes": {"car": {"kwh_per_km": 0.1}, "van": {"kwh_per_km": 0.25}}}
    trips = [(1, "A", "end", 0.5, "no", "car"), (1, "A", "end", 0.5, "no", "van")]
    run = simulate(small(classes, trips), "asap")
    assert run.trips.swaps.tolist() == [0, 1]
    assert run.trips.soc_end.tolist() == approx([0.5 - 0.3, 0.9 - 0.75])


def test_a_flow_mixes_the_classes_by_their_shares(small):
    classes = {"car": {"kwh_per_km": 0.1, "share": 3}, "van": {"kwh_per_km": 0.25}}
    trips = simulate(small({"demand.classes": classes, "demand.flows": [flow(500, soc=0.9)]}), "asap").trips
    assert (trips.vehicle_class == "van").mean() == approx(0.25, abs=0.04)
    assert trips.soc_end.to_numpy() == approx(trips.vehicle_class.map({"car": 0.6, "van": 0.15}).to_numpy())


@pytest.mark.parametrize("interval_min", [7, 60, 480])
def test_throughput_wear_does_not_depend_on_how_time_is_cut(small, interval_min):
    keys = {"wear": {"per_kwh": 0.02, "c_rate_factor": 0.5, "calendar_per_h": 0.1}}
    run = simulate(small(keys | {"time.interval_min": interval_min}, ONE_TRIP), "asap")
    soc_hours = 0.9 * 8 + 0.9 * 0.5 + (0.2 * 0.1 + 0.55 * 1.4 + 0.9 * 6)
    assert run.totals["wear_cost"] == approx(70 * 0.02 * (1 + 0.5 * 0.5) + 0.1 * soc_hours)
    assert run.totals["road_wear"] == approx(60 * 0.02 * (1 + 0.5 * 0.2) + 0.1 * 0.6 * 3)


A1, A2 = 0.2336e-8, 0.1024e-1


def zeng(kw, soc):
    return 1000 * (A1 * kw**5 + A2 * (1 - soc) ** 5)


def printed(kw, soc):
    return A1 * (kw**5 + A2 * (1 - soc) ** 5)


@pytest.mark.parametrize(
    ("model", "power_kw", "per_hour"),
    [
        ("zeng", 0, zeng(0, 0.5)),
        ("zeng", 8, zeng(8, 0.5)),
        ("zeng", -8, zeng(8, 0.5)),
        ("zeng", 30, zeng(10, 0.5) * 30 / 10),
        ("zeng-printed", 0, printed(0, 0.5)),
        ("zeng-printed", 10, printed(10, 0.5)),
        ("zeng-printed", -8, printed(8, 0.5)),
        ("zeng-printed", 30, printed(10, 0.5) * (30 - 10) / 10),
    ],
)
def test_the_papers_wear_in_a_station(small, model, power_kw, per_hour):
    keys = {"wear": {"model": model}, "time": {"hours": 0.5, "tail_hours": 0}, "stations.batteries": 1}
    run = simulate(small(keys | HALF_FULL | {"stations.export_kw": 10}), ordering({0: power_kw}))
    assert run.totals["wear_cost"] == approx(per_hour * 0.5, rel=1e-9, abs=0)


@pytest.mark.parametrize(("model", "rate"), [("zeng", zeng), ("zeng-printed", printed)])
def test_the_papers_wear_on_the_road_has_no_fast_surcharge(small, model, rate):
    run = simulate(small({"wear": {"model": model}}, ONE_TRIP), "asap")
    assert run.totals["road_wear"] == approx(rate(20, 0.9) + rate(20, 0.7) + rate(20, 0.5))


def test_a_driver_pays_for_the_net_energy_at_the_batterys_cost(small):
    keys = {"stations.batteries": 1, "battery.efficiency": 0.8, "grid.price_per_kwh": by_hour(0.1, 0.3, 0.5)}
    run = simulate(small(keys, [*ONE_TRIP, (3, "A", "end", 0.4)]), "asap")
    # The first battery was never charged here, so it is valued at the price when it came.
    assert run.trips.paid.tolist() == approx([70 * 0.1, 50 * (20 * 0.1 + 50 * 0.3) / 0.8 / 70])
    assert run.totals["payments"] == approx(run.trips.paid.sum())


def test_b2b_energy_costs_the_grids_price_and_the_givers_wear(small):
    keys = {"stations.initial_soc": 0.5, "wear": {"per_kwh": 0.02, "c_rate_factor": 0, "calendar_per_h": 1}}
    run = simulate(small(keys, [(3, "A", "end", 0.2)]), ordering({0: 20, 1: -10}))
    assert run.trips.paid.item() == approx(70 * (40 * 0.1 + 20 * 0.02) / 40)


def test_sunshine_lowers_a_batterys_cost(small):
    keys = {"stations.initial_soc": 0.5, "stations.solar_kwp": 5, "grid.solar_per_kwp": 1}
    run = simulate(small(keys, [(3, "A", "end", 0.2)]), ordering({0: 20}))
    assert run.trips.paid.item() == approx(70 * 0.1 * 15 / 20)


def test_a_reward_is_a_share_of_the_saving_and_no_cost(small):
    keys = {"stations.at": ["A", "B"], "stations.override.A.initial_soc": 0.4, "control.reward_share": 0.75}
    scenario = small(keys, [(0.25, "A", "end", 0.8, "yes")])
    run = simulate(scenario, ordering(stops={0: (Stop("A", "release", saving=4), Stop("B"))}))
    assert figures(run, "swaps", "releases", "rewards", "predicted_release_saving") == [2, 1, 3, 4]
    assert run.swaps.payment.tolist() == approx([-40 * 0.1, 70 * 0.1])
    assert figures(run, "total_cost", "system_cost") == approx([0, 2 * 0.1 * 20 + 60 * 0.1])


def test_draining_the_stock_saves_nothing_at_a_flat_price(small):
    scenario = small({}, ONE_TRIP)
    refilled, drained = simulate(scenario, "asap"), simulate(scenario, ordering())
    assert [refilled.totals["total_cost"], drained.totals["total_cost"]] == approx([7, 0])
    assert [refilled.totals["system_cost"], drained.totals["system_cost"]] == approx([6 + 2] * 2)


def test_a_warm_up_is_simulated_and_left_out(small):
    keys = {"grid.price_per_kwh": by_hour(0.9, 0.3, 0.3, 0.3, 0.1), "grid.demand_charge_per_kw": 73}
    trips = [(0, "A", "end", 0.1), (0, "A", "end", 0.1), (2.5, "A", "end", 0.4)]
    whole = simulate(small(keys, trips), "asap")
    run = simulate(small(keys | {"time.warmup_hours": 2}, trips), "asap")
    assert run.charging.equals(whole.charging) and len(run.trips) == 3
    # Left are the third swap with its 50 kWh, and 1.1, 1.2 and 3 hours of driving.
    expected = {
        "trips": 1,
        "swaps": 1,
        "mean_wait_min": 0,
        "delay_cost": 0.1 * 20,
        "energy_cost": 50 * 0.3,
        "demand_charge": 30 * 73 * 2 / JANUARY_H,
        "stock_adjustment": (0.3 + 73 / JANUARY_H) * ((1.1 + 1.2 + 3) * 20 - 50),
    }
    assert {name: run.totals[name] for name in expected} == approx(expected)
    assert whole.totals["mean_wait_min"] == approx(2)
