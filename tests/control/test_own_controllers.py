"""A user's controller: how it is named, and what is said when it fails."""

import math

import pytest

import swapway
from swapway import Charge, InputError, Plan, RunError, Stop

TRIPS = [(2.2, "A", "end", 0.2)]


class Later:
    """Rests for two intervals, then answers with this."""

    def __init__(self, answer):
        self.answer = answer

    def plan(self, snapshot):
        return self.answer(snapshot) if snapshot.now_h == 2 else Plan()


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (lambda s: 1 / 0, "ZeroDivisionError.*test_own_controllers.py, line"),
        (lambda s: None, "Plan"),
        (lambda s: Plan(batteries={99: 5.0}), "batteries names 99"),
        (lambda s: Plan(batteries={0: math.nan}), "nan"),
        (lambda s: Plan(batteries={0: Charge("fast")}), "'fast'"),
        (lambda s: Plan(batteries=[5.0]), "not a dictionary"),
        (lambda s: Plan(incoming={"Z": 5.0}), "incoming names 'Z'"),
        (lambda s: Plan(stops={s.vehicles[0].id: ["A"]}), "not a list of swapway.Stop"),
        (lambda s: Plan(stops={s.vehicles[0].id: [Stop("B")]}), "'B', which is no station"),
    ],
)
def test_nonsense_is_reported_with_its_interval_and_fault(small, answer, fault):
    with pytest.raises(RunError, match=f"Later failed in interval 2 .*{fault}"):
        swapway.simulate(small(trips=TRIPS), Later(answer))


def test_stops_that_would_strand_a_driver_are_cut_and_counted(small):
    scenario = small({"stations.initial_soc": 0.9}, TRIPS)
    totals = swapway.simulate(scenario, Later(lambda s: Plan(stops={s.vehicles[0].id: ()}))).totals
    assert (totals["plan_cuts"], totals["swaps"], totals["arrived"]) == (1, 1, 1)


def test_a_controller_is_named_by_file_or_module(small, tmp_path, monkeypatch):
    source = (
        "import swapway\nclass Ten:\n    def plan(self, s):\n        return swapway.Plan(batteries={0: 10})\n"
    )
    (tmp_path / "my_rule.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    scenario = small({"stations.initial_soc": 0.1})
    for name in (f"{tmp_path / 'my_rule.py'}:Ten", "my_rule:Ten"):
        assert swapway.simulate(scenario, name).totals["import_kwh"] == pytest.approx(10 * 8)
    with pytest.raises(InputError, match=r"has no 'Tne'.*Ten"):
        swapway.simulate(scenario, "my_rule:Tne")


def test_an_unknown_name_suggests_the_nearest(small):
    with pytest.raises(InputError, match="offpeak"):
        swapway.simulate(small(), "ofpeak")
