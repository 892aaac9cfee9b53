"""Faults that users of similar tools have reported."""

import gc
import random
import weakref

import numpy as np
import pytest
from pytest import approx
from worlds import Reckless, by_hour, fingerprint, flow, ordering, scripted

from swapway import InputError, Plan, simulate
from swapway.control.registry import BUILT_IN
from swapway.sim.model import Expressway

QUICK = {"control": {"swarm_size": 4, "swarm_iterations": 3}}


def test_no_two_seeds_replications_or_flows_share_their_vehicles(small):
    scenario = small({"demand.flows": [flow(3), flow(3)]})
    runs = [simulate(scenario, "asap", seed, replication=number) for seed in range(3) for number in range(3)]
    departures_h = np.concatenate([run.trips.depart_h for run in runs])
    assert len(set(departures_h)) == len(departures_h) > 100


@pytest.mark.parametrize("controller", ["m3", Reckless])
def test_a_run_neither_reads_nor_moves_the_global_generators(small, controller):
    scenario, prints = small(QUICK | {"stations.at": ["A", "B"], "demand.flows": [flow(3, 0.3)]}), set()
    for seed in (1, 2):
        random.seed(seed)
        np.random.seed(seed)
        prints.add(fingerprint(simulate(scenario, controller)))
        assert random.random() == random.Random(seed).random()
        assert np.random.random() == np.random.RandomState(seed).random()
    assert len(prints) == 1


def test_a_controller_that_writes_into_its_forecast_changes_no_later_run(small):
    def scribble(snapshot):
        forecast, (traffic,) = snapshot.forecast, snapshot.forecast.traffic
        for values in (forecast.edges_h, forecast.price["A"], traffic.shares, traffic.per_hour.values):
            values *= 2
        return Plan()

    scenario = small({"demand.flows": [flow(0.7)], "stations.batteries": 6, "stations.initial_soc": 0.3})
    before = fingerprint(simulate(scenario, "offpeak"))
    simulate(scenario, scripted(scribble))
    assert fingerprint(simulate(scenario, "offpeak")) == before


def test_ties_go_to_the_emptiest_listed_vehicle_and_the_battery_that_came_first(small):
    run = simulate(
        small({"stations.batteries": 3}, [(1, "A", "end", soc) for soc in (0.3, 0.1, 0.2)]), "asap"
    )
    assert (run.swaps.soc_in.tolist(), run.swaps.battery_out.tolist()) == ([0.1, 0.2, 0.3], [0, 1, 2])


def test_nothing_keeps_a_finished_model_alive(small, monkeypatch):
    models, watch = [], Expressway._end_run

    def watched(model):
        models.append(weakref.ref(model))
        watch(model)

    monkeypatch.setattr(Expressway, "_end_run", watched)
    scenario = small({"demand.flows": [flow(5)]})
    runs = [simulate(scenario, "offpeak", seed) for seed in range(2)]
    while gc.collect():  # closing a suspended process takes a pass of its own
        pass
    assert runs[0].totals["unfinished"] > 0
    assert [model() for model in models] == [None, None]


@pytest.mark.parametrize(
    ("day", "local_hours"), [("2024-03-31", [0, 1, 3, 4, 5]), ("2024-10-27", [0, 1, 2, 2, 3])]
)
def test_a_run_across_a_clock_change_follows_the_local_hour(small, day, local_hours):
    keys = {
        "time": {"start": f"{day}T00:00:00", "timezone": "Europe/Berlin", "hours": 5, "tail_hours": 0},
        "grid.price_per_kwh": [hour / 100 for hour in range(24)],
        "demand.flows": [flow(by_hour(0, 0, 0, 50, 0), soc=0.9)],
    }
    run = simulate(small(keys), "offpeak")
    assert (run.grid.price_per_kwh * 100).tolist() == approx(local_hours)
    assert set(run.trips.depart_h.astype(int)) == {local_hours.index(3)}


def test_a_negative_price_pays_the_station(small):
    run = simulate(small({"grid.price_per_kwh": -0.2}, [(1, "A", "end", 0.2)]), "asap")
    assert run.totals["energy_cost"] == approx(-0.2 * 70)


@pytest.mark.parametrize("controller", BUILT_IN)
def test_a_full_battery_cannot_burn_energy_at_a_negative_price(small, controller):
    keys = {"grid.price_per_kwh": -5, "battery.efficiency": 0.5, "stations.batteries": 1}
    run = simulate(small(QUICK | keys), controller)
    assert (run.totals["import_kwh"], run.totals["energy_cost"]) == (0, 0)


@pytest.mark.parametrize("controller", BUILT_IN)
def test_a_rolling_horizon_does_not_sell_off_its_stock_at_the_end(small, controller):
    keys = {"stations.export_kw": 100, "battery.efficiency": 0.9, "control.horizon_hours": 2}
    run = simulate(small(QUICK | keys), controller)
    assert run.charging.soc_end.min() == 0.9


def test_one_flat_battery_does_not_end_the_run(small):
    trips = [(0, "B", "end", 0.1), (1, "A", "end", 0.1), (2, "A", "end", 0.2)]
    run = simulate(small({"stations.initial_soc": 0.1}, trips), "asap")
    assert run.trips.outcome.tolist() == ["infeasible", "arrived", "arrived"]


def test_queueing_is_not_counted_as_service(small):
    run = simulate(small({}, [(1, "A", "end", 0.2)] * 2), "asap")
    assert (run.swaps.end_h - run.swaps.start_h).tolist() == approx([0.1, 0.1])
    assert run.trips.wait_min.tolist() == approx([0, 6])
    assert run.totals["delay_cost"] == approx((0.1 + 0.2) * 20)


def test_no_energy_is_booked_to_a_battery_that_is_full(small):
    run = simulate(small({"stations.initial_soc": 0.85}), ordering({0: 50}))
    assert run.grid.import_kwh.tolist() == approx([5, 0, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("interval_min", [1, 25, 90])
def test_kilowatts_become_kilowatt_hours_at_any_interval(small, interval_min):
    run = simulate(small({"time.interval_min": interval_min}, [(1, "A", "end", 0.2)]), "asap")
    assert [run.totals["import_kwh"], run.totals["energy_cost"]] == approx([70, 7])


def price_file(folder, hours):
    rows = "".join(f"2024-01-01 {hour:02}:00,200\n" for hour in hours)
    (folder / "prices.csv").write_text(f"time,price (EUR/MWh)\n{rows}", encoding="utf-8")
    return {"currency": "EUR", "grid.price_per_kwh": {"file": str(folder / "prices.csv")}}


def test_a_price_per_megawatt_hour_meets_energy_in_kilowatt_hours(small, tmp_path):
    run = simulate(small(price_file(tmp_path, range(8)), [(1, "A", "end", 0.2)]), "asap")
    assert run.totals["energy_cost"] == approx(70 * 0.2)


@pytest.mark.parametrize("missing", [3, 7], ids=["in the middle", "in the tail"])
def test_a_missing_price_is_refused(small, tmp_path, missing):
    with pytest.raises(InputError, match=rf"(?s)price_per_kwh.*0{missing}:00"):
        small(price_file(tmp_path, [hour for hour in range(8) if hour != missing]))
