"""The paper's methods at stations like the real ones, and with drivers who decide."""

import pytest

import swapway
from swapway.control.paper.method import M1, M3

KNOWN = {"demand.notice_min": 300}
DEAR_LATER = {"grid.price_per_kwh": [0.05] + [0.3] * 23}
TWO_STATIONS = {"stations.at": ["A", "B"], "stations.initial_soc": 0.9}


def imports(run):
    return run.grid.groupby(run.grid.start_h // 1).import_kwh.sum().to_numpy()


def test_four_batteries_take_turns_at_one_charger(small):
    """Each lacks 10 kWh, so an even 10 kW would finish only one of them in the cheap hour."""
    keys = {"stations.batteries": 4, "stations.chargers": 1, "stations.initial_soc": 0.8}
    run = swapway.simulate(small(keys | KNOWN | DEAR_LATER), "m1")
    assert imports(run)[0] == pytest.approx(40)
    assert run.totals["plan_cuts"] == 0


def test_a_single_charger_starts_early_enough_for_all(small):
    """Three drivers need 3 * 50 kWh at hour 3, which takes the charger all three hours, dear as they are."""
    keys = {"stations.batteries": 3, "stations.chargers": 1, "stations.initial_soc": 0.4, "stations.bays": 3}
    keys |= {"grid.price_per_kwh": [0.3, 0.2] + [0.1] * 22}
    run = swapway.simulate(small(keys | KNOWN, [(2.999, "A", "end", 0.2)] * 3), "m1")
    assert imports(run)[:3] == pytest.approx([50] * 3, abs=1)
    assert run.totals["mean_wait_min"] < 1


def test_charging_starts_early_enough_for_the_curve(small):
    """The last 20 kWh take two hours at 10 kW, so the 30 before them are due in the dear first hour."""
    keys = {
        "stations.batteries": 1,
        "stations.initial_soc": 0.4,
        "battery.charge_curve": [[0.7, 50], [1, 10]],
    }
    keys |= {"grid.price_per_kwh": [0.3] + [0.1] * 23}
    run = swapway.simulate(small(keys | KNOWN, [(3, "A", "end", 0.2)]), "m1")
    assert imports(run)[:3] == pytest.approx([30, 10, 10])
    assert (run.totals["mean_wait_min"], run.totals["plan_cuts"]) == pytest.approx((0, 0), abs=1e-6)


def test_the_stations_own_load_leaves_less_for_the_batteries(small):
    keys = {"stations.grid_kw": 30, "stations.own_kw": 12, "stations.initial_soc": 0.1}
    run = swapway.simulate(small(keys | DEAR_LATER), "m1")
    first = run.charging[run.charging.start_h < 1]
    assert ((first.soc_end - first.soc_start) * 100).sum() == pytest.approx(18, abs=1.01)
    assert run.totals["plan_cuts"] == 0


@pytest.mark.parametrize("controller", ["m1", "m3"])
def test_batteries_are_charged_before_a_call_to_shed_load(small, controller):
    """Three drivers need 3 * 50 kWh at hour 3. The two cheap hours before it give only 10 kWh each."""
    keys = {"stations.batteries": 3, "stations.initial_soc": 0.4, "stations.bays": 3}
    keys |= {"grid.price_per_kwh": [0.3] + [0.1] * 23, "stations.grid_kw": [200, 10, 10] + [200] * 21}
    run = swapway.simulate(small(keys | KNOWN, [(2.999, "A", "end", 0.2)] * 3), controller)
    assert imports(run)[0] >= 130 - 1e-6
    assert run.totals["mean_wait_min"] < 1


def test_a_battery_feeds_the_stations_own_load_when_power_is_dear(small):
    keys = {"stations.own_kw": 8, "stations.initial_soc": 0.9, "stations.discharge_kw": 20}
    run = swapway.simulate(small(keys | {"grid.price_per_kwh": [1.0] + [0.1] * 23}), "m2")
    assert imports(run)[0] == pytest.approx(0, abs=1e-6)


def test_a_short_window_of_the_meter_does_not_raise_the_peak(small):
    """A battery is due after half an hour. Charged beside the others, it would make that half the peak."""
    keys = {"stations.batteries": 3, "stations.initial_soc": 0.7, "grid.demand_charge_per_kw": 1}
    trips = [(0.5, "A", "end", 0.2), (1, "A", "end", 0.2), (1, "A", "end", 0.2)]
    scenario = small(keys | KNOWN | {"grid.demand_window_min": 15, "stations.bays": 2}, trips)
    run = swapway.simulate(scenario, "m1")
    first = run.grid[run.grid.start_h < 1]
    assert (first.import_kwh / 0.25).max() <= 1.1 * first.import_kwh.sum()
    assert run.totals["mean_wait_min"] < 1


def test_charging_that_can_wait_is_put_in_the_month_whose_peak_is_paid(small):
    """Two drivers set January's peak at 100 kW. February's two batteries fit under it."""
    keys = {"stations.batteries": 6, "stations.initial_soc": 0.4, "grid.demand_charge_per_kw": 3000}
    keys |= {"time": {"start": "2025-01-31T21:00:00", "hours": 7, "tail_hours": 1}, "stations.bays": 2}
    trips = [(1, "A", "end", 0.2)] * 2 + [(6, "A", "end", 0.2)] * 2
    hourly = imports(swapway.simulate(small(keys | {"demand.notice_min": 900}, trips), "m1"))
    assert hourly[1:3].sum() >= 100 and hourly[3:6].max() < 100 / 6


@pytest.mark.parametrize("controller", ["m1", "m3"])
def test_drivers_who_come_without_notice_are_spread_between_plans(small, controller):
    """Left alone, all four would go on to B, which has two batteries."""
    trips = [(0.1 + 0.15 * n, "A", "end", 0.35) for n in range(4)]
    keys = TWO_STATIONS | {"demand.notice_min": 0, "stations.grid_kw": 10}
    run = swapway.simulate(small(keys, trips), controller)
    assert sorted(run.swaps.station) == ["A", "A", "B", "B"]
    assert run.totals["mean_wait_min"] == 0


def test_a_driver_who_chooses_is_planned_for_and_not_ordered(small, watched):
    keys = TWO_STATIONS | KNOWN | {"demand.follow_share": 0, "stations.override.A.price_per_kwh": 0.01}
    keys |= {"stations.initial_soc": 0.1, "stations.batteries": 1}
    run, seen = watched(small(keys, [(3, "A", "end", 0.35)]), M1)
    assert not seen[0][0].vehicles[0].follows
    assert list(run.swaps.station) == ["A"]
    assert (run.totals["mean_wait_min"], run.totals["plan_cuts"]) == pytest.approx((0, 0), abs=1e-6)


def test_a_driver_is_sent_round_a_station_without_power(small, tmp_path):
    (tmp_path / "links.csv").write_text("from,to,km\nin,A,50\nA,out,50\nin,B,55\nB,out,55\n")
    keys = {"network": {"file": str(tmp_path / "links.csv"), "speed_kmh": 100, "max_detour_min": 10}}
    keys |= TWO_STATIONS | {"stations.override.A": {"grid_kw": 0, "initial_soc": 0.5}}
    run = swapway.simulate(small(keys, [(0.1, "in", "out", 0.25)]), "m1")
    assert list(run.swaps.station) == ["B"]


@pytest.mark.parametrize(("least_reward", "releases"), [(1, 1), (1e4, 0)])
def test_no_offer_is_made_that_nobody_would_accept(weak_first_station, least_reward, releases):
    totals = swapway.simulate(weak_first_station({"demand.least_reward": least_reward}), "m3").totals
    assert (totals["releases"], totals["refused_releases"]) == (releases, 0)


def test_more_drivers_are_asked_the_fewer_accept(small, watched):
    """One release serves the driver who must swap at A."""
    keys = {
        "time": {"hours": 1, "tail_hours": 9},
        "stations": {"at": ["A", "B"], "batteries": 5, "bays": 5, "swap_min": 6, "initial_soc": 0.9},
        "stations.override.A": {"grid_kw": 1, "initial_soc": 0.5},
        "control.b2b": False,
    }
    trips = [(0.1, "A", "end", 0.9, 1)] * 5 + [(0.8, "A", "end", 0.2, 0)]

    def offers(willing):
        least_reward = {"choice": [0, 1e4], "weights": [willing, 1 - willing]}
        plan = watched(small(keys | KNOWN | {"demand.least_reward": least_reward}, trips), M3)[1][0][1]
        return sum(stop.kind == "release" for stops in plan.stops.values() for stop in stops)

    assert offers(1.0) < offers(0.4) < offers(0.15)


def test_a_higher_reward_wins_the_release(weak_first_station):
    """The driver wants 20, which is more than a tenth of the 7.5 hours at 20 that the release can save."""
    runs = [
        swapway.simulate(weak_first_station({"demand.least_reward": 20, "control.reward_share": share}), "m3")
        for share in (0.1, 0.9)
    ]
    assert [run.totals["releases"] for run in runs] == [0, 1]
