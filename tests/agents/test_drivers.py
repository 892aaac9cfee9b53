"""Drivers who leave a queue, refuse a reward, or choose for themselves."""

import math

import ciw
import numpy as np
import pytest
from pytest import approx
from worlds import batch_error, flow, ordering, scripted

from swapway import Plan, Stop, simulate

TWO = {"stations.at": ["A", "B"]}


class Early:
    """Sends every driver to A, from where B is still in reach."""

    def plan(self, snapshot):
        names = snapshot.stations
        held = {battery.id: 1000 for station in names.values() for battery in station.batteries}
        return Plan(batteries=held, incoming=dict.fromkeys(names, 1000), stops=self.first(snapshot))

    def first(self, snapshot):
        return {vehicle.id: (Stop("A"),) for vehicle in snapshot.vehicles if snapshot.now_h == 0}

    def guide_vehicle(self, snapshot, vehicle):
        return (Stop("A"),)


def impatient(small, swap_min, patience_min, hours=400):
    """Two bays at A for 20 drivers an hour: full load. By driver: whether they left, and their wait."""
    keys = TWO | {"stations.batteries": 30, "stations.fast_kw": 1000, "stations.bays": 2}
    keys |= {"stations.swap_min": swap_min, "demand.patience_min": patience_min, "demand.notice_min": 0}
    keys |= {"time.hours": hours, "time.interval_min": 1440, "demand.flows": [flow(20, soc=0.35)]}
    run = simulate(small(keys), Early)
    gone, served = (table[table.station == "A"].set_index("vehicle") for table in (run.abandoned, run.swaps))
    left, waits_h = run.trips.vehicle.isin(gone.index).to_numpy(), np.zeros(len(run.trips))
    waits_h[gone.index], waits_h[served.index] = gone.end_h - gone.arrive_h, served.start_h - served.arrive_h
    assert run.totals["arrived"] == len(left) and run.stations["A"]["left_queue"] == left.sum()
    return left, waits_h * 60


def test_drivers_leave_as_erlang_a_says(small):
    left, waits_min = impatient(small, {"exponential": 6}, {"exponential": 10})
    present = np.arange(1, 200)
    weights = np.cumprod(20 / (np.minimum(present, 2) * 10 + np.maximum(present - 2, 0) * 6))
    queue = weights @ np.maximum(present - 2, 0) / (1 + weights.sum())
    assert batch_error(left) < 0.01
    assert left.mean() == approx(6 * queue / 20, abs=3 * batch_error(left))
    assert waits_min.mean() == approx(queue / 20 * 60, abs=3 * batch_error(waits_min))


def test_drivers_leave_as_in_ciw(small):
    left, waits_min = impatient(small, 6, {"uniform": [2, 12]})
    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(20 / 60)],
        service_distributions=[ciw.dists.Deterministic(6)],
        reneging_time_distributions=[ciw.dists.Uniform(2, 12)],
        number_of_servers=[2],
    )
    queue = ciw.Simulation(network)
    queue.simulate_until_max_time(400 * 60)
    records = sorted(queue.get_all_records(), key=lambda record: record.arrival_date)
    for ours, theirs in (
        (left, [record.record_type == "renege" for record in records]),
        (waits_min, [record.waiting_time for record in records]),
    ):
        error = math.hypot(batch_error(ours), batch_error(theirs))
        assert error < 0.06 * ours.mean() and ours.mean() == approx(np.mean(theirs), abs=3 * error)


def test_a_driver_with_no_later_station_in_reach_stays(small):
    keys = TWO | {"stations.initial_soc": 0.4, "demand.patience_min": 5}
    run = simulate(small(keys, [(0, "A", "end", 0.2)]), ordering())
    assert (run.totals["left_queue"], run.swaps.start_h.item()) == (0, approx(1))


class Offering:
    """Offers each driver one release at A, and notes who is reported to have refused."""

    def __init__(self, saving):
        self.saving, self.refused = saving, {}

    def __deepcopy__(self, _):
        return self

    def plan(self, snapshot):
        plan = Plan()
        for vehicle in snapshot.vehicles:
            if vehicle.refused_reward is not None:
                self.refused[vehicle.id] = vehicle.refused_reward
            elif snapshot.now_h == 0:
                plan.stops[vehicle.id] = Stop("A", "release", self.saving), Stop("B")
        return plan


@pytest.mark.parametrize(("reward", "share"), [(1, 0), (3, 0.25), (5, 0.75), (7, 1)])
def test_the_share_who_accept_a_reward_follows_the_distribution(small, reward, share):
    count, keys = 300, TWO | {"stations.batteries": 300, "stations.bays": 300, "time.interval_min": 480}
    keys |= {"stations.override.A.initial_soc": 0.4, "demand.least_reward": {"uniform": [2, 6]}}
    scenario = small(keys | {"control.reward_share": 0.5}, [(0.1, "A", "end", 0.8, True)] * count)
    totals = simulate(scenario, Offering(2 * reward)).totals
    assert totals["releases"] / count == approx(share, abs=3 * math.sqrt(share * (1 - share) / count))
    assert totals["releases"] + totals["refused_releases"] == count
    assert totals["rewards"] == approx(reward * totals["releases"])


def test_the_controller_is_told_of_a_refusal(small):
    keys = TWO | {"demand.least_reward": 4, "control.reward_share": 0.5, "demand.notice_min": 180}
    simulate(small(keys, [(2, "A", "end", 0.8, True)]), controller := Offering(6))
    assert controller.refused == {0: 3}


CHOOSING = TWO | {"demand.follow_share": 0}
# It buys 55 kWh at A or 75 at B. The 20 kWh more that it then has left are worth the usual price, B's.
ONE_TRIP = [(0.5, "A", "end", 0.35)]


@pytest.mark.parametrize(
    ("price_at_b", "surcharge_at_a", "station"),
    [(0.09, 0, "B"), (0.11, 0, "A"), (0.11, 0.6, "B"), (0.09, -0.6, "A")],
)
def test_a_driver_who_chooses_takes_the_least_posted_price(small, price_at_b, surcharge_at_a, station):
    scenario = small(CHOOSING | {"stations.override.B.price_per_kwh": price_at_b}, ONE_TRIP)
    run = simulate(scenario, scripted(lambda _: Plan(surcharge={"A": surcharge_at_a})))
    assert run.swaps.station.tolist() == [station]
    assert run.totals["surcharges"] == (surcharge_at_a if station == "A" else 0)


def test_a_surcharge_is_a_transfer(small):
    scenario = small({}, [(0.5, "A", "end", 0.2)])
    plain, dear = (
        simulate(scenario, scripted(lambda _, fee=fee: Plan(surcharge={"A": fee}))) for fee in (0, 3)
    )
    assert dear.totals["system_cost"] == plain.totals["system_cost"]
    assert dear.totals["payments"] == approx(plain.totals["payments"] + 3)


@pytest.mark.parametrize(("soc_at_a", "station"), [(0.86, "A"), (0.84, "B")])
def test_a_driver_who_chooses_weighs_the_wait_that_is_shown(small, soc_at_a, station):
    # A is cheaper by 2, which is worth six minutes, in which a battery gains 0.05.
    keys = {"stations.override.A.initial_soc": soc_at_a, "stations.override.B.price_per_kwh": 0.1 + 2 / 55}
    run = simulate(small(CHOOSING | keys, ONE_TRIP), ordering())
    assert run.swaps.station.tolist() == [station]


def test_only_the_followers_go_where_they_are_sent(small):
    keys = TWO | {"demand.follow_share": 0.3, "stations.batteries": 400, "stations.bays": 400}
    keys |= {"stations.override.B.price_per_kwh": 0.2}  # so those who choose take A
    run = simulate(
        small(keys, [(0.1, "A", "end", 0.35)] * 400), ordering(stops=dict.fromkeys(range(400), (Stop("B"),)))
    )
    assert np.mean(run.swaps.station == "B") == approx(0.3, abs=3 * math.sqrt(0.21 / 400))


def test_drawing_drivers_traits_changes_no_trip(small):
    keys = {"demand.flows": [flow(5, soc={"uniform": [0.2, 0.9]})]}
    traits = {"demand.follow_share": 0.5, "demand.patience_min": {"exponential": 9}, "demand.least_reward": 1}
    plain, other = (simulate(small(keys | more), "asap") for more in ({}, traits))
    assert plain.trips[["depart_h", "soc_start"]].equals(other.trips[["depart_h", "soc_start"]])
