"""The planners' shared view of curves, meters, chargers and drivers, against arithmetic."""

from dataclasses import replace

import numpy as np
import pytest

from swapway.control.common.charge_curve import offered_kw, soc_after
from swapway.control.common.horizon import Horizon
from swapway.control.common.itineraries import Itineraries
from swapway.control.common.pacing import Jobs, paced
from swapway.control.common.queues import added_wait_h
from swapway.control.common.release_offers import acceptance
from swapway.control.paper.method import M1
from swapway.control.snapshot import Outage


@pytest.fixture(scope="module")
def first(small, watched):
    """The first snapshot of a short run with these keys, and one driver who can swap at A or B."""
    short = {"time": {"hours": 2, "tail_hours": 1}, "stations.at": ["A", "B"]}
    return lambda keys: watched(small(short | keys, [(0.1, "A", "end", 0.35)]), M1)[1][0][0]


def test_the_power_offered_makes_up_for_the_curve(first):
    """From 0.4 to 0.8 in two hours: the last 10 kWh take one of them, which leaves one for 30 kWh."""
    spec = first({"battery.charge_curve": [[0.7, 50], [1, 10]]}).stations["A"].spec
    assert offered_kw(spec, 0.4, 0.8, 2.0, 100) == pytest.approx(30)
    assert soc_after(spec, 0.45, 1.0, 100) == pytest.approx(0.75)


def test_each_month_and_window_has_its_part_of_the_demand_charge(first):
    """Vehicles enter for an hour of January and an hour of February. The meter's windows last two hours."""
    keys = {"time": {"start": "2025-01-31T23:00:00", "hours": 2, "tail_hours": 1}}
    keys |= {"grid.demand_charge_per_kw": 10, "grid.demand_window_min": 120}
    charge = Horizon.of(first(keys)).demand_charge
    assert charge.per_kw == pytest.approx([10 / (31 * 24), 10 / (28 * 24)])
    assert charge.peaks_kw(0, np.array([8.0, 30.0, 10.0])) == pytest.approx([4, 20])


def test_the_supply_is_less_by_the_own_load_and_a_foreseen_outage(first):
    snapshot = first({"stations.grid_kw": 40, "stations.own_kw": 10})
    forecast = replace(snapshot.forecast, outages=(Outage("A", "grid", 1.5, 9.0),))
    supply_kwh = Horizon.of(replace(snapshot, forecast=forecast)).most_supply_kwh
    assert supply_kwh == pytest.approx(np.array([[30, 15, 0], [30, 30, 30]]))


def test_exponential_swap_times_double_the_wait_of_fixed_ones(first):
    fixed, drawn = (first({"stations.swap_min": time}).stations["A"].spec for time in (6, {"exponential": 6}))
    assert added_wait_h(np.array(0.5), drawn, 100.0) == pytest.approx(
        2 * added_wait_h(np.array(0.5), fixed, 100.0)
    )


def test_batteries_that_share_a_charger_go_as_much_faster_as_there_are_turns(first):
    snapshot = first({"stations.batteries": 3, "stations.chargers": 1})
    jobs = Jobs(*(np.full(3, value) for value in (0.5, 0.6, 0.0, 1.0, 10.0)))
    kw, _ = paced(jobs, np.array([np.inf]), 0.0, snapshot, snapshot.stations["A"].spec)
    assert (kw >= 30).all() and (kw < 30 * 1.3).all()


def test_a_refusal_rules_out_the_lower_part_of_the_distribution(first):
    snapshot = first({"demand.least_reward": {"uniform": [0, 10]}, "control.reward_share": 0.5})
    vehicle, rules = snapshot.vehicles[0], snapshot.rules
    chances = [acceptance(vehicle._replace(refused_reward=no), 12.0, rules) for no in (None, 2.0, 7.0)]
    assert chances == pytest.approx([0.6, 0.4 / 0.8, 0])


@pytest.mark.parametrize("follows", [0, 1])
def test_an_impatient_driver_is_not_expected_behind_a_long_queue(first, follows):
    keys = {"demand.patience_min": 10, "demand.follow_share": follows, "stations.initial_soc": 0.9}
    snapshot = first(keys | {"stations.override.A.price_per_kwh": 0.0})
    itineraries, vehicle = Itineraries(snapshot), snapshot.vehicles[0]

    def first_stops(wait_min):
        stations = {name: state._replace(wait_h=wait_min / 60) for name, state in snapshot.stations.items()}
        return {
            one.stops[0].station
            for one in itineraries.bearable(vehicle, replace(snapshot, stations=stations))
        }

    assert "A" in first_stops(9)
    assert first_stops(11) == {"B"}
