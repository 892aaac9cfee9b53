"""The wear models against published losses, arithmetic and quadrature."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import swapway
from swapway.scenario.schema.ageing import calendar_squared_per_h, cycle_squared_per_cycle

YEAR_H = 8760
LFP = {"wear": {"model": "lfp", "pack_price": 9000}}


def yearly_loss(soc, temperature_c=25):
    return math.sqrt(YEAR_H * calendar_squared_per_h(soc, soc, temperature_c))


def test_a_year_at_rest_takes_the_published_losses():
    assert [round(100 * yearly_loss(soc), 2) for soc in (0.5, 1.0)] == [4.25, 6.77]


def test_heat_ages_cells_by_the_law_of_arrhenius():
    assert yearly_loss(0.5, 40) / yearly_loss(0.5) == pytest.approx(math.exp(2059.9 * 1.6066e-4), rel=1e-4)


def test_a_thousand_cycles_take_the_published_loss():
    percent = 0.1601 * (4.0253 * 0.008 + 1.0923) * math.sqrt(1000)
    assert 100 * math.sqrt(1000 * cycle_squared_per_cycle(1.0, 0.8)) == pytest.approx(percent)


@pytest.mark.parametrize(("cycles", "limit", "temperature_c"), [(1, 0.2, 25), (3, 0.3, 35)])
def test_a_life_in_the_usual_duty_costs_the_price_of_the_pack(small, cycles, limit, temperature_c):
    keys = {"cycles_per_day": cycles, "end_of_life_loss": limit, "temperature_c": temperature_c}
    wear = small({"wear": LFP["wear"] | keys}).settings.wear
    first_year = yearly_loss(0.5, temperature_c) + math.sqrt(365 * cycles * cycle_squared_per_cycle(0.5, 0.8))
    days, cycling_h = 365 * (limit / first_year) ** 2, 4 * cycles
    a_day = cycling_h * wear.rate(50, 0.5, 0.5, 100, 10) + (24 - cycling_h) * wear.rate(0, 0.5, 0.5, 100, 10)
    assert days * a_day == pytest.approx(9000)


def test_lfp_takes_its_price_and_depth_from_the_battery(small):
    scenario = small({"wear": {"model": "lfp"}})
    assert (scenario.settings.wear.pack_price, scenario.settings.wear.depth) == (10_000, 0.8)
    wear = scenario.changed({"battery.capacity_kwh": 60, "battery.soc_min": 0.3}).settings.wear
    assert (wear.pack_price, wear.depth) == (6000, 0.6)


@pytest.mark.parametrize("model", ["lfp", "zeng", "zeng-printed"])
@pytest.mark.parametrize(("kw", "soc", "soc_end"), [(50, 0.1, 0.9), (8, 0.3, 0.38), (-20, 0.9, 0.2)])
def test_a_spell_wears_as_the_integral_over_its_socs(small, model, kw, soc, soc_end):
    keys = {"model": model} | ({} if model == "lfp" else {"soc_at": "throughout"})
    whole, stepped = (small({"wear": wear}).settings.wear for wear in (keys, {"model": model}))
    integral, _ = quad(lambda at: stepped.rate(kw, at, at, 100, 10), soc, soc_end)
    assert whole.rate(kw, soc, soc_end, 100, 10) == pytest.approx(integral / (soc_end - soc))


@pytest.mark.parametrize("wear", [LFP["wear"], {"model": "zeng", "soc_at": "throughout"}])
def test_integrated_wear_does_not_depend_on_the_interval(small, wear):
    scenarios = [small({"wear": wear, "time.interval_min": m}, [(0.3, "A", "end", 0.2)]) for m in (60, 10)]
    hourly, fine = (swapway.simulate(scenario, "asap").totals["wear_cost"] for scenario in scenarios)
    assert hourly == pytest.approx(fine) and hourly > 0
    assert not any(scenario.warnings for scenario in scenarios)


def test_the_books_charge_idle_packs_their_calendar_loss(small):
    run = swapway.simulate(small(LFP, [(0, "A", "B", 0.9)]), "asap")
    calendar, cycle = 0.04252, 0.1286 * 1.1245 * math.sqrt(365) / 100  # in the first year of the usual duty
    squared = (0.04252 * (2.8575 * 0.4**3 + 0.60225) / 0.60225) ** 2 * 2 * 8 / YEAR_H
    expected = 9000 * squared * (calendar + cycle) / calendar / 0.2**2
    assert run.totals["wear_cost"] == pytest.approx(expected, rel=1e-3)


def test_the_sum_by_steps_warns_unless_the_step_is_an_hour():
    assert not swapway.load("paper").warnings
    (warning,) = swapway.load("paper", {"time.interval_min": 15}).warnings
    assert 'wear.soc_at = "throughout"' in warning


def test_another_model_leaves_the_keys_of_the_old_one_behind():
    assert swapway.load("paper", {"wear.model": "lfp"}).settings.wear.pack_price == 8000
    assert swapway.load("paper", {"wear.model": "zeng-printed"}).settings.wear.scale == 1000
    with pytest.raises(swapway.InputError, match=r"wear\.scale: unknown key"):
        swapway.load("paper", {"wear.model": "lfp", "wear.scale": 2})


def test_rates_broadcast(small):
    rates = small(LFP).settings.wear.rate(np.array([[0.0], [50.0]]), np.array([0.2, 0.8]), 0.8, 100, 10)
    assert rates.shape == (2, 2) and (np.diff(rates, axis=0) > 0).all() and (np.diff(rates) > 0).all()
