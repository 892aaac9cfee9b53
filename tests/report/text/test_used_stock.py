"""A ranking that turns on the stock that was used up says so, and gives the command that settles it."""

import html
import random

import pytest

import swapway
from swapway.report.page.html import write_report
from swapway.report.text import comparison, sweep
from swapway.report.views.study import Estimates

pytestmark = pytest.mark.filterwarnings("ignore:Some waits cost")

TURNS = "That ranking depends on the stock that was used up."
ROOMY = {
    "time": {"interval_min": 240},
    "network": {"corridor_km": {"West": 0, "Mid": 150, "East": 300}},
    "stations": {"at": ["Mid"], "batteries": 16, "bays": 2},
    "grid": {"demand_charge_per_kw": 30},
    "demand": {"flows": [{"origin": "West", "destination": "East", "per_hour": 0.4, "soc": 0.6}]},
}


class Idle:
    """It never charges, so the station does only for a driver who waits."""

    def plan(self, snapshot):
        return swapway.Plan()


def answer(study):
    return (sweep if study.varied else comparison).answer(Estimates(study))


def winner(study):
    return Estimates(study).ranked({})[0]


def figures(cost, stock=0, wait_min=0):
    """A kWh of stock is worth 1, and 1,000 are sold."""
    used = {"stock_used_kwh": stock, "stock_used_cost": stock, "sold_kwh": 1000}
    return used | {"system_cost": cost, "mean_wait_min": wait_min}


@pytest.mark.parametrize(
    ("best", "rival", "reason"),
    [
        (figures(900, 99), figures(1000), ""),
        (
            figures(900, 101),
            figures(1000),
            "a leads b by 100 USD, but the stock that they used up differs by 101",
        ),
        (figures(900), figures(1000, 101), "a leads b by 100 USD"),
        (figures(900, 499), figures(1000, 499), ""),
        (figures(900, 600), figures(900, 600), "a took 60.0% of the energy that it sold from stock"),
        (figures(900, 10, 30), figures(1000), "a used up more stock than b, and its drivers already waited"),
        (figures(900, 0, 30), figures(1000, 10), ""),
    ],
)
def test_the_verdict_says_when_the_stock_may_have_picked_the_winner(made_up, best, rival, reason):
    said = answer(made_up(lambda name, _: {"a": best, "b": rival}[name], ["a", "b"]))
    assert said.headline.endswith(TURNS) == bool(reason) == bool(said.alerts)
    assert reason in "".join(said.alerts)


def test_a_sweep_names_the_point_at_which_the_stock_may_have_picked_the_winner(made_up):
    def totals(name, _, batteries):
        return figures(1000 - batteries, 5 * batteries * (batteries > 10)) if name == "a" else figures(1000)

    varied = {"stations.batteries": [10, 20, 30]}
    both, alone = (answer(made_up(totals, names, varied)) for names in (["a", "b"], ["a"]))
    assert both.headline.endswith(TURNS) and alone.headline.endswith(TURNS)
    assert (
        "At stations.batteries = 20, a leads b by 20" in both.alerts[0] and "1 other point" in both.alerts[0]
    )
    assert "At stations.batteries = 30, a leads a at stations.batteries = 20 by 10" in alone.alerts[0]


def test_the_longer_run_unseats_a_controller_that_never_charges(tmp_path):
    scenario = swapway.load(ROOMY)
    day = swapway.compare(scenario, ["asap", Idle], 1, jobs=1)
    assert winner(day) == "Idle" and answer(day).alerts[0].endswith(day.longer_run)
    write_report(swapway.open_results(day.save(tmp_path)), tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert TURNS in page and f"<code>{day.longer_run}</code>" in page
    longer = eval(f"{day.longer_run[:-1]}, jobs=1)")
    assert longer.scenario["settings"]["time"]["hours"] == 288
    assert winner(longer) == "asap" and not longer.longer_run


def test_a_rule_that_lives_on_a_large_stock_under_a_demand_charge_is_not_crowned_by_one_day():
    keys = {
        "time.start": "2025-06-02T00:00:00",
        "network.corridor_km": {"West": 0, "Mid": 150, "East": 300},
        "stations": {"at": ["Mid"], "batteries": 60, "bays": 2},
        "grid.demand_charge_per_kw": 30,
        "demand.flows": [{"origin": "West", "destination": "East", "per_hour": 2, "soc": 0.6}],
    }
    said = answer(swapway.compare(swapway.load({}, keys), ["asap", "balanced"], 2, jobs=1))
    assert said.headline.endswith(TURNS) and "balanced took" in said.alerts[0]


@pytest.mark.parametrize(("days", "hours"), [(7, 144), (2, None)])
def test_the_longer_run_stays_within_the_scenarios_files(tmp_path, days, hours):
    rows = [f"2024-01-{1 + hour // 24:02}T{hour % 24:02}:00:00Z,0.2" for hour in range(24 * days)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price_per_kwh", *rows]))
    scenario = swapway.load(ROOMY, {"grid.price_per_kwh": {"file": str(tmp_path / "prices.csv")}})
    alert = answer(swapway.compare(scenario, ["asap", Idle], 1, jobs=1)).alerts[0]
    assert (f"'time.hours': {hours}" if hours else "allow none") in alert


def random_corridor(seed):
    """From a stock that lasts some hours to one that lasts days, with tariffs that reward using it up."""
    rng = random.Random(seed)
    pick, night, day = rng.choice, rng.uniform(0.02, 0.15), rng.uniform(0.1, 0.4)
    keys = {
        "time.start": f"2025-06-02T{pick([0, 8, 16]):02}:00:00",
        "stations.batteries": pick([3, 5, 8, 16]),
        "stations.initial_soc": pick([0.9, 0.9, 0.5]),
        "grid.price_per_kwh": pick([day, [night] * 8 + [day] * 16]),
        "grid.demand_charge_per_kw": pick([0, 10, 30]),
        "demand.time_value_per_h": pick([2, 20]),
        "demand.scale": rng.uniform(0.7, 2),
    }
    return swapway.load(ROOMY, keys)


def test_twelve_days_do_not_reverse_a_winner_that_one_day_names_without_a_warning():
    rules, trusted, warned = ["asap", "offpeak", "balanced", Idle], 0, 0
    for seed in range(6):
        scenario = random_corridor(seed)
        day = swapway.compare(scenario, rules, 3, jobs=1)
        headline = answer(day).headline
        if TURNS in headline:
            warned += 1
            continue
        assert winner(day) != "Idle", seed
        if "has the lowest system cost" in headline:
            trusted += 1
            longer = swapway.compare(scenario.changed({"time.hours": 288}), rules, 1, jobs=1)
            assert winner(longer) == winner(day), seed
    assert trusted and warned
