"""What the page and the terminal say of studies whose numbers are chosen."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

import swapway
from swapway import plots
from swapway.control.registry import BUILT_IN
from swapway.report.page import outline
from swapway.report.terminal import print_summary
from swapway.report.text import comparison as comparison_text
from swapway.report.theme import controller_colours
from swapway.report.views.study import Estimates
from swapway.sim.results import LONG_WAITS

HALF = 4.302653 / 3**0.5  # Student's 95% half-width for three values one apart


def printed(result, width=200, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    print_summary(result, Console(file=stream, width=width, color_system=None))
    stream.seek(0)
    return " ".join(stream.read().split())


def costs(**by_controller):
    def figures(controller, replication):
        cost = by_controller[controller][replication]
        return None if cost is None else {"system_cost": cost}

    return figures, list(by_controller)


@pytest.fixture(scope="module")
def comparison(made_up):
    # The traffic moves every cost by 100, and hides a saving of 50 that only pairing shows.
    return made_up(*costs(m1=[900, 1000, 1100], m3=[851, 950, 1049], oracle=[700, 800, 900]))


@pytest.fixture(scope="module")
def sweep(made_up):
    def figures(controller, replication, scale, batteries):
        wait = scale * 40 / batteries * (2 if controller == "asap" else 1)
        return {
            "p95_wait_min": wait,
            "system_cost": 100 * scale + batteries + replication,
            "trips": 40 * scale,
        }

    return made_up(figures, ["asap", "m3"], {"demand.scale": [3.0, 1.0, 2.0], "stations.batteries": [20, 40]})


def test_the_answer_is_the_paired_saving_of_the_best_that_is_not_the_oracle(comparison):
    said = printed(comparison)
    assert "m3 has the lowest system cost, 5.0% below m1." in said
    assert f"it saves 50.0 ± {HALF:.1f} USD against m1" in said


@pytest.mark.parametrize(
    ("results", "sentence"),
    [
        ({"m1": [90, 100, 110], "m3": [95, 90, 109]}, "its lead over m1 is not significant"),
        ({"m1": [90, 100, 110], "m3": [90, 100, 110]}, "m1 and m3 have the same system cost"),
        ({"m1": [79, 80, 81], "m3": [99, 100, 101]}, "m1 has the lowest system cost, 20.0% below m3"),
        (
            {"m1": [-99, -100, -101], "m3": [-109, -110, -111]},
            "m3 has the lowest system cost, 10.0% below m1",
        ),
        ({"m1": [199, 200, 201]}, "Under m1, the system cost is 200 ± 2 USD"),
        ({"m1": [1, 2, 3], "m3": [None, 5, None]}, "2 replications of m3 failed"),
        ({"m1": [None] * 3, "m3": [199, 200, 201]}, "Under m3, the system cost is 200"),
        ({"m1": [None] * 3}, "Every replication failed"),
        ({"m1": [2], "m3": [1]}, "One replication gives no intervals"),
    ],
)
def test_the_answer_claims_no_more_than_the_runs_show(made_up, tmp_path, results, sentence):
    study = made_up(*costs(**results), runs=len(results["m1"]))
    study.examples.clear()
    assert sentence in printed(study)
    page = plots.write_report(study, tmp_path / "report.html").read_text(encoding="utf-8")
    assert sentence in page
    assert ("swapway run again" in page) == bool(len(study.failures))


def test_a_precision_that_was_missed_is_put_down_to_its_cause(made_up):
    missed = {"target": 0.01, "reached": 0.5, "met": False}
    for results, cause in ([1, 2, 3], "the cap on runs"), ([1, 2, None], "a replication failed"):
        study = replace(made_up(*costs(m1=results)), precision=missed)
        assert f"1.00% was not reached before {cause}" in printed(study)


def test_savings_and_gaps_are_drawn_with_their_paired_intervals(comparison):
    dots, _, m3, _ = plots.savings(comparison).data
    assert list(dots.x) == [49, 50, 51]
    assert (m3.x[0], m3.error_x.array[0]) == pytest.approx((50, HALF))
    assert [gap.x[0] for gap in plots.oracle_gap(comparison).data] == pytest.approx([25, 18.75])


def test_cost_against_waiting_leaves_the_waiting_out_of_the_cost(made_up):
    study = made_up(lambda *_: {"system_cost": 100, "delay_cost": 30, "mean_wait_min": 2}, ["m1"])
    (point,) = plots.cost_and_wait(study).data
    assert (point.x[0], point.y[0]) == (2, 70)


def test_a_controller_keeps_its_colour_in_any_company(comparison, sweep):
    def colour(figure):
        return next(trace.marker.color or trace.line.color for trace in figure.data if trace.name == "m3")

    assert colour(plots.cost_and_wait(comparison)) == colour(plots.sweep_curve(sweep))


def test_a_curve_runs_in_order_inside_its_band(sweep):
    band, _, line, *_ = plots.sweep_curve(sweep, at={"stations.batteries": 40}).data
    assert (list(line.x), list(line.y)) == ([1, 2, 3], [141, 241, 341])
    assert list(band.y) == pytest.approx([*(line.y - HALF), *(line.y + HALF)[::-1]])


def test_saturation_is_marked_and_put_in_words(sweep):
    # With 20 batteries the waits are 4 and 2 minutes times the scale, and the scale is 10 vehicles an hour.
    rings = plots.sweep_curve(sweep, "p95_wait_min").data[-2:]
    assert [(ring.x[0], ring.y[0]) for ring in rings] == [(1.25, 5), (2.5, 5)]
    said = printed(sweep)
    assert "at every station at 2 times the demand (20 vehicles an hour), but not at 3 times." in said
    assert "The waits pass the target first at A." in said
    assert "! The sweep is coarse: saturation may lie anywhere between 1 and 2 or between 2 and 3" in said


def test_a_fine_sweep_gives_the_rate(made_up):
    def figures(controller, replication, scale):
        return {"p95_wait_min": 2 * scale, "trips": 40 * scale}

    said = printed(made_up(figures, ["m3"], {"demand.scale": [2.4, 2.6]}))
    assert "up to about 25 vehicles an hour, 2.50 times the demand" in said and "coarse" not in said


def test_percentages_leave_through_traffic_out(made_up):
    cost = {"m1": 1000, "m3": 950, "oracle": 900}
    study = made_up(lambda name, _: {"system_cost": cost[name], "through_cost": 800}, list(cost))
    assert "m3 has the lowest system cost, 25.0% below m1 apart from through traffic." in printed(study)
    assert "Net system cost 200 150 100" in printed(study)
    assert [gap.x[0] for gap in plots.oracle_gap(study).data] == pytest.approx([100, 50])
    np.testing.assert_allclose(study.gaps()[["share", "net_share"]], [[1 / 9, 1], [1 / 18, 0.5]])


@pytest.mark.parametrize(
    ("at_a_half", "certainty"),
    [
        ([109, 110, 111], "the 95% intervals put every other share swept above it"),
        ([91, 110, 129], "The intervals do not decide it: 0.5 may be as good."),
    ],
)
def test_a_sweep_of_the_reward_names_the_operators_best_share(made_up, tmp_path, at_a_half, certainty):
    # The traffic moves every cost by 1,000, so only pairing tells the shares apart.
    cost = {0.0: [150] * 3, 0.25: [100] * 3, 0.5: at_a_half}

    def figures(name, index, share):
        if name == "asap":
            return {"releases": 0, "operator_cost": 5}
        return {"releases": 40 * share, "operator_cost": 1000 * index + cost[share][index]}

    study = made_up(figures, ["asap", "m3"], {"control.reward_share": [0.5, 0.0, 0.25]})
    study.examples.clear()
    for said in printed(study), plots.write_report(study, tmp_path / "page.html").read_text(encoding="utf-8"):
        assert "Under m3, a reward share of 0.25 leaves the operator the least mean cost, 1,100 USD." in said
        assert certainty in said and "Releases by reward" in said
    assert ("a run; its lead is not significant" in said) == ("do not decide" in certainty)
    assert "m3 0.25 10.0 " in printed(study)


def test_the_heat_map_has_a_cell_per_point_and_one_scale_for_all(sweep):
    (drawn,) = plots.sweep_heatmap(sweep, "p95_wait_min", "m3").data
    assert np.array(drawn.z).tolist() == [[2, 4, 6], [1, 2, 3]]
    assert (drawn.zmin, drawn.zmax) == (1, 12)


@pytest.mark.parametrize("values", [["zeng", "throughput"], [True, False]])
def test_values_that_are_no_quantities_are_not_joined(made_up, values):
    study = made_up(
        lambda _, index, value: {"system_cost": 100 + 100 * values.index(value)}, ["m1"], {"k": values}
    )
    drawn = plots.sweep_curve(study)
    assert (drawn.data[0].mode, list(drawn.data[0].y)) == ("markers", [100, 200])
    assert list(drawn.layout.xaxis.ticktext) == [str(value) for value in values]
    assert f"from 200 USD at k = {values[1]} down to 100 USD at k = {values[0]}" in printed(study)


@pytest.mark.parametrize(
    ("draw", "arguments", "cause"),
    [
        (plots.sweep_curve, {"figure": "system_costs"}, "Did you mean 'system_cost'"),
        (plots.sweep_curve, {"at": {"stations.batteries": 30}}, r"Its values are \[20, 40\]"),
        (plots.sweep_heatmap, {"keys": ["demand.scale"]}, "needs two varied keys"),
        (plots.savings, {"baseline": "m4"}, "no controller 'm4'"),
        (plots.sankey, {}, "draws a Run, not a Study"),
    ],
)
def test_bad_arguments_are_named(sweep, draw, arguments, cause):
    with pytest.raises(swapway.InputError, match=cause):
        draw(sweep, **arguments)


def test_the_operators_cost_is_told_apart_from_bills_and_wear(made_up):
    data = Estimates(made_up(lambda *_: {"total_cost": 700, "operator_cost": 900}, ["m1"]))
    rows = [*comparison_text.costs(data).rows, *comparison_text.service(data).rows]
    shown = {row.cells[0].text: row.cells[1].text for row in rows}
    assert (shown["Bills and wear"], shown["Operator's cost"]) == ("700", "900")


def test_no_page_shows_the_internal_name_of_a_total(made_up, by_hand, tmp_path):
    study = made_up(lambda *_: dict.fromkeys(by_hand.totals, 1), ["m1"], {"k": [1, 2]})
    study = replace(study, examples={}, scenario=study.scenario | {"warnings": [LONG_WAITS]})
    page = plots.write_report(study, tmp_path / "page.html").read_text(encoding="utf-8")
    shown = page[page.index("<header>") : page.index("<footer")].replace("demand.lost_trip_cost", "")
    assert [name for name in by_hand.totals if "_" in name and name in shown] == []
    assert [title for title in re.findall("<h3>(.*?)</h3>", shown) if re.search("kwh|min$|cuts", title)] == []


def test_a_narrow_ascii_terminal_loses_no_number(comparison):
    said = printed(comparison, width=44, encoding="ascii")
    assert all(cell in said for cell in ("1,000 +/- 248", "5.00 +/- 0.25", "18.75 +/- 0.31"))
    assert "?" not in said


def test_an_ascii_terminal_can_spell_a_sweeps_saturation(sweep):
    said = printed(sweep, encoding="ascii")
    assert "x demand" in said
    assert "?" not in said


def test_a_built_in_controller_keeps_a_colour_of_its_own_in_any_company():
    alone = {name: controller_colours([name])[name] for name in BUILT_IN}
    together = controller_colours(["mine", *BUILT_IN])
    assert alone.items() <= together.items()
    assert len(set(together.values())) == len(together)


def test_names_are_neither_markup_nor_control_codes_in_the_terminal(made_up):
    said = printed(made_up(lambda *_: {}, ["[/red]x\x1b[2J"]))
    assert "[/red]x" in said
    assert "\x1b" not in said


def test_trips_that_went_wrong_are_announced(small, made_up):
    run = swapway.simulate(small(trips=[(0, "B", "end", 0.2)]), "asap")
    assert "No vehicle swapped under asap" in printed(run)
    assert "! 1 trip did not set out" in printed(run)
    study = made_up(lambda name, index: {"stranded": index * (name == "m1")}, ["m1", "m3"])
    assert "under m1, up to 2 vehicles ran out of charge" in printed(study)


def test_drivers_who_are_never_served_are_not_hidden_by_a_percentile(small):
    # The one battery never charges again, so three of four drivers wait from hour 0 to the end at 8.
    keys = {"stations.batteries": 1, "stations.initial_soc": 0.9, "stations.grid_kw": 0.001}
    run = swapway.simulate(small(keys | {"demand.lost_trip_cost": 200}, [(0, "A", "end", 0.2)] * 4), "asap")
    said = printed(run)
    assert "3 drivers were still waiting at the end, after up to 480 min" in said
    assert "! 3 trips counted as lost" in said and "Lost trips 600" in said
    assert any("Raise demand.lost_trip_cost" in warning for warning in run.scenario["warnings"])


def test_a_sweep_shows_the_vehicles_at_its_busiest_point(small, tmp_path):
    flows = [{"origin": "A", "destination": "end", "per_hour": 1, "soc": 0.9}]
    scenario = small({"demand.flows": flows})
    swapway.sweep(scenario, {"demand.scale": [1, 9, 3]}, ["asap"], 1, jobs=1, out=tmp_path)
    study = swapway.open_results(tmp_path)
    busiest = swapway.simulate(scenario.changed({"demand.scale": 9}), "asap")
    assert study.busiest_examples["asap"].totals == busiest.totals
    ((film,),) = (tab.blocks for tab in outline.of(study).opener.tabs)
    assert "At the busiest point, demand.scale = 9." in film.figure.layout.meta["note"]
    shown = {vehicle for frame in film.frames for vehicle in frame["data"][1]["ids"]} - {"none"}
    assert len(shown) == busiest.totals["trips"] > study.examples["asap"].totals["trips"]


def test_a_coarse_sweep_does_not_rank_controllers_that_saturate_in_the_same_step(made_up):
    wait = {("m1", 1): 1, ("m1", 2): 20, ("m3", 1): 1, ("m3", 2): 6}
    study = made_up(
        lambda name, _, scale: {"p95_wait_min": wait[name, scale]}, ["m1", "m3"], {"demand.scale": [1, 2]}
    )
    assert "m3 and m1 keep 95% of waits within 5 min" in printed(study)
    assert "includes the target" not in printed(study)


def test_a_limit_that_the_replications_do_not_decide_says_so(made_up):
    waits = {1: [1, 1, 1], 2: [0, 2, 9]}
    study = made_up(
        lambda _, index, scale: {"p95_wait_min": waits[scale][index]}, ["m3"], {"demand.scale": [1, 2]}
    )
    assert "! At 2 times the demand, the 95% interval of the wait under m3 includes the target." in printed(
        study
    )
