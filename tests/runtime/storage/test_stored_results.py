"""Results on disk. Those in `stored/` were written in format 1 from `tiny.toml`, and `csv-1/` has some
of their tables as release 1 wrote them to CSV. Those named `-0.2` are of version 0.2.0.
Never write them anew."""

import csv
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import swapway
from swapway.files.writing import as_csv
from swapway.report.page.html import write_report
from swapway.sim.results import TABLES

STORED = Path(__file__).parents[2] / "experiments" / "stored"


def test_a_run_of_format_1_opens_and_is_drawn(tmp_path):
    run = swapway.open_results(STORED / "run-1")
    assert (run.controller, run.totals["swaps"]) == (
        "asap",
        len(pd.read_parquet(STORED / "run-1/swaps.parquet")),
    )
    # Each swap takes in a battery that lacks 70 kWh, at 0.1 a kWh.
    assert run.totals["energy_cost"] == pytest.approx(7 * len(run.swaps)) == run.grid["cost"].sum()
    assert "tiny" in write_report(run, tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_study_of_format_1_opens_with_the_statistics_that_it_stored(tmp_path):
    study = swapway.open_results(STORED / "study-1")
    assert (study.controllers, study.varied, len(study.runs)) == (
        ("asap", "offpeak"),
        {"demand.scale": [1, 3]},
        12,
    )
    point = json.loads((STORED / "study-1/summary.json").read_text())["points"][1]
    for part, table in ("controllers", study.summary()), ("paired", study.paired()):
        row = table.query("`demand.scale` == 3 and controller == 'offpeak' and figure == 'system_cost'")
        assert row[["mean", "low", "high"]].iloc[0].to_dict() == pytest.approx(
            point[part]["offpeak"]["system_cost"]
        )
    assert study.examples["offpeak"].totals["system_cost"] == study.runs["system_cost"][3]
    assert len(pd.read_json(STORED / "study-1/replications.jsonl", lines=True)) == 12
    assert "tiny" in write_report(study, tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", ["Run", "Study", "Siting", "Design"])
def test_each_kind_of_result_of_version_0_2_opens_whole_and_is_drawn(kind, tmp_path):
    folder = STORED / f"{kind.lower()}-0.2"
    result, stored = swapway.open_results(folder), json.loads((folder / "summary.json").read_text())
    assert isinstance(result, getattr(swapway, kind))
    if kind == "Study":
        wait = result.pooled_p95_wait()["mean"].iloc[-1]
        assert wait == pytest.approx(
            stored["points"][-1]["controllers"]["asap"]["pooled_p95_wait_min"]["mean"]
        )
    else:
        assert {key: value for key, value in result.summary().items() if key in stored} == stored
    assert "tiny" in write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_sizing_of_version_0_2_opens_whole_and_is_drawn(tmp_path):
    folder = STORED / "sizing-0.2"
    study, stored = swapway.open_results(folder), json.loads((folder / "sizing.json").read_text())
    assert study.replications == stored["replications"] == len(study.runs)
    assert set(study.stations["batteries"]) == {stored["batteries"]["A"]}
    assert study.pooled_p95_wait()["mean"].item() == pytest.approx(stored["stations"][0]["p95_wait_min"])
    assert "tiny" in write_report(study, tmp_path / "report.html").read_text(encoding="utf-8")


def test_what_is_saved_comes_back_the_same_and_is_parquet_or_json(tiny, tmp_path):
    study = swapway.compare(tiny, ["asap", "offpeak"], 2, jobs=1)
    opened = swapway.open_results(study.save(tmp_path))
    for table in "runs", "stations", "failures":
        assert_frame_equal(getattr(opened, table), getattr(study, table), check_exact=True)
    for table in TABLES:
        assert_frame_equal(getattr(opened.examples["asap"], table), getattr(study.examples["asap"], table))
    assert opened.scenario == study.scenario
    assert {path.suffix for path in tmp_path.rglob("[!.]*.*")} == {".parquet", ".json"}


@pytest.mark.parametrize("kind", ["run-1", "study-1"])
@pytest.mark.parametrize(
    ("pattern", "content", "message"),
    [
        ("summary.json", '{"format": 2}', "Upgrade Swapway"),
        ("summary.json", '{"format": 1, "ki', "cannot be read"),
        ("s*s.parquet", "torn", "does not hold a whole"),
    ],
)
def test_a_later_format_or_a_damaged_file_is_named(tmp_path, kind, pattern, content, message):
    folder = shutil.copytree(STORED / kind, tmp_path / kind)
    next(folder.glob(pattern)).write_text(content)
    with pytest.raises(swapway.InputError, match=message):
        swapway.open_results(folder)


def test_text_never_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+1", "-1+1", "@A1", " =1", "\t=1", "\r=1", "a;=1", "a\n=1", "＝1", "A-1"]
    as_csv(pd.DataFrame({"=head": pd.Categorical(texts), "number": -1.5}))(tmp_path / "t.csv")
    for separator in ",;\t":
        lines = (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines(keepends=True)
        cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
        assert {cell for cell in cells if re.match(r"\s*[=+\-@＝]", cell)} <= {"-1.5"}
    read = pd.read_csv(tmp_path / "t.csv")
    assert read.iloc[-1].tolist() == ["A-1", -1.5]


def test_every_csv_of_a_run_and_a_study_is_defused(tiny, tmp_path):
    class Named:
        name = "=evil()"

        def plan(self, snapshot):
            return swapway.Plan()

    study = swapway.sweep(tiny, {"demand.flows.0.name": ["=evil()"]}, ["asap", Named], 2, jobs=1)
    study.save(tmp_path / "study", csv=True)
    study.examples["asap"].save(tmp_path / "run", csv=True)
    text = "".join(path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.csv"))
    assert text.count("=evil()") == text.count("'=evil()") > 0


def test_figures_that_release_1_lacked_are_shown_as_not_recorded(tmp_path):
    run, sweep = (swapway.open_results(STORED / name) for name in ("run-1", "study-1"))
    at_first = {name: getattr(sweep, name).query("`demand.scale` == 1") for name in ("runs", "stations")}
    comparison = replace(
        sweep, varied={}, **{name: table.drop(columns="demand.scale") for name, table in at_first.items()}
    )

    def page(result):
        html = write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
        return " ".join(re.sub(r"<[^>]*>", " ", re.sub(r"(?s)<script.*?</script>", "", html)).split())

    for result in run, comparison:
        assert "Lost trips A price for each trip that could not be made. not recorded" in page(result)
    assert "Percentages are of the whole system cost" in page(comparison)
    assert "the pooled one is not recorded" in page(sweep)
    assert sweep.pooled_p95_wait().empty
