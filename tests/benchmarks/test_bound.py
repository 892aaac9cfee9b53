"""The lower bound against arithmetic, and against what controllers achieve."""

import random

import pytest

import swapway
from benchmarks.bound import lower_bound
from benchmarks.bound_trips import OutOfScopeError
from swapway.control.registry import BUILT_IN

ONE_EMPTY = {"stations.batteries": 1, "stations.initial_soc": 0.1}


def cost(scenario, controller, seed=0):
    totals = swapway.simulate(scenario, controller, seed).totals
    return totals["system_cost"] - totals["through_cost"]


def test_at_one_price_the_bound_is_the_swap_and_the_energy_driven(small):
    assert lower_bound(small({}, [(1, "A", "end", 0.2)])) == pytest.approx(20 * 0.1 + 60 * 0.1)


def test_the_bound_buys_in_the_cheap_hour_what_the_charger_can_take(small):
    """The mean price is 0.275. Only the 50 kWh at 0.1 gain on it; the driver's other 30 kWh cost 0.3."""
    keys = ONE_EMPTY | {"grid.price_per_kwh": [0.3, 0.1] + [0.3] * 22}
    least = 2 + 60 * 0.275 + 50 * (0.1 - 0.275) + 20 * (0.3 - 0.275)
    assert least <= lower_bound(small(keys, [(3, "A", "end", 0.2)])) + 1e-6 <= least + 10 * 0.025 + 2e-6


def test_the_bound_allows_for_a_driver_who_waits_until_power_is_cheap(small):
    """Filling the battery before hour 2 costs 800; afterwards, 1.7 hours of waiting, or 102."""
    keys = ONE_EMPTY | {"grid.price_per_kwh": [10, 10] + [0] * 22, "demand.time_value_per_h": 60}
    scenario = small(keys | {"time.hours": 12, "stations.grid_kw": 50}, [(1.9, "A", "end", 0.2)])
    assert lower_bound(scenario) <= 6 + 102


def random_keys(seed):
    rng = random.Random(seed)
    pick = rng.choice
    flow = {"per_hour": pick([1, 4]), "soc": {"uniform": [0.1, 0.9]}}
    return {
        "time": {"hours": 3, "tail_hours": pick([0, 1, 5])},
        "battery": {"capacity_kwh": 60, "soc_max": 0.9, "soc_ready": pick([0.7, 0.85]), "efficiency": 0.9},
        "wear": {},
        "stations.at": ["A", "B", "C"],
        "stations.batteries": pick([1, 3]),
        "stations.initial_soc": {"uniform": [0.1, 0.9]},
        "stations.grid_kw": pick([None, 30]),
        "stations.export_kw": pick([0, 20]),
        "stations.solar_kwp": pick([0, 40]),
        "stations.own_kw": pick([0, 5]),
        "grid.price_per_kwh": [rng.uniform(-0.1, 0.5) for _ in range(24)],
        "grid.solar_per_kwp": [rng.random() for _ in range(24)],
        "grid.demand_charge_per_kw": pick([0, 20]),
        "demand.follow_share": pick([1, 0.5]),
        "demand.flows": [
            flow | {"origin": "A", "destination": "end"},
            flow | {"origin": "C", "destination": "A"},
        ],
        "control": {"release": False, "swarm_size": 4, "swarm_iterations": 2, "level_kwh": 3},
    }


@pytest.mark.parametrize("seed", range(1, 3))
def test_no_controller_comes_below_the_bound(small, seed):
    scenario = small(random_keys(seed))
    bound = lower_bound(scenario, seed)
    assert [name for name in BUILT_IN if cost(scenario, name, seed) < bound - 1e-6] == []


def test_a_scenario_that_the_argument_does_not_cover_is_refused():
    with pytest.raises(OutOfScopeError, match="throughput"):
        lower_bound(swapway.load("paper"))
