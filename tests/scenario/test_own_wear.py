"""A user's own wear model, in the accounts and under every controller."""

import numpy as np
import pytest
from pytest import approx

import swapway
from swapway.control.registry import BUILT_IN

WORLD = {
    "stations.at": ["A", "B"],
    "stations.batteries": 3,
    "demand.flows": [{"origin": "A", "destination": "end", "per_hour": 1, "soc": {"uniform": [0.15, 0.6]}}],
    "grid.price_per_kwh": [0.1, 0.3, 0.05] * 8,
    "control.horizon_hours": 4,
}


class ByThroughput:
    def __init__(self, extra):
        self.per_kwh = extra["per_kwh"]

    def rate(self, soc, power_kw):
        return abs(power_kw) * self.per_kwh * (1 + 0.5 * abs(power_kw) / 100) + 0.05 * soc


def with_rate(formula):
    return type("Mine", (), {"rate": lambda self, soc, power_kw: formula(soc, power_kw)})


@pytest.mark.parametrize("controller", BUILT_IN)
def test_the_built_in_formula_gives_the_built_in_result(small, controller):
    built_in = small(WORLD | {"wear": {"per_kwh": 0.04}})
    own = small(WORLD | {"wear.model": ByThroughput, "extra.per_kwh": 0.04})
    expected, got = (swapway.simulate(world, controller).totals for world in (built_in, own))
    assert expected["wear_cost"] > 1
    for total in "wear_cost", "road_wear", "import_kwh", "system_cost":
        assert got[total] == approx(expected[total])


def test_a_segment_costs_the_mean_of_the_rate_over_its_socs(small):
    wear = small({"wear.model": with_rate(lambda soc, kw: np.exp(3 * soc) + 0 * kw)}).settings.wear
    exact = (np.exp(2.7) - np.exp(0.3)) / (3 * 0.8)
    assert wear.rate(np.array([[10.0], [-10.0]]), 0.1, np.array([0.9, 0.1]), 100, 10) == approx(
        np.array([[exact, np.exp(0.3)]] * 2)
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda soc, kw: 0.5, "returned 0.5, not an array"),
        (lambda soc, kw: None, "returned None, not an array"),
        (lambda soc, kw: np.outer(soc, kw), r"of shape \(\d+, \d+\), not an array"),
        (lambda soc, kw: soc * np.nan, "returned nan at soc"),
        (lambda soc, kw: 0.01 * kw, "and power_kw -.*not negative"),
        (lambda soc, kw: np.reshape(soc, (7, 9, 11)), r"ValueError: .*test_own_wear\.py, line \d+\)$"),
    ],
)
def test_a_wrong_rate_is_named(small, formula, message):
    with pytest.raises(swapway.RunError, match=f"^Wear model Mine failed in rate.*{message}"):
        swapway.simulate(small(WORLD | {"wear.model": with_rate(formula)}), "balanced")


def test_its_keys_go_under_extra(small):
    with pytest.raises(swapway.InputError, match=r"wear\.per_kwh: unknown key.*\[extra\]"):
        small({"wear.model": ByThroughput, "wear.per_kwh": 1})
