"""A sweep says when its points cannot be compared, or cannot differ."""

import itertools
import re

import pytest

import swapway

pytestmark = pytest.mark.filterwarnings("error")


def sweep(scenario, vary, **options):
    return swapway.sweep(scenario, vary, ["asap"], 1, jobs=1, **options)


def said(scenario, vary, **options):
    """The warnings, which must be both raised and stored."""
    with pytest.warns(UserWarning) as raised:
        study = sweep(scenario, vary, **options)
    assert [str(warning.message) for warning in raised] == study.scenario["warnings"]
    assert {warning.filename for warning in raised} == {__file__}
    return study.scenario["warnings"]


def test_sweeping_the_interval_under_a_demand_charge_needs_the_meters_window(tiny, tmp_path):
    vary, charged = {"time.interval_min": [15, 60]}, tiny.changed({"grid.demand_charge_per_kw": 7})
    (warning,) = said(charged, vary, out=tmp_path)
    assert "grid.demand_window_min" in warning
    assert swapway.open_results(tmp_path).scenario["warnings"] == [warning]
    for change in {"grid.demand_window_min": 30}, {"grid.demand_charge_per_kw": 0}:
        assert sweep(charged.changed(change), vary).scenario["warnings"] == []


def test_a_key_that_a_column_hides_gets_one_warning_with_the_reason(tiny, tmp_path):
    (tmp_path / "sites.csv").write_text("node,batteries\nA,3\n")
    scenario = swapway.load(dict(tiny.source.keys) | {"stations": {"file": str(tmp_path / "sites.csv")}})
    (warning,) = said(scenario, {"stations.batteries": [4, 20]})
    assert "stations.batteries has no effect" in warning and "sites.csv" in warning


def test_a_key_that_is_idle_at_some_points_only_gets_none(tiny):
    vary = {"stations.solar_kwp": [0, 50], "grid.solar_per_kwp": [0.1, 0.5]}
    assert sweep(tiny, vary).scenario["warnings"] == []


def test_a_key_whose_values_all_give_the_same_results_is_named(tiny):
    (warning,) = said(tiny, {"demand.scale": [1, 2], "control.horizon_hours": [2, 3]})
    assert warning.startswith("control.horizon_hours had no effect")


def test_a_warning_of_one_point_reaches_the_study(tiny):
    outages = [[{"kind": "grid", "start_h": start_h, "hours": 3}] for start_h in (0, 500)]
    (warning,) = said(tiny, {"outages": outages})
    assert "starts after the run ends" in warning


def test_values_without_end_are_refused_and_so_are_runs_before_any_point_is_made(tiny):
    with pytest.raises(swapway.InputError, match="Too many points"):
        sweep(tiny, {"stations.bays": itertools.count(1)})
    with pytest.raises(swapway.InputError, match="Too many replications"):
        swapway.sweep(tiny, {"stations.bays": ["no number"]}, ["asap"], 10**7)


def test_the_warnings_stand_on_the_page_of_the_stored_study(tiny, tmp_path):
    vary = {"time.interval_min": [15, 60], "control.horizon_hours": [2, 3]}
    said(tiny.changed({"grid.demand_charge_per_kw": 7}), vary, out=tmp_path)
    page = swapway.plots.write_report(swapway.open_results(tmp_path), tmp_path / "report.html")
    items = re.findall(r"<li>([^<]*)</li>", page.read_text(encoding="utf-8"))
    for start in "Sweeping time.interval_min also changes", "control.horizon_hours had no effect":
        assert any(item.startswith(start) for item in items)
