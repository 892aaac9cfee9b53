"""A verdict claims no more than its evidence, in the terminal and on the page alike."""

import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from rich.console import Console

import swapway
from swapway import plots
from swapway.report.page import outline
from swapway.report.terminal import print_summary
from swapway.report.text import comparison, run, saturation, sweep
from swapway.report.views.run import View
from swapway.report.views.study import Estimates

STORED = Path(__file__).parents[2] / "experiments" / "stored"
FLOW = "demand.flows.to the coast.per_hour"


def said(result):
    """The answer, which the terminal and the page both begin with."""
    if isinstance(result, swapway.Run):
        answer = run.answer(View(result))
    else:
        answer = (sweep if result.varied else comparison).answer(Estimates(result))
    return " ".join([answer.headline, answer.lead, *answer.alerts])


def printed(result):
    stream = io.StringIO()
    print_summary(result, Console(file=stream, width=200, color_system=None))
    return " ".join(stream.getvalue().split())


@pytest.fixture(scope="module")
def of_costs(made_up):
    def study(**costs):
        def totals(name, index):
            return None if costs[name][index] is None else {"system_cost": costs[name][index]}

        return made_up(totals, list(costs), runs=len(next(iter(costs.values()))))

    return study


def test_a_controller_that_fails_on_dear_days_does_not_win_by_that(of_costs):
    study = of_costs(steady=[100, 200, 900], flaky=[110, 210, None])
    text = printed(study)
    # The saving of 10 is a share of the 160 that the rival costs on the same two days.
    assert "steady has the lowest system cost, 6.2% below flaky." in text
    assert (
        "it saves 10.0 USD against flaky" in text and "ranked on the 2 replications that they share" in text
    )
    assert "steady (3 of 3 runs) 400" in text and "flaky (2 of 3 runs) 160 ± 635 160 ± 635 −6.67" in text
    assert "only 2 of 3 runs for flaky" in plots.cost_split(study).layout.meta["note"]


def test_a_controller_that_shares_too_few_replications_does_not_spoil_the_ranking_of_the_others(of_costs):
    text = said(of_costs(a=[100, 200, 300], b=[90, 190, 290], rare=[1, None, None]))
    assert "b has the lowest system cost, 5.0% below a." in text and "finished to rank rare" in text


def test_one_shared_replication_decides_nothing(of_costs):
    assert "its lead over a is not significant" in said(of_costs(a=[100, 200, None], b=[None, 150, 300]))


def test_a_sweep_ranks_controllers_and_points_on_shared_replications(made_up):
    def totals(name, index, bays):
        failed = (name, index, bays) == ("b", 2, 2)
        return None if failed else {"system_cost": [100, 100, 900][index] + 10 * bays + (name == "b")}

    both = made_up(totals, ["a", "b"], {"stations.bays": [1, 2]})
    assert "a has the lowest mean system cost at every point." in said(both)
    assert "121 2 of 3 runs" in printed(both)
    assert "from 121 USD at stations.bays = 2 down to 111 USD at stations.bays = 1" in said(
        made_up(totals, ["b"], both.varied)
    )


def test_the_best_reward_share_is_not_the_one_that_failed_on_a_dear_day(made_up):
    def totals(_, index, share):
        cost = [100, 100, 900][index] + 10 * share
        return None if (index, share) == (2, 1) else {"releases": 1, "operator_cost": cost}

    assert "a reward share of 0 leaves" in said(made_up(totals, ["m3"], {"control.reward_share": [0.0, 1.0]}))


def test_a_rate_at_which_every_replication_failed_is_not_said_to_be_met(made_up):
    study = made_up(
        lambda _, __, scale: {"p95_wait_min": 0} if scale < 2 else None, ["a"], {"demand.scale": [1, 2]}
    )
    assert "up to the scenario's own demand. Beyond that, too few replications finished" in said(study)


@pytest.mark.parametrize(
    ("values", "at_b", "station"), [([1.0, 2.0], 50, ""), ([1.0, 2.0], 4, "A"), ([1.0, 1.05], 50, "B")]
)
def test_a_coarse_sweep_names_no_station_where_several_miss(made_up, values, at_b, station):
    study = made_up(
        lambda _, __, scale: {"p95_wait_min": 1 if scale == 1 else 20}, ["a"], {"demand.scale": values}
    )
    waits = study.waits
    other = waits.assign(station="B", wait_min=waits["wait_min"].replace(20, at_b))
    study = replace(study, waits=waits.merge(other, how="outer"))
    assert study.saturation()["station"].tolist() == [station]
    assert ("first at" in said(study), "Several stations miss" in said(study)) == (bool(station), not station)


def test_each_controller_whose_interval_includes_the_target_is_undecided(made_up):
    at_two = {"a": [0, 2, 9], "b": [0, 1, 5.2], "c": [30, 30, 30]}
    study = made_up(
        lambda name, index, scale: {"p95_wait_min": at_two[name][index] if scale == 2 else 1},
        list(at_two),
        {"demand.scale": [1, 2]},
    )
    assert study.saturation()["undecided"].tolist() == [(2,), (2,), ()]
    text = said(study)
    assert text.startswith(
        "a, b and c keep 95% of waits within 5 min at every station at the scenario's own demand. "
        "At 2 times the demand, a and b are undecided."
    )
    assert [f"So {name} is undecided" in text for name in at_two] == [True, True, False]
    tiles = saturation.verdict(Estimates(study))[1]
    assert [tile.detail for tile in tiles] == ["undecided at 2", "undecided at 2", "saturates in between"]


@pytest.mark.parametrize("key", [FLOW, 'demand.flows."a.b".per_hour.factor'])
def test_a_sweep_of_any_arrival_rate_says_where_the_target_is_missed(made_up, key):
    # The wait is half the rate, and four hours bring 40 trips of other flows.
    study = made_up(
        lambda _, __, rate: {"p95_wait_min": rate / 2, "trips": 40 + 4 * rate}, ["a"], {key: [4, 9.6, 10.4]}
    )
    assert f"up to about 20 vehicles an hour, {key} = 10.00." in said(study)
    assert "Saturation" in printed(study)


def test_waits_that_are_short_because_drivers_leave_do_not_meet_the_target(made_up):
    def totals(_, __, scale):
        return {"p95_wait_min": 3, "swaps": 95, "left_queue": 4 + scale}

    text = said(made_up(totals, ["a"], {"demand.scale": [1, 2]}))
    assert "at the scenario's own demand; 2 times brings drivers who give up." in text


def test_a_sweep_of_another_key_names_the_points_that_miss_the_target(made_up):
    waits = {10: [90] * 3, 20: [0, 2, 9], 30: [0] * 3}
    study = made_up(lambda _, index, count: {"p95_wait_min": waits[count][index]}, ["a"], {"k": list(waits)})
    assert "is missed at k = 10, and undecided at k = 20." in said(study)


def test_a_sweep_shows_the_cost_per_swap_that_its_key_changes(made_up):
    def totals(_, __, price):
        cost = {"full_cost": 10 * price, "cost_per_swap": price / 10, "system_cost": 500 + price}
        return cost | {"swaps": 100, "releases": 0}

    example = made_up(lambda *_: {}, ["a"]).examples["a"]
    example = replace(example, totals=example.totals | totals("a", 0, 0))
    study = made_up(totals, ["a"], {"costs.battery_per_kwh": [60, 160]}, example=example)
    study.examples.clear()
    assert said(study).startswith(
        "Under a, the cost per swap runs from 16.00 USD at costs.battery_per_kwh = 160 down to 6.00"
    )
    assert "Cost per swap (USD)" in printed(study)
    assert "Cost per swap (USD)" in [
        getattr(block, "title", "") for block in outline.of(study).sections[-1].blocks
    ]


class Unreasonable:
    def plan(self, snapshot):
        stops = (
            [swapway.Stop("B")],
            [swapway.Stop("A"), swapway.Stop("B")],
            [swapway.Stop("A"), swapway.Stop("B")],
        )
        orders = {battery.id: 999 for battery in snapshot.stations["A"].batteries}
        return swapway.Plan(orders, stops=dict(enumerate(stops))) if not snapshot.now_h else swapway.Plan()


def test_refused_plans_are_counted_with_their_commonest_reason(small, tmp_path):
    scenario = small({"stations.at": ["A", "B"]}, [(0.1, "A", "end", 0.2)] * 3)
    study = swapway.compare(scenario, [Unreasonable], 2, jobs=1)
    stored = swapway.open_results(study.examples["Unreasonable"].save(tmp_path))
    assert list(stored.refusals.values()) == [2, 1]
    reason = "The commonest reason: a refill comes when the vehicle can already reach its destination."
    assert "All 3 itineraries were refused" in printed(stored) and reason in printed(stored)
    assert "2 orders to a battery asked for more power" in said(stored)
    assert "over 2 replications: All 6 itineraries were refused" in said(study) and reason in said(study)


class Namesake:
    name = "oracle"

    def plan(self, snapshot):
        return swapway.Plan()


class Seer(Namesake):
    name, foresight = "seer", True


def test_the_yardstick_is_declared_and_not_read_from_a_name(small, tmp_path):
    scenario = small(trips=[(0, "A", "end", 0.2)])
    assert swapway.compare(scenario, ["asap", Namesake], 1, jobs=1).gaps().empty
    swapway.compare(scenario, [Namesake, Seer], 1, jobs=1, out=tmp_path)
    study = swapway.open_results(tmp_path)
    assert study.gaps()["controller"].tolist() == ["oracle"]
    assert "seer knows the future and is not ranked" in said(study)
    for text in study.gaps()["caveat"][0], said(study), said(study.examples["seer"]):
        assert "seer is no yardstick here" in text and "only one or two" in text and "so short a run" in text


@pytest.mark.parametrize(("fingerprint", "foresight"), [("built in", ("oracle",)), ("0123abcd", ())])
def test_a_study_of_an_earlier_version_keeps_the_built_in_oracle_as_its_yardstick(
    tmp_path, fingerprint, foresight
):
    folder = shutil.copytree(STORED / "study-1", tmp_path / "old")
    for name, change in ("summary.json", ["asap", "oracle"]), ("study.json", {"oracle": fingerprint}):
        (folder / name).write_text(
            json.dumps(json.loads((folder / name).read_text()) | {"controllers": change})
        )
    assert swapway.open_results(folder).foresight == foresight


def test_an_oracle_that_is_beaten_is_no_yardstick(of_costs):
    study = of_costs(asap=[90, 190, 290], oracle=[100, 200, 300])
    caveat = (
        "oracle is no yardstick here: asap cost less on the same vehicles. Why it can be beaten: its plan"
    )
    assert study.gaps()["caveat"][0].startswith(caveat)
    assert caveat in said(study) and caveat in plots.oracle_gap(study).layout.meta["note"]
    unbeaten = of_costs(asap=[110, 210, 310], oracle=[100, 200, 300])
    assert unbeaten.gaps()["caveat"].tolist() == [""] and "yardstick" not in said(unbeaten)


@pytest.mark.parametrize(
    ("keys", "reasons"),
    [
        ({}, []),
        ({"demand.follow_share": 0.5}, ["follow_share"]),
        ({"demand.patience_min": 5}, ["patience_min"]),
        ({"stations.swap_min": 90}, ["queues"]),
    ],
)
def test_a_run_with_foresight_has_the_caveats_that_hold(small, keys, reasons):
    scenario = small({"time.hours": 12, "stations.batteries": 3} | keys, [(0, "A", "end", 0.2)] * 2)
    caveats = swapway.simulate(scenario, Seer).caveats
    assert len(caveats) == len(reasons) and all(map(str.__contains__, caveats, reasons))
